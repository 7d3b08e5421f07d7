//! Whole pipelines, which run on their own threads.

use std::path::Path;

use gst::prelude::*;

use super::{Complaints, Shown};

/// Far longer than anything here takes, even on a busy machine.
pub const TIMEOUT: gst::ClockTime = gst::ClockTime::from_seconds(60);

/// A real pipeline. Frames that reach an `appsink` named `sink` are collected.
pub struct Player {
    pub pipeline: gst::Pipeline,
    sink: Option<gst_app::AppSink>,
}

impl Player {
    pub const SINK: &str = "appsink name=sink sync=false";

    pub fn new(description: &str) -> Self {
        super::init();
        let pipeline =
            gst::parse::launch(description).unwrap().downcast::<gst::Pipeline>().unwrap();
        let sink = pipeline.by_name("sink").and_downcast();
        Self { pipeline, sink }
    }

    pub fn of_file(path: &Path, elements: &str) -> Self {
        Self::new(&format!(
            "filesrc name=file location={} ! {elements} ! {}",
            path.display(),
            Self::SINK
        ))
    }

    pub fn playbin(path: &Path) -> Self {
        super::init();
        let sink = gst_app::AppSink::builder().sync(false).build();
        let playbin = gst::ElementFactory::make("playbin")
            .property("uri", glib::filename_to_uri(path, None).unwrap())
            .property("video-sink", &sink)
            .property("audio-sink", gst::ElementFactory::make("fakesink").build().unwrap());
        Self { pipeline: playbin.build().unwrap().downcast().unwrap(), sink: Some(sink) }
    }

    pub fn element(&self, name: &str) -> gst::Element {
        self.pipeline.by_name(name).unwrap()
    }

    /// Queues `frames` and then EOS in the `appsrc` named `source`.
    pub fn feed(self, caps: &gst::Caps, frames: impl IntoIterator<Item = gst::Buffer>) -> Self {
        let source = self.element("source").downcast::<gst_app::AppSrc>().unwrap();
        source.set_caps(Some(caps));
        source.set_format(gst::Format::Time);
        self.pipeline.set_state(gst::State::Paused).unwrap();
        frames.into_iter().for_each(|frame| assert!(source.push_buffer(frame).is_ok()));
        source.end_of_stream().unwrap();
        self
    }

    #[track_caller]
    pub fn reach(&self, state: gst::State) {
        self.pipeline.set_state(state).unwrap();
        let (result, reached, _) = self.pipeline.state(TIMEOUT);
        assert!(result.is_ok() && reached == state, "{result:?}: {reached:?} and not {state:?}");
    }

    /// The next frame of a playing pipeline.
    pub fn next_frame(&self) -> Shown {
        shown(&self.sink.as_ref().unwrap().try_pull_sample(TIMEOUT).expect("a frame"))
    }

    /// Seeks a paused pipeline, and returns the frame that it then shows.
    pub fn seek(&self, flags: gst::SeekFlags, time: gst::ClockTime) -> Shown {
        self.pipeline.seek_simple(flags | gst::SeekFlags::FLUSH, time).unwrap();
        self.reach(gst::State::Paused);
        shown(&self.sink.as_ref().unwrap().try_pull_preroll(TIMEOUT).expect("a frame"))
    }

    /// Plays until the end or an error.
    pub fn run(&self) -> (Vec<Shown>, Complaints) {
        if let Some(sink) = &self.sink {
            sink.set_wait_on_eos(false);
        }
        // A failure also shows on the bus, with its cause.
        self.pipeline.set_state(gst::State::Playing).ok();
        let mut complaints = Complaints::default();
        while complaints.errors.is_empty() {
            match self.pipeline.bus().unwrap().timed_pop(TIMEOUT).expect("the pipeline hangs") {
                message if message.type_() == gst::MessageType::Eos => break,
                message => complaints.note(&message),
            }
        }
        let samples =
            std::iter::from_fn(|| self.sink.as_ref()?.try_pull_sample(gst::ClockTime::ZERO));
        (samples.map(|sample| shown(&sample)).collect(), complaints)
    }

    #[track_caller]
    pub fn run_cleanly(&self) -> Vec<Shown> {
        let (shown, complaints) = self.run();
        complaints.assert_none();
        shown
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.pipeline.set_state(gst::State::Null).ok();
    }
}

fn shown(sample: &gst::Sample) -> Shown {
    Shown::new(sample.buffer().unwrap(), sample.caps().unwrap())
}
