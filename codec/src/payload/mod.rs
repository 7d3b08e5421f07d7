//! What ties the three layers into pictures: the picture header and the reference slots.
//!
//! Frozen format: `docs/format/picture.md`.

pub mod header;
mod references;

pub use references::{References, Slot};
