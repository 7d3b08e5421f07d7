//! Tessera or H.264, bare or in a container with sound, as a sink.

use anyhow::{Result, ensure};
use gst::prelude::*;
use gst_app::AppSrc;
use gst_video::{VideoFormat, VideoInfo};

use super::{Item, Sink};
use crate::arguments::Format;
use crate::output::{Draft, sink_for};
use crate::pipeline::{Pipeline, TICK, is_interrupted, make, make_with};
use crate::raw::{self, Fitter};

/// The frames that may wait for the encoder.
const BACKLOG: u64 = 3;
const UNBOUNDED: [(&str, &str); 3] =
    [("max-size-buffers", "0"), ("max-size-bytes", "0"), ("max-size-time", "0")];

pub struct Writer {
    /// It is dropped before the file that it writes to.
    pipeline: Pipeline,
    draft: Draft,
    format: Format,
    /// Unless packets are copied.
    encoder: Option<gst::Element>,
    video: AppSrc,
    /// What the video goes into once its first frame has shown what it needs on the way.
    unlinked: Option<gst::Element>,
    sound: Option<AppSrc>,
    /// H.264 in MP4 keeps one size.
    canvas: Option<VideoInfo>,
    fitter: Fitter,
}

impl Writer {
    pub fn new(
        draft: Draft,
        format: Format,
        encoder: Option<gst::Element>,
        sound: Option<gst::Caps>,
    ) -> Result<Self> {
        let pipeline = Pipeline::empty()?;
        let muxer = format.muxer(!draft.is_seekable())?;
        let mut tail = Vec::from_iter(muxer.clone());
        tail.push(sink_for(&draft.file)?);
        pipeline.chain(&tail)?;
        let sound = sound
            .zip(muxer)
            .map(|(caps, muxer)| add_sound(&pipeline, &caps, format, muxer))
            .transpose()?;
        let encoder = match format {
            Format::H264 => Some(make_with(
                "x264enc",
                &[
                    ("pass", "qual"),
                    ("quantizer", "20"),
                    ("speed-preset", "veryfast"),
                    ("vbv-buf-capacity", "0"),
                ],
            )?),
            _ => encoder,
        };
        let unlinked = Some(tail.remove(0));
        Ok(Self {
            pipeline,
            draft,
            format,
            encoder,
            video: source(),
            unlinked,
            sound,
            canvas: None,
            fitter: Fitter::default(),
        })
    }

    fn start(&self, first: &gst::Sample, tail: gst::Element) -> Result<()> {
        let mut elements = vec![self.video.clone().upcast()];
        match self
            .encoder
            .clone()
            .filter(|_| raw::info_of(first).is_ok_and(|info| info.format() != VideoFormat::Encoded))
        {
            Some(encoder) => {
                elements.extend([make_with("videoconvert", &[("dither", "none")])?, encoder])
            }
            None => elements.push(make("tesseraparse")?),
        }
        // A muxer that waits for sound must not hold up the frames, behind which that sound comes.
        elements.extend([make_with("queue", &UNBOUNDED)?, tail]);
        self.pipeline.chain(&elements)?;
        self.pipeline.set_state(gst::State::Playing)
    }

    /// H.264 that plays anywhere is 4:2:0, and so has an even size.
    fn fit(&mut self, sample: &gst::Sample) -> Result<gst::Sample> {
        let canvas = match self.canvas.take() {
            Some(canvas) => canvas,
            None => {
                let first = raw::info_of(sample)?;
                let [width, height] = [first.width(), first.height()]
                    .map(|side| side.max(16).next_multiple_of(2).into());
                raw::builder(VideoFormat::I420, width, height)?
                    .fps(first.fps())
                    .par(first.par())
                    .build()?
            }
        };
        let buffer = self.fitter.fit(sample, &canvas)?;
        Ok(gst::Sample::builder()
            .buffer(&buffer)
            .caps(&self.canvas.insert(canvas).to_caps()?)
            .build())
    }
}

impl Sink for Writer {
    fn write(&mut self, item: Item) -> Result<()> {
        let (source, sample) = match item {
            Item::Sound(sample) => (self.sound.clone(), sample),
            Item::Video(sample) if self.format == Format::H264 => {
                (Some(self.video.clone()), self.fit(&sample)?)
            }
            Item::Video(sample) => (Some(self.video.clone()), sample),
        };
        if let Some(tail) = self.unlinked.take_if(|_| source.as_ref() == Some(&self.video)) {
            self.start(&sample, tail)?;
        }
        // A push that blocked would never learn of an error further on.
        let backlog = if self.encoder.is_some() { BACKLOG } else { 1000 * BACKLOG };
        while self.video.current_level_buffers() >= backlog {
            self.pipeline.has_ended(gst::ClockTime::MSECOND)?;
        }
        let pushed = source.map(|source| source.push_sample(&sample)).transpose();
        self.pipeline.has_ended(gst::ClockTime::ZERO)?;
        Ok(pushed.map(drop)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        for source in self.sound.iter().chain([&self.video]) {
            source.end_of_stream().ok();
        }
        while !self.pipeline.has_ended(TICK)? {
            ensure!(!is_interrupted(), "interrupted");
        }
        drop(self.pipeline);
        self.draft.finish()
    }
}

fn source() -> AppSrc {
    // With a length it does not count as live, for which the encoder would pad its key frames.
    AppSrc::builder().format(gst::Format::Time).max_bytes(0).size(i64::MAX).build()
}

fn add_sound(
    pipeline: &Pipeline,
    caps: &gst::Caps,
    format: Format,
    muxer: gst::Element,
) -> Result<AppSrc> {
    let sound = source();
    sound.set_caps(Some(caps));
    let mut elements = vec![sound.clone().upcast()];
    if caps.structure(0).is_some_and(|form| form.name() == "audio/x-raw") {
        // More players take AAC, and more machines can write Opus.
        let encoders: &[_] =
            if format == Format::H264 { &["fdkaacenc", "avenc_aac", "voaacenc"] } else { &[] };
        let encoder =
            encoders.iter().find_map(|name| make(name).ok()).map_or_else(|| make("opusenc"), Ok)?;
        elements.extend([make("audioconvert")?, make("audioresample")?, encoder]);
    }
    let queue = make_with("queue", &UNBOUNDED)?;
    elements.push(queue.clone());
    pipeline.chain(&elements)?;
    // A source that does not run yet offers any caps, and would be given the pad for video.
    queue.link_pads(None, &muxer, Some("audio_%u"))?;
    Ok(sound)
}
