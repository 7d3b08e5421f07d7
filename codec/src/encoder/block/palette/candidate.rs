//! Offers a palette for a block, against the best of its other candidates.

use super::Care;
use super::block::novel_samples;
use crate::block::syntax::BlockContext;
use crate::block::{Block, BlockKind, transform};
use crate::encoder::block::cost::{Cost, WORST};
use crate::encoder::block::leaf::Leaf;
use crate::encoder::block::slice::Slice;
use crate::encoder::block::snapshot::Snapshot;

/// No palette costs fewer bits.
pub const MIN_PALETTE_BITS: u32 = 16;
/// A palette takes far longer than an estimate. So against one it is tried only up to this side,
/// and only if the estimate exceeds these bits, and so many more for each novel sample.
const MAX_ESTIMATED_SIDE: usize = 16;
const MIN_ESTIMATED_BITS: u32 = 40;
const BITS_PER_NOVEL_SAMPLE: u32 = 8;
/// An estimate overrates what a strong residual costs, so a palette's cost counts by this share.
const HANDICAP_PERCENT: Cost = 110;

impl Slice<'_> {
    /// Finds a palette for the planes of `block` from `plane` on, and paints it.
    pub fn evaluate_palette(
        &mut self,
        block: Block,
        plane: usize,
        leaf: &mut Leaf,
    ) -> Option<Cost> {
        let sampling = self.canvas.sampling();
        let lambda = self.superblock.lambda;
        let (index, shape) = block.palette(plane, sampling)?;
        let source =
            [0, 1, 2].map(|plane| self.source(plane, block.area.shrunk(sampling.shift(plane))));
        let contexts = &mut self.syntax.contexts.palette;
        let history = &self.canvas.palettes;
        let search = &mut self.work.palette_search;
        let choice = search.search(
            source,
            &shape,
            block.qp,
            lambda.squared,
            contexts,
            history,
            match (self.effort.screen.thorough_palettes, self.superblock.full_rd) {
                (true, _) => Care::Thorough,
                (_, true) => Care::Usual,
                _ => Care::Hasty,
            },
        )?;
        for plane in shape.planes.clone() {
            let area = block.area.shrunk(sampling.shift(plane));
            choice.palette.paint(
                &shape,
                plane,
                block.qp,
                self.canvas.rows[plane].view_mut(area.x, area.y),
            );
        }
        leaf.palettes.get_or_insert_default()[index] = choice.palette;
        Some(lambda.cost(choice.distortion, choice.rate))
    }

    /// A palette for the area of `other`, unless that costs too little to be beaten.
    fn palette_against(
        &mut self,
        block_context: &BlockContext,
        other: &Leaf,
        least_bits: u32,
    ) -> Option<Leaf> {
        let lambda = self.superblock.lambda;
        let Block { area, planes, qp, .. } = other.block;
        if !self.superblock.tries_palettes
            || !block_context.allows_palette(area)
            || other.cost() < lambda.bits(least_bits)
        {
            return None;
        }
        let block = Block::new(area, planes, BlockKind::Palette, qp);
        let mut leaf = Leaf::new(block, lambda.cost(0, self.luma_rate(block_context, &block)));
        leaf.luma = self.evaluate_palette(block, 0, &mut leaf)?;
        Some(leaf)
    }

    /// By full RD, against the best luma. Returns whether a palette became the best.
    pub fn try_luma_palette(&mut self, block_context: &BlockContext, best: &mut Leaf) -> bool {
        let area = best.block.area;
        let Some(leaf) = self.palette_against(block_context, best, MIN_PALETTE_BITS) else {
            return false;
        };
        let is_joint = leaf.block.has_joint_palette(block_context.sampling);
        if is_joint && best.cost() < WORST {
            // A palette of three planes has to beat all three of the other block's.
            let mut samples = self.work.snapshots.pop().unwrap_or_else(Snapshot::new);
            samples.save(&self.canvas, area, 0..3);
            let mut whole = best.clone();
            self.search_chroma(block_context, None, &mut whole);
            samples.restore(&mut self.canvas, area, 0..3);
            self.work.snapshots.push(samples);
            if whole.cost() <= leaf.cost() {
                return false;
            }
        } else if best.cost() <= leaf.cost() {
            return false;
        }
        self.work.best.save(&self.canvas, area, if is_joint { 0..3 } else { 0..1 });
        *best = leaf;
        true
    }

    /// Without full RD, against the best block of any kind.
    pub fn try_palette_against_estimate(&mut self, block_context: &BlockContext, best: &mut Leaf) {
        let size = best.block.area.size();
        if size.width > MAX_ESTIMATED_SIDE || best.is_empty() || !self.superblock.tries_palettes {
            return;
        }
        // Half a step, which is in 16ths.
        let tolerance = (transform::step(best.block.qp) / 32).min(u8::MAX.into()) as u8;
        let novel = novel_samples(self.source(0, best.block.area), size, tolerance);
        let least_bits = MIN_ESTIMATED_BITS + BITS_PER_NOVEL_SAMPLE * novel;
        let Some(mut leaf) = self.palette_against(block_context, best, least_bits) else { return };
        if leaf.block.has_joint_palette(block_context.sampling) {
            // An estimate is of luma alone, which is about half of three planes.
            leaf.luma /= 2;
        }
        leaf.luma = leaf.luma / 100 * HANDICAP_PERCENT;
        self.consider(leaf, best);
    }
}
