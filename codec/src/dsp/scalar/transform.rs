//! Transforms as matrix products, on strips of eight columns. Sums wrap, so any input is defined.

use std::array::from_fn;

use crate::dsp::parameters::*;
use crate::picture::ViewMut;

/// One row's outputs for one group of a basis.
#[inline(always)]
fn transform_row(inputs: &[i16], group: &[Factors], shift: i32) -> [i16; 8] {
    let mut sums = [0i32; 8];
    for (pair, Factors(factors)) in inputs.as_chunks::<2>().0.iter().zip(group) {
        for (sum, factors) in sums.iter_mut().zip(factors.as_chunks::<2>().0) {
            let products = [0, 1].map(|index| i32::from(pair[index]) * i32::from(factors[index]));
            *sum = sum.wrapping_add(products[0] + products[1]);
        }
    }
    sums.map(|sum| saturate(rounded_shift(sum, shift)))
}

/// One output for each column of a strip.
#[inline(always)]
fn transform_columns(strip: &[[i16; 8]], basis: &Basis, output: usize, shift: i32) -> [i32; 8] {
    let mut sums = [0i32; 8];
    for ([upper, lower], Factors(factors)) in
        strip.as_chunks::<2>().0.iter().zip(basis.group(output))
    {
        let [first, second] = factors.as_chunks::<2>().0[output % 8].map(i32::from);
        sums = from_fn(|x| {
            sums[x].wrapping_add(first * i32::from(upper[x]) + second * i32::from(lower[x]))
        });
    }
    sums.map(|sum| rounded_shift(sum, shift))
}

pub fn forward_transform(residual: &[i16], bases: Bases, coefficients: &mut [i32]) {
    let Bases { horizontal, vertical } = bases;
    let strip = &mut [[0; 8]; 64][..vertical.inputs];
    let count = horizontal.outputs.min(8);
    let fraction_bits = forward_fraction_bits(horizontal.inputs);
    for x in (0..horizontal.outputs).step_by(8) {
        for (output, row) in strip.iter_mut().zip(residual.chunks_exact(horizontal.inputs)) {
            *output = transform_row(row, horizontal.group(x), BASIS_BITS - fraction_bits);
        }
        for y in 0..vertical.outputs {
            let row = transform_columns(
                strip,
                vertical,
                y,
                BASIS_BITS + fraction_bits - COEFFICIENT_BITS,
            );
            coefficients[y * horizontal.outputs + x..][..count].copy_from_slice(&row[..count]);
        }
    }
}

pub fn add_inverse_transform(levels: Levels, bases: Bases, mut target: ViewMut) {
    let Bases { horizontal, vertical } = bases;
    let (columns, rows) =
        (levels.extent.width.next_multiple_of(2), levels.extent.height.next_multiple_of(2));
    let mut strips = [[[0; 8]; 32]; 8];
    let strips = &mut strips[..horizontal.outputs.div_ceil(8)];
    for (y, row) in levels.values.chunks_exact(horizontal.inputs).take(rows).enumerate() {
        let scaled = &mut [0; 32][..columns];
        scaled.iter_mut().zip(row).for_each(|(scaled, &level)| *scaled = levels.scale(level));
        for (index, strip) in strips.iter_mut().enumerate() {
            strip[y] =
                transform_row(scaled, horizontal.group(8 * index), BASIS_BITS - levels.shift);
        }
    }
    for y in 0..vertical.outputs {
        for (samples, strip) in target.row(y, horizontal.outputs).chunks_mut(8).zip(&*strips) {
            let residual = transform_columns(&strip[..rows], vertical, y, INVERSE_SHIFT);
            for (sample, residual) in samples.iter_mut().zip(residual) {
                *sample = clip(i32::from(*sample) + residual);
            }
        }
    }
}
