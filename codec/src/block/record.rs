//! What the loop filters and the statistics need to know of a coded block.

use super::Motion;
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
    /// The size of the transforms that tile luma, at most 16 of them, and chroma, each in the
    /// samples of its plane.
    pub transforms: [Size; 2],
    /// For each plane, a bit for every transform with a residual, in raster order.
    pub coded: [u16; 3],
    pub motion: Motion,
}
