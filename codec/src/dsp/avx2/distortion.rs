//! Measures of the difference between two blocks.

use super::vector::*;
use crate::dsp::Probe;
use crate::picture::{Size, View};

/// Both areas' pieces of `WIDTH` by four.
#[inline(always)]
fn pieces<'a, const WIDTH: usize>(areas: [Area<'a>; 2], x: usize, y: usize) -> [Area<'a>; 2] {
    [areas[0].part(x, y, Size::new(WIDTH, 4)), areas[1].part(x, y, Size::new(WIDTH, 4))]
}

#[target_feature(enable = "avx2")]
pub fn sad(first: View, second: View, size: Size) -> u32 {
    if size.width.is_multiple_of(32) {
        sad_of_rows(first, second, size)
    } else {
        by_chunk_width!(size.width, sad_of_chunks(first, second, size))
    }
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn sad_of_chunks<const WIDTH: usize>(first: View, second: View, size: Size) -> u32 {
    let areas = [Area::new(first, size), Area::new(second, size)];
    let mut sums = _mm_setzero_si128();
    for (x, y) in corners(size, WIDTH) {
        let [first, second] = pieces::<WIDTH>(areas, x, y);
        for row in steps(4, 16 / WIDTH) {
            sums = _mm_add_epi32(
                sums,
                _mm_sad_epu8(
                    load_chunk::<WIDTH>(first, 0, row),
                    load_chunk::<WIDTH>(second, 0, row),
                ),
            );
        }
    }
    _mm_cvtsi128_si32(_mm_add_epi32(sums, _mm_unpackhi_epi64(sums, sums))) as u32
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn sad_of_rows(first: View, second: View, size: Size) -> u32 {
    let first = Area::new(first, size);
    let second = Area::new(second, size);
    let mut sums = _mm256_setzero_si256();
    for (x, y) in corners(size, 32) {
        let (first, second) = (first.rows::<32, 4>(x, y), second.rows::<32, 4>(x, y));
        for row in 0..4 {
            sums = _mm256_add_epi32(
                sums,
                _mm256_sad_epu8(load_256(first[row]), load_256(second[row])),
            );
        }
    }
    total(sums)
}

#[inline]
#[target_feature(enable = "avx2")]
fn difference<const WIDTH: usize>([first, second]: [Area; 2], y: usize) -> __m256i {
    _mm256_sub_epi16(load_words::<WIDTH>(first, 0, y), load_words::<WIDTH>(second, 0, y))
}

#[target_feature(enable = "avx2")]
pub fn sse(first: View, second: View, size: Size) -> u32 {
    by_chunk_width!(size.width, sse_of_chunks(first, second, size))
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn sse_of_chunks<const WIDTH: usize>(first: View, second: View, size: Size) -> u32 {
    let areas = [Area::new(first, size), Area::new(second, size)];
    let mut sums = _mm256_setzero_si256();
    for (x, y) in corners(size, WIDTH) {
        let pieces = pieces::<WIDTH>(areas, x, y);
        for row in steps(4, 16 / WIDTH) {
            let error = difference::<WIDTH>(pieces, row);
            sums = _mm256_add_epi32(sums, _mm256_madd_epi16(error, error));
        }
    }
    total(sums)
}

#[target_feature(enable = "avx2")]
pub fn subtract(source: View, prediction: View, size: Size, residual: &mut [i16]) {
    by_chunk_width!(size.width, subtract_chunks(source, prediction, size, residual))
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn subtract_chunks<const WIDTH: usize>(
    source: View,
    prediction: View,
    size: Size,
    residual: &mut [i16],
) {
    let areas = [Area::new(source, size), Area::new(prediction, size)];
    for (x, y) in corners(size, WIDTH) {
        let pieces = pieces::<WIDTH>(areas, x, y);
        for top in steps(4, 16 / WIDTH) {
            let mut words = [0; 16];
            store_256(&mut words, difference::<WIDTH>(pieces, top));
            for (row, words) in words.as_chunks::<WIDTH>().0.iter().enumerate() {
                *part_mut(residual, (y + top + row) * size.width + x) = *words;
            }
        }
    }
}

/// The last stage of a Hadamard transform is never computed: `|a + b| + |a - b|` is twice the
/// larger of `|a|` and `|b|`. The functions below therefore return half of their sum.
#[target_feature(enable = "avx2")]
pub fn satd(first: View, second: View, size: Size) -> u32 {
    let (first, second) = (Area::new(first, size), Area::new(second, size));
    let parts = |x, y, size| [first.part(x, y, size), second.part(x, y, size)];
    let mut sums = _mm256_setzero_si256();
    if !(size.width | size.height).is_multiple_of(8) {
        for y in steps(size.height, 4) {
            for x in steps(size.width, 4) {
                sums = _mm256_add_epi32(sums, hadamard_4x4(parts(x, y, Size::new(4, 4))));
            }
        }
        return total(sums);
    }
    for y in steps(size.height, 8) {
        for x in steps(size.width, 16) {
            sums = _mm256_add_epi32(sums, hadamard_16x8(parts(x, y, Size::new(16, 8))));
        }
        if !size.width.is_multiple_of(16) {
            sums = _mm256_add_epi32(sums, hadamard_8x8(parts(size.width - 8, y, Size::new(8, 8))));
        }
    }
    total(sums).div_ceil(2)
}

/// The difference of two chunks after the first stage: sums of neighbours in the low lane, their
/// differences in the high one.
#[inline]
#[target_feature(enable = "avx2")]
fn first_stage(first: __m256i, second: __m256i) -> __m256i {
    let signs = join(_mm_set1_epi8(1), _mm_set1_epi16(i16::from_le_bytes([1, u8::MAX])));
    _mm256_sub_epi16(_mm256_maddubs_epi16(first, signs), _mm256_maddubs_epi16(second, signs))
}

#[inline]
#[target_feature(enable = "avx2")]
fn butterfly(first: __m256i, second: __m256i) -> (__m256i, __m256i) {
    (_mm256_add_epi16(first, second), _mm256_sub_epi16(first, second))
}

#[inline]
#[target_feature(enable = "avx2")]
fn two_stages(rows: &[__m256i; 4]) -> [__m256i; 4] {
    let (upper, lower) = (butterfly(rows[0], rows[1]), butterfly(rows[2], rows[3]));
    let (sums, differences) = (butterfly(upper.0, lower.0), butterfly(upper.1, lower.1));
    [sums.0, sums.1, differences.0, differences.1]
}

/// The larger magnitude of each pair of words, as a 32-bit value.
#[inline]
#[target_feature(enable = "avx2")]
fn last_stage(words: __m256i) -> __m256i {
    let magnitudes = _mm256_abs_epi16(words);
    _mm256_srli_epi32::<16>(_mm256_max_epi16(magnitudes, _mm256_slli_epi32::<16>(magnitudes)))
}

/// The two stages inside every group of four words.
#[inline]
#[target_feature(enable = "avx2")]
fn last_two_stages((first, second): (__m256i, __m256i)) -> __m256i {
    let even = _mm256_blend_epi32::<0xaa>(first, _mm256_slli_epi64::<32>(second));
    let odd = _mm256_blend_epi32::<0xaa>(_mm256_srli_epi64::<32>(first), second);
    let (sums, differences) = butterfly(even, odd);
    let (sums, differences) = (_mm256_abs_epi16(sums), _mm256_abs_epi16(differences));
    let even = _mm256_blend_epi16::<0xaa>(sums, _mm256_slli_epi32::<16>(differences));
    let odd = _mm256_blend_epi16::<0xaa>(_mm256_srli_epi32::<16>(sums), differences);
    _mm256_max_epi16(even, odd)
}

#[inline]
#[target_feature(enable = "avx2")]
fn hadamard_16x8([first, second]: [Area; 2]) -> __m256i {
    let mut halves = [[_mm256_setzero_si256(); 4]; 2];
    for (y, row) in halves.as_flattened_mut().iter_mut().enumerate() {
        *row = first_stage(
            twice(load_chunk::<16>(first, 0, y)),
            twice(load_chunk::<16>(second, 0, y)),
        );
    }
    let (upper, lower) = (two_stages(&halves[0]), two_stages(&halves[1]));
    let mut sums = _mm256_setzero_si256();
    for row in 0..4 {
        sums = _mm256_add_epi16(sums, last_two_stages(butterfly(upper[row], lower[row])));
    }
    _mm256_madd_epi16(sums, _mm256_set1_epi16(1))
}

#[inline]
#[target_feature(enable = "avx2")]
fn hadamard_8x8([first, second]: [Area; 2]) -> __m256i {
    let two_rows = |area: Area, y: usize| {
        let [upper, lower] = area.rows::<8, 2>(0, y);
        _mm256_blend_epi32::<0xcc>(
            _mm256_broadcastq_epi64(load_64(upper)),
            _mm256_broadcastq_epi64(load_64(lower)),
        )
    };
    let mut rows = [_mm256_setzero_si256(); 4];
    for (index, row) in rows.iter_mut().enumerate() {
        *row = first_stage(two_rows(first, 2 * index), two_rows(second, 2 * index));
    }
    let finish = |first, second| {
        last_two_stages(butterfly(
            _mm256_unpacklo_epi64(first, second),
            _mm256_unpackhi_epi64(first, second),
        ))
    };
    let rows = two_stages(&rows);
    _mm256_madd_epi16(
        _mm256_add_epi16(finish(rows[0], rows[1]), finish(rows[2], rows[3])),
        _mm256_set1_epi16(1),
    )
}

#[inline]
#[target_feature(enable = "avx2")]
fn hadamard_4x4([first, second]: [Area; 2]) -> __m256i {
    let rows =
        first_stage(twice(load_chunk::<4>(first, 0, 0)), twice(load_chunk::<4>(second, 0, 0)));
    let signs = twice(_mm_setr_epi16(1, 1, -1, -1, 1, 1, -1, -1));
    let rows = _mm256_add_epi16(_mm256_sign_epi16(rows, signs), _mm256_shuffle_epi32::<0xb1>(rows));
    let signs = twice(_mm_setr_epi16(1, 1, 1, 1, -1, -1, -1, -1));
    last_stage(_mm256_add_epi16(_mm256_sign_epi16(rows, signs), _mm256_shuffle_epi32::<0x4e>(rows)))
}

#[target_feature(enable = "avx2")]
pub fn sliding_sad(probes: &[Probe], samples: &[u8]) -> [u16; 64] {
    // Words gather pairs of bytes. The odd bytes are summed apart too, and taken out at the end.
    let mut pairs = [_mm256_setzero_si256(); 2];
    let mut odd = pairs;
    for probe in probes {
        let value = _mm256_set1_epi8(probe.value as i8);
        let samples = part::<64, _>(samples, probe.offset);
        for half in 0..2 {
            let samples = load_256(part::<32, _>(samples, 32 * half));
            let differences =
                _mm256_or_si256(_mm256_subs_epu8(samples, value), _mm256_subs_epu8(value, samples));
            pairs[half] = _mm256_add_epi16(pairs[half], differences);
            odd[half] = _mm256_add_epi16(odd[half], _mm256_srli_epi16::<8>(differences));
        }
    }
    let mut sums = [0; 64];
    for (half, sums) in sums.as_chunks_mut::<32>().0.iter_mut().enumerate() {
        let even = _mm256_sub_epi16(pairs[half], _mm256_slli_epi16::<8>(odd[half]));
        let first = _mm256_unpacklo_epi16(even, odd[half]);
        let second = _mm256_unpackhi_epi16(even, odd[half]);
        store_256(part_mut::<16, _>(sums, 0), join(low(first), low(second)));
        store_256(part_mut::<16, _>(sums, 16), join(high(first), high(second)));
    }
    sums
}
