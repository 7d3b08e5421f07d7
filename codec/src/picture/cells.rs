//! Masks of the cells of a superblock, which have bit `8 * row + column` for each cell.

use super::{CELL, Geometry, Rect, SUPERBLOCK};

/// The side of a superblock in cells.
pub const SUPERBLOCK_CELLS: usize = SUPERBLOCK / CELL;

/// The superblocks across the widest picture.
pub const MAX_COLUMNS: usize = crate::limits::MAX_SIDE / SUPERBLOCK;

/// The mask of a rectangle of cells within a superblock.
pub fn cell_mask(cells: Rect) -> u64 {
    let row = ((1 << cells.width) - 1) << cells.x;
    let rows = 0x0101_0101_0101_0101u64.unbounded_shr(64 - 8 * cells.height as u32);
    (row * rows).unbounded_shl(8 * cells.y as u32)
}

/// The indices of a mask's cells, in raster order.
pub fn cells_of(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        index
    })
}

impl Geometry {
    /// The luma samples of the superblock with the given raster index.
    pub fn superblock(self, index: usize) -> Rect {
        let columns = self.superblocks().width;
        self.superblock_area(index % columns, index / columns)
    }

    /// The superblock that holds a luma sample, and the sample's cell within it.
    pub fn locate(self, x: usize, y: usize) -> (usize, usize) {
        let superblock = y / SUPERBLOCK * self.superblocks().width + x / SUPERBLOCK;
        (superblock, y % SUPERBLOCK / CELL * SUPERBLOCK_CELLS + x % SUPERBLOCK / CELL)
    }

    /// The superblocks above, below, left and right of one.
    pub fn neighbours(self, index: usize) -> [Option<usize>; 4] {
        let columns = self.superblocks().width;
        [
            index.checked_sub(columns),
            Some(index + columns).filter(|&below| below < self.superblocks().area()),
            (!index.is_multiple_of(columns)).then(|| index - 1),
            (index % columns + 1 < columns).then_some(index + 1),
        ]
    }

    /// The luma row after each row of superblocks.
    pub fn superblock_row_ends(self) -> impl Iterator<Item = usize> {
        (1..=self.superblocks().height).map(move |row| (row * SUPERBLOCK).min(self.height))
    }
}

impl Rect {
    /// The cells that an area of luma samples consists of.
    pub const fn in_cells(self) -> Self {
        self.shrunk(CELL.ilog2() as usize)
    }

    /// The samples of a rectangle of cells that are counted from this area's corner.
    pub const fn part(self, cells: Self) -> Self {
        Self::new(
            self.x + cells.x * CELL,
            self.y + cells.y * CELL,
            cells.width * CELL,
            cells.height * CELL,
        )
    }

    /// The cell with the given index in this superblock.
    pub const fn cell(self, index: usize) -> Self {
        Self::new(self.x + index % 8 * CELL, self.y + index / 8 * CELL, CELL, CELL)
    }
}

/// The mask of the cells whose value passes `test`.
#[inline(always)]
pub fn mask_where<Value: Copy>(values: &[Value; 64], test: impl Fn(Value) -> bool) -> u64 {
    let flags: [u8; 64] = std::array::from_fn(|index| test(values[index]).into());
    // The product gathers the low bits of eight bytes in the top one.
    let row =
        |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |mask, flags| mask << 8 | row(flags))
}

/// `inside` for the cells of `mask`, and `outside` for the others.
#[inline(always)]
pub fn spread(mask: u64, inside: u8, outside: u8) -> [u8; 64] {
    let mut bits = [0; 64];
    for (row, bits) in mask.to_le_bytes().into_iter().zip(bits.as_chunks_mut().0) {
        *bits = ((u64::from(row) * 0x0101_0101_0101_0101) & 0x8040_2010_0804_0201).to_le_bytes();
    }
    bits.map(|bit| if bit != 0 { inside } else { outside })
}

/// The ranges of `0..count` in which `wanted` holds.
pub fn spans(
    count: usize,
    wanted: impl Fn(usize) -> bool,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = (next..count).find(|&index| wanted(index))?;
        next = (start + 1..count).find(|&index| !wanted(index)).unwrap_or(count);
        Some(start..next)
    })
}
