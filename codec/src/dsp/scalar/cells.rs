//! Kernels that look at up to 8x8 cells at once.

use crate::dsp::cells::{CellGrid, Texture};
use crate::picture::View;

/// One row of a cell.
#[inline(always)]
fn word(view: View, x: usize, y: usize, side: usize) -> u64 {
    let row = &view.samples[y * view.stride + x..];
    match side {
        8 => u64::from_le_bytes(std::array::from_fn(|index| row[..8][index])),
        _ => u32::from_le_bytes(std::array::from_fn(|index| row[..4][index])).into(),
    }
}

/// A bit for each of eight cells in a row that differs. They are `WIDTH` samples together.
#[inline(always)]
fn differences<const WIDTH: usize>(first: View, second: View) -> u8 {
    let mut any = [0; WIDTH];
    for y in 0..WIDTH / 8 {
        let pairs = first.row(y, WIDTH).iter().zip(second.row(y, WIDTH));
        any.iter_mut().zip(pairs).for_each(|(any, (first, second))| *any |= first ^ second);
    }
    let cell = |cell: usize| word(View::new(&any, 0), cell * WIDTH / 8, 0, WIDTH / 8) != 0;
    (0..8).fold(0, |bits, index| bits | u8::from(cell(index)) << index)
}

#[inline(always)]
fn row_differences(first: View, second: View, side: usize) -> u8 {
    if side == 8 { differences::<64>(first, second) } else { differences::<32>(first, second) }
}

pub fn equal_cells(first: View, second: View, grid: CellGrid) -> u64 {
    if grid.cells.width == 8 {
        let row = |y| !row_differences(first.offset(0, y), second.offset(0, y), grid.side);
        return (0..grid.cells.height)
            .fold(0, |mask, index| mask | u64::from(row(index * grid.side)) << (8 * index));
    }
    grid.origins().fold(0, |mask, (index, x, top)| {
        let equal = |y| word(first, x, y, grid.side) == word(second, x, y, grid.side);
        mask | u64::from((top..top + grid.side).all(equal)) << index
    })
}

pub fn mark_differences(first: View, second: View, group: CellGrid, marks: &mut [u8]) {
    for (mark, x) in marks.iter_mut().zip((0..).step_by(8 * group.side)) {
        *mark |= row_differences(first.offset(x, 0), second.offset(x, 0), group.side);
    }
}

pub fn flat_cells(view: View, grid: CellGrid, values: &mut [u8; 64]) -> u64 {
    let ones = 0x0101_0101_0101_0101 >> (64 - 8 * grid.side);
    grid.origins().fold(0, |mask, (index, x, top)| {
        values[index] = view.samples[top * view.stride + x];
        let flat = u64::from(values[index]) * ones;
        mask | u64::from((top..top + grid.side).all(|y| word(view, x, y, grid.side) == flat))
            << index
    })
}

pub fn add_cell_errors(first: View, second: View, grid: CellGrid, errors: &mut [u32; 64]) {
    for (index, x, top) in grid.origins() {
        let (first, second) = (first.offset(x, top), second.offset(x, top));
        for y in 0..grid.side {
            let pairs = first.row(y, grid.side).iter().zip(second.row(y, grid.side));
            errors[index] += pairs.map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>();
        }
    }
}

pub fn cell_textures(view: View, grid: CellGrid) -> [Texture; 64] {
    let mut textures = [Texture::default(); 64];
    for (index, x, top) in grid.origins() {
        let cell = view.offset(x, top);
        let texture = &mut textures[index];
        let samples = (0..8).flat_map(|y| cell.row(y, 8));
        let (low, high) =
            samples.fold((u8::MAX, 0), |(low, high), &value| (low.min(value), high.max(value)));
        texture.range = high - low;
        for y in 1..8 {
            let above = cell.row(y - 1, 8);
            let row = cell.row(y, 8);
            for x in 1..8 {
                let (across, down) = (row[x].abs_diff(row[x - 1]), row[x].abs_diff(above[x]));
                texture.level += u8::from(across.max(down) == 0);
                texture.gentle += u8::from((1..=Texture::GENTLE_LIMIT).contains(&across.max(down)));
                texture.novel += u8::from(across.min(down) != 0);
            }
        }
    }
    textures
}
