//! Views whose bounds are checked once, so that a kernel's loops only compare coordinates.

use std::array::from_fn;

use crate::picture::{Size, View, ViewMut};

#[inline(always)]
fn assert_inside(length: usize, stride: usize, size: Size) {
    let end = size.height.wrapping_sub(1) as u128 * stride as u128 + size.width as u128;
    assert!(end <= length as u128, "a block is empty or reaches past its samples");
}

#[inline(always)]
fn assert_holds(size: Size, x: usize, y: usize, part: Size) {
    assert!(part.width <= size.width && x <= size.width - part.width);
    assert!(part.height <= size.height && y <= size.height - part.height);
}

/// A view that is known to hold `size`.
#[derive(Clone, Copy)]
pub struct Area<'a> {
    view: View<'a>,
    size: Size,
}

impl<'a> Area<'a> {
    #[inline(always)]
    pub fn new(view: View<'a>, size: Size) -> Self {
        assert_inside(view.samples.len(), view.stride, size);
        Self { view, size }
    }

    /// A smaller area. With a constant size, nothing inside it needs a check.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn part(self, x: usize, y: usize, size: Size) -> Self {
        assert_holds(self.size, x, y, size);
        assert!(size.height > 0);
        // SAFETY: the part starts inside `self.size`, which lies inside the slice.
        let samples = unsafe { self.view.samples.get_unchecked(y * self.view.stride + x..) };
        Self { view: View::new(samples, self.view.stride), size }
    }

    #[inline(always)]
    pub fn rows<const WIDTH: usize, const ROWS: usize>(
        self,
        x: usize,
        y: usize,
    ) -> [&'a [u8; WIDTH]; ROWS] {
        assert_holds(self.size, x, y, Size::new(WIDTH, ROWS));
        // SAFETY: the rows lie inside `size`, which lies inside the slice.
        from_fn(|row| unsafe {
            &*self.view.samples.as_ptr().add((y + row) * self.view.stride + x).cast()
        })
    }
}

/// An [`Area`] that can be written.
pub struct AreaMut<'a> {
    view: ViewMut<'a>,
    size: Size,
}

impl<'a> AreaMut<'a> {
    #[inline(always)]
    pub fn new(view: ViewMut<'a>, size: Size) -> Self {
        assert_inside(view.samples.len(), view.stride, size);
        Self { view, size }
    }

    #[inline(always)]
    pub fn as_area(&self) -> Area<'_> {
        Area { view: self.view.as_view(), size: self.size }
    }

    #[inline(always)]
    pub fn put<const WIDTH: usize>(&mut self, x: usize, y: usize, rows: &[[u8; WIDTH]]) {
        assert_holds(self.size, x, y, Size::new(WIDTH, rows.len()));
        for (row, &samples) in rows.iter().enumerate() {
            let offset = (y + row) * self.view.stride + x;
            // SAFETY: the row lies inside `size`, which lies inside the slice.
            unsafe {
                self.view.samples.as_mut_ptr().add(offset).cast::<[u8; WIDTH]>().write(samples)
            };
        }
    }
}

/// The starts of the whole pieces of `step` that fit in `length`.
#[inline(always)]
pub fn steps(length: usize, step: usize) -> impl Iterator<Item = usize> {
    (0..length / step).map(move |index| index * step)
}

/// The corners of the pieces of `width` by four that cover `size`, column by column. One flat loop
/// starts sooner than two nested ones, which matters in small blocks.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn corners(size: Size, width: usize) -> impl Iterator<Item = (usize, usize)> {
    let (mut x, mut y) = (0, 0);
    std::iter::from_fn(move || {
        if y >= size.height {
            (x, y) = (x + width, 0);
            if x >= size.width {
                return None;
            }
        }
        y += 4;
        Some((x, y - 4))
    })
}
