//! Transforms as matrix products, on strips of eight columns. The row pass leaves pairs of rows
//! interleaved, which is what the column pass multiplies, so nothing is ever transposed.

use std::mem::MaybeUninit;

use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, ViewMut};

/// Up to 64 vectors on the stack, which cost nothing until they are written.
struct Vectors {
    vectors: [MaybeUninit<__m256i>; 64],
    length: usize,
}

impl Vectors {
    #[inline(always)]
    fn new() -> Self {
        Self { vectors: [const { MaybeUninit::uninit() }; 64], length: 0 }
    }

    #[inline(always)]
    fn push(&mut self, vector: __m256i) {
        self.vectors[self.length].write(vector);
        self.length += 1;
    }

    #[inline(always)]
    fn as_slice(&self) -> &[__m256i] {
        // SAFETY: the first `length` vectors have been written.
        unsafe { std::slice::from_raw_parts(self.vectors.as_ptr().cast(), self.length) }
    }

    #[inline(always)]
    fn as_words(&self) -> &[i16] {
        // SAFETY: the first `length` vectors have been written, and each is 16 words.
        unsafe { std::slice::from_raw_parts(self.vectors.as_ptr().cast(), 16 * self.length) }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn multiply_add(sum: __m256i, pairs: __m256i, pair: &[i16; 2]) -> __m256i {
    _mm256_add_epi32(sum, _mm256_madd_epi16(pairs, _mm256_broadcastd_epi32(load_32(pair))))
}

/// Transforms packed rows, four at a time, as far as `group` reaches into them.
#[inline]
#[target_feature(enable = "avx2")]
fn transform_rows<const WIDTH: usize>(rows: &[i16], group: &[Factors], shift: i32, strip: &mut Vectors) {
    let interleave = twice(_mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15));
    let (half, shift) = (_mm256_set1_epi32(1 << shift >> 1), _mm256_set1_epi32(shift));
    for rows in rows.as_chunks::<WIDTH>().0.as_chunks::<4>().0 {
        let mut sums = [half; 4];
        for (index, Factors(factors)) in (0..WIDTH / 2).zip(group) {
            for (sum, row) in sums.iter_mut().zip(rows) {
                *sum = multiply_add(*sum, load_256(factors), &row.as_chunks().0[index]);
            }
        }
        for &[upper, lower] in sums.as_chunks().0 {
            let packed = _mm256_packs_epi32(_mm256_srav_epi32(upper, shift), _mm256_srav_epi32(lower, shift));
            strip.push(_mm256_shuffle_epi8(packed, interleave));
        }
    }
}

/// Four rows of output, from row `first` on.
#[inline]
#[target_feature(enable = "avx2")]
fn transform_columns<const SHIFT: i32>(strip: &[__m256i], basis: &Basis, first: usize) -> [__m256i; 4] {
    let mut sums = [_mm256_set1_epi32(1 << SHIFT >> 1); 4];
    for (&pairs, Factors(factors)) in strip.iter().zip(basis.group(first)) {
        for (sum, pair) in sums.iter_mut().zip(&factors.as_chunks().0[first & 4..]) {
            *sum = multiply_add(*sum, pairs, pair);
        }
    }
    for sum in &mut sums {
        *sum = _mm256_srai_epi32::<SHIFT>(*sum);
    }
    sums
}

#[target_feature(enable = "avx2")]
pub fn forward_transform(residual: &[i16], bases: Bases, coefficients: &mut [i32]) {
    match bases.horizontal.inputs {
        4 => forward::<4>(residual, bases, coefficients),
        8 => forward::<8>(residual, bases, coefficients),
        16 => forward::<16>(residual, bases, coefficients),
        32 => forward::<32>(residual, bases, coefficients),
        _ => forward::<64>(residual, bases, coefficients),
    }
}

#[target_feature(enable = "avx2")]
fn forward<const WIDTH: usize>(residual: &[i16], bases: Bases, coefficients: &mut [i32]) {
    let Bases { horizontal, vertical } = bases;
    let (residual, outputs) = (&residual[..WIDTH * vertical.inputs], WIDTH.min(32));
    for x in steps(outputs.max(8), 8) {
        let mut strip = Vectors::new();
        let group = &horizontal.group(x)[..WIDTH / 2];
        transform_rows::<WIDTH>(residual, group, BASIS_BITS - COEFFICIENT_BITS, &mut strip);
        for (index, rows) in
            coefficients[..outputs * vertical.outputs].chunks_exact_mut(4 * outputs).enumerate()
        {
            let sums = transform_columns::<BASIS_BITS>(strip.as_slice(), vertical, 4 * index);
            for (row, sum) in sums.into_iter().enumerate() {
                if WIDTH == 4 {
                    store_128(part_mut::<4, _>(rows, 4 * row), low(sum));
                } else {
                    store_256(part_mut::<8, _>(rows, outputs * row + x), sum);
                }
            }
        }
    }
}

/// `(levels * step) >> shift`, rounded and saturated.
#[inline]
#[target_feature(enable = "avx2")]
fn scale(levels: &[i16; 16], step: i16, shift: i32) -> __m256i {
    let (levels, one) = (load_256(levels), _mm256_set1_epi16(1));
    let factors = _mm256_set1_epi32(i32::from(step as u16) | (1 << shift >> 1) << 16);
    let scale = |pairs| _mm256_srav_epi32(_mm256_madd_epi16(pairs, factors), _mm256_set1_epi32(shift));
    _mm256_packs_epi32(scale(_mm256_unpacklo_epi16(levels, one)), scale(_mm256_unpackhi_epi16(levels, one)))
}

#[target_feature(enable = "avx2")]
pub fn add_inverse_transform(levels: Levels, bases: Bases, target: ViewMut) {
    match bases.horizontal.inputs {
        4 => add_inverse::<4>(levels, bases, target),
        8 => add_inverse::<8>(levels, bases, target),
        16 => add_inverse::<16>(levels, bases, target),
        _ => add_inverse::<32>(levels, bases, target),
    }
}

#[target_feature(enable = "avx2")]
fn add_inverse<const INPUTS: usize>(levels: Levels, bases: Bases, target: ViewMut) {
    let Bases { horizontal, vertical } = bases;
    let size = Size::new(if INPUTS < 32 { INPUTS } else { horizontal.outputs }, vertical.outputs);
    let mut target = AreaMut::new(target, size);
    let mut scaled = Vectors::new();
    for values in levels.values[..INPUTS * levels.extent.height.next_multiple_of(4)].as_chunks().0 {
        scaled.push(scale(values, levels.step, levels.shift));
    }
    // In narrow blocks a loop of constant length is worth more than the zeros that could be skipped.
    let pairs = if INPUTS <= 8 { INPUTS / 2 } else { levels.extent.width.div_ceil(2) };
    for x in steps(size.width.max(8), 8) {
        let mut strip = Vectors::new();
        let group = &horizontal.group(x)[..pairs];
        transform_rows::<INPUTS>(scaled.as_words(), group, BASIS_BITS - levels.shift, &mut strip);
        let strip = &strip.as_slice()[..levels.extent.height.div_ceil(2)];
        for y in steps(size.height, 4) {
            let rows = transform_columns::<{ BASIS_BITS + COEFFICIENT_BITS }>(strip, vertical, y);
            let (upper, lower) = (_mm256_packs_epi32(rows[0], rows[1]), _mm256_packs_epi32(rows[2], rows[3]));
            if INPUTS == 4 {
                add_words::<4>(&mut target, x, y, join(low(upper), low(lower)));
            } else {
                add_words::<8>(&mut target, x, y, _mm256_permute4x64_epi64::<0xd8>(upper));
                add_words::<8>(&mut target, x, y + 2, _mm256_permute4x64_epi64::<0xd8>(lower));
            }
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn add_words<const WIDTH: usize>(target: &mut AreaMut, x: usize, y: usize, residual: __m256i) {
    let sum = _mm256_adds_epi16(load_words::<WIDTH>(target.as_area(), x, y), residual);
    store_words::<WIDTH>(target, x, y, sum);
}

/// The width is a power of two, so that every tile is contiguous in `levels`.
#[target_feature(enable = "avx2")]
pub fn add_scaled(levels: &[i16], step: i16, size: Size, target: ViewMut) {
    by_tile_width!(size.width, add_scaled_tiles(levels, step, size, AreaMut::new(target, size)));
}

#[inline]
#[target_feature(enable = "avx2")]
fn add_scaled_tiles<const WIDTH: usize>(levels: &[i16], step: i16, size: Size, mut target: AreaMut) {
    for y in steps(size.height, 16 / WIDTH) {
        for x in steps(size.width, WIDTH) {
            add_words::<WIDTH>(
                &mut target,
                x,
                y,
                scale(part(levels, y * size.width + x), step, COEFFICIENT_BITS),
            );
        }
    }
}

#[target_feature(enable = "avx2")]
pub fn quantize(coefficients: &[i32], step: i32, bias: i32, levels: &mut [i16]) -> usize {
    let (bias, reciprocal) = (_mm256_set1_ps(bias as f32 + 0.5), _mm256_set1_ps(1.0 / step as f32));
    let divide = |coefficients: &[i32; 8]| {
        let coefficients = load_256(coefficients);
        let dividend = _mm256_add_ps(_mm256_cvtepi32_ps(_mm256_abs_epi32(coefficients)), bias);
        _mm256_sign_epi32(_mm256_cvttps_epi32(_mm256_mul_ps(dividend, reciprocal)), coefficients)
    };
    let mut zeros = _mm256_setzero_si256();
    let levels = levels[..coefficients.len()].as_chunks_mut::<16>().0;
    for (levels, [first, second]) in levels.iter_mut().zip(coefficients.as_chunks().0.as_chunks().0) {
        let packed = _mm256_packs_epi32(divide(first), divide(second));
        zeros = _mm256_sub_epi16(zeros, _mm256_cmpeq_epi16(packed, _mm256_setzero_si256()));
        store_256(levels, _mm256_permute4x64_epi64::<0xd8>(packed));
    }
    coefficients.len() - total(_mm256_madd_epi16(zeros, _mm256_set1_epi16(1))) as usize
}
