//! Anchors: positions that the samples around them pick, so that they move with the content.

use wide::u8x16;

use super::Form;
use super::area::Area;
use crate::picture::{Size, View};

/// The samples, right of and below an anchor, that decide on it and make its hash.
pub const ANCHOR_PATCH: Size = Size::new(32, 6);

/// An anchor's first sample here differs from the second and the third. That keeps anchors off flat
/// areas and straight lines, which match at many places. The taps are close together, so that a
/// glyph has the same anchors in every word.
const TAPS: [(usize, usize); 8] = [(1, 1), (0, 1), (1, 0), (3, 2), (4, 0), (2, 4), (0, 3), (5, 3)];

/// Sets bit `x` of `rows[y]` if `(x, y)` is an anchor, for `x` below 32. About `density` of 256
/// corners are. Reads 37 columns, and four rows more than `rows` has.
#[inline]
pub fn find_anchors(view: View, density: u8, rows: &mut [u32]) {
    match Form::get() {
        // SAFETY: the form proves that the CPU has AVX2.
        #[cfg(target_arch = "x86_64")]
        Form::Avx2 => unsafe { find_anchors_avx2(view, density, rows) },
        Form::Scalar => find_anchors_scalar(view, density, rows),
        _ => find_anchors_portable(view, density, rows),
    }
}

fn find_anchors_scalar(view: View, density: u8, rows: &mut [u32]) {
    for (y, row) in rows.iter_mut().enumerate() {
        let taps = TAPS.map(|(x, down)| view.offset(x, 0).row(y + down, 32));
        let chosen: [bool; 32] = std::array::from_fn(|x| {
            let mix = taps.iter().fold(0u8, |mix, tap| mix.wrapping_mul(3).wrapping_add(tap[x]));
            (taps[0][x] != taps[1][x]) & (taps[0][x] != taps[2][x]) & (mix < density)
        });
        *row = chosen.iter().rev().fold(0, |bits, &chosen| bits << 1 | u32::from(chosen));
    }
}

fn find_anchors_portable(view: View, density: u8, rows: &mut [u32]) {
    let area = Area::new(view, Size::new(37, rows.len() + 4));
    for (y, row) in rows.iter_mut().enumerate() {
        let half = |x: usize| {
            let tap = |index: usize| {
                u8x16::from_array(*area.rows::<16, 1>(x + TAPS[index].0, y + TAPS[index].1)[0])
            };
            let is_corner = !(tap(0).simd_eq(tap(1)) | tap(0).simd_eq(tap(2)));
            if is_corner.none() {
                return 0;
            }
            let mix = (1..TAPS.len()).fold(tap(0), |mix, index| mix + mix + mix + tap(index));
            (is_corner & mix.simd_lt(u8x16::splat(density))).to_bitmask()
        };
        *row = half(0) | half(16) << 16;
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn find_anchors_avx2(view: View, density: u8, rows: &mut [u32]) {
    use std::arch::x86_64::*;

    let density = _mm256_set1_epi8(density as i8);
    for (y, row) in rows.iter_mut().enumerate() {
        let tap = |index: usize| super::avx2::cells::load(view, TAPS[index].0, y + TAPS[index].1);
        let plain =
            _mm256_or_si256(_mm256_cmpeq_epi8(tap(0), tap(1)), _mm256_cmpeq_epi8(tap(0), tap(2)));
        *row = !_mm256_movemask_epi8(plain) as u32;
        if *row != 0 {
            let mix = (1..TAPS.len()).fold(tap(0), |mix, index| {
                _mm256_add_epi8(_mm256_add_epi8(mix, mix), _mm256_add_epi8(mix, tap(index)))
            });
            *row &=
                !_mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_max_epu8(mix, density), mix)) as u32;
        }
    }
}

/// A hash of the patch at an anchor, and one of its left end, which is about as wide as a glyph.
#[inline]
pub fn hash_anchor(view: View) -> (u64, u32) {
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(MULTIPLIER);
    let mut lanes = [0; ANCHOR_PATCH.width / 8];
    for y in [0, 1, 3, ANCHOR_PATCH.height - 1] {
        for (lane, word) in lanes.iter_mut().zip(view.row(y, ANCHOR_PATCH.width).as_chunks().0) {
            *lane = mix(*lane, u64::from_le_bytes(*word));
        }
    }
    (mix(lanes.into_iter().fold(0, mix), 0), (mix(lanes[0], 0) >> 32) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anchors_move_with_the_content_in_every_form_of_the_kernel() {
        let mut random = fastrand::Rng::with_seed(1);
        let samples: Vec<u8> = (0..64 * 64).map(|_| random.u8(..4) * 77).collect();
        let view = View::new(&samples, 64);
        let mut rows = [0; 50];
        let mut expected = [0; 50];
        let mut moved = [0; 47];
        find_anchors(view, 16, &mut rows);
        find_anchors_scalar(view, 16, &mut expected);
        assert_eq!(rows, expected);
        find_anchors_portable(view, 16, &mut rows);
        assert_eq!(rows, expected);
        assert!((25..100).contains(&rows.iter().map(|row| row.count_ones()).sum::<u32>()));
        find_anchors(view.offset(5, 3), 16, &mut moved);
        assert!(rows[3..].iter().zip(moved).all(|(row, moved)| row >> 5 == moved << 5 >> 5));
    }
}
