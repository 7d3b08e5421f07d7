//! Moves between samples and vectors. A *chunk* is 16 samples: 16x1, 8x2 or 4x4.

pub use std::arch::x86_64::*;

pub use safe_unaligned_simd::x86_64::{
    _mm_loadu_si32 as load_32, _mm_loadu_si64 as load_64, _mm_loadu_si128 as load_128,
    _mm_storeu_si128 as store_128, _mm256_loadu_si256 as load_256,
    _mm256_storeu_si256 as store_256,
};

pub use crate::dsp::area::{Area, AreaMut, corners, steps};

/// The `LENGTH` values from `start` on.
#[inline(always)]
pub fn part<const LENGTH: usize, Value>(values: &[Value], start: usize) -> &[Value; LENGTH] {
    values[start..start + LENGTH].try_into().expect("the range has this length")
}

#[inline(always)]
pub fn part_mut<const LENGTH: usize, Value>(
    values: &mut [Value],
    start: usize,
) -> &mut [Value; LENGTH] {
    (&mut values[start..start + LENGTH]).try_into().expect("the range has this length")
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn load_chunk<const WIDTH: usize>(area: Area, x: usize, y: usize) -> __m128i {
    match WIDTH {
        16 => load_128(area.rows::<16, 1>(x, y)[0]),
        8 => {
            let [upper, lower] = area.rows::<8, 2>(x, y);
            _mm_unpacklo_epi64(load_64(upper), load_64(lower))
        }
        _ => {
            let [first, second, third, fourth] = area.rows::<4, 4>(x, y);
            let upper = _mm_unpacklo_epi32(load_32(first), load_32(second));
            _mm_unpacklo_epi64(upper, _mm_unpacklo_epi32(load_32(third), load_32(fourth)))
        }
    }
}

/// A chunk as 16-bit words.
#[inline]
#[target_feature(enable = "avx2")]
pub fn load_words<const WIDTH: usize>(area: Area, x: usize, y: usize) -> __m256i {
    _mm256_cvtepu8_epi16(load_chunk::<WIDTH>(area, x, y))
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn store_chunk<const WIDTH: usize>(area: &mut AreaMut, x: usize, y: usize, chunk: __m128i) {
    let mut bytes = [0; 16];
    store_128(&mut bytes, chunk);
    area.put(x, y, bytes.as_chunks::<WIDTH>().0);
}

/// Clips 16-bit words to samples and stores them as a chunk.
#[inline]
#[target_feature(enable = "avx2")]
pub fn store_words<const WIDTH: usize>(area: &mut AreaMut, x: usize, y: usize, words: __m256i) {
    store_chunk::<WIDTH>(area, x, y, _mm_packus_epi16(low(words), high(words)));
}

/// Clips four rows of eight words, rows 0 and 1 in `upper`, and stores the columns that are left of
/// `width`.
#[inline]
#[target_feature(enable = "avx2")]
pub fn store_strip(
    area: &mut AreaMut,
    x: usize,
    y: usize,
    width: usize,
    [upper, lower]: [__m256i; 2],
) {
    let packed = _mm256_packus_epi16(upper, lower);
    if x + 8 <= width {
        let mut bytes = [0; 32];
        store_256(&mut bytes, packed);
        let rows = bytes.as_chunks::<8>().0;
        area.put(x, y, &[rows[0], rows[2], rows[1], rows[3]]);
    } else {
        let chunk = _mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 2, 6, 0, 0, 0, 0));
        store_chunk::<4>(area, x, y, low(chunk));
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn low(vector: __m256i) -> __m128i {
    _mm256_castsi256_si128(vector)
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn high(vector: __m256i) -> __m128i {
    _mm256_extracti128_si256::<1>(vector)
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn join(low: __m128i, high: __m128i) -> __m256i {
    _mm256_set_m128i(high, low)
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn twice(lane: __m128i) -> __m256i {
    _mm256_broadcastsi128_si256(lane)
}

/// Divides words by `1 << shift`, rounding halves up.
#[inline]
#[target_feature(enable = "avx2")]
pub fn round_words(words: __m256i, shift: u32) -> __m256i {
    _mm256_mulhrs_epi16(words, _mm256_set1_epi16(1 << (15 - shift)))
}

/// The sum of eight 32-bit values.
#[inline]
#[target_feature(enable = "avx2")]
pub fn total(vector: __m256i) -> u32 {
    let four = _mm_add_epi32(low(vector), high(vector));
    let two = _mm_add_epi32(four, _mm_unpackhi_epi64(four, four));
    _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32::<1>(two))) as u32
}

/// The column and the row of each word of a chunk.
#[inline]
#[target_feature(enable = "avx2")]
pub fn chunk_coordinates<const WIDTH: usize>() -> (__m256i, __m256i) {
    let index = _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let column = _mm256_and_si256(index, _mm256_set1_epi16(WIDTH as i16 - 1));
    (column, _mm256_srl_epi16(index, _mm_cvtsi32_si128(WIDTH.ilog2() as i32)))
}

/// For each word of `indices`, that byte of `table` as a word.
#[inline]
#[target_feature(enable = "avx2")]
pub fn look_up(table: __m128i, indices: __m256i) -> __m256i {
    _mm256_shuffle_epi8(twice(table), _mm256_or_si256(indices, _mm256_set1_epi16(i16::MIN)))
}

/// A shuffle that gives word `n` of each lane the bytes `first + n` and `first + n + 1`.
#[inline]
#[target_feature(enable = "avx2")]
pub fn neighbours(first: usize) -> __m256i {
    let pairs = twice(_mm_setr_epi8(0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8));
    _mm256_add_epi8(pairs, _mm256_set1_epi8(first as i8))
}

/// For each word, the two bytes of `samples` that `shuffle` picks, times those of `taps`.
#[inline]
#[target_feature(enable = "avx2")]
pub fn two_taps(samples: __m256i, shuffle: __m256i, taps: __m256i) -> __m256i {
    _mm256_maddubs_epi16(_mm256_shuffle_epi8(samples, shuffle), taps)
}
