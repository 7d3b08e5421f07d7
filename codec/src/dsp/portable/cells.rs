//! Kernels that look at whole rows of eight cells.

use super::vector::*;
use crate::dsp::cells::{CellGrid, Texture};
pub use crate::dsp::scalar::cells::{equal_cells, flat_cells, mark_differences};
use crate::picture::{Size, View};

#[inline(always)]
fn area(view: View, grid: CellGrid) -> Area {
    Area::new(view, Size::new(grid.cells.width * grid.side, grid.cells.height * grid.side))
}

pub fn add_cell_errors(first: View, second: View, grid: CellGrid, errors: &mut [u32; 64]) {
    let (first, second) = (area(first, grid), area(second, grid));
    for (errors, top) in errors
        .as_chunks_mut::<8>()
        .0
        .iter_mut()
        .zip(steps(grid.cells.height * grid.side, grid.side))
    {
        for x in steps(8 * grid.side, 16) {
            let sums = (top..top + grid.side).fold(i32x4::splat(0), |sums, y| {
                sums + square_sums(distance(
                    load_bytes::<16>(first, x, y),
                    load_bytes::<16>(second, x, y),
                ))
            });
            for (quad, sum) in sums.to_array().into_iter().enumerate() {
                errors[((x + 4 * quad) >> grid.side.ilog2()) % 8] += sum as u32;
            }
        }
    }
}

/// A vector holds one row of two cells.
pub fn cell_textures(view: View, grid: CellGrid) -> [Texture; 64] {
    const LEFT: u8x16 = u8x16::from_array([0, 0, 1, 2, 3, 4, 5, 6, 8, 8, 9, 10, 11, 12, 13, 14]);
    const ZERO: u8x16 = u8x16::splat(0);
    let area = area(view, grid);
    let mut textures = [Texture::default(); 64];
    let count = |counts: u8x16, bytes: u8x16| counts - bytes.simd_eq(ZERO);
    for (index, x, top) in grid.origins().step_by(2) {
        let rows = area.rows::<16, 8>(x, top).map(|&row| u8x16::from_array(row));
        let [mut level, mut close, mut equal] = [ZERO; 3];
        let [mut low, mut high] = [rows[0]; 2];
        for (&above, &row) in rows.iter().zip(&rows[1..]) {
            let (across, down) = (distance(row, row.shuffle(LEFT)), distance(row, above));
            level = count(level, across.max(down));
            close =
                count(close, across.max(down).saturating_sub(u8x16::splat(Texture::GENTLE_LIMIT)));
            equal = count(equal, across.min(down));
            (low, high) = (low.min(row), high.max(row));
        }
        for (cell, texture) in textures[index..index + 2].iter_mut().enumerate() {
            let own = |vector: u8x16| vector.to_array().as_chunks::<8>().0[cell];
            // The shift drops the first column, which has no left neighbour.
            let sum = |counts| {
                ((u64::from_le_bytes(own(counts)) >> 8).wrapping_mul(0x0101_0101_0101_0101) >> 56)
                    as u8
            };
            *texture = Texture {
                range: own(high).into_iter().fold(0, u8::max)
                    - own(low).into_iter().fold(u8::MAX, u8::min),
                level: sum(level),
                gentle: sum(close) - sum(level),
                novel: Texture::COUNTED - sum(equal),
            };
        }
    }
    textures
}
