//! Exact photos: samples predicted by linear filters that both sides fit, and the errors coded.
//!
//! Frozen format: see `docs/format/photos.md`.

mod component;
mod residual;
mod taps;

use component::Component;
use residual::ResidualCoder;
use taps::{Inputs, Temporal};

use crate::dsp::simd::Simd;
use crate::entropy::Coder;
use crate::samples::filter::{Filter, MAX_PREDICTION, Pace};
use crate::samples::grid::{MAX_WIDTH, Place};
use crate::samples::regression::Regression;
use crate::samples::strip::{Kind, Strip};

/// Samples across that share a column's filter.
const COLUMN: usize = 32;
/// A regression remembers about sixteen batches.
const MEMORY: u32 = 4;
const PACE: Pace = Pace { rate: 20, damping: 128, leak: 32 };
/// A mature regression learns from one sample in so many. They are primes, so that it visits every
/// phase of a cell.
const THOROUGH_INTERVAL: u32 = 5;
const QUICK_INTERVAL: u32 = 13;

/// Predicts one component from `LINES` lines of taps.
struct Predictor<const LINES: usize> {
    /// By [`Temporal`], as are the filters.
    regressions: [Regression; 3],
    /// Samples since a regression last learned.
    skipped: u32,
    /// Corrections for a thorough model: one that follows the coding order, then one a column.
    filters: Vec<[Filter<LINES>; 3]>,
    residuals: ResidualCoder,
}

/// Codes the photo cells of one channel.
pub struct PhotoModel {
    /// For chroma, luma comes first.
    components: [Component; 3],
    first: Predictor<2>,
    second: Predictor<3>,
    third: Predictor<4>,
}

impl PhotoModel {
    /// The rows that the model needs above a strip.
    pub const ABOVE: usize = 3;

    /// A `thorough` model takes twice the time, and saves a few percent.
    pub fn new(thorough: bool) -> Self {
        Self {
            components: Default::default(),
            first: Predictor::new(thorough),
            second: Predictor::new(thorough),
            third: Predictor::new(thorough),
        }
    }

    /// Codes the strip a row at a time, and each row a component at a time.
    pub fn code<K: Kind>(&mut self, coder: &mut impl Coder, strip: &mut Strip) {
        let own = K::CHANNEL.planes();
        Simd::run(
            #[inline(always)]
            |_| {
                if K::GUIDED {
                    self.components[0].load_luma(strip);
                }
                for (index, component) in self.components[own.clone()].iter_mut().enumerate() {
                    component.load::<K>(strip, index);
                }
            },
        );
        for y in 0..K::SIDE {
            for plane in own.clone() {
                match plane {
                    0 => self.first.code_row::<K>(coder, &mut self.components, strip, y),
                    1 => self.second.code_row::<K>(coder, &mut self.components, strip, y),
                    _ => self.third.code_row::<K>(coder, &mut self.components, strip, y),
                }
            }
        }
        for (index, component) in self.components[own].iter().enumerate() {
            component.store::<K>(strip, index);
        }
    }
}

impl<const LINES: usize> Predictor<LINES> {
    fn new(thorough: bool) -> Self {
        Self {
            regressions: std::array::from_fn(|_| Regression::new(LINES, MEMORY)),
            skipped: 0,
            filters: vec![[Filter::NEW; 3]; if thorough { 1 + MAX_WIDTH / COLUMN } else { 0 }],
            residuals: ResidualCoder::new(thorough),
        }
    }

    fn code_row<K: Kind>(
        &mut self,
        coder: &mut impl Coder,
        components: &mut [Component; 3],
        strip: &Strip,
        y: usize,
    ) {
        let (earlier, rest) = components.split_at_mut(LINES - 2);
        let own = &mut rest[0];
        Simd::run(
            #[inline(always)]
            |simd| {
                for (&start, &has_reference) in strip.starts.iter().zip(&strip.has_reference) {
                    let mut left = own.samples.around(Place::new(start, y)).four(-4, 0);
                    for x in 0..K::SIDE {
                        let place = Place::new(start, y).right(x);
                        let inputs = Inputs::gather::<K>(
                            simd,
                            own.around(place, left),
                            earlier,
                            has_reference,
                        );
                        let actual = own.samples.around(place).at(0, 0);
                        let (value, error) =
                            self.code_sample(simd, coder, &inputs, start, actual.into());
                        own.record(place, value as i16, error as i16);
                        left = left >> 16 | (value as u64) << 48;
                    }
                }
            },
        );
    }

    /// Returns the value, and what the prediction missed it by in sixteenths.
    #[inline(always)]
    fn code_sample(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        inputs: &Inputs<LINES>,
        x: usize,
        actual: i32,
    ) -> (i32, i32) {
        let taps = &inputs.taps;
        let class = inputs.temporal as usize;
        let regression = &mut self.regressions[class];
        let fitted = (inputs.base + regression.predict(simd, taps)).clamp(0, MAX_PREDICTION);
        let thorough = !self.filters.is_empty();
        let filters = [0, 1 + x / COLUMN];
        let mut corrections = [0; 2];
        if thorough {
            for (correction, index) in corrections.iter_mut().zip(filters) {
                *correction = self.filters[index][class].predict(simd, taps);
            }
        }
        let prediction =
            (fitted + ((corrections[0] + corrections[1]) >> 1)).clamp(0, MAX_PREDICTION);
        let still = inputs.temporal == Temporal::Still;
        let value = self.residuals.code(coder, prediction, &inputs.cues, still, actual);
        let error = 16 * value - prediction;
        if thorough {
            for (correction, index) in corrections.into_iter().zip(filters) {
                self.filters[index][class].learn(
                    simd,
                    taps,
                    16 * value - fitted - correction,
                    PACE,
                );
            }
        }
        // A young regression takes every sample.
        self.skipped += 1;
        let interval = if thorough { THOROUGH_INTERVAL } else { QUICK_INTERVAL };
        if self.skipped >= (regression.batches() / 8).min(interval) {
            self.skipped = 0;
            // Errors count relative to their expected size, and outliers count little.
            let importance = (128 << 15) / (inputs.cues.spread() + 5 * error.abs() + 32);
            regression.learn(simd, taps, 16 * value - inputs.base, importance.min(32767) as i16);
        }
        (value, error)
    }
}
