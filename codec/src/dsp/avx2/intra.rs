//! AVX2 kernels of intra prediction.

use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

#[target_feature(enable = "avx2")]
pub fn planar(above: &Edge, left: &Edge, pulls: &[u8; 16], size: Size, target: ViewMut) {
    by_chunk_width!(
        size.width,
        planar_chunks(above, left, load_128(pulls), size, AreaMut::new(target, size))
    );
}

#[inline]
#[target_feature(enable = "avx2")]
fn planar_chunks<const WIDTH: usize>(
    above: &Edge,
    left: &Edge,
    pulls: __m128i,
    size: Size,
    mut target: AreaMut,
) {
    let words = |value: usize| _mm256_set1_epi16(value as i16);
    let longer = size.width.max(size.height);
    let side = words(longer);
    let shift = _mm_cvtsi32_si128(longer.trailing_zeros() as i32 + 1);
    let step_x = words(longer >> size.width.trailing_zeros());
    let step_y = words(longer >> size.height.trailing_zeros());
    let (right, bottom) =
        (words(above[size.width - 1].into()), words(left[size.height - 1].into()));
    let (columns, rows) = chunk_coordinates::<WIDTH>();
    for x in steps(size.width, WIDTH) {
        let above = look_up(load_128(part::<16, _>(above, x)), columns);
        let across = _mm256_mullo_epi16(_mm256_add_epi16(columns, words(x + 1)), step_x);
        let descent = _mm256_mullo_epi16(_mm256_sub_epi16(bottom, above), step_y);
        // Everything but the left sample's share, which changes by the same amount with every row.
        let mut rest =
            _mm256_add_epi16(_mm256_mullo_epi16(across, right), _mm256_mullo_epi16(above, side));
        rest =
            _mm256_add_epi16(rest, _mm256_mullo_epi16(descent, _mm256_add_epi16(rows, words(1))));
        rest = _mm256_add_epi16(rest, side);
        let pull_left = if x == 0 { look_up(pulls, columns) } else { words(0) };
        for y in steps(size.height, 16 / WIDTH) {
            let left = look_up(load_32(part::<4, _>(left, y)), rows);
            let sum =
                _mm256_add_epi16(rest, _mm256_mullo_epi16(left, _mm256_sub_epi16(side, across)));
            let value = _mm256_srl_epi16(sum, shift);
            let mut pull = _mm256_mullo_epi16(_mm256_sub_epi16(left, value), pull_left);
            if y < 16 {
                let pull_up = look_up(pulls, _mm256_add_epi16(rows, words(y)));
                pull = _mm256_add_epi16(
                    pull,
                    _mm256_mullo_epi16(_mm256_sub_epi16(above, value), pull_up),
                );
            }
            store_words::<WIDTH>(&mut target, x, y, _mm256_add_epi16(value, round_words(pull, 6)));
            rest = _mm256_add_epi16(rest, _mm256_mullo_epi16(descent, words(16 / WIDTH)));
        }
    }
}

#[target_feature(enable = "avx2")]
pub fn angular(line: &Line, direction: Direction, size: Size, target: ViewMut) {
    let target = AreaMut::new(target, size);
    match (direction.from_left, direction.sharp && direction.slope % 32 != 0) {
        (false, false) => from_above::<false>(line, direction.slope, size, target),
        (false, true) => from_above::<true>(line, direction.slope, size, target),
        (true, false) => from_left::<false>(line, direction.slope, size, target),
        (true, true) => from_left::<true>(line, direction.slope, size, target),
    }
}

/// Interpolates two rows of eight samples, each from the 16 bytes of its lane.
#[derive(Clone, Copy)]
struct Projection {
    shuffle: __m256i,
    taps: [__m256i; 2],
}

impl Projection {
    /// The window of each lane starts `starts` samples after the block's first.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn apply<const SHARP: bool>(self, line: &Line, starts: [i32; 2]) -> __m256i {
        let window = |start: i32| {
            let index = (start + LINE_START as i32 - i32::from(SHARP)) as usize;
            load_128(part::<16, _>(line, index))
        };
        let samples = join(window(starts[0]), window(starts[1]));
        let near = two_taps(samples, self.shuffle, self.taps[0]);
        if !SHARP {
            return round_words(near, 5);
        }
        let far =
            two_taps(samples, _mm256_add_epi8(self.shuffle, _mm256_set1_epi8(2)), self.taps[1]);
        round_words(_mm256_add_epi16(near, far), 6)
    }
}

/// The byte pairs `(32 - phase, phase)` for positions in 32nds.
#[inline]
#[target_feature(enable = "avx2")]
fn linear_taps(positions: __m256i) -> __m256i {
    let phases = _mm256_and_si256(positions, _mm256_set1_epi16(31));
    _mm256_add_epi16(_mm256_mullo_epi16(phases, _mm256_set1_epi16(255)), _mm256_set1_epi16(32))
}

#[inline]
#[target_feature(enable = "avx2")]
fn cubic_taps(position: i32) -> __m128i {
    load_32(&CUBIC[position as usize % 32])
}

#[inline]
#[target_feature(enable = "avx2")]
fn from_above<const SHARP: bool>(line: &Line, slope: i32, size: Size, mut target: AreaMut) {
    let advance = _mm256_set1_epi16(2 * slope as i16);
    let mut positions = join(_mm_set1_epi16(slope as i16), low(advance));
    for y in steps(size.height, 4) {
        let position = |row: usize| (y + row + 1) as i32 * slope;
        let mut projection = |row: usize| {
            let taps = if SHARP {
                let taps = join(cubic_taps(position(row)), cubic_taps(position(row + 1)));
                let pair =
                    |bytes| _mm256_shuffle_epi8(taps, _mm256_set1_epi16(i16::from_le_bytes(bytes)));
                [pair([0, 1]), pair([2, 3])]
            } else {
                [linear_taps(positions); 2]
            };
            positions = _mm256_add_epi16(positions, advance);
            Projection { shuffle: neighbours(0), taps }
        };
        let (upper, lower) = (projection(0), projection(2));
        for x in steps(size.width.max(8), 8) {
            let starts =
                |row: usize| [x as i32 + (position(row) >> 5), x as i32 + (position(row + 1) >> 5)];
            let rows =
                [upper.apply::<SHARP>(line, starts(0)), lower.apply::<SHARP>(line, starts(2))];
            store_strip(&mut target, x, y, size.width, rows);
        }
    }
}

/// Eight columns read from at most 11 neighbouring samples, so a shuffle replaces a transposition.
#[inline]
#[target_feature(enable = "avx2")]
fn from_left<const SHARP: bool>(line: &Line, slope: i32, size: Size, mut target: AreaMut) {
    let (columns, rows) = chunk_coordinates::<8>();
    for x in steps(size.width.max(8), 8) {
        let position = |column: usize| (x + column + 1) as i32 * slope;
        let start = position(0).min(position(7)) >> 5;
        let first = _mm256_set1_epi16((position(0) - 32 * start) as i16);
        let positions =
            _mm256_add_epi16(first, _mm256_mullo_epi16(columns, _mm256_set1_epi16(slope as i16)));
        let offsets = _mm256_add_epi16(_mm256_srai_epi16::<5>(positions), rows);
        let taps = if SHARP {
            let two = |column| {
                _mm_unpacklo_epi16(cubic_taps(position(column)), cubic_taps(position(column + 1)))
            };
            let (left, right) =
                (_mm_unpacklo_epi32(two(0), two(2)), _mm_unpacklo_epi32(two(4), two(6)));
            [twice(_mm_unpacklo_epi64(left, right)), twice(_mm_unpackhi_epi64(left, right))]
        } else {
            [linear_taps(positions); 2]
        };
        let projection = Projection { shuffle: pairs_at(offsets), taps };
        for y in steps(size.height, 4) {
            let two_rows =
                |row: usize| projection.apply::<SHARP>(line, [start + (y + row) as i32; 2]);
            store_strip(&mut target, x, y, size.width, [two_rows(0), two_rows(2)]);
        }
    }
}

/// A shuffle that gives each word the byte at its offset and the one after.
#[inline]
#[target_feature(enable = "avx2")]
fn pairs_at(offsets: __m256i) -> __m256i {
    _mm256_add_epi16(
        _mm256_mullo_epi16(offsets, _mm256_set1_epi16(0x101)),
        _mm256_set1_epi16(0x100),
    )
}

#[target_feature(enable = "avx2")]
pub fn blend_edge(side: &Edge, blend: &EdgeBlend, length: usize, target: ViewMut) {
    let (columns, rows) = chunk_coordinates::<4>();
    let (lines, along, size) = if blend.rows {
        (rows, columns, Size::new(length, 4))
    } else {
        (columns, rows, Size::new(4, length))
    };
    let mut target = AreaMut::new(target, size);
    let shuffle = pairs_at(_mm256_add_epi16(look_up(load_32(&blend.offsets), lines), along));
    let taps = linear_taps(look_up(load_32(&blend.phases), lines));
    let weights = _mm256_slli_epi16::<11>(look_up(load_32(&blend.weights), lines));
    for start in steps(length, 4) {
        let (x, y) = if blend.rows { (start, 0) } else { (0, start) };
        let neighbour =
            round_words(two_taps(twice(load_128(part::<16, _>(side, start))), shuffle, taps), 5);
        let samples = load_words::<4>(target.as_area(), x, y);
        let change = _mm256_mulhrs_epi16(_mm256_sub_epi16(neighbour, samples), weights);
        store_words::<4>(&mut target, x, y, _mm256_add_epi16(samples, change));
    }
}

#[target_feature(enable = "avx2")]
pub fn map_luma(luma: View, shift: usize, map: LumaMap, size: Size, target: ViewMut) {
    let luma = Area::new(luma, Size::new(size.width << shift, size.height << shift));
    let mut target = AreaMut::new(target, size);
    let chroma = |quarters| {
        let distance =
            _mm256_slli_epi16::<5>(_mm256_sub_epi16(quarters, _mm256_set1_epi16(map.luma)));
        let change = _mm256_mulhrs_epi16(distance, _mm256_set1_epi16(map.slope));
        round_words(_mm256_add_epi16(change, _mm256_set1_epi16(map.chroma)), 3)
    };
    let box_sums = |upper, lower| {
        let ones = _mm256_set1_epi8(1);
        _mm256_add_epi16(_mm256_maddubs_epi16(upper, ones), _mm256_maddubs_epi16(lower, ones))
    };
    for y in steps(size.height, 4) {
        for x in steps(size.width, 4) {
            let quarters = if shift == 0 {
                _mm256_slli_epi16::<2>(load_words::<4>(luma, x, y))
            } else {
                let rows = luma.rows::<8, 8>(2 * x, 2 * y);
                let two = |first: usize| {
                    _mm_unpacklo_epi64(load_64(rows[first]), load_64(rows[first + 2]))
                };
                box_sums(join(two(0), two(4)), join(two(1), two(5)))
            };
            store_words::<4>(&mut target, x, y, chroma(quarters));
        }
    }
}
