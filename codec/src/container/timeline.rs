//! Gives packets their times.

use crate::api::error::DecodeError;
use crate::api::format::Timing;
use crate::api::recovery::is_after;
use crate::container::packet::Packet;
use crate::container::stamp::{Body, Stamp};

/// Follows the packets of a byte stream and times them. Where another stream is joined on, time
/// runs on from the end of the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timeline {
    /// As the stream states it.
    last: Option<Stamp>,
    /// The time between the last two pictures, which stands in for an unknown duration at a join.
    interval: u64,
    /// What is added to the stream's own timestamps.
    shift: i128,
    /// The same for its picture numbers.
    number_shift: u32,
}

impl Timeline {
    /// Takes the next packet. Returns `None` if it holds no picture, or if the stream was entered
    /// midway and has not yet stated its time. After lost packets, times are estimates until it
    /// does.
    pub fn follow(&mut self, packet: &Packet) -> Result<Option<Stamp>, DecodeError> {
        let Some(Body { stamp: Some(stamp), position, .. }) = Body::read(packet, self.last)? else {
            return Ok(None);
        };
        match self.last.replace(stamp) {
            // Numbers only rise within a stream, so one that does not starts another.
            Some(last) if position.is_some() && !is_after(stamp.number, last.number) => {
                let duration =
                    if last.timing.duration == 0 { self.interval } else { last.timing.duration };
                let end = last.timing.timestamp.saturating_add(duration);
                self.shift += i128::from(end) - i128::from(stamp.timing.timestamp);
                let next = self.number_shift.wrapping_add(last.number).wrapping_add(1);
                self.number_shift = next.wrapping_sub(stamp.number);
            }
            Some(last) => {
                self.interval = stamp.timing.timestamp.saturating_sub(last.timing.timestamp)
            }
            None => {}
        }
        Ok(Some(Stamp { timing: self.shifted(stamp.timing), ..stamp }))
    }

    /// The timing of the last picture.
    pub(super) fn last_timing(&self) -> Option<Timing> {
        self.last.map(|stamp| self.shifted(stamp.timing))
    }

    /// The number of the last picture, counted on over joins.
    pub(crate) fn last_number(&self) -> u32 {
        self.last.map_or(0, |stamp| stamp.number).wrapping_add(self.number_shift)
    }

    /// A timeline for entering the same stream at another place, with no join in between.
    pub(super) fn reentered(&self) -> Self {
        Self { shift: self.shift, number_shift: self.number_shift, ..Self::default() }
    }

    fn shifted(&self, timing: Timing) -> Timing {
        let timestamp =
            (i128::from(timing.timestamp) + self.shift).clamp(0, u64::MAX.into()) as u64;
        Timing { timestamp, ..timing }
    }
}
