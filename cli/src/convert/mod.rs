//! `tessera convert`: a source gives frames and sound, which are cut to a range and go to a sink.

mod decoded;
mod encoded;
mod html;
mod nut;
mod pictures;
mod range;
mod y4m;

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use tessera_codec::stream::PacketKind;

use self::decoded::{Decoded, Sound};
use self::range::Range;
use crate::arguments::{Convert, Format};
use crate::frame::ROUNDING;
use crate::output::{Draft, is_pipe, name_of, refuse_same_file};
use crate::packets::{Packets, peek};
use crate::pipeline::{catch_interrupts, is_interrupted};
use crate::progress::{Progress, remark};
use crate::time;

/// Its timestamp counts from the start of the stream.
enum Item {
    /// A raw frame, or a packet that is copied.
    Video(gst::Sample),
    Sound(gst::Sample),
}

trait Source {
    fn next(&mut self) -> Result<Option<Item>>;

    /// The form of its sound, if it has any.
    fn sound(&self) -> Option<gst::Caps> {
        None
    }
}

trait Sink {
    fn write(&mut self, item: Item) -> Result<()>;

    /// Completes the output. A sink that is dropped instead leaves nothing behind.
    fn finish(self: Box<Self>) -> Result<()>;
}

pub fn run(arguments: &Convert) -> Result<()> {
    let Convert { input, output, start, end, encoding, .. } = arguments;
    let format = format_of(arguments)?;
    let start = start.unwrap_or_default();
    ensure!(end.is_none_or(|end| end > start), "--end must be after --start");
    ensure!(
        format.is_tessera() || !encoding.is_given(),
        "the options of the encoder are only for output with Tessera inside"
    );
    ensure!(format == Format::Html || arguments.title.is_none(), "--title is only for .html");
    refuse_same_file(input, output)?;
    let (reading, writing) = (|| name_of(input), || output.display().to_string());

    let copies = format.is_tessera() && !encoding.is_given() && can_copy(input, start);
    let encoder = (format.is_tessera() && !copies).then(|| encoding.element()).transpose()?;
    let mut source = open_source(arguments, format, copies).with_context(reading)?;
    catch_interrupts();
    let draft = || Draft::new(output, arguments.force);
    let mut sink: Box<dyn Sink> = match format {
        Format::Png => Box::new(pictures::Writer::new(output, arguments.force)?),
        Format::Y4m => Box::new(y4m::Writer::new(draft()?, arguments.rate)),
        Format::Nut => Box::new(nut::Writer::new(draft()?)),
        Format::Html => Box::new(
            html::Writer::new(draft()?, title_of(arguments), encoder, source.sound())
                .with_context(writing)?,
        ),
        _ => Box::new(
            encoded::Writer::new(draft()?, format, encoder, source.sound())
                .with_context(writing)?,
        ),
    };

    let mut range =
        Range::new(time::to_clock(start), end.map(time::to_clock), source.sound().is_some());
    let mut progress = Progress::default();
    while !range.is_over() {
        let item = source.next().with_context(reading)?;
        ensure!(!is_interrupted(), "interrupted");
        for item in range.cut(item) {
            sink.write(item).with_context(writing)?;
        }
        progress.show(|| {
            format!("{}  {} frames", time::format_whole(range.position.into()), range.frames)
        });
    }
    ensure!(!is_interrupted(), "interrupted");
    if range.frames == 0 {
        bail!(
            "{}: it has no picture{}",
            reading(),
            if start.is_zero() { "" } else { " from --start on" }
        );
    }
    sink.finish().with_context(writing)
}

fn title_of(Convert { input, title, .. }: &Convert) -> String {
    let name = input.file_stem().filter(|_| !is_pipe(input)).map(|name| name.to_string_lossy());
    title.clone().or(name.map(String::from)).unwrap_or_else(|| "Recording".into())
}

fn format_of(Convert { output, format, h264, .. }: &Convert) -> Result<Format> {
    let is_folder = output.is_dir()
        || output.extension().is_none()
        || output.as_os_str().as_encoded_bytes().ends_with(b"/");
    match format.or(h264.then_some(Format::H264)) {
        Some(Format::Png) if is_pipe(output) => bail!("PNGs need a folder"),
        Some(Format::H264) if Format::of_name(output).is_some_and(|named| named != Format::Mp4) => {
            bail!("{}: H.264 goes into an .mp4 file", output.display())
        }
        Some(format) => Ok(format),
        None if is_pipe(output) => Ok(Format::Y4m),
        None if is_folder => Ok(Format::Png),
        None => Format::of_name(output).with_context(|| {
            format!(
                "{}: name a .tess, .mkv, .mp4, .mov, .html, .y4m or .nut file, \
                 or a folder for PNGs",
                output.display()
            )
        }),
    }
}

/// Whether the input is a Tessera file with a key frame at `start`.
fn can_copy(input: &Path, start: Duration) -> bool {
    /// A bare file has a packet at its very start, so no other video is searched through.
    fn starts_with_key(input: &Path, start: Duration) -> Option<bool> {
        let (_, first) = peek(input).ok()?;
        let is_junk = matches!(
            tessera_codec::stream::Packet::parse(&first),
            Err(tessera_codec::PacketError::NoSync)
        );
        let mut packets =
            Packets::open(input).ok().filter(|packets| !(packets.is_bare() && is_junk))?;
        let mut is_key = None;
        while let Some(item) = packets.next().ok()? {
            match item.place {
                Some(place) if place.start > start + ROUNDING => break,
                Some(_) => is_key = Some(item.packet.kind() == PacketKind::Key),
                None => {}
            }
        }
        is_key
    }
    let is_key = input.is_file().then(|| starts_with_key(input, start)).flatten();
    if is_key == Some(false) {
        remark(
            "--start is between key frames, so the video is encoded again; \
             --lossless keeps every pixel.",
        );
    }
    is_key == Some(true)
}

fn open_source(arguments: &Convert, format: Format, copies: bool) -> Result<Box<dyn Source>> {
    let path = &arguments.input;
    if !is_pipe(path) && path.is_dir() {
        return Ok(Box::new(pictures::Reader::new(
            path,
            arguments.rate.unwrap_or(1),
            arguments.encoding.lossless,
        )?));
    }
    let (input, start) = peek(path)?;
    if start.starts_with(y4m::SIGNATURE) {
        return Ok(Box::new(y4m::Reader::new(input)?));
    } else if start.starts_with(nut::SIGNATURE) {
        return Ok(Box::new(nut::Reader::new(input)?));
    }
    let sound = match format {
        Format::H264 => Sound::KeepingAac,
        Format::Mkv | Format::Mp4 | Format::Mov | Format::Html => Sound::KeepingAacAndOpus,
        _ => Sound::Unwanted,
    };
    // Nothing has been asked of a pipe before, so Tessera on one is copied only from its start.
    let copies = copies
        || !path.is_file()
            && format.is_tessera()
            && !arguments.encoding.is_given()
            && arguments.start.is_none();
    Ok(Box::new(Decoded::new(path, input, sound, copies, arguments.start.map(time::to_clock))?))
}
