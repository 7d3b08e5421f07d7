//! A live sender and a viewer in one pipeline, with a network that loses what the test says.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use gst::prelude::*;
use gst_rtp::RTPBuffer;
use tessera_scenes::Scene;

use super::payload_of;
use crate::support::*;

/// The coding is exact, so that every picture that is shown can be checked against its source.
pub const SENDER: &str = "appsrc name=source is-live=true do-timestamp=true format=time \
    ! tesseraenc name=encoder lossless=true key-int-max=0 threads=1 ! rtptesserapay mtu=400";
pub const VIEWER: &str = "rtptesseradepay name=depayloader ! tesseradec threads=1 \
    ! appsink name=sink sync=false async=false";

pub struct Link {
    pub player: Player,
    video: Video,
    sent: Vec<Vec<u8>>,
    pub shown: usize,
}

impl Link {
    /// `description` has [`SENDER`] and [`VIEWER`] in it.
    pub fn new(description: &str) -> Self {
        let video = Video::new(Scene::Scroll, 320, 96);
        let player = Player::new(description);
        player.element("source").set_property("caps", video.caps());
        Self { player, video, sent: Vec::new(), shown: 0 }
    }

    pub fn start(&self) {
        self.player.pipeline.set_state(gst::State::Playing).unwrap();
    }

    /// Drops the datagrams that `is_lost` picks from those that pass `pad`.
    pub fn lose(pad: &gst::Pad, is_lost: impl FnMut(&gst::BufferRef) -> bool + Send + 'static) {
        let is_lost = Mutex::new(is_lost);
        pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
            match is_lost.lock().unwrap()(info.buffer().unwrap()) {
                true => gst::PadProbeReturn::Handled,
                false => gst::PadProbeReturn::Ok,
            }
        });
    }

    /// Loses the next picture just before the depayloader, where no retransmission can mend it.
    pub fn lose_a_picture_for_good(&self) {
        let mut is_done = false;
        Self::lose(
            &self.player.element("depayloader").static_pad("sink").unwrap(),
            move |datagram| has_piece(datagram) && !std::mem::replace(&mut is_done, true),
        );
    }

    /// The payloads of the datagrams that pass `pad` from now on.
    pub fn watch(pad: &gst::Pad) -> Arc<Mutex<Vec<Vec<u8>>>> {
        let payloads = Arc::new(Mutex::new(Vec::new()));
        let seen = payloads.clone();
        Self::lose(pad, move |datagram| {
            seen.lock().unwrap().push(payload_of(datagram));
            false
        });
        payloads
    }

    pub fn send(&mut self) {
        let mut frame = self.video.frame(self.sent.len());
        frame.make_mut().set_pts(None);
        self.sent.push(self.video.samples(self.sent.len()));
        let source: gst_app::AppSrc = self.player.element("source").downcast().unwrap();
        source.push_buffer(frame).unwrap();
    }

    /// Whether the picture that was sent last is shown within `patience`.
    pub fn catches_up(&mut self, patience: Duration) -> bool {
        let sink: gst_app::AppSink = self.player.element("sink").downcast().unwrap();
        while let Some(sample) = sink.try_pull_sample(gst::ClockTime::try_from(patience).unwrap()) {
            let shown = Shown::new(sample.buffer().unwrap(), sample.caps().unwrap()).samples;
            assert!(self.sent.contains(&shown), "a wrong picture is shown");
            self.shown += 1;
            if self.sent.last() == Some(&shown) {
                return true;
            }
        }
        false
    }

    /// Sends pictures until one is shown. They are far apart, so that the encoder still has the
    /// last good one when a busy machine gets round to asking for a repair.
    #[track_caller]
    pub fn send_until_shown(&mut self) {
        let start = Instant::now();
        loop {
            self.send();
            if self.catches_up(Duration::from_millis(700)) {
                return;
            }
            assert!(start.elapsed() < TIMEOUT.into(), "nothing is shown");
        }
    }

    pub fn stat(&self, name: &str) -> u64 {
        stat(&self.player.element("encoder"), name)
    }

    /// Asks for a key frame as an application or a muxer behind the viewer's decoder would.
    pub fn ask_for_key_frame(&self) {
        let request = gst_video::UpstreamForceKeyUnitEvent::builder().build();
        self.player.element("sink").static_pad("sink").unwrap().push_event(request);
    }
}

/// Whether `datagram` is more than a header.
pub fn has_piece(datagram: &gst::BufferRef) -> bool {
    RTPBuffer::from_buffer_readable(datagram).unwrap().payload_size() > 2
}
