//! Pictures as the codec holds them: three 8-bit planes, padded to whole cells.

mod buffer;
mod cells;
mod channel;
mod geometry;
mod plane;
mod tracked;

pub use buffer::Buffer;
pub use cells::{MAX_COLUMNS, SUPERBLOCK_CELLS, cell_mask, cells_of, mask_where, spans, spread};
pub use channel::Channel;
pub use geometry::{CELL, Geometry, Rect, SUPERBLOCK, Sampling, Size};
pub use plane::{Plane, Rows, View, ViewMut};
pub use tracked::TrackedPicture;

/// Y, U and V, or G, B and R.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub geometry: Geometry,
    pub planes: [Plane; 3],
}

impl Picture {
    #[cfg(test)]
    pub fn new(geometry: Geometry) -> Self {
        Self::try_new(geometry).unwrap()
    }

    /// A picture of zeros.
    pub fn try_new(geometry: Geometry) -> std::io::Result<Self> {
        let plane = |plane| Plane::try_new(geometry.plane_size(plane));
        Ok(Self { geometry, planes: [plane(0)?, plane(1)?, plane(2)?] })
    }

    /// Divides the picture into groups of rows that threads can write at once. `ends` holds the
    /// luma row after each group, in rising order.
    pub fn split_rows_mut(
        &mut self,
        ends: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = [Rows<'_>; 3]> {
        let sampling = self.geometry.sampling;
        let mut rest = self.planes.each_mut().map(Plane::rows_mut);
        ends.map(move |end| {
            [0, 1, 2].map(|plane| rest[plane].split_off(end >> sampling.shift(plane)))
        })
    }
}
