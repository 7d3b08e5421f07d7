//! Which tool coded which part of a picture.

use crate::picture::{Rect, cells_of};

/// A way to code samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coding {
    /// The same as at this place in the picture before.
    Unchanged,
    /// Copied from another place or from an older picture.
    Copy,
    /// One colour.
    Flat,
    /// Text or interface, coded sample by sample by the pattern coder.
    Pattern,
    /// A photo or video, coded exactly.
    Lossless,
    /// A block predicted from its neighbours.
    Intra,
    /// A block predicted from other pictures.
    Inter,
    /// A block predicted from elsewhere in its own picture.
    BlockCopy,
    /// A block with a palette.
    Palette,
    /// Stored as it is.
    Raw,
}

impl Coding {
    /// Every way.
    pub const ALL: &[Self] = &[
        Self::Unchanged,
        Self::Copy,
        Self::Flat,
        Self::Pattern,
        Self::Lossless,
        Self::Intra,
        Self::Inter,
        Self::BlockCopy,
        Self::Palette,
        Self::Raw,
    ];

    /// A short name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Unchanged => "unchanged",
            Self::Copy => "copy",
            Self::Flat => "flat",
            Self::Pattern => "pattern",
            Self::Lossless => "lossless",
            Self::Intra => "intra",
            Self::Inter => "inter",
            Self::BlockCopy => "block-copy",
            Self::Palette => "palette",
            Self::Raw => "raw",
        }
    }
}

/// A tool that some blocks of the block layer use, and that is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BlockTool {
    /// The second table of intra smoothing.
    AdaptiveMdis,
    /// A palette, for luma or for chroma.
    Palette,
    /// Brightness compensation.
    Brightness,
    /// The picture's weights for a reference.
    WeightedPrediction,
    /// A warp.
    Warp,
    /// A planar residual at a finer QP than its block's.
    PlanarQp,
    /// A planar residual with fewer frequencies than its transform has.
    PlanarLimit,
    /// A direction that is blended with the opposite edge.
    AngularCorrection,
    /// The larger part of a split of 1:3.
    AsymmetricSplit,
    /// Transforms smaller than the block.
    TransformSplit,
}

impl BlockTool {
    /// Every tool that is counted.
    pub const ALL: &[Self] = &[
        Self::AdaptiveMdis,
        Self::Palette,
        Self::Brightness,
        Self::WeightedPrediction,
        Self::Warp,
        Self::PlanarQp,
        Self::PlanarLimit,
        Self::AngularCorrection,
        Self::AsymmetricSplit,
        Self::TransformSplit,
    ];

    /// A short name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::AdaptiveMdis => "adaptive-mdis",
            Self::Palette => "palette",
            Self::Brightness => "brightness",
            Self::WeightedPrediction => "weighted-prediction",
            Self::Warp => "warp",
            Self::PlanarQp => "planar-qp",
            Self::PlanarLimit => "planar-limit",
            Self::AngularCorrection => "angular-correction",
            Self::AsymmetricSplit => "asymmetric-split",
            Self::TransformSplit => "transform-split",
        }
    }

    /// Its bit in a set of them, if it `is_used`.
    pub(crate) fn bit(self, is_used: bool) -> u16 {
        u16::from(is_used) << self as u16
    }
}

/// A rectangle of pixels whose luma or green was coded in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodedArea {
    /// The left column.
    pub x: usize,
    /// The top row.
    pub y: usize,
    /// The area may reach up to seven pixels past the frame's right edge.
    pub width: usize,
    /// The area may reach up to seven pixels past the frame's bottom edge.
    pub height: usize,
    /// How it was coded.
    pub coding: Coding,
    /// The bits of its [`BlockTool`]s.
    pub(crate) tools: u16,
}

impl CodedArea {
    pub(crate) fn new(area: Rect, coding: Coding) -> Self {
        Self { x: area.x, y: area.y, width: area.width, height: area.height, coding, tools: 0 }
    }

    /// Whether it is a block that uses `tool`.
    pub fn uses(&self, tool: BlockTool) -> bool {
        self.tools & tool.bit(true) != 0
    }
}

/// The number of luma or green samples coded in each way, and of blocks that use each tool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    samples: [u64; Coding::ALL.len()],
    blocks: [u64; BlockTool::ALL.len()],
}

impl Usage {
    /// The samples coded in the given way.
    pub fn samples(&self, coding: Coding) -> u64 {
        self.samples[coding as usize]
    }

    /// The blocks that use the given tool.
    pub fn blocks(&self, tool: BlockTool) -> u64 {
        self.blocks[tool as usize]
    }

    pub(crate) fn add(&mut self, coding: Coding, samples: usize) {
        self.samples[coding as usize] += samples as u64;
    }

    pub(crate) fn add_area(&mut self, area: &CodedArea) {
        self.add(area.coding, area.width * area.height);
        cells_of(area.tools.into()).for_each(|tool| self.blocks[tool] += 1);
    }
}

impl std::ops::AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        let sums = self.samples.iter_mut().chain(&mut self.blocks);
        sums.zip(other.samples.into_iter().chain(other.blocks))
            .for_each(|(sum, more)| *sum += more);
    }
}

/// The bytes of a packet that went to each layer. The rest are headers and framing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LayerBytes {
    /// Copies, flat colours, and which cells the other layers have.
    pub map: usize,
    /// Text and interface, and exact photos.
    pub samples: usize,
    /// Photos, video and animations.
    pub blocks: usize,
}
