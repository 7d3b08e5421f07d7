//! The statistics that adaptive loop filters are designed from.

use super::vector::*;
use crate::dsp::{Observation, Products};

/// Few enough observations to stay in the first cache for all thirteen passes.
const BATCH: usize = 48;

#[target_feature(enable = "avx2")]
pub fn sum_products(observations: &[Observation]) -> Products {
    let mut sums = [0; _];
    for observations in observations.chunks(BATCH) {
        macro_rules! rows {
            ($($count:literal)*) => { $(add_row::<$count>(observations, &mut sums);)* };
        }
        rows!(1 2 3 4 5 6 7 8 9 10 11 12 13);
    }
    sums
}

/// The products of row `COUNT - 1` with the first `COUNT` rows.
#[inline]
#[target_feature(enable = "avx2")]
fn add_row<const COUNT: usize>(observations: &[Observation], sums: &mut Products) {
    let mut vectors = [_mm256_setzero_si256(); 16];
    for Observation(rows) in observations {
        let last = load_256(&rows[COUNT - 1]);
        for (vector, row) in vectors.iter_mut().zip(&rows[..COUNT]) {
            *vector = _mm256_add_epi32(*vector, _mm256_madd_epi16(last, load_256(row)));
        }
    }
    for (sums, four) in
        sums[COUNT * (COUNT - 1) / 2..][..COUNT].chunks_mut(4).zip(vectors.as_chunks::<4>().0)
    {
        let halves = _mm256_hadd_epi32(
            _mm256_hadd_epi32(four[0], four[1]),
            _mm256_hadd_epi32(four[2], four[3]),
        );
        let mut totals = [0; 4];
        store_128(&mut totals, _mm_add_epi32(low(halves), high(halves)));
        sums.iter_mut().zip(totals).for_each(|(sum, total): (_, i32)| *sum += total);
    }
}

#[target_feature(enable = "avx2")]
pub fn dot(first: &[i16], second: &[i16]) -> i32 {
    let mut sums = _mm256_setzero_si256();
    for (first, second) in first.as_chunks::<16>().0.iter().zip(second.as_chunks::<16>().0) {
        sums = _mm256_add_epi32(sums, _mm256_madd_epi16(load_256(first), load_256(second)));
    }
    total(sums) as i32
}
