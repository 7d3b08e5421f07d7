//! The layers of a picture that come before its blocks.

use crate::picture::{CELL, Geometry};

/// For each superblock, a mask of the cells inside the picture.
pub fn all_cells(geometry: Geometry) -> Vec<u64> {
    let size = geometry.superblocks();
    let mask = |index| {
        let area = geometry.superblock_area(index % size.width, index / size.width);
        (0..area.height / CELL).fold(0, |mask, row| mask | ((1 << (area.width / CELL)) - 1) << (8 * row))
    };
    (0..size.area()).map(mask).collect()
}
