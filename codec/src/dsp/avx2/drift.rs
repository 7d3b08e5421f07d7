//! How a prediction's error lines up with the slopes of its source.

use super::vector::*;
use crate::dsp::{Drift, Slopes};
use crate::picture::{CELL, Size, View};

#[target_feature(enable = "avx2")]
pub fn measure_drift(
    source: View,
    prediction: View,
    slopes: Slopes,
    size: Size,
    cells: &mut [Drift; 64],
) {
    let pair = |[first, second]: [_; 2]| [Area::new(first, size), Area::new(second, size)];
    let areas = [pair([source, prediction]), pair(slopes.across), pair(slopes.down)];
    for y in steps(size.height, CELL) {
        for x in steps(size.width, 2 * CELL) {
            let [first, second] = lane_sums::<16>(&areas, x, y);
            store_256(&mut cells[y + x / CELL], _mm256_permute2x128_si256::<0x20>(first, second));
            store_256(
                &mut cells[y + x / CELL + 1],
                _mm256_permute2x128_si256::<0x31>(first, second),
            );
        }
        if !size.width.is_multiple_of(2 * CELL) {
            let x = size.width - CELL;
            let [first, second] = lane_sums::<8>(&areas, x, y);
            let fold = |vector| _mm_add_epi32(low(vector), high(vector));
            store_256(&mut cells[y + x / CELL], join(fold(first), fold(second)));
        }
    }
}

/// The two halves of a [`Drift`]. Each lane has a cell of its own, or half of the rows of one.
#[inline]
#[target_feature(enable = "avx2")]
fn lane_sums<const WIDTH: usize>(areas: &[[Area; 2]; 3], x: usize, y: usize) -> [__m256i; 2] {
    let mut sums = [_mm256_setzero_si256(); 5];
    let mut errors = _mm256_setzero_si256();
    for row in steps(CELL, 16 / WIDTH) {
        let difference = |[first, second]: [Area; 2]| {
            let load =
                |area: Area| load_words::<WIDTH>(area.part(x, y, Size::new(WIDTH, CELL)), 0, row);
            _mm256_sub_epi16(load(first), load(second))
        };
        let error = difference(areas[0]);
        let across = difference(areas[1]);
        let down = difference(areas[2]);
        let factors =
            [(error, across), (error, down), (error, error), (across, across), (down, down)];
        for (sum, (first, second)) in sums.iter_mut().zip(factors) {
            *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(first, second));
        }
        errors = _mm256_add_epi16(errors, error);
    }
    let errors = _mm256_madd_epi16(errors, _mm256_set1_epi16(1));
    [
        _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(errors, sums[2])),
        _mm256_hadd_epi32(_mm256_hadd_epi32(sums[3], sums[4]), _mm256_setzero_si256()),
    ]
}
