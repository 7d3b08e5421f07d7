//! What the block layer takes from the picture around it.

use crate::picture::{Geometry, Picture};
use crate::tools::Tools;

/// What a picture's block layer leaves for the pictures that refer to it. A picture without
/// blocks passes on that of its first reference.
#[derive(Clone, Debug, Default)]
pub struct BlockMemory {}

/// A picture that blocks may be predicted from.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub picture: &'a Picture,
    pub memory: &'a BlockMemory,
    /// How many pictures earlier it is shown; negative if later.
    pub distance: i32,
}

/// The same in encoder and decoder.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub geometry: Geometry,
    /// The tools that the sequence header allows.
    pub tools: Tools,
    /// For each superblock in raster order, bit `8 * row + column` is set for every cell of this
    /// layer. The picture's other cells are complete before the layer starts.
    pub cells: &'a [u64],
    /// None in a key frame, and at most eight. Probabilities continue from the first.
    pub references: &'a [Reference<'a>],
}

impl Layer<'_> {
    /// The rows of every cell, as plane, x, y and length.
    pub fn cell_rows(&self) -> impl Iterator<Item = (usize, usize, usize, usize)> {
        let (columns, sampling) = (self.geometry.superblocks().width, self.geometry.sampling);
        self.cells.iter().enumerate().flat_map(move |(index, &mask)| {
            (0..64).filter(move |bit| mask >> bit & 1 != 0).flat_map(move |bit| {
                let (x, y) = (index % columns * 64 + bit % 8 * 8, index / columns * 64 + bit / 8 * 8);
                (0..3).flat_map(move |plane| {
                    let shift = sampling.shift(plane);
                    (0..8 >> shift).map(move |row| (plane, x >> shift, (y >> shift) + row, 8 >> shift))
                })
            })
        })
    }
}
