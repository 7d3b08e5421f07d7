//! Transforms as matrix products, on strips of eight columns. The row pass leaves pairs of rows
//! interleaved, which is what the column pass multiplies.

use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, ViewMut};

/// Two rows of a strip, interleaved.
type Pair = [i16x8; 2];

#[inline(always)]
fn rounding(shift: i32) -> [i32x4; 2] {
    [i32x4::splat(1 << shift >> 1); 2]
}

#[inline(always)]
fn accumulate(sums: &mut [i32x4; 2], [low, high]: Pair, factors: [i16; 2]) {
    let factors = splat_pair(factors);
    *sums = [sums[0] + low.dot(factors), sums[1] + high.dot(factors)];
}

/// The outputs of two rows for one group of a basis.
#[inline(always)]
fn transform_rows([upper, lower]: [&[i16]; 2], group: &[Factors], shift: i32) -> Pair {
    let mut sums = [rounding(shift); 2];
    for ((&upper, &lower), Factors(factors)) in
        upper.as_chunks().0.iter().zip(lower.as_chunks().0).zip(group)
    {
        accumulate(&mut sums[0], halves(factors), upper);
        accumulate(&mut sums[1], halves(factors), lower);
    }
    let [upper, lower] = sums.map(|[low, high]| narrow([low >> shift, high >> shift]));
    [upper.interleave_low(lower), upper.interleave_high(lower)]
}

/// Four outputs from `first` on, for each column of a strip.
#[inline(always)]
fn transform_columns(strip: &[Pair], basis: &Basis, first: usize, shift: i32) -> [[i32x4; 2]; 4] {
    let mut sums = [rounding(shift); 4];
    for (&pair, Factors(factors)) in strip.iter().zip(basis.group(first)) {
        let factors = &factors.as_chunks::<8>().0[first / 4 % 2];
        for (sums, &factors) in sums.iter_mut().zip(factors.as_chunks().0) {
            accumulate(sums, pair, factors);
        }
    }
    sums.map(|[low, high]| [low >> shift, high >> shift])
}

pub fn forward_transform(residual: &[i16], bases: Bases, coefficients: &mut [i32]) {
    let Bases { horizontal, vertical } = bases;
    let (width, columns) = (horizontal.inputs, horizontal.outputs);
    let strip = &mut [[i16x8::splat(0); 2]; 32][..vertical.inputs / 2];
    let fraction_bits = forward_fraction_bits(width);
    for x in steps(columns.max(8), 8) {
        for (pair, rows) in strip.iter_mut().zip(residual.chunks_exact(2 * width)) {
            *pair = transform_rows(
                rows.split_at(width).into(),
                horizontal.group(x),
                BASIS_BITS - fraction_bits,
            );
        }
        for top in steps(vertical.outputs, 4) {
            let rows = transform_columns(
                strip,
                vertical,
                top,
                BASIS_BITS + fraction_bits - COEFFICIENT_BITS,
            );
            for (y, row) in (top..).zip(rows) {
                let quads = coefficients[y * columns + x..(y + 1) * columns].as_chunks_mut().0;
                quads.iter_mut().zip(row).for_each(|(quad, values)| *quad = values.to_array());
            }
        }
    }
}

pub fn add_inverse_transform(levels: Levels, bases: Bases, target: ViewMut) {
    let Bases { horizontal, vertical } = bases;
    let width = horizontal.outputs;
    let mut target = AreaMut::new(target, Size::new(width, vertical.outputs));
    let (columns, pairs) =
        (levels.extent.width.next_multiple_of(2), levels.extent.height.div_ceil(2));
    let scaled = &mut [[0; 32]; 32][..2 * pairs];
    for (scaled, row) in scaled.iter_mut().zip(levels.values.chunks_exact(horizontal.inputs)) {
        scaled[..columns]
            .iter_mut()
            .zip(row)
            .for_each(|(scaled, &level)| *scaled = levels.scale(level));
    }
    let strip = &mut [[i16x8::splat(0); 2]; 16][..pairs];
    for x in steps(width.max(8), 8) {
        for (pair, [upper, lower]) in strip.iter_mut().zip(scaled.as_chunks().0) {
            *pair = transform_rows(
                [&upper[..columns], &lower[..columns]],
                horizontal.group(x),
                BASIS_BITS - levels.shift,
            );
        }
        for top in steps(vertical.outputs, 4) {
            for (y, residual) in (top..).zip(transform_columns(strip, vertical, top, INVERSE_SHIFT))
            {
                let samples = match width {
                    4 => i16x8::from_u8x16_low(load_bytes::<4>(target.as_area(), x, y)),
                    _ => load_words(target.as_area(), x, y),
                };
                store_samples(&mut target, x, y, width, samples.saturating_add(narrow(residual)));
            }
        }
    }
}
