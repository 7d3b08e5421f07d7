//! How a prediction's error lines up with the slopes of its source.

use crate::dsp::{Drift, Slopes, drift_term};
use crate::picture::{CELL, Size, View};

pub fn measure_drift(
    source: View,
    prediction: View,
    slopes: Slopes,
    size: Size,
    cells: &mut [Drift; 64],
) {
    for (row, column) in (0..size.height / CELL)
        .flat_map(|row| (0..size.width / CELL).map(move |column| (row, column)))
    {
        let mut sums = [0; 8];
        for y in row * CELL..(row + 1) * CELL {
            let difference = |[first, second]: [View; 2]| -> [i32; CELL] {
                let [first, second] =
                    [first, second].map(|view| view.offset(column * CELL, y).row(0, CELL));
                std::array::from_fn(|x| i32::from(first[x]) - i32::from(second[x]))
            };
            let error = difference([source, prediction]);
            let across = difference(slopes.across);
            let down = difference(slopes.down);
            let terms = [
                (drift_term::ERROR_TIMES_SLOPE_X, error, across),
                (drift_term::ERROR_TIMES_SLOPE_Y, error, down),
                (drift_term::ERROR, error, [1; CELL]),
                (drift_term::ERROR_SQUARED, error, error),
                (drift_term::SLOPE_X_SQUARED, across, across),
                (drift_term::SLOPE_Y_SQUARED, down, down),
            ];
            for (term, first, second) in terms {
                sums[term] += (0..CELL).map(|x| first[x] * second[x]).sum::<i32>();
            }
        }
        cells[8 * row + column] = sums;
    }
}
