//! Writes one stream of raw video, with a sync point before every frame.

use std::io::Write;

use anyhow::Result;
use gst_video::{VideoColorMatrix, VideoColorRange, VideoFormat, VideoInfo};

use super::*;
use crate::convert::range::span;
use crate::convert::{Item, Sink, y4m};
use crate::output::Draft;
use crate::raw::{self, Fitter};

const VERSION: u64 = 3;
/// Times are in microseconds, unless the frame rate divides this better.
const TICKS_PER_SECOND: u64 = 1_000_000;
/// The bits of a time that a frame may abbreviate it to. These frames never do.
const SHORT_TIME_BITS: u64 = 7;

pub struct Writer {
    draft: Draft,
    /// NUT keeps one size. The number is of the ticks in a second.
    canvas: Option<(VideoInfo, u64)>,
    fitter: Fitter,
}

impl Writer {
    pub fn new(draft: Draft) -> Self {
        Self { draft, canvas: None, fitter: Fitter::default() }
    }

    fn write_headers(&mut self, first: &VideoInfo) -> Result<(VideoInfo, u64)> {
        let known =
            FORMATS.iter().map(|&(_, format)| format).find(|&format| format == first.format());
        let format =
            known.unwrap_or(if first.is_yuv() { VideoFormat::Y444 } else { VideoFormat::Rgb });
        let (tag, _) = FORMATS.iter().find(|(_, known)| *known == format).expect("it is listed");
        let (width, height) = (first.width().into(), first.height().into());
        // NUT cannot say that YUV has the full range.
        let own = first.colorimetry();
        let colours = if first.is_yuv()
            && own.range() == VideoColorRange::Range0_255
            && own.matrix() != VideoColorMatrix::Rgb
        {
            y4m::colorimetry(false)
        } else {
            own
        };
        let canvas = raw::builder(format, width, height)?
            .colorimetry(&colours)
            .chroma_site(first.chroma_site())
            .build()?;
        let rate = first.fps().numer() as u64;
        let ticks =
            if rate > 0 { rate * (TICKS_PER_SECOND / rate).max(1) } else { TICKS_PER_SECOND };

        let [streams, time_bases, max_distance] = [1, 1, 32_767];
        let mut main = numbers(&[VERSION, streams, max_distance, time_bases, 1, ticks]);
        // All 255 frame codes are alike: six fields, which leave all else to each frame's header.
        main.extend(numbers(&[flag::CODED_FLAGS, 6, 0, 1, 0, 0, 0, 255]));
        let elided_headers = 0;
        main.extend(numbers(&[elided_headers]));
        let mut stream = numbers(&[0, VIDEO_CLASS, tag.len() as u64]);
        stream.extend(*tag);
        let [time_base, delay, flags, extra_bytes, colour_space] = [0; 5];
        stream.extend(numbers(&[time_base, SHORT_TIME_BITS, ticks, delay, flags, extra_bytes]));
        stream.extend(numbers(&[
            width,
            height,
            first.par().numer() as u64,
            first.par().denom() as u64,
            colour_space,
        ]));
        self.draft.file.write_all(
            &[SIGNATURE, &packet(MAIN_HEADER, &main), &packet(STREAM_HEADER, &stream)].concat(),
        )?;
        Ok((canvas, ticks))
    }
}

impl Sink for Writer {
    fn write(&mut self, item: Item) -> Result<()> {
        let Item::Video(sample) = item else { return Ok(()) };
        let (canvas, ticks) = match self.canvas.take() {
            Some(known) => known,
            None => self.write_headers(&raw::info_of(&sample)?)?,
        };
        let frame = raw::pack(&self.fitter.fit(&sample, &canvas)?, &canvas)?;
        self.canvas = Some((canvas, ticks));
        let time =
            gst::prelude::MulDiv::mul_div_round(span(&sample).0.nseconds(), ticks, 1_000_000_000)
                .unwrap_or(0);
        let flags = flag::KEY | flag::CODED_TIME | flag::SIZE | flag::CHECKSUM;
        // A size is the sum of this field and of the frame code's place among its kind.
        let mut header = vec![0];
        header.extend(numbers(&[flags, time + (1 << SHORT_TIME_BITS), frame.len() as u64]));
        header.extend(checksum(&header));
        // Every frame is a key frame, so a seek need not go back from its sync point.
        self.draft.file.write_all(&[packet(SYNC_POINT, &numbers(&[time, 0])), header].concat())?;
        Ok(self.draft.file.write_all(&frame)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.draft.finish()
    }
}

/// Seven bits a byte, the highest first.
fn numbers(values: &[u64]) -> Vec<u8> {
    let bytes = |&value: &u64| {
        let groups = value.max(1).ilog2() / 7;
        (0..=groups)
            .rev()
            .map(move |group| (value >> (7 * group)) as u8 & 0x7f | u8::from(group > 0) << 7)
    };
    values.iter().flat_map(bytes).collect()
}

/// `body` is short.
fn packet(start_code: u64, body: &[u8]) -> Vec<u8> {
    let checksum = checksum(body);
    [
        &start_code.to_be_bytes(),
        &numbers(&[(body.len() + checksum.len()) as u64])[..],
        body,
        &checksum,
    ]
    .concat()
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    const POLYNOMIAL: u32 = 0x04c1_1db7;
    let step = |sum: u32, _| (sum << 1) ^ ((sum >> 31) * POLYNOMIAL);
    bytes.iter().fold(0, |sum, &byte| (0..8).fold(sum ^ u32::from(byte) << 24, step)).to_be_bytes()
}
