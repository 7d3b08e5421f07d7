//! Kernels of warped prediction.

use std::array::from_fn;

use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

const STRIP: usize = RESAMPLING_STRIP;

/// `value` is in 16ths.
#[inline(always)]
fn add(sum: &mut i16, value: i32, weight: i16) {
    *sum = sum.saturating_add(((value * i32::from(weight) + 128) >> 8) as i16);
}

pub fn add_resampled(window: View, resampling: Resampling, size: Size, sums: &mut Sums) {
    let Resampling { across, down, weight } = resampling;
    let taps = |steps: &Steps, index: usize| -> [i8; RESAMPLING_TAPS] {
        from_fn(|tap| steps.taps[tap / 2][index][tap % 2])
    };
    let mut filtered = [[0_i16; STRIP]; RESAMPLING_SPAN];
    let filtered = &mut filtered[..usize::from(down.starts[size.height - 1]) + RESAMPLING_TAPS];
    for (strip, sums) in sums.0[..size.width.div_ceil(STRIP)].iter_mut().enumerate() {
        for x in 0..STRIP {
            let taps = taps(across, STRIP * strip + x);
            let columns = window.offset(across.starts[STRIP * strip + x].into(), 0);
            for (y, row) in filtered.iter_mut().enumerate() {
                let products = columns.row(y, RESAMPLING_TAPS).iter().zip(taps);
                let sum: i16 =
                    products.map(|(&value, tap)| i16::from(value) * i16::from(tap)).sum();
                row[x] = (sum + 2) >> 2;
            }
        }
        for (y, sums) in sums[..size.height].iter_mut().enumerate() {
            let mut values = [32; STRIP];
            for (row, tap) in filtered[down.starts[y].into()..].iter().zip(taps(down, y)) {
                values = from_fn(|x| values[x] + i32::from(row[x]) * i32::from(tap));
            }
            sums.iter_mut().zip(values).for_each(|(sum, value)| add(sum, value >> 6, weight));
        }
    }
}

pub fn add_weighted(window: View, weight: i16, size: Size, sums: &mut Sums) {
    for (strip, sums) in sums.0[..size.width.div_ceil(STRIP)].iter_mut().enumerate() {
        for (y, sums) in sums[..size.height].iter_mut().enumerate() {
            for (sum, &sample) in sums.iter_mut().zip(window.offset(STRIP * strip, 0).row(y, STRIP))
            {
                add(sum, 16 * i32::from(sample), weight);
            }
        }
    }
}

pub fn round_sums(sums: &Sums, size: Size, mut target: ViewMut) {
    for y in 0..size.height {
        for (samples, sums) in target.row(y, size.width).chunks_mut(STRIP).zip(&sums.0) {
            for (sample, &sum) in samples.iter_mut().zip(&sums[y]) {
                *sample = ((i32::from(sum) + 8) >> 4).clamp(0, 255) as u8;
            }
        }
    }
}
