//! Reads the first stream of video, in one pass.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use anyhow::{Context, Result, bail, ensure};
use gst::prelude::*;
use gst_video::VideoInfo;

use super::*;
use crate::convert::{Item, Source, y4m};
use crate::packets::Peeked;
use crate::progress::remark;
use crate::raw;

const MAX_STREAMS: u64 = 256;
/// Of a header that is taken apart.
const MAX_HEADER_BYTES: u64 = 1 << 20;
const CHECKSUM_BYTES: u64 = 4;
const DAMAGED: &str = "its NUT stream is damaged";

/// What a frame's first byte stands for.
#[derive(Clone, Copy, Default)]
struct FrameCode {
    flags: u64,
    stream: u64,
    size_factor: u64,
    size: u64,
    time_step: i64,
    reserved: u64,
    elided_header: u64,
}

#[derive(Clone, Copy, Default)]
struct Stream {
    time_base: usize,
    short_time_bits: u64,
    last_time: i64,
}

pub struct Reader {
    input: BufReader<Peeked>,
    codes: Vec<FrameCode>,
    /// Each is a fraction of a second.
    time_bases: Vec<(u64, u64)>,
    elided_headers: Vec<Vec<u8>>,
    streams: Vec<Stream>,
    video: Option<(u64, VideoInfo)>,
    first_time: Option<gst::ClockTime>,
    /// A frame waits for the next, which tells how long it lasts.
    held: Option<(Vec<u8>, gst::ClockTime)>,
    last_duration: Option<gst::ClockTime>,
}

impl Reader {
    pub fn new(input: Peeked) -> Result<Self> {
        let mut input = BufReader::new(input);
        skip(&mut input, SIGNATURE.len() as u64)?;
        Ok(Self {
            input,
            codes: Vec::new(),
            time_bases: Vec::new(),
            elided_headers: vec![Vec::new()],
            streams: Vec::new(),
            video: None,
            first_time: None,
            held: None,
            last_duration: None,
        })
    }

    fn next_frame(&mut self) -> Result<Option<(Vec<u8>, gst::ClockTime)>> {
        while let Some(&first) = self.input.fill_buf()?.first() {
            if first == START_BYTE {
                self.read_packet()?;
            } else if let Some(frame) = self.read_frame()? {
                return Ok(Some(frame));
            }
        }
        Ok(None)
    }

    fn read_packet(&mut self) -> Result<()> {
        let mut start_code = [0; 8];
        self.input.read_exact(&mut start_code)?;
        let length = number(&mut self.input)?;
        skip(&mut self.input, if length > MAX_UNGUARDED { CHECKSUM_BYTES } else { 0 })?;
        let read = match u64::from_be_bytes(start_code) {
            MAIN_HEADER if self.codes.is_empty() => Self::read_main_header,
            STREAM_HEADER => Self::read_stream_header,
            SYNC_POINT => Self::read_sync_point,
            _ => return Ok(skip(&mut self.input, length)?),
        };
        ensure!((CHECKSUM_BYTES..MAX_HEADER_BYTES).contains(&length), DAMAGED);
        let body = bytes(&mut self.input, length)?;
        read(self, &mut &body[..(length - CHECKSUM_BYTES) as usize])
            .map_err(|error| if error.is::<io::Error>() { anyhow::anyhow!(DAMAGED) } else { error })
    }

    fn read_main_header(&mut self, body: &mut &[u8]) -> Result<()> {
        let version = number(body)?;
        if version > 3 {
            let _minor_version = number(body)?;
        }
        let (streams, _max_distance) = (number(body)?, number(body)?);
        ensure!(streams <= MAX_STREAMS, DAMAGED);
        self.streams = vec![Stream::default(); streams as usize];
        for _ in 0..number(body)? {
            self.time_bases.push((number(body)?, number(body)?));
        }
        let mut code = FrameCode { size_factor: 1, ..FrameCode::default() };
        while self.codes.len() < 256 {
            code.flags = number(body)?;
            let fields: Vec<u64> =
                (0..number(body)?).map(|_| number(body)).collect::<Result<_, _>>()?;
            let field = |index: usize| fields.get(index).copied();
            code.time_step = field(0).map_or(code.time_step, signed);
            code.size_factor = field(1).unwrap_or(code.size_factor);
            code.stream = field(2).unwrap_or(code.stream);
            code.size = field(3).unwrap_or(0);
            code.reserved = field(4).unwrap_or(0);
            code.elided_header = field(7).unwrap_or(code.elided_header);
            let count = field(5).unwrap_or(code.size_factor.saturating_sub(code.size));
            ensure!((1..=256).contains(&count), DAMAGED);
            for index in 0..count {
                if self.codes.len() == usize::from(START_BYTE) {
                    self.codes.push(FrameCode { flags: flag::INVALID, ..code });
                }
                self.codes.push(FrameCode { size: code.size.saturating_add(index), ..code });
            }
        }
        for _ in 0..if body.is_empty() { 0 } else { number(body)? } {
            let length = number(body)?;
            self.elided_headers.push(bytes(body, length)?);
        }
        Ok(())
    }

    fn read_stream_header(&mut self, body: &mut &[u8]) -> Result<()> {
        let [index, class, tag_length] = numbers(body)?;
        let tag = bytes(body, tag_length)?;
        let [time_base, short_time_bits, _max_distance, _delay, _flags, extra_bytes] =
            numbers(body)?;
        skip(body, extra_bytes)?;
        ensure!(time_base < self.time_bases.len() as u64 && short_time_bits < 32, DAMAGED);
        let stream = self.streams.get_mut(index as usize).context(DAMAGED)?;
        (stream.time_base, stream.short_time_bits) = (time_base as usize, short_time_bits);
        if class != VIDEO_CLASS || self.video.is_some() {
            return Ok(());
        }
        let Some(&(_, format)) = FORMATS.iter().find(|(known, _)| tag == **known) else {
            bail!(
                "NUT with {} inside cannot be read; \
                 give ffmpeg -c:v rawvideo, and -pix_fmt rgb24 or yuv420p",
                tag.escape_ascii()
            );
        };
        let [width, height, aspect_width, aspect_height] = numbers(body)?;
        let (mut builder, colours) =
            (raw::builder(format, width, height)?, y4m::colorimetry(false));
        if gst_video::VideoFormatInfo::from_format(format).is_yuv() {
            builder = builder.colorimetry(&colours);
        }
        if let [Ok(across @ 1..), Ok(down @ 1..)] = [aspect_width, aspect_height].map(i32::try_from)
        {
            builder = builder.par((across, down));
        }
        self.video = Some((index, builder.build()?));
        if self.streams.len() > 1 {
            remark("Only the video of a NUT stream is read.");
        }
        Ok(())
    }

    fn read_sync_point(&mut self, body: &mut &[u8]) -> Result<()> {
        let (coded, count) = (number(body)?, self.time_bases.len() as u64);
        let (numerator, denominator) =
            self.time_bases[coded.checked_rem(count).context(DAMAGED)? as usize];
        for stream in &mut self.streams {
            let (own_numerator, own_denominator) = self.time_bases[stream.time_base];
            let time = (coded / count).mul_div_floor(
                numerator.saturating_mul(own_denominator),
                denominator.saturating_mul(own_numerator).max(1),
            );
            stream.last_time = time.context(DAMAGED)? as i64;
        }
        Ok(())
    }

    /// Returns `None` for a frame of another stream.
    fn read_frame(&mut self) -> Result<Option<(Vec<u8>, gst::ClockTime)>> {
        let input = &mut self.input;
        let code = *self.codes.get(usize::from(bytes(input, 1)?[0])).context(DAMAGED)?;
        let flags =
            code.flags ^ if code.flags & flag::CODED_FLAGS != 0 { number(input)? } else { 0 };
        ensure!(flags & (flag::INVALID | flag::SIDE_DATA) == 0, DAMAGED);
        let mut field = |flag: u64| (flags & flag != 0).then(|| number(input)).transpose();
        let index = field(flag::STREAM)?.unwrap_or(code.stream);
        let stream = self.streams.get_mut(index as usize).context(DAMAGED)?;
        let period = 1_i64 << stream.short_time_bits;
        stream.last_time = match field(flag::CODED_TIME)?.map(u64::cast_signed) {
            None => stream.last_time.wrapping_add(code.time_step),
            Some(time) if time >= period => time - period,
            Some(low_bits) => {
                let earliest = stream.last_time.wrapping_sub((period - 1) / 2);
                earliest.wrapping_add(low_bits.wrapping_sub(earliest) & (period - 1))
            }
        };
        let size = field(flag::SIZE)?
            .unwrap_or(0)
            .saturating_mul(code.size_factor)
            .saturating_add(code.size);
        field(flag::MATCH_TIME)?;
        let elided = field(flag::ELIDED_HEADER)?.unwrap_or(code.elided_header);
        for _ in 0..field(flag::RESERVED)?.unwrap_or(code.reserved) {
            number(input)?;
        }
        skip(input, if flags & flag::CHECKSUM != 0 { CHECKSUM_BYTES } else { 0 })?;
        let elided = self
            .elided_headers
            .get(if size > MAX_UNGUARDED { 0 } else { elided as usize })
            .context(DAMAGED)?;
        let stored = size.checked_sub(elided.len() as u64).context(DAMAGED)?;
        let Some((_, info)) = self.video.as_ref().filter(|(video, _)| *video == index) else {
            return Ok(skip(input, stored).map(|()| None)?);
        };
        ensure!(
            size == raw::packed_length(info) as u64,
            "a frame has {size} bytes, which does not fit its size"
        );
        let mut frame = bytes(input, stored)?;
        frame.splice(..0, elided.iter().copied());
        let (numerator, denominator) = self.time_bases[stream.time_base];
        let time = gst::ClockTime::SECOND
            .mul_div_round(
                (stream.last_time.max(0) as u64).saturating_mul(numerator),
                denominator.max(1),
            )
            .context(DAMAGED)?;
        Ok(Some((frame, time.saturating_sub(*self.first_time.get_or_insert(time)))))
    }

    fn next_whole_frame(&mut self) -> Result<Option<(Vec<u8>, gst::ClockTime)>> {
        match self.next_frame() {
            Err(error)
                if error
                    .downcast_ref::<io::Error>()
                    .is_some_and(|error| error.kind() == ErrorKind::UnexpectedEof) =>
            {
                remark("warning: the last frame is cut short, and is left out");
                Ok(None)
            }
            frame => frame,
        }
    }
}

impl Source for Reader {
    fn next(&mut self) -> Result<Option<Item>> {
        if self.first_time.is_none() {
            self.held = self.next_whole_frame()?;
        }
        let Some((frame, start)) = self.held.take() else { return Ok(None) };
        self.held = self.next_whole_frame()?;
        self.last_duration =
            self.held.as_ref().map_or(self.last_duration, |(_, next)| next.checked_sub(start));
        let (_, info) = self.video.as_ref().expect("a frame has come");
        Ok(Some(Item::Video(raw::sample(info, frame, start, self.last_duration)?)))
    }
}

fn number(input: &mut impl Read) -> io::Result<u64> {
    let (mut value, mut byte) = (0, [0x80]);
    while byte[0] >= 0x80 {
        input.read_exact(&mut byte)?;
        value = value << 7 | u64::from(byte[0] & 0x7f);
    }
    Ok(value)
}

fn numbers<const COUNT: usize>(input: &mut impl Read) -> io::Result<[u64; COUNT]> {
    let mut values = [0; COUNT];
    for value in &mut values {
        *value = number(input)?;
    }
    Ok(values)
}

/// 0, 1, -1, 2 and so on.
fn signed(number: u64) -> i64 {
    let magnitude = number.div_ceil(2).cast_signed();
    if number % 2 == 1 { magnitude } else { magnitude.wrapping_neg() }
}

/// Memory follows the bytes that come, and not the length that is claimed.
fn bytes(input: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let count = input.take(length).read_to_end(&mut bytes)?;
    if count as u64 == length { Ok(bytes) } else { Err(ErrorKind::UnexpectedEof.into()) }
}

fn skip(input: &mut impl Read, length: u64) -> io::Result<()> {
    let count = io::copy(&mut input.take(length), &mut io::sink())?;
    if count == length { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
}
