//! Moves of whole blocks. Given a constant width, the compiler writes these well for any CPU.

use super::area::{Area, AreaMut, steps};
use super::simd::prefetch_ahead;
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
        (0..size.height)
            .for_each(|y| target.row(y, size.width).copy_from_slice(source.row(y, size.width)))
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

/// Copies between pictures, which are seldom in the cache, so it fetches the rows below early.
pub fn copy_area(source: View, mut target: ViewMut, size: Size) {
    const LINE: usize = 64;
    const ROWS_AHEAD: usize = 4;
    let (source_lead, target_lead) = (ROWS_AHEAD * source.stride, ROWS_AHEAD * target.stride);
    vectorized(
        #[inline(always)]
        || {
            for y in 0..size.height {
                let (source, target) = (source.row(y, size.width), target.row(y, size.width));
                let copy = |source: &[u8; LINE], target: &mut [u8; LINE]| {
                    prefetch_ahead(source, source_lead);
                    prefetch_ahead(target, target_lead);
                    *target = *source;
                };
                let (Some(last_source), Some(last_target)) =
                    (source.last_chunk(), target.last_chunk_mut())
                else {
                    prefetch_ahead(source, source_lead);
                    prefetch_ahead(target, target_lead);
                    target.copy_from_slice(source);
                    continue;
                };
                copy(last_source, last_target);
                for (source, target) in source.as_chunks().0.iter().zip(target.as_chunks_mut().0) {
                    copy(source, target);
                }
            }
        },
    );
}
