//! Moves of whole blocks. Given a constant width, the compiler writes these well for any CPU.

use super::area::{Area, AreaMut, steps};
use super::vectorized;
use crate::picture::{Size, View, ViewMut};

/// Evaluates `$work` with `WIDTH` a constant, or `$other` for a width that no block has.
macro_rules! with_width {
    ($width:expr, $work:expr, $other:expr) => {
        with_width!($width, $work, $other, 4 8 12 16 24 32 48 64)
    };
    ($width:expr, $work:expr, $other:expr, $($known:literal)*) => {
        match $width {
            $($known => {
                const WIDTH: usize = $known;
                $work
            })*
            _ => $other,
        }
    };
}

/// Copies a block whose height is a multiple of 4.
pub fn copy(mut target: ViewMut, source: View, size: Size) {
    debug_assert!(size.height.is_multiple_of(4));
    with_width!(
        size.width,
        {
            let (source, mut target) = (Area::new(source, size), AreaMut::new(target, size));
            for y in steps(size.height, 4) {
                for (index, row) in source.rows::<WIDTH, 4>(0, y).into_iter().enumerate() {
                    target.put(0, y + index, &[*row]);
                }
            }
        },
        (0..size.height).for_each(|y| target.row(y, size.width).copy_from_slice(source.row(y, size.width)))
    )
}

/// Sets every sample of a block whose height is a multiple of 4.
pub fn fill(mut target: ViewMut, value: u8, size: Size) {
    debug_assert!(size.height.is_multiple_of(4));
    with_width!(
        size.width,
        {
            let mut target = AreaMut::new(target, size);
            steps(size.height, 4).for_each(|y| target.put(0, y, &[[value; WIDTH]; 4]));
        },
        (0..size.height).for_each(|y| target.row(y, size.width).fill(value))
    )
}

/// Writes `source - prediction` in packed rows.
pub fn subtract(source: View, prediction: View, size: Size, residual: &mut [i16]) {
    vectorized(
        #[inline(always)]
        || {
            let (source, prediction) = (Area::new(source, size), Area::new(prediction, size));
            with_width!(
                size.width,
                for (y, row) in residual.as_chunks_mut::<WIDTH>().0[..size.height].iter_mut().enumerate() {
                    let ([&source], [&prediction]) =
                        (source.rows::<WIDTH, 1>(0, y), prediction.rows::<WIDTH, 1>(0, y));
                    for x in 0..WIDTH {
                        row[x] = i16::from(source[x]) - i16::from(prediction[x]);
                    }
                },
                unreachable!("no block has this width")
            )
        },
    )
}
