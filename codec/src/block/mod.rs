//! The block layer: cells that are predicted and transformed.

mod layer;
mod motion;
mod record;

pub use layer::{BlockMemory, Layer, Reference};
pub use motion::{Motion, Vector};
pub use record::{BlockKind, BlockRecord, Planes};
