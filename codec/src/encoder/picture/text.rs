//! Writes the sample layer's cells, each superblock at its own coarseness.

use arrayvec::ArrayVec;

use super::body::BodyJob;
use crate::encoder::map::SuperblockState;
use crate::encoder::refine::coarseness::{self, COARSEST_TEXT_QP, EXACT};
use crate::encoder::samples::Snapper;
use crate::map::Layout;
use crate::picture::Picture;

/// The QPs by which patterns are coarser where they have no glyphs and will soon be replaced.
/// Text keeps its levels, or the tables would have to learn it anew.
const FLEETING: u8 = 6;

impl BodyJob<'_> {
    /// That of a superblock's patterns.
    pub fn text_coarseness(&self, superblock: &SuperblockState) -> u8 {
        let own = match self.parameters.coarseness() {
            _ if superblock.exact => EXACT,
            _ if superblock.is_refining() && !self.parameters.exact_text => self.refinement.rung,
            EXACT => EXACT,
            _ if self.parameters.exact_text && !superblock.is_animated() => EXACT,
            own if superblock.is_animated() && superblock.is_fleeting() => own + FLEETING,
            own => own,
        };
        own.min(coarseness::of_qp(COARSEST_TEXT_QP))
    }
}

/// Each keeps the levels of its own coarseness.
#[derive(Default)]
pub struct Snappers {
    usual: Snapper,
    refining: Snapper,
    fleeting: Snapper,
}

impl Snappers {
    pub fn write(
        &mut self,
        job: &BodyJob,
        layout: &Layout,
        superblocks: &[SuperblockState],
        source: &Picture,
        target: &mut Picture,
    ) {
        let coarseness = |index: usize| job.text_coarseness(&superblocks[index]);
        // That of each snapper, and exact.
        let mut done: ArrayVec<u8, 4> = ArrayVec::new();
        for index in (0..superblocks.len()).filter(|&index| layout.changes[index].alters) {
            let wanted = coarseness(index);
            if done.contains(&wanted) {
                continue;
            }
            done.push(wanted);
            let snapper = match wanted {
                _ if wanted == job.parameters.text_coarseness() => &mut self.usual,
                _ if superblocks[index].is_refining() => &mut self.refining,
                _ => &mut self.fleeting,
            };
            let is_chosen = |index: usize| coarseness(index) == wanted;
            snapper.write(layout, &is_chosen, source, coarseness::step_of(wanted), target);
        }
    }
}
