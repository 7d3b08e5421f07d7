//! Rectangular transforms and quantisation.
//!
//! Frozen format, but for the forward direction: see `docs/format/transforms.md`.
//!
//! Coefficients are those of the orthonormal transform, in sixteenths, so one quantiser step means
//! the same error for every size and kernel.

mod basis;
#[cfg(test)]
mod tests;

use crate::dsp::{
    self, BASIS_BITS, Bases, COEFFICIENT_BITS, INVERSE_SHIFT, Levels, UNIT_WEIGHT, rounded_shift,
    saturate,
};
use crate::limits::MAX_QP;
use crate::picture::{Size, ViewMut};

/// The most frequencies that are coded in one direction.
pub const CODED_SIDE: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kernel {
    #[default]
    Dct,
    /// Suits a residual that grows away from its first sample. For sides up to 32.
    Dst7,
    /// The mirror image of [`Kernel::Dst7`].
    Dct8,
    /// No transform, which must be so in both directions. For sides up to 32.
    Skip,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kernels {
    pub horizontal: Kernel,
    pub vertical: Kernel,
}

impl Kernels {
    pub const DCT: Self = Self { horizontal: Kernel::Dct, vertical: Kernel::Dct };
    pub const SKIP: Self = Self { horizontal: Kernel::Skip, vertical: Kernel::Skip };
}

/// The coefficients that a transform of `size` keeps.
#[inline]
pub fn coded_size(size: Size) -> Size {
    Size::new(size.width.min(CODED_SIDE), size.height.min(CODED_SIDE))
}

/// The quantiser steps of QP 0 to 5, `2^((qp - 4) / 6)`. Every six more QPs double the step.
const OCTAVE: [i32; 6] = [660_561, 741_455, 832_255, 934_175, 1_048_576, 1_176_987];
const OCTAVE_FRACTION_BITS: i32 = 20;

/// The quantiser step in sixteenths, rounded. QPs above [`MAX_QP`] count as that.
#[inline]
pub fn step(qp: u8) -> i32 {
    let qp = qp.min(MAX_QP);
    let shift = OCTAVE_FRACTION_BITS - COEFFICIENT_BITS - i32::from(qp / 6);
    rounded_shift(OCTAVE[usize::from(qp % 6)], shift)
}

/// The step in 64ths, rounded within its octave as in HEVC, for the encoder's decisions.
pub fn step_in_64ths(qp: u8) -> u32 {
    (rounded_shift(OCTAVE[usize::from(qp % 6)], OCTAVE_FRACTION_BITS - 6) as u32) << (qp / 6)
}

/// How many times as large the step is as that of QP 0. It goes on past [`MAX_QP`].
pub fn relative_step(qp: u8) -> f64 {
    f64::from(OCTAVE[usize::from(qp % 6)]) / f64::from(OCTAVE[0]) * f64::from(1u32 << (qp / 6))
}

/// Transforms the packed rows of `residual` to packed rows of the [`coded_size`].
#[inline]
pub fn forward(residual: &[i16], size: Size, kernels: Kernels, coefficients: &mut [i32]) {
    if kernels.horizontal == Kernel::Skip {
        for (coefficient, &sample) in coefficients[..size.area()].iter_mut().zip(residual) {
            *coefficient = i32::from(sample) << COEFFICIENT_BITS;
        }
    } else {
        dsp::forward_transform(residual, basis::analysis(size, kernels), coefficients);
    }
}

/// Divides by `step`, after adding `rounding` 256ths of it to each magnitude, and returns how many
/// levels are not zero. `coefficients` is exactly one block.
#[inline]
pub fn quantize(coefficients: &[i32], step: i32, rounding: i32, levels: &mut [i16]) -> usize {
    debug_assert!(coefficients.len().is_multiple_of(16));
    dsp::quantize(coefficients, step, (step * rounding) >> 8, levels)
}

/// Adds the residual that `levels` stands for to `target`. All levels outside `extent` are zero.
#[inline]
pub fn add_inverse(
    levels: &[i16],
    step: i32,
    extent: Size,
    size: Size,
    kernels: Kernels,
    target: ViewMut,
) {
    let step = saturate(step);
    if kernels.horizontal == Kernel::Skip {
        return dsp::add_scaled(levels, step, size, target);
    }
    // Coefficients grow with the block, so those of large ones lose fraction bits to fit 16.
    let shift = (size.area().trailing_zeros().div_ceil(2) as i32 - 3).max(0);
    let levels = Levels { values: levels, extent, step, shift };
    let bases = basis::synthesis(size, kernels);
    if extent.area() == 1 && kernels == Kernels::DCT {
        dsp::weigh(target, UNIT_WEIGHT, flat_residual(levels, bases), size);
    } else {
        dsp::add_inverse_transform(levels, bases, target);
    }
}

/// What both passes make of a lone DC level.
#[inline]
fn flat_residual(levels: Levels, bases: Bases) -> i16 {
    let [horizontal, vertical] =
        [i32::from(bases.horizontal.factors[0].0[0]), i32::from(bases.vertical.factors[0].0[0])];
    let row = rounded_shift(
        i32::from(levels.scale(levels.values[0])) * horizontal,
        BASIS_BITS - levels.shift,
    );
    rounded_shift(i32::from(saturate(row)) * vertical, INVERSE_SHIFT) as i16
}
