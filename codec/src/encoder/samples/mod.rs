//! The encoder's one choice in the sample layer: the values to which lossy patterns are snapped.

mod levels;
mod snap;

pub use snap::Snapper;
