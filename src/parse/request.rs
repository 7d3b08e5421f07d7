//! What a seek asks for, and the segment that it makes.

use gst::SeekFlags;
use gst::prelude::*;

use super::output::Clock;
use super::time;

/// A forward seek, in stream time.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub seqnum: gst::Seqnum,
    pub flags: SeekFlags,
    /// The least time between the key frames of a trick mode.
    pub key_interval: gst::ClockTime,
    rate: f64,
    start: Bound,
    stop: Bound,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Bound {
    /// The start is where playback is; the stop stays as it was.
    Unchanged,
    Open,
    At(gst::ClockTime),
    /// So many nanoseconds after the end, and so mostly negative.
    FromEnd(i64),
}

/// Which key frame a seek starts at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Snap {
    Before,
    After,
    Nearest,
}

impl Request {
    /// `None` if the seek runs backwards, or if `to_time` cannot convert its unit.
    pub fn new(
        seek: &gst::event::Seek,
        to_time: impl Fn(gst::Format, u64) -> Option<u64>,
    ) -> Option<Self> {
        let (rate, flags, start_type, start, stop_type, stop) = seek.get();
        let bound = |seek_type, value: gst::GenericFormattedValue| {
            let length = || to_time(value.format(), value.value().unsigned_abs()).map(time);
            Some(match seek_type {
                gst::SeekType::Set if value.is_none() => Bound::Open,
                gst::SeekType::Set if value.value() < 0 => Bound::At(gst::ClockTime::ZERO),
                gst::SeekType::Set => Bound::At(length()?),
                gst::SeekType::End => {
                    Bound::FromEnd(length()?.nseconds() as i64 * value.value().signum())
                }
                _ => Bound::Unchanged,
            })
        };
        (rate > 0.0).then_some(Self {
            seqnum: seek.seqnum(),
            flags,
            key_interval: seek.trickmode_interval().unwrap_or_default(),
            rate,
            start: bound(start_type, start)?,
            stop: bound(stop_type, stop)?,
        })
    }

    pub fn flushes(&self) -> bool {
        self.flags.contains(SeekFlags::FLUSH)
    }

    /// Whether all that it takes is to read from the first byte.
    pub fn is_restart(&self) -> bool {
        matches!(self.start, Bound::Open | Bound::At(gst::ClockTime::ZERO))
            && !matches!(self.stop, Bound::FromEnd(_))
    }

    /// `None` if the segment starts at the very time that was asked for.
    pub fn snap(&self) -> Option<Snap> {
        self.flags.contains(SeekFlags::KEY_UNIT).then(|| {
            if self.flags.contains(SeekFlags::SNAP_NEAREST) {
                Snap::Nearest
            } else if self.flags.contains(SeekFlags::SNAP_AFTER) {
                Snap::After
            } else {
                Snap::Before
            }
        })
    }

    /// Whether it would stop before it starts.
    pub fn is_inverted(&self, clock: &Clock, duration: Option<gst::ClockTime>) -> bool {
        self.stop(clock, duration).is_some_and(|stop| stop < self.start(clock, duration))
    }

    /// Makes the segment of `clock` the one that is asked for.
    pub fn apply(&self, clock: &mut Clock, duration: Option<gst::ClockTime>) {
        let stop = self.stop(clock, duration);
        let start = self.start(clock, duration);
        let start = stop.map_or(start, |stop| start.min(stop));
        // Without a flush, running time goes on from the end of what was played.
        clock.segment.set_position(clock.played);
        clock.segment.set_duration(gst::ClockTime::NONE);
        let set = gst::SeekType::Set;
        clock.segment.do_seek(self.rate, self.flags, set, start, set, stop);
        clock.segment.set_duration(duration);
        clock.segment.set_offset(gst::ClockTime::ZERO);
        clock.starts_at_next_picture = false;
        clock.move_start(start);
    }

    fn start(&self, clock: &Clock, duration: Option<gst::ClockTime>) -> gst::ClockTime {
        let current = if self.flushes() { clock.segment.position() } else { Some(clock.played) };
        let start = self.start.resolve(current, duration).unwrap_or_default();
        duration.map_or(start, |duration| start.min(duration))
    }

    fn stop(&self, clock: &Clock, duration: Option<gst::ClockTime>) -> Option<gst::ClockTime> {
        // A stop past the end is none, which keeps a last picture of no duration in the segment.
        let stop = self.stop.resolve(clock.segment.stop(), duration);
        stop.filter(|stop| duration.is_none_or(|duration| *stop <= duration))
    }
}

impl Bound {
    fn resolve(
        self,
        current: Option<gst::ClockTime>,
        end: Option<gst::ClockTime>,
    ) -> Option<gst::ClockTime> {
        match self {
            Self::Unchanged => current,
            Self::Open => None,
            Self::At(time) => Some(time),
            Self::FromEnd(offset) => {
                end.map(|end| time(end.nseconds().saturating_add_signed(offset)))
            }
        }
    }
}
