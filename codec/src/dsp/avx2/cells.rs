//! Kernels that look at whole rows of eight cells.

use std::arch::x86_64::*;

use safe_unaligned_simd::x86_64 as simd;

use crate::dsp::cells::{CellGrid, Texture};
use crate::dsp::simd::prefetch_ahead;
use crate::picture::View;

#[inline]
#[target_feature(enable = "avx2")]
pub fn load(view: View, x: usize, y: usize) -> __m256i {
    let start = y * view.stride + x;
    let bytes: &[u8; 32] = view.samples[start..start + 32].try_into().expect("the length is 32");
    simd::_mm256_loadu_si256(bytes)
}

/// A bit for each eighth of one or two vectors that is zero.
#[inline]
#[target_feature(enable = "avx2")]
fn zero_bits(vectors: &[__m256i]) -> u8 {
    let zero = _mm256_setzero_si256();
    let quarters =
        |vector| _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(vector, zero)));
    (match *vectors {
        [left, right] => quarters(left) | quarters(right) << 4,
        _ => _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(vectors[0], zero))),
    }) as u8
}

#[target_feature(enable = "avx2")]
pub fn equal_cells(first: View, second: View, grid: CellGrid) -> u64 {
    match grid.side {
        8 => equal_rows::<8, 2>(first, second, grid.cells.height),
        _ => equal_rows::<4, 1>(first, second, grid.cells.height),
    }
}

/// Eight cells are `VECTORS` wide. Rows further down are fetched meanwhile.
#[inline]
#[target_feature(enable = "avx2")]
fn equal_rows<const SIDE: usize, const VECTORS: usize>(
    first: View,
    second: View,
    rows: usize,
) -> u64 {
    let mut mask = 0;
    for row in 0..rows {
        let mut any = [_mm256_setzero_si256(); VECTORS];
        for y in row * SIDE..(row + 1) * SIDE {
            let (ours, theirs) = (first.row(y, 8 * SIDE), second.row(y, 8 * SIDE));
            prefetch_ahead(ours, 2 * SIDE * first.stride);
            prefetch_ahead(theirs, 2 * SIDE * second.stride);
            add_differences(&mut any, ours.as_chunks().0, theirs.as_chunks().0);
        }
        mask |= u64::from(zero_bits(&any)) << (8 * row);
    }
    mask
}

#[inline]
#[target_feature(enable = "avx2")]
fn add_differences(any: &mut [__m256i], first: &[[u8; 32]], second: &[[u8; 32]]) {
    for ((any, first), second) in any.iter_mut().zip(first).zip(second) {
        let difference =
            _mm256_xor_si256(simd::_mm256_loadu_si256(first), simd::_mm256_loadu_si256(second));
        *any = _mm256_or_si256(*any, difference);
    }
}

#[target_feature(enable = "avx2")]
pub fn mark_differences(first: View, second: View, group: CellGrid, marks: &mut [u8]) {
    match group.side {
        8 => mark_rows::<8, 2>(first, second, marks),
        _ => mark_rows::<4, 1>(first, second, marks),
    }
}

/// Eight cells are `VECTORS` wide. Whole rows are read in turn, which is the order that memory
/// is fastest in.
#[inline]
#[target_feature(enable = "avx2")]
fn mark_rows<const SIDE: usize, const VECTORS: usize>(first: View, second: View, marks: &mut [u8]) {
    let width = 32 * VECTORS * marks.len();
    for y in 0..SIDE {
        let ours = first.row(y, width).as_chunks().0.as_chunks::<VECTORS>().0;
        let theirs = second.row(y, width).as_chunks().0.as_chunks::<VECTORS>().0;
        for ((mark, ours), theirs) in marks.iter_mut().zip(ours).zip(theirs) {
            prefetch_ahead(&ours[0], 2 * first.stride);
            prefetch_ahead(&theirs[0], 2 * second.stride);
            let mut any = [_mm256_setzero_si256(); VECTORS];
            add_differences(&mut any, ours, theirs);
            *mark |= !zero_bits(&any);
        }
    }
}

#[target_feature(enable = "avx2")]
pub fn flat_cells(view: View, grid: CellGrid, values: &mut [u8; 64]) -> u64 {
    match grid.side {
        8 => flat_rows::<8, 2>(view, &mut values.as_chunks_mut().0[..grid.cells.height]),
        _ => flat_rows::<4, 1>(view, &mut values.as_chunks_mut().0[..grid.cells.height]),
    }
}

/// Eight cells are `VECTORS` wide.
#[inline]
#[target_feature(enable = "avx2")]
fn flat_rows<const SIDE: usize, const VECTORS: usize>(view: View, values: &mut [[u8; 8]]) -> u64 {
    let firsts: [u8; 32] = std::array::from_fn(|index| (index & 15 & !(SIDE - 1)) as u8);
    let firsts = simd::_mm256_loadu_si256(&firsts);
    let mut mask = 0;
    for (row, values) in values.iter_mut().enumerate() {
        let top = view.row(row * SIDE, 8 * SIDE);
        for (value, cell) in values.iter_mut().zip(top.as_chunks::<SIDE>().0) {
            *value = cell[0];
        }
        let mut any = [_mm256_setzero_si256(); VECTORS];
        for y in row * SIDE..(row + 1) * SIDE {
            let vectors =
                view.row(y, 8 * SIDE).as_chunks::<32>().0.iter().zip(top.as_chunks::<32>().0);
            for (any, (samples, top)) in any.iter_mut().zip(vectors) {
                let flat = _mm256_shuffle_epi8(simd::_mm256_loadu_si256(top), firsts);
                *any = _mm256_or_si256(
                    *any,
                    _mm256_xor_si256(simd::_mm256_loadu_si256(samples), flat),
                );
            }
        }
        mask |= u64::from(zero_bits(&any)) << (8 * row);
    }
    mask
}

#[inline]
#[target_feature(enable = "avx2")]
fn distance(first: __m256i, second: __m256i) -> __m256i {
    _mm256_sub_epi8(_mm256_max_epu8(first, second), _mm256_min_epu8(first, second))
}

#[target_feature(enable = "avx2")]
pub fn add_cell_errors(first: View, second: View, grid: CellGrid, errors: &mut [u32; 64]) {
    // The sum over a cell's rows for each group of four columns.
    let sums = |x, top| {
        (top..top + grid.side).fold(_mm256_setzero_si256(), |sums, y| {
            let difference = distance(load(first, x, y), load(second, x, y));
            let even = _mm256_and_si256(difference, _mm256_set1_epi16(0xff));
            let odd = _mm256_srli_epi16::<8>(difference);
            let squares =
                _mm256_add_epi32(_mm256_madd_epi16(even, even), _mm256_madd_epi16(odd, odd));
            _mm256_add_epi32(sums, squares)
        })
    };
    for (row, errors) in
        errors.as_chunks_mut::<8>().0.iter_mut().take(grid.cells.height).enumerate()
    {
        let mut cells = sums(0, row * grid.side);
        if grid.side == 8 {
            cells = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_hadd_epi32(
                cells,
                sums(32, row * 8),
            ));
        }
        cells = _mm256_add_epi32(cells, simd::_mm256_loadu_si256(errors));
        simd::_mm256_storeu_si256(errors, cells);
    }
}

/// The highest of each eight bytes, in the lowest of them.
#[inline]
#[target_feature(enable = "avx2")]
fn highest(bytes: __m256i) -> __m256i {
    let bytes = _mm256_max_epu8(bytes, _mm256_srli_epi64::<32>(bytes));
    let bytes = _mm256_max_epu8(bytes, _mm256_srli_epi64::<16>(bytes));
    _mm256_max_epu8(bytes, _mm256_srli_epi64::<8>(bytes))
}

#[target_feature(enable = "avx2")]
pub fn cell_textures(view: View, grid: CellGrid) -> [Texture; 64] {
    let mut textures = [Texture::default(); 64];
    let zero = _mm256_setzero_si256();
    let limit = _mm256_set1_epi8(Texture::GENTLE_LIMIT as i8);
    let count = |counts, bytes| _mm256_sub_epi8(counts, _mm256_cmpeq_epi8(bytes, zero));
    for (index, x, top) in grid.origins().step_by(4) {
        let mut above = load(view, x, top);
        let mut level = zero;
        let mut close = zero;
        let mut equal = zero;
        let mut low = above;
        let mut high = above;
        for y in top + 1..top + 8 {
            let row = load(view, x, y);
            let (across, down) = (distance(row, _mm256_slli_epi64::<8>(row)), distance(row, above));
            level = count(level, _mm256_max_epu8(across, down));
            close = count(close, _mm256_subs_epu8(_mm256_max_epu8(across, down), limit));
            equal = count(equal, _mm256_min_epu8(across, down));
            low = _mm256_min_epu8(low, row);
            high = _mm256_max_epu8(high, row);
            above = row;
        }
        // The shift drops the first column, which has no left neighbour.
        let sum = |counts| _mm256_sad_epu8(_mm256_srli_epi64::<8>(counts), zero);
        let depth = highest(_mm256_xor_si256(low, _mm256_set1_epi8(-1)));
        let mut lanes = [[0u64; 4]; 5];
        for (lanes, vector) in
            lanes.iter_mut().zip([sum(level), sum(close), sum(equal), depth, highest(high)])
        {
            simd::_mm256_storeu_si256(lanes, vector);
        }
        for (cell, texture) in textures[index..index + 4].iter_mut().enumerate() {
            let [level, close, equal, depth, high] =
                lanes.each_ref().map(|lanes| lanes[cell] as u8);
            *texture = Texture {
                range: high - !depth,
                level,
                gentle: close - level,
                novel: Texture::COUNTED - equal,
            };
        }
    }
    textures
}
