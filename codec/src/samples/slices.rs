//! Divides a channel's quick patterns into slices, which threads code at once.
//!
//! The rows before the first slice are the *lead*. Every slice starts from what the lead has
//! taught, so the commonest glyphs are learned only once.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::Way;
use crate::api::error::Corrupt;
use crate::dsp::vectorized;
use crate::entropy::{put_varint, take_varint};

pub const MAX_SLICES: usize = 8;
/// With fewer pattern cells a channel is one stream, and says nothing of slices.
const MIN_CELLS: usize = 2048;

/// The first row of cells of each slice. Without any, the lead is everything.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Slices(ArrayVec<usize, MAX_SLICES>);

/// Whether a channel whose cells have these `ways` says how it is divided.
pub fn are_signalled(ways: &[Way]) -> bool {
    pattern_cells(ways) >= MIN_CELLS && !ways.contains(&Way::Photo)
}

fn pattern_cells(ways: &[Way]) -> usize {
    let count = |ways: &[Way]| ways.iter().map(|&way| u8::from(way == Way::Pattern)).sum::<u8>();
    vectorized(
        #[inline(always)]
        || ways.chunks(224).map(|ways| usize::from(count(ways))).sum(),
    )
}

impl Slices {
    /// The encoder's choice, which is free to change. `ways` are in rows of `columns`, and
    /// `is_taught` says whether the model has seen much text before.
    pub fn choose(ways: &[Way], columns: usize, is_taught: bool) -> Self {
        /// Slices cost a tenth more bits, so they are only for pictures that take long.
        const CELLS_FOR_TWO: usize = 7000;
        const CELLS_FOR_FOUR: usize = 30_000;
        let total = pattern_cells(ways);
        let count = if total < CELLS_FOR_TWO {
            0
        } else if total < CELLS_FOR_FOUR {
            2
        } else {
            4
        };
        let lead = if is_taught { 0 } else { total / 4 };
        let mut starts = ArrayVec::new();
        let mut before = 0;
        for (row, ways) in ways.chunks(columns).enumerate() {
            if starts.len() < count && before >= lead + (total - lead) * starts.len() / count {
                starts.push(row);
            }
            before += pattern_cells(ways);
        }
        Self(starts)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The rows of the lead and then of each slice, in a picture of `height` rows.
    pub fn rows(&self, height: usize) -> impl Iterator<Item = Range<usize>> + Send {
        let ends = self.0.iter().copied().chain([height]);
        [0].into_iter().chain(self.0.iter().copied()).zip(ends).map(|(start, end)| start..end)
    }

    pub fn write(&self, output: &mut Vec<u8>) {
        for number in [self.len()].iter().chain(&self.0) {
            put_varint(output, *number as u64);
        }
    }

    pub fn read(input: &mut &[u8], height: usize) -> Result<Self, Corrupt> {
        let mut starts = ArrayVec::new();
        for _ in 0..take_varint(input)? {
            let start = take_varint(input)?;
            if start >= height as u64 || starts.last().is_some_and(|&last| start <= last as u64) {
                return Err(Corrupt("slices of patterns are out of order, or outside the picture"));
            }
            starts.try_push(start as usize).or(Err(Corrupt("patterns have more than 8 slices")))?;
        }
        Ok(Self(starts))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_come_back_and_wrong_ones_are_refused() {
        let slices = Slices::choose(&[Way::Pattern; 200 * 48], 200, false);
        assert!(slices.rows(48).eq([0..12, 12..30, 30..48]));
        let mut bytes = Vec::new();
        slices.write(&mut bytes);
        assert_eq!(Slices::read(&mut &bytes[..], 50), Ok(slices));
        for mut bytes in [&[2, 7, 7][..], &[1, 50], &[2, 7], &[9, 0, 1, 2, 3, 4, 5, 6, 7, 8]] {
            assert!(Slices::read(&mut bytes, 50).is_err());
        }
    }
}
