//! Decides how much of the link goes to refinement, and learns what refinement costs.

use super::model::Average;
use super::{Attempt, FRAMING, RateControl};
use crate::block::transform::relative_step;
use crate::encoder::refine::Budget;
use crate::encoder::refine::coarseness::{self, COARSEST_TEXT_QP};
use crate::encoder::settings::EncoderSettings;
use crate::picture::Geometry;

/// Refinement stops at this share of the buffer, and leaves the rest for what the user does next.
const REFINING_FULLNESS: f64 = 0.5;
/// Without a bitrate, refinement covers the picture in this many pictures.
const REFINING_PICTURES: usize = 32;
/// The seconds of the link that one pass of refinement over the screen may take.
const PASS_SECONDS: f64 = 1.0;
/// Refinement waits for this many spare bytes, because every picture has some overhead.
const MIN_BATCH: f64 = 256.0;
/// Refinement takes at most the rate of this many pictures in one, which bounds its time.
const MAX_BATCH: f64 = 4.0;
/// While still text is at its coarsest or illegible, video yields this share of the rate.
const BACKLOG_SHARE: f64 = 0.35;
/// A picture this many times as large as expected owes that to its new content, if it has any.
const SURPRISE: f64 = 3.0;
/// A correction that nothing confirms returns to 1 over about this many batches.
const RELAXING_BATCHES: f64 = 8.0;

impl RateControl {
    /// What the picture may spend on coding again what is too coarse.
    pub fn refining_budget(
        &self,
        settings: &EncoderSettings,
        geometry: Geometry,
    ) -> Option<Budget> {
        let superblocks = geometry.superblocks().area();
        let Some((finest, coarsest)) = settings.qp_limits() else {
            return settings.refine.then(|| Budget::exact(superblocks.div_ceil(REFINING_PICTURES)));
        };
        // New content is expected to go on only if it has come twice in a row.
        let reserved = self.new_bytes[0].min(self.new_bytes[1]) + FRAMING;
        let drained = self.bucket.rate * self.interval;
        let room = self.bucket.room_to(1.0) - reserved;
        let spare = (self.room_to(REFINING_FULLNESS) + drained - reserved).min(room);
        let bytes = match spare {
            MIN_BATCH.. => spare.min(MIN_BATCH.max(MAX_BATCH * drained)),
            // Waiting would bring no more room.
            _ if self.bucket.fullness == 0.0 => spare.max(1.0),
            _ => 0.0,
        };
        Some(Budget {
            // Spare rate raises still areas to the user's QP, and no further.
            qp: settings.qp.clamp(finest, coarsest),
            exact: settings.refine,
            exact_text: settings.exact_text,
            superblocks,
            bytes,
            room,
            pass_bytes: self.bucket.rate * PASS_SECONDS,
            corrections: self.corrections.map(|correction| correction.get().unwrap_or(1.0)),
        })
    }

    /// The share of the rate that new content may plan on.
    pub(super) fn share_for_new_content(&self) -> f64 {
        let yields = self.has_video && self.text_backlog >= coarseness::of_qp(COARSEST_TEXT_QP);
        if yields { 1.0 - BACKLOG_SHARE } else { 1.0 }
    }

    /// Whether an attempt's size says more about its refinement than about its new content.
    pub(super) fn is_mostly_refinement(&self, attempt: &Attempt) -> bool {
        let (complexity, refining) = self.expectations(&attempt.work);
        let new = complexity / relative_step(attempt.qp);
        // New content is often several times as large as expected, and at times a hundred.
        let is_surprise = complexity > 0.0 && attempt.bytes as f64 > SURPRISE * (refining + new);
        refining > 2.0 * new && !is_surprise
    }

    /// The part of an attempt's bytes that refinement took. The smaller part is taken to be as
    /// expected.
    pub(super) fn refining_bytes(&self, attempt: &Attempt) -> f64 {
        let (complexity, refining) = self.expectations(&attempt.work);
        let bytes = attempt.bytes as f64;
        let new = complexity / relative_step(attempt.qp);
        let in_proportion = if refining > 0.0 { bytes * refining / (refining + new) } else { 0.0 };
        if self.is_mostly_refinement(attempt) {
            in_proportion.max(bytes - new)
        } else {
            in_proportion.min(refining)
        }
    }

    /// Forgets all but the attempt that has just overflowed the buffer.
    pub(super) fn learn_overflow(&mut self, attempt: &Attempt) {
        let refinement = attempt.work.refinement;
        let mut correction = Average::default();
        correction.add(self.refining_bytes(attempt), refinement.estimate, 1.0);
        self.corrections[refinement.class()] = correction;
    }

    pub(super) fn learn_refinement(&mut self, attempt: &Attempt) {
        let work = attempt.work;
        let refining = self.refining_bytes(attempt);
        let is_mostly_refinement = self.is_mostly_refinement(attempt);
        // The next superblocks are likely to be much like the last.
        let estimate = work.refinement.estimate;
        let correction = &mut self.corrections[work.refinement.class()];
        if is_mostly_refinement {
            correction.add(refining, estimate, estimate);
        } else if correction.get().is_some_and(|factor| factor > 1.0) {
            // Batches that one bad guess has made tiny would never correct it.
            correction.add(estimate, estimate, RELAXING_BATCHES * estimate.max(1.0));
        }
        self.text_backlog = work.refinement.text_backlog;
        self.has_video = work.load.video > work.load.fresh;
    }
}
