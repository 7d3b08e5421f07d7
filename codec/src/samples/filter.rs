//! A linear predictor that learns as it goes: normalised least mean squares (NLMS).

use crate::dsp::simd::{Line, Simd};

/// Taps are differences between samples, shifted up by this.
pub const TAP_SHIFT: i32 = 4;
/// The largest sample in sixteenths, which is the unit of all predictions.
pub const MAX_PREDICTION: i32 = 255 << TAP_SHIFT;
/// The fraction bits of a linear predictor's weights.
pub const WEIGHT_BITS: u32 = 14;
/// Larger errors, in sixteenths, teach no more than this one.
const MAX_ERROR: i32 = 4095;

/// How eagerly a [`Filter`] learns.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The share of each error that is corrected, in units of 1/256.
    pub rate: i32,
    /// Added to the taps' sum of squares, in whole samples, so that faint taps teach little.
    pub damping: i32,
    /// The share of each weight that is lost with every sample, in units of `1 / 32768`.
    pub leak: i16,
}

/// Weights have [`WEIGHT_BITS`] fraction bits.
#[derive(Clone, Copy)]
pub struct Filter<const LINES: usize>([Line; LINES]);

impl<const LINES: usize> Filter<LINES> {
    pub const NEW: Self = Self([Line([0; 16]); LINES]);

    /// In sixteenths of a sample.
    #[inline(always)]
    pub fn predict(&self, simd: Simd, taps: &[Line; LINES]) -> i32 {
        simd.dot(&self.0, taps).wrapping_add(1 << (WEIGHT_BITS - 1)) >> WEIGHT_BITS
    }

    /// `error` is in sixteenths of a sample.
    #[inline(always)]
    pub fn learn(&mut self, simd: Simd, taps: &[Line; LINES], error: i32, pace: Pace) {
        let energy =
            (simd.dot(taps, taps) as u32 >> (2 * TAP_SHIFT)) as i64 + i64::from(pace.damping);
        let step = ((i64::from(error.clamp(-MAX_ERROR, MAX_ERROR) * pace.rate) << 13) / energy)
            .clamp(-32767, 32767) as i16;
        for (weights, &taps) in self.0.iter_mut().zip(taps) {
            let kept = if pace.leak == 0 {
                *weights
            } else {
                simd.scale(*weights, Line([i16::MIN.wrapping_sub(pace.leak); 16]))
            };
            *weights = simd.add(kept, simd.scale(taps, Line([step; 16])));
        }
    }
}
