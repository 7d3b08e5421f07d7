//! What each preset spends on sorting cells.

use crate::api::tools::Preset;
use crate::samples::Strength;

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// How many of 256 corners are anchors.
    pub anchor_density: u8,
    /// Whether only the left half of each superblock has anchors. That finds a scroll as surely,
    /// and a drag with half of the votes.
    pub halves_anchors: bool,
    /// The anchors that must agree on a vector before it is tried.
    pub least_votes: usize,
    /// What a flat luma cell and a flat chroma cell cost as patterns, in eighths of a bit. They
    /// take next to no bits, so this is the price of their time.
    pub flat_pattern_price: [u8; 2],
    /// What a chroma cell with detail costs as a pattern, its time included. Near copies compete
    /// with that.
    pub chroma_pattern_price: u8,
    pub strength: Strength,
    /// How many pictures the block layer may refer to.
    pub block_references: usize,
}

impl Effort {
    pub fn of(preset: Preset) -> Self {
        let column = preset as usize;
        // The columns are realtime, balanced and best.
        Self {
            anchor_density: [4, 8, 16][column],
            halves_anchors: [true, false, false][column],
            least_votes: 2,
            flat_pattern_price: [[40, 14], [8, 3], [4, 2]][column],
            chroma_pattern_price: [160, 40, 40][column],
            strength: [Strength::Fast, Strength::Medium, Strength::Strong][column],
            block_references: [2, 3, 4][column],
        }
    }
}
