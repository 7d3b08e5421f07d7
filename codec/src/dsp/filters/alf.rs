//! The adaptive loop filter. A sample is corrected by a weighted sum of twelve *features*, each the
//! difference between a pair of neighbours and twice the sample.

use super::{Around, BlockMask, Offset, Tile, load_row, store_row};
use crate::dsp::lanes::Lanes;
use crate::picture::{View, ViewMut};

pub const TAPS: usize = 12;
/// Five levels of activity for each of five kinds of direction.
pub const CLASSES: usize = 25;
/// The fraction bits of a coefficient.
pub const TAP_BITS: i32 = 7;

/// One of each pair of opposite neighbours. The first six make the diamond of 5x5 that chroma has.
const DIAMOND: [Offset; TAPS] =
    [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2), (2, 1), (-2, 1), (1, 2), (-1, 2), (3, 0), (0, 3)];

/// For each orientation, the coefficient that each feature takes. Bit 0 of an orientation swaps
/// rows and columns, and bit 1 swaps left and right.
pub const ORIENTATIONS: [[usize; TAPS]; 4] = [
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
    [1, 0, 2, 3, 5, 4, 8, 9, 6, 7, 11, 10],
    [0, 1, 3, 2, 4, 5, 7, 6, 9, 8, 10, 11],
    [1, 0, 3, 2, 5, 4, 9, 8, 7, 6, 11, 10],
];

/// The pairs of luma samples that give chroma its last six features, at full and half resolution.
const LUMA_PAIRS: [[[Offset; 2]; 6]; 2] = [
    [[(-1, 0); 2], [(1, 0); 2], [(0, -1); 2], [(0, 1); 2], [(-1, -1), (1, 1)], [(1, -1), (-1, 1)]],
    [
        [(-1, 0), (-1, 1)],
        [(2, 0), (2, 1)],
        [(0, -1), (1, -1)],
        [(0, 2), (1, 2)],
        [(1, 0), (1, 1)],
        [(0, 1), (1, 1)],
    ],
];

/// What the features of one plane of a superblock are made from.
#[derive(Clone, Copy)]
pub struct Neighbourhood<'a> {
    pub tile: &'a Tile,
    /// For chroma, the luma tile and how many times chroma is halved against it.
    pub luma: Option<(&'a Tile, usize)>,
    pub mask: &'a BlockMask,
    /// A neighbour counts as no further from the sample than this.
    pub limit: i16,
}

/// The coefficients of one class in one orientation, each repeated for a quad.
pub type Weights = [[i16; 4]; TAPS];

/// A block of 4x4: its features in the order of the coefficients, then its errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(32))]
pub struct Observation(pub [[i16; 16]; TAPS + 1]);

/// The sums of products of an [`Observation`]'s rows: row `i` times each row up to `i`.
pub type Products = [i32; (TAPS + 1) * (TAPS + 2) / 2];

/// Four times the class, plus the orientation, of each block of a group. Chroma has only 0.
#[inline(always)]
fn classify<L: Lanes>(input: Neighbourhood, x: usize, top: usize) -> [usize; 4] {
    if input.luma.is_some() {
        return [0; 4];
    }
    let mut bends = [L::splat(0); 4];
    for (y, down) in [(top, -1), (top, 0), (top + 2, -1), (top + 2, 0), (top + 3, 0), (top + 3, 1)] {
        // Rows lean left and right in turn, which samples a window of 6x6.
        let (around, across) =
            (input.tile.around(x, y), if (y as i8 + down - top as i8) % 2 == 0 { -1 } else { 1 });
        let centre = around.at::<L>((across, down)).times(2);
        for (bend, &(right, below)) in bends.iter_mut().zip(&DIAMOND) {
            let pair =
                around.at::<L>((across + right, down + below)) + around.at((across - right, down - below));
            *bend = *bend + pair.distance(centre);
        }
    }
    for bend in &mut bends {
        *bend = bend.quad_sums();
    }
    let [horizontal, vertical, falling, rising] = bends;
    let (straight, diagonal) = (dominance(horizontal, vertical), dominance(falling, rising));
    let mut class = straight.below(diagonal).select(diagonal + L::splat(2), straight).times(5);
    for threshold in [48, 120, 300, 720] {
        class = class - L::splat(threshold).below(horizontal + vertical);
    }
    let orientation = horizontal.below(vertical) & L::splat(1) | falling.below(rising) & L::splat(2);
    let lanes = (class.times(4) + orientation).to_array();
    [lanes[0] as usize, lanes[4] as usize, lanes[8] as usize, lanes[12] as usize]
}

/// 1 if one sum is over twice the other, and 2 if it is over four times.
#[inline(always)]
fn dominance<L: Lanes>(first: L, second: L) -> L {
    let (smaller, larger) = (first.min(second), first.max(second));
    L::splat(0) - smaller.below(larger >> 1) - smaller.below(larger >> 2)
}

#[inline(always)]
fn features<L: Lanes>(input: Neighbourhood, x: usize, y: usize) -> [L; TAPS] {
    let around = input.tile.around(x, y);
    let centre: L = around.at((0, 0));
    let (lowest, highest) = (centre - L::splat(input.limit), centre + L::splat(input.limit));
    let mut features = [centre; TAPS];
    for (feature, &offset) in features[..6].iter_mut().zip(&DIAMOND) {
        *feature = limited_pair(around, offset, lowest, highest) - centre.times(2);
    }
    match input.luma {
        None => {
            for (feature, &offset) in features[6..].iter_mut().zip(&DIAMOND[6..]) {
                *feature = limited_pair(around, offset, lowest, highest) - centre.times(2);
            }
        }
        Some((luma, 0)) => luma_features::<L, 0>(luma.around(x, y), &mut features),
        Some((luma, _)) => luma_features::<L, 1>(luma.around(2 * x, 2 * y), &mut features),
    }
    features
}

#[inline(always)]
fn limited_pair<L: Lanes>(around: Around, (x, y): Offset, lowest: L, highest: L) -> L {
    around.at::<L>((x, y)).max(lowest).min(highest) + around.at::<L>((-x, -y)).max(lowest).min(highest)
}

#[inline(always)]
fn luma_features<L: Lanes, const SHIFT: usize>(around: Around, features: &mut [L; TAPS]) {
    let centre = luma_at::<L, SHIFT>(around, (0, 0)).times(2);
    for (feature, &[first, second]) in features[6..].iter_mut().zip(&LUMA_PAIRS[SHIFT]) {
        *feature = luma_at::<L, SHIFT>(around, first) + luma_at::<L, SHIFT>(around, second) - centre;
    }
}

#[inline(always)]
fn luma_at<L: Lanes, const SHIFT: usize>(around: Around, offset: Offset) -> L {
    if SHIFT == 0 { around.at(offset) } else { L::load_even(around.samples(offset)) }
}

#[inline(always)]
pub fn filter_adaptively<L: Lanes>(input: Neighbourhood, weights: &[Weights], mut target: ViewMut) {
    for (x, top, bits) in input.mask.groups() {
        let [first, second, third, fourth] = classify::<L>(input, x, top);
        let [first, second, third, fourth] =
            [&weights[first], &weights[second], &weights[third], &weights[fourth]];
        let mut coefficients = [L::splat(0); TAPS];
        for (tap, coefficient) in coefficients.iter_mut().enumerate() {
            *coefficient = L::from_quads([&first[tap], &second[tap], &third[tap], &fourth[tap]]);
        }
        for y in top..top + 4 {
            let (features, mut sum) = (features::<L>(input, x, y), L::splat(0));
            for tap in 0..TAPS {
                sum = sum + features[tap] * coefficients[tap];
            }
            let filtered = input.tile.around(x, y).at::<L>((0, 0)) + sum.rounded(TAP_BITS);
            store_row(&mut target, (x, y), L::quad_mask(bits), filtered);
        }
    }
}

#[inline(always)]
pub fn observe<L: Lanes>(input: Neighbourhood, source: View, classes: &mut [Vec<Observation>; CLASSES]) {
    for (x, top, bits) in input.mask.groups() {
        let mut rows = [[L::splat(0); 4]; TAPS + 1];
        for row in 0..4 {
            for (rows, feature) in rows.iter_mut().zip(features::<L>(input, x, top + row)) {
                rows[row] = feature;
            }
            rows[TAPS][row] =
                load_row::<L>(source, x, top + row) - input.tile.around(x, top + row).at((0, 0));
        }
        for rows in &mut rows {
            *rows = L::to_blocks(*rows);
        }
        for (block, kind) in classify::<L>(input, x, top).into_iter().enumerate() {
            if bits >> block & 1 != 0 {
                let mut observation = Observation([rows[TAPS][block].to_array(); _]);
                // Every orientation is its own inverse.
                for (values, &feature) in observation.0.iter_mut().zip(&ORIENTATIONS[kind % 4]) {
                    *values = rows[feature][block].to_array();
                }
                classes[kind / 4].push(observation);
            }
        }
    }
}
