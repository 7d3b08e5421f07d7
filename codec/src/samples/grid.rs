//! Samples around a row of cells, with the components of each packed into one word.

use crate::picture::CELL;

/// The widest picture that the format allows.
pub const MAX_WIDTH: usize = crate::limits::MAX_SIDE;
/// A constant, so that every neighbour is at a constant offset. Only the columns in use are
/// touched.
pub const STRIDE: usize = MAX_WIDTH + 6 * CELL;
/// The rows kept below the cells, of pictures that are complete.
pub const BELOW: usize = 2;

/// See [`SampleGrid::led_row`].
pub const LED: usize = 2;

const ORIGIN: usize = CELL * STRIDE + CELL;
const WINDOW: usize = ORIGIN + BELOW * STRIDE + 2 * CELL;
const LENGTH: usize = WINDOW + CELL * STRIDE;

/// Columns are those of the picture, and rows count from the top of the cells. There is a cell's
/// room above and on each side.
pub struct SampleGrid<Sample = u32>(Box<[Sample; LENGTH]>);

impl<Sample: Copy + Default> Default for SampleGrid<Sample> {
    fn default() -> Self {
        Self(vec![Sample::default(); LENGTH].try_into().ok().expect("the lengths are equal"))
    }
}

/// A sample inside the row of cells.
#[derive(Clone, Copy)]
pub struct Place(usize);

impl Place {
    #[inline(always)]
    pub fn new(x: usize, y: usize) -> Self {
        Self(y % CELL * STRIDE + x % MAX_WIDTH)
    }

    #[inline(always)]
    pub fn right(self, samples: usize) -> Self {
        Self(self.0 + samples)
    }
}

impl<Sample: Copy> SampleGrid<Sample> {
    #[inline(always)]
    pub fn around(&self, place: Place) -> Around<'_, Sample> {
        Around(self.0[place.0..].first_chunk().expect("a place is inside the cells"))
    }

    /// A cell's width of samples from `place` on.
    #[inline(always)]
    pub fn cell_row(&mut self, place: Place) -> &mut [Sample; CELL] {
        self.0[ORIGIN + place.0..].first_chunk_mut().expect("a place is inside the cells")
    }

    /// The same, led by the [`LED`] samples on their left.
    #[inline(always)]
    pub fn led_row(&mut self, place: Place) -> &mut [Sample; LED + CELL] {
        self.0[ORIGIN - LED + place.0..].first_chunk_mut().expect("a place is inside the cells")
    }

    #[inline(always)]
    pub fn set(&mut self, place: Place, value: Sample) {
        self.0[ORIGIN + place.0] = value;
    }

    #[inline(always)]
    pub fn row(&self, x: isize, y: isize, length: usize) -> &[Sample] {
        &self.0[ORIGIN.wrapping_add_signed(y * STRIDE as isize + x)..][..length]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, x: isize, y: isize, length: usize) -> &mut [Sample] {
        &mut self.0[ORIGIN.wrapping_add_signed(y * STRIDE as isize + x)..][..length]
    }
}

/// A window whose size is known, so that reading from it needs no bounds check.
#[derive(Clone, Copy)]
pub struct Around<'a, Sample = u32>(&'a [Sample; WINDOW]);

impl<Sample: Copy> Around<'_, Sample> {
    #[inline(always)]
    pub fn at(self, x: isize, y: isize) -> Sample {
        self.0[ORIGIN.wrapping_add_signed(y * STRIDE as isize + x)]
    }

    /// A cell's width of samples from `x`, `y` on.
    #[inline(always)]
    pub fn lanes(self, x: isize, y: isize) -> [Sample; CELL] {
        *self.0[ORIGIN.wrapping_add_signed(y * STRIDE as isize + x)..]
            .first_chunk()
            .expect("the window has room")
    }
}

impl Around<'_> {
    /// The neighbours to the west, north, north-east and north-west.
    #[inline(always)]
    pub fn nearest(self) -> [u32; 4] {
        [self.at(-1, 0), self.at(0, -1), self.at(1, -1), self.at(-1, -1)]
    }
}

impl Around<'_, i16> {
    /// Four samples from `x`, `y` on, the first lowest.
    #[inline(always)]
    pub fn four(self, x: isize, y: isize) -> u64 {
        let lane = |lane: isize| u64::from(self.at(x + lane, y) as u16) << (16 * lane);
        lane(0) | lane(1) | lane(2) | lane(3)
    }
}

/// One component of a packed value.
#[inline(always)]
pub fn part(value: u32, component: usize) -> i32 {
    (value >> (8 * component) & 255) as i32
}
