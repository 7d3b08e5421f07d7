//! Measures the new cells of a superblock, for an estimate of what the block layer would take.

use super::Scene;
use super::superblock::SuperblockState;
use crate::dsp::cells::{CellGrid, add_cell_errors};
use crate::dsp::vectorized;
use crate::encoder::block::Lambda;
use crate::picture::{CELL, View, spread};

/// The bits that a large error takes each time it doubles.
const BITS_PER_DOUBLING: f32 = 24.0;
/// Detail is measured between samples this far apart.
const DETAIL_STEP: usize = 2;
/// A photo's slopes are gentle, and its prediction from the edges still drifts far from it. So its
/// detail counts this many times.
const PHOTO_DETAIL: u8 = 8;

/// The cost of a cell in the block layer, in bits, with its distortion counted in.
///
/// A small error is left as it is, and costs in proportion. A large one is coded, and costs as
/// its logarithm.
#[derive(Clone, Copy, Debug)]
pub struct BlockModel {
    /// The squared error that a bit is worth.
    pub bit: f32,
}

impl BlockModel {
    pub fn new(lambda: Lambda) -> Self {
        Self { bit: lambda.squared as f32 / 256.0 }
    }

    /// The error at which the cost turns from the one to the other.
    #[inline(always)]
    pub fn knee(self) -> f32 {
        self.bit * BITS_PER_DOUBLING * std::f32::consts::LOG2_E
    }

    #[inline(always)]
    pub fn cell_bits(self, error: f32) -> f32 {
        BITS_PER_DOUBLING * log2(1.0 + error * (1.0 / self.knee()))
    }

    /// The bits of `cells`, each with the lesser of two errors.
    fn bits(self, cells: u64, [first, second]: [&[u32; 64]; 2]) -> f32 {
        vectorized(
            #[inline(always)]
            || {
                let counts = spread(cells, 1, 0);
                let mut bits = [0.0; 64];
                for cell in 0..64 {
                    let error = first[cell].min(second[cell]) * u32::from(counts[cell]);
                    bits[cell] = self.cell_bits(error as i32 as f32);
                }
                let mut sums = [0.0; 8];
                for row in bits.as_chunks::<8>().0 {
                    sums.iter_mut().zip(row).for_each(|(sum, bits)| *sum += bits);
                }
                sums.iter().sum()
            },
        )
    }
}

/// Within a hundredth, and the same on every machine, which the standard library's is not.
#[inline(always)]
fn log2(value: f32) -> f32 {
    const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    const BOW: f32 = 0.35;
    let bits = value.to_bits() as i32 - 1.0_f32.to_bits() as i32;
    let unit = 1.0 / (1 << MANTISSA_BITS) as f32;
    let fraction = (bits & ((1 << MANTISSA_BITS) - 1)) as f32 * unit;
    bits as f32 * unit + BOW * fraction * (1.0 - fraction)
}

/// What is known of the cost of a superblock's new cells.
pub struct Appraisal {
    /// Whether the rest is of this picture. [`Self::warps`] always is.
    pub is_valid: bool,
    /// The new cells, and of those the drawn ones, which either layer could take.
    pub detailed: u64,
    pub drawn: u64,
    /// For each cell, the squared error of the best prediction so far, and a guess at what intra
    /// prediction would leave.
    pub errors: [u32; 64],
    detail: [u32; 64],
    /// A bit for each warp that helps.
    pub warps: u16,
    /// The drawn cells as patterns, and the share of their usual bits that patterns take at their
    /// QP and strength.
    pub pattern_bits: f32,
    pub pattern_scale: f32,
    /// All new cells in the layers that suit them without a warp, on the scale of uncorrected
    /// block estimates.
    pub least_bits: f32,
    /// The bits that the drawn cells would save as blocks.
    pub advantage: f32,
}

impl Appraisal {
    pub const NONE: Self = Self {
        is_valid: false,
        detailed: 0,
        drawn: 0,
        errors: [0; 64],
        detail: [0; 64],
        warps: 0,
        pattern_bits: 0.0,
        pattern_scale: 1.0,
        least_bits: 0.0,
        advantage: 0.0,
    };

    /// The bits of `cells` in the block layer, before any correction.
    pub fn block_bits(&self, cells: u64, model: BlockModel) -> f32 {
        model.bits(cells, [&self.errors, &self.detail])
    }

    /// The same without a reference.
    pub fn intra_bits(&self, cells: u64, model: BlockModel) -> f32 {
        model.bits(cells, [&self.detail; 2])
    }

    /// The first column and row of the two by two cells with most new detail, in both directions.
    pub fn busiest_square(&self) -> (usize, usize) {
        let counts = spread(self.detailed, 1, 0);
        // The root keeps one strong cell from outweighing three that are not new.
        let weights: [f32; 64] = std::array::from_fn(|cell| {
            ((self.detail[cell] * u32::from(counts[cell])) as i32 as f32).sqrt().sqrt()
        });
        let sum = |first: usize| {
            (weights[first] + weights[first + 1] + weights[first + 8] + weights[first + 9]) as u32
        };
        let first =
            (0..7 * 8).filter(|first| first % 8 < 7).max_by_key(|&first| sum(first)).unwrap_or(0);
        (first % 8, first / 8)
    }
}

/// Measures the detail of a superblock, and how far the base picture is from it. `drawn` are the
/// new cells that patterns could take.
pub fn measure(scene: &Scene, drawn: u64, superblock: &mut SuperblockState) {
    let area = superblock.area;
    let luma = &scene.source.planes[0];
    let grid = CellGrid { cells: superblock.cells().size(), side: CELL };
    let errors = |other: View| {
        let mut errors = [0; 64];
        add_cell_errors(luma.view(area.x, area.y), other, grid, &mut errors);
        errors
    };
    // Further on each way, or at the picture's end further back.
    let beside = |start: usize, end: usize, length: usize| {
        if end < length { start + DETAIL_STEP } else { start.saturating_sub(DETAIL_STEP) }
    };
    let across = errors(luma.view(beside(area.x, area.right(), luma.width), area.y));
    let down = errors(luma.view(area.x, beside(area.y, area.bottom(), luma.height)));
    let factors = spread(drawn, 1, PHOTO_DETAIL);
    let detail = std::array::from_fn(|cell| {
        // Intra prediction follows an edge that runs along either axis, though not perfectly.
        let error = across[cell].min(down[cell]) * 5 / 8 + (across[cell] + down[cell]) / 32;
        error * u32::from(factors[cell])
    });
    let base = scene.reconstructions.first().map(|base| base.planes[0].view(area.x, area.y));
    superblock.appraisal = Appraisal {
        is_valid: true,
        detailed: superblock.new_mask(),
        drawn,
        errors: base.map_or(detail, errors),
        detail,
        ..Appraisal::NONE
    };
}
