//! The segment, and the times of the pictures in it.

use gst::prelude::*;
use tessera_codec::Timing;

use crate::parse::time;

pub type Segment = gst::FormattedSegment<gst::ClockTime>;

#[derive(Default)]
pub struct Clock {
    /// In stream time, or upstream's own. Its position is the last picture's start.
    pub segment: Segment,
    /// The timestamp of a bare stream's first picture, which is stream time 0.
    pub origin: Option<u64>,
    /// Where the pictures that were sent end.
    pub played: gst::ClockTime,
    /// Whether the segment is to start at the next picture, as no seek has said where it does.
    pub starts_at_next_picture: bool,
    /// The last timestamp from upstream, and the one that the stream stated for that packet.
    last_upstream: Option<(gst::ClockTime, gst::ClockTime)>,
}

impl Clock {
    pub(super) fn restart(&mut self) {
        self.last_upstream = None;
        self.played = self.start();
    }

    pub fn start(&self) -> gst::ClockTime {
        self.segment.start().unwrap_or_default()
    }

    /// Replaces upstream's times on `packet` by those in the segment.
    pub(super) fn set_times(
        &mut self,
        packet: &mut gst::BufferRef,
        stated: Option<Timing>,
        is_timed: bool,
    ) {
        let duration =
            stated.filter(|stated| stated.duration > 0).map(|stated| time(stated.duration));
        if is_timed {
            // Matroska and AVI give only a decoding time, which for Tessera is the same.
            let given = packet.pts().or(packet.dts());
            packet.set_pts(self.fill_in(given, stated.map(|stated| time(stated.timestamp))));
            packet.set_duration(packet.duration().or(duration));
        } else {
            let timestamp = stated.map(|stated| self.stream_time(stated.timestamp));
            packet.set_pts(timestamp);
            packet.set_duration(duration);
        }
    }

    /// Upstream's timestamp counts where there is one, and the stream's own fill in between.
    fn fill_in(
        &mut self,
        given: Option<gst::ClockTime>,
        stated: Option<gst::ClockTime>,
    ) -> Option<gst::ClockTime> {
        // The pieces of a buffer that was split may all carry its timestamp.
        if given.is_some() && given != self.last_upstream.map(|(last_given, _)| last_given) {
            self.last_upstream = given.zip(stated);
            return given;
        }
        let (last_given, last_stated) = self.last_upstream.unwrap_or_default();
        Some(last_given.saturating_add(stated?.saturating_sub(last_stated)))
    }

    fn stream_time(&mut self, timestamp: u64) -> gst::ClockTime {
        let stream_time = time(timestamp.saturating_sub(*self.origin.get_or_insert(timestamp)));
        if std::mem::take(&mut self.starts_at_next_picture) {
            self.move_start(stream_time);
        }
        stream_time
    }

    pub fn move_start(&mut self, start: gst::ClockTime) {
        self.segment.set_start(start);
        self.segment.set_time(start);
        self.segment.set_position(start);
        self.played = start;
    }

    pub(super) fn is_past_stop(&self, time: gst::ClockTime) -> bool {
        time > self.start() && self.segment.stop().is_some_and(|stop| time >= stop)
    }

    /// Whether a sink would clip the picture away as earlier than the segment.
    pub(super) fn ends_before_start(&self, picture: &gst::BufferRef) -> bool {
        let Some(timestamp) = picture.pts().filter(|_| self.segment.rate() > 0.0) else {
            return false;
        };
        let end = timestamp.saturating_add(picture.duration().unwrap_or_default());
        timestamp < self.start() && end <= self.start()
    }

    /// Makes a held picture last until `next`, if it states no duration or if it is the one on the
    /// screen at the start of the segment.
    pub(super) fn prolong(&self, picture: &mut gst::BufferRef, next: gst::ClockTime) {
        if let Some(timestamp) = picture.pts().filter(|timestamp| *timestamp < next)
            && (picture.duration().is_none() || next > self.start())
        {
            picture.set_duration(next - timestamp);
        }
    }

    /// Notes that a picture is played, and gives it the timestamps to leave with.
    pub(super) fn send_off(&mut self, picture: &mut gst::BufferRef) {
        if let Some(timestamp) = picture.pts() {
            self.segment.set_position(timestamp.max(self.start()));
            self.played =
                self.played.max(timestamp.saturating_add(picture.duration().unwrap_or_default()));
        }
        let timestamp = picture.pts().opt_saturating_add(self.shift());
        picture.set_pts(timestamp);
        picture.set_dts(timestamp);
    }

    /// The segment in the timestamps that the buffers leave with.
    pub(super) fn shifted_segment(&self) -> Segment {
        let mut segment = self.segment.clone();
        segment.set_start(segment.start().opt_saturating_add(self.shift()));
        segment.set_stop(segment.stop().opt_saturating_add(self.shift()));
        segment.set_position(segment.position().opt_saturating_add(self.shift()));
        segment
    }

    fn shift(&self) -> gst::ClockTime {
        time(self.origin.unwrap_or_default())
    }
}
