//! Y4M, as a source and as a sink.

use std::io::{BufRead, BufReader, Read, Write};

use anyhow::{Context, Result, anyhow, bail};
use gst::prelude::*;
use gst_video::{
    VideoChromaSite, VideoColorMatrix, VideoColorRange, VideoColorimetry, VideoFormat, VideoInfo,
};
use y4m::Colorspace;

use super::range::span;
use super::{Item, Sink, Source};
use crate::output::Draft;
use crate::packets::Peeked;
use crate::progress::remark;
use crate::raw::{self, Fitter};

pub const SIGNATURE: &[u8] = b"YUV4MPEG2 ";
const FULL_RANGE: &str = "XCOLORRANGE=FULL";
const USUAL_RATE: i32 = 30;
const MAX_LINE: u64 = 4096;

pub struct Reader {
    input: BufReader<Peeked>,
    info: VideoInfo,
    count: u64,
}

impl Reader {
    /// The crate reads the header. Its frames would hide one that is cut short, and need a copy.
    pub fn new(input: Peeked) -> Result<Self> {
        let mut input = BufReader::new(input);
        let line = read_line(&mut input)?;
        let header =
            y4m::decode(&line[..]).map_err(|error| anyhow!("its Y4M header is wrong: {error}"))?;
        let (format, siting) = match header.get_colorspace() {
            Colorspace::C420 | Colorspace::C420jpeg => (VideoFormat::I420, VideoChromaSite::JPEG),
            Colorspace::C420mpeg2 => (VideoFormat::I420, VideoChromaSite::MPEG2),
            Colorspace::C420paldv => (VideoFormat::I420, VideoChromaSite::DV),
            Colorspace::C420p10 => (VideoFormat::I42010le, VideoChromaSite::MPEG2),
            Colorspace::C422 => (VideoFormat::Y42b, VideoChromaSite::MPEG2),
            Colorspace::C422p10 => (VideoFormat::I42210le, VideoChromaSite::MPEG2),
            Colorspace::C444 => (VideoFormat::Y444, VideoChromaSite::empty()),
            Colorspace::C444p10 => (VideoFormat::Y44410le, VideoChromaSite::empty()),
            Colorspace::Cmono => (VideoFormat::Gray8, VideoChromaSite::empty()),
            other => bail!("Y4M in {other:?} cannot be read; give ffmpeg -pix_fmt yuv444p"),
        };
        let fraction = |ratio: y4m::Ratio| match [ratio.num, ratio.den].map(i32::try_from) {
            [Ok(numerator @ 1..), Ok(denominator @ 1..)] => {
                Some(gst::Fraction::new(numerator, denominator))
            }
            _ => None,
        };
        let builder = raw::builder(format, header.get_width() as u64, header.get_height() as u64)?;
        let is_full = String::from_utf8_lossy(&line).contains(FULL_RANGE);
        let colours = colorimetry(is_full);
        let builder =
            if format == VideoFormat::Gray8 { builder } else { builder.colorimetry(&colours) };
        let info = builder
            .chroma_site(siting)
            .fps(fraction(header.get_framerate()).unwrap_or(USUAL_RATE.into()))
            .par(fraction(header.get_pixel_aspect()).unwrap_or(1.into()))
            .build()?;
        Ok(Self { input, info, count: 0 })
    }
}

/// Y4M and NUT name no matrix, and ffmpeg then takes that of BT.601 whatever the size.
pub fn colorimetry(is_full: bool) -> VideoColorimetry {
    let range = if is_full { VideoColorRange::Range0_255 } else { VideoColorRange::Range16_235 };
    VideoColorimetry::new(
        range,
        VideoColorMatrix::Bt601,
        gst_video::VideoTransferFunction::Bt709,
        gst_video::VideoColorPrimaries::Bt709,
    )
}

fn read_line(input: &mut impl BufRead) -> Result<Vec<u8>> {
    let mut line = Vec::new();
    input.take(MAX_LINE).read_until(b'\n', &mut line)?;
    Ok(line)
}

fn time_of(frame: u64, rate: gst::Fraction) -> gst::ClockTime {
    (gst::ClockTime::SECOND * rate.denom() as u64)
        .mul_div_floor(frame, rate.numer() as u64)
        .unwrap_or(gst::ClockTime::MAX)
}

impl Source for Reader {
    fn next(&mut self) -> Result<Option<Item>> {
        let line = read_line(&mut self.input)?;
        if line.is_empty() {
            return Ok(None);
        } else if !line.starts_with(b"FRAME") && !b"FRAME".starts_with(&line) {
            bail!("frame {} does not start as one of Y4M", self.count);
        }
        let (length, mut bytes) = (raw::packed_length(&self.info), Vec::new());
        if self.input.by_ref().take(length as u64).read_to_end(&mut bytes)? < length {
            remark(format_args!("warning: frame {} is cut short, and is left out", self.count));
            return Ok(None);
        }
        let [start, end] = [0, 1].map(|ahead| time_of(self.count + ahead, self.info.fps()));
        self.count += 1;
        Ok(Some(Item::Video(raw::sample(&self.info, bytes, start, Some(end - start))?)))
    }
}

/// Y4M has one size and one rate, so frames are fitted, repeated and dropped.
pub struct Writer {
    draft: Draft,
    rate: Option<i32>,
    canvas: Option<VideoInfo>,
    fitter: Fitter,
    /// The frame on show, and when it ends if no other follows.
    last: Option<(Vec<u8>, gst::ClockTime)>,
    count: u64,
}

impl Writer {
    pub fn new(draft: Draft, rate: Option<i32>) -> Self {
        Self { draft, rate, canvas: None, fitter: Fitter::default(), last: None, count: 0 }
    }

    fn write_header(&mut self, first: &VideoInfo) -> Result<VideoInfo> {
        let is_halved = first.is_yuv() && first.format_info().h_sub()[1] > 0;
        let (format, name) = match first.chroma_site() {
            _ if !is_halved => (VideoFormat::Y444, "444"),
            VideoChromaSite::MPEG2 => (VideoFormat::I420, "420mpeg2"),
            _ => (VideoFormat::I420, "420jpeg"),
        };
        let colours = if first.is_yuv() { first.colorimetry() } else { colorimetry(false) };
        let rate = self
            .rate
            .map(gst::Fraction::from)
            .or(Some(first.fps()).filter(|rate| rate.numer() > 0))
            .unwrap_or(USUAL_RATE.into());
        let (width, height, aspect) = (first.width(), first.height(), first.par());
        let range = if colours.range() == VideoColorRange::Range0_255 {
            FULL_RANGE
        } else {
            "XCOLORRANGE=LIMITED"
        };
        let ratio = |fraction: gst::Fraction| format!("{}:{}", fraction.numer(), fraction.denom());
        writeln!(
            self.draft.file,
            "YUV4MPEG2 W{width} H{height} F{} Ip A{} C{name} {range}",
            ratio(rate),
            ratio(aspect)
        )?;
        Ok(raw::builder(format, width.into(), height.into())?
            .colorimetry(&colours)
            .chroma_site(first.chroma_site())
            .fps(rate)
            .build()?)
    }

    /// Writes the frame on show for every tick whose middle is before `time`.
    fn fill_until(&mut self, time: gst::ClockTime) -> Result<()> {
        let (Some((frame, _)), Some(canvas)) = (&self.last, &self.canvas) else { return Ok(()) };
        while time_of(2 * self.count + 1, canvas.fps()) / 2 < time {
            self.draft.file.write_all(b"FRAME\n")?;
            self.draft.file.write_all(frame)?;
            self.count += 1;
        }
        Ok(())
    }
}

impl Sink for Writer {
    fn write(&mut self, item: Item) -> Result<()> {
        let Item::Video(sample) = item else { return Ok(()) };
        let canvas = match self.canvas.clone() {
            Some(canvas) => canvas,
            None => self.write_header(&raw::info_of(&sample)?)?,
        };
        let (start, end) = span(&sample);
        self.fill_until(start)?;
        let frame = raw::pack(&self.fitter.fit(&sample, &canvas)?, &canvas)?;
        self.last = Some((frame, end.unwrap_or(start).max(start + time_of(1, canvas.fps()))));
        self.canvas = Some(canvas);
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let end = self.last.as_ref().context("there is no frame")?.1;
        self.fill_until(end)?;
        self.draft.finish()
    }
}
