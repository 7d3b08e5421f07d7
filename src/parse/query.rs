//! Answers about caps, duration, position and units.

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::{Format, GenericFormattedValue, QueryViewMut};

use super::imp::{Mode, TesseraParse};
use super::{decodebin, input, time, upstream};
use crate::caps;

/// The first key frame says little about the bitrate, so no duration is estimated from less.
const MIN_FOR_ESTIMATE: gst::ClockTime = gst::ClockTime::SECOND;
/// An estimate is renewed when it is off by one part in so many.
const ESTIMATE_TOLERANCE: u64 = 20;

/// So many units of a format take so many nanoseconds.
struct Scale {
    units: u64,
    nanoseconds: u64,
}

impl TesseraParse {
    pub(super) fn sink_query(&self, query: &mut gst::QueryRef) -> bool {
        // The task is somewhere else in the stream, and may be waiting for this very thread.
        if query.is_serialized() && self.state().mode == Mode::Relayed {
            return false;
        }
        match query.view_mut() {
            QueryViewMut::Caps(query) => {
                let ours = input::for_output(
                    &self.src_pad.peer_query_caps(Some(&caps::stream_or_muxed())),
                );
                let first = gst::CapsIntersectMode::First;
                query.set_result(
                    &query
                        .filter()
                        .map(|filter| filter.intersect_with_mode(&ours, first))
                        .unwrap_or(ours),
                );
                true
            }
            QueryViewMut::AcceptCaps(query)
                if decodebin::takes_over(self.obj().upcast_ref(), query.caps()) =>
            {
                query.set_result(false);
                true
            }
            _ => gst::Pad::query_default(&self.sink_pad, Some(&*self.obj()), query),
        }
    }

    pub(super) fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        let state = self.state();
        let is_timed = state.input.is_timed();
        let segment = state.output.clock.segment.clone();
        drop(state);
        let forward =
            |query: &mut _| gst::Pad::query_default(&self.src_pad, Some(&*self.obj()), query);
        // A demuxer knows better than the parser, which knows better than a source of bytes.
        (is_timed && forward(query))
            || self.answer(query, &segment)
            || (!is_timed && forward(query))
    }

    fn answer(
        &self,
        query: &mut gst::QueryRef,
        segment: &gst::FormattedSegment<gst::ClockTime>,
    ) -> bool {
        let in_format = |time: Option<gst::ClockTime>, format| {
            let value = self.convert(time?.nseconds(), Format::Time, format)?;
            Some(GenericFormattedValue::new(format, value.try_into().ok()?))
        };
        match query.view_mut() {
            QueryViewMut::Duration(query) if query.format() != Format::Bytes => {
                in_format(self.duration(), query.format())
                    .map(|duration| query.set(duration))
                    .is_some()
            }
            QueryViewMut::Position(query) if query.format() != Format::Bytes => {
                let position = segment.to_stream_time(segment.position());
                in_format(position, query.format()).map(|position| query.set(position)).is_some()
            }
            QueryViewMut::Seeking(query) if self.can_seek() => {
                let format = query.format();
                let Some(start) = in_format(Some(gst::ClockTime::ZERO), format) else {
                    return false;
                };
                let end = in_format(self.duration(), format);
                query.set(true, start, end.unwrap_or(GenericFormattedValue::new(format, -1)));
                true
            }
            QueryViewMut::Segment(query) => {
                let stop = segment.to_stream_time(segment.stop()).or(segment.duration());
                query.set(segment.rate(), segment.time(), stop);
                true
            }
            QueryViewMut::Convert(query) => {
                let (value, to) = query.get();
                let converted = u64::try_from(value.value())
                    .ok()
                    .and_then(|amount| self.convert(amount, value.format(), to)?.try_into().ok());
                converted
                    .map(|amount| query.set(value, GenericFormattedValue::new(to, amount)))
                    .is_some()
            }
            QueryViewMut::Formats(query) => {
                query.set([Format::Default, Format::Bytes, Format::Time, Format::Percent]);
                true
            }
            _ => false,
        }
    }

    fn can_seek(&self) -> bool {
        let state = self.state();
        let is_file = state.mode != Mode::Pushed;
        let is_timed = state.input.is_timed();
        drop(state);
        is_file || (!is_timed && upstream::can_seek(&self.sink_pad))
    }

    fn duration(&self) -> Option<gst::ClockTime> {
        let exact = self.state().playback.duration();
        exact
            .or_else(|| self.sink_pad.peer_query_duration())
            .or_else(|| self.state().playback.estimated_duration)
    }

    /// Frames convert exactly at a fixed rate. Bytes convert by the average bitrate.
    pub(super) fn convert(&self, value: u64, from: Format, to: Format) -> Option<u64> {
        if from == to {
            return Some(value);
        }
        let from = self.scale(from)?;
        let to = self.scale(to)?;
        // Rounding up lands within the frame, and not at the end of the one before.
        value.mul_div_ceil(from.nanoseconds, from.units)?.mul_div_round(to.units, to.nanoseconds)
    }

    fn scale(&self, format: Format) -> Option<Scale> {
        let whole = |units| Some(Scale { units, nanoseconds: self.duration()?.nseconds() });
        let scale = match format {
            Format::Time => Scale { units: 1, nanoseconds: 1 },
            Format::Default => {
                let (frames, seconds) = self.state().output.format?.frame_rate;
                Scale {
                    units: frames.into(),
                    nanoseconds: u64::from(seconds) * *gst::ClockTime::SECOND,
                }
            }
            Format::Bytes => whole(upstream::length(&self.sink_pad)?)?,
            Format::Percent => whole(gst::format::Percent::MAX.ppm().into())?,
            _ => return None,
        };
        (scale.units > 0 && scale.nanoseconds > 0).then_some(scale)
    }

    /// Takes the rest of a stream of known length to have the bitrate of the part so far.
    pub(super) fn estimate_duration(&self) {
        let state = self.state();
        let played = state.output.clock.played;
        let bytes = state.framer.offset();
        let last = state.playback.estimated_duration;
        let is_wanted = !state.input.is_timed() && state.playback.duration().is_none();
        drop(state);
        if !is_wanted || played.is_zero() || bytes == 0 {
            return;
        }
        let Some(length) = upstream::length(&self.sink_pad) else { return };
        let is_whole = bytes >= length;
        let estimate =
            time(played.nseconds().mul_div_floor(length.max(bytes), bytes).unwrap_or(u64::MAX));
        let is_off = last.is_none_or(|last| last.absdiff(estimate) > last / ESTIMATE_TOLERANCE);
        if is_whole || (is_off && played >= MIN_FOR_ESTIMATE) {
            self.state().playback.estimated_duration = Some(estimate);
            if last != Some(estimate) {
                self.post(gst::message::DurationChanged::builder().src(&*self.obj()).build());
            }
        }
    }
}
