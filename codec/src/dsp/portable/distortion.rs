//! Measures of the difference between two blocks.

use super::vector::*;
use crate::dsp::scalar::distortion as scalar;
pub use crate::dsp::scalar::distortion::sliding_sad;
use crate::picture::{Size, View};

pub fn sad(first: View, second: View, size: Size) -> u32 {
    by_chunk_width!(size.width, sad_chunks(Area::new(first, size), Area::new(second, size), size))
}

#[inline(always)]
fn sad_chunks<const WIDTH: usize>(first: Area, second: Area, size: Size) -> u32 {
    let mut total = i32x4::splat(0);
    for x in steps(size.width, WIDTH) {
        // Two samples from each of 64 rows fit a word.
        let mut sums = i16x8::splat(0);
        for y in 0..size.height {
            let [even, odd] = split_bytes(distance(
                load_bytes::<WIDTH>(first, x, y),
                load_bytes::<WIDTH>(second, x, y),
            ));
            sums += even + odd;
        }
        total += sums.dot(i16x8::splat(1));
    }
    total.reduce_add() as u32
}

pub fn sse(first: View, second: View, size: Size) -> u32 {
    by_chunk_width!(size.width, sse_chunks(Area::new(first, size), Area::new(second, size), size))
}

#[inline(always)]
fn sse_chunks<const WIDTH: usize>(first: Area, second: Area, size: Size) -> u32 {
    let mut total = i32x4::splat(0);
    for x in steps(size.width, WIDTH) {
        for y in 0..size.height {
            total += square_sums(distance(
                load_bytes::<WIDTH>(first, x, y),
                load_bytes::<WIDTH>(second, x, y),
            ));
        }
    }
    total.reduce_add() as u32
}

pub fn subtract(source: View, prediction: View, size: Size, residual: &mut [i16]) {
    if !size.width.is_multiple_of(8) {
        return scalar::subtract(source, prediction, size, residual);
    }
    let (source, prediction) = (Area::new(source, size), Area::new(prediction, size));
    for (y, row) in residual[..size.area()].chunks_exact_mut(size.width).enumerate() {
        for (values, x) in row.as_chunks_mut().0.iter_mut().zip(steps(size.width, 8)) {
            *values = (load_words(source, x, y) - load_words(prediction, x, y)).to_array();
        }
    }
}

pub fn satd(first: View, second: View, size: Size) -> u32 {
    if !(size.width | size.height).is_multiple_of(8) {
        return scalar::satd(first, second, size);
    }
    let (first, second) = (Area::new(first, size), Area::new(second, size));
    let mut total = i32x4::splat(0);
    for y in steps(size.height, 8) {
        for x in steps(size.width, 8) {
            let (ours, theirs) = (first.rows::<8, 8>(x, y), second.rows::<8, 8>(x, y));
            let rows = std::array::from_fn(|row| widen(ours[row]) - widen(theirs[row]));
            // No coefficient is beyond 64 * 255, so two fit a word.
            for [upper, lower] in hadamard(i16x8::transpose(hadamard(rows))).as_chunks().0 {
                total += (upper.abs() + lower.abs()).dot(i16x8::splat(1));
            }
        }
    }
    (total.reduce_add() as u32 + 2) / 4
}

#[inline(always)]
fn hadamard(rows: [i16x8; 8]) -> [i16x8; 8] {
    let stage = |[a, b, c, d, e, f, g, h]: [i16x8; 8]| {
        [a + b, c + d, e + f, g + h, a - b, c - d, e - f, g - h]
    };
    stage(stage(stage(rows)))
}
