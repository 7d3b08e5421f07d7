//! What the loop filters and the statistics need to know of a coded block.

use super::predict::brightness::Weights;
use super::predict::intra::is_corrected;
use super::{Block, ChromaMode, Motion, Parameters, TransformChoice, TransformLayout, transform};
use crate::api::tools::Tools;
use crate::api::usage::{BlockTool, CodedArea, Coding};
use crate::picture::{Rect, Sampling, Size};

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
    /// The bits of the [`BlockTool`]s that it uses.
    pub tools: u16,
}

impl BlockRecord {
    /// `coded` is that of the block's [`BlockData`](super::BlockData).
    #[inline]
    pub fn new(
        block: &Block,
        parameters: &Parameters,
        sampling: Sampling,
        coded: [u16; 3],
    ) -> Self {
        let transforms =
            [0, 1].map(|plane| TransformLayout::new(block, plane, sampling).block_size);
        let Block { area, planes, kind, qp, motion, .. } = *block;
        let tools = used_tools(block, parameters, (coded[0] != 0).then_some(transforms[0]));
        Self { area, planes, kind, qp, transforms, coded, motion, tools }
    }

    /// The area of a block, unless it is of chroma alone.
    pub fn coded_area(&self) -> Option<CodedArea> {
        let coding = match self.kind {
            BlockKind::Intra => Coding::Intra,
            BlockKind::Inter => Coding::Inter,
            BlockKind::Copy => Coding::BlockCopy,
            BlockKind::Palette => Coding::Palette,
            BlockKind::Raw => Coding::Raw,
        };
        (self.planes != Planes::Chroma)
            .then(|| CodedArea { tools: self.tools, ..CodedArea::new(self.area, coding) })
    }
}

/// `residual` is the size of the block's luma transforms, if any has levels.
#[inline]
fn used_tools(block: &Block, parameters: &Parameters, residual: Option<Size>) -> u16 {
    let setup = &parameters.setup;
    let is_weighted = |(reference, _)| {
        parameters
            .weights
            .get(reference)
            .is_some_and(|weights: &[Weights; 3]| *weights != [Weights::IDENTITY; 3])
    };
    let planar = residual.filter(|_| block.is_planar());
    let is_limited = |size: Size| {
        let coded = transform::coded_size(size);
        coded.width.max(coded.height) > setup.planar_frequencies
            && block.transform != TransformChoice::Skip
    };
    BlockTool::AdaptiveMdis.bit(block.second_table)
        | BlockTool::Palette
            .bit(block.kind == BlockKind::Palette || block.chroma_mode == ChromaMode::Palette)
        | BlockTool::Brightness.bit(block.brightness)
        | BlockTool::WeightedPrediction.bit(
            block.kind == BlockKind::Inter
                && !block.brightness
                && block.motion.parts().any(is_weighted),
        )
        | BlockTool::Warp.bit(block.motion.warp().is_some())
        | BlockTool::PlanarQp.bit(planar.is_some() && block.planar_qp_offset(setup) < 0)
        | BlockTool::PlanarLimit.bit(planar.is_some_and(is_limited))
        | BlockTool::AngularCorrection
            .bit(setup.tools.contains(Tools::ANGULAR_CORRECTION) && is_corrected(block.mode))
        | BlockTool::AsymmetricSplit.bit(!block.area.size().area().is_power_of_two())
        | BlockTool::TransformSplit.bit(block.transform_depth > 0)
}
