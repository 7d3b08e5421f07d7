//! What each preset spends on the map and the sample layer.

use crate::api::tools::Preset;
use crate::picture::Size;
use crate::samples::Strength;

/// A preset's settings for all that comes before the block layer's search, which has its own.
#[derive(Clone, Copy, Debug)]
pub struct MapEffort {
    pub copies: CopyEffort,
    pub patterns: PatternEffort,
    pub regions: RegionEffort,
    /// How many pictures the block layer may refer to. More predict better, and take longer to
    /// search.
    pub block_references: usize,
}

/// How hard scrolls, drags and content seen before are looked for.
#[derive(Clone, Copy, Debug)]
pub struct CopyEffort {
    /// How many of 256 corners are anchors. More find smaller copies, and each takes a hash and
    /// a look-up.
    pub anchor_density: u8,
    /// Whether only the left half of each superblock has anchors, which halves their time. That
    /// finds a scroll as surely, and a drag with half of the votes.
    pub halves_anchors: bool,
    /// The anchors that must agree on a vector before it is verified. Fewer find smaller copies,
    /// and spend more time on chance agreements.
    pub least_votes: usize,
}

/// How hard zooms, fades and shifts by fractions are looked for.
#[derive(Clone, Copy, Debug)]
pub struct RegionEffort {
    /// The search ends after this many seeds have led nowhere. More find smaller regions, and
    /// waste more time on content that is simply new.
    pub failures: usize,
    /// How far a seed is searched for, in units of four samples. Its time grows with the area.
    pub reach: Size,
    /// A photo that has kept changing for more pictures than this is taken for video, and is left
    /// to the block search. Higher gains on camera pans, and takes a third more time there.
    pub longest_photo_animation: u8,
}

/// How much time the pattern coder gets. Costs are in eighths of a bit.
#[derive(Clone, Copy, Debug)]
pub struct PatternEffort {
    /// Its model. A stronger one takes fewer bits, and more time in the decoder too.
    pub strength: Strength,
    /// The bits that this model takes, relative to the fastest.
    pub relative_bits: f32,
    /// What a flat luma cell and a flat chroma cell cost as patterns. They take next to no bits,
    /// so this stands for their time. A higher cost leaves more of them to the map, which is
    /// faster but takes more bits.
    pub flat_cost: [u8; 2],
    /// What a chroma cell with detail costs as a pattern, its time included. A higher cost lets
    /// more near copies win, which are faster but leave more error.
    pub chroma_cost: u8,
}

impl MapEffort {
    pub fn of(preset: Preset) -> Self {
        let column = preset as usize;
        // The columns are realtime, balanced and best.
        Self {
            copies: CopyEffort {
                anchor_density: [4, 8, 16][column],
                halves_anchors: [true, false, false][column],
                least_votes: 2,
            },
            patterns: PatternEffort {
                strength: [Strength::Fast, Strength::Medium, Strength::Strong][column],
                relative_bits: [1.0, 0.8, 0.72][column],
                flat_cost: [[40, 14], [8, 3], [4, 2]][column],
                chroma_cost: [160, 40, 40][column],
            },
            regions: RegionEffort {
                failures: [4, 6, 12][column],
                longest_photo_animation: [12, u8::MAX, u8::MAX][column],
                reach: [Size::new(96, 64), Size::new(128, 96), Size::new(192, 128)][column],
            },
            block_references: [2, 3, 4][column],
        }
    }
}
