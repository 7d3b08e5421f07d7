//! Prediction of a block's samples, one tool a file.
//!
//! Frozen format: see `docs/format/prediction.md`.

pub mod brightness;
pub mod chroma_from_luma;
mod correction;
mod edges;
pub mod inter;
pub mod intra;
pub mod smoothing;
pub mod warp;
