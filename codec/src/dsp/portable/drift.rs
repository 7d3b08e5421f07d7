//! How a prediction's error lines up with the slopes of its source.

use super::vector::*;
use crate::dsp::{Drift, Slopes, drift_term};
use crate::picture::{CELL, Size, View};

pub fn measure_drift(
    source: View,
    prediction: View,
    slopes: Slopes,
    size: Size,
    cells: &mut [Drift; 64],
) {
    let pairs = [[source, prediction], slopes.across, slopes.down]
        .map(|views| views.map(|view| Area::new(view, size)));
    for top in steps(size.height, CELL) {
        for x in steps(size.width, CELL) {
            let mut sums = [i32x4::splat(0); 8];
            for y in top..top + CELL {
                let difference = |pair: usize| {
                    load_words(pairs[pair][0], x, y) - load_words(pairs[pair][1], x, y)
                };
                let (error, across, down) = (difference(0), difference(1), difference(2));
                sums[drift_term::ERROR_TIMES_SLOPE_X] += error.dot(across);
                sums[drift_term::ERROR_TIMES_SLOPE_Y] += error.dot(down);
                sums[drift_term::ERROR] += error.dot(i16x8::splat(1));
                sums[drift_term::ERROR_SQUARED] += error.dot(error);
                sums[drift_term::SLOPE_X_SQUARED] += across.dot(across);
                sums[drift_term::SLOPE_Y_SQUARED] += down.dot(down);
            }
            cells[8 * (top / CELL) + x / CELL] = sums.map(i32x4::reduce_add);
        }
    }
}
