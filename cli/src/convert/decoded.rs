//! Any video that GStreamer plays, as a source.

use std::io::Read;
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};

use anyhow::{Result, ensure};
use gst::prelude::*;
use gst_app::{AppSink, AppSinkCallbacks, AppSrc};

use super::{Item, Source};
use crate::packets::Peeked;
use crate::pipeline::{Pipeline, TICK, is_interrupted, make, make_with};
use crate::progress::remark;

/// What becomes of the sound. That of any other codec is decoded.
#[derive(Clone, Copy, PartialEq)]
pub enum Sound {
    Unwanted,
    KeepingAac,
    KeepingAacAndOpus,
}

pub struct Decoded {
    /// It is dropped first, which frees a streaming thread that waits to send.
    items: Receiver<Option<Item>>,
    pipeline: Pipeline,
    tracks: Tracks,
    /// The tracks that have not ended.
    running: usize,
}

/// The sinks of the first video track and of the first sound track.
type Tracks = Arc<Mutex<[Option<AppSink>; 2]>>;

impl Decoded {
    /// With `copies`, a Tessera stream comes as packets.
    pub fn new(
        path: &Path,
        input: Peeked,
        sound: Sound,
        copies: bool,
        start: Option<gst::ClockTime>,
    ) -> Result<Self> {
        let pipeline = Pipeline::empty()?;
        let decoder = make("decodebin")?;
        let source = if path.is_file() {
            make("filesrc").inspect(|source| source.set_property("location", path))?
        } else {
            pipe(input)?
        };
        pipeline.chain(&[source, decoder.clone()])?;
        stop_before_decoders(&decoder, sound, copies);
        let (sender, items) = sync_channel(2);
        let tracks = Tracks::default();
        let found = tracks.clone();
        decoder.connect_pad_added(move |decoder, pad| {
            if let Err(error) = add_track(decoder, pad, sound, &found, &sender) {
                gst::element_error!(decoder, gst::CoreError::Negotiation, ("{error}"));
            }
        });
        pipeline.set_state(gst::State::Paused)?;
        // Without a sink, the pipeline counts as paused before it has found its tracks.
        while decoder.state(gst::ClockTime::ZERO).1 != gst::State::Paused
            || pipeline.0.state(TICK).0 != Ok(gst::StateChangeSuccess::Success)
        {
            pipeline.has_ended(TICK / 10)?;
        }
        let [video, sound] = tracks.lock().unwrap().clone();
        ensure!(video.is_some(), "it has no video that GStreamer can decode");
        if let Some(start) = start.filter(|_| path.is_file() && !copies) {
            // If this fails, the frames before the start are decoded and dropped.
            pipeline.0.seek_simple(gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE, start).ok();
        }
        pipeline.set_state(gst::State::Playing)?;
        Ok(Self { items, pipeline, tracks, running: 1 + usize::from(sound.is_some()) })
    }
}

impl Source for Decoded {
    fn next(&mut self) -> Result<Option<Item>> {
        while self.running > 0 && !is_interrupted() {
            let received = self.items.recv_timeout(TICK.into());
            self.pipeline.has_ended(gst::ClockTime::ZERO)?;
            match received {
                Ok(Some(item)) => return Ok(Some(item)),
                Ok(None) => self.running -= 1,
                Err(_) => {}
            }
        }
        Ok(None)
    }

    fn sound(&self) -> Option<gst::Caps> {
        self.tracks.lock().unwrap()[1].as_ref()?.static_pad("sink")?.current_caps()
    }
}

/// A source of the bytes of a pipe, from which some have been read already.
fn pipe(mut input: Peeked) -> Result<gst::Element> {
    let element = make_with("appsrc", &[("block", "true")])?;
    let source: AppSrc = element.clone().downcast().expect("it is an appsrc");
    let feed = move |source: AppSrc| {
        let mut bytes = vec![0; 1 << 16];
        while let Ok(length @ 1..) = input.read(&mut bytes)
            && source.push_buffer(gst::Buffer::from_slice(bytes[..length].to_vec())).is_ok()
        {
        }
        source.end_of_stream().ok();
    };
    // It takes buffers only once it runs, which it shows by asking for them.
    let mut feed = Some(feed);
    let begin = move |source: &AppSrc, _| {
        if let Some(mut feed) = feed.take() {
            let source = source.clone();
            std::thread::spawn(move || feed(source));
        }
    };
    source.set_callbacks(gst_app::AppSrcCallbacks::builder().need_data(begin).build());
    Ok(element)
}

fn stop_before_decoders(decoder: &gst::Element, sound: Sound, copies: bool) {
    decoder.connect("autoplug-select", false, move |values| {
        let caps = values[2].get::<gst::Caps>().ok()?;
        let factory = values[3].get::<gst::ElementFactory>().ok()?;
        let is_sound_decoder = factory
            .has_type(gst::ElementFactoryType::DECODER | gst::ElementFactoryType::MEDIA_AUDIO);
        let is_kept = caps.structure(0).is_some_and(|form| match form.name().as_str() {
            _ if sound == Sound::Unwanted => true,
            "audio/x-opus" => sound == Sound::KeepingAacAndOpus,
            "audio/mpeg" => {
                form.get("mpegversion") == Ok(4) && form.get("stream-format") == Ok("raw")
            }
            _ => false,
        });
        let stops =
            if is_sound_decoder { is_kept } else { copies && factory.name() == "tesseradec" };
        let answers =
            glib::EnumClass::with_type(glib::Type::from_name("GstAutoplugSelectResult")?)?;
        answers.to_value_by_nick(if stops { "expose" } else { "try" })
    });
}

fn add_track(
    decoder: &gst::Element,
    pad: &gst::Pad,
    sound: Sound,
    tracks: &Tracks,
    sender: &SyncSender<Option<Item>>,
) -> Result<()> {
    let caps = pad.current_caps().unwrap_or_else(|| pad.query_caps(None));
    let kind = caps.structure(0).and_then(|form| form.name().split_once('/')).map(|(kind, _)| kind);
    let mut tracks = tracks.lock().unwrap();
    let sink = match kind {
        Some("video") if tracks[0].is_none() => {
            tracks[0].insert(sink_to(sender, Item::Video)).clone().upcast()
        }
        Some("audio") if tracks[1].is_none() && sound != Sound::Unwanted => {
            tracks[1].insert(sink_to(sender, Item::Sound)).clone().upcast()
        }
        _ => {
            remark(format_args!(
                "A track of {} is left out.",
                if kind == Some("audio") { "sound" } else { kind.unwrap_or("data") }
            ));
            make_with("fakesink", &[("async", "false")])?
        }
    };
    let pipeline =
        decoder.parent().and_downcast::<gst::Bin>().expect("the decoder is in a pipeline");
    pipeline.add(&sink)?;
    sink.sync_state_with_parent()?;
    pad.link(&sink.static_pad("sink").expect("a sink has a sink pad"))?;
    Ok(())
}

/// A sink that sends its samples, and `None` at their end.
fn sink_to(sender: &SyncSender<Option<Item>>, item: fn(gst::Sample) -> Item) -> AppSink {
    let (sender, ender) = (sender.clone(), sender.clone());
    let send = move |sink: &AppSink| {
        let mut sample = sink.pull_sample().or(Err(gst::FlowError::Flushing))?;
        let segment = sample.segment().and_then(|segment| segment.downcast_ref::<gst::ClockTime>());
        if let (Some(segment), Some(mut buffer)) = (segment, sample.buffer_owned()) {
            let time = buffer.pts().and_then(|timestamp| segment.to_stream_time_full(timestamp));
            buffer.make_mut().set_pts(time.map(|time| time.positive().unwrap_or_default()));
            sample.make_mut().set_buffer(Some(&buffer));
        }
        sender
            .send(Some(item(sample)))
            .map(|()| gst::FlowSuccess::Ok)
            .or(Err(gst::FlowError::Flushing))
    };
    let callbacks = AppSinkCallbacks::builder().new_sample(send).eos(move |_| _ = ender.send(None));
    AppSink::builder().sync(false).enable_last_sample(false).callbacks(callbacks.build()).build()
}
