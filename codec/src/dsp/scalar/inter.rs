//! Scalar kernels of inter prediction: interpolation, averaging and weighting.

use std::array::from_fn;

use crate::dsp::copy;
use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

pub fn interpolate_8(window: View, taps: Taps<8>, size: Size, output: &mut Precise) {
    interpolate(window, taps, size, output);
}

pub fn interpolate_4(window: View, taps: Taps<4>, size: Size, output: &mut Precise) {
    interpolate(window, taps, size, output);
}

fn interpolate<const COUNT: usize>(
    window: View,
    taps: Taps<COUNT>,
    size: Size,
    output: &mut Precise,
) {
    let width = size.width.next_multiple_of(8);
    // The last `COUNT` rows, filtered horizontally.
    let mut recent = [[0; 64]; COUNT];
    let mut row = [0; 64];
    if taps.vertical.is_some() {
        (0..COUNT - 1).for_each(|y| across(window, y, taps.horizontal, 0, &mut recent[y][..width]));
    }
    for y in 0..size.height {
        if let Some(vertical) = taps.vertical {
            across(
                window,
                y + COUNT - 1,
                taps.horizontal,
                0,
                &mut recent[(y + COUNT - 1) % COUNT][..width],
            );
            let rotated: [i8; COUNT] = from_fn(|slot| vertical[(slot + COUNT - y % COUNT) % COUNT]);
            for (x, value) in row[..width].iter_mut().enumerate() {
                let sum: i32 = (0..COUNT)
                    .map(|slot| i32::from(rotated[slot]) * i32::from(recent[slot][x]))
                    .sum();
                *value = (sum >> 8) as i16;
            }
        } else {
            across(window, y, taps.horizontal, 2, &mut row[..width]);
        }
        output
            .0
            .iter_mut()
            .zip(row[..width].as_chunks().0)
            .for_each(|(strip, values)| strip[y] = *values);
    }
}

#[inline(never)]
fn across<const COUNT: usize>(
    window: View,
    y: usize,
    taps: Option<&[i8; COUNT]>,
    shift: u32,
    output: &mut [i16],
) {
    let windows = window.row(y, output.len() + COUNT - 1).windows(COUNT).zip(output);
    match taps {
        Some(&taps) => windows.for_each(|(samples, output)| {
            *output =
                (0..COUNT).map(|tap| i16::from(taps[tap]) * i16::from(samples[tap])).sum::<i16>()
                    >> shift;
        }),
        None => {
            windows.for_each(|(samples, output)| *output = (64 * i16::from(samples[0])) >> shift)
        }
    }
}

pub fn average(first: &Precise, second: &Precise, size: Size, mut target: ViewMut) {
    for (index, (first, second)) in
        first.0[..size.width.div_ceil(8)].iter().zip(&second.0).enumerate()
    {
        let mut means = [[0; 8]; 64];
        let pairs = first[..size.height].as_flattened().iter().zip(second.as_flattened());
        for (mean, (first, second)) in means.as_flattened_mut().iter_mut().zip(pairs) {
            *mean = ((first + second + 16) >> 5).clamp(0, 255) as u8;
        }
        let strip = Size::new((size.width - 8 * index).min(8), size.height);
        copy(target.offset(8 * index, 0), View::new(means.as_flattened(), 8), strip);
    }
}

pub fn weigh(mut target: ViewMut, weight: i16, offset: i16, size: Size) {
    for y in 0..size.height {
        for sample in target.row(y, size.width) {
            let weighted = i32::from(*sample) * i32::from(weight);
            *sample = clip(rounded_shift(weighted, WEIGHT_BITS as i32) + i32::from(offset));
        }
    }
}
