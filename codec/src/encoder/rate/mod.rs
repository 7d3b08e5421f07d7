//! Rate control: chooses each picture's QP, and how much of what stands still to code again.
//!
//! Three things act in turn. A steady QP follows the cost of the last second, leaning against the
//! buffer's fullness. A picture that looks too large for the room left gets a coarser one. And a
//! picture that still does not fit is coded again. What was sent coarsely is refined once there is room.

mod bucket;
mod model;

use self::bucket::Bucket;
use self::model::{Average, qp_for, scale};
use super::picture::Load;
use super::settings::EncoderSettings;
use crate::limits::MAX_QP;
use crate::picture::{Geometry, SUPERBLOCK, Sampling};

/// The share of the buffer that the steady QP keeps full. Less would let it run empty and waste rate.
const STEADY_FULLNESS: f64 = 0.3;
/// Refinement stops at this share, and leaves the rest for what the user does next.
const REFINING_FULLNESS: f64 = 0.5;
/// For this many buffers' time before a periodic key frame, both shares are zero, to make room for it.
const DRAINING: f64 = 2.0;
/// A buffer that is off by this many capacities doubles or stops the rate.
const LEANING: f64 = 1.5;
/// The seconds over which the steady cost is averaged.
const MEMORY: f64 = 1.0;
/// The share of the room left that one picture is meant to take at most.
const ONE_PICTURE: f64 = 0.75;
/// The cost of a cell in a key frame, until one has been seen.
const FIRST_CELL_COST: f64 = 60.0;
/// The most that framing adds to the payload of a key frame, and about what it adds to others.
const FRAMING: [f64; 2] = [72.0, 12.0];
/// Stands in for the time between pictures whose timestamps do not advance.
const USUAL_INTERVAL: f64 = 1.0 / 30.0;
/// Without a bitrate, refinement covers the picture in this many pictures.
const REFINING_PICTURES: usize = 32;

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
    /// The cost of a second, without refinement and rare key frames.
    second_cost: Average,
    /// The cost of a new cell in other pictures, and in key frames.
    cell_cost: [Average; 2],
    /// The bytes that refining a cell takes.
    refined_bytes: Average,
    /// The seconds until refinement may go on, after it has overflowed the buffer.
    refining_pause: f64,
}

/// What is known of a picture once it has been compared with its references.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    pub load: Load,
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
        let Some(limits) = settings.qp_limits() else {
            *self = Self::default();
            return settings.qp;
        };
        let elapsed = self.last_timestamp.replace(timestamp).map_or(0, |last| timestamp.saturating_sub(last));
        self.interval = if elapsed == 0 { USUAL_INTERVAL } else { elapsed as f64 / 1e9 };
        self.since_key = self.since_key.map(|seconds| seconds + self.interval);
        self.refining_pause -= self.interval;
        self.bucket.advance(self.interval, settings.bitrate, settings.buffer_milliseconds);

        self.pictures_since_key = self.pictures_since_key.saturating_add(1);
        let seconds = |pictures: u32| f64::from(pictures) * self.interval;
        let draining = DRAINING * f64::from(settings.buffer_milliseconds) / 1000.0;
        // Frequent key frames are part of the steady cost.
        self.is_draining = seconds(settings.key_interval) > 2.0 * draining
            && seconds(settings.key_interval.saturating_sub(self.pictures_since_key)) < draining;

        let lean = 1.0 + self.room_to(STEADY_FULLNESS) / (LEANING * self.bucket.capacity);
        let wanted = self.second_cost.get().map(|cost| qp_for(cost, self.bucket.rate * lean.max(0.1)));
        // A picture much finer than its references pays to improve all of them at once.
        let steps = (self.interval * 30.0).clamp(1.0, 6.0) as u8;
        let lowest = self.qp.map_or(0, |last| last.saturating_sub(steps));
        *self.qp.insert(wanted.or(self.qp).unwrap_or(settings.qp).max(lowest).clamp(limits.0, limits.1))
    }

    fn room_to(&self, usual_share: f64) -> f64 {
        self.bucket.room_to(if self.is_draining { 0.0 } else { usual_share })
    }

    /// Whether even the coarsest pictures have overfilled the buffer, so that the last one has to
    /// be shown again. A user who caps the QP has chosen quality over rate.
    pub fn must_skip(&self, settings: &EncoderSettings) -> bool {
        settings.qp_limits().is_some_and(|limits| limits.1 == MAX_QP) && self.bucket.room_to(1.0) < 0.0
    }

    /// How many still superblocks may be coded again.
    pub fn refinement(&self, settings: &EncoderSettings, geometry: Geometry) -> usize {
        let superblocks = geometry.superblocks().area();
        if settings.qp_limits().is_none() {
            return if settings.refine { superblocks.div_ceil(REFINING_PICTURES) } else { 0 };
        }
        let spare = self.room_to(REFINING_FULLNESS).min(4.0 * self.bucket.rate * self.interval);
        if spare <= 0.0 || self.refining_pause > 0.0 {
            return 0;
        }
        // The next superblock may be a photo, whatever the last ones were.
        let samples =
            (SUPERBLOCK * SUPERBLOCK) as f64 * if geometry.sampling == Sampling::Yuv420 { 1.5 } else { 3.0 };
        let dear = samples * if settings.refine { 0.4 } else { 0.1 };
        let usual = self.refined_bytes.get().map_or(dear / 4.0, |bytes| bytes * 64.0 + 1.0);
        ((spare / usual).min(self.bucket.room_to(1.0) / dear) as usize).clamp(1, superblocks)
    }

    /// The QP at which the picture is likely to fit, which is `steady` or coarser.
    pub fn fitting_qp(&self, settings: &EncoderSettings, steady: u8, work: Work) -> u8 {
        let Some(limits) = settings.qp_limits() else { return steady };
        if work.load.refined == work.load.changed {
            // An idle link lets the steady QP sink far below what is worth waiting for.
            return steady.max(settings.qp).min(limits.1);
        }
        let [inter, key] = self.cell_cost.map(|cost| cost.get());
        let key = key.unwrap_or(FIRST_CELL_COST);
        let cost = work.new_cells() * if work.key { key } else { inter.unwrap_or(key / 4.0) };
        qp_for(cost, self.bucket.room_to(1.0).max(1.0) * ONE_PICTURE).clamp(steady, limits.1)
    }

    /// The QP for another try, without refinement, if the last of the QPs and payload sizes in
    /// `tried` does not fit and anything can be done.
    pub fn retry_qp(&mut self, settings: &EncoderSettings, work: Work, tried: &[(u8, usize)]) -> Option<u8> {
        let (coarsest, &(qp, bytes)) = (settings.qp_limits()?.1, tried.last()?);
        let room = self.bucket.room_to(1.0) - FRAMING[usize::from(!work.key)];
        if bytes as f64 <= room.max(FRAMING[0]) || (qp >= coarsest && work.load.refined == 0) {
            return None;
        }
        if work.load.refined > 0 {
            self.refining_pause = MEMORY;
        }
        // Text shrinks far less with the QP than video does, so each miss takes a longer step.
        let step = qp_for(bytes as f64, room.max(1.0) * ONE_PICTURE);
        Some(match tried.len() {
            1 if work.load.refined as f64 > work.new_cells() => qp,
            misses @ ..=3 => (usize::from(qp) + usize::from(step) * misses).min(coarsest.into()) as u8,
            _ => coarsest,
        })
    }

    /// Learns from a picture's payload.
    pub fn learn(&mut self, work: Work, qp: u8, bytes: usize, geometry: Geometry) {
        let (cells, refined) = (geometry.cells().area() as f64, work.load.refined as f64);
        // Refinement is told apart by what the new cells were expected to take.
        let expected = self.cell_cost[0].get().unwrap_or(0.0) * work.new_cells() / scale(qp);
        let refining = if refined > 0.0 { (bytes as f64 - expected).max(0.0) } else { 0.0 };
        self.refined_bytes.add(refining, refined, cells / 32.0);
        let cost = (bytes as f64 - refining) * scale(qp);
        if work.new_cells() > 0.0 {
            self.cell_cost[usize::from(work.key)].add(
                cost,
                work.new_cells(),
                cells * if work.key { 0.1 } else { 2.0 },
            );
        }
        if work.key {
            self.pictures_since_key = 0;
        }
        if !work.key || self.since_key.replace(0.0).is_some_and(|seconds| seconds < 2.0 * MEMORY) {
            self.second_cost.add(cost, self.interval, MEMORY);
        } else if self.second_cost.get().is_none() {
            self.qp = self.qp.map(|_| qp);
        }
    }

    /// Puts a packet into the buffer.
    pub fn spend(&mut self, bytes: usize) {
        self.bucket.fullness += bytes as f64;
    }
}
