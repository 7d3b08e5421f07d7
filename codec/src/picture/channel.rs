//! The planes that are coded together.

use std::ops::Range;

use super::{CELL, Sampling};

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
