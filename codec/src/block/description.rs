//! Everything that the stream says about one block.

use std::ops::Range;

use super::{BlockKind, Motion, Planes, Setup, TransformLayout, Vector};
use crate::api::tools::Tools;
use crate::block::palette::{Palette, Shape};
use crate::block::predict::intra::{DC, HORIZONTAL, PLANAR, TOP_RIGHT_DIAGONAL, VERTICAL};
use crate::picture::{Rect, SUPERBLOCK, Sampling, Size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChromaMode {
    /// The luma block's mode.
    Luma,
    /// An index into [`ChromaMode::LISTED`].
    Listed(u8),
    /// A line through the block's luma, fitted to both edges (0), the left (1) or the top (2).
    FromLuma(u8),
    Palette,
}

impl ChromaMode {
    pub const LISTED: [u8; 4] = [PLANAR, VERTICAL, HORIZONTAL, DC];
    pub const FROM_LUMA_LEFT: Self = Self::FromLuma(1);
    pub const FROM_LUMA_ABOVE: Self = Self::FromLuma(2);

    /// The intra mode, if this is one. A listed mode that repeats luma's would be wasted.
    pub fn resolve(self, luma_mode: u8) -> Option<u8> {
        match self {
            Self::Luma => Some(luma_mode),
            Self::Listed(index) => Some(match Self::LISTED[usize::from(index)] {
                mode if mode == luma_mode => TOP_RIGHT_DIAGONAL,
                mode => mode,
            }),
            Self::FromLuma(_) | Self::Palette => None,
        }
    }
}

/// How the stream arrives at a block's motion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VectorCoding {
    /// The candidate that is taken as it is. Without one, the other fields apply.
    pub merge: Option<u8>,
    /// Whether predictors are rounded to whole samples, and differences are whole.
    pub whole: bool,
    pub predictors: [u8; 2],
    pub differences: [Vector; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransformChoice {
    /// The kernels that size and mode suggest.
    Usual,
    /// One of [`TransformChoice::ALTERNATIVES`] other pairs.
    Alternative(u8),
    Skip,
}

impl TransformChoice {
    pub const ALTERNATIVES: u8 = 4;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub area: Rect,
    pub planes: Planes,
    /// A chroma block is intra or raw; its palette is a chroma mode.
    pub kind: BlockKind,
    /// The intra mode of luma, also in a chroma block. Planar for the other kinds.
    pub mode: u8,
    /// Whether intra smoothing (MDIS) follows the second table.
    pub second_table: bool,
    pub chroma_mode: ChromaMode,
    pub motion: Motion,
    pub vector_coding: VectorCoding,
    /// Whether brightness compensation (LIC) applies.
    pub brightness: bool,
    /// False if an inter or copied block is its prediction alone.
    pub has_residual: bool,
    pub transform_depth: u8,
    pub transform: TransformChoice,
    pub qp: u8,
    /// How far a planar block's luma QP is lowered beyond the header's offset.
    pub planar_refinement: u8,
}

impl Block {
    pub const MAX_PLANAR_REFINEMENT: u8 = 3;

    pub fn new(area: Rect, planes: Planes, kind: BlockKind, qp: u8) -> Self {
        Self {
            area,
            planes,
            kind,
            mode: PLANAR,
            second_table: false,
            chroma_mode: ChromaMode::Luma,
            motion: Motion::NONE,
            vector_coding: VectorCoding::default(),
            brightness: false,
            has_residual: true,
            transform_depth: 0,
            transform: TransformChoice::Usual,
            qp,
            planar_refinement: 0,
        }
    }

    pub fn has_vector(&self) -> bool {
        matches!(self.kind, BlockKind::Inter | BlockKind::Copy)
    }

    pub fn is_skipped(&self) -> bool {
        self.kind == BlockKind::Inter && self.vector_coding.merge.is_some() && !self.has_residual
    }

    pub fn is_planar(&self) -> bool {
        self.kind == BlockKind::Intra && self.mode == PLANAR
    }

    pub fn plane_range(&self) -> Range<usize> {
        match self.planes {
            Planes::All => 0..3,
            Planes::Luma => 0..1,
            Planes::Chroma => 1..3,
        }
    }

    /// Whether one palette holds all three planes.
    pub fn has_joint_palette(&self, sampling: Sampling) -> bool {
        self.kind == BlockKind::Palette
            && self.planes == Planes::All
            && sampling != Sampling::Yuv420
    }

    /// The index in [`BlockData::palettes`] and the shape of the palette that paints `plane`.
    pub fn palette(&self, plane: usize, sampling: Sampling) -> Option<(usize, Shape)> {
        let size = self.area.shrunk(sampling.shift(plane)).size();
        match plane {
            _ if self.has_joint_palette(sampling) => Some((0, Shape { size, planes: 0..3 })),
            0 => (self.kind == BlockKind::Palette).then_some((0, Shape { size, planes: 0..1 })),
            _ => (self.chroma_mode == ChromaMode::Palette)
                .then_some((1, Shape { size, planes: 1..3 })),
        }
    }

    /// The block's palettes, each once.
    pub fn palettes(&self, sampling: Sampling) -> impl Iterator<Item = (usize, Shape)> {
        let starting_at = move |plane| {
            self.palette(plane, sampling).filter(|found| found.1.planes.start == plane)
        };
        (0..2).filter_map(starting_at)
    }

    /// Whether `plane` may have transform coefficients.
    pub fn transforms(&self, plane: usize, sampling: Sampling) -> bool {
        self.has_residual
            && self.kind != BlockKind::Raw
            && self.plane_range().contains(&plane)
            && self.palette(plane, sampling).is_none()
    }

    /// What is added to the QP of its luma.
    #[inline]
    pub fn planar_qp_offset(&self, setup: &Setup) -> i8 {
        if !self.is_planar() || !setup.tools.contains(Tools::PLANAR_QP) {
            return 0;
        }
        let longer = self.area.width.max(self.area.height);
        setup.planar_qp_offsets[longer.next_power_of_two().ilog2() as usize - 2]
            - self.planar_refinement as i8
    }
}

/// The bulky part of the block being coded: its levels and its palettes.
pub struct BlockData {
    /// For each plane, the levels of one transform after another, or a raw block's samples.
    pub levels: [[i16; SUPERBLOCK * SUPERBLOCK]; 3],
    /// For each plane, a bit for every transform that has levels.
    pub coded: [u16; 3],
    /// For each such transform, the corner outside which its levels are zero.
    pub extents: [[Size; TransformLayout::MAX_BLOCKS]; 3],
    /// That of luma or all planes, and that of chroma.
    pub palettes: [Palette; 2],
}

impl BlockData {
    // Not inlined: the value passes through the stack, which may be small.
    #[inline(never)]
    pub fn new() -> Box<Self> {
        Box::new(Self {
            levels: [[0; SUPERBLOCK * SUPERBLOCK]; 3],
            coded: [0; 3],
            extents: Default::default(),
            palettes: Default::default(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chroma_choice_that_repeats_luma_becomes_the_diagonal() {
        let modes =
            |luma| [0, 1, 2, 3].map(|index| ChromaMode::Listed(index).resolve(luma).unwrap());
        assert_eq!(modes(30), [0, 50, 18, 1]);
        assert_eq!(modes(50), [0, 66, 18, 1]);
        assert_eq!(modes(0), [66, 50, 18, 1]);
        assert_eq!(ChromaMode::Luma.resolve(30), Some(30));
    }
}
