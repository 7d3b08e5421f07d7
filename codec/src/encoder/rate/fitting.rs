//! Makes each picture fit the buffer.
//!
//! A picture that looks too large for the room left gets a coarser QP than the steady one, and one
//! that still does not fit is coded again. Past the coarsest QP of patterns a picture becomes a
//! *sketch*: its text goes to the block layer, where it is illegible but can be very small.

use super::model::qp_for;
use super::{FRAMING, KEY_FRAMING, RateControl, Work};
use crate::block::transform::relative_step;
use crate::encoder::refine::coarseness::COARSEST_TEXT_QP;
use crate::encoder::settings::EncoderSettings;
use crate::limits::MAX_QP;

/// The share of the room left that one picture is meant to take at most.
const ONE_PICTURE: f64 = 0.75;
/// New content plans on this share of the room, however much refinement is expected to take.
const MIN_NEW_SHARE: f64 = 0.25;
/// At this QP even the blocks that are meant to stay have the coarsest quantiser.
pub const COARSEST_SKETCH: u8 = MAX_QP + 7;
/// Patterns halve in size over about this many QPs.
const TEXT_HALVING: u8 = 24;
/// The last attempt at a picture is at the coarsest QP, and is never taken back.
pub const MAX_ATTEMPTS: usize = 5;

/// One try at coding a picture.
#[derive(Clone, Copy, Debug)]
pub struct Attempt {
    pub work: Work,
    pub qp: u8,
    pub is_sketch: bool,
    /// The size of the payload, and the part of it that the sample layer took.
    pub bytes: usize,
    pub sample_bytes: usize,
}

/// How to try again.
pub struct Retry {
    pub qp: u8,
    pub refines: bool,
}

impl Attempt {
    /// About what its patterns would take at their coarsest.
    fn least_text_bytes(&self) -> f64 {
        let qps = u32::from(COARSEST_TEXT_QP.saturating_sub(self.qp));
        self.sample_bytes as f64 / relative_step((qps * 6 / u32::from(TEXT_HALVING)) as u8)
    }
}

impl RateControl {
    /// The QP at which the picture is likely to fit, which is `steady` or coarser.
    pub fn fitting_qp(&self, settings: &EncoderSettings, steady: u8, work: &Work) -> u8 {
        let Some((qp_min, qp_max)) = settings.qp_limits() else { return steady };
        if work.load.refined == work.load.changed {
            // An idle link lets the steady QP sink far below what is worth waiting for.
            return settings.qp.clamp(qp_min, qp_max);
        }
        let (complexity, refining) = self.expectations(work);
        let room = self.bucket.room_to(1.0).max(1.0);
        let qp = qp_for(complexity, (room - refining).max(room * MIN_NEW_SHARE) * ONE_PICTURE);
        let least_text = self.least_text_bytes.get().map(|bytes| bytes * work.load.fresh as f64);
        match least_text {
            Some(bytes) if bytes > room => {
                self.sketch_qp(work).max(qp).max(steady).min(coarsest_qp(qp_max))
            }
            // Text fits more often than a model that was made for video expects.
            _ if work.load.video < work.load.fresh && qp < COARSEST_SKETCH => {
                qp.clamp(steady, qp_max)
            }
            _ => qp.clamp(steady, coarsest_qp(qp_max)),
        }
    }

    /// Whether a picture at `qp` is a sketch.
    pub fn is_sketch(settings: &EncoderSettings, qp: u8) -> bool {
        settings.qp_limits().is_some_and(|(_, qp_max)| qp_max == MAX_QP)
            && qp > COARSEST_TEXT_QP.max(settings.qp)
    }

    /// How to try again, if the last of the attempts does not fit and anything can be done.
    pub fn retry(&mut self, settings: &EncoderSettings, tried: &[Attempt]) -> Option<Retry> {
        let (_, qp_max) = settings.qp_limits()?;
        let coarsest = coarsest_qp(qp_max);
        let attempt = tried.last()?;
        let Attempt { work, qp, bytes, .. } = *attempt;
        let room = self.bucket.room_to(1.0) - if work.key { KEY_FRAMING } else { FRAMING };
        let refined = work.refinement.cells;
        let is_least = if work.load.refined == work.load.changed {
            refined <= 1
        } else {
            refined == 0 && qp >= coarsest
        };
        if bytes as f64 <= room.max(KEY_FRAMING) || is_least || tried.len() == MAX_ATTEMPTS {
            return None;
        }
        let refining = self.refining_bytes(attempt);
        let is_mostly_refinement = self.is_mostly_refinement(attempt);
        if is_mostly_refinement {
            self.learn_overflow(attempt);
        }
        let new = bytes as f64 - refining;
        if refined > 0 && new <= (room * ONE_PICTURE).max(KEY_FRAMING) {
            return Some(Retry { qp, refines: is_mostly_refinement && tried.len() == 1 });
        }
        self.learn_text(attempt);
        // Text shrinks far less with the QP than video does, so each miss takes a longer step.
        let step = usize::from(qp_for(new, room.max(1.0) * ONE_PICTURE)).max(1);
        let misses = 1 + tried.windows(2).filter(|pair| pair[0].qp != pair[1].qp).count();
        let mut coarser = (usize::from(qp) + step * misses).min(coarsest.into()) as u8;
        if tried.len() + 1 == MAX_ATTEMPTS {
            coarser = coarsest;
        } else if refined == 0 && attempt.least_text_bytes() > room {
            coarser = coarser.max(self.sketch_qp(&work)).min(coarsest);
        }
        Some(Retry { qp: coarser, refines: false })
    }

    /// The finest QP at which a sketch is likely to fit.
    fn sketch_qp(&self, work: &Work) -> u8 {
        /// The bytes of a cell of text in the finest sketch. They halve every three QPs.
        const CELL_BYTES: f64 = 3.2;
        let bytes = CELL_BYTES * work.new_cells();
        let room = self.bucket.room_to(1.0).max(1.0) * ONE_PICTURE;
        (COARSEST_TEXT_QP + 1 + qp_for(bytes, room) / 2).min(COARSEST_SKETCH)
    }

    pub(super) fn learn_text(&mut self, attempt: &Attempt) {
        /// The cells that are remembered.
        const TEXT_MEMORY: f64 = 4000.0;
        /// A sketch teaches nothing of text. Fading the memory has text tried again now and then.
        const FADING: f64 = 0.9;
        let bytes = match self.least_text_bytes.get() {
            _ if attempt.work.refinement.cells > 0 => return,
            _ if !attempt.is_sketch => attempt.least_text_bytes(),
            Some(bytes) => bytes * FADING * attempt.work.load.fresh as f64,
            None => return,
        };
        self.least_text_bytes.add(bytes, attempt.work.load.fresh as f64, TEXT_MEMORY);
    }
}

/// A user who caps the QP has chosen quality over rate, and gets no sketches.
fn coarsest_qp(qp_max: u8) -> u8 {
    if qp_max == MAX_QP { COARSEST_SKETCH } else { qp_max }
}
