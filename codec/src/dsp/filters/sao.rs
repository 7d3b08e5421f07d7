//! Sample adaptive offset (SAO): sorting samples into four categories, each with an offset.

use super::{Around, BlockMask, Window, load_row, store_row};
use crate::dsp::lanes::Lanes;
use crate::picture::{View, ViewMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Categories {
    /// Valleys, their edges, the edges of peaks, and peaks, along one of four directions.
    Edge(u8),
    /// Four of the 32 bands of sample values, from this one on, wrapping round.
    Band(u8),
}

/// The number of samples in a category and the sum of their errors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: i32,
    pub error: i32,
}

/// The mask of each category.
#[inline(always)]
fn sort<L: Lanes>(around: Around, categories: Categories) -> [L; 4] {
    let centre: L = around.at((0, 0));
    let (value, keys) = match categories {
        Categories::Edge(direction) => {
            let (first, second): (L, L) = match direction {
                0 => (around.at((-1, 0)), around.at((1, 0))),
                1 => (around.at((0, -1)), around.at((0, 1))),
                2 => (around.at((-1, -1)), around.at((1, 1))),
                _ => (around.at((1, -1)), around.at((-1, 1))),
            };
            (
                centre.below(first) + centre.below(second)
                    - first.below(centre)
                    - second.below(centre),
                [-2, -1, 1, 2],
            )
        }
        Categories::Band(first) => {
            (((centre >> 3) - L::splat(first.into())) & L::splat(31), [0, 1, 2, 3])
        }
    };
    let mut masks = [value; 4];
    for (mask, key) in masks.iter_mut().zip(keys) {
        *mask = value.equals(L::splat(key));
    }
    masks
}

#[inline(always)]
pub fn add_offsets<L: Lanes>(
    window: &Window,
    mask: &BlockMask,
    categories: Categories,
    offsets: [i8; 4],
    mut target: ViewMut,
) {
    for (x, top, bits) in mask.groups() {
        for y in top..top + 4 {
            let around = window.around(x, y);
            let mut samples: L = around.at((0, 0));
            for (category, offset) in sort::<L>(around, categories).into_iter().zip(offsets) {
                samples = samples + (category & L::splat(offset.into()));
            }
            store_row(&mut target, x, y, bits, samples);
        }
    }
}

#[inline(always)]
pub fn tally_errors<L: Lanes>(
    window: &Window,
    mask: &BlockMask,
    categories: Categories,
    source: View,
) -> [Tally; 4] {
    let (mut counts, mut errors) = ([L::splat(0); 4], [L::splat(0); 4]);
    for (x, top, bits) in mask.groups() {
        let inside = L::quad_mask(bits);
        for y in top..top + 4 {
            let around = window.around(x, y);
            // A lane sees at most 256 samples, so its sum fits.
            let error = (load_row::<L>(source, x, y) - around.at((0, 0))).within(L::splat(127));
            for (index, category) in sort::<L>(around, categories).into_iter().enumerate() {
                counts[index] = counts[index] - (category & inside);
                errors[index] = errors[index] + (category & inside & error);
            }
        }
    }
    let mut tallies = [Tally::default(); 4];
    for index in 0..4 {
        tallies[index] = Tally {
            count: total(counts[index].to_array()),
            error: total(errors[index].to_array()),
        };
    }
    tallies
}

#[inline(always)]
fn total(lanes: [i16; 16]) -> i32 {
    lanes.into_iter().map(i32::from).sum()
}
