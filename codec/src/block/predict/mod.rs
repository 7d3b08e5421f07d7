//! Prediction of a block's samples, one tool a file.

pub mod brightness;
pub mod chroma_from_luma;
mod correction;
mod edges;
pub mod inter;
pub mod intra;
pub mod smoothing;
