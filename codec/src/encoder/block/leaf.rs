//! The search for one block, which compares its inter, copy, intra and raw candidates.

use super::analysis::ResidualAnalysis;
use super::cost::{Cost, WORST};
use super::motion::Seeds;
use super::slice::{Decision, Slice, Step};
use crate::api::tools::Tools;
use crate::block::palette::Palette;
use crate::block::syntax::BlockContext;
use crate::block::{Block, BlockKind, Node, Planes};
use crate::dsp;
use crate::entropy::{BIT, Counter};

/// No intra block costs fewer bits.
const MIN_INTRA_BITS: u32 = 20;
/// Intra prediction is not tried against an inter block whose relative error is below this.
pub const MIN_RELATIVE_ERROR: u32 = 4;
/// From this one on it is tried even where a split seems sure to win, as after a change of scene.
const NEW_RELATIVE_ERROR: u32 = 16;

/// A candidate for a block, with its costs.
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
    /// The best block for a node. Full RD leaves its samples on the canvas.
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
        let may_move = block_context.references > 0
            && node.planes == Planes::All
            && allows(BlockKind::Inter)
            && !seeds.is_new;
        let findings =
            may_move.then(|| self.search_inter(block_context, &blank, known, seeds, &mut best));
        let rough = findings.map_or(WORST, |findings| findings.rough);
        let is_settled = findings.is_some_and(|findings| {
            best.is_empty()
                || findings.must_split && findings.analysis.relative_error < NEW_RELATIVE_ERROR
                || findings.analysis.relative_error < MIN_RELATIVE_ERROR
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
        let is_cheap = best.cost() < self.superblock.lambda.bits(MIN_INTRA_BITS);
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
        if !self.superblock.full_rd && !findings.is_some_and(|findings| findings.must_split) {
            self.try_palette_against_estimate(block_context, &mut best);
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
            .filter(|_| best.block.kind == BlockKind::Inter && !self.superblock.is_coloured)
            .map(|findings| findings.analysis);
        (best, analysis)
    }

    /// Offers `best` the source's samples as they are.
    fn try_raw(&mut self, block_context: &BlockContext, mut raw: Leaf, best: &mut Leaf) {
        let area = raw.block.area;
        let sampling = self.canvas.sampling();
        let samples: usize = raw
            .block
            .plane_range()
            .map(|plane| area.shrunk(sampling.shift(plane)).size().area())
            .sum();
        raw.luma = self.superblock.lambda.cost(0, u8::BITS * BIT * samples as u32);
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

    /// Records a block, and appends it to the steps.
    pub fn push_leaf(&mut self, leaf: Leaf) {
        let Leaf { block, coded, palettes, .. } = leaf;
        self.canvas.record(&block, palettes.as_deref().unwrap_or(&self.work.block_data.palettes));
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
}
