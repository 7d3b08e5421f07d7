//! Kernels that look at up to 8x8 cells at once. A mask has bit `8 * row + column` for each cell,
//! and an array has that index. A cell's side is 8 samples, or 4 in halved chroma.

use super::Form;
#[cfg(target_arch = "x86_64")]
use super::avx2::cells as avx2;
use super::portable::cells as portable;
use super::scalar::cells as scalar;
use crate::picture::{Size, View};

/// The cells that a kernel looks at.
#[derive(Clone, Copy, Debug)]
pub struct CellGrid {
    /// The number of cells across and down.
    pub cells: Size,
    pub side: usize,
}

impl CellGrid {
    /// Each cell's index and first sample.
    pub(super) fn origins(self) -> impl Iterator<Item = (usize, usize, usize)> {
        let Self { cells, side } = self;
        (0..cells.height)
            .flat_map(move |y| (0..cells.width).map(move |x| (8 * y + x, x * side, y * side)))
    }

    /// The vector kernels take whole rows of a superblock only.
    fn form(self) -> Form {
        if self.cells.width == 8 { Form::get() } else { Form::Scalar }
    }
}

/// The look of a cell. The counts are among the 49 samples that have a left and an upper neighbour
/// in the cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Texture {
    /// The highest sample less the lowest.
    pub range: u8,
    /// The samples that equal both neighbours.
    pub level: u8,
    /// Those that do not, but are within [`Texture::GENTLE_LIMIT`] of both.
    pub gentle: u8,
    /// Those that equal neither.
    pub novel: u8,
}

impl Texture {
    pub const GENTLE_LIMIT: u8 = 2;
    /// The samples of a cell that have both neighbours in it.
    pub(super) const COUNTED: u8 = 7 * 7;
}

/// Calls the fastest form of a kernel that can take the grid.
macro_rules! dispatch {
    ($grid:expr, $kernel:ident($($argument:expr),*)) => {
        match $grid.form() {
            // SAFETY: the form proves that the CPU has AVX2.
            #[cfg(target_arch = "x86_64")]
            Form::Avx2 => unsafe { avx2::$kernel($($argument),*) },
            Form::Scalar => scalar::$kernel($($argument),*),
            _ => portable::$kernel($($argument),*),
        }
    };
}

/// The cells in which two views are the same.
#[inline]
pub fn equal_cells(first: View, second: View, grid: CellGrid) -> u64 {
    dispatch!(grid, equal_cells(first, second, grid))
}

/// Compares one row of any number of cells. Each byte of `marks` stands for eight cells, and gains
/// the bits of those that differ.
pub fn mark_differences(first: View, second: View, grid: CellGrid, marks: &mut [u8]) {
    let (whole, rest) = marks.split_at_mut(grid.cells.width / 8);
    let group = CellGrid { cells: Size::new(8, 1), ..grid };
    dispatch!(group, mark_differences(first, second, group, whole));
    if let Some(mark) = rest.first_mut() {
        let x = whole.len() * 8 * grid.side;
        let count = grid.cells.width % 8;
        let group = CellGrid { cells: Size::new(count, 1), ..grid };
        *mark |= scalar::equal_cells(first.offset(x, 0), second.offset(x, 0), group) as u8
            ^ ((1 << count) - 1);
    }
}

/// The cells that have one value throughout. `values` gets the first sample of every cell.
pub fn flat_cells(view: View, grid: CellGrid, values: &mut [u8; 64]) -> u64 {
    dispatch!(grid, flat_cells(view, grid, values))
}

/// Adds each cell's sum of squared differences to `errors`.
pub fn add_cell_errors(first: View, second: View, grid: CellGrid, errors: &mut [u32; 64]) {
    dispatch!(grid, add_cell_errors(first, second, grid, errors))
}

/// The texture of cells of side 8.
pub fn cell_textures(view: View, cells: Size) -> [Texture; 64] {
    let grid = CellGrid { cells, side: 8 };
    let by_fours =
        CellGrid { cells: Size::new(if cells.width == 4 { 8 } else { cells.width }, 1), ..grid };
    dispatch!(by_fours, cell_textures(view, grid))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::check::compare;

    #[test]
    fn every_form_of_a_kernel_agrees_with_the_scalar_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let grid =
                CellGrid { cells: Size::new(8, random.usize(1..=8)), side: 4 << (round % 2) };
            let rarity = 1 << random.u32(0..8);
            let mut speckled = || -> Vec<u8> {
                let mut sample = |_| {
                    if random.u32(..rarity) == 0 { random.u8(..) >> random.u32(..8) } else { 2 }
                };
                (0..70 * 64).map(&mut sample).collect()
            };
            let (first, second) = (speckled(), speckled());
            let (first, second) = (View::new(&first, 70), View::new(&second, 67));
            let row = CellGrid { cells: Size::new(11, 1), ..grid };
            compare(grid, &None, |results| {
                let (mut marks, mut values, mut errors) = ([0; 2], [0; 64], [5; 64]);
                mark_differences(first, second, row, &mut marks);
                assert_eq!(
                    u64::from(u16::from_le_bytes(marks)),
                    scalar::equal_cells(first, second, row) ^ 0x7ff
                );
                add_cell_errors(first, second, grid, &mut errors);
                let masks =
                    [equal_cells(first, second, grid), flat_cells(first, grid, &mut values)];
                *results = Some((masks, values, errors, cell_textures(first, grid.cells)));
            });
        }
    }
}
