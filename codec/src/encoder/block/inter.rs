//! The search for blocks with a vector: which motion to try, and how to code it.

use arrayvec::ArrayVec;

use super::analysis::ResidualAnalysis;
use super::cost::{COST_SHIFT, Cost, Shortlist, WORST};
use super::leaf::{Leaf, MIN_RELATIVE_ERROR};
use super::motion::{Seeds, vector_rate};
use super::residual::MIN_RESIDUAL_BITS;
use super::slice::Slice;
use crate::api::tools::Tools;
use crate::block::syntax::BlockContext;
use crate::block::{
    Block, BlockKind, BlockLayer, Candidates, MAX_CANDIDATES, Motion, Planes, Split,
    TransformChoice, Vector, VectorCoding,
};
use crate::dsp;
use crate::picture::{CELL, Rect, cells_of};

/// Candidates up to this share of the best rough cost get a full one.
pub const CLOSE_PERCENT: u64 = 110;
/// With this gain in sight, a block is split without a look at its residual.
const SURE_SPLIT_BITS: u32 = 80;
/// How far, in quarter samples, a residual analysis can predict the gain of a shift.
const LINEAR_REACH: u16 = 3;
/// A residual is tried only if the prediction's syntax leaves this much below the best cost.
const RESIDUAL_HEADROOM_BITS: u32 = 6;

/// The most motions that a block tries because of its superblock's warps.
const MAX_SUGGESTIONS: usize = 4;
/// The mismatch from which a block tries them although the enclosing block has.
const SUGGESTION_BITS: u32 = 30;

/// The blocks of the lowest rough costs.
pub type Finalists = Shortlist<Block, 3>;

/// What the search for an inter block tells the searches after it.
#[derive(Clone, Copy)]
pub struct Findings {
    /// The lowest rough cost.
    pub rough: Cost,
    /// The analysis of the prediction with that cost.
    pub analysis: ResidualAnalysis,
    /// Whether a split is so sure to win that the block's residual was not looked at.
    pub must_split: bool,
}

impl Slice<'_> {
    /// Offers `best` the likeliest inter blocks.
    pub fn search_inter(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        known: Option<Block>,
        seeds: &mut Seeds,
        best: &mut Leaf,
    ) -> Findings {
        let blank = Block { kind: BlockKind::Inter, ..*blank };
        let area = blank.area;
        let candidates = self.canvas.candidates(BlockKind::Inter, area);
        let mut finalists = Finalists::new(blank);
        let (merged, mut analysis) = match seeds.motion {
            Some(inherited) => self.rank_from_inherited(
                block_context,
                self.with_motion(&blank, &candidates, inherited),
                &candidates,
                &mut finalists,
            ),
            None => self.rank_merge_list(block_context, &blank, known, &candidates, &mut finalists),
        };
        let effort = self.effort;
        let offer = |slice: &mut Self, motion: Motion, finalists: &mut Finalists| {
            if finalists.entries().iter().all(|entry| entry.1.motion != motion) {
                slice.rank(
                    block_context,
                    slice.with_motion(&blank, &candidates, motion),
                    finalists,
                );
            }
        };
        let mut first = merged;
        // Catches up with the finalists, and returns the motion of a new first.
        let mut follow =
            |slice: &mut Self, finalists: &Finalists, analysis: &mut ResidualAnalysis| {
                let previous = std::mem::replace(&mut first, finalists.entries()[0].1);
                let has_changed = previous.motion != first.motion;
                if has_changed {
                    *analysis = slice.analysis(area);
                }
                has_changed.then_some(first.motion)
            };
        if known.is_none() {
            if analysis.shift_gain >= effort.inter.shift_bits && seeds.motion.is_none() {
                offer(self, shifted(merged.motion, analysis.shift), &mut finalists);
            }
            if self.needs_search(&analysis) {
                for motion in self.search_motion(area, &candidates, seeds).into_iter().flatten() {
                    offer(self, motion, &mut finalists);
                }
            }
            if let Some(motion) = follow(self, &finalists, &mut analysis)
                .filter(|_| analysis.shift_gain >= effort.inter.shift_bits)
            {
                offer(self, shifted(motion, analysis.shift), &mut finalists);
                follow(self, &finalists, &mut analysis);
            }
        }
        if !self.superblock.full_rd {
            let mut leaf = Leaf::new(first, 0);
            let must_split = area.width > CELL && analysis.gain(Split::Quad) > SURE_SPLIT_BITS;
            if must_split {
                leaf.luma = self.superblock.lambda.cost(analysis.error, 0);
                leaf.coded[0] = true;
            } else {
                self.estimate_luma(&mut leaf, analysis.error);
            }
            leaf.block.has_residual = leaf.coded[0];
            leaf.prediction = self.prediction_cost(block_context, &leaf.block);
            *best = leaf;
            seeds.motion = Some(first.motion);
            return Findings { rough: finalists.lowest(), analysis, must_split };
        }
        if block_context.setup.tools.contains(Tools::BRIGHTNESS)
            && known.is_none()
            && area.size().area() > CELL * CELL
        {
            self.rank(block_context, Block { brightness: true, ..first }, &mut finalists);
        }
        let trials = if known.is_some() { 1 } else { effort.inter.trials };
        let mut has_merged = false;
        for block in finalists.cheapest(trials, CLOSE_PERCENT) {
            // A residual that does not pay for the first will not pay for the others.
            self.evaluate_moved(
                block_context,
                block,
                best.cost() >= WORST || !best.is_empty(),
                best,
            );
            has_merged |= block == merged;
        }
        if !has_merged {
            self.evaluate_moved(block_context, merged, false, best);
        }
        Findings { rough: finalists.lowest(), analysis, must_split: false }
    }

    /// Measures every merge candidate, or only what an earlier visit found if that is one.
    fn rank_merge_list(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        known: Option<Block>,
        candidates: &Candidates,
        finalists: &mut Finalists,
    ) -> (Block, ResidualAnalysis) {
        let known = known.map(|known| {
            self.with_motion(&Block { has_residual: true, ..known }, candidates, known.motion)
        });
        if let Some(known) = known {
            self.rank(block_context, known, finalists);
        }
        if known.is_none_or(|known| known.vector_coding.merge.is_none()) {
            for index in 0..candidates.as_slice().len() {
                self.rank(block_context, merging(blank, candidates, index), finalists);
            }
        }
        for motion in
            self.suggestions(blank.area, candidates).into_iter().filter(|_| known.is_none())
        {
            self.rank(block_context, self.with_motion(blank, candidates, motion), finalists);
        }
        (finalists.entries()[0].1, self.analysis(blank.area))
    }

    /// The motion of the superblock's warps, and none, unless the merge list has it already.
    fn suggestions(
        &self,
        area: Rect,
        candidates: &Candidates,
    ) -> ArrayVec<Motion, MAX_SUGGESTIONS> {
        let brief = self.superblock.brief;
        let hinting = BlockLayer { warps: self.job.warps, ..*self.canvas.layer };
        let warped = cells_of(brief.warps.into()).map(|warp| Motion::warped(warp, Vector::ZERO));
        let warped = warped.map(|motion| {
            if self.canvas.layer.warps.is_empty() { hinting.unwarped(motion, area) } else { motion }
        });
        let still = (brief.is_drawn || brief.warps != 0).then_some(Motion::single(0, Vector::ZERO));
        warped
            .chain(still)
            .filter(|motion| !candidates.as_slice().contains(motion))
            .take(MAX_SUGGESTIONS)
            .collect()
    }

    /// Starts from the enclosing block's motion, whose prediction is at hand. Its analysis
    /// predicts the cost of the motion near it, so only the best of that is measured.
    fn rank_from_inherited(
        &mut self,
        block_context: &BlockContext,
        inherited: Block,
        candidates: &Candidates,
        finalists: &mut Finalists,
    ) -> (Block, ResidualAnalysis) {
        let area = inherited.area;
        let lambda = self.superblock.lambda;
        let analysis = self.work.best_prediction.analysis(None, area, lambda);
        let rate = self.prediction_rate(block_context, &inherited);

        let mut near = (lambda.cost(0, rate) as i64, inherited);
        let mut estimate = |slice: &mut Self, block: Block, shift: Vector| {
            let cost = slice.prediction_cost(block_context, &block) as i64
                - (analysis.gain_of(shift) * (1 << COST_SHIFT) as f32) as i64;
            if cost < near.0 {
                near = (cost, block);
            }
        };
        let mut others = ArrayVec::<Block, { MAX_CANDIDATES + MAX_SUGGESTIONS + 1 }>::new();
        let is_unsure = analysis.mismatch >= self.effort.inter.far_candidate_bits
            || inherited.vector_coding.merge.is_none();
        for (index, motion) in
            candidates.as_slice().iter().enumerate().filter(|entry| *entry.1 != inherited.motion)
        {
            let shift = motion.vectors[0] - inherited.motion.vectors[0];
            let block = merging(&inherited, candidates, index);
            let is_alike = motion.references == inherited.motion.references && !motion.is_pair();
            if is_alike && shift.x.unsigned_abs().max(shift.y.unsigned_abs()) <= LINEAR_REACH {
                estimate(self, block, shift);
            } else if is_unsure {
                others.push(block);
            }
        }
        if analysis.mismatch >= SUGGESTION_BITS {
            let suggestions = self
                .suggestions(area, candidates)
                .into_iter()
                .filter(|&motion| motion != inherited.motion);
            others
                .extend(suggestions.map(|motion| self.with_motion(&inherited, candidates, motion)));
        }
        if analysis.shift_gain >= self.effort.inter.shift_bits {
            estimate(
                self,
                self.with_motion(&inherited, candidates, shifted(inherited.motion, analysis.shift)),
                analysis.shift,
            );
        }
        others.extend(Some(near.1).filter(|near| near.motion != inherited.motion));
        // The error matters only against another candidate, a search or intra prediction.
        let error = if others.is_empty()
            && !self.needs_search(&analysis)
            && analysis.relative_error < MIN_RELATIVE_ERROR
        {
            0
        } else {
            dsp::satd(self.source(0, area), self.work.best_prediction.view(area), area.size())
        };
        finalists.offer(lambda.rough(error, rate), inherited);
        others.iter().for_each(|&other| self.rank(block_context, other, finalists));
        let first = finalists.entries()[0].1;
        (first, if first.motion == inherited.motion { analysis } else { self.analysis(area) })
    }

    fn needs_search(&self, analysis: &ResidualAnalysis) -> bool {
        analysis.mismatch + analysis.shift_gain / 4 >= self.effort.inter.search_bits
    }

    fn analysis(&mut self, area: Rect) -> ResidualAnalysis {
        self.work.best_prediction.analysis(
            Some(&self.job.source.planes[0]),
            area,
            self.superblock.lambda,
        )
    }

    /// `block` with the cheapest syntax for `motion`.
    pub fn with_motion(&self, block: &Block, candidates: &Candidates, motion: Motion) -> Block {
        let merge = candidates.as_slice().iter().position(|&candidate| candidate == motion);
        let mut coding =
            VectorCoding { merge: merge.map(|index| index as u8), ..VectorCoding::default() };
        if merge.is_none() && motion.warp().is_none() {
            let is_copy = block.kind == BlockKind::Copy;
            coding.whole = motion.vectors.iter().all(|&vector| vector.rounded() == vector);
            for (index, (reference, vector)) in motion.parts().enumerate() {
                let predictors = if is_copy {
                    candidates.copy_predictors()
                } else {
                    candidates.predictors(self.canvas.layer, reference)
                };
                let against = |predictor: Vector| {
                    vector - if coding.whole { predictor.rounded() } else { predictor }
                };
                let differences = [against(predictors[0]), against(predictors[1])];
                let second = vector_rate(differences[1]) < vector_rate(differences[0]);
                coding.predictors[index] = second.into();
                coding.differences[index] = differences[usize::from(second)];
            }
        }
        Block { motion, vector_coding: coding, ..*block }
    }

    /// Ranks a block by the rough cost of its luma, and keeps the best prediction.
    pub fn rank(&mut self, block_context: &BlockContext, block: Block, finalists: &mut Finalists) {
        let rate = self.prediction_rate(block_context, &block);
        if self.superblock.lambda.rough(0, rate) > finalists.lowest() {
            return;
        }
        if block.brightness || block.kind == BlockKind::Copy {
            self.canvas.predict_moved(&block, 0);
            self.work.trial.save(&self.canvas, block.area, 0..1);
        } else {
            self.canvas.preview(&block, self.work.trial.view_mut(0));
        }
        let error =
            dsp::satd(self.source(0, block.area), self.work.trial.view(0), block.area.size());
        let cost = self.superblock.lambda.rough(error, rate);
        if cost < finalists.lowest() {
            self.work.best_prediction.replace(block.area, self.work.trial.view(0));
        }
        finalists.offer(cost, block);
    }

    /// Offers `best` a block with a vector: as its prediction alone, and then with a residual.
    pub fn evaluate_moved(
        &mut self,
        block_context: &BlockContext,
        block: Block,
        tries_residual: bool,
        best: &mut Leaf,
    ) {
        let lambda = self.superblock.lambda;
        let has_chroma = block.planes == Planes::All;
        block.plane_range().for_each(|plane| self.canvas.predict_moved(&block, plane));
        let bare = Block {
            has_residual: false,
            transform_depth: 0,
            transform: TransformChoice::Usual,
            ..block
        };
        let mut bare = Leaf::new(bare, self.prediction_cost(block_context, &bare));
        bare.luma = lambda.cost(self.error(&block, 0), 0);
        bare.chroma = if has_chroma {
            lambda.cost(self.error(&block, 1) + self.error(&block, 2), 0)
        } else {
            0
        };
        let error = bare.luma + bare.chroma;
        let chroma_error = bare.chroma;
        self.consider(bare, best);

        let mut leaf = Leaf::new(block, self.prediction_cost(block_context, &block));
        if !tries_residual
            || error < lambda.bits(MIN_RESIDUAL_BITS)
            || leaf.prediction + lambda.bits(RESIDUAL_HEADROOM_BITS) > best.cost()
        {
            return;
        }
        self.evaluate_luma(block_context, &mut leaf);
        // A residual is not expected to remove more than three quarters of chroma's cost.
        if has_chroma && leaf.cost() + chroma_error / 4 < best.cost() {
            self.evaluate_chroma(block_context, &mut leaf);
        } else if has_chroma {
            return;
        }
        if !leaf.is_empty() {
            self.consider(leaf, best);
        }
    }
}

#[inline]
fn merging(block: &Block, candidates: &Candidates, index: usize) -> Block {
    let vector_coding = VectorCoding { merge: Some(index as u8), ..VectorCoding::default() };
    Block { motion: candidates.as_slice()[index], vector_coding, ..*block }
}

#[inline]
fn shifted(motion: Motion, shift: Vector) -> Motion {
    let second = if motion.is_pair() { motion.vectors[1] + shift } else { Vector::ZERO };
    Motion { vectors: [motion.vectors[0] + shift, second], ..motion }
}
