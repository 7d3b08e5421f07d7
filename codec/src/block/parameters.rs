//! What the header of the block layer says.

use super::MAX_REFERENCES;
use crate::api::tools::{MdisMode, Tools};
use crate::block::predict::brightness::{Template, Weights};

pub const MAX_SLICES: usize = 32;

/// The part of the header that seldom changes from picture to picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setup {
    /// The tools whose syntax is present, a subset of the sequence's.
    pub tools: Tools,
    pub palette: bool,
    pub mdis_mode: MdisMode,
    /// In adaptive mode, blocks with both sides at least this long choose their smoothing table.
    pub mdis_side: usize,
    /// The shortest side of a block: 4, 8, 16 or 32.
    pub smallest_side: usize,
    /// The longest side of a node that starts a binary tree.
    pub binary_side: usize,
    pub binary_depth: u8,
    /// How many times a block's luma transform may be halved.
    pub transform_depth: u8,
    /// Whether blocks choose their kernels. Otherwise size and mode do.
    pub kernel_choice: bool,
    pub merge_candidates: usize,
    /// For planar blocks whose longer side is up to 4, 8, 16, 32 and 64.
    pub planar_qp_offsets: [i8; 5],
    /// A planar residual has only this many frequencies each way: 4, 8, 16 or 32.
    pub planar_frequencies: usize,
    pub template: Template,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            tools: Tools::empty(),
            palette: false,
            mdis_mode: MdisMode::Fixed,
            mdis_side: 8,
            smallest_side: 8,
            binary_side: 64,
            binary_depth: 0,
            transform_depth: 0,
            kernel_choice: false,
            merge_candidates: 1,
            planar_qp_offsets: [0; 5],
            planar_frequencies: 32,
            template: Template::ALL[0],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameters {
    pub setup: Setup,
    pub qp: u8,
    /// Whether blocks with a residual carry a QP of their own.
    pub varying_qp: bool,
    /// Which of the remembered sets of probabilities this picture continues. Pictures of like
    /// quality share one.
    pub context_set: usize,
    /// How many slices of superblock rows are coded independently.
    pub slices: usize,
    /// For each reference and plane.
    pub weights: [[Weights; 3]; MAX_REFERENCES],
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            setup: Setup::default(),
            qp: 0,
            varying_qp: false,
            context_set: 0,
            slices: 1,
            weights: [[Weights::IDENTITY; 3]; MAX_REFERENCES],
        }
    }
}
