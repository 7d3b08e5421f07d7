//! Chooses between patterns and blocks for the drawn cells of each superblock.
//!
//! Each side has a rough estimate. After every picture the estimates are compared with what the
//! cells really took, and corrected: for that superblock, and for all of its kind.

use std::ops::Range;

use super::appraisal::{self, BlockModel};
use super::superblock::SuperblockState;
use super::{MapEffort, Scene, for_each_superblock};
use crate::block::transform::step_in_64ths;
use crate::picture::cells_of;
use crate::workers::Workers;

/// The kinds of pattern go by how often their glyphs repeat, and those of block by how well they
/// are predicted.
const KINDS: usize = 4;
/// What each kind of pattern usually takes for an edge sample at this QP, and the share of that
/// which each further QP saves.
const BITS_PER_EDGE: [f32; KINDS] = [6.8, 5.0, 2.7, 1.4];
const USUAL_QP: f32 = 24.0;
const SAVING_PER_QP: f32 = 0.026;
/// The squared error that snapping leaves in an edge sample, over the squared step.
const SNAPPING_ERROR: f32 = 0.01;
/// The bits that a block takes for each cell, however well it is predicted.
const BITS_PER_CELL: f32 = 2.0;
/// What blocks usually take over their estimate, which knows nothing of chroma, modes or vectors.
const BLOCK_RATIO: f32 = 1.8;
/// How much evidence outweighs what is assumed: for a kind, and for one superblock. Patterns count
/// edge samples, and blocks bits.
const KIND_EDGES: f32 = 2000.0;
const LOCAL_EDGES: f32 = 200.0;
const KIND_BITS: f32 = 5000.0;
const LOCAL_BITS: f32 = 1000.0;
/// The share of the evidence that each picture keeps: for a kind, and for one superblock.
const KIND_KEPT: f32 = 0.9;
const LOCAL_KEPT: f32 = 0.8;
/// Each layer does better beside its own kind, so a neighbour's advantage counts by this share.
const NEIGHBOUR_SHARE: f32 = 0.15;
/// Patterns are sharper, and teach the tables, so blocks must save this many bits.
const MIN_ADVANTAGE: f32 = 20.0;

/// What the choice between patterns and blocks goes by.
pub struct LayerJob<'a> {
    pub scene: &'a Scene<'a>,
    pub serial: u64,
    pub effort: &'a MapEffort,
    /// For the search for warps, and for a superblock at the QP that its blocks would get.
    pub model: BlockModel,
    pub model_for: &'a dyn Fn(&SuperblockState) -> BlockModel,
    /// The QP that a superblock's patterns would be snapped by.
    pub text_qp_for: &'a (dyn Fn(&SuperblockState) -> u8 + Sync),
    pub allows_warps: bool,
    /// Whether the picture refines drawn cells. Beside video, blocks would leave them as they are.
    pub refines_text: bool,
}

/// What a superblock's last picture took.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// The cells that went to each layer.
    pub patterns: u64,
    pub blocks: u64,
    pub pattern_bits: u32,
    /// With the distortion counted in, and the model of their QP.
    pub block_bits: Option<(f32, BlockModel)>,
}

/// What something really took, over what was estimated.
#[derive(Clone, Copy, Debug, Default)]
struct Record {
    spent: f32,
    estimated: f32,
}

impl Record {
    fn add(&mut self, spent: f32, estimated: f32) {
        self.spent += spent;
        self.estimated += estimated;
    }

    /// Forgets all once it says nothing, for tiny floats are slow.
    fn fade(&mut self, factor: f32) {
        let factor = if self.estimated < 1.0 { 0.0 } else { factor };
        self.spent *= factor;
        self.estimated *= factor;
    }

    /// The ratio, drawn toward `prior`, which counts for an estimate of `weight`.
    fn ratio(&self, prior: f32, weight: f32) -> f32 {
        (self.spent + prior * weight) / (self.estimated + weight)
    }
}

/// How the estimates for each layer have lately fared in one superblock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Experience {
    patterns: Record,
    blocks: Record,
    /// The chooser's count of pictures when they were last used.
    picture: u32,
}

impl Experience {
    fn advance_to(&mut self, picture: u32) {
        /// Nothing is left after so many pictures.
        const FORGOTTEN: u32 = 64;
        let idle = picture.wrapping_sub(std::mem::replace(&mut self.picture, picture));
        let kept = (0..idle.min(FORGOTTEN)).map(|_| LOCAL_KEPT).product();
        self.patterns.fade(kept);
        self.blocks.fade(kept);
    }
}

#[derive(Default)]
pub struct LayerChooser {
    /// For each kind.
    patterns: [Record; KINDS],
    blocks: [Record; KINDS],
    /// The superblocks that were appraised in this picture, in order.
    pub appraised: Vec<usize>,
    /// It may wrap.
    picture: u32,
}

/// The samples of `cells` that patterns have to work for.
fn edges(superblock: &SuperblockState, cells: u64) -> f32 {
    let counts = superblock.classes.as_ref().map_or(&[0; 64], |classes| &classes.edges);
    cells_of(cells).map(|cell| u32::from(counts[cell])).sum::<u32>() as f32
}

fn pattern_kind(superblock: &SuperblockState) -> usize {
    usize::from(superblock.repeats) * KINDS / 256
}

/// The kind of `cells` as blocks, and their uncorrected bits.
fn block_estimate(superblock: &SuperblockState, cells: u64, model: BlockModel) -> (usize, f32) {
    let bits = superblock.appraisal.block_bits(cells, model);
    let share = bits / (superblock.appraisal.intra_bits(cells, model) + 1.0);
    let kind = ((share * KINDS as f32) as usize).min(KINDS - 1);
    (kind, bits + BITS_PER_CELL * cells.count_ones() as f32)
}

impl LayerChooser {
    /// Estimates each `active` superblock with new cells, without warps. `is_natural` says that
    /// patterns are out of the question.
    pub fn appraise(
        &mut self,
        job: &LayerJob,
        is_natural: bool,
        workers: &Workers,
        superblocks: &mut [SuperblockState],
        active: Range<usize>,
    ) {
        let LayerJob { scene, model, effort, text_qp_for, .. } = *job;
        self.picture = self.picture.wrapping_add(1);
        for_each_superblock(&mut superblocks[active.clone()], workers, |superblock| {
            let classes = superblock.classes.as_ref().filter(|_| !is_natural);
            let detailed = superblock.new_mask();
            let drawn = detailed & classes.map_or(0, |classes| !classes.photo);
            // Photo cells have no choice of layer, and gain only from a warp.
            let may_warp = !scene.references.is_empty()
                && superblock.video_streak <= effort.regions.longest_photo_animation;
            if detailed == 0 || superblock.exact || drawn == 0 && !may_warp {
                return;
            }
            superblock.experience.advance_to(self.picture);
            appraisal::measure(scene, drawn, superblock);
            let saving = (f32::from(text_qp_for(superblock)) - USUAL_QP) * SAVING_PER_QP;
            let scale = effort.patterns.relative_bits * (1.0 - saving);
            let pattern_bits = edges(superblock, drawn) * scale * self.bits_per_edge(superblock);
            let appraisal = &mut superblock.appraisal;
            let bits =
                |cells: u64| if cells == 0 { 0.0 } else { appraisal.block_bits(cells, model) };
            appraisal.least_bits =
                bits(detailed & !drawn) + bits(drawn).min(pattern_bits / BLOCK_RATIO);
            appraisal.pattern_scale = scale;
            appraisal.pattern_bits = pattern_bits;
            appraisal.advantage = 0.0;
        });
        self.appraised.clear();
        self.appraised.extend(active.filter(|&index| superblocks[index].appraisal.is_valid));
    }

    fn bits_per_edge(&self, superblock: &SuperblockState) -> f32 {
        let kind = pattern_kind(superblock);
        let usual = self.patterns[kind].ratio(BITS_PER_EDGE[kind], KIND_EDGES);
        superblock.experience.patterns.ratio(usual, LOCAL_EDGES)
    }

    /// Sets `prefers_blocks` in the superblocks that were appraised.
    pub fn choose(&self, job: &LayerJob, superblocks: &mut [SuperblockState]) {
        for &index in &self.appraised {
            let superblock = &mut superblocks[index];
            if superblock.appraisal.warps != 0 && !superblock.is_refining() {
                superblock.lifetime.shorten();
            }
            if superblock.appraisal.drawn != 0 {
                superblock.appraisal.advantage = self.advantage(job, superblock);
            }
        }
        for &index in &self.appraised {
            let advantage = |index: usize| {
                let appraisal = &superblocks[index].appraisal;
                if appraisal.is_valid { appraisal.advantage } else { 0.0 }
            };
            let around = job.scene.geometry.neighbours(index).into_iter().flatten();
            let total = advantage(index) + NEIGHBOUR_SHARE * around.map(advantage).sum::<f32>();
            let superblock = &mut superblocks[index];
            superblock.prefers_blocks = total > MIN_ADVANTAGE
                && superblock.appraisal.drawn != 0
                && !(job.refines_text && superblock.is_refining() && superblock.age == 0)
                && (!job.scene.exact_text || superblock.is_animated());
        }
    }

    /// The bits that a superblock's drawn cells would save as blocks.
    fn advantage(&self, job: &LayerJob, superblock: &SuperblockState) -> f32 {
        let drawn = superblock.appraisal.drawn;
        let coloured = superblock.classes.as_ref().map_or(0, |classes| classes.coloured);
        if 2 * (coloured & drawn).count_ones() > drawn.count_ones() {
            // The estimate for blocks sees only the first plane.
            return -superblock.appraisal.pattern_bits;
        }
        let model = (job.model_for)(superblock);
        let (kind, bits) = block_estimate(superblock, drawn, model);
        let ratio = self.blocks[kind].ratio(BLOCK_RATIO, KIND_BITS)
            * superblock.experience.blocks.ratio(1.0, LOCAL_BITS);
        let step = step_in_64ths((job.text_qp_for)(superblock)) as f32 / 64.0;
        let distortion = edges(superblock, drawn) * step * step * SNAPPING_ERROR / model.bit;
        superblock.appraisal.pattern_bits + distortion - ratio * bits
    }

    /// Corrects the estimates by what each superblock with drawn cells took.
    pub fn learn(
        &mut self,
        superblocks: &mut [SuperblockState],
        outcome_of: impl Fn(usize, &SuperblockState) -> Outcome,
    ) {
        let ratios = self.blocks.map(|record| record.ratio(BLOCK_RATIO, KIND_BITS));
        self.patterns.iter_mut().chain(&mut self.blocks).for_each(|record| record.fade(KIND_KEPT));
        for index in self.appraised.drain(..) {
            let superblock = &mut superblocks[index];
            let (detailed, drawn) = (superblock.appraisal.detailed, superblock.appraisal.drawn);
            if drawn == 0 {
                continue;
            }
            let outcome = outcome_of(index, superblock);
            if outcome.patterns & drawn != 0 {
                let bits = outcome.pattern_bits as f32;
                let edges = superblock.appraisal.pattern_scale
                    * edges(superblock, outcome.patterns & detailed);
                self.patterns[pattern_kind(superblock)].add(bits, edges);
                superblock.experience.patterns.add(bits, edges);
            }
            if let Some((bits, model)) = outcome.block_bits.filter(|_| outcome.blocks & drawn != 0)
            {
                let (kind, estimate) = block_estimate(superblock, outcome.blocks & detailed, model);
                self.blocks[kind].add(bits, estimate);
                superblock.experience.blocks.add(bits, estimate * ratios[kind]);
            }
        }
    }
}
