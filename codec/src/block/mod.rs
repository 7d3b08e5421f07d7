//! The block layer: cells that are predicted and transformed.
//!
//! Frozen format: `docs/format/blocks.md` and the pages that it links specify every step.
//!
//! This module holds what both directions share: the description of a block, the partition tree,
//! the neighbourhood that blocks are predicted from, and reconstruction.

mod candidates;
mod canvas;
mod description;
mod grid;
mod layer;
pub mod loop_filter;
mod modes;
mod motion;
pub mod palette;
mod parameters;
mod partition;
pub mod predict;
mod record;
mod scan;
pub mod syntax;
mod temporal;
#[cfg(test)]
mod tests;
pub mod transform;
mod transform_blocks;

pub use candidates::{Candidates, History, MAX_CANDIDATES};
pub use canvas::{Canvas, Scratch, available_to_transform};
pub use description::{Block, BlockData, ChromaMode, TransformChoice, VectorCoding};
pub use grid::{Grid, SavedGrid, Unit};
pub use layer::{BlockLayer, BlockMemory, CONTEXT_SETS, MAX_REFERENCES, Reference};
pub use modes::{LIST_LENGTH, ModeList};
pub use motion::{Motion, Vector};
pub use parameters::{MAX_SLICES, Parameters, Setup};
pub use partition::{Coverage, Node, Split, SplitSet};
pub use record::{BlockKind, BlockRecord, Planes};
pub use scan::{GROUP, Scan};
pub use temporal::MotionField;
pub use transform_blocks::{TransformBlock, TransformLayout};
