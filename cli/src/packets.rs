//! The packets of a recording in their order, from a bare file, a pipe or a container.

use std::fs::File;
use std::io::{Chain, Cursor, Read};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use gst::prelude::*;
use tessera_codec::stream::{Packet, PacketReader, Timeline};

use crate::output::{is_pipe, open_input};
use crate::pipeline::{Pipeline, TICK, make, make_with};

/// An input whose first bytes have been looked at.
pub type Peeked = Chain<Cursor<Vec<u8>>, File>;

/// Returns the input whole, and its first bytes.
pub fn peek(path: &Path) -> Result<(Peeked, Vec<u8>)> {
    const LENGTH: u64 = 32;
    let (mut file, mut start) = (open_input(path)?, Vec::new());
    (&mut file).take(LENGTH).read_to_end(&mut start)?;
    anyhow::ensure!(!start.is_empty(), "it is empty");
    Ok((Cursor::new(start.clone()).chain(file), start))
}

/// The element that takes apart a file which starts so, unless it is in no container.
pub fn demuxer_of(start: &[u8]) -> Option<&'static str> {
    match start.get(4..8) {
        _ if start.starts_with(&[0x1a, 0x45, 0xdf, 0xa3]) => Some("matroskademux"),
        Some(b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free") => Some("qtdemux"),
        _ => None,
    }
}

pub struct Packets {
    source: Source,
    timeline: Timeline,
    /// The last picture, as the stream counts it and from the start.
    last: Option<(u32, u64)>,
    first_timestamp: Option<u64>,
}

enum Source {
    Bare(PacketReader<Peeked>),
    Demuxed { pipeline: Pipeline, sink: gst_app::AppSink, bytes: Vec<u8> },
}

pub struct Item<'a> {
    pub packet: Packet<'a>,
    /// Where a bare file has it.
    pub offset: Option<u64>,
    /// `None` if it holds no picture, or if that is not known yet.
    pub place: Option<Place>,
}

/// Numbers and times count from the first picture.
#[derive(Clone, Copy)]
pub struct Place {
    pub number: u64,
    pub start: Duration,
    pub end: Duration,
}

impl Packets {
    pub fn open(path: &Path) -> Result<Self> {
        let (input, start) = peek(path)?;
        let source = match demuxer_of(&start) {
            None => Source::Bare(PacketReader::new(input)),
            Some(_) if is_pipe(path) || !path.is_file() => {
                bail!("only a .tess file can be read from a pipe")
            }
            Some(demuxer) => demux(path, demuxer)?,
        };
        Ok(Self { source, timeline: Timeline::default(), last: None, first_timestamp: None })
    }

    /// As a container states it, once a packet has come.
    pub fn stated_duration(&self) -> Option<Duration> {
        let Source::Demuxed { pipeline, .. } = &self.source else { return None };
        pipeline
            .0
            .query_duration::<gst::ClockTime>()
            .map(Duration::from)
            .filter(|length| !length.is_zero())
    }

    pub fn is_bare(&self) -> bool {
        matches!(self.source, Source::Bare(_))
    }

    pub fn next(&mut self) -> Result<Option<Item<'_>>> {
        let (packet, offset, stated) = match &mut self.source {
            Source::Bare(reader) => {
                let Some((offset, packet)) = reader.next_packet()? else { return Ok(None) };
                (packet, Some(offset), None)
            }
            Source::Demuxed { pipeline, sink, bytes } => {
                let Some(sample) = pull(pipeline, sink)? else { return Ok(None) };
                let buffer = sample.buffer().context("a sample is empty")?;
                buffer.map_readable()?.as_slice().clone_into(bytes);
                (Packet::parse(bytes)?, None, buffer.pts().map(gst::ClockTime::nseconds))
            }
        };
        let place = self.timeline.follow(&packet).ok().flatten().map(|stamp| {
            // Numbers that fall are those of another stream, which is joined on.
            let step = |last: u32| {
                u64::from(stamp.number.wrapping_sub(last).cast_signed().max(1).cast_unsigned())
            };
            let number = self.last.map_or(0, |(last, number)| number + step(last));
            self.last = Some((stamp.number, number));
            let timestamp = stated.unwrap_or(stamp.timing.timestamp);
            let start = Duration::from_nanos(
                timestamp.saturating_sub(*self.first_timestamp.get_or_insert(timestamp)),
            );
            Place { number, start, end: start + Duration::from_nanos(stamp.timing.duration) }
        });
        Ok(Some(Item { packet, offset, place }))
    }
}

fn demux(path: &Path, demuxer: &str) -> Result<Source> {
    let pipeline = Pipeline::empty()?;
    let (file, demuxer, parser) = (make("filesrc")?, make(demuxer)?, make("tesseraparse")?);
    file.set_property("location", path);
    let sink = make_with("appsink", &[("sync", "false"), ("max-buffers", "16")])?;
    pipeline.chain(&[file, demuxer.clone()])?;
    pipeline.chain(&[parser.clone(), sink.clone()])?;
    let input = parser.static_pad("sink").expect("a parser has a sink pad");
    let linked = input.clone();
    // Any other track fails to link.
    demuxer.connect_pad_added(move |_, pad| _ = pad.link(&linked));
    demuxer.connect_no_more_pads(move |demuxer| {
        if !input.is_linked() {
            gst::element_error!(
                demuxer,
                gst::StreamError::CodecNotFound,
                ("it holds no Tessera video")
            );
        }
    });
    pipeline.set_state(gst::State::Playing)?;
    Ok(Source::Demuxed {
        pipeline,
        sink: sink.downcast().expect("it is an appsink"),
        bytes: Vec::new(),
    })
}

/// All that came before an error is given first.
fn pull(pipeline: &Pipeline, sink: &gst_app::AppSink) -> Result<Option<gst::Sample>> {
    loop {
        if let Some(sample) = sink.try_pull_sample(TICK) {
            return Ok(Some(sample));
        }
        if pipeline.has_ended(gst::ClockTime::ZERO)? {
            return Ok(sink.try_pull_sample(gst::ClockTime::ZERO));
        } else if sink.is_eos() && sink.current_state() >= gst::State::Paused {
            return Ok(None);
        }
    }
}
