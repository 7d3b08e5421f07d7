//! How late the sink says that it is, and the messages about frames dropped for that.

use gst::ClockTime;
use gst::prelude::*;

/// The most time that is skipped in order to catch up.
const LONGEST_SKIP: ClockTime = ClockTime::SECOND;

#[derive(Default)]
pub struct Qos {
    /// A frame that ends before this running time comes too late.
    earliest: Option<ClockTime>,
    proportion: f64,
    /// Of a frame at the output's rate, or zero if that varies.
    pub frame_duration: ClockTime,
    pub processed: u64,
    dropped: u64,
}

impl Qos {
    pub fn note(&mut self, event: &gst::event::Qos) {
        let (_, proportion, lateness, timestamp) = event.get();
        let distance = ClockTime::from_nseconds(lateness.unsigned_abs());
        self.proportion = proportion;
        self.earliest = timestamp.map(|timestamp| {
            if lateness > 0 {
                // As in the base class: a sink that is late will be later still by the next frame.
                timestamp.saturating_add(
                    distance.saturating_mul(2).min(LONGEST_SKIP) + self.frame_duration,
                )
            } else {
                timestamp.saturating_sub(distance)
            }
        });
    }

    pub fn forget(&mut self) {
        self.earliest = None;
    }

    pub fn earliest(&self) -> Option<ClockTime> {
        self.earliest
    }

    /// Counts a dropped frame, and returns the message that tells of it.
    pub fn drop_frame(
        &mut self,
        element: &gst::Element,
        segment: &gst::FormattedSegment<ClockTime>,
        pts: Option<ClockTime>,
    ) -> gst::Message {
        const FULL_QUALITY: i32 = 1_000_000;
        self.dropped += 1;
        let running_time = segment.to_running_time(pts);
        let jitter = self.earliest.opt_saturating_sub(running_time).unwrap_or_default();
        gst::message::Qos::builder(false)
            .running_time(running_time)
            .stream_time(segment.to_stream_time(pts))
            .timestamp(pts)
            .values(jitter.nseconds() as i64, self.proportion, FULL_QUALITY)
            .stats(self.processed.buffers(), self.dropped.buffers())
            .src(element)
            .build()
    }
}
