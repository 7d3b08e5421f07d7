//! The search for one block, and the pricing of its candidates.

use super::analysis::ResidualAnalysis;
use super::cost::{Cost, WORST};
use super::motion::Seeds;
use super::quantizer::Task;
use super::slice::{Decision, Slice, Step};
use crate::api::tools::Tools;
use crate::block::palette::Palette;
use crate::block::syntax::BlockContext;
use crate::block::{
    Block, BlockKind, Node, Planes, TransformBlock, TransformChoice, TransformLayout,
};
use crate::dsp;
use crate::entropy::{BIT, Counter};
use crate::picture::Sampling;

/// No residual, and no intra block, costs fewer bits.
pub const LEAST_RESIDUAL_BITS: u32 = 12;
const LEAST_INTRA_BITS: u32 = 20;
/// Intra prediction is not tried against an outlook below this.
pub const LEAST_STRANGENESS: u32 = 4;

/// A priced candidate.
#[derive(Clone)]
pub struct Leaf {
    pub block: Block,
    /// The syntax before the residual.
    pub prediction: Cost,
    pub luma: Cost,
    pub chroma: Cost,
    pub coded: [bool; 3],
    pub palettes: Option<Box<[Palette; 2]>>,
}

impl Leaf {
    pub fn new(block: Block, prediction: Cost) -> Self {
        Self { block, prediction, luma: 0, chroma: 0, coded: [false; 3], palettes: None }
    }

    pub fn cost(&self) -> Cost {
        self.prediction + self.luma + self.chroma
    }

    pub fn is_empty(&self) -> bool {
        self.coded == [false; 3] && self.palettes.is_none()
    }
}

impl Slice<'_> {
    /// The best block for a node. An exact search leaves its samples on the canvas.
    pub fn search_block(
        &mut self,
        node: &Node,
        block_context: &BlockContext,
        seeds: &mut Seeds,
    ) -> (Leaf, Option<ResidualAnalysis>) {
        let mut blank = Block::new(node.area, node.planes, BlockKind::Intra, self.superblock.qp);
        if node.planes == Planes::Chroma {
            blank.mode = self.canvas.scratch.grid.last_mode(node.area);
        }
        let raw = Leaf::new(Block { kind: BlockKind::Raw, ..blank }, 0);

        let mut best = Leaf::new(blank, WORST);
        let known = self
            .work
            .memo
            .get(node)
            .filter(|known| node.planes != Planes::Chroma && known.kind != BlockKind::Raw);
        let allows = |kind| known.is_none_or(|known| known.kind == kind);
        let may_move =
            block_context.references > 0 && node.planes == Planes::All && allows(BlockKind::Inter);
        let findings =
            may_move.then(|| self.search_inter(block_context, &blank, known, seeds, &mut best));
        let rough = findings.map_or(WORST, |findings| findings.rough);
        let is_settled = findings.is_some_and(|findings| {
            best.is_empty()
                || findings.must_split
                || findings.analysis.strangeness < LEAST_STRANGENESS
        });
        if node.planes != Planes::Chroma
            && self.superblock.is_drawn
            && self.searches_copies()
            && allows(BlockKind::Copy)
        {
            self.search_copy(block_context, &blank, seeds, &mut best);
        }
        let has_intra_size =
            node.area.width.is_power_of_two() && node.area.height.is_power_of_two();
        let is_cheap = best.cost() < self.superblock.lambda.bits(LEAST_INTRA_BITS);
        if best.cost() == WORST
            || !is_cheap
                && (!is_settled || self.superblock.is_drawn)
                && has_intra_size
                && known.is_none_or(|known| !known.has_vector())
        {
            if self.superblock.full_rd {
                self.search_intra(block_context, &blank, known, rough, &mut best);
            } else {
                self.estimate_intra(block_context, &blank, rough, seeds, &mut best);
            }
        }
        if self.superblock.full_rd {
            if best.block.has_vector() && best.coded[0] && known.is_none() {
                self.refine_transform(block_context, &mut best, 0..3);
            }
            self.work.best.restore(&mut self.canvas, node.area, blank.plane_range());
            self.try_raw(block_context, raw, &mut best);
        }
        if known.is_none() && self.effort.partition.binary_depth > 1 {
            self.work.memo.insert(node, best.block);
        }
        let analysis = findings
            .filter(|_| best.block.kind == BlockKind::Inter)
            .map(|findings| findings.analysis);
        (best, analysis)
    }

    fn try_raw(&mut self, block_context: &BlockContext, mut raw: Leaf, best: &mut Leaf) {
        let (area, sampling) = (raw.block.area, self.canvas.sampling());
        let samples: usize = raw
            .block
            .plane_range()
            .map(|plane| area.shrunk(sampling.shift(plane)).size().area())
            .sum();
        raw.luma = self.superblock.lambda.cost(0, 8 * BIT * samples as u32);
        if raw.luma >= best.cost() || !block_context.setup.tools.contains(Tools::RAW_BLOCKS) {
            return;
        }
        raw.prediction = self.prediction_cost(block_context, &raw.block);
        if raw.cost() < best.cost() {
            for plane in raw.block.plane_range() {
                let area = area.shrunk(sampling.shift(plane));
                let source = self.source(plane, area);
                dsp::copy(self.canvas.rows[plane].view_mut(area.x, area.y), source, area.size());
            }
            *best = raw;
        }
    }

    pub fn push_leaf(&mut self, leaf: Leaf) {
        let Leaf { block, coded, palettes, .. } = leaf;
        self.canvas.record(&block, palettes.as_deref().unwrap_or(&self.work.payload.palettes));
        // An estimate has not looked at chroma, nor at the real neighbours of an intra block.
        let residual = if self.superblock.full_rd {
            coded
        } else {
            [coded[0] || !block.has_vector(), true, true]
        };
        let block = Block { has_residual: block.has_residual || !self.superblock.full_rd, ..block };
        self.work.steps.push(Step::Block(Decision { block, residual, palettes }));
    }

    /// Keeps a candidate whose samples are on the canvas, if it is the best so far.
    #[inline]
    pub fn consider(&mut self, leaf: Leaf, best: &mut Leaf) {
        if leaf.cost() < best.cost() {
            if self.superblock.full_rd {
                self.work.best.save(&self.canvas, leaf.block.area, leaf.block.plane_range());
            }
            *best = leaf;
        }
    }

    #[inline]
    pub fn prediction_rate(&mut self, block_context: &BlockContext, block: &Block) -> u32 {
        Counter::measure(|counter| {
            block_context.code_prediction(counter, &mut self.syntax.contexts, &mut { *block })
        })
    }

    #[inline]
    pub fn prediction_cost(&mut self, block_context: &BlockContext, block: &Block) -> Cost {
        let rate = self.prediction_rate(block_context, block);
        self.superblock.lambda.cost(0, rate)
    }

    /// The squared error of what the canvas shows.
    #[inline]
    pub fn error(&self, block: &Block, plane: usize) -> u32 {
        let area = block.area.shrunk(self.canvas.sampling().shift(plane));
        dsp::sse(
            self.source(plane, area),
            self.canvas.rows[plane].view(area.x, area.y),
            area.size(),
        )
    }

    /// Quantises and reconstructs one plane, and returns the rate of its levels.
    pub fn add_residual(&mut self, block: &Block, plane: usize) -> u32 {
        let (source, lambda) = (&self.job.source.planes[plane], self.superblock.lambda);
        let (optimizes, counts) =
            (self.effort.tools.contains(Tools::RDOQ), self.superblock.full_rd);
        let (quantizer, syntax, mut rate) = (&mut self.work.quantizer, &mut self.syntax, 0);
        self.work.payload.coded[plane] = 0;
        if block.transforms(plane, self.canvas.sampling()) {
            self.canvas.add_residual(
                block,
                plane,
                &mut self.work.payload,
                |transform_block, index, area, prediction, payload| {
                    let source = source.view(area.x, area.y);
                    rate += quantizer.quantize(
                        &Task {
                            transform_block,
                            index,
                            source,
                            prediction,
                            lambda,
                            optimizes,
                            counts,
                        },
                        syntax,
                        payload,
                    );
                },
            );
        }
        rate
    }

    /// Codes luma's residual, after any prediction with a vector, into `leaf`.
    pub fn price_luma(&mut self, block_context: &BlockContext, leaf: &mut Leaf) {
        let levels = self.add_residual(&leaf.block, 0);
        // A chroma residual is assumed, so that no flag is implied.
        let mut coded = [self.work.payload.coded[0], 1, 1];
        leaf.coded[0] = coded[0] != 0;
        if !leaf.coded[0] {
            (leaf.block.transform, leaf.block.planar_refinement) = (TransformChoice::Usual, 0);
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
    pub fn price_chroma(&mut self, block_context: &BlockContext, leaf: &mut Leaf) {
        let levels = self.add_residual(&leaf.block, 1) + self.add_residual(&leaf.block, 2);
        let mut coded = self.work.payload.coded;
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

    /// Prices luma from its prediction and its squared error, without coding it. An inter block's
    /// prediction is the leader's, and an intra block's in the trial snapshot.
    pub fn estimate_luma(&mut self, leaf: &mut Leaf, squared_error: u32) {
        let (block, lambda, sampling) =
            (&leaf.block, self.superblock.lambda, self.canvas.sampling());
        let source = self.source(0, block.area);
        let prediction = if block.has_vector() {
            self.work.leader.view(block.area)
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
        (leaf.luma, leaf.coded[0]) = (error - gain.min(error - error / 256), gain > 0);
    }

    /// Whether an error over this many samples is too small to be worth a transform.
    pub fn is_negligible(&self, squared_error: u32, samples: usize) -> bool {
        let lambda = self.superblock.lambda;
        lambda.cost(squared_error, 0)
            < lambda.bits(
                LEAST_RESIDUAL_BITS + samples as u32 * self.effort.residual.negligible_bits / 64,
            )
    }

    /// Tries other transforms for the luma of `best`, whose `planes` the best snapshot holds.
    pub fn refine_transform(
        &mut self,
        block_context: &BlockContext,
        best: &mut Leaf,
        planes: std::ops::Range<usize>,
    ) {
        let usual = best.block;
        let has_special =
            TransformLayout::new(&usual, 0, block_context.sampling).allows_special_kernels();
        // Unless chroma is subsampled, its residual follows luma's, and has to be coded again.
        let links_chroma =
            usual.has_vector() && planes.len() == 3 && block_context.sampling != Sampling::Yuv420;
        let mut attempt = |slice: &mut Self, block: Block| {
            let mut leaf = Leaf { block, ..best.clone() };
            let planes = if links_chroma && block.planes == Planes::All { 0..3 } else { 0..1 };
            planes
                .clone()
                .for_each(|plane| slice.canvas.predict_whole(&block, plane, &slice.work.payload));
            slice.price_luma(block_context, &mut leaf);
            if planes.len() == 3 {
                slice.price_chroma(block_context, &mut leaf);
            }
            let (cost, to_beat) = (leaf.cost(), best.cost());
            if cost < to_beat && (leaf.coded[0] || !block.has_vector()) {
                slice.work.best.save(&slice.canvas, block.area, planes);
                *best = leaf;
            }
            cost < to_beat + to_beat / 32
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
        if usual.is_planar() && block_context.setup.tools.contains(Tools::PLANAR_QP) {
            // The smoother the block, the more its steps would show.
            let step = crate::block::transform::step(usual.qp) as u32;
            let activity = super::content::activity(self.source(0, usual.area), usual.area.size());
            let planar_refinement = (step / activity.saturating_mul(4).max(1))
                .min(Block::MAX_PLANAR_REFINEMENT.into()) as u8;
            if planar_refinement > 0 {
                attempt(self, Block { planar_refinement, ..usual });
            }
        }
    }
}
