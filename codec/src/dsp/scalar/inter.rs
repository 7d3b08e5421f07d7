//! Prediction from other pictures.

use std::array::from_fn;

use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

pub fn interpolate_8(window: View, taps: Taps<8>, size: Size, output: &mut Precise) {
    interpolate(window, taps, size, output);
}

pub fn interpolate_4(window: View, taps: Taps<4>, size: Size, output: &mut Precise) {
    interpolate(window, taps, size, output);
}

fn interpolate<const COUNT: usize>(window: View, taps: Taps<COUNT>, size: Size, output: &mut Precise) {
    let centre = COUNT / 2 - 1;
    let rows = &mut [[0; 8]; 71][..size.height + COUNT - 1];
    for (index, strip) in output.0[..size.width.div_ceil(8)].iter_mut().enumerate() {
        let filter_row = |y: usize| -> [i16; 8] {
            let row = window.offset(8 * index, 0).row(y, 7 + COUNT);
            match taps.horizontal {
                Some(taps) => {
                    from_fn(|x| (0..COUNT).map(|tap| i16::from(taps[tap]) * i16::from(row[x + tap])).sum())
                }
                None => from_fn(|x| 64 * i16::from(row[x + centre])),
            }
        };
        let Some(taps) = taps.vertical else {
            (0..size.height).for_each(|y| strip[y] = filter_row(y + centre).map(|sum| sum >> 2));
            continue;
        };
        rows.iter_mut().enumerate().for_each(|(y, row)| *row = filter_row(y));
        for (output, rows) in strip.iter_mut().zip(rows.windows(COUNT)) {
            let sum =
                |x: usize| (0..COUNT).map(|tap| i32::from(taps[tap]) * i32::from(rows[tap][x])).sum::<i32>();
            *output = from_fn(|x| (sum(x) >> 8) as i16);
        }
    }
}

pub fn average(first: &Precise, second: &Precise, size: Size, mut target: ViewMut) {
    for y in 0..size.height {
        for (samples, (first, second)) in
            target.row(y, size.width).chunks_mut(8).zip(first.0.iter().zip(&second.0))
        {
            let means: [u8; 8] = from_fn(|x| ((first[y][x] + second[y][x] + 16) >> 5).clamp(0, 255) as u8);
            match samples.first_chunk_mut() {
                Some(whole) => *whole = means,
                None => samples.copy_from_slice(&means[..4]),
            }
        }
    }
}

pub fn weigh(mut target: ViewMut, weight: i16, offset: i16, size: Size) {
    for y in 0..size.height {
        for sample in target.row(y, size.width) {
            *sample = clip(rounded_shift(i32::from(*sample) * i32::from(weight), 6) + i32::from(offset));
        }
    }
}
