//! What the loop filters and the statistics need to know of a coded block.

use super::Motion;
use crate::api::usage::{CodedArea, Coding};
use crate::picture::{Rect, Size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Intra,
    Inter,
    /// A copy from the picture being coded.
    Copy,
    Palette,
    Raw,
}

/// The planes that a block covers. Luma blocks with a side of 4 share one chroma block, which
/// follows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Planes {
    All,
    Luma,
    Chroma,
}

#[derive(Clone, Copy, Debug)]
pub struct BlockRecord {
    /// In luma samples. Sides are 4, 8, 16, 24, 32, 48 or 64.
    pub area: Rect,
    pub planes: Planes,
    pub kind: BlockKind,
    pub qp: u8,
    /// The size of the transform blocks of luma, at most 16 of them, and of chroma, each in the
    /// samples of its plane.
    pub transforms: [Size; 2],
    /// For each plane, a bit for every transform with a residual, in raster order.
    pub coded: [u16; 3],
    pub motion: Motion,
}

impl BlockRecord {
    /// The area of a block, unless it is of chroma alone.
    pub fn coded_area(&self) -> Option<CodedArea> {
        let coding = match self.kind {
            BlockKind::Intra => Coding::Intra,
            BlockKind::Inter => Coding::Inter,
            BlockKind::Copy => Coding::BlockCopy,
            BlockKind::Palette => Coding::Palette,
            BlockKind::Raw => Coding::Raw,
        };
        (self.planes != Planes::Chroma).then(|| CodedArea::new(self.area, coding))
    }
}
