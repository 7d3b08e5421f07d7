//! What is known around the block being coded, in units of 4 by 4 luma samples.

use super::{Block, BlockKind, BlockLayer, Motion};
use crate::block::predict::intra::{Available, PLANAR};
use crate::picture::{CELL, Rect, SUPERBLOCK};

const UNIT: usize = 4;
const UNITS: usize = SUPERBLOCK / UNIT;
/// The units of a superblock's side, and one beyond each end.
const BORDERED: usize = SUPERBLOCK / UNIT + 2;

/// Which units are reconstructed: all that [`Grid::restore`] needs to undo a trial.
pub type SavedGrid = [u64; BORDERED];

/// What later blocks need to know of a block.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub motion: Motion,
    /// None outside the layer.
    pub kind: Option<BlockKind>,
    pub mode: u8,
    pub width: u8,
    pub height: u8,
    pub skipped: bool,
    /// The second smoothing table in an intra block, brightness compensation in the others.
    pub adjusted: bool,
}

impl Unit {
    pub const NONE: Self = Self {
        motion: Motion::NONE,
        kind: None,
        mode: PLANAR,
        width: SUPERBLOCK as u8,
        height: SUPERBLOCK as u8,
        skipped: false,
        adjusted: false,
    };
}

/// One superblock with the row above it and the column to its left. Index 0 is that border.
///
/// Neighbours see only a block's last row and column, so only those units are written.
pub struct Grid {
    units: [[Unit; BORDERED]; BORDERED],
    /// A bit for each unit whose samples are reconstructed. The top row reaches on over the next
    /// superblock.
    ready: [u64; BORDERED],
    /// The last units of the even and the odd superblock rows.
    lines: [Vec<Unit>; 2],
    column: usize,
    row: usize,
    first_row: usize,
}

impl Grid {
    pub fn new() -> Self {
        Self {
            units: [[Unit::NONE; BORDERED]; BORDERED],
            ready: [0; BORDERED],
            lines: Default::default(),
            column: 0,
            row: 0,
            first_row: 0,
        }
    }

    /// Nothing above `first_row` is available to a slice.
    pub fn start_slice(&mut self, layer: &BlockLayer, first_row: usize) {
        self.first_row = first_row;
        for line in &mut self.lines {
            line.resize(layer.geometry.superblocks().width * UNITS, Unit::NONE);
        }
    }

    /// Superblocks with cells must come in raster order, each ended by [`Grid::finish`].
    pub fn start(&mut self, layer: &BlockLayer, column: usize, row: usize) {
        (self.column, self.row) = (column, row);
        let area = layer.geometry.superblock_area(column, row);
        let cells = layer.superblock_cells(column, row);
        let has_left = column > 0 && layer.superblock_cells(column - 1, row) != 0;
        self.ready = [0; BORDERED];
        for y in 0..area.height / UNIT {
            let line = &mut self.units[y + 1];
            line[0] = if has_left { line[UNITS] } else { Unit::NONE };
            self.ready[y + 1] = u64::from(column > 0);
            // The cells of other layers are complete already.
            let others = !(cells >> (8 * (y * UNIT / CELL))) as u8;
            for x in (0..area.width / UNIT).filter(|x| others >> (x * UNIT / CELL) & 1 != 0) {
                line[x + 1] = Unit::NONE;
                self.ready[y + 1] |= 2 << x;
            }
        }
        if row > self.first_row {
            let across = ((layer.geometry.width - area.x) / UNIT).min(2 * UNITS);
            self.ready[0] = ((1 << across) - 1) << 1 | u64::from(column > 0);
            for x in (0..BORDERED).filter(|x| self.ready[0] >> x & 1 != 0) {
                let index = column * UNITS + x - 1;
                let has_blocks = layer.superblock_cells(index / UNITS, row - 1) != 0;
                self.units[0][x] =
                    if has_blocks { self.lines[(row - 1) % 2][index] } else { Unit::NONE };
            }
        }
    }

    pub fn finish(&mut self) {
        self.lines[self.row % 2][self.column * UNITS..][..UNITS]
            .copy_from_slice(&self.units[UNITS][1..=UNITS]);
    }

    /// The column and row of the unit at the top-left corner of `area`, and its size in units.
    #[inline]
    fn locate(area: Rect) -> Rect {
        Rect::new(
            area.x % SUPERBLOCK / UNIT + 1,
            area.y % SUPERBLOCK / UNIT + 1,
            area.width / UNIT,
            area.height / UNIT,
        )
    }

    #[inline]
    fn unit(&self, x: usize, y: usize) -> &Unit {
        if self.ready[y] >> x & 1 != 0 { &self.units[y][x] } else { &Unit::NONE }
    }

    /// The units left of the last row of `area`, and above its last column.
    #[inline]
    pub fn beside(&self, area: Rect) -> [Unit; 2] {
        let area = Self::locate(area);
        [*self.unit(area.x - 1, area.bottom() - 1), *self.unit(area.right() - 1, area.y - 1)]
    }

    /// Those of [`Grid::beside`], then the top-right, bottom-left and top-left corners.
    #[inline]
    pub fn around(&self, area: Rect) -> [&Unit; 5] {
        let area = Self::locate(area);
        let (left, top, right, bottom) = (area.x - 1, area.y - 1, area.right(), area.bottom());
        [
            self.unit(left, bottom - 1),
            self.unit(right - 1, top),
            self.unit(right, top),
            self.unit(left, bottom),
            self.unit(left, top),
        ]
    }

    /// The intra mode of the last luma block in `area`.
    pub fn last_mode(&self, area: Rect) -> u8 {
        let area = Self::locate(area);
        self.units[area.bottom() - 1][area.right() - 1].mode
    }

    /// How many luma samples are reconstructed along the edges of `area` and past them.
    #[inline]
    pub fn available(&self, area: Rect) -> Available {
        let reach = area.width + area.height;
        let area = Self::locate(area);
        let above = (self.ready[area.y - 1] >> area.x).trailing_ones() as usize;
        let left =
            self.ready[area.y..].iter().take_while(|&&row| row >> (area.x - 1) & 1 != 0).count();
        Available { left: reach.min(left * UNIT), above: reach.min(above * UNIT) }
    }

    #[inline]
    pub fn record(&mut self, block: &Block) {
        let unit = Unit {
            motion: block.motion,
            kind: Some(block.kind),
            mode: block.mode,
            width: block.area.width as u8,
            height: block.area.height as u8,
            skipped: block.is_skipped(),
            adjusted: block.second_table || block.brightness,
        };
        let area = Self::locate(block.area);
        self.units[area.bottom() - 1][area.x..area.right()].fill(unit);
        for y in area.y..area.bottom() {
            self.units[y][area.right() - 1] = unit;
            self.ready[y] |= ((1 << area.width) - 1) << area.x;
        }
    }

    /// What is reconstructed, for an encoder that will try several ways to code a node.
    #[inline]
    pub fn save(&self) -> SavedGrid {
        self.ready
    }

    #[inline]
    pub fn restore(&mut self, saved: &SavedGrid) {
        self.ready = *saved;
    }

    /// Whether every sample of `area`, which may lie anywhere in the picture, is reconstructed
    /// and within the rows from the slice's first to the current one.
    pub fn is_reconstructed(&self, layer: &BlockLayer, area: Rect) -> bool {
        let (left, top) = (self.column * SUPERBLOCK, self.row * SUPERBLOCK);
        let bottom = layer.geometry.height.min(top + SUPERBLOCK);
        if area.y < self.first_row * SUPERBLOCK
            || area.bottom() > bottom
            || area.right() > layer.geometry.width
        {
            return false;
        }
        if area.bottom() <= top || area.right() <= left {
            return true;
        }
        let (first, end) =
            (area.x.saturating_sub(left) / UNIT, (area.right() - left).div_ceil(UNIT));
        let rows = area.y.saturating_sub(top) / UNIT..(area.bottom() - top).div_ceil(UNIT);
        end <= UNITS
            && rows
                .into_iter()
                .all(|y| (self.ready[y + 1] >> (first + 1)).trailing_ones() as usize >= end - first)
    }
}
