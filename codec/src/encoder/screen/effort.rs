//! What each preset spends on sorting cells.

use crate::samples::Strength;
use crate::tools::Preset;

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// How many of 256 corners are anchors.
    pub anchor_density: u8,
    /// The anchors that must agree on a vector before it is tried.
    pub least_votes: usize,
    /// What a flat luma cell and a flat chroma cell cost as patterns, in eighths of a bit. They
    /// take next to no bits, so this is the price of their time.
    pub flat_pattern_price: [u8; 2],
    pub strength: Strength,
    /// How many pictures the block layer may refer to.
    pub block_references: usize,
}

impl Effort {
    pub fn of(preset: Preset) -> Self {
        let (anchor_density, least_votes, flat_pattern_price, strength, block_references) = match preset {
            Preset::Realtime => (4, 2, [20, 6], Strength::Fast, 2),
            Preset::Balanced => (8, 2, [8, 3], Strength::Medium, 3),
            Preset::Best => (16, 2, [4, 2], Strength::Strong, 4),
        };
        Self { anchor_density, least_votes, flat_pattern_price, strength, block_references }
    }
}
