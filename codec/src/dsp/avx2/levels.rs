//! AVX2 kernels that quantise coefficients and scale levels.

use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, ViewMut};

/// `(levels * step) >> shift`, rounded and saturated.
#[inline]
#[target_feature(enable = "avx2")]
pub fn scale(levels: &[i16; 16], step: i16, shift: i32) -> __m256i {
    let levels = load_256(levels);
    let one = _mm256_set1_epi16(1);
    let factors = _mm256_set1_epi32(i32::from(step as u16) | (1 << shift >> 1) << 16);
    let scale =
        |pairs| _mm256_srav_epi32(_mm256_madd_epi16(pairs, factors), _mm256_set1_epi32(shift));
    _mm256_packs_epi32(
        scale(_mm256_unpacklo_epi16(levels, one)),
        scale(_mm256_unpackhi_epi16(levels, one)),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn add_words<const WIDTH: usize>(target: &mut AreaMut, x: usize, y: usize, residual: __m256i) {
    let sum = _mm256_adds_epi16(load_words::<WIDTH>(target.as_area(), x, y), residual);
    store_words::<WIDTH>(target, x, y, sum);
}

/// The width is a power of two, so that every chunk is contiguous in `levels`.
#[target_feature(enable = "avx2")]
pub fn add_scaled(levels: &[i16], step: i16, size: Size, target: ViewMut) {
    by_chunk_width!(size.width, add_scaled_chunks(levels, step, size, AreaMut::new(target, size)));
}

#[inline]
#[target_feature(enable = "avx2")]
fn add_scaled_chunks<const WIDTH: usize>(
    levels: &[i16],
    step: i16,
    size: Size,
    mut target: AreaMut,
) {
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
    let bias = _mm256_set1_ps(bias as f32 + 0.5);
    let reciprocal = _mm256_set1_ps(1.0 / step as f32);
    let divide = |coefficients: &[i32; 8]| {
        let coefficients = load_256(coefficients);
        let dividend = _mm256_add_ps(_mm256_cvtepi32_ps(_mm256_abs_epi32(coefficients)), bias);
        _mm256_sign_epi32(_mm256_cvttps_epi32(_mm256_mul_ps(dividend, reciprocal)), coefficients)
    };
    let mut zeros = _mm256_setzero_si256();
    let levels = levels[..coefficients.len()].as_chunks_mut::<16>().0;
    for (levels, [first, second]) in levels.iter_mut().zip(coefficients.as_chunks().0.as_chunks().0)
    {
        let packed = _mm256_packs_epi32(divide(first), divide(second));
        zeros = _mm256_sub_epi16(zeros, _mm256_cmpeq_epi16(packed, _mm256_setzero_si256()));
        store_256(levels, _mm256_permute4x64_epi64::<0xd8>(packed));
    }
    coefficients.len() - total(_mm256_madd_epi16(zeros, _mm256_set1_epi16(1))) as usize
}
