//! The filter units: the superblocks that the loop filters visit.

use std::ops::Deref;

use super::FilterInput;
use crate::block::{BlockKind, BlockRecord};
use crate::dsp::BlockMask;
use crate::picture::{CELL, Picture, Rect, Rows, SUPERBLOCK, Sampling};
use crate::workers::Workers;

/// A superblock in which at least one block is neither a palette nor raw.
pub struct FilterUnit<'a> {
    /// Its place among the filter units, and those of its neighbours.
    pub index: usize,
    pub left: Option<usize>,
    pub above: Option<usize>,
    pub records: &'a [BlockRecord],
    areas: [Rect; 2],
    masks: [BlockMask; 2],
}

impl FilterUnit<'_> {
    /// In the samples of `plane`, and inside the picture.
    pub fn area(&self, plane: usize) -> Rect {
        self.areas[plane.min(1)]
    }

    /// The layer's cells without those that a palette or a raw block touches.
    pub fn mask(&self, plane: usize) -> &BlockMask {
        &self.masks[plane.min(1)]
    }
}

/// The filter units of a picture in raster order, and the threads that work on them.
pub struct FilterUnits<'a> {
    units: Vec<FilterUnit<'a>>,
    pub sampling: Sampling,
    pub workers: &'a Workers,
}

impl<'a> Deref for FilterUnits<'a> {
    type Target = [FilterUnit<'a>];

    fn deref(&self) -> &Self::Target {
        &self.units
    }
}

/// Palette and raw blocks are sharp on purpose, so no filter touches them.
pub fn is_unfiltered(record: &BlockRecord) -> bool {
    matches!(record.kind, BlockKind::Palette | BlockKind::Raw)
}

impl<'a> FilterUnits<'a> {
    pub fn new(input: &FilterInput<'a>, workers: &'a Workers) -> Self {
        let geometry = input.layer.geometry;
        let place = |area: Rect| (area.y / SUPERBLOCK, area.x / SUPERBLOCK);
        let superblocks = input
            .records
            .iter()
            .flat_map(|slice| slice.chunk_by(|a, b| place(a.area) == place(b.area)));
        let mut superblocks: Vec<_> =
            superblocks.filter(|records| !records.iter().all(is_unfiltered)).collect();
        superblocks.sort_by_key(|records| place(records[0].area));
        let find = |row: usize, column: usize| {
            superblocks.binary_search_by_key(&(row, column), |records| place(records[0].area)).ok()
        };
        let unit = |(index, &records): (usize, &&'a [BlockRecord])| {
            let (row, column) = place(records[0].area);
            let spared = records
                .iter()
                .filter(|record| is_unfiltered(record))
                .fold(0, |cells, record| cells | cells_of(record.area));
            let cells = input.layer.cells[row * geometry.superblocks().width + column] & !spared;
            let shifts = [0, geometry.sampling.shift(1)];
            FilterUnit {
                index,
                left: find(row, column.wrapping_sub(1)),
                above: find(row.wrapping_sub(1), column),
                records,
                areas: shifts.map(|shift| geometry.superblock_area(column, row).shrunk(shift)),
                masks: shifts.map(|shift| block_mask(cells, shift)),
            }
        };
        Self {
            units: superblocks.iter().enumerate().map(unit).collect(),
            sampling: geometry.sampling,
            workers,
        }
    }

    /// The filter units of each row of superblocks that has any.
    pub fn rows(&self) -> impl Iterator<Item = &[FilterUnit<'a>]> {
        self.chunk_by(|first, second| first.areas[0].y == second.areas[0].y)
    }

    /// Runs `work` on every filter unit with its own entry of `states`, which grows to fit.
    pub fn update<State: Send + Default>(
        &self,
        states: &mut Vec<State>,
        work: impl Fn(&FilterUnit, &mut State) + Sync + Send,
    ) {
        if states.len() < self.len() {
            states.resize_with(self.len(), State::default);
        }
        self.workers.for_each(self.iter().zip(states), |(unit, state)| work(unit, state));
    }

    /// Runs `work` on every row of filter units, with the picture's rows from `lift` luma rows
    /// above it to as many above its end.
    pub fn write(
        &self,
        picture: &mut Picture,
        lift: usize,
        work: impl Fn(&[FilterUnit], &mut [Rows; 3]) + Sync + Send,
    ) {
        let height = picture.geometry.height;
        let ends = self.rows().map(|row| (row[0].areas[0].y + SUPERBLOCK - lift).min(height));
        self.workers
            .for_each(self.rows().zip(picture.split_rows_mut(ends)), |(row, mut planes)| {
                work(row, &mut planes)
            });
    }
}

/// The cells of its superblock that `area` touches.
fn cells_of(area: Rect) -> u64 {
    let (x, y) = (area.x % SUPERBLOCK, area.y % SUPERBLOCK);
    let row = (1 << (x + area.width).div_ceil(CELL)) - (1 << (x / CELL));
    (y / CELL..(y + area.height).div_ceil(CELL)).fold(0, |cells, y| cells | row << (8 * y))
}

fn block_mask(cells: u64, shift: usize) -> BlockMask {
    let mut mask = BlockMask::default();
    for (y, row) in cells.to_le_bytes().map(u16::from).into_iter().enumerate() {
        if shift == 0 {
            // Each cell is two blocks wide, so each bit is doubled.
            let spread = [(4, 0x0f0f), (2, 0x3333), (1, 0x5555)]
                .iter()
                .fold(row, |bits, (by, keep)| (bits | bits << by) & keep);
            mask.0[2 * y..][..2].fill(3 * spread);
        } else {
            mask.0[y] = row;
        }
    }
    mask
}
