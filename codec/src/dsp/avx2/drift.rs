//! How a prediction's error lines up with the slopes of its source.

use super::vector::*;
use crate::dsp::{Drift, Slopes};
use crate::picture::{CELL, Size, View};

#[target_feature(enable = "avx2")]
pub fn measure_drift(source: View, prediction: View, slopes: Slopes, size: Size, cells: &mut [Drift; 64]) {
    let pair = |[first, second]: [_; 2]| [Area::new(first, size), Area::new(second, size)];
    let (errors, across, down) = (pair([source, prediction]), pair(slopes.across), pair(slopes.down));
    for y in steps(size.height, CELL) {
        for x in steps(size.width, CELL) {
            let mut sums = [_mm256_setzero_si256(); 6];
            for row in steps(CELL, 2) {
                let difference = |[first, second]: [Area; 2]| {
                    let load =
                        |area: Area| load_words::<CELL>(area.part(x, y, Size::new(CELL, CELL)), 0, row);
                    _mm256_sub_epi16(load(first), load(second))
                };
                let (error, across, down) = (difference(errors), difference(across), difference(down));
                let one = _mm256_set1_epi16(1);
                let factors = [
                    (error, across),
                    (error, down),
                    (error, one),
                    (error, error),
                    (across, across),
                    (down, down),
                ];
                for (sum, (first, second)) in sums.iter_mut().zip(factors) {
                    *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(first, second));
                }
            }
            let first =
                _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]), _mm256_hadd_epi32(sums[2], sums[3]));
            let second = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[4], sums[5]), _mm256_setzero_si256());
            let fold = |vector| _mm_add_epi32(low(vector), high(vector));
            store_256(&mut cells[y + x / CELL], join(fold(first), fold(second)));
        }
    }
}
