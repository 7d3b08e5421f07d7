//! The cost of a candidate's residual, coded or estimated, and the choice of its transform.

use std::ops::Range;

use super::cost::Cost;
use super::leaf::Leaf;
use super::quantizer::Task;
use super::slice::Slice;
use crate::api::tools::Tools;
use crate::block::syntax::BlockContext;
use crate::block::{Block, Planes, TransformBlock, TransformChoice, TransformLayout};
use crate::entropy::Counter;
use crate::picture::{CELL, Sampling};

/// No residual costs fewer bits.
pub const MIN_RESIDUAL_BITS: u32 = 12;
/// An estimate divides the cost of an error by at most this.
const MAX_ERROR_REDUCTION: Cost = 256;
/// Nothing weighs an estimated inter block against its bare prediction, so its levels pay for the
/// flags too: a bit costs more by its cost divided by this.
const ESTIMATED_SURCHARGE_DIVISOR: u32 = 2;
/// A transform comes close if it exceeds the best cost by less than that divided by this.
const CLOSE_DIVISOR: Cost = 32;

impl Slice<'_> {
    /// Quantises and reconstructs one plane, and returns the rate of its levels.
    pub fn add_residual(&mut self, block: &Block, plane: usize) -> u32 {
        let source = &self.job.source.planes[plane];
        let mut lambda = self.superblock.lambda;
        if plane == 0 && block.planar_refinement > 0 {
            // At the usual lambda, RDOQ would undo what the finer QP is for.
            let offset = block.planar_qp_offset(self.canvas.setup());
            lambda = self.plan.lambda(block.qp.saturating_add_signed(offset));
        }
        // Refinement is there for the small levels.
        let is_sparing =
            block.has_vector() && !self.superblock.full_rd && !self.superblock.brief.is_refined;
        if is_sparing {
            lambda.squared += lambda.squared / ESTIMATED_SURCHARGE_DIVISOR;
        }
        let optimizes = self.effort.tools.contains(Tools::RDOQ);
        let counts = self.superblock.full_rd;
        let quantizer = &mut self.work.quantizer;
        let syntax = &mut self.syntax;
        let mut rate = 0;
        self.work.block_data.coded[plane] = 0;
        if block.transforms(plane, self.canvas.sampling()) {
            self.canvas.add_residual(
                block,
                plane,
                &mut self.work.block_data,
                |transform_block, index, area, prediction, block_data| {
                    let source = source.view(area.x, area.y);
                    let task = Task {
                        transform_block,
                        index,
                        source,
                        prediction,
                        lambda,
                        optimizes,
                        counts,
                        is_sparing,
                    };
                    rate += quantizer.quantize(&task, syntax, block_data);
                },
            );
        }
        rate
    }

    /// Codes luma's residual, after any prediction with a vector, into `leaf`.
    pub fn evaluate_luma(&mut self, block_context: &BlockContext, leaf: &mut Leaf) {
        let levels = self.add_residual(&leaf.block, 0);
        // A chroma residual is assumed, so that no flag is implied.
        let mut coded = [self.work.block_data.coded[0], 1, 1];
        leaf.coded[0] = coded[0] != 0;
        if !leaf.coded[0] {
            leaf.block.transform = TransformChoice::Usual;
            leaf.block.planar_refinement = 0;
        }
        let flags = Counter::measure(|counter| {
            block_context.code_luma_flags(
                counter,
                &mut self.syntax.contexts,
                &mut leaf.block,
                &mut coded,
            )
        });
        leaf.luma = self.superblock.lambda.cost(self.error(&leaf.block, 0), levels + flags);
    }

    /// The same for both chroma planes.
    pub fn evaluate_chroma(&mut self, block_context: &BlockContext, leaf: &mut Leaf) {
        let levels = self.add_residual(&leaf.block, 1) + self.add_residual(&leaf.block, 2);
        let mut coded = self.work.block_data.coded;
        (leaf.coded[1], leaf.coded[2]) = (coded[1] != 0, coded[2] != 0);
        let flags = Counter::measure(|counter| {
            block_context.code_chroma_flags(
                counter,
                &mut self.syntax.contexts,
                &leaf.block,
                &mut coded,
            )
        });
        leaf.chroma = self
            .superblock
            .lambda
            .cost(self.error(&leaf.block, 1) + self.error(&leaf.block, 2), levels + flags);
    }

    /// Estimates luma's cost from its prediction and its squared error, without coding it. An inter
    /// block has the best prediction, and an intra block the one in the trial snapshot.
    pub fn estimate_luma(&mut self, leaf: &mut Leaf, squared_error: u32) {
        let block = &leaf.block;
        let lambda = self.superblock.lambda;
        let sampling = self.canvas.sampling();
        let source = self.source(0, block.area);
        let prediction = if block.has_vector() {
            self.work.best_prediction.view(block.area)
        } else {
            self.work.trial.view(0)
        };
        let error = lambda.cost(squared_error, 0);
        let transform_block = TransformBlock::new(
            block,
            0,
            TransformLayout::new(block, 0, sampling),
            sampling,
            self.canvas.setup(),
        );
        let is_hopeless = self.is_negligible(squared_error, block.area.size().area());
        let gain = if is_hopeless {
            0
        } else {
            self.work.quantizer.estimate_gain(&transform_block, source, prediction, lambda)
        };
        // The transform's rounding must not make a strong residual look free.
        leaf.luma = error - gain.min(error - error / MAX_ERROR_REDUCTION);
        leaf.coded[0] = gain > 0;
    }

    /// Whether an error over this many samples is too small to be worth a transform.
    pub fn is_negligible(&self, squared_error: u32, samples: usize) -> bool {
        let lambda = self.superblock.lambda;
        let allowance =
            samples as u32 * self.effort.residual.negligible_bits / (CELL * CELL) as u32;
        lambda.cost(squared_error, 0) < lambda.bits(MIN_RESIDUAL_BITS + allowance)
    }

    /// Tries other transforms for the luma of `best`, whose `planes` the best snapshot holds.
    pub fn refine_transform(
        &mut self,
        block_context: &BlockContext,
        best: &mut Leaf,
        planes: Range<usize>,
    ) {
        let usual = best.block;
        let has_special =
            TransformLayout::new(&usual, 0, block_context.sampling).allows_special_kernels();
        // Unless chroma is subsampled, its residual follows luma's, and has to be coded again.
        let links_chroma =
            usual.has_vector() && planes.len() == 3 && block_context.sampling != Sampling::Yuv420;
        // Keeps a block if it is the best, and returns whether it at least came close.
        let mut attempt = |slice: &mut Self, block: Block| {
            let mut leaf = Leaf { block, ..best.clone() };
            let planes = if links_chroma && block.planes == Planes::All { 0..3 } else { 0..1 };
            planes.clone().for_each(|plane| {
                slice.canvas.predict_whole(&block, plane, &slice.work.block_data)
            });
            slice.evaluate_luma(block_context, &mut leaf);
            if planes.len() == 3 {
                slice.evaluate_chroma(block_context, &mut leaf);
            }
            let cost = leaf.cost();
            let to_beat = best.cost();
            if cost < to_beat && (leaf.coded[0] || !block.has_vector()) {
                slice.work.best.save(&slice.canvas, block.area, planes);
                *best = leaf;
            }
            cost < to_beat + to_beat / CLOSE_DIVISOR
        };
        if has_special
            && self.superblock.is_drawn
            && block_context.setup.tools.contains(Tools::TRANSFORM_SKIP)
        {
            attempt(self, Block { transform: TransformChoice::Skip, ..usual });
        }
        if has_special && block_context.chooses_kernels() {
            let mut is_close = false;
            for index in 0..self.effort.residual.kernel_trials {
                // The last pair mirrors both kernels, and only wins if mirroring one comes close.
                if index + 1 < TransformChoice::ALTERNATIVES || is_close {
                    is_close = attempt(
                        self,
                        Block { transform: TransformChoice::Alternative(index), ..usual },
                    );
                }
            }
        }
        for transform_depth in 1..=TransformLayout::max_depth(&usual, block_context.setup) {
            if !attempt(self, Block { transform_depth, ..usual }) {
                break;
            }
        }
    }
}
