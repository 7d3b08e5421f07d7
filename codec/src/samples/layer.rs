//! What the sample coders are told about a picture.

use std::ops::Range;

use crate::picture::{CELL, Picture, Sampling};

/// The planes whose samples are coded together, as one value, in one stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// Y of 4:2:0.
    Luma,
    /// U and V of 4:2:0, decoded after [`Channel::Luma`].
    Chroma,
    /// Y, U and V of 4:4:4.
    Yuv,
    /// G, B and R.
    Rgb,
}

impl Channel {
    /// The channels of a picture, in decoding order.
    pub fn all(sampling: Sampling) -> &'static [Self] {
        match sampling {
            Sampling::Yuv420 => &[Self::Luma, Self::Chroma],
            Sampling::Yuv444 => &[Self::Yuv],
            Sampling::Rgb => &[Self::Rgb],
        }
    }

    pub const fn planes(self) -> Range<usize> {
        match self {
            Self::Luma => 0..1,
            Self::Chroma => 1..3,
            Self::Yuv | Self::Rgb => 0..3,
        }
    }

    /// The side of a cell in this channel's samples.
    pub const fn cell(self) -> usize {
        if matches!(self, Self::Chroma) { CELL / 2 } else { CELL }
    }
}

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
pub struct Likeness<'a> {
    /// Has the geometry of the picture being coded.
    pub picture: &'a Picture,
    /// From the cell to its likeness, in whole luma samples. It may point outside the picture.
    pub x: i32,
    pub y: i32,
}

/// The same in encoder and decoder. Cells are in raster order.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    /// The way of every cell in the channel being coded.
    pub ways: &'a [Way],
    /// The way of every cell's luma. Only [`Channel::Chroma`] looks at it.
    pub luma_ways: &'a [Way],
    /// The likeness of a photo cell, by its index.
    pub likeness: &'a (dyn Fn(usize) -> Option<Likeness<'a>> + Sync),
}
