//! Rate control: chooses each picture's QP, and how much of what stands still to code again.
//!
//! A steady QP follows the complexity of the last second, leaning against the buffer's fullness.
//! [`fitting`] departs from it for a picture that would overflow the buffer, and [`refining`] gives
//! what is left to content that was sent coarsely. [`model`] defines complexity.

mod bucket;
mod fitting;
mod model;
mod refining;

use self::bucket::Bucket;
pub use self::fitting::{Attempt, MAX_ATTEMPTS};
use self::model::{Average, qp_for};
use super::picture::Load;
use super::refine::Refinement;
use super::settings::EncoderSettings;
use crate::block::transform::relative_step;
use crate::limits::MAX_QP;
use crate::picture::Geometry;

/// The share of the buffer that the steady QP keeps full. Less would let it run empty and waste
/// rate.
const STEADY_FULLNESS: f64 = 0.3;
/// For this many buffers' time before a periodic key frame, the buffer is emptied to make room.
const DRAINING: f64 = 2.0;
/// A buffer that is off by this many capacities doubles or stops the rate.
const LEANING: f64 = 1.5;
/// The seconds over which the steady complexity is averaged.
const MEMORY: f64 = 1.0;
/// The complexity of a cell in a key frame, until one has been seen.
const FIRST_CELL_COMPLEXITY: f64 = 60.0;
/// The most that framing adds to the payload of a key frame, and about what it adds to others.
const KEY_FRAMING: f64 = 72.0;
const FRAMING: f64 = 12.0;
/// Stands in for the time between pictures whose timestamps do not advance.
const USUAL_INTERVAL: f64 = 1.0 / 30.0;
/// However full the buffer is, the steady QP plans on this share of the rate.
const MIN_SHARE: f64 = 0.1;
/// How fast the steady QP may fall: in a second, and at most in one picture.
const FALL_PER_SECOND: f64 = 30.0;
const MAX_FALL: f64 = 6.0;
/// A new cell is this many times as complex in a key frame, until another picture has been seen.
const KEY_TO_INTER: f64 = 4.0;
/// The whole pictures of new cells over which a cell's complexity is averaged.
const KEY_MEMORY: f64 = 0.1;
const INTER_MEMORY: f64 = 2.0;

/// The buffer, and what earlier pictures have shown about sizes.
#[derive(Clone, Debug, Default)]
pub struct RateControl {
    bucket: Bucket,
    last_timestamp: Option<u64>,
    /// The seconds since the last picture, and since the last key frame.
    interval: f64,
    since_key: Option<f64>,
    /// The pictures since the last key frame, and whether the next is near.
    pictures_since_key: u32,
    is_draining: bool,
    /// The steady QP.
    qp: Option<u8>,
    /// The complexity of a second, without refinement and rare key frames.
    complexity_per_second: Average,
    /// The complexity of a new cell in other pictures, and in key frames.
    cell_complexity: [Average; 2],
    /// The bytes that a new cell takes as patterns at their coarsest.
    least_text_bytes: Average,
    /// The bytes of new content in the last two pictures.
    new_bytes: [f64; 2],
    /// The true size of refinement over its estimate, for each class.
    corrections: [Average; Refinement::CLASSES],
    /// The coarsest text that waits for refinement, and whether video runs beside it.
    text_backlog: u8,
    has_video: bool,
}

/// What is known of a picture once it has been compared with its references.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    pub load: Load,
    pub refinement: Refinement,
    pub key: bool,
}

impl Work {
    fn new_cells(&self) -> f64 {
        (self.load.fresh + self.load.video) as f64
    }
}

impl RateControl {
    /// Starts a picture, and returns the steady QP.
    pub fn begin(&mut self, settings: &EncoderSettings, timestamp: u64) -> u8 {
        let Some((qp_min, qp_max)) = settings.qp_limits() else {
            *self = Self::default();
            return settings.qp;
        };
        let elapsed =
            self.last_timestamp.replace(timestamp).map_or(0, |last| timestamp.saturating_sub(last));
        self.interval = if elapsed == 0 { USUAL_INTERVAL } else { elapsed as f64 / 1e9 };
        self.since_key = self.since_key.map(|seconds| seconds + self.interval);
        self.bucket.advance(self.interval, settings.bitrate, settings.buffer_milliseconds);

        self.pictures_since_key = self.pictures_since_key.saturating_add(1);
        let seconds = |pictures: u32| f64::from(pictures) * self.interval;
        let draining = DRAINING * f64::from(settings.buffer_milliseconds) / 1000.0;
        // Frequent key frames are part of the steady complexity.
        self.is_draining = seconds(settings.key_interval) > 2.0 * draining
            && seconds(settings.key_interval.saturating_sub(self.pictures_since_key)) < draining;

        let lean = 1.0 + self.room_to(STEADY_FULLNESS) / (LEANING * self.bucket.capacity);
        let share = lean.max(MIN_SHARE) * self.share_for_new_content();
        let wanted = self
            .complexity_per_second
            .get()
            .map(|complexity| qp_for(complexity, self.bucket.rate * share));
        // A picture much finer than its references pays to improve all of them at once.
        let steps = (self.interval * FALL_PER_SECOND).clamp(1.0, MAX_FALL) as u8;
        let lowest = self.qp.map_or(0, |last| last.saturating_sub(steps));
        let qp = wanted.or(self.qp).unwrap_or(settings.qp).max(lowest).clamp(qp_min, qp_max);
        self.qp = Some(qp);
        qp
    }

    fn room_to(&self, usual_share: f64) -> f64 {
        self.bucket.room_to(if self.is_draining { 0.0 } else { usual_share })
    }

    /// Whether even the coarsest pictures have overfilled the buffer, so that the last one has to
    /// be shown again. A user who caps the QP has chosen quality over rate.
    pub fn must_skip(&self, settings: &EncoderSettings) -> bool {
        settings.qp_limits().is_some_and(|(_, qp_max)| qp_max == MAX_QP)
            && self.bucket.room_to(1.0) < 0.0
    }

    /// The expected complexity of the picture's new content, and the expected bytes of its
    /// refinement.
    fn expectations(&self, work: &Work) -> (f64, f64) {
        let [inter, key] = self.cell_complexity.map(|complexity| complexity.get());
        let key = key.unwrap_or(FIRST_CELL_COMPLEXITY);
        let complexity =
            work.new_cells() * if work.key { key } else { inter.unwrap_or(key / KEY_TO_INTER) };
        let correction = self.corrections[work.refinement.class()].get().unwrap_or(1.0);
        (complexity, work.refinement.estimate * correction)
    }

    /// Learns from the attempts at a picture, of which the last is sent.
    pub fn learn(&mut self, tried: &[Attempt], geometry: Geometry) {
        let Some((attempt, overflows)) = tried.split_last() else { return };
        let Attempt { work, qp, .. } = *attempt;
        let cells = geometry.cells().area() as f64;
        let refining = self.refining_bytes(attempt);
        self.learn_refinement(attempt);
        self.learn_text(attempt);
        self.new_bytes = [attempt.bytes as f64 - refining, self.new_bytes[0]];
        let complexity = self.new_bytes[0] * relative_step(qp);
        if work.new_cells() > 0.0 {
            // Noise drops from huge to nothing within a few QPs. Going by what was sent, every
            // picture of it would be tried too finely first.
            let telling = overflows.iter().filter(|it| !work.key && !self.is_mostly_refinement(it));
            let complexity =
                telling.map(|it| it.bytes as f64 * relative_step(it.qp)).fold(complexity, f64::max);
            self.cell_complexity[usize::from(work.key)].add(
                complexity,
                work.new_cells(),
                cells * if work.key { KEY_MEMORY } else { INTER_MEMORY },
            );
        }
        if work.key {
            self.pictures_since_key = 0;
        }
        if !work.key || self.since_key.replace(0.0).is_some_and(|seconds| seconds < 2.0 * MEMORY) {
            self.complexity_per_second.add(complexity, self.interval, MEMORY);
        } else if self.complexity_per_second.get().is_none() {
            self.qp = self.qp.map(|_| qp);
        }
    }

    /// Puts a packet into the buffer.
    pub fn spend(&mut self, bytes: usize) {
        self.bucket.fullness += bytes as f64;
    }
}
