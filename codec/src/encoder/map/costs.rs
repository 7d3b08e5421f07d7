//! Estimates what each way of coding would cost each cell, in eighths of a bit. Distortion counts
//! as the bits that it is worth.

use super::classify::look;
use super::superblock::{Choice, Match, Superblock};
use super::{Effort, Scene};
use crate::map::{Entry, Fill, label};
use crate::picture::{cell_mask, mask_where, spread};

const BIT: u8 = 8;
const BARRED: u8 = Choice::BARRED;
/// Dearer than any other way, but possible.
const LAST_RESORT: u8 = BARRED - 1;
/// A cell with detail in the coder that suits it: luma and halved chroma as patterns, and a block.
const LUMA_DETAIL: u8 = 12 * BIT;
const CHROMA_DETAIL: u8 = 5 * BIT;
const BLOCK_DETAIL: u8 = 24 * BIT;
/// A cell that the block layer can skip, outside video.
const SKIPPED_BLOCK: u8 = 12;

/// What the picture's parameters mean for sorting.
#[derive(Clone, Copy, Debug)]
pub struct Terms {
    /// The price of a unit of squared error, times `1 << 16`. None if no error is acceptable.
    error_price: Option<u32>,
    /// The labels for what was drawn and for what was photographed.
    drawn: u8,
    photographed: u8,
    flat_pattern_price: [u8; 2],
    chroma_pattern_price: u8,
    /// Whether cells that have not changed must not become patterns or near copies, and so worse.
    pub spares_unchanged: bool,
}

impl Terms {
    /// `step` is the quantiser's, in 64ths, or none for a lossless picture.
    pub fn new(step: Option<u32>, patterns: bool, effort: &Effort) -> Self {
        // A bit is worth a squared error of a tenth of the squared step.
        let error_price =
            step.map(|step| (((10 * u64::from(BIT)) << 28) / u64::from(step).pow(2)) as u32);
        let photographed = if step.is_some() { label::BLOCKS } else { label::PHOTO };
        let drawn = if patterns { label::PATTERN } else { photographed };
        let Effort { flat_pattern_price, chroma_pattern_price, .. } = *effort;
        Self {
            error_price,
            drawn,
            photographed,
            flat_pattern_price,
            chroma_pattern_price,
            spares_unchanged: false,
        }
    }

    /// The same terms without loss.
    fn exact(self) -> Self {
        let exact = |label| if label == label::BLOCKS { label::PHOTO } else { label };
        Self {
            error_price: None,
            drawn: exact(self.drawn),
            photographed: exact(self.photographed),
            ..self
        }
    }

    /// The same terms without patterns.
    pub fn sketched(self) -> Self {
        Self { drawn: self.photographed, ..self }
    }

    fn raw() -> Self {
        Self {
            error_price: None,
            drawn: label::RAW,
            photographed: label::RAW,
            flat_pattern_price: [LAST_RESORT; 2],
            chroma_pattern_price: CHROMA_DETAIL,
            spares_unchanged: false,
        }
    }

    fn price_errors(&self, errors: &[u32; 64]) -> [u8; 64] {
        let price = self.error_price.unwrap_or(u32::from(BARRED) << 16);
        let limit = (u32::from(BARRED) << 16).div_ceil(price);
        errors.map(|error| ((error.min(limit) * price + 0x8000) >> 16).min(BARRED.into()) as u8)
    }
}

/// The terms for each kind of superblock in a picture.
#[derive(Clone, Copy, Debug)]
pub struct PictureTerms {
    pub new: Terms,
    pub refined: Terms,
    /// In a sketch, the new cells after which superblocks have no patterns.
    pub legible_cells: Option<usize>,
}

impl PictureTerms {
    /// For a lossless picture that no coder can shrink.
    pub fn raw() -> Self {
        Self { new: Terms::raw(), refined: Terms::raw(), legible_cells: None }
    }
}

pub struct Pricer<'a> {
    pub scene: &'a Scene<'a>,
    pub terms: &'a Terms,
    pub entries: &'a [Entry],
}

impl Pricer<'_> {
    /// Fills in the superblock's choices.
    pub fn price(&self, superblock: &mut Superblock) {
        let mut choices = std::mem::take(&mut superblock.choices);
        choices.iter_mut().for_each(Vec::clear);
        if superblock.is_changed() || !superblock.matches.is_empty() {
            let terms = if superblock.exact { self.terms.exact() } else { *self.terms };
            Pricer { terms: &terms, ..*self }.list_choices(superblock, &mut choices);
        }
        superblock.choices = choices;
    }

    fn list_choices(&self, superblock: &Superblock, [luma, chroma]: &mut [Vec<Choice>; 2]) {
        let (all, halved) = (cell_mask(superblock.cells()), self.scene.channels().len() > 1);
        let lossy = self.terms.photographed == label::BLOCKS;
        let mut photo =
            superblock.look.map(|look| if lossy && superblock.animated { all } else { look.photo });
        // Holes would only break up the blocks.
        let mostly_new = superblock.is_video()
            || superblock.animated
            || 8 * superblock.open[0].count_ones() >= 7 * all.count_ones();
        if lossy && mostly_new && photo == Some(all) {
            luma.push(Choice { label: label::BLOCKS, prices: [0; 64] });
            return;
        }
        let mut stranded = 0;
        if halved {
            let changed = superblock.changed[0] | superblock.changed[1];
            self.list_fills(
                superblock,
                1,
                if self.terms.spares_unchanged { changed } else { all },
                chroma,
            );
            let limit = self.terms.chroma_pattern_price + CHROMA_DETAIL;
            stranded = all & mask_where(&cheapest(chroma), |price| price > limit);
        }
        if stranded != 0 && photo.is_none() {
            photo = Some(look(self.scene, superblock).photo);
        }
        let blocks = match (self.terms.drawn, self.terms.photographed) {
            (label::BLOCKS, _) => all,
            (_, label::BLOCKS) => photo.unwrap_or(0),
            _ => 0,
        };
        // The block layer weighs near copies better than this can.
        self.list_fills(superblock, 0, superblock.open[0] & !blocks, luma);
        // Blocks cannot code chroma alone, so luma must come along where no copy gives chroma.
        let dragged = spread(stranded & blocks, BARRED, 0);
        for choice in luma.iter_mut() {
            choice.prices = std::array::from_fn(|cell| choice.prices[cell] | dragged[cell]);
        }
        if let Some(photo) = photo {
            self.list_coders(superblock, 0, photo, luma);
        }
        if halved && superblock.is_changed() {
            self.list_coders(superblock, 1, photo.unwrap_or(0), chroma);
        }
        // A label tends to run on over cells that do not need it, which refinement has not paid for.
        if self.terms.spares_unchanged || superblock.is_refining() {
            let is_barred = |label| {
                label == label::PATTERN
                    || superblock.is_refining() && matches!(label, label::BLOCKS | label::PHOTO)
            };
            let barred = spread(superblock.changed[0] | superblock.changed[1], 0, BARRED);
            for choice in luma.iter_mut().chain(chroma).filter(|choice| is_barred(choice.label)) {
                choice.prices = std::array::from_fn(|cell| choice.prices[cell] | barred[cell]);
            }
        }
    }

    /// Lists the base picture and the matches. In the cells of `near` they need not be exact.
    fn list_fills(
        &self,
        superblock: &Superblock,
        channel: usize,
        near: u64,
        choices: &mut Vec<Choice>,
    ) {
        let cells = superblock.cells();
        let exact = superblock.changed.map(|changed| cell_mask(cells) & !changed);
        let unchanged = Match { label: label::UNCHANGED, cells, exact, toll: 0 };
        let unchanged = Some(&unchanged).filter(|_| !self.scene.references.is_empty());
        for found in unchanged.into_iter().chain(&superblock.matches) {
            let entry = self.entries[usize::from(found.label)];
            let mut prices = spread(found.exact[channel], 0, BARRED);
            // Between samples, chroma has not been compared yet.
            let untried = channel == 1 && entry.copies().any(|shift| shift.is_odd());
            let open = superblock.open[channel] != 0;
            // A near copy among patterns spoils the neighbourhoods that they are looked up by.
            let harmless = channel == 1 || superblock.noisy;
            let lossy = self.terms.error_price.is_some() && open && harmless;
            let untried = untried && (open || matches!(entry, Entry::Split(_)));
            let near = near & cell_mask(found.cells) & !found.exact[channel];
            if near != 0 && (untried || lossy) {
                let errors = self.scene.errors(
                    entry,
                    self.scene.channels()[channel],
                    (superblock.area, found.cells),
                );
                let (graded, barred) = (self.terms.price_errors(&errors), spread(near, 0, BARRED));
                let first = 8 * found.cells.y + found.cells.x;
                for ((price, graded), barred) in
                    prices[first..].iter_mut().zip(graded).zip(&barred[first..])
                {
                    *price = (*price).min(graded | barred);
                }
            }
            if found.toll > 0 && !matches!(entry, Entry::Fill(Fill::Flat(_))) {
                let tolls =
                    spread(superblock.flat[channel], 0, found.toll.div_ceil(1 + channel as u8));
                prices = std::array::from_fn(|cell| prices[cell].saturating_add(tolls[cell]));
            }
            if prices != [BARRED; 64] {
                choices.push(Choice { label: found.label, prices });
            }
        }
    }

    /// Lists the ways that code samples anew. Every cell can take at least one of them.
    fn list_coders(
        &self,
        superblock: &Superblock,
        channel: usize,
        photo: u64,
        choices: &mut Vec<Choice>,
    ) {
        let Terms { drawn, photographed, flat_pattern_price, .. } = *self.terms;
        let (flat, detail) = (superblock.flat[channel], [LUMA_DETAIL, CHROMA_DETAIL][channel]);
        let prices = |(suited, price): (u64, u8), flat_price: u8, unsuited: u8| {
            let (detailed, is_flat) = (spread(suited, price, unsuited), spread(flat, !0, 0));
            std::array::from_fn(|cell| if is_flat[cell] != 0 { flat_price } else { detailed[cell] })
        };
        if channel == 1 && photographed == label::BLOCKS {
            let label = if drawn == label::PATTERN { drawn } else { label::PHOTO };
            let suited = if drawn == label::PATTERN { !photo } else { 0 };
            return choices.push(Choice {
                label,
                prices: prices(
                    (suited, self.terms.chroma_pattern_price),
                    flat_pattern_price[1],
                    LAST_RESORT,
                ),
            });
        }
        let photo = if drawn == photographed { cell_mask(superblock.cells()) } else { photo };
        if photo != cell_mask(superblock.cells()) {
            choices.push(Choice {
                label: drawn,
                prices: prices((!photo, detail), flat_pattern_price[channel], BARRED),
            });
        }
        if photo != 0 {
            let detail = if photographed == label::BLOCKS { BLOCK_DETAIL } else { detail };
            let mut prices: [u8; 64] = prices((photo, detail), SKIPPED_BLOCK, LAST_RESORT);
            if photographed == label::BLOCKS {
                let skipped = if superblock.is_video() { 1 } else { SKIPPED_BLOCK };
                let still = spread(superblock.changed[0] | superblock.changed[1], BARRED, skipped);
                prices = std::array::from_fn(|cell| prices[cell].min(still[cell]));
            }
            let moving = photographed == label::PHOTO && self.scene.lossless;
            choices.push(Choice {
                label: if moving { superblock.photo_reference.1 } else { photographed },
                prices,
            });
        }
    }
}

/// The lowest price in each cell.
pub fn cheapest(choices: &[Choice]) -> [u8; 64] {
    let lower = |lowest: [u8; 64], choice: &Choice| {
        std::array::from_fn(|cell| lowest[cell].min(choice.prices[cell]))
    };
    choices.iter().fold([BARRED; 64], lower)
}
