//! One plane of samples, and borrowed parts of it.

use super::{Buffer, Size};

/// Rows start at multiples of this many bytes, the width of an AVX2 register.
const ROW_ALIGNMENT: usize = 32;

/// A plane has no border: prediction from outside it repeats the edge samples.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plane {
    pub samples: Buffer,
    pub stride: usize,
    pub width: usize,
    pub height: usize,
}

impl Plane {
    pub fn new(size: Size) -> Self {
        Self::try_new(size).expect("out of memory")
    }

    pub fn try_new(size: Size) -> std::io::Result<Self> {
        let stride = size.width.next_multiple_of(ROW_ALIGNMENT);
        Ok(Self {
            samples: Buffer::try_new(stride * size.height)?,
            stride,
            width: size.width,
            height: size.height,
        })
    }

    #[inline]
    pub fn row(&self, y: usize) -> &[u8] {
        &self.samples[y * self.stride..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        &mut self.samples[y * self.stride..][..self.width]
    }

    #[inline]
    pub fn view(&self, x: usize, y: usize) -> View<'_> {
        View::new(&self.samples[y * self.stride + x..], self.stride)
    }

    #[inline]
    pub fn view_mut(&mut self, x: usize, y: usize) -> ViewMut<'_> {
        ViewMut::new(&mut self.samples[y * self.stride + x..], self.stride)
    }

    pub fn rows_mut(&mut self) -> Rows<'_> {
        Rows { samples: &mut self.samples, stride: self.stride, top: 0 }
    }
}

/// Whole rows of a plane from row `top` on, addressed by the plane's own coordinates.
#[derive(Debug)]
pub struct Rows<'a> {
    pub samples: &'a mut [u8],
    pub stride: usize,
    pub top: usize,
}

impl<'a> Rows<'a> {
    /// Takes the rows before `end` and keeps the rest.
    pub fn split_off(&mut self, end: usize) -> Rows<'a> {
        let (samples, rest) =
            std::mem::take(&mut self.samples).split_at_mut((end - self.top) * self.stride);
        self.samples = rest;
        Rows { samples, stride: self.stride, top: std::mem::replace(&mut self.top, end) }
    }

    #[inline]
    pub fn view(&self, x: usize, y: usize) -> View<'_> {
        View::new(&self.samples[(y - self.top) * self.stride + x..], self.stride)
    }

    #[inline]
    pub fn view_mut(&mut self, x: usize, y: usize) -> ViewMut<'_> {
        ViewMut::new(&mut self.samples[(y - self.top) * self.stride + x..], self.stride)
    }
}

/// Samples from a block's top-left corner on. The block's size travels beside it.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    pub samples: &'a [u8],
    pub stride: usize,
}

impl<'a> View<'a> {
    #[inline]
    pub fn new(samples: &'a [u8], stride: usize) -> Self {
        Self { samples, stride }
    }

    #[inline]
    pub fn row(self, y: usize, width: usize) -> &'a [u8] {
        &self.samples[y * self.stride..][..width]
    }

    #[inline]
    pub fn offset(self, x: usize, y: usize) -> Self {
        Self::new(&self.samples[y * self.stride + x..], self.stride)
    }
}

/// A [`View`] that can be written.
#[derive(Debug)]
pub struct ViewMut<'a> {
    pub samples: &'a mut [u8],
    pub stride: usize,
}

impl<'a> ViewMut<'a> {
    #[inline]
    pub fn new(samples: &'a mut [u8], stride: usize) -> Self {
        Self { samples, stride }
    }

    #[inline]
    pub fn row(&mut self, y: usize, width: usize) -> &mut [u8] {
        &mut self.samples[y * self.stride..][..width]
    }

    #[inline]
    pub fn offset(&mut self, x: usize, y: usize) -> ViewMut<'_> {
        ViewMut::new(&mut self.samples[y * self.stride + x..], self.stride)
    }

    #[inline]
    pub fn as_view(&self) -> View<'_> {
        View::new(self.samples, self.stride)
    }
}
