//! AVX2 kernels of warped prediction. A vector holds one row of a strip.

use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

const STRIP: usize = RESAMPLING_STRIP;
const PAIRS: usize = RESAMPLING_TAPS / 2;

/// `values` are in 64ths, and `weight` is times 32.
#[inline]
#[target_feature(enable = "avx2")]
fn add(sums: &mut [i16; STRIP], values: __m256i, weight: __m256i) {
    let sum = _mm256_adds_epi16(load_256(&*sums), _mm256_mulhrs_epi16(values, weight));
    store_256(sums, sum);
}

#[target_feature(enable = "avx2")]
pub fn add_resampled(window: View, resampling: Resampling, size: Size, sums: &mut Sums) {
    // Small blocks are common, and would spend most of their time on clearing the larger buffer.
    const FEW_ROWS: usize = 32;
    let rows = usize::from(resampling.down.starts[size.height - 1]) + RESAMPLING_TAPS;
    let zero = _mm256_setzero_si256();
    if rows <= FEW_ROWS {
        add_strips(window, resampling, size, &mut [zero; FEW_ROWS][..rows], sums);
    } else {
        add_strips(window, resampling, size, &mut [zero; RESAMPLING_SPAN][..rows], sums);
    }
}

#[target_feature(enable = "avx2")]
fn add_strips(
    window: View,
    Resampling { across, down, weight }: Resampling,
    size: Size,
    filtered: &mut [__m256i],
    sums: &mut Sums,
) {
    let weight = _mm256_set1_epi16(32 * weight);
    for (strip, sums) in sums.0[..size.width.div_ceil(STRIP)].iter_mut().enumerate() {
        filter_across(window, across, STRIP * strip, filtered);
        for (y, sums) in sums[..size.height].iter_mut().enumerate() {
            let rows = part::<RESAMPLING_TAPS, _>(filtered, down.starts[y].into());
            let mut left = _mm256_set1_epi32(32);
            let mut right = left;
            for (&[upper, lower], taps) in rows.as_chunks().0.iter().zip(&down.taps) {
                let pair = _mm_set1_epi16(i16::from_le_bytes(taps[y].map(|tap| tap as u8)));
                let taps = _mm256_cvtepi8_epi16(pair);
                let product = |words| _mm256_madd_epi16(words, taps);
                left = _mm256_add_epi32(left, product(_mm256_unpacklo_epi16(upper, lower)));
                right = _mm256_add_epi32(right, product(_mm256_unpackhi_epi16(upper, lower)));
            }
            let values =
                _mm256_packs_epi32(_mm256_srai_epi32::<6>(left), _mm256_srai_epi32::<6>(right));
            add(sums, _mm256_slli_epi16::<2>(values), weight);
        }
    }
}

/// Filters the rows of the strip that starts at column `first`. Each lane makes eight columns from
/// loads of its own, which one shuffle spreads for every pair of taps.
#[inline]
#[target_feature(enable = "avx2")]
fn filter_across(window: View, across: &Steps, first: usize, filtered: &mut [__m256i]) {
    let starts = part::<STRIP, _>(&across.starts, first);
    let loaded = Size::new(16 + 2 * (PAIRS - 1), filtered.len());
    let half = |x: usize| Area::new(window.offset(starts[x].into(), 0), loaded);
    let (left, right) = (half(0), half(STRIP / 2));
    let words = _mm256_cvtepu8_epi16(load_128(starts));
    let offsets = _mm256_sub_epi16(words, _mm256_shuffle_epi8(words, _mm256_set1_epi16(0x0100)));
    let shuffle = _mm256_add_epi16(
        _mm256_mullo_epi16(offsets, _mm256_set1_epi16(0x0101)),
        _mm256_set1_epi16(0x0100),
    );
    let mut taps = [_mm256_setzero_si256(); PAIRS];
    for (taps, pairs) in taps.iter_mut().zip(&across.taps) {
        *taps = load_256(part::<{ 2 * STRIP }, _>(pairs.as_flattened(), 2 * first));
    }
    for (y, row) in filtered.iter_mut().enumerate() {
        let mut sum = _mm256_setzero_si256();
        for (pair, &taps) in taps.iter().enumerate() {
            let samples =
                join(load_chunk::<16>(left, 2 * pair, y), load_chunk::<16>(right, 2 * pair, y));
            sum = _mm256_add_epi16(sum, two_taps(samples, shuffle, taps));
        }
        *row = round_words(sum, 2);
    }
}

#[target_feature(enable = "avx2")]
pub fn add_weighted(window: View, weight: i16, size: Size, sums: &mut Sums) {
    let window = Area::new(window, Size::new(size.width.next_multiple_of(STRIP), size.height));
    let weight = _mm256_set1_epi16(32 * weight);
    for (strip, sums) in sums.0[..size.width.div_ceil(STRIP)].iter_mut().enumerate() {
        for (y, sums) in sums[..size.height].iter_mut().enumerate() {
            add(sums, _mm256_slli_epi16::<6>(load_words::<16>(window, STRIP * strip, y)), weight);
        }
    }
}

#[target_feature(enable = "avx2")]
pub fn round_sums(sums: &Sums, size: Size, target: ViewMut) {
    by_chunk_width!(size.width, round_chunks(sums, size, AreaMut::new(target, size)));
}

#[inline]
#[target_feature(enable = "avx2")]
fn round_chunks<const WIDTH: usize>(sums: &Sums, size: Size, mut target: AreaMut) {
    for (strip, sums) in sums.0[..size.width.div_ceil(STRIP)].iter().enumerate() {
        for (y, sums) in sums[..size.height].iter().enumerate() {
            let words = round_words(load_256(sums), 4);
            let mut bytes = [0; STRIP];
            store_128(&mut bytes, _mm_packus_epi16(low(words), high(words)));
            let columns = (STRIP * strip..size.width).step_by(WIDTH);
            for (&samples, x) in bytes.as_chunks::<WIDTH>().0.iter().zip(columns) {
                target.put(x, y, &[samples]);
            }
        }
    }
}
