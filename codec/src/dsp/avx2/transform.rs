//! Transforms as matrix products, on strips of 8 or 16 columns. The row pass leaves pairs of rows
//! interleaved, which is what the column pass multiplies, so nothing is ever transposed.
//!
//! `VECTORS` is an eighth of a strip's width.

use super::levels::{add_words, scale};
use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, ViewMut};

/// Calls `$kernel::<WIDTH, VECTORS>` with a buffer of at least `$length` vectors as its last
/// argument. Small blocks get a small one, which is quick to clear.
macro_rules! by_width {
    ($width:expr, $length:expr, $kernel:ident($($argument:expr),*)) => {{
        let (mut small, mut medium, mut large);
        let buffer: &mut [__m256i] = if $length <= 8 {
            small = [_mm256_setzero_si256(); 8];
            &mut small
        } else if $length <= 32 {
            medium = [_mm256_setzero_si256(); 32];
            &mut medium
        } else {
            large = [_mm256_setzero_si256(); 64];
            &mut large
        };
        match $width {
            4 => $kernel::<4, 1>($($argument,)* buffer.as_chunks_mut().0),
            8 => $kernel::<8, 1>($($argument,)* buffer.as_chunks_mut().0),
            16 => $kernel::<16, 2>($($argument,)* buffer.as_chunks_mut().0),
            32 => $kernel::<32, 2>($($argument,)* buffer.as_chunks_mut().0),
            _ => $kernel::<64, 2>($($argument,)* buffer.as_chunks_mut().0),
        }
    }};
}

#[inline]
#[target_feature(enable = "avx2")]
fn multiply_add(sum: &mut __m256i, pairs: __m256i, pair: &[i16; 2]) {
    *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(pairs, _mm256_broadcastd_epi32(load_32(pair))));
}

/// Four rows times a group of factors for each vector. Vector `v` reads from pair `v * skip` on.
#[inline]
#[target_feature(enable = "avx2")]
fn transform_rows<const WIDTH: usize, const VECTORS: usize>(
    rows: &[[i16; WIDTH]; 4],
    groups: [&[Factors]; VECTORS],
    skip: usize,
    shift: i32,
) -> [[__m256i; VECTORS]; 2] {
    let mut sums = [[_mm256_set1_epi32(1 << shift >> 1); VECTORS]; 4];
    for index in 0..groups[0].len().min(WIDTH / 2) {
        for (vector, group) in groups.iter().enumerate() {
            for (sums, row) in sums.iter_mut().zip(rows) {
                multiply_add(
                    &mut sums[vector],
                    load_256(&group[index].0),
                    &row.as_chunks().0[index + vector * skip],
                );
            }
        }
    }
    let interleave = twice(_mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15));
    let mut pairs = [sums[0]; 2];
    let shift = _mm256_set1_epi32(shift);
    for (pair, [upper, lower]) in pairs.iter_mut().zip(sums.as_chunks().0) {
        for vector in 0..VECTORS {
            let packed = _mm256_packs_epi32(
                _mm256_srav_epi32(upper[vector], shift),
                _mm256_srav_epi32(lower[vector], shift),
            );
            pair[vector] = _mm256_shuffle_epi8(packed, interleave);
        }
    }
    pairs
}

/// Adds what one pair of rows gives to the outputs from `first` on.
#[inline]
#[target_feature(enable = "avx2")]
fn accumulate<const VECTORS: usize>(
    sums: &mut [[__m256i; VECTORS]],
    pair: &[__m256i; VECTORS],
    factors: &Factors,
    first: usize,
) {
    for (sums, factors) in sums.iter_mut().zip(&factors.0.as_chunks().0[first..]) {
        for (sum, &pair) in sums.iter_mut().zip(pair) {
            multiply_add(sum, pair, factors);
        }
    }
}

/// The groups of `length` factors from group `first` on, each cut to `used`.
#[inline(always)]
fn groups<const COUNT: usize>(
    factors: &[Factors],
    length: usize,
    first: usize,
    used: usize,
) -> [&[Factors]; COUNT] {
    std::array::from_fn(|index| &factors[(first + index) * length..][..used])
}

#[target_feature(enable = "avx2")]
pub fn forward_transform(residual: &[i16], bases: Bases, coefficients: &mut [i32]) {
    by_width!(
        bases.horizontal.inputs,
        bases.vertical.inputs,
        forward(residual, bases, coefficients)
    )
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn forward<const WIDTH: usize, const VECTORS: usize>(
    residual: &[i16],
    Bases { horizontal, vertical }: Bases,
    coefficients: &mut [i32],
    strip: &mut [[__m256i; VECTORS]],
) {
    let columns = WIDTH.min(32);
    let shift = BASIS_BITS - forward_fraction_bits(WIDTH);
    let rows = residual.as_chunks::<WIDTH>().0[..vertical.inputs].as_chunks::<4>().0;
    let strip = &mut strip[..vertical.inputs / 2];
    for x in steps(columns.max(8), 8 * VECTORS) {
        let quads = strip.as_chunks_mut::<2>().0.iter_mut().zip(rows);
        if WIDTH >= FOLDED_SIDE && !horizontal.folded.is_empty() {
            let groups = groups::<VECTORS>(&horizontal.folded, WIDTH / 4, x / 8, WIDTH / 4);
            for (pairs, rows) in quads {
                for (pair, halves) in
                    pairs.iter_mut().zip(transform_rows(&fold_rows(rows), groups, WIDTH / 4, shift))
                {
                    pair[0] = _mm256_unpacklo_epi32(halves[0], halves[VECTORS - 1]);
                    pair[VECTORS - 1] = _mm256_unpackhi_epi32(halves[0], halves[VECTORS - 1]);
                }
            }
        } else {
            let groups = groups::<VECTORS>(&horizontal.factors, WIDTH / 2, x / 8, WIDTH / 2);
            for (pairs, rows) in quads {
                *pairs = transform_rows(rows, groups, 0, shift);
            }
        }
        forward_columns::<WIDTH, VECTORS>(strip, vertical, &mut coefficients[x..]);
    }
}

/// Each row as the sums of its mirrored samples, then their differences.
#[inline]
#[target_feature(enable = "avx2")]
fn fold_rows<const WIDTH: usize>(rows: &[[i16; WIDTH]; 4]) -> [[i16; WIDTH]; 4] {
    let reverse = _mm_setr_epi8(14, 15, 12, 13, 10, 11, 8, 9, 6, 7, 4, 5, 2, 3, 0, 1);
    let mut folded = [[0; WIDTH]; 4];
    for (folded, row) in folded.iter_mut().zip(rows) {
        for x in steps(WIDTH / 2, 8) {
            let first = load_128(part::<8, _>(row, x));
            let last = _mm_shuffle_epi8(load_128(part::<8, _>(row, WIDTH - 8 - x)), reverse);
            store_128(part_mut::<8, _>(folded, x), _mm_add_epi16(first, last));
            store_128(part_mut::<8, _>(folded, WIDTH / 2 + x), _mm_sub_epi16(first, last));
        }
    }
    folded
}

/// Leaves the sums of mirrored rows in the first half of `strip`, and their differences in the
/// second.
#[inline]
#[target_feature(enable = "avx2")]
fn fold_columns<const VECTORS: usize>(strip: &mut [[__m256i; VECTORS]]) {
    let swap = twice(_mm_setr_epi8(2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13));
    let (upper, lower) = strip.split_at_mut(strip.len() / 2);
    lower.reverse();
    for (upper, lower) in upper.as_flattened_mut().iter_mut().zip(lower.as_flattened_mut()) {
        let mirrored = _mm256_shuffle_epi8(*lower, swap);
        (*upper, *lower) = (_mm256_add_epi16(*upper, mirrored), _mm256_sub_epi16(*upper, mirrored));
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn forward_columns<const WIDTH: usize, const VECTORS: usize>(
    strip: &mut [[__m256i; VECTORS]],
    basis: &Basis,
    coefficients: &mut [i32],
) {
    let shift = BASIS_BITS + forward_fraction_bits(WIDTH) - COEFFICIENT_BITS;
    let folds = !basis.folded.is_empty();
    if folds {
        fold_columns(strip);
    }
    let (factors, length) =
        if folds { (&basis.folded, strip.len() / 2) } else { (&basis.factors, strip.len()) };
    for slot in steps(basis.outputs, 4) {
        let (pairs, first, rows) = match folds {
            true => (&strip[slot / 8 % 2 * length..], folded_frequency(slot), [0, 2, 8, 10]),
            false => (&*strip, slot, [0, 1, 2, 3]),
        };
        let mut sums = [[_mm256_set1_epi32(1 << shift >> 1); VECTORS]; 4];
        for (pair, factors) in pairs.iter().zip(&factors[slot / 8 * length..][..length]) {
            accumulate(&mut sums, pair, factors, slot % 8);
        }
        for (sums, y) in sums.iter().zip(rows) {
            let row = &mut coefficients[(first + y) * WIDTH.min(32)..][..WIDTH.min(8 * VECTORS)];
            for (vector, &sum) in sums.iter().enumerate() {
                let values = _mm256_srav_epi32(sum, _mm256_set1_epi32(shift));
                match WIDTH {
                    4 => store_128(part_mut::<4, _>(row, 0), low(values)),
                    _ => store_256(part_mut::<8, _>(row, 8 * vector), values),
                }
            }
        }
    }
}

#[target_feature(enable = "avx2")]
pub fn add_inverse_transform(levels: Levels, bases: Bases, target: ViewMut) {
    by_width!(bases.horizontal.outputs, levels.extent.height, add_inverse(levels, bases, target))
}

#[inline(never)]
#[target_feature(enable = "avx2")]
fn add_inverse<const WIDTH: usize, const VECTORS: usize>(
    levels: Levels,
    Bases { horizontal, vertical }: Bases,
    target: ViewMut,
    strip: &mut [[__m256i; VECTORS]],
) {
    let mut target = AreaMut::new(target, Size::new(WIDTH, vertical.outputs));
    let columns = WIDTH.min(32);
    let mut scaled = [[0; WIDTH]; 4];
    // In narrow blocks a loop of constant length gains more than the zeros that could be skipped.
    let used =
        if WIDTH <= 8 { WIDTH / 2 } else { levels.extent.width.div_ceil(2).min(columns / 2) };
    let strip = &mut strip.as_chunks_mut::<2>().0[..levels.extent.height.div_ceil(4)];
    for x in steps(WIDTH.max(8), 8 * VECTORS) {
        let groups = groups::<VECTORS>(&horizontal.factors, columns / 2, x / 8, used);
        for (pairs, values) in strip.iter_mut().zip(levels.values.chunks_exact(4 * columns)) {
            for start in steps(4 * columns, 16) {
                if start % columns < 2 * used {
                    let output = part_mut::<16, _>(
                        scaled.as_flattened_mut(),
                        start / columns * WIDTH + start % columns,
                    );
                    store_256(output, scale(part(values, start), levels.step, levels.shift));
                }
            }
            *pairs = transform_rows(&scaled, groups, 0, BASIS_BITS - levels.shift);
        }
        match (WIDTH, vertical.folded.is_empty()) {
            (4, _) => add_columns::<4, VECTORS>(strip.as_flattened(), vertical, x, &mut target),
            (8, true) => add_columns::<8, VECTORS>(strip.as_flattened(), vertical, x, &mut target),
            (_, true) => add_columns::<16, VECTORS>(strip.as_flattened(), vertical, x, &mut target),
            (8, false) => add_folded_columns::<8, VECTORS>(strip, vertical, x, &mut target),
            (_, false) => add_folded_columns::<16, VECTORS>(strip, vertical, x, &mut target),
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn add_columns<const WIDTH: usize, const VECTORS: usize>(
    strip: &[[__m256i; VECTORS]],
    basis: &Basis,
    x: usize,
    target: &mut AreaMut,
) {
    for y in steps(basis.outputs, 4) {
        let mut sums = [[_mm256_set1_epi32(1 << INVERSE_SHIFT >> 1); VECTORS]; 4];
        for (pair, factors) in strip.iter().zip(basis.group(y)) {
            accumulate(&mut sums, pair, factors, y % 8);
        }
        add_rows::<WIDTH, VECTORS>(&sums, x, y, target);
    }
}

/// Even frequencies give the same to a row and to its mirror image, and odd ones the opposite.
#[target_feature(enable = "avx2")]
fn add_folded_columns<const WIDTH: usize, const VECTORS: usize>(
    strip: &mut [[[__m256i; VECTORS]; 2]],
    basis: &Basis,
    x: usize,
    target: &mut AreaMut,
) {
    for [upper, lower] in &mut *strip {
        for (upper, lower) in upper.iter_mut().zip(lower) {
            let even = _mm256_blend_epi16::<0xaa>(*upper, _mm256_slli_epi32::<16>(*lower));
            (*upper, *lower) =
                (even, _mm256_blend_epi16::<0xaa>(_mm256_srli_epi32::<16>(*upper), *lower));
        }
    }
    for y in steps(basis.outputs / 2, 4) {
        let group = basis.folded[y / 8 * (basis.inputs / 2)..].as_chunks::<2>().0;
        let mut even = [[_mm256_set1_epi32(1 << INVERSE_SHIFT >> 1); VECTORS]; 4];
        let mut odd = [[_mm256_setzero_si256(); VECTORS]; 4];
        for (pairs, factors) in strip.iter().zip(group) {
            accumulate(&mut even, &pairs[0], &factors[0], y % 8);
        }
        for (pairs, factors) in strip.iter().zip(group) {
            accumulate(&mut odd, &pairs[1], &factors[1], y % 8);
        }
        let (mut upper, mut lower) = (even, even);
        for row in 0..4 {
            for vector in 0..VECTORS {
                upper[row][vector] = _mm256_add_epi32(even[row][vector], odd[row][vector]);
                lower[3 - row][vector] = _mm256_sub_epi32(even[row][vector], odd[row][vector]);
            }
        }
        add_rows::<WIDTH, VECTORS>(&upper, x, y, target);
        add_rows::<WIDTH, VECTORS>(&lower, x, basis.outputs - 4 - y, target);
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn add_rows<const WIDTH: usize, const VECTORS: usize>(
    sums: &[[__m256i; VECTORS]; 4],
    x: usize,
    y: usize,
    target: &mut AreaMut,
) {
    let sums = sums.as_flattened();
    let pack = |index: usize| {
        _mm256_packs_epi32(
            _mm256_srai_epi32::<INVERSE_SHIFT>(sums[index]),
            _mm256_srai_epi32::<INVERSE_SHIFT>(sums[index + 1]),
        )
    };
    match WIDTH {
        4 => add_words::<4>(target, x, y, join(low(pack(0)), low(pack(2)))),
        8 => {
            for row in [0, 2] {
                add_words::<8>(target, x, y + row, _mm256_permute4x64_epi64::<0xd8>(pack(row)));
            }
        }
        _ => {
            for row in 0..4 {
                add_words::<16>(
                    target,
                    x,
                    y + row,
                    _mm256_permute4x64_epi64::<0xd8>(pack(2 * row)),
                );
            }
        }
    }
}
