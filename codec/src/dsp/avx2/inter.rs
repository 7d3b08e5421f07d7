//! AVX2 kernels of inter prediction. A vector holds two rows of a strip, one in each lane.

use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

#[target_feature(enable = "avx2")]
pub fn interpolate_8(window: View, taps: Taps<8>, size: Size, output: &mut Precise) {
    interpolate::<8, 4>(window, taps, size, output);
}

#[target_feature(enable = "avx2")]
pub fn interpolate_4(window: View, taps: Taps<4>, size: Size, output: &mut Precise) {
    interpolate::<4, 2>(window, taps, size, output);
}

#[inline]
#[target_feature(enable = "avx2")]
fn interpolate<const COUNT: usize, const PAIRS: usize>(
    window: View,
    taps: Taps<COUNT>,
    size: Size,
    output: &mut Precise,
) {
    let window = Area::new(window, taps.loaded(size));
    for (index, strip) in output.0[..size.width.div_ceil(8)].iter_mut().enumerate() {
        let window = window.part(8 * index, 0, Size::new(16, taps.loaded(size).height));
        let strip = strip[..size.height].as_flattened_mut().as_chunks_mut::<16>().0;
        match (taps.horizontal, taps.vertical) {
            (Some(horizontal), Some(vertical)) => {
                both_ways::<PAIRS>(window, byte_pairs(horizontal), word_pairs(vertical), strip);
            }
            (None, Some(vertical)) => down::<PAIRS>(window, byte_pairs(vertical), strip),
            (Some(horizontal), None) => {
                let taps = byte_pairs::<PAIRS>(horizontal);
                for (pair, rows) in strip.iter_mut().enumerate() {
                    store_256(rows, _mm256_srai_epi16::<2>(across(window, 2 * pair, &taps)));
                }
            }
            (None, None) => {
                for (pair, rows) in strip.iter_mut().enumerate() {
                    store_256(rows, _mm256_slli_epi16::<4>(load_words::<8>(window, 0, 2 * pair)));
                }
            }
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn byte_pairs<const PAIRS: usize>(taps: &[i8]) -> [__m256i; PAIRS] {
    let mut pairs = [_mm256_setzero_si256(); PAIRS];
    for (pair, &[first, second]) in pairs.iter_mut().zip(taps.as_chunks().0) {
        *pair = _mm256_set1_epi16(i16::from_le_bytes([first as u8, second as u8]));
    }
    pairs
}

#[inline]
#[target_feature(enable = "avx2")]
fn word_pairs<const PAIRS: usize>(taps: &[i8]) -> [__m256i; PAIRS] {
    let mut pairs = byte_pairs(taps);
    for pair in &mut pairs {
        *pair = _mm256_cvtepi8_epi16(low(*pair));
    }
    pairs
}

/// Filters rows `y` and `y + 1` horizontally.
#[inline]
#[target_feature(enable = "avx2")]
fn across<const PAIRS: usize>(window: Area, y: usize, taps: &[__m256i; PAIRS]) -> __m256i {
    let [upper, lower] = window.rows::<16, 2>(0, y);
    let samples = join(load_128(upper), load_128(lower));
    let mut sum = _mm256_setzero_si256();
    for (index, &taps) in taps.iter().enumerate() {
        sum = _mm256_add_epi16(sum, two_taps(samples, neighbours(2 * index), taps));
    }
    sum
}

#[inline]
#[target_feature(enable = "avx2")]
fn down<const PAIRS: usize>(window: Area, taps: [__m256i; PAIRS], strip: &mut [[i16; 16]]) {
    let interleaved = |y: usize| {
        let rows = window.rows::<8, 3>(0, y);
        let row = |index: usize| _mm256_broadcastq_epi64(load_64(rows[index]));
        _mm256_unpacklo_epi8(
            _mm256_blend_epi32::<0xf0>(row(0), row(1)),
            _mm256_blend_epi32::<0xf0>(row(1), row(2)),
        )
    };
    let mut recent = [_mm256_setzero_si256(); PAIRS];
    for (index, rows) in recent[1..].iter_mut().enumerate() {
        *rows = interleaved(2 * index);
    }
    for (pair, rows) in strip.iter_mut().enumerate() {
        let mut sum = _mm256_setzero_si256();
        for index in 0..PAIRS {
            recent[index] =
                if index + 1 < PAIRS { recent[index + 1] } else { interleaved(2 * (pair + index)) };
            sum = _mm256_add_epi16(sum, _mm256_maddubs_epi16(recent[index], taps[index]));
        }
        store_256(rows, _mm256_srai_epi16::<2>(sum));
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn both_ways<const PAIRS: usize>(
    window: Area,
    horizontal: [__m256i; PAIRS],
    vertical: [__m256i; PAIRS],
    strip: &mut [[i16; 16]],
) {
    let interleave = |rows, next| {
        let between = _mm256_permute2x128_si256::<0x21>(rows, next);
        [_mm256_unpacklo_epi16(rows, between), _mm256_unpackhi_epi16(rows, between)]
    };
    let mut rows = across(window, 0, &horizontal);
    let mut recent = [[_mm256_setzero_si256(); 2]; PAIRS];
    for (index, recent) in recent.iter_mut().enumerate().skip(1) {
        let next = across(window, 2 * index, &horizontal);
        *recent = interleave(std::mem::replace(&mut rows, next), next);
    }
    for (pair, output) in strip.iter_mut().enumerate() {
        let next = across(window, 2 * (pair + PAIRS), &horizontal);
        let newest = interleave(std::mem::replace(&mut rows, next), next);
        let (mut left, mut right) = (_mm256_setzero_si256(), _mm256_setzero_si256());
        for index in 0..PAIRS {
            recent[index] = if index + 1 < PAIRS { recent[index + 1] } else { newest };
            left = _mm256_add_epi32(left, _mm256_madd_epi16(recent[index][0], vertical[index]));
            right = _mm256_add_epi32(right, _mm256_madd_epi16(recent[index][1], vertical[index]));
        }
        store_256(
            output,
            _mm256_packs_epi32(_mm256_srai_epi32::<8>(left), _mm256_srai_epi32::<8>(right)),
        );
    }
}

#[target_feature(enable = "avx2")]
pub fn average(first: &Precise, second: &Precise, size: Size, target: ViewMut) {
    let mut target = AreaMut::new(target, size);
    for (index, (first, second)) in
        first.0[..size.width.div_ceil(8)].iter().zip(&second.0).enumerate()
    {
        let (first, second) =
            (first[..size.height].as_flattened(), second[..size.height].as_flattened());
        for (group, (first, second)) in
            first.as_chunks::<32>().0.iter().zip(second.as_chunks::<32>().0).enumerate()
        {
            let mean = |start| {
                let sum = _mm256_add_epi16(
                    load_256(part::<16, _>(first, start)),
                    load_256(part::<16, _>(second, start)),
                );
                round_words(sum, 5)
            };
            store_strip(&mut target, 8 * index, 4 * group, size.width, [mean(0), mean(16)]);
        }
    }
}

#[target_feature(enable = "avx2")]
pub fn weigh(target: ViewMut, weight: i16, offset: i16, size: Size) {
    by_chunk_width!(size.width, weigh_chunks(AreaMut::new(target, size), weight, offset, size));
}

#[inline]
#[target_feature(enable = "avx2")]
fn weigh_chunks<const WIDTH: usize>(mut target: AreaMut, weight: i16, offset: i16, size: Size) {
    let weight = _mm256_set1_epi16(4 * weight);
    let offset = _mm256_set1_epi16(offset);
    for x in steps(size.width, WIDTH) {
        for y in steps(size.height, 16 / WIDTH) {
            let samples = _mm256_slli_epi16::<7>(load_words::<WIDTH>(target.as_area(), x, y));
            store_words::<WIDTH>(
                &mut target,
                x,
                y,
                _mm256_adds_epi16(_mm256_mulhrs_epi16(samples, weight), offset),
            );
        }
    }
}
