//! The search for blocks with a vector: which motion to price, and how to code it.

use super::band::Band;
use super::cost::{Cost, Shortlist};
use super::leaf::Leaf;
use super::motion::{Seeds, vector_rate};
use crate::block::{Block, BlockKind, Candidates, Motion, Planes, VectorCoding};
use crate::dsp;
use crate::predict::inter;
use crate::syntax::block::Site;
use crate::tools::Tools;

pub type Contenders = Shortlist<Block, 3>;

impl Band<'_> {
    /// Offers `best` the likeliest inter blocks, and returns the lowest rough cost.
    pub fn search_inter(
        &mut self,
        site: &Site,
        blank: &Block,
        known: Option<Block>,
        seeds: &mut Seeds,
        best: &mut Leaf,
    ) -> Cost {
        let blank = Block { kind: BlockKind::Inter, ..*blank };
        let candidates = self.canvas.candidates(BlockKind::Inter, blank.area);
        if let Some(known) = known {
            let block = self.with_motion(&known, &candidates, known.motion);
            self.price_moved(site, Block { has_residual: true, ..block }, known.has_residual, best);
            if block.vector_coding.merge.is_some() {
                return 0;
            }
        }
        let mut contenders = Contenders::new(blank);
        for (index, &motion) in candidates.as_slice().iter().enumerate() {
            let vector_coding = VectorCoding { merge: Some(index as u8), ..VectorCoding::default() };
            self.contend(site, Block { motion, vector_coding, ..blank }, &mut contenders);
        }
        let merged = contenders.entries()[0].1;
        self.price_contender(site, merged, best);
        let (samples, lambda) = (blank.area.size().area() as u32, self.superblock.lambda);
        if known.is_some()
            || best.is_empty()
                && best.cost()
                    < lambda
                        .bits(k!("MSKIP", self.effort.calm_bits) * samples.isqrt() / 16 + k!("MSKIP0", 10))
        {
            return contenders.lowest();
        }

        for motion in self.search_motion(blank.area, &candidates, seeds).into_iter().flatten() {
            if !candidates.as_slice().contains(&motion) {
                self.contend(site, self.with_motion(&blank, &candidates, motion), &mut contenders);
            }
        }
        if site.setup.tools.contains(Tools::BRIGHTNESS) && samples > 64 {
            let leader = contenders.entries()[0].1;
            self.contend(site, Block { brightness: true, ..leader }, &mut contenders);
        }
        for block in
            contenders.leaders(self.effort.inter_trials, k!("PLEAD", 110)).filter(|&block| block != merged)
        {
            self.price_contender(site, block, best);
        }
        contenders.lowest()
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
                let differences = predictors
                    .map(|predictor| vector - if coding.whole { predictor.rounded() } else { predictor });
                let second = vector_rate(differences[1]) < vector_rate(differences[0]);
                (coding.predictors[index], coding.differences[index]) =
                    (second.into(), differences[usize::from(second)]);
            }
        }
        Block { motion, vector_coding: coding, ..*block }
    }

    /// Ranks a block by the rough cost of its luma. Without an exact search, the first plane of
    /// the trial snapshot keeps the leader's prediction.
    pub fn contend(&mut self, site: &Site, block: Block, contenders: &mut Contenders) {
        let (area, source) = (block.area, self.source(0, block.area));
        let rate = self.prediction_rate(site, &block);
        let prediction = if self.superblock.exact {
            self.canvas.predict_moved(&block, 0);
            self.canvas.rows[0].view(area.x, area.y)
        } else {
            let (reference, vector) = block.motion.part(0);
            let plane = &self.canvas.layer.references[reference].picture.planes[0];
            inter::predict(
                &mut self.canvas.scratch.inter,
                plane,
                area,
                vector,
                0,
                self.work.trial.view_mut(1),
            );
            self.work.trial.view(1)
        };
        let cost = self.superblock.lambda.rough(dsp::satd(source, prediction, area.size()), rate);
        if !self.superblock.exact && cost < contenders.lowest() {
            let [kept, fresh, _] = &mut *self.work.trial.planes;
            let rows = area.height * crate::picture::SUPERBLOCK;
            kept[..rows].copy_from_slice(&fresh[..rows]);
        }
        contenders.offer(cost, block);
    }

    fn price_contender(&mut self, site: &Site, block: Block, best: &mut Leaf) {
        if self.superblock.exact {
            return self.price_moved(site, block, true, best);
        }
        let mut leaf = Leaf::new(block, 0);
        self.estimate_luma(&mut leaf);
        leaf.block.has_residual = leaf.coded[0];
        leaf.prediction = self.prediction_cost(site, &leaf.block);
        self.consider(leaf, best);
    }

    /// Prices a block with a vector as its prediction alone, and then with a residual.
    pub fn price_moved(&mut self, site: &Site, block: Block, tries_residual: bool, best: &mut Leaf) {
        let (lambda, has_chroma) = (self.superblock.lambda, block.planes == Planes::All);
        block.plane_range().for_each(|plane| self.canvas.predict_moved(&block, plane));
        let bare = Block {
            has_residual: false,
            transform_depth: 0,
            transform: crate::block::TransformChoice::Usual,
            ..block
        };
        let mut bare = Leaf::new(bare, self.prediction_cost(site, &bare));
        bare.luma = lambda.cost(self.error(&block, 0), 0);
        bare.chroma =
            if has_chroma { lambda.cost(self.error(&block, 1) + self.error(&block, 2), 0) } else { 0 };
        let (error, chroma_error) = (bare.luma + bare.chroma, bare.chroma);
        self.consider(bare, best);

        let mut leaf = Leaf::new(block, self.prediction_cost(site, &block));
        if !tries_residual
            || error < lambda.bits(k!("RESB", 12))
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
