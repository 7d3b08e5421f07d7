//! Cheap looks at source samples, which decide what is worth searching.

use crate::dsp;
use crate::picture::{Size, View};

/// Whether samples look drawn and not photographed: steep edges rise straight out of perfectly
/// flat runs.
pub fn is_drawn(samples: View, size: Size) -> bool {
    const STEEP: u8 = 20;
    let count_row = |y| {
        let row = samples.row(y, size.width);
        let windows = row.iter().zip(&row[1..]).zip(&row[2..]).zip(&row[3..]);
        let is_foot =
            |(((a, b), c), d): (((&u8, &u8), &u8), &u8)| (a == b) & (b == c) & (c.abs_diff(*d) >= STEEP);
        windows.map(|window| u8::from(is_foot(window))).sum::<u8>()
    };
    let feet: usize = (0..size.height).step_by(3).map(|y| usize::from(count_row(y))).sum();
    feet * k!("DRAWN", 0) >= size.area()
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
