//! The search for blocks with a vector: which motion to price, and how to code it.

use arrayvec::ArrayVec;

use super::analysis::Outlook;
use super::cost::{Cost, Shortlist, WORST};
use super::leaf::{LEAST_RESIDUAL_BITS, LEAST_STRANGENESS, Leaf};
use super::motion::{Seeds, vector_rate};
use super::slice::Band;
use crate::api::tools::Tools;
use crate::block::syntax::Site;
use crate::block::{
    Block, BlockKind, Candidates, MAX_CANDIDATES, Motion, Planes, Split, TransformChoice, Vector,
    VectorCoding,
};
use crate::dsp;
use crate::picture::{CELL, Rect};

/// Contenders up to this share of the leader's rough cost are priced.
pub const CLOSE_PERCENT: u64 = 110;
/// With this gain in sight, a block is split without a look at its residual.
const SURE_SPLIT_BITS: u32 = 80;
/// How far, in quarter samples, an outlook can judge a shift.
const LINEAR_REACH: u16 = 3;

pub type Contenders = Shortlist<Block, 3>;

/// What the search for an inter block tells the searches after it.
#[derive(Clone, Copy)]
pub struct Findings {
    /// The lowest rough cost.
    pub rough: Cost,
    /// That of the prediction with that cost.
    pub outlook: Outlook,
    /// Whether a split is so sure to win that the block was not priced with a residual.
    pub must_split: bool,
}

impl Band<'_> {
    /// Offers `best` the likeliest inter blocks.
    pub fn search_inter(
        &mut self,
        site: &Site,
        blank: &Block,
        known: Option<Block>,
        seeds: &mut Seeds,
        best: &mut Leaf,
    ) -> Findings {
        let (blank, area) = (Block { kind: BlockKind::Inter, ..*blank }, blank.area);
        let candidates = self.canvas.candidates(BlockKind::Inter, area);
        let mut contenders = Contenders::new(blank);
        let (merged, mut outlook) = match seeds.leader {
            Some(inherited) => self.challenge(
                site,
                self.with_motion(&blank, &candidates, inherited),
                &candidates,
                &mut contenders,
            ),
            None => self.rank_candidates(site, &blank, known, &candidates, &mut contenders),
        };
        let effort = self.effort;
        let offer = |band: &mut Self, motion: Motion, contenders: &mut Contenders| {
            if contenders.entries().iter().all(|entry| entry.1.motion != motion) {
                band.contend(site, band.with_motion(&blank, &candidates, motion), contenders);
            }
        };
        let mut leader = merged;
        let mut follow = |band: &mut Self, contenders: &Contenders, outlook: &mut Outlook| {
            let has_changed =
                std::mem::replace(&mut leader, contenders.entries()[0].1).motion != leader.motion;
            if has_changed {
                *outlook = band.outlook(area);
            }
            has_changed.then_some(leader.motion)
        };
        if known.is_none() {
            if outlook.shift_gain >= effort.shift_bits && seeds.leader.is_none() {
                offer(self, shifted(merged.motion, outlook.shift), &mut contenders);
            }
            if self.needs_search(&outlook) {
                for motion in self.search_motion(area, &candidates, seeds).into_iter().flatten() {
                    offer(self, motion, &mut contenders);
                }
            }
            if let Some(motion) =
                follow(self, &contenders, &mut outlook).filter(|_| outlook.shift_gain >= effort.shift_bits)
            {
                offer(self, shifted(motion, outlook.shift), &mut contenders);
                follow(self, &contenders, &mut outlook);
            }
        }
        if !self.superblock.exact {
            let mut leaf = Leaf::new(leader, 0);
            let must_split = area.width > CELL && outlook.gain(Split::Quad) > SURE_SPLIT_BITS;
            if must_split {
                (leaf.luma, leaf.coded[0]) = (self.superblock.lambda.cost(outlook.error, 0), true);
            } else {
                self.estimate_luma(&mut leaf, outlook.error);
            }
            leaf.block.has_residual = leaf.coded[0];
            leaf.prediction = self.prediction_cost(site, &leaf.block);
            (*best, seeds.leader) = (leaf, Some(leader.motion));
            return Findings { rough: contenders.lowest(), outlook, must_split };
        }
        if site.setup.tools.contains(Tools::BRIGHTNESS) && known.is_none() && area.size().area() > 64 {
            self.contend(site, Block { brightness: true, ..leader }, &mut contenders);
        }
        let trials = if known.is_some() { 1 } else { effort.inter_trials };
        let mut has_merged = false;
        for block in contenders.leaders(trials, CLOSE_PERCENT) {
            // A residual that does not pay for the leader will not pay for the others.
            self.price_moved(site, block, best.cost() >= WORST || !best.is_empty(), best);
            has_merged |= block == merged;
        }
        if !has_merged {
            self.price_moved(site, merged, false, best);
        }
        Findings { rough: contenders.lowest(), outlook, must_split: false }
    }

    /// Measures every merge candidate, or only what an earlier visit found if that is one.
    fn rank_candidates(
        &mut self,
        site: &Site,
        blank: &Block,
        known: Option<Block>,
        candidates: &Candidates,
        contenders: &mut Contenders,
    ) -> (Block, Outlook) {
        let known = known
            .map(|known| self.with_motion(&Block { has_residual: true, ..known }, candidates, known.motion));
        if let Some(known) = known {
            self.contend(site, known, contenders);
        }
        if known.is_none_or(|known| known.vector_coding.merge.is_none()) {
            for index in 0..candidates.as_slice().len() {
                self.contend(site, merging(blank, candidates, index), contenders);
            }
        }
        (contenders.entries()[0].1, self.outlook(blank.area))
    }

    /// Starts from the enclosing block's motion, whose prediction is at hand. Its outlook judges
    /// the motion near it, so only the best of that is measured.
    fn challenge(
        &mut self,
        site: &Site,
        inherited: Block,
        candidates: &Candidates,
        contenders: &mut Contenders,
    ) -> (Block, Outlook) {
        let (area, lambda) = (inherited.area, self.superblock.lambda);
        let outlook = self.work.leader.outlook(None, area, lambda);
        let rate = self.prediction_rate(site, &inherited);

        let mut near = (lambda.cost(0, rate) as i64, inherited);
        let mut judge = |band: &mut Self, block: Block, shift: Vector| {
            let cost = band.prediction_cost(site, &block) as i64 - (outlook.gain_of(shift) * 65536.0) as i64;
            if cost < near.0 {
                near = (cost, block);
            }
        };
        let mut rivals = ArrayVec::<Block, { MAX_CANDIDATES + 1 }>::new();
        let is_unsure = outlook.mismatch >= self.effort.far_bits || inherited.vector_coding.merge.is_none();
        for (index, motion) in
            candidates.as_slice().iter().enumerate().filter(|entry| *entry.1 != inherited.motion)
        {
            let (shift, block) =
                (motion.vectors[0] - inherited.motion.vectors[0], merging(&inherited, candidates, index));
            let is_alike = motion.references == inherited.motion.references && !motion.is_pair();
            if is_alike && shift.x.unsigned_abs().max(shift.y.unsigned_abs()) <= LINEAR_REACH {
                judge(self, block, shift);
            } else if is_unsure {
                rivals.push(block);
            }
        }
        if outlook.shift_gain >= self.effort.shift_bits {
            judge(
                self,
                self.with_motion(&inherited, candidates, shifted(inherited.motion, outlook.shift)),
                outlook.shift,
            );
        }
        rivals.extend(Some(near.1).filter(|near| near.motion != inherited.motion));
        // The error matters only against a rival, a search or intra prediction.
        let error =
            if rivals.is_empty() && !self.needs_search(&outlook) && outlook.strangeness < LEAST_STRANGENESS {
                0
            } else {
                dsp::satd(self.source(0, area), self.work.leader.view(area), area.size())
            };
        contenders.offer(lambda.rough(error, rate), inherited);
        rivals.iter().for_each(|&rival| self.contend(site, rival, contenders));
        let leader = contenders.entries()[0].1;
        (leader, if leader.motion == inherited.motion { outlook } else { self.outlook(area) })
    }

    fn needs_search(&self, outlook: &Outlook) -> bool {
        outlook.mismatch + outlook.shift_gain / 4 >= self.effort.search_bits
    }

    fn outlook(&mut self, area: Rect) -> Outlook {
        self.work.leader.outlook(Some(&self.job.source.planes[0]), area, self.superblock.lambda)
    }

    /// `block` with the cheapest syntax for `motion`.
    pub fn with_motion(&self, block: &Block, candidates: &Candidates, motion: Motion) -> Block {
        let merge = candidates.as_slice().iter().position(|&candidate| candidate == motion);
        let mut coding = VectorCoding { merge: merge.map(|index| index as u8), ..VectorCoding::default() };
        if merge.is_none() {
            let is_copy = block.kind == BlockKind::Copy;
            coding.whole = motion.vectors.iter().all(|&vector| vector.rounded() == vector);
            for (index, (reference, vector)) in motion.parts().enumerate() {
                let predictors = if is_copy {
                    candidates.copy_predictors()
                } else {
                    candidates.predictors(self.canvas.layer, reference)
                };
                let against =
                    |predictor: Vector| vector - if coding.whole { predictor.rounded() } else { predictor };
                let differences = [against(predictors[0]), against(predictors[1])];
                let second = vector_rate(differences[1]) < vector_rate(differences[0]);
                (coding.predictors[index], coding.differences[index]) =
                    (second.into(), differences[usize::from(second)]);
            }
        }
        Block { motion, vector_coding: coding, ..*block }
    }

    /// Ranks a block by the rough cost of its luma, and keeps the leader's prediction.
    pub fn contend(&mut self, site: &Site, block: Block, contenders: &mut Contenders) {
        let rate = self.prediction_rate(site, &block);
        if self.superblock.lambda.rough(0, rate) > contenders.lowest() {
            return;
        }
        if block.brightness || block.kind == BlockKind::Copy {
            self.canvas.predict_moved(&block, 0);
            self.work.trial.save(&self.canvas, block.area, 0..1);
        } else {
            self.canvas.preview(&block, self.work.trial.view_mut(0));
        }
        let error = dsp::satd(self.source(0, block.area), self.work.trial.view(0), block.area.size());
        let cost = self.superblock.lambda.rough(error, rate);
        if cost < contenders.lowest() {
            self.work.leader.replace(block.area, self.work.trial.view(0));
        }
        contenders.offer(cost, block);
    }

    /// Prices a block with a vector as its prediction alone, and then with a residual.
    pub fn price_moved(&mut self, site: &Site, block: Block, tries_residual: bool, best: &mut Leaf) {
        let (lambda, has_chroma) = (self.superblock.lambda, block.planes == Planes::All);
        block.plane_range().for_each(|plane| self.canvas.predict_moved(&block, plane));
        let bare =
            Block { has_residual: false, transform_depth: 0, transform: TransformChoice::Usual, ..block };
        let mut bare = Leaf::new(bare, self.prediction_cost(site, &bare));
        bare.luma = lambda.cost(self.error(&block, 0), 0);
        bare.chroma =
            if has_chroma { lambda.cost(self.error(&block, 1) + self.error(&block, 2), 0) } else { 0 };
        let (error, chroma_error) = (bare.luma + bare.chroma, bare.chroma);
        self.consider(bare, best);

        let mut leaf = Leaf::new(block, self.prediction_cost(site, &block));
        if !tries_residual
            || error < lambda.bits(LEAST_RESIDUAL_BITS)
            || leaf.prediction + lambda.bits(6) > best.cost()
        {
            return;
        }
        self.price_luma(site, &mut leaf);
        if has_chroma && leaf.cost() + chroma_error / 4 < best.cost() {
            self.price_chroma(site, &mut leaf);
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
