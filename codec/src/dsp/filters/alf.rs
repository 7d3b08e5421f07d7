//! The adaptive loop filter (ALF). A sample is corrected by a weighted sum of twelve *features*,
//! each the difference between a pair of neighbours and twice the sample.
//!
//! Luma has every pair twice: once with its differences limited, which sees only noise and ringing,
//! and once whole, which sees edges too. So one filter can smooth the first and sharpen the second.

use super::{Around, BlockMask, Offset, Window, load_row, store_row};
use crate::dsp::lanes::Lanes;
use crate::picture::{View, ViewMut};

pub const TAPS: usize = 12;
/// Five levels of activity for each of five kinds of direction.
pub const CLASSES: usize = 5 * ACTIVITIES;
/// The sums of horizontal and vertical second differences above which activity is a level higher.
const ACTIVITY_THRESHOLDS: [i16; 4] = [32, 80, 200, 480];
const ACTIVITIES: usize = ACTIVITY_THRESHOLDS.len() + 1;
/// The fraction bits of a coefficient.
pub const TAP_BITS: i32 = 7;

/// One of each pair of opposite neighbours in a diamond of 5x5.
const DIAMOND: [Offset; 6] = [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)];
/// The pairs that chroma has whole. It has only the first two limited.
const CROSS: [Offset; 4] = [(1, 0), (0, 1), (2, 0), (0, 2)];

/// For each orientation, the coefficient that each feature takes. Bit 0 of an orientation swaps
/// rows and columns, and bit 1 swaps left and right.
pub const ORIENTATIONS: [[usize; TAPS]; 4] = [
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
    [1, 0, 2, 3, 5, 4, 7, 6, 8, 9, 11, 10],
    [0, 1, 3, 2, 4, 5, 6, 7, 9, 8, 10, 11],
    [1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10],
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
    pub window: &'a Window,
    /// For chroma, the luma window and how many times chroma is halved against it.
    pub luma: Option<(&'a Window, usize)>,
    pub mask: &'a BlockMask,
    /// In a limited feature, a neighbour counts as no further from the sample than this.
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

/// Four times the class, plus the orientation, of each block of a group.
#[inline(always)]
fn classify<L: Lanes>(window: &Window, x: usize, top: usize) -> [usize; 4] {
    let mut bends = [L::splat(0); 4];
    // Four rows that lean left and right in turn sample a window of 6x4.
    add_bends(&mut bends, window.around(x, top), -1);
    add_bends(&mut bends, window.around(x, top + 1), 1);
    add_bends(&mut bends, window.around(x, top + 2), -1);
    add_bends(&mut bends, window.around(x, top + 3), 1);
    for bend in &mut bends {
        *bend = bend.quad_sums();
    }
    let [horizontal, vertical, falling, rising] = bends;
    let (straight, diagonal) = (dominance(horizontal, vertical), dominance(falling, rising));
    let direction = straight.below(diagonal).select(diagonal + L::splat(2), straight);
    let mut class = direction.times(ACTIVITIES as i16);
    for threshold in ACTIVITY_THRESHOLDS {
        class = class - L::splat(threshold).below(horizontal + vertical);
    }
    let orientation =
        horizontal.below(vertical) & L::splat(1) | falling.below(rising) & L::splat(2);
    let lanes = (class.times(4) + orientation).to_array();
    [lanes[0] as usize, lanes[4] as usize, lanes[8] as usize, lanes[12] as usize]
}

/// Adds the second differences in four directions, `lean` samples to the right.
#[inline(always)]
fn add_bends<L: Lanes>(bends: &mut [L; 4], around: Around, lean: i8) {
    let centre = around.at::<L>((lean, 0)).times(2);
    for (bend, &(x, y)) in bends.iter_mut().zip(&DIAMOND) {
        *bend =
            *bend + (around.at::<L>((lean + x, y)) + around.at((lean - x, -y))).distance(centre);
    }
}

/// 1 if one sum is over twice the other, and 2 if it is over four times.
#[inline(always)]
fn dominance<L: Lanes>(first: L, second: L) -> L {
    let (smaller, larger) = (first.min(second), first.max(second));
    L::splat(0) - smaller.below(larger >> 1) - smaller.below(larger >> 2)
}

/// The `KIND` of luma. That of chroma is how many times it is halved.
const LUMA: usize = 2;

#[inline(always)]
fn features<L: Lanes, const KIND: usize>(input: Neighbourhood, x: usize, y: usize) -> [L; TAPS] {
    let around = input.window.around(x, y);
    let centre: L = around.at((0, 0));
    let limit = L::splat(input.limit);
    let lowest = centre - limit;
    let highest = centre + limit;
    let twice = centre + centre;
    let (limited, whole) =
        if KIND == LUMA { (&DIAMOND[..], &DIAMOND[..]) } else { (&CROSS[..2], &CROSS[..]) };
    let mut features = [centre; TAPS];
    for (feature, &(x, y)) in features.iter_mut().zip(limited) {
        let (first, second): (L, L) = (around.at((x, y)), around.at((-x, -y)));
        *feature = first.max(lowest).min(highest) + second.max(lowest).min(highest) - twice;
    }
    for (feature, &(x, y)) in features[limited.len()..].iter_mut().zip(whole) {
        *feature = around.at::<L>((x, y)) + around.at((-x, -y)) - twice;
    }
    if KIND != LUMA
        && let Some((luma, _)) = input.luma
    {
        let around = luma.around(x << KIND, y << KIND);
        let twice = luma_at::<L, KIND>(around, (0, 0)).times(2);
        for (feature, &[first, second]) in features[6..].iter_mut().zip(&LUMA_PAIRS[KIND]) {
            *feature =
                luma_at::<L, KIND>(around, first) + luma_at::<L, KIND>(around, second) - twice;
        }
    }
    features
}

#[inline(always)]
fn luma_at<L: Lanes, const SHIFT: usize>(around: Around, offset: Offset) -> L {
    if SHIFT == 0 { around.at(offset) } else { L::load_even(around.samples(offset)) }
}

#[inline(always)]
pub fn filter_adaptively<L: Lanes>(input: Neighbourhood, weights: &[Weights], target: ViewMut) {
    match input.luma {
        None => filter::<L, LUMA>(input, weights, target),
        Some((_, 0)) => filter::<L, 0>(input, weights, target),
        Some(_) => filter::<L, 1>(input, weights, target),
    }
}

#[inline(always)]
fn filter<L: Lanes, const KIND: usize>(
    input: Neighbourhood,
    weights: &[Weights],
    mut target: ViewMut,
) {
    for (x, top, bits) in input.mask.groups() {
        let [first, second, third, fourth] =
            if KIND == LUMA { classify::<L>(input.window, x, top) } else { [0; 4] };
        let [first, second, third, fourth] =
            [&weights[first], &weights[second], &weights[third], &weights[fourth]];
        let mut coefficients = [L::splat(0); TAPS];
        for (tap, coefficient) in coefficients.iter_mut().enumerate() {
            *coefficient = L::from_quads([&first[tap], &second[tap], &third[tap], &fourth[tap]]);
        }
        for y in top..top + 4 {
            let features = features::<L, KIND>(input, x, y);
            let mut sum = L::splat(0);
            for tap in 0..TAPS {
                sum = sum + features[tap] * coefficients[tap];
            }
            store_row(
                &mut target,
                x,
                y,
                bits,
                input.window.around(x, y).at::<L>((0, 0)) + sum.rounded(TAP_BITS),
            );
        }
    }
}

#[inline(always)]
pub fn observe<L: Lanes>(
    input: Neighbourhood,
    source: View,
    classes: &mut [Vec<Observation>; CLASSES],
) {
    let mut rows = [[L::splat(0); 4]; TAPS + 1];
    for (x, top, bits) in input.mask.groups() {
        for (row, y) in (top..top + 4).enumerate() {
            let features = match input.luma {
                None => features::<L, LUMA>(input, x, y),
                Some((_, 0)) => features::<L, 0>(input, x, y),
                Some(_) => features::<L, 1>(input, x, y),
            };
            for tap in 0..TAPS {
                rows[tap][row] = features[tap];
            }
            rows[TAPS][row] = load_row::<L>(source, x, y) - input.window.around(x, y).at((0, 0));
        }
        for rows in &mut rows {
            *rows = L::to_blocks(*rows);
        }
        let kinds = if input.luma.is_none() { classify::<L>(input.window, x, top) } else { [0; 4] };
        for (block, kind) in kinds.into_iter().enumerate() {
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
