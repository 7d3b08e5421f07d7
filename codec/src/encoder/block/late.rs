//! The choices that wait until an estimated block is really coded.
//!
//! Without full RD, the search has only the source for a block's neighbours, and has not looked at
//! chroma. What depends on the true neighbours is chosen here, just before each plane is coded.

use super::content;
use super::cost::Cost;
use super::leaf::Leaf;
use super::slice::Slice;
use crate::api::tools::Tools;
use crate::block::syntax::BlockContext;
use crate::block::{Block, BlockKind, ChromaMode, transform};
use crate::dsp;
use crate::entropy::{BIT, Counter};
use crate::picture::{CELL, Sampling};

/// Below this rough cost, no other chroma mode is tried.
const MIN_CHROMA_BITS: u32 = 12;
/// The same for brightness compensation, which must bring the cost down to this share.
const MIN_BRIGHTNESS_BITS: u32 = 40;
const BRIGHTNESS_PERCENT: Cost = 97;
/// Smaller planar blocks show no bands.
const MIN_REFINED_SIDE: usize = 32;
/// A photo's block is a QP finer for each time that the step holds this multiple of its activity.
const PHOTO_ACTIVITY_WEIGHT: u32 = 4;

impl Slice<'_> {
    pub fn choose_late(&mut self, block_context: &BlockContext, plane: usize, block: &mut Block) {
        let tools = self.effort.tools;
        match (plane, block.kind) {
            (0, BlockKind::Intra) => self.choose_luma_late(block_context, block),
            (0, BlockKind::Inter) if tools.contains(Tools::BRIGHTNESS) => {
                self.choose_brightness_late(block_context, block)
            }
            // In RGB, green's residual predicts the other planes better than its samples do.
            (1, BlockKind::Intra | BlockKind::Palette)
                if tools.contains(Tools::CHROMA_FROM_LUMA)
                    && block_context.sampling != Sampling::Rgb
                    && !block.has_joint_palette(block_context.sampling) =>
            {
                self.choose_chroma_late(block_context, block)
            }
            _ => {}
        }
    }

    /// The search may not have known the most probable mode, nor does it try the second table.
    fn choose_luma_late(&mut self, block_context: &BlockContext, block: &mut Block) {
        let mut best = None;
        let mut attempt = |slice: &mut Self, block: &mut Block, other: Block| {
            let to_beat = *best.get_or_insert_with(|| slice.late_cost(block_context, *block));
            let cost = slice.late_cost(block_context, other);
            if cost < to_beat {
                best = Some(cost);
                *block = other;
            }
        };
        let likely = block_context.mode_list().modes[0];
        if likely != block.mode && self.allows_mode(likely) {
            attempt(self, block, Block { mode: likely, ..*block });
        }
        if block_context.chooses_smoothing(block) {
            attempt(self, block, Block { second_table: true, ..*block });
        }
        block.planar_refinement = self.planar_refinement(block);
    }

    /// The estimated cost of an intra block's luma, from its true neighbours.
    fn late_cost(&mut self, block_context: &BlockContext, block: Block) -> Cost {
        let area = block.area;
        self.canvas.predict_intra(&block, 0, area, self.canvas.available(area, 0));
        self.work.trial.save(&self.canvas, area, 0..1);
        let rate = self.mode_rate(block_context, block);
        let mut leaf = Leaf::new(block, self.superblock.lambda.cost(0, rate));
        self.estimate_luma(&mut leaf, self.error(&block, 0));
        leaf.cost()
    }

    /// By how many QPs a planar block is coded more finely: the smoother it is, the more its steps
    /// would show.
    pub fn planar_refinement(&self, block: &Block) -> u8 {
        if !block.is_planar()
            || !self.effort.tools.contains(Tools::PLANAR_QP)
            || block.area.width.min(block.area.height) < MIN_REFINED_SIDE
        {
            return 0;
        }
        let activity = content::activity(self.source(0, block.area), block.area.size());
        let step = transform::step(block.qp) as u32;
        // Dither makes a desktop's gradients look busier than they are.
        let weight = if self.job.is_desktop { 1 } else { PHOTO_ACTIVITY_WEIGHT };
        (step / (activity * weight).max(1)).min(Block::MAX_PLANAR_REFINEMENT.into()) as u8
    }

    fn choose_brightness_late(&mut self, block_context: &BlockContext, block: &mut Block) {
        let area = block.area;
        if area.size().area() <= CELL * CELL {
            return;
        }
        let lambda = self.superblock.lambda;
        let cost_of = |slice: &mut Self, block: Block| {
            slice.canvas.predict_moved(&block, 0);
            let error = dsp::satd(
                slice.source(0, area),
                slice.canvas.rows[0].view(area.x, area.y),
                area.size(),
            );
            lambda.rough(error, slice.prediction_rate(block_context, &block))
        };
        let plain = cost_of(self, *block);
        block.brightness = plain > lambda.rough(0, MIN_BRIGHTNESS_BITS * BIT)
            && cost_of(self, Block { brightness: true, ..*block }) * 100
                < plain * BRIGHTNESS_PERCENT;
    }

    fn choose_chroma_late(&mut self, block_context: &BlockContext, block: &mut Block) {
        let lambda = self.superblock.lambda;
        let given = *block;
        let mut cost_of = |chroma_mode| {
            let mut block = Block { chroma_mode, ..given };
            let error = self.rough_chroma(&block, 1) + self.rough_chroma(&block, 2);
            let rate = Counter::measure(|counter| {
                block_context.code_chroma_mode(counter, &mut self.syntax.contexts, &mut block)
            });
            lambda.rough(error, rate)
        };
        let usual = cost_of(ChromaMode::Luma);
        let from_luma = ChromaMode::FromLuma(0);
        if usual > lambda.rough(0, MIN_CHROMA_BITS * BIT) && cost_of(from_luma) < usual {
            block.chroma_mode = from_luma;
        }
    }
}
