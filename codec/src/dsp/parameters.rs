//! The types, constants and rounding that the scalar and the AVX2 kernels share.

use crate::picture::{Size, View};

/// Basis functions are orthonormal times `1 << BASIS_BITS`.
pub const BASIS_BITS: i32 = 13;
/// The fraction bits of coefficients, of quantiser steps, and between the two inverse passes.
pub const COEFFICIENT_BITS: i32 = 4;
/// What the second inverse pass drops.
pub const INVERSE_SHIFT: i32 = BASIS_BITS + COEFFICIENT_BITS;
/// The shortest side for which using the symmetry of the DCT pays.
pub const FOLDED_SIDE: usize = 16;
/// The fraction bits of a weight in weighted prediction.
pub const WEIGHT_BITS: u32 = 6;
pub const UNIT_WEIGHT: i16 = 1 << WEIGHT_BITS;

/// The fraction bits between the two forward passes, which let two values be added in 16 bits.
#[inline]
pub const fn forward_fraction_bits(width: usize) -> i32 {
    if width <= 16 { 3 } else { 2 }
}

/// The output in each slot of a folded forward matrix: groups of even and of odd frequencies in
/// turn, in the order that interleaving the halves of two vectors sorts.
#[inline]
pub const fn folded_frequency(slot: usize) -> usize {
    slot / 16 * 16 + slot / 8 % 2 + [0, 2, 8, 10, 4, 6, 12, 14][slot % 8]
}

/// What two neighbouring inputs of a transform contribute to each of eight outputs.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Factors(pub [i16; 16]);

/// A matrix, stored for eight outputs at a time.
#[derive(Debug)]
pub struct Basis {
    pub inputs: usize,
    pub outputs: usize,
    pub factors: Vec<Factors>,
    /// For a DCT of at least [`FOLDED_SIDE`], the factors of the first half of the positions. An
    /// inverse matrix has its frequencies in the order 0, 2, 1, 3, 4, 6 and so on.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub folded: Vec<Factors>,
}

impl Basis {
    /// The factors of every pair of inputs for the eight outputs from `first` on.
    #[inline(always)]
    pub fn group(&self, first: usize) -> &[Factors] {
        &self.factors[first / 8 * (self.inputs / 2)..][..self.inputs / 2]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bases<'a> {
    pub horizontal: &'a Basis,
    pub vertical: &'a Basis,
}

/// Quantised coefficients in packed rows.
#[derive(Clone, Copy, Debug)]
pub struct Levels<'a> {
    pub values: &'a [i16],
    /// Everything outside it is zero.
    pub extent: Size,
    pub step: i16,
    /// Fraction bits dropped from `level * step`, so that a large block's fit in 16 bits.
    pub shift: i32,
}

impl Levels<'_> {
    #[inline(always)]
    pub fn scale(&self, level: i16) -> i16 {
        saturate(rounded_shift(i32::from(level) * i32::from(self.step), self.shift))
    }
}

#[inline(always)]
pub fn rounded_shift(value: i32, shift: i32) -> i32 {
    value.wrapping_add(1 << shift >> 1) >> shift
}

#[inline(always)]
pub fn saturate(value: i32) -> i16 {
    value.clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

#[inline(always)]
pub fn clip(value: i32) -> u8 {
    value.clamp(0, 255) as u8
}

/// The samples along one side of a block, continued both ways.
pub type Line = [u8; 256];
/// Where a [`Line`] has the sample beside the block's first.
pub const LINE_START: usize = 80;
/// A [`Line`] from its start on: the longest side, and what a vector may load beyond it.
pub type Edge = [u8; 80];

#[derive(Clone, Copy, Debug)]
pub struct Direction {
    /// How far the reference moves with each row or column, in 32nds of a sample, up to 32.
    pub slope: i32,
    /// Whether the line is the column to the left rather than the row above.
    pub from_left: bool,
    /// Whether interpolation is cubic rather than linear.
    pub sharp: bool,
}

/// The Lagrange cubic in 64ths at each 32nd of a sample. The nearest tap takes the rounding error.
pub static CUBIC: [[i8; 4]; 32] = {
    /// A product of three distances in 32nds, over the cubic's 6, as 64ths.
    const fn rounded(product: i32) -> i8 {
        const DIVISOR: i32 = 6 * 32 * 32 * 32 / 64;
        (product + DIVISOR / 2).div_euclid(DIVISOR) as i8
    }
    let mut table = [[0; 4]; 32];
    let mut phase = 0;
    while phase < 32 {
        let (before, here, next, after) = (phase + 32, phase, 32 - phase, 64 - phase);
        let mut taps = [
            rounded(-here * next * after),
            rounded(3 * before * next * after),
            rounded(3 * before * here * after),
            rounded(-before * here * next),
        ];
        taps[1 + phase as usize / 16] += 64 - taps[0] - taps[1] - taps[2] - taps[3];
        table[phase as usize] = taps;
        phase += 1;
    }
    table
};

/// How each of the four lines along an edge is blended with the samples beside that edge.
#[derive(Clone, Copy, Debug)]
pub struct EdgeBlend {
    /// Whether the lines are the first rows rather than the first columns.
    pub rows: bool,
    /// How far ahead the neighbour lies: whole samples, at most 11, and 32nds.
    pub offsets: [u8; 4],
    pub phases: [u8; 4],
    /// The neighbour's share in sixteenths.
    pub weights: [u8; 4],
}

/// A line from luma to chroma.
#[derive(Clone, Copy, Debug)]
pub struct LumaMap {
    /// A point on the line: luma in quarters and chroma in eighths.
    pub luma: i16,
    pub chroma: i16,
    /// In 2048ths, between -8 and 8.
    pub slope: i16,
}

/// Interpolation filters in 64ths. A direction at a whole position has none.
#[derive(Clone, Copy, Debug)]
pub struct Taps<const COUNT: usize> {
    pub horizontal: Option<&'static [i8; COUNT]>,
    pub vertical: Option<&'static [i8; COUNT]>,
}

impl<const COUNT: usize> Taps<COUNT> {
    /// How far before a block its window starts, in x and in y.
    #[inline]
    pub fn lead(self) -> (usize, usize) {
        (self.horizontal.map_or(0, |_| COUNT / 2 - 1), self.vertical.map_or(0, |_| COUNT / 2 - 1))
    }

    /// The samples of the window that decide the prediction.
    #[inline]
    pub fn used(self, size: Size) -> Size {
        Size::new(
            size.width + self.horizontal.map_or(0, |_| COUNT - 1),
            size.height + self.vertical.map_or(0, |_| COUNT - 1),
        )
    }

    /// The samples of the window that a kernel may load.
    #[inline]
    pub fn loaded(self, size: Size) -> Size {
        Size::new(
            size.width.next_multiple_of(8) + 8,
            size.height + self.vertical.map_or(0, |_| COUNT),
        )
    }
}

/// A prediction in sixteenths of a sample, as strips that are eight samples wide.
#[derive(Clone, Debug)]
#[repr(align(32))]
pub struct Precise(pub [[[i16; 8]; 64]; 8]);

/// Pairs of views of a source, two samples apart, whose differences are its slopes.
#[derive(Clone, Copy)]
pub struct Slopes<'a> {
    pub across: [View<'a>; 2],
    pub down: [View<'a>; 2],
}

/// The sums over a cell that relate a prediction's error to the slopes of the source, indexed by
/// [`drift_term`]. Two zeros follow them, to fill a vector.
pub type Drift = [i32; 8];

/// What each entry of a [`Drift`] is the sum of.
pub mod drift_term {
    pub const ERROR_TIMES_SLOPE_X: usize = 0;
    pub const ERROR_TIMES_SLOPE_Y: usize = 1;
    pub const ERROR: usize = 2;
    pub const ERROR_SQUARED: usize = 3;
    pub const SLOPE_X_SQUARED: usize = 4;
    pub const SLOPE_Y_SQUARED: usize = 5;
}

/// The taps of a resampling filter.
pub const RESAMPLING_TAPS: usize = 6;
/// The columns that resampling makes at a time.
pub const RESAMPLING_STRIP: usize = 16;
/// The most rows or columns that resampling a block reads, at two samples a step.
pub const RESAMPLING_SPAN: usize = 2 * 64 + RESAMPLING_TAPS;
/// The columns past the last that is used which a resampling kernel may load.
pub const RESAMPLING_MARGIN: usize = 16;

/// Where each column, or each row, of a resampled block comes from.
#[derive(Clone, Debug)]
pub struct Steps {
    /// The window's column or row under the first tap. It rises by at most 2 at each step.
    pub starts: [u8; 64],
    /// In 64ths, two neighbouring taps at a time.
    pub taps: [[[i8; 2]; 64]; RESAMPLING_TAPS / 2],
}

impl Steps {
    pub const NONE: Self = Self { starts: [0; 64], taps: [[[0; 2]; 64]; RESAMPLING_TAPS / 2] };
}

/// How a window becomes one term of a weighted sum.
#[derive(Clone, Copy, Debug)]
pub struct Resampling<'a> {
    /// They are filled up to a whole strip.
    pub across: &'a Steps,
    pub down: &'a Steps,
    /// In 256ths, and below 1024 in magnitude.
    pub weight: i16,
}

/// Weighted sums of samples, in 16ths: by strip, row and column.
#[derive(Clone, Debug)]
#[repr(align(32))]
pub struct Sums(pub [[[i16; RESAMPLING_STRIP]; 64]; 64 / RESAMPLING_STRIP]);

/// One sample of something that is searched for.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub offset: usize,
    pub value: u8,
}
