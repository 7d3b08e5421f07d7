//! Inter prediction. A vector holds one row of a strip.

use std::array::from_fn;

use super::vector::*;
use crate::dsp::parameters::*;
pub use crate::dsp::scalar::inter::weigh;
use crate::picture::{Size, View, ViewMut};

pub fn interpolate_8(window: View, taps: Taps<8>, size: Size, output: &mut Precise) {
    interpolate::<8, 4>(window, taps, size, output);
}

pub fn interpolate_4(window: View, taps: Taps<4>, size: Size, output: &mut Precise) {
    interpolate::<4, 2>(window, taps, size, output);
}

#[inline(always)]
fn interpolate<const COUNT: usize, const PAIRS: usize>(
    window: View,
    taps: Taps<COUNT>,
    size: Size,
    output: &mut Precise,
) {
    let window = Area::new(window, taps.loaded(size));
    let splat = |taps: &[i8; COUNT]| taps.map(|tap| i16x8::splat(tap.into()));
    let (horizontal, vertical) = (taps.horizontal.map(splat), taps.vertical.map(splat));
    let pairs: Option<[i16x8; PAIRS]> = taps
        .vertical
        .map(|taps| from_fn(|pair| splat_pair([taps[2 * pair].into(), taps[2 * pair + 1].into()])));
    let mut filtered = [i16x8::splat(0); 64 + 7];
    for (strip, x) in output.0.iter_mut().zip(steps(size.width + 7, 8)) {
        let rows = strip[..size.height].iter_mut().enumerate();
        match (&horizontal, vertical.as_ref().zip(pairs)) {
            (None, None) => {
                rows.for_each(|(y, row)| *row = (load_words(window, x, y) << 4_u32).to_array())
            }
            (Some(taps), None) => {
                rows.for_each(|(y, row)| *row = (across(window, x, y, taps) >> 2_u32).to_array())
            }
            (None, Some((taps, _))) => rows.for_each(|(y, row)| {
                *row = (filter(window.rows::<8, COUNT>(x, y), taps) >> 2_u32).to_array();
            }),
            (Some(taps), Some((_, pairs))) => {
                for (y, row) in filtered[..size.height + COUNT - 1].iter_mut().enumerate() {
                    *row = across(window, x, y, taps);
                }
                for ((_, row), filtered) in rows.zip(filtered.windows(COUNT)) {
                    let [low, high] = weigh_rows(0, filtered, &pairs);
                    *row = narrow([low >> 8_u32, high >> 8_u32]).to_array();
                }
            }
        }
    }
}

#[inline(always)]
fn across<const COUNT: usize>(window: Area, x: usize, y: usize, taps: &[i16x8; COUNT]) -> i16x8 {
    let [row] = window.rows::<16, 1>(x, y);
    filter(from_fn(|tap| &row[tap..].as_chunks().0[0]), taps)
}

#[inline(always)]
fn filter<const COUNT: usize>(inputs: [&[u8; 8]; COUNT], taps: &[i16x8; COUNT]) -> i16x8 {
    (0..COUNT).fold(i16x8::splat(0), |sum, tap| sum + widen(inputs[tap]) * taps[tap])
}

pub fn average(first: &Precise, second: &Precise, size: Size, target: ViewMut) {
    let mut target = AreaMut::new(target, size);
    for ((first, second), x) in first.0.iter().zip(&second.0).zip(steps(size.width + 7, 8)) {
        for (y, (&first, &second)) in first[..size.height].iter().zip(second).enumerate() {
            let sum = i16x8::from_array(first) + i16x8::from_array(second) + i16x8::splat(16);
            store_samples(&mut target, x, y, size.width, sum >> 5_u32);
        }
    }
}
