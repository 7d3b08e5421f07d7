//! Gives every frame a time later than the last, whatever its source says, as muxers require.

use gst::ClockTime;
use gst::prelude::*;

use crate::caps::USUAL_FRAME_DURATION;

/// A source that is no further behind than this catches up. One that is has started again.
const MAX_JITTER: ClockTime = ClockTime::from_mseconds(250);
/// The time between frames while a source catches up, which is the least that Matroska can store.
const NUDGE: ClockTime = ClockTime::MSECOND;

#[derive(Default)]
pub struct Timestamps {
    last: Option<LastFrame>,
    /// Whether any frame has come with a timestamp.
    source_is_timed: bool,
}

/// Its times are running times.
#[derive(Clone, Copy)]
struct LastFrame {
    stated: Option<ClockTime>,
    /// Whether the frame before it stated the same.
    is_repeated: bool,
    time: ClockTime,
    duration: ClockTime,
}

/// When a frame is shown.
pub struct FrameTime {
    pub running_time: ClockTime,
    /// The same, within the segment.
    pub pts: Option<ClockTime>,
}

impl Timestamps {
    /// Takes what the source says of the next frame.
    pub fn next(
        &mut self,
        segment: &gst::FormattedSegment<ClockTime>,
        pts: Option<ClockTime>,
        duration: Option<ClockTime>,
    ) -> FrameTime {
        let stated = segment.to_running_time(pts);
        let earliest = stated.or(segment.base()).unwrap_or_default();
        let running_time =
            self.last.map_or(earliest, |last| last.followed_by(stated).max(earliest));
        self.source_is_timed |= pts.is_some();
        self.last = Some(LastFrame {
            stated,
            is_repeated: self.last.is_some_and(|last| last.stated == stated),
            time: running_time,
            duration: duration
                .filter(|duration| !duration.is_zero())
                .unwrap_or(USUAL_FRAME_DURATION),
        });
        let is_moved = stated != Some(running_time) && segment.rate() > 0.0;
        let moved =
            is_moved.then(|| without_stop(segment).position_from_running_time(running_time));
        FrameTime { running_time, pts: moved.flatten().or(pts) }
    }

    pub fn source_is_timed(&self) -> bool {
        self.source_is_timed
    }
}

impl LastFrame {
    fn followed_by(self, stated: Option<ClockTime>) -> ClockTime {
        let is_stuck = self.is_repeated && stated == self.stated;
        let step = match stated.filter(|_| !is_stuck) {
            None => self.duration,
            Some(stated) if stated > self.time => return stated,
            Some(stated) if self.time - stated <= MAX_JITTER => NUDGE.min(self.duration / 2),
            // The source's own pace is kept, from where the stream had come to.
            Some(stated) => self
                .stated
                .filter(|last| stated > *last)
                .map_or(self.duration, |last| stated - last),
        };
        self.time.saturating_add(step)
    }
}

/// A frame that was moved may lie past the end of its segment, where muxers and sinks would drop
/// it. This makes `pad` lift the end first.
pub fn keep_within_segment(pad: &gst::Pad) {
    pad.add_probe(gst::PadProbeType::BUFFER, |pad, info| {
        if let Some(event) = pad.sticky_event::<gst::event::Segment>(0)
            && let Some(segment) = event.segment().downcast_ref::<ClockTime>()
            && segment.rate() > 0.0
            && let Some(stop) = segment.stop()
            && info.buffer().and_then(|buffer| buffer.pts()).is_some_and(|pts| pts >= stop)
        {
            let lifted = without_stop(segment);
            pad.push_event(gst::event::Segment::builder(&lifted).seqnum(event.seqnum()).build());
        }
        gst::PadProbeReturn::Ok
    });
}

fn without_stop(segment: &gst::FormattedSegment<ClockTime>) -> gst::FormattedSegment<ClockTime> {
    let mut segment = segment.clone();
    segment.set_stop(ClockTime::NONE);
    segment
}
