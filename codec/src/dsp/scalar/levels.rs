//! Scalar kernels that quantise coefficients and scale levels.

use crate::dsp::parameters::*;
use crate::picture::{Size, ViewMut};

pub fn add_scaled(levels: &[i16], step: i16, size: Size, mut target: ViewMut) {
    for (y, row) in levels[..size.area()].chunks_exact(size.width).enumerate() {
        for (sample, &level) in target.row(y, size.width).iter_mut().zip(row) {
            let residual = rounded_shift(i32::from(level) * i32::from(step), COEFFICIENT_BITS);
            *sample = clip(i32::from(*sample) + residual);
        }
    }
}

/// With half a unit added, the product of floats is the exact quotient for any dividend below 2^21.
pub fn quantize(coefficients: &[i32], step: i32, bias: i32, levels: &mut [i16]) -> usize {
    let bias = bias as f32 + 0.5;
    let reciprocal = 1.0 / step as f32;
    let mut count = 0;
    for (level, &coefficient) in levels[..coefficients.len()].iter_mut().zip(coefficients) {
        let magnitude = ((coefficient.abs() as f32 + bias) * reciprocal) as i32;
        *level = saturate(magnitude * coefficient.signum());
        count += usize::from(*level != 0);
    }
    count
}
