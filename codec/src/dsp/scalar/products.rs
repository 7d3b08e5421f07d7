//! The statistics that adaptive loop filters are designed from.

use crate::dsp::{Observation, Products, TAPS};

pub fn sum_products(observations: &[Observation]) -> Products {
    let mut sums = [0; _];
    for Observation(rows) in observations {
        let pairs =
            (0..=TAPS).flat_map(|row| rows[..=row].iter().map(move |other| (&rows[row], other)));
        for (sum, (first, second)) in sums.iter_mut().zip(pairs) {
            *sum += first
                .iter()
                .zip(second)
                .map(|(&first, &second)| i32::from(first) * i32::from(second))
                .sum::<i32>();
        }
    }
    sums
}

pub fn dot(first: &[i16], second: &[i16]) -> i32 {
    first.iter().zip(second).map(|(&first, &second)| i32::from(first) * i32::from(second)).sum()
}
