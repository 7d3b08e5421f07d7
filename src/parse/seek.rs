//! Takes seeks in the application's thread. It never reads: the task finds the key frame.

use gst::SeekFlags;
use gst::prelude::*;
use gst::subclass::prelude::*;

use super::imp::{CAT, Mode, TesseraParse};
use super::request::Request;
use super::upstream;

/// The flags that an instant rate change sets, and their names in a segment.
const TRICK_MODES: [(SeekFlags, gst::SegmentFlags); 4] = [
    (SeekFlags::TRICKMODE, gst::SegmentFlags::TRICKMODE),
    (SeekFlags::TRICKMODE_KEY_UNITS, gst::SegmentFlags::TRICKMODE_KEY_UNITS),
    (SeekFlags::TRICKMODE_NO_AUDIO, gst::SegmentFlags::TRICKMODE_NO_AUDIO),
    (SeekFlags::TRICKMODE_FORWARD_PREDICTED, gst::SegmentFlags::TRICKMODE_FORWARD_PREDICTED),
];

impl TesseraParse {
    pub(super) fn seek(&self, seek: &gst::event::Seek) -> bool {
        let state = self.state();
        let is_pushed = state.mode == Mode::Pushed;
        let segment_format = state.input.segment_format;
        drop(state);
        let forward = || self.sink_pad.push_event(seek.event().to_owned());
        if is_pushed {
            match segment_format {
                Some(gst::Format::Time) => return forward() || self.forward_in_time(seek),
                Some(gst::Format::Bytes) if seek.start().format() != gst::Format::Bytes => {}
                // It may be a demuxer that has not started.
                _ if forward() => return true,
                _ => {}
            }
        }
        if seek.flags().contains(SeekFlags::INSTANT_RATE_CHANGE) {
            return self.change_rate(seek);
        }
        if is_pushed && !upstream::can_seek(&self.sink_pad) {
            // A source may seek in time although it counts in bytes.
            return segment_format == Some(gst::Format::Bytes)
                && seek.start().format() == gst::Format::Time
                && seek.start_type() != gst::SeekType::None
                && forward();
        }
        Request::new(seek, |format, value| self.convert(value, format, gst::Format::Time))
            .is_some_and(|request| self.submit(request))
    }

    /// Asks a demuxer again, for a seek that counted in frames.
    fn forward_in_time(&self, seek: &gst::event::Seek) -> bool {
        let (rate, flags, start_type, start, stop_type, stop) = seek.get();
        let in_time = |value| match value {
            gst::GenericFormattedValue::Default(None) => Some(gst::ClockTime::NONE),
            gst::GenericFormattedValue::Default(Some(frames)) => self
                .convert(*frames, gst::Format::Default, gst::Format::Time)
                .map(super::time)
                .map(Some),
            _ => None,
        };
        in_time(start).zip(in_time(stop)).is_some_and(|(start, stop)| {
            let event = gst::event::Seek::builder(rate, flags, start_type, start, stop_type, stop);
            self.sink_pad.push_event(event.seqnum(seek.seqnum()).build())
        })
    }

    fn change_rate(&self, seek: &gst::event::Seek) -> bool {
        let (rate, flags, start_type, _, stop_type, _) = seek.get();
        let moves = start_type != gst::SeekType::None || stop_type != gst::SeekType::None;
        if rate <= 0.0 || moves || flags.contains(SeekFlags::FLUSH) {
            return false;
        }
        let mut state = self.state();
        let segment = &mut state.output.clock.segment;
        let mut segment_flags = segment.flags();
        let mut tricks = gst::SegmentFlags::empty();
        for (asked, flag) in TRICK_MODES {
            segment_flags.set(flag, flags.contains(asked));
            tricks.set(flag, flags.contains(asked));
        }
        segment.set_flags(segment_flags);
        let event = gst::event::InstantRateChange::builder(rate / segment.rate(), tricks);
        drop(state);
        self.src_pad.push_event(event.seqnum(seek.seqnum()).build())
    }

    /// Hands a seek to the task, after a flush if it asks for one.
    fn submit(&self, request: Request) -> bool {
        let _guard = self.seek_lock.lock().unwrap();
        let state = self.state();
        // Every sink of a pipeline sends the same seek.
        if state.playback.last_seek == Some(request.seqnum) {
            return true;
        }
        if !state.playback.has_requests()
            && request.is_inverted(&state.output.clock, state.playback.duration())
        {
            return false;
        }
        let mode = state.mode;
        drop(state);
        if !self.src_pad.is_active() {
            return false;
        }
        gst::debug!(CAT, imp = self, "Seeking: {request:?}");

        let flush = |event: gst::Event| {
            if mode == Mode::Pulled {
                self.sink_pad.push_event(event.clone());
            }
            self.src_pad.push_event(event);
        };
        if request.flushes() {
            flush(gst::event::FlushStart::builder().seqnum(request.seqnum).build());
            self.relay.interrupt();
            self.task_pad().pause_task().ok();
        }
        if mode == Mode::Pushed {
            let _upstream_is_outside = self.sink_pad.stream_lock();
            self.relay.lose_track();
            let mut state = self.state();
            state.mode = Mode::Relayed;
            state.playback.postpone_survey();
        }
        if request.flushes() {
            flush(gst::event::FlushStop::builder(true).seqnum(request.seqnum).build());
        }
        self.state().playback.request(request);
        self.relay.resume();
        self.start_task().is_ok()
    }
}
