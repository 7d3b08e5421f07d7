//! Transforms and quantises a prediction's error, or estimates what that would gain.

use super::cost::{Cost, Lambda};
use super::rdoq;
use crate::block::syntax::{Syntax, levels};
use crate::block::transform;
use crate::block::{BlockData, TransformBlock};
use crate::dsp;
use crate::entropy::Counter;
use crate::picture::{SUPERBLOCK, Size, View};

/// Where plain quantisation rounds up, in 256ths of a step below the level.
const INTRA_ROUNDING: i32 = 88;
const INTER_ROUNDING: i32 = 44;
/// A sparing RDOQ would drop nearly all that is rounded up from further below.
const SPARING_ROUNDING: i32 = 76;
/// The most coefficients that a transform block stores.
const MAX_COEFFICIENTS: usize = 32 * 32;

/// In an estimate, the bits of any level that is not zero, and of the last level's place.
const LEVEL_BITS: f32 = 4.5;
const LAST_PLACE_BITS: u32 = 3;
/// A level's further bits grow about as its logarithm, which the lowest of three lines follows.
/// Each has its bits at zero and its bits per step.
const SMALL_BITS_PER_STEP: f32 = 1.5;
const MEDIUM_BITS: f32 = 3.5;
const MEDIUM_BITS_PER_STEP: f32 = 0.35;
const LARGE_BITS: f32 = 7.5;
const LARGE_BITS_PER_STEP: f32 = 0.04;

pub struct Quantizer {
    residual: [i16; SUPERBLOCK * SUPERBLOCK],
    coefficients: [i32; MAX_COEFFICIENTS],
}

/// One transform block to quantise.
pub struct Task<'a> {
    pub transform_block: &'a TransformBlock,
    pub index: usize,
    pub source: View<'a>,
    pub prediction: View<'a>,
    pub lambda: Lambda,
    /// Whether levels are chosen by rate-distortion cost (RDOQ).
    pub optimizes: bool,
    /// Whether the rate is wanted even if they are not.
    pub counts: bool,
    /// Whether `lambda` has a surcharge, under which few small levels last.
    pub is_sparing: bool,
}

impl Quantizer {
    pub fn new() -> Self {
        Self { residual: [0; SUPERBLOCK * SUPERBLOCK], coefficients: [0; MAX_COEFFICIENTS] }
    }

    #[inline]
    fn transform(
        &mut self,
        transform_block: &TransformBlock,
        source: View,
        prediction: View,
    ) -> &mut [i32] {
        let residual = &mut self.residual[..transform_block.size.area()];
        let coefficients = &mut self.coefficients[..transform_block.stored.area()];
        dsp::subtract(source, prediction, transform_block.size, residual);
        transform::forward(residual, transform_block.size, transform_block.kernels, coefficients);
        let TransformBlock { scanned, stored, .. } = *transform_block;
        if scanned != stored {
            for (y, row) in coefficients.chunks_mut(stored.width).enumerate() {
                let kept = if y < scanned.height { scanned.width } else { 0 };
                row[kept..].fill(0);
            }
        }
        coefficients
    }

    /// Puts a transform's levels in the payload, and returns their rate.
    pub fn quantize(
        &mut self,
        task: &Task,
        syntax: &mut Syntax,
        block_data: &mut BlockData,
    ) -> u32 {
        let Task { transform_block, index, .. } = *task;
        let coefficients = self.transform(transform_block, task.source, task.prediction);
        let levels = &mut block_data.levels[transform_block.plane][transform_block.levels(index)];
        let rounding = match transform_block.is_intra {
            _ if task.optimizes && task.is_sparing => SPARING_ROUNDING,
            _ if task.optimizes => rdoq::ROUNDING,
            true => INTRA_ROUNDING,
            false => INTER_ROUNDING,
        };

        if transform::quantize(coefficients, transform_block.step, rounding, levels) == 0 {
            return 0;
        }
        let mut extent = extent(levels, transform_block.stored);
        let rate = if task.optimizes {
            rdoq::optimize(transform_block, task.lambda, syntax, coefficients, levels, &mut extent)
        } else if !task.counts {
            Some(0)
        } else {
            let Syntax { contexts, neighbourhood, .. } = syntax;
            Some(Counter::measure(|counter| {
                levels::code(counter, contexts, neighbourhood, transform_block, levels, &mut extent)
            }))
        };
        block_data.coded[transform_block.plane] |= u16::from(rate.is_some()) << index;
        block_data.extents[transform_block.plane][index] = extent;
        rate.unwrap_or(0)
    }

    /// What coding a transform would gain over leaving the prediction as it is, by a model of the
    /// bits that each level takes.
    pub fn estimate_gain(
        &mut self,
        transform_block: &TransformBlock,
        source: View,
        prediction: View,
        lambda: Lambda,
    ) -> Cost {
        let step = transform_block.step as f32;
        let bit = lambda.squared as f32;
        // A level leaves an error of a twelfth of the squared step.
        let first = step * step / 12.0 + LEVEL_BITS * bit;
        let per_step = bit / step;
        let coefficients = self.transform(transform_block, source, prediction);
        let gain = dsp::vectorized(
            #[inline(always)]
            || {
                let mut sums = [0.0_f32; 8];
                for chunk in coefficients.as_chunks::<8>().0 {
                    for lane in 0..8 {
                        let magnitude = (chunk[lane] as f32).abs();
                        let energy = magnitude * magnitude;
                        let steps = magnitude * per_step;
                        let small = SMALL_BITS_PER_STEP * steps;
                        let medium = MEDIUM_BITS * bit + MEDIUM_BITS_PER_STEP * steps;
                        let large = LARGE_BITS * bit + LARGE_BITS_PER_STEP * steps;
                        let bits = lower(lower(small, medium), large);
                        sums[lane] += energy - lower(energy, first + bits);
                    }
                }
                sums
            },
        );
        let gain: f32 = gain.iter().sum();
        // Squared coefficients are in 256ths, and a cost is in 65536ths.
        ((gain * 256.0) as Cost).saturating_sub(lambda.bits(LAST_PLACE_BITS))
    }
}

/// Unlike `f32::min`, one instruction.
#[inline(always)]
fn lower(left: f32, right: f32) -> f32 {
    if left < right { left } else { right }
}

/// The corner of the levels outside which all are zero.
#[inline]
fn extent(levels: &[i16], size: Size) -> Size {
    #[inline(always)]
    fn of_rows<const WIDTH: usize>(levels: &[i16]) -> Size {
        let rows = levels.as_chunks::<WIDTH>().0;
        let height = rows
            .iter()
            .rposition(|row| row.iter().fold(0, |any, level| any | level) != 0)
            .map_or(0, |last| last + 1);
        let columns = rows[..height]
            .iter()
            .fold([0; WIDTH], |any, row| std::array::from_fn(|x| any[x] | row[x]));
        Size::new(columns.iter().rposition(|&any| any != 0).map_or(0, |last| last + 1), height)
    }
    match size.width {
        4 => of_rows::<4>(levels),
        8 => of_rows::<8>(levels),
        16 => of_rows::<16>(levels),
        _ => of_rows::<32>(levels),
    }
}
