//! Decides which pictures are shown.
//!
//! A picture stays on the screen until the next, whatever duration it states. So one that ends
//! before the target of a seek, or too late for the sink, is withheld and not dropped: it is shown
//! after all if no other comes in time.

use gst::ClockTime;
use gst::subclass::prelude::*;
use gst_video::VideoCodecFrame;
use gst_video::prelude::*;

use super::imp::{State, TesseraDec};
use crate::caps::USUAL_FRAME_DURATION;
use crate::common::MAX_STALE;

/// Containers round timestamps, so a picture this soon after the target of a seek is the one meant.
const ROUNDING: ClockTime = ClockTime::MSECOND;

type Flow = Result<gst::FlowSuccess, gst::FlowError>;

pub struct Withheld {
    /// The base class's number of the frame.
    number: u32,
    reason: Reason,
}

enum Reason {
    /// It is before the segment.
    Early {
        /// When it ends, if that is known.
        end: Option<ClockTime>,
        /// Whether the stream's pictures outlast their durations.
        is_sparse: bool,
    },
    Late {
        _alarm: Alarm,
    },
}

/// A wait on the clock, which ends when this is dropped.
struct Alarm(gst::SingleShotClockId);

impl Drop for Alarm {
    fn drop(&mut self) {
        self.0.unschedule();
    }
}

impl TesseraDec {
    /// Takes the frame of the picture that was just decoded.
    pub(super) fn show_or_withhold(&self, state: &mut State, frame: VideoCodecFrame) -> Flow {
        let last = state.withheld.take();
        last.iter().for_each(|last| self.discard(last));
        let Some((pts, picture)) = frame.pts().zip(state.decoder.last_picture()) else {
            return self.show(state, frame);
        };
        let stated = ClockTime::try_from(picture.stamp().timing.duration).ok();
        let duration = frame.duration().or(stated).filter(|duration| !duration.is_zero());
        let end = duration.map(|duration| pts.saturating_add(duration));
        let segment = self.segment();
        let start = segment.start().unwrap_or_default();

        let number = frame.system_frame_number();
        let reason = if segment.rate() > 0.0 && pts < start && end.is_none_or(|end| end <= start) {
            let follows_hole = last.is_some_and(|last| last.leaves_hole_before(pts));
            let rate_varies = picture.format().frame_rate.0 == 0;
            Reason::Early { end, is_sparse: follows_hole || rate_varies || end.is_none() }
        } else if end.is_some_and(|end| self.is_late(&segment, pts, end)) {
            Reason::Late { _alarm: self.set_alarm(number) }
        } else {
            return self.show(state, frame);
        };
        state.withheld = Some(Withheld { number, reason });
        Ok(gst::FlowSuccess::Ok)
    }

    /// Shows a picture from before the segment, if no other comes until after the segment's start.
    pub(super) fn show_early(&self, state: &mut State, next: ClockTime) -> Flow {
        let start = self.segment().start().unwrap_or_default();
        let is_due = next > start.saturating_add(ROUNDING);
        let withheld = state.withheld.take_if(|withheld| withheld.is_early() && is_due);
        self.show_until(state, withheld, Some(next))
    }

    /// Shows a late picture, for long enough that the sink does not drop it in turn.
    pub(super) fn show_late(&self, state: &mut State) -> Flow {
        let Some(withheld) = state.withheld.take_if(|withheld| !withheld.is_early()) else {
            return Ok(gst::FlowSuccess::Ok);
        };
        let element = self.obj();
        let segment = self.segment();
        let is_playing = element.current_state() == gst::State::Playing;
        let now = element.current_running_time().filter(|_| is_playing);
        let end = now.max(self.qos.lock().unwrap().earliest()).opt_saturating_add(MAX_STALE);
        let end = segment
            .position_from_running_time(end)
            .or(segment.stop())
            .filter(|_| segment.rate() > 0.0);
        self.show_until(state, Some(withheld), end)
    }

    /// Shows what is withheld when the stream ends, unless the segment starts after that end.
    pub(super) fn show_last(&self, state: &mut State) -> Flow {
        let Some(Withheld { reason: Reason::Early { is_sparse, .. }, .. }) = state.withheld else {
            return self.show_late(state);
        };
        let segment = self.segment();
        let length = self.obj().sink_pad().peer_query_duration::<ClockTime>();
        let is_within =
            length.zip(segment.time()).is_some_and(|(length, target)| target + ROUNDING < length);
        let end = segment
            .start()
            .opt_saturating_add(USUAL_FRAME_DURATION)
            .filter(|_| is_sparse || is_within);
        // Otherwise the base class clips it. With no picture at all, it would report an error.
        let withheld = state.withheld.take();
        self.show_until(state, withheld, end)
    }

    /// Takes a gap that lasts until `end`. Returns false if it lies before the segment, and would
    /// overtake the events that wait with a withheld frame.
    pub(super) fn pass_gap(
        &self,
        state: &mut State,
        end: ClockTime,
    ) -> Result<bool, gst::FlowError> {
        self.show_early(state, end)?;
        self.show_late(state)?;
        Ok(state.withheld.is_none())
    }

    /// For when nothing is known of what follows the withheld picture.
    pub(super) fn stop_withholding(&self, state: &mut State) -> Flow {
        let flow = self.show_late(state);
        state.withheld.take().iter().for_each(|early| self.discard(early));
        flow
    }

    fn show_until(
        &self,
        state: &mut State,
        withheld: Option<Withheld>,
        end: Option<ClockTime>,
    ) -> Flow {
        let element = self.obj();
        let Some(mut frame) = withheld.and_then(|withheld| element.frame(withheld.number as i32))
        else {
            return Ok(gst::FlowSuccess::Ok);
        };
        frame.set_duration(end.opt_saturating_sub(frame.pts()).max(frame.duration()));
        self.show(state, frame)
    }

    fn discard(&self, withheld: &Withheld) {
        let element = self.obj();
        let Some(frame) = element.frame(withheld.number as i32) else { return };
        if !withheld.is_early() {
            let segment = self.segment();
            let message =
                self.qos.lock().unwrap().drop_frame(element.upcast_ref(), &segment, frame.pts());
            element.post_message(message).ok();
        }
        element.release_frame(frame);
    }

    fn is_late(
        &self,
        segment: &gst::FormattedSegment<ClockTime>,
        start: ClockTime,
        end: ClockTime,
    ) -> bool {
        let end = segment.to_running_time(if segment.rate() > 0.0 { end } else { start });
        let earliest = self.qos.lock().unwrap().earliest();
        end.zip(earliest).is_some_and(|(end, earliest)| end < earliest) && self.obj().is_qos()
    }

    /// Has frame `number` shown if it is still withheld in a little while.
    fn set_alarm(&self, number: u32) -> Alarm {
        let clock = gst::SystemClock::obtain();
        let alarm = clock.new_single_shot_id(clock.time() + MAX_STALE);
        let element = self.obj().downgrade();
        let ring = move |element: &super::TesseraDec| {
            let _streaming = element.sink_pad().stream_lock();
            let this = element.imp();
            // If the push fails, the next frame meets the same failure and reports it.
            this.with_state(|state| match &state.withheld {
                Some(withheld) if withheld.number == number => this.show_late(state),
                _ => Ok(gst::FlowSuccess::Ok),
            })
            .ok();
        };
        // The clock's thread is shared, and must not wait for a push.
        alarm
            .wait_async(move |_, _, _| {
                element.upgrade().into_iter().for_each(|it| it.call_async(ring))
            })
            .ok();
        Alarm(alarm)
    }

    fn segment(&self) -> gst::FormattedSegment<ClockTime> {
        self.obj().input_segment().downcast().unwrap_or_default()
    }
}

impl Withheld {
    fn is_early(&self) -> bool {
        matches!(self.reason, Reason::Early { .. })
    }

    fn leaves_hole_before(&self, next: ClockTime) -> bool {
        let ends_sooner = |end: ClockTime| end.saturating_add(ROUNDING) < next;
        matches!(self.reason, Reason::Early { end, is_sparse }
            if is_sparse || end.is_some_and(ends_sooner))
    }
}
