//! Elements that a test drives one buffer at a time.

use gst::prelude::*;

use super::{Complaints, Shown};

/// Elements in a harness: a push returns once they have done all their work on it.
pub struct Rig {
    pub harness: gst_check::Harness,
    bus: gst::Bus,
}

impl Rig {
    pub fn new(description: &str, caps: &gst::Caps) -> Self {
        super::init();
        let mut harness = gst_check::Harness::new_parse(description);
        let bus = gst::Bus::new();
        harness.element().unwrap().set_bus(Some(&bus));
        harness.set_src_caps(caps.clone());
        Self { harness, bus }
    }

    /// For elements that take a Tessera stream.
    pub fn receiver(description: &str) -> Self {
        super::init();
        Self::new(description, &gst::Caps::new_empty_simple("video/x-tessera"))
    }

    pub fn element(&mut self, factory: &str) -> gst::Element {
        self.harness.find_element(factory).unwrap()
    }

    /// Returns what came out.
    #[track_caller]
    pub fn push(&mut self, buffer: gst::Buffer) -> Vec<gst::Buffer> {
        let flow = self.harness.push(buffer);
        assert!(flow.is_ok(), "{flow:?}: {:?}", self.complaints());
        self.pull_all()
    }

    /// Returns the one buffer that must come out.
    #[track_caller]
    pub fn convert(&mut self, buffer: gst::Buffer) -> gst::Buffer {
        let [output] = self.push(buffer).try_into().expect("one buffer out for one in");
        output
    }

    /// Returns the raw frame that came out, if any.
    #[track_caller]
    pub fn show(&mut self, buffer: gst::Buffer) -> Option<Shown> {
        let mut frames = self.push(buffer);
        assert!(frames.len() <= 1);
        frames.pop().map(|frame| Shown::new(&frame, &self.output_caps()))
    }

    /// Sends EOS, and returns what came out.
    pub fn finish(&mut self) -> Vec<gst::Buffer> {
        assert!(self.harness.push_event(gst::event::Eos::new()));
        self.pull_all()
    }

    pub fn flush(&mut self) {
        let segment = gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new());
        for event in [gst::event::FlushStart::new(), gst::event::FlushStop::new(true), segment] {
            assert!(self.harness.push_event(event));
        }
    }

    pub fn output_caps(&self) -> gst::Caps {
        self.harness.sinkpad().unwrap().current_caps().unwrap()
    }

    /// The events that have come out downstream since the last call.
    pub fn events(&mut self) -> Vec<gst::Event> {
        std::iter::from_fn(|| self.harness.try_pull_event()).collect()
    }

    /// The requests for key frames and repairs that have come out upstream since the last call.
    pub fn requests(&mut self) -> Vec<gst::Event> {
        let events = std::iter::from_fn(|| self.harness.try_pull_upstream_event());
        events.filter(|event| gst_video::ForceKeyUnitEvent::is(event)).collect()
    }

    pub fn complaints(&self) -> Complaints {
        let mut complaints = Complaints::default();
        self.bus.iter().for_each(|message| complaints.note(&message));
        complaints
    }

    fn pull_all(&mut self) -> Vec<gst::Buffer> {
        std::iter::from_fn(|| self.harness.try_pull()).collect()
    }
}
