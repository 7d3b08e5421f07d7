//! The search for the chroma mode or the chroma palette of an intra block.

use super::cost::{Shortlist, WORST};
use super::intra::CLOSE_PERCENT;
use super::leaf::Leaf;
use super::palette::MIN_PALETTE_BITS;
use super::slice::Slice;
use crate::api::tools::Tools;
use crate::block::syntax::BlockContext;
use crate::block::{Block, ChromaMode, Planes, TransformLayout, available_to_transform};
use crate::dsp;
use crate::entropy::Counter;
use crate::picture::{Rect, Sampling};

impl Slice<'_> {
    /// Adds chroma to `best`, whose luma is settled.
    pub fn search_chroma(
        &mut self,
        block_context: &BlockContext,
        known: Option<Block>,
        best: &mut Leaf,
    ) {
        let luma = best.clone();
        let lambda = self.superblock.lambda;
        if luma.block.planes == Planes::Chroma {
            best.prediction = lambda.cost(
                0,
                Counter::measure(|counter| {
                    block_context.code_kind(counter, &mut self.syntax.contexts, &mut { luma.block })
                }),
            );
        } else if block_context.sampling == Sampling::Rgb {
            // Green's residual predicts the others, so it must be that of the winner.
            self.add_residual(&Block { chroma_mode: ChromaMode::Luma, ..luma.block }, 0);
        } else {
            self.work.best.restore(&mut self.canvas, luma.block.area, 0..1);
        }
        let base = best.prediction;
        let rate = |slice: &mut Self, mut block: Block| {
            Counter::measure(|counter| {
                block_context.code_chroma_mode(counter, &mut slice.syntax.contexts, &mut block)
            })
        };
        let with = |chroma_mode| Block { chroma_mode, ..luma.block };

        let mut modes = Shortlist::<ChromaMode, 4>::new(ChromaMode::Luma);
        match known.map(|known| known.chroma_mode) {
            Some(mode) if mode != ChromaMode::Palette => modes.offer(0, mode),
            _ => {
                let effort = &self.effort.intra;
                let has_from_luma = block_context.setup.tools.contains(Tools::CHROMA_FROM_LUMA);
                let from_luma = if has_from_luma { effort.chroma_from_luma_modes } else { 0 };
                let listed = (0..effort.listed_chroma_modes).map(ChromaMode::Listed);
                let all = listed.chain((0..from_luma).map(ChromaMode::FromLuma));
                for mode in std::iter::once(ChromaMode::Luma).chain(all) {
                    if mode.resolve(luma.block.mode).is_none_or(|resolved| {
                        mode == ChromaMode::Luma || self.allows_mode(resolved)
                    }) {
                        let error =
                            self.rough_chroma(&with(mode), 1) + self.rough_chroma(&with(mode), 2);
                        // The rough error does not see what green's residual predicts.
                        let error = if block_context.sampling == Sampling::Rgb
                            && mode == ChromaMode::Luma
                        {
                            error / 2
                        } else {
                            error
                        };
                        modes.offer(lambda.rough(error, rate(self, with(mode))), mode);
                    }
                }
            }
        }
        best.chroma = WORST;
        let keep = |slice: &mut Self, leaf: Leaf, best: &mut Leaf| {
            if leaf.cost() < best.cost() {
                slice.work.best.save(&slice.canvas, leaf.block.area, 1..3);
                *best = leaf;
            }
        };
        for mode in modes.cheapest(self.effort.intra.chroma_trials, CLOSE_PERCENT) {
            let mut leaf = Leaf {
                block: with(mode),
                prediction: base + lambda.cost(0, rate(self, with(mode))),
                ..luma.clone()
            };
            self.evaluate_chroma(block_context, &mut leaf);
            keep(self, leaf, best);
        }
        if self.superblock.tries_palettes
            && block_context.allows_palette(luma.block.area)
            && best.chroma > lambda.bits(MIN_PALETTE_BITS)
        {
            let block = with(ChromaMode::Palette);
            let mut leaf =
                Leaf { block, prediction: base + lambda.cost(0, rate(self, block)), ..luma };
            if let Some(cost) = self.evaluate_palette(block, 1, &mut leaf) {
                keep(self, Leaf { chroma: cost, ..leaf }, best);
            }
        }
    }

    /// The rough error of the prediction of a chroma plane's first transform.
    pub fn rough_chroma(&mut self, block: &Block, plane: usize) -> u32 {
        let layout = TransformLayout::new(block, plane, self.canvas.sampling());
        let area = Rect::new(
            layout.area.x,
            layout.area.y,
            layout.block_size.width,
            layout.block_size.height,
        );
        let available =
            available_to_transform(self.canvas.available(block.area, plane), layout.area, area);
        self.canvas.predict_intra(block, plane, area, available);
        dsp::satd(
            self.source(plane, area),
            self.canvas.rows[plane].view(area.x, area.y),
            area.size(),
        )
    }
}
