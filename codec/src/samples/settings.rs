//! Which models the sample layer uses.

use crate::api::error::Corrupt;

/// The limits of [`SampleSettings::table_bits`].
const MIN_TABLE_BITS: u8 = 16;
const MAX_TABLE_BITS: u8 = 25;
/// The settings' byte has the strength above this many bits of the size.
const STRENGTH_SHIFT: u32 = 6;

/// How much work both sides spend on each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    Fast,
    Medium,
    Strong,
    /// The least work, with tables of one size. It needs the tool `quick-patterns`.
    Quick,
}

/// What a key frame's header says about the models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleSettings {
    pub strength: Strength,
    /// A model's tables take about `1 << table_bits` bytes.
    pub(super) table_bits: u8,
}

impl SampleSettings {
    /// The settings for pictures of `area` luma samples.
    pub fn new(strength: Strength, area: usize) -> Self {
        // The fast model's time goes to cache misses, so its tables stay small.
        let (extra, most) = match strength {
            Strength::Fast | Strength::Quick => (1, 22),
            Strength::Medium => (4, 24),
            Strength::Strong => (5, MAX_TABLE_BITS),
        };
        Self {
            strength,
            table_bits: (area.max(1).ilog2() as u8 + extra).clamp(MIN_TABLE_BITS, most),
        }
    }

    pub fn to_byte(self) -> u8 {
        (self.strength as u8) << STRENGTH_SHIFT | self.table_bits
    }

    pub fn from_byte(byte: u8) -> Result<Self, Corrupt> {
        let strengths = [Strength::Fast, Strength::Medium, Strength::Strong, Strength::Quick];
        let strength = strengths[usize::from(byte >> STRENGTH_SHIFT)];
        match byte & ((1 << STRENGTH_SHIFT) - 1) {
            table_bits @ MIN_TABLE_BITS..=MAX_TABLE_BITS => Ok(Self { strength, table_bits }),
            _ => Err(Corrupt("the size of the pattern tables is outside its limits")),
        }
    }
}
