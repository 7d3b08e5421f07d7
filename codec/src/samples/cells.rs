//! What the sample coders are told about a picture.

use crate::picture::Picture;

/// How one channel of a cell gets its samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Way {
    /// They are complete already, and serve as context.
    #[default]
    Known,
    /// They are decoded later, and are never read.
    Later,
    /// They are looked up by the samples around them.
    Pattern,
    /// They are predicted numerically, and the differences are coded exactly.
    Photo,
}

/// Where a cell's samples may resemble those of another picture.
#[derive(Clone, Copy)]
pub struct PhotoReference<'a> {
    /// Has the geometry of the picture being coded.
    pub picture: &'a Picture,
    /// From the cell to its photo reference, in whole luma samples. It may point outside the
    /// picture.
    pub x: i32,
    pub y: i32,
}

/// The sample coders' view of the cells, the same in encoder and decoder. They are in raster order.
#[derive(Clone, Copy)]
pub struct SampleCells<'a> {
    /// The way of every cell in the channel being coded.
    pub ways: &'a [Way],
    /// The way of every cell's luma. Only chroma looks at it.
    pub luma_ways: &'a [Way],
    /// The photo reference of a photo cell, by its index.
    pub photo_reference: &'a (dyn Fn(usize) -> Option<PhotoReference<'a>> + Sync),
}
