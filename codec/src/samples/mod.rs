//! The sample layer: cells that are coded sample by sample, as patterns or as exact photos.
//!
//! Frozen format: `docs/format/samples.md` and the pages that it lists specify every step. Changing
//! a constant here, in `pattern` or in `photo` changes what streams decode to.

mod band;
mod cells;
mod coder;
pub mod filter;
pub mod grid;
mod layer;
pub mod odds;
pub mod pattern;
mod photo;
pub mod regression;
mod settings;
mod slices;
pub mod strip;
#[cfg(test)]
mod tests;

pub use cells::{PhotoReference, SampleCells, Way};
use coder::SampleCoder;
pub use layer::SampleLayer;
pub use settings::{SampleSettings, Strength};
