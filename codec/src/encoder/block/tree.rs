//! The search for a superblock's partition.

use super::analysis::ResidualAnalysis;
use super::cost::{Cost, WORST};
use super::motion::Seeds;
use super::slice::{Slice, Step};
use super::snapshot::Snapshot;
use crate::block::palette;
use crate::block::syntax::BlockContext;
use crate::block::{BlockKind, Coverage, History, Node, Planes, SavedGrid, Split};
use crate::dsp;
use crate::entropy::Counter;
use crate::picture::{CELL, Rect, SUPERBLOCK, cells_of};

/// How much more than a quad split a binary one must promise.
const BINARY_SURCHARGE_BITS: u32 = 4;
/// A quadtree with more steps than this is finer than a binary tree can get.
const FINE_TREE_STEPS: usize = 16;

/// A 1:3 split is tried if halves exceed the best cost by less than that divided by this.
const CLOSE_DIVISOR: Cost = 64;
/// Splitting a block that has a residual is expected to gain its mismatch divided by this.
const MISMATCH_PER_GAIN: u32 = 24;

/// What is known of a node from the splits tried so far.
struct Progress {
    best: Split,
    /// For each split, or [`WORST`] if it was not tried or not finished.
    costs: [Cost; 8],
    /// Whether the node as one block has no residual.
    is_empty: bool,
    /// The analysis of the node as one inter block.
    analysis: Option<ResidualAnalysis>,
    /// The number of steps in the best tree.
    steps: usize,
}

impl Progress {
    fn cost(&self, split: Split) -> Cost {
        self.costs[split as usize]
    }
}

/// What blocks change when they are recorded, saved so that a trial can be undone.
pub struct SavedState {
    grid: SavedGrid,
    /// Only superblocks with drawings have copies and palettes.
    histories: Option<(History, palette::History)>,
}

impl Slice<'_> {
    #[inline]
    pub fn save(&self) -> SavedState {
        let histories = (self.superblock.is_drawn || self.superblock.tries_palettes)
            .then(|| (self.canvas.history, self.canvas.palettes.clone()));
        SavedState { grid: self.canvas.scratch.grid.save(), histories }
    }

    #[inline]
    pub fn restore(&mut self, saved: &SavedState) {
        self.canvas.scratch.grid.restore(&saved.grid);
        if let Some((copies, palettes)) = &saved.histories {
            self.canvas.history = *copies;
            self.canvas.palettes.clone_from(palettes);
        }
    }

    /// Starts the search of the superblock at `area`.
    pub fn prepare_search(&mut self, area: Rect) {
        self.work.memo.clear();
        if self.superblock.is_drawn && self.searches_copies() {
            self.work.copies.extend(
                self.canvas.layer,
                &self.job.source.planes[0],
                self.canvas.rows[0].top,
                area,
            );
        }
    }

    /// Estimates reconstruct nothing, so the source stands in for an intra block's neighbours.
    pub fn show_source(&mut self, inside: Rect) {
        if std::mem::replace(&mut self.superblock.shows_source, true) {
            return;
        }
        let area = self
            .canvas
            .layer
            .geometry
            .superblock_area(inside.x / SUPERBLOCK, inside.y / SUPERBLOCK);
        let cells = self.superblock.cells;
        let partial =
            cells_of(if cells == u64::MAX { 0 } else { cells }).map(|cell| area.cell(cell));
        for area in partial.chain((cells == u64::MAX).then_some(area)) {
            let source = self.source(0, area);
            dsp::copy(self.canvas.rows[0].view_mut(area.x, area.y), source, area.size());
        }
    }

    /// Appends the best steps for `node`, leaves the canvas as they would, and returns their cost.
    /// At or above `limit` the steps may be unfinished.
    pub fn search_node(&mut self, node: Node, limit: Cost, seeds: &Seeds) -> Cost {
        let coverage = node.coverage(self.superblock.cells);
        if coverage == Coverage::Empty {
            return 0;
        }
        let block_context = BlockContext::new(&self.canvas, node.area);
        let allowed = node.splits(coverage, block_context.setup);
        let base = self.work.steps.len();
        let before = self.save();
        let planes = if node.planes == Planes::All { 0..3 } else { 0..1 };
        let inside = self.inside(node.area);
        let mut progress = Progress {
            best: Split::None,
            costs: [WORST; 8],
            is_empty: false,
            analysis: None,
            steps: 0,
        };
        let mut seeds = *seeds;
        let mut snapshot = None;
        let mut shows_best = false;
        for &split in order(&node) {
            if !allowed.contains(split) || !self.is_promising(&node, split, &progress) {
                continue;
            }
            if shows_best && self.superblock.full_rd {
                let snapshot = snapshot
                    .get_or_insert_with(|| self.work.snapshots.pop().unwrap_or_else(Snapshot::new));
                snapshot.save(&self.canvas, inside, planes.clone());
            }
            let start = self.work.steps.len();
            if split != Split::None {
                self.restore(&before);
            }
            let rate = Counter::measure(|counter| {
                block_context.code_split(counter, &mut self.syntax.contexts, &node, allowed, split)
            });
            let mut cost = self.superblock.lambda.cost(0, rate);
            let to_beat = progress.cost(progress.best);
            if split == Split::None {
                let (leaf, analysis) = self.search_block(&node, &block_context, &mut seeds);
                progress.analysis = analysis;
                cost += leaf.cost();
                progress.is_empty = leaf.is_empty();
                self.push_leaf(leaf);
            } else {
                self.work.steps.push(Step::Split(split));
                let bound = to_beat.min(limit);
                for child in node.children(split, coverage) {
                    cost = if cost < bound {
                        cost + self.search_node(child, bound - cost, &seeds)
                    } else {
                        WORST
                    };
                }
                cost = if cost < bound { cost } else { WORST };
            }
            progress.costs[split as usize] = cost;
            shows_best = cost < to_beat;
            if shows_best {
                self.work.steps.drain(base..start);
                progress.best = split;
                progress.steps = self.work.steps.len() - base;
            } else {
                self.work.steps.truncate(start);
            }
        }
        if !shows_best {
            self.restore(&before);
            self.replay(base);
        }
        if let Some(snapshot) = snapshot {
            if !shows_best {
                snapshot.restore(&mut self.canvas, inside, planes);
            }
            self.work.snapshots.push(snapshot);
        }
        progress.cost(progress.best)
    }

    /// The part of a node that lies in the picture.
    fn inside(&self, area: Rect) -> Rect {
        let geometry = self.canvas.layer.geometry;
        Rect {
            width: area.width.min(geometry.width - area.x),
            height: area.height.min(geometry.height - area.y),
            ..area
        }
    }

    /// Records the blocks of the steps from `base` on.
    fn replay(&mut self, base: usize) {
        for step in &self.work.steps[base..] {
            if let Step::Block(decision) = step {
                self.canvas.record(
                    &decision.block,
                    decision.palettes.as_deref().unwrap_or(&self.work.block_data.palettes),
                );
            }
        }
    }

    /// Whether a split may beat what was found.
    fn is_promising(&self, node: &Node, split: Split, progress: &Progress) -> bool {
        let whole = progress.cost(Split::None);
        let best = progress.cost(progress.best);
        if whole == WORST {
            // The block itself, or the splits of a node that cannot be one.
            return best == WORST || self.superblock.full_rd;
        }
        let lambda = self.superblock.lambda;
        let samples = node.area.size().area();
        let is_key = self.canvas.layer.references.is_empty();
        let calm_bits = if progress.is_empty {
            self.effort.partition.calm_bits * samples.isqrt() as u32 / 16
        } else {
            0
        };
        if whole < lambda.bits(calm_bits.max(self.effort.partition.min_cost_bits)) {
            return false;
        }
        if let Some(analysis) = progress.analysis {
            // Smaller transforms may suit a residual, which the analysis does not model.
            let residual =
                if progress.is_empty { 0 } else { analysis.mismatch / MISMATCH_PER_GAIN };
            let needed = self.effort.partition.min_gain_bits
                + if split == Split::Quad { 0 } else { BINARY_SURCHARGE_BITS };
            if analysis.gain(split) + residual < needed {
                return false;
            }
        }
        if progress.is_empty && !is_key && node.binary_depth > 0 {
            return false;
        }
        // Between pictures, blocks of 4 only pay where intra prediction is winning.
        let is_inter = matches!(
            self.work.steps.last(),
            Some(Step::Block(last)) if last.block.kind == BlockKind::Inter
        );
        let side = if split.is_vertical() { node.area.width } else { node.area.height };
        if is_inter && side == CELL && !self.superblock.is_drawn {
            return false;
        }
        let follows = |halves: Split| {
            !progress.is_empty && progress.cost(halves) <= best + best / CLOSE_DIVISOR
        };
        match split {
            Split::Quad if !quad_goes_first(node) && self.effort.partition.binary_depth > 0 => {
                progress.best != Split::None
            }
            Split::Horizontal | Split::Vertical if quad_goes_first(node) => {
                progress.steps <= FINE_TREE_STEPS
            }
            Split::TopQuarter | Split::BottomQuarter => follows(Split::Horizontal),
            Split::LeftQuarter | Split::RightQuarter => follows(Split::Vertical),
            _ => true,
        }
    }
}

/// In large nodes the quadtree shows how fine the content is. In small ones the binary splits do.
fn quad_goes_first(node: &Node) -> bool {
    node.in_quadtree && node.area.width >= SUPERBLOCK / 2
}

/// The order in which a node's splits are tried.
fn order(node: &Node) -> &'static [Split] {
    use Split::*;
    if quad_goes_first(node) {
        &[None, Quad, Horizontal, Vertical, TopQuarter, BottomQuarter, LeftQuarter, RightQuarter]
    } else {
        &[None, Horizontal, Vertical, Quad, TopQuarter, BottomQuarter, LeftQuarter, RightQuarter]
    }
}
