//! Warped prediction. A vector holds one row of half a strip.

use std::array::from_fn;

use super::vector::*;
use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

const STRIP: usize = RESAMPLING_STRIP;
const PAIRS: usize = RESAMPLING_TAPS / 2;

/// Adds `values`, in 64ths, to row `y` of the eight columns from `x` on. `weight` is times 32.
#[inline(always)]
fn add(sums: &mut Sums, x: usize, y: usize, values: i16x8, weight: i16x8) {
    let sums = &mut sums.0[x / STRIP][y].as_chunks_mut().0[x % STRIP / 8];
    *sums = i16x8::from_array(*sums).saturating_add(values.mul_scale_round(weight)).to_array();
}

pub fn add_resampled(window: View, resampling: Resampling, size: Size, sums: &mut Sums) {
    let Resampling { across, down, weight } = resampling;
    let weight = i16x8::splat(32 * weight);
    let mut filtered = [i16x8::splat(0); RESAMPLING_SPAN];
    let filtered = &mut filtered[..usize::from(down.starts[size.height - 1]) + RESAMPLING_TAPS];
    for x in steps(size.width.next_multiple_of(STRIP), 8) {
        filter_across(window, across, x, filtered);
        for (y, &start) in down.starts[..size.height].iter().enumerate() {
            let pairs: [i16x8; PAIRS] =
                from_fn(|pair| splat_pair(down.taps[pair][y].map(i16::from)));
            let [low, high] = weigh_rows(32, &filtered[start.into()..][..RESAMPLING_TAPS], &pairs);
            add(sums, x, y, narrow([low >> 6_u32, high >> 6_u32]) << 2_u32, weight);
        }
    }
}

/// Filters the rows of the eight columns from `x` on. A shuffle gathers the samples of each tap.
#[inline(always)]
fn filter_across(window: View, across: &Steps, x: usize, filtered: &mut [i16x8]) {
    /// A shuffle gives zero for it, as the high byte of a word.
    const NOWHERE: u16 = 0x8000;
    let starts = &across.starts[x..][..8];
    let loaded = Size::new(16 + 2 * (PAIRS - 1), filtered.len());
    let window = Area::new(window.offset(starts[0].into(), 0), loaded);
    let offsets = u16x8::from_array(from_fn(|lane| NOWHERE | u16::from(starts[lane] - starts[0])));
    let shuffles = [cast!(offsets => u8x16), cast!((offsets + u16x8::splat(1)) => u8x16)];
    let taps: [i16x8; RESAMPLING_TAPS] = from_fn(|tap| {
        i16x8::from_array(from_fn(|lane| across.taps[tap / 2][x + lane][tap % 2].into()))
    });
    for (y, row) in filtered.iter_mut().enumerate() {
        let mut sum = i16x8::splat(2);
        for (tap, &factors) in taps.iter().enumerate() {
            let samples =
                load_bytes::<16>(window, tap / 2 * 2, y).shuffle_zeroing(shuffles[tap % 2]);
            sum += cast!(samples => i16x8) * factors;
        }
        *row = sum >> 2_u32;
    }
}

pub fn add_weighted(window: View, weight: i16, size: Size, sums: &mut Sums) {
    let width = size.width.next_multiple_of(STRIP);
    let window = Area::new(window, Size::new(width, size.height));
    let weight = i16x8::splat(32 * weight);
    for x in steps(width, 8) {
        (0..size.height).for_each(|y| add(sums, x, y, load_words(window, x, y) << 6_u32, weight));
    }
}

pub fn round_sums(sums: &Sums, size: Size, target: ViewMut) {
    let mut target = AreaMut::new(target, size);
    for x in steps(size.width + 7, 8) {
        for (y, row) in sums.0[x / STRIP][..size.height].iter().enumerate() {
            let rounded = halves(row)[x % STRIP / 8].saturating_add(i16x8::splat(8)) >> 4_u32;
            store_samples(&mut target, x, y, size.width, rounded);
        }
    }
}
