//! How coarsely each cell of a picture was coded.
//!
//! A cell's *coarseness* is zero if it is exact, and otherwise the QP that it was coded at plus
//! one. It is an upper bound: a copy takes on that of the coarsest cell that it overlaps.

use crate::block::transform::step_in_64ths;
use crate::dsp::vectorized;
use crate::map::{Region, Shift};
use crate::picture::{CELL, Channel, Geometry, Rect, cells_of};

pub const EXACT: u8 = 0;
/// Patterns get no coarser than this. Beyond it they lose strokes, and hardly shrink.
pub const COARSEST_TEXT_QP: u8 = 51;

pub const fn of_qp(qp: u8) -> u8 {
    qp + 1
}

/// `None` for [`EXACT`].
pub fn qp_of(coarseness: u8) -> Option<u8> {
    coarseness.checked_sub(1)
}

/// The quantiser's step in 64ths, unless the cells are to be exact.
pub fn step_of(coarseness: u8) -> Option<u32> {
    qp_of(coarseness).map(step_in_64ths)
}

pub struct CoarsenessMap {
    columns: usize,
    /// For each channel, in raster order.
    channels: Vec<Vec<u8>>,
}

impl CoarsenessMap {
    pub fn new(geometry: Geometry) -> Self {
        let channels =
            vec![vec![EXACT; geometry.cells().area()]; Channel::all(geometry.sampling).len()];
        Self { columns: geometry.cells().width, channels }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.channels.clone_from(&other.channels);
    }

    pub fn coarsest(&self) -> u8 {
        let of_channel = |cells: &Vec<u8>| {
            vectorized(
                #[inline(always)]
                || cells.iter().copied().fold(EXACT, u8::max),
            )
        };
        self.channels.iter().map(of_channel).fold(EXACT, u8::max)
    }

    /// The coarsest cell that an area of luma samples overlaps.
    pub fn coarsest_in(&self, area: Rect) -> u8 {
        let (left, right) = (area.x / CELL, area.right().div_ceil(CELL));
        let rows = self.channels.iter().flat_map(|cells| {
            cells.chunks(self.columns).take(area.bottom().div_ceil(CELL)).skip(area.y / CELL)
        });
        rows.flat_map(|row| &row[left..right]).copied().fold(EXACT, u8::max)
    }

    /// The coarser channel of each cell of a superblock. Cells outside the picture are exact.
    pub fn superblock(&self, area: Rect) -> [u8; 64] {
        let cells = area.in_cells();
        let mut values = [EXACT; 64];
        for channel in &self.channels {
            for (y, values) in (cells.y..cells.bottom()).zip(values.chunks_mut(8)) {
                raise(values, &channel[y * self.columns + cells.x..][..cells.width]);
            }
        }
        values
    }

    /// Changes one channel of the cells of a superblock that are in `mask`.
    pub fn update(&mut self, channel: usize, area: Rect, mask: u64, change: impl Fn(u8) -> u8) {
        for cell in cells_of(mask).map(|cell| area.cell(cell).in_cells()) {
            let value = &mut self.channels[channel][cell.y * self.columns + cell.x];
            *value = change(*value);
        }
    }

    /// Gives one channel of the cells of a superblock that are in `mask` the values of `other`.
    pub fn restore(&mut self, other: &Self, channel: usize, area: Rect, mask: u64) {
        for cell in cells_of(mask).map(|cell| area.cell(cell).in_cells()) {
            let index = cell.y * self.columns + cell.x;
            self.channels[channel][index] = other.channels[channel][index];
        }
    }

    pub fn fill(&mut self, region: &Region, coarseness: u8) {
        let cells = region.area.in_cells();
        for y in cells.y..cells.bottom() {
            self.channels[region.channel][y * self.columns + cells.x..][..cells.width]
                .fill(coarseness);
        }
    }

    /// Raises a region to the cells of `source` that it copies by `shift`.
    pub fn inherit(&mut self, region: &Region, source: &Self, shift: Shift) {
        let cells = region.area.in_cells();
        let overlapped = |start: usize, shift: i16| {
            let place = start.saturating_add_signed(shift.into());
            place / CELL..=place.div_ceil(CELL)
        };
        for top in overlapped(region.area.y, shift.y) {
            for left in overlapped(region.area.x, shift.x) {
                for y in 0..cells.height {
                    let from = &source.channels[region.channel][(top + y) * self.columns + left..];
                    let to = &mut self.channels[region.channel]
                        [(cells.y + y) * self.columns + cells.x..];
                    raise(&mut to[..cells.width], from);
                }
            }
        }
    }
}

#[inline]
fn raise(values: &mut [u8], floors: &[u8]) {
    values.iter_mut().zip(floors).for_each(|(value, &floor)| *value = floor.max(*value));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::{Entry, Fill};
    use crate::picture::{Sampling, Size, mask_where};

    #[test]
    fn a_copy_is_as_coarse_as_any_cell_that_it_overlaps() {
        let geometry = Geometry::covering(Size::new(64, 64), Sampling::Rgb);
        let whole = geometry.superblock(0);
        let mut source = CoarsenessMap::new(geometry);
        source.update(0, whole, 1 << (8 * 3 + 3), |_| 40);
        let coarse_cells = |x, y| {
            let shift = Shift { reference: 0, x, y };
            let area = Rect::new(8, 8, 48, 48);
            let mut copy = CoarsenessMap::new(geometry);
            copy.inherit(
                &Region { area, channel: 0, entry: Entry::Fill(Fill::Copy(shift)) },
                &source,
                shift,
            );
            cells_of(mask_where(&copy.superblock(whole), |value| value == 40)).collect::<Vec<_>>()
        };
        assert_eq!(coarse_cells(8, -8), [8 * 4 + 2]);
        assert_eq!(coarse_cells(0, 3), [8 * 2 + 3, 8 * 3 + 3]);
        assert_eq!(coarse_cells(-1, -7), [8 * 3 + 3, 8 * 3 + 4, 8 * 4 + 3, 8 * 4 + 4]);
    }
}
