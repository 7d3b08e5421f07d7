//! Cuts a stream to a range of time, which then starts at zero.

use gst::ClockTime;

use super::Item;
use crate::frame::ROUNDING;
use crate::time;

pub struct Range {
    start: ClockTime,
    end: Option<ClockTime>,
    /// The last frame so far that starts no later than the range. It is on show then.
    early: Option<gst::Sample>,
    /// Whether the video, and the sound, may still have something within the range.
    is_open: [bool; 2],
    pub position: ClockTime,
    pub frames: u64,
}

impl Range {
    pub fn new(start: ClockTime, end: Option<ClockTime>, has_sound: bool) -> Self {
        Self {
            start,
            end,
            early: None,
            is_open: [true, has_sound],
            position: ClockTime::ZERO,
            frames: 0,
        }
    }

    pub fn is_over(&self) -> bool {
        self.is_open == [false; 2]
    }

    /// Takes the next item, or `None` at the end, and returns what is due.
    pub fn cut(&mut self, item: Option<Item>) -> Vec<Item> {
        let rounding = time::to_clock(ROUNDING);
        let is_late =
            |sample: &gst::Sample| self.end.is_some_and(|end| span(sample).0 + rounding >= end);
        let frames = match item {
            Some(Item::Sound(sample)) => {
                self.is_open[1] = !is_late(&sample);
                let is_within = self.is_open[1] && span(&sample).0 >= self.start;
                return is_within.then(|| Item::Sound(self.retimed(&sample))).into_iter().collect();
            }
            Some(Item::Video(sample))
                if !self.start.is_zero() && span(&sample).0 <= self.start + rounding =>
            {
                self.early = Some(sample);
                [None, None]
            }
            Some(Item::Video(sample)) => {
                self.is_open[0] = !is_late(&sample);
                [self.early.take(), self.is_open[0].then_some(sample)]
            }
            None => {
                self.is_open = [false; 2];
                let lasts = |sample: &gst::Sample| {
                    span(sample).1.unwrap_or(span(sample).0 + rounding) > self.start
                };
                [self.early.take().filter(lasts), None]
            }
        };
        let frames: Vec<_> = frames.iter().flatten().map(|sample| self.retimed(sample)).collect();
        self.frames += frames.len() as u64;
        self.position = frames.last().map_or(self.position, |last| span(last).0);
        frames.into_iter().map(Item::Video).collect()
    }

    fn retimed(&self, sample: &gst::Sample) -> gst::Sample {
        let (start, end) = span(sample);
        let (start, end) = (start.max(self.start), end.map(|end| end.min(self.end.unwrap_or(end))));
        let mut buffer = sample.buffer_owned().unwrap_or_default();
        let writable = buffer.make_mut();
        writable.set_pts(start - self.start);
        writable.set_dts(start - self.start);
        writable.set_duration(
            end.and_then(|end| end.checked_sub(start)).filter(|length| !length.is_zero()),
        );
        let mut retimed = gst::Sample::builder().buffer(&buffer).build();
        retimed.make_mut().set_caps(sample.caps_owned().as_ref());
        retimed
    }
}

/// When it starts, and when it ends if that is known.
pub fn span(sample: &gst::Sample) -> (ClockTime, Option<ClockTime>) {
    let start = sample.buffer().and_then(|buffer| buffer.pts()).unwrap_or_default();
    (
        start,
        sample
            .buffer()
            .and_then(|buffer| buffer.duration())
            .map(|length| start.saturating_add(length)),
    )
}
