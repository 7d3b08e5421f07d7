//! Cheap looks at source samples, which decide what is worth searching.

use crate::dsp;
use crate::picture::{Size, View};

/// Whether samples look drawn and not photographed: steep edges rise straight out of perfectly
/// flat runs.
pub fn is_drawn(samples: View, size: Size) -> bool {
    const STEEP: u8 = 20;
    const SAMPLES_PER_FOOT: usize = 1000;
    let count_row = |y| {
        let (row, below) = (samples.row(y, size.width), samples.row(y + 1, size.width));
        let is_foot = |x: usize| {
            let flat =
                (row[x] ^ row[x + 1]) | (row[x] ^ row[x + 2]) | (row[x] ^ below[x]) | (row[x] ^ below[x + 1]);
            (flat == 0) & (row[x + 2].abs_diff(row[x + 3]) >= STEEP)
        };
        (0..size.width - 3).map(|x| u8::from(is_foot(x))).sum::<u8>()
    };
    let feet: usize = (0..size.height - 1).step_by(3).map(|y| usize::from(count_row(y))).sum();
    feet * SAMPLES_PER_FOOT >= size.area()
}

/// The mean absolute difference between neighbouring rows, plus that between columns, in 16ths.
pub fn activity(samples: View, size: Size) -> u32 {
    if size.width < 8 || size.height < 8 {
        return u32::MAX;
    }
    let centre = Size::new(size.width / 2, size.height / 2);
    let samples = samples.offset(size.width / 4, size.height / 4);
    let sum =
        dsp::sad(samples, samples.offset(1, 0), centre) + dsp::sad(samples, samples.offset(0, 1), centre);
    16 * sum / centre.area() as u32
}
