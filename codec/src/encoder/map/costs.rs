//! Estimates what each way of coding would cost each cell, in eighths of a bit.
//!
//! Distortion is converted to bits, so the costs are rate-distortion costs.

use super::Scene;
use super::classify::classify;
use super::effort::PatternEffort;
use super::superblock::{CHROMA, Choice, LUMA, Match, SuperblockState};
use crate::map::{Entry, Fill, label};
use crate::picture::{cell_mask, mask_where, spread};

const BIT: u8 = 8;
const BARRED: u8 = Choice::BARRED;
/// Costlier than any other way, but possible.
const LAST_RESORT: u8 = BARRED - 1;
/// A cell with detail in the coder that suits it: luma and halved chroma as patterns, and a block.
const LUMA_DETAIL: u8 = 12 * BIT;
const CHROMA_DETAIL: u8 = 5 * BIT;
const BLOCK_DETAIL: u8 = 24 * BIT;
/// A cell that the block layer can skip, outside video.
const SKIPPED_BLOCK: u8 = 12;
/// The same in video.
const SKIPPED_VIDEO: u8 = 1;
/// A bit is taken to equal a squared error of the squared step divided by this. It is high, because
/// the error of a near copy stays on show.
const BITS_PER_SQUARED_STEP: u64 = 40;
/// New cells that are expected to be gone within so many pictures are like video.
const RUNNING_PICTURES: u32 = 7;
/// The fractional bits of [`CostModel::error_cost`].
const COST_SHIFT: u32 = 16;

/// The ways of coding that a QP and a preset allow, and the weights of their costs.
#[derive(Clone, Copy, Debug)]
pub struct CostModel {
    /// The cost of a unit of squared error, in fixed point. None if no error is acceptable.
    error_cost: Option<u32>,
    /// The labels for what was drawn and for what was photographed.
    drawn: u8,
    photographed: u8,
    flat_pattern_cost: [u8; 2],
    chroma_pattern_cost: u8,
    /// Whether cells that have not changed must not become patterns or near copies, and so worse.
    pub spares_unchanged: bool,
}

impl CostModel {
    /// `step` is the quantiser's, in 64ths, or none for a lossless picture.
    pub fn new(step: Option<u32>, patterns: bool, effort: &PatternEffort) -> Self {
        // The square of a step in 64ths has 12 fractional bits.
        let scaled = (BITS_PER_SQUARED_STEP * u64::from(BIT)) << (COST_SHIFT + 12);
        let error_cost = step.map(|step| (scaled / u64::from(step).pow(2)) as u32);
        let photographed = if step.is_some() { label::BLOCKS } else { label::PHOTO };
        let drawn = if patterns { label::PATTERN } else { photographed };
        Self {
            error_cost,
            drawn,
            photographed,
            flat_pattern_cost: effort.flat_cost,
            chroma_pattern_cost: effort.chroma_cost,
            spares_unchanged: false,
        }
    }

    /// The same model without loss.
    fn lossless(self) -> Self {
        let lossless = |label| if label == label::BLOCKS { label::PHOTO } else { label };
        Self {
            error_cost: None,
            drawn: lossless(self.drawn),
            photographed: lossless(self.photographed),
            ..self
        }
    }

    /// The same model with loss only in photos.
    fn with_exact_text(self) -> Self {
        let drawn = if self.drawn == label::BLOCKS { label::PHOTO } else { self.drawn };
        Self { error_cost: None, drawn, ..self }
    }

    fn raw() -> Self {
        Self {
            error_cost: None,
            drawn: label::RAW,
            photographed: label::RAW,
            flat_pattern_cost: [LAST_RESORT; 2],
            chroma_pattern_cost: CHROMA_DETAIL,
            spares_unchanged: false,
        }
    }

    fn error_costs(&self, errors: &[u32; 64]) -> [u8; 64] {
        let cost = self.error_cost.unwrap_or(u32::from(BARRED) << COST_SHIFT);
        let limit = (u32::from(BARRED) << COST_SHIFT).div_ceil(cost);
        let half = 1 << (COST_SHIFT - 1);
        errors
            .map(|error| ((error.min(limit) * cost + half) >> COST_SHIFT).min(BARRED.into()) as u8)
    }
}

/// The model for each kind of superblock in a picture.
#[derive(Clone, Copy, Debug)]
pub struct CostModels {
    pub new: CostModel,
    pub refined: CostModel,
}

impl CostModels {
    /// For a lossless picture that no coder can shrink.
    pub fn raw() -> Self {
        Self { new: CostModel::raw(), refined: CostModel::raw() }
    }
}

/// Lists the choices of superblocks, with their costs.
pub struct CostEstimator<'a> {
    pub scene: &'a Scene<'a>,
    pub model: &'a CostModel,
    pub entries: &'a [Entry],
}

impl CostEstimator<'_> {
    /// Fills in the superblock's choices.
    pub fn estimate(&self, superblock: &mut SuperblockState) {
        let mut choices = std::mem::take(&mut superblock.choices);
        choices.iter_mut().for_each(Vec::clear);
        if superblock.is_changed() || !superblock.matches.is_empty() {
            let model = match *self.model {
                model if superblock.exact => model.lossless(),
                model if self.scene.exact_text && !superblock.is_animated() => {
                    model.with_exact_text()
                }
                model => model,
            };
            CostEstimator { model: &model, ..*self }.list_choices(superblock, &mut choices);
        }
        superblock.choices = choices;
    }

    fn list_choices(&self, superblock: &SuperblockState, [luma, chroma]: &mut [Vec<Choice>; 2]) {
        let all = cell_mask(superblock.cells());
        let halved = self.scene.channels().len() > 1;
        let mut photo = superblock.classes.as_ref().map(|classes| classes.photo);
        let spared = self.spared_cells(superblock);
        if self.model.photographed == label::BLOCKS {
            let is_running = is_running(superblock) && spared == 0;
            if superblock.prefers_blocks || is_running {
                photo = photo.map(|_| all);
            }
            if photo == Some(all) && spared == 0 && is_better_whole(superblock, is_running) {
                luma.push(Choice { label: label::BLOCKS, costs: [0; 64] });
                return;
            }
        }
        // The cells whose chroma no copy gives well enough.
        let mut stranded = 0;
        if halved {
            let changed = superblock.changed_mask();
            self.list_fills(
                superblock,
                CHROMA,
                if self.model.spares_unchanged { changed } else { all },
                chroma,
            );
            let limit = self.model.chroma_pattern_cost + CHROMA_DETAIL;
            stranded = all & mask_where(&cheapest(chroma), |cost| cost > limit);
        }
        if stranded != 0 && photo.is_none() {
            photo = Some(classify(self.scene, superblock).photo);
        }
        let blocks = match (self.model.drawn, self.model.photographed) {
            (label::BLOCKS, _) => all,
            (_, label::BLOCKS) => photo.unwrap_or(0),
            _ => 0,
        };
        // The block layer weighs near copies better than this can.
        self.list_fills(superblock, LUMA, superblock.open[LUMA] & !blocks, luma);
        // Blocks cannot code chroma alone, so luma must come along where no copy gives chroma.
        let dragged = spread(stranded & blocks, BARRED, 0);
        for choice in luma.iter_mut() {
            choice.costs = std::array::from_fn(|cell| choice.costs[cell] | dragged[cell]);
        }
        if let Some(photo) = photo {
            self.list_coders(superblock, LUMA, photo, luma);
        }
        if halved && superblock.is_changed() {
            self.list_coders(superblock, CHROMA, photo.unwrap_or(0), chroma);
        }
        let barred = spread(spared, BARRED, 0);
        for choice in luma.iter_mut().filter(|choice| spared != 0 && choice.label == label::BLOCKS)
        {
            choice.costs = std::array::from_fn(|cell| choice.costs[cell] | barred[cell]);
        }
        // A label tends to run on over cells that do not need it, beyond refinement's budget.
        if self.model.spares_unchanged || superblock.is_refining() {
            let is_barred = |label| {
                label == label::PATTERN
                    || superblock.is_refining() && matches!(label, label::BLOCKS | label::PHOTO)
            };
            let barred = spread(superblock.changed_mask(), 0, BARRED);
            for choice in luma.iter_mut().chain(chroma).filter(|choice| is_barred(choice.label)) {
                choice.costs = std::array::from_fn(|cell| choice.costs[cell] | barred[cell]);
            }
        }
    }

    /// The cells that blocks must keep off: they are exact or are to become so, or they are still
    /// text that is finer than the picture.
    fn spared_cells(&self, superblock: &SuperblockState) -> u64 {
        let Some(classes) = &superblock.classes else { return 0 };
        let (changed, flat) = (superblock.changed_mask(), superblock.flat[LUMA]);
        let animated = if superblock.is_animated() { changed } else { 0 };
        let exact =
            if self.scene.exact_text { !classes.photo & !animated | flat & !changed } else { 0 };
        let finer = if self.model.spares_unchanged { !classes.photo & !changed & !flat } else { 0 };
        cell_mask(superblock.cells()) & (exact | finer)
    }

    /// Lists the base picture and the matches. In the cells of `near` a near copy will do.
    fn list_fills(
        &self,
        superblock: &SuperblockState,
        channel: usize,
        near: u64,
        choices: &mut Vec<Choice>,
    ) {
        let cells = superblock.cells();
        let matched = superblock.changed.map(|changed| cell_mask(cells) & !changed);
        let unchanged = Match { label: label::UNCHANGED, cells, matched, entry_cost: 0 };
        let unchanged = Some(&unchanged).filter(|_| !self.scene.references.is_empty());
        for found in unchanged.into_iter().chain(&superblock.matches) {
            let entry = self.entries[usize::from(found.label)];
            let mut costs = spread(found.matched[channel], 0, BARRED);
            // Between samples, chroma has not been compared yet.
            let untried = channel == CHROMA && entry.copies().any(|shift| shift.is_odd());
            let open = superblock.open[channel] != 0;
            // A near copy among patterns spoils the neighbourhoods that they are looked up by.
            let harmless = channel == CHROMA || superblock.is_noisy();
            let lossy = self.model.error_cost.is_some() && open && harmless;
            let untried = untried && (open || matches!(entry, Entry::Split(_)));
            let near = near & cell_mask(found.cells) & !found.matched[channel];
            if near != 0 && (untried || lossy) {
                let errors = self.scene.errors(
                    entry,
                    self.scene.channels()[channel],
                    superblock.part(found.cells),
                );
                let graded = self.model.error_costs(&errors);
                let barred = spread(near, 0, BARRED);
                let first = 8 * found.cells.y + found.cells.x;
                for ((cost, graded), barred) in
                    costs[first..].iter_mut().zip(graded).zip(&barred[first..])
                {
                    *cost = (*cost).min(graded | barred);
                }
            }
            if found.entry_cost > 0 && !matches!(entry, Entry::Fill(Fill::Flat(_))) {
                let shares = spread(
                    superblock.flat[channel],
                    0,
                    found.entry_cost.div_ceil(1 + channel as u8),
                );
                costs = std::array::from_fn(|cell| costs[cell].saturating_add(shares[cell]));
            }
            if costs != [BARRED; 64] {
                choices.push(Choice { label: found.label, costs });
            }
        }
    }

    /// Lists the ways that code samples anew. Every cell can take at least one of them.
    fn list_coders(
        &self,
        superblock: &SuperblockState,
        channel: usize,
        photo: u64,
        choices: &mut Vec<Choice>,
    ) {
        let CostModel { drawn, photographed, flat_pattern_cost, .. } = *self.model;
        let flat = superblock.flat[channel];
        let detail = [LUMA_DETAIL, CHROMA_DETAIL][channel];
        // A cell with detail costs `cost` if it is among the `suited`, and `unsuited` if not.
        let costs = |suited: u64, cost: u8, flat_cost: u8, unsuited: u8| {
            let detailed = spread(suited, cost, unsuited);
            let is_flat = spread(flat, !0, 0);
            std::array::from_fn(|cell| if is_flat[cell] != 0 { flat_cost } else { detailed[cell] })
        };
        if channel == CHROMA && photographed == label::BLOCKS {
            let label = if drawn == label::PATTERN { drawn } else { label::PHOTO };
            let suited = if drawn == label::PATTERN { !photo } else { 0 };
            return choices.push(Choice {
                label,
                costs: costs(
                    suited,
                    self.model.chroma_pattern_cost,
                    flat_pattern_cost[CHROMA],
                    LAST_RESORT,
                ),
            });
        }
        let photo = if drawn == photographed { cell_mask(superblock.cells()) } else { photo };
        if photo != cell_mask(superblock.cells()) {
            choices.push(Choice {
                label: drawn,
                costs: costs(!photo, detail, flat_pattern_cost[channel], BARRED),
            });
        }
        if photo != 0 {
            let detail = if photographed == label::BLOCKS { BLOCK_DETAIL } else { detail };
            let mut costs: [u8; 64] = costs(photo, detail, SKIPPED_BLOCK, LAST_RESORT);
            if photographed == label::BLOCKS {
                let skipped =
                    if superblock.is_video() || superblock.lifetime.is_below(RUNNING_PICTURES) {
                        SKIPPED_VIDEO
                    } else {
                        SKIPPED_BLOCK
                    };
                let still = spread(superblock.changed_mask(), BARRED, skipped);
                costs = std::array::from_fn(|cell| costs[cell].min(still[cell]));
            }
            let moving = photographed == label::PHOTO && self.scene.lossless;
            choices.push(Choice {
                label: if moving { superblock.photo_label } else { photographed },
                costs,
            });
        }
    }
}

/// Whether a superblock's new cells keep being replaced, and none of them is a pattern.
fn is_running(superblock: &SuperblockState) -> bool {
    let is_photo = superblock
        .classes
        .as_ref()
        .is_some_and(|classes| superblock.new_mask() & !classes.photo == 0);
    (superblock.prefers_blocks || is_photo)
        && !superblock.is_sealed()
        && superblock.lifetime.is_below(RUNNING_PICTURES)
}

/// Whether blocks, which get the new cells anyway, had better take the rest of the superblock too.
/// Holes break up the blocks and cost the map, but blocks may harm the text that they run over.
fn is_better_whole(superblock: &SuperblockState, is_running: bool) -> bool {
    /// The most cells with detail that blocks may run over.
    const FEW: u32 = 4;
    /// The open cells from which that pays: among drawn cells, and in what is like video.
    const MIN_DRAWN: u32 = 12;
    const MIN_RUNNING: u32 = 6;
    let all = cell_mask(superblock.cells());
    let photo = superblock.classes.as_ref().map_or(0, |classes| classes.photo);
    let open = superblock.open[LUMA].count_ones();
    let settled = all & !superblock.open[LUMA] & !superblock.flat[LUMA];
    let has_copies = settled & superblock.changed[LUMA] != 0;
    8 * open >= 7 * all.count_ones()
        || superblock.is_video() && photo == all
        || superblock.prefers_blocks && settled.count_ones() <= FEW && open >= MIN_DRAWN
        || is_running
            && (settled & !photo).count_ones() <= FEW
            && open >= MIN_RUNNING
            && !has_copies
}

/// The lowest cost in each cell.
pub fn cheapest(choices: &[Choice]) -> [u8; 64] {
    let lower = |lowest: [u8; 64], choice: &Choice| {
        std::array::from_fn(|cell| lowest[cell].min(choice.costs[cell]))
    };
    choices.iter().fold([BARRED; 64], lower)
}
