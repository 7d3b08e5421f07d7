//! Codes one slice: searches each superblock, then reconstructs and writes what was decided.

use std::ops::Range;

use super::best_prediction::BestPrediction;
use super::copies::CopyIndex;
use super::cost::{Lambda, WORST};
use super::effort::{Content, Effort};
use super::memo::Memo;
use super::motion::Seeds;
use super::quality::{Errors, Plan};
use super::quantizer::Quantizer;
use super::snapshot::Snapshot;
use super::{BlockJob, Brief, Expense, content};
use crate::block::palette::Palette;
use crate::block::syntax::{BlockContext, Syntax};
use crate::block::{
    Block, BlockData, BlockKind, BlockRecord, Canvas, Coverage, Node, Split, TransformChoice,
};
use crate::encoder::block::palette::PaletteSearch;
use crate::entropy::{Coder, Writer};
use crate::picture::{Rect, Sampling, View};

/// A block that the search settled on.
#[derive(Clone)]
pub struct Decision {
    pub block: Block,
    /// The planes that are worth quantising.
    pub residual: [bool; 3],
    pub palettes: Option<Box<[Palette; 2]>>,
}

/// The decisions for a tree, in coding order.
pub enum Step {
    Split(Split),
    Block(Decision),
}

/// The search's memory, kept from picture to picture.
pub struct Workspace {
    pub block_data: Box<BlockData>,
    pub quantizer: Quantizer,
    pub palette_search: PaletteSearch,
    pub copies: CopyIndex,
    pub memo: Memo,
    pub steps: Vec<Step>,
    /// Spare ones, for the nodes being searched to take and give back.
    pub snapshots: Vec<Snapshot>,
    /// The samples of the best candidate for the current block.
    pub best: Snapshot,
    /// Room for predictions that are only measured.
    pub trial: Snapshot,
    pub best_prediction: BestPrediction,
    pub records: Vec<BlockRecord>,
    pub errors: Vec<Errors>,
    pub expenses: Vec<Expense>,
}

impl Workspace {
    // Not inlined: the value passes through the stack, which may be small.
    #[inline(never)]
    pub fn new() -> Box<Self> {
        Box::new(Self {
            block_data: BlockData::new(),
            quantizer: Quantizer::new(),
            palette_search: PaletteSearch::default(),
            copies: CopyIndex::default(),
            memo: Memo::default(),
            steps: Vec::new(),
            snapshots: Vec::new(),
            best: Snapshot::new(),
            trial: Snapshot::new(),
            best_prediction: BestPrediction::new(),
            records: Vec::new(),
            errors: Vec::new(),
            expenses: Vec::new(),
        })
    }
}

/// A slice being coded. Each file of the search adds its methods.
pub struct Slice<'a> {
    pub canvas: Canvas<'a>,
    pub syntax: Box<Syntax>,
    pub work: &'a mut Workspace,
    pub job: &'a BlockJob<'a>,
    /// For each kind of content, and for the superblock being coded.
    pub efforts: &'a [Effort; Content::ALL.len()],
    pub effort: &'a Effort,
    pub plan: &'a Plan,
    pub superblock: Superblock,
}

/// What holds throughout the superblock being coded.
#[derive(Clone, Copy)]
pub struct Superblock {
    pub cells: u64,
    pub brief: Brief,
    pub qp: u8,
    pub lambda: Lambda,
    /// Whether it looks drawn, so that copies and transform skip are worth trying.
    pub is_drawn: bool,
    /// Whether what the first plane says of it is of no use.
    pub is_coloured: bool,
    /// Whether it has any sharp edge, so that some of its blocks may suit a palette.
    pub tries_palettes: bool,
    /// Whether candidates are really coded. Estimates know nothing of the tools for drawings.
    pub full_rd: bool,
    /// Whether the source stands in for the samples that an estimate does not reconstruct.
    pub shows_source: bool,
}

impl<'a> Slice<'a> {
    pub fn source(&self, plane: usize, area: Rect) -> View<'a> {
        self.job.source.planes[plane].view(area.x, area.y)
    }

    pub fn encode(&mut self, writer: &mut Writer, rows: Range<usize>) {
        let layer = self.canvas.layer;
        self.work.copies.clear();
        for (column, row) in layer.superblocks(rows) {
            let area = layer.geometry.superblock_area(column, row);
            let root = Node::superblock(column, row);
            let superblock = row * layer.geometry.superblocks().width + column;
            let qp = self.plan.qp_at(superblock);
            self.work.errors.extend(self.plan.observes.then(|| Errors::new(superblock)));
            let cells = layer.superblock_cells(column, row);

            let brief = self.job.briefs[superblock];
            self.effort = &self.efforts[Content::of(&brief) as usize];
            let edges = content::edge_spacing(self.source(0, area), area.size(), cells);
            // What a warp predicts has no use for the slow tools of drawings.
            let is_drawn = edges <= self.effort.screen.samples_per_edge
                && (brief.warps == 0 || self.effort.full_rd);
            let is_coloured = content::is_coloured(self.job.source, area);
            let is_drawn = is_drawn || is_coloured;
            let full_rd = self.effort.full_rd || is_drawn;
            self.superblock = Superblock {
                cells,
                brief,
                qp,
                lambda: self.plan.lambda(qp),
                is_drawn,
                is_coloured,
                tries_palettes: self.job.palette
                    && (is_drawn
                        || edges <= content::SPARSEST_EDGES && (self.job.is_desktop || full_rd)),
                full_rd,
                shows_source: false,
            };
            self.canvas.scratch.grid.start(layer, column, row);
            let before = self.save();
            self.prepare_search(area);
            self.search_node(root, WORST, &Seeds::default());
            self.restore(&before);

            let mut steps = std::mem::take(&mut self.work.steps);
            let start = writer.position();
            self.write_node(writer, root, &mut steps.drain(..));
            let bits = writer.position().wrapping_sub(start);
            self.work.expenses.push(Expense {
                superblock,
                bits,
                qp,
                lambda: self.superblock.lambda,
            });
            self.work.steps = steps;
            self.canvas.scratch.grid.finish();
        }
    }

    /// Reconstructs and writes a node as the search's `steps` decided.
    fn write_node(
        &mut self,
        writer: &mut Writer,
        node: Node,
        steps: &mut impl Iterator<Item = Step>,
    ) {
        let coverage = node.coverage(self.superblock.cells);
        if coverage == Coverage::Empty {
            return;
        }
        let step = steps.next().expect("the search decides every node");
        let split = if let Step::Split(split) = step { split } else { Split::None };
        let block_context = BlockContext::new(&self.canvas, node.area);
        block_context.code_split(
            writer,
            &mut self.syntax.contexts,
            &node,
            node.splits(coverage, block_context.setup),
            split,
        );
        match step {
            Step::Split(_) => node
                .children(split, coverage)
                .for_each(|child| self.write_node(writer, child, steps)),
            Step::Block(decision) => self.write_block(writer, &block_context, decision),
        }
    }

    fn write_block(
        &mut self,
        writer: &mut Writer,
        block_context: &BlockContext,
        decision: Decision,
    ) {
        let Decision { mut block, residual, palettes } = decision;
        if let Some(palettes) = palettes {
            self.work.block_data.palettes = *palettes;
        }
        self.work.block_data.coded = [0; 3];
        for plane in block.plane_range() {
            if !self.superblock.full_rd {
                self.choose_late(block_context, plane, &mut block);
            }
            self.reconstruct(&block, plane, residual[plane]);
            // What the stream does not say of an empty residual must have its default.
            if self.work.block_data.coded[0] == 0 {
                block.transform = TransformChoice::Usual;
                block.planar_refinement = 0;
            }
        }
        if block.has_vector() && self.work.block_data.coded[0] == 0 {
            block.has_residual = self.work.block_data.coded != [0; 3];
            block.transform_depth = 0;
        }
        debug_assert!(
            !block.has_vector()
                || self
                    .canvas
                    .candidates(block.kind, block.area)
                    .resolve(self.canvas.layer, &block)
                    == Some(block.motion)
        );
        self.syntax.code_block(
            writer,
            block_context,
            &self.canvas.palettes,
            &mut block,
            &mut self.work.block_data,
        );
        self.canvas.record(&block, &self.work.block_data.palettes);
        self.work.records.push(BlockRecord::new(
            &block,
            self.canvas.parameters,
            block_context.sampling,
            self.work.block_data.coded,
        ));
    }

    fn reconstruct(&mut self, block: &Block, plane: usize, quantizes: bool) {
        if block.kind == BlockKind::Raw {
            self.load_raw(block.area, plane);
        }
        let observes = plane == 0 && self.plan.observes;
        let mut predicted_error = 0;
        if quantizes {
            self.canvas.predict_whole(block, plane, &self.work.block_data);
            if observes && block.has_vector() {
                predicted_error = self.error(block, 0);
            }
            if !self.is_calm_chroma(block, plane) {
                self.add_residual(block, plane);
            }
        } else {
            self.canvas.reconstruct(block, plane, &mut self.work.block_data);
        }
        if observes {
            let error = self.error(block, 0);
            let errors = self.work.errors.last_mut().expect("a superblock is open");
            errors.add(block.kind, predicted_error.max(error), error);
        }
    }

    /// Whether a chroma prediction that no search has looked at is too good to transform.
    fn is_calm_chroma(&self, block: &Block, plane: usize) -> bool {
        let sampling = self.canvas.sampling();
        let is_unseen = plane > 0
            && !self.superblock.full_rd
            && block.has_vector()
            && sampling != Sampling::Rgb;
        // Chroma's errors are smooth, so even a small one gathers in a few levels.
        is_unseen
            && self.is_negligible(
                self.error(block, plane),
                block.area.shrunk(sampling.shift(plane)).size().area() / 4,
            )
    }

    fn load_raw(&mut self, area: Rect, plane: usize) {
        let area = area.shrunk(self.canvas.sampling().shift(plane));
        let source = self.source(plane, area);
        for (y, values) in
            self.work.block_data.levels[plane].chunks_mut(area.width).take(area.height).enumerate()
        {
            values
                .iter_mut()
                .zip(source.row(y, area.width))
                .for_each(|(value, &sample)| *value = sample.into());
        }
    }
}
