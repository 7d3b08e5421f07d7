//! A linear predictor that is fitted by weighted least squares, a batch of samples at a time.

use super::filter::WEIGHT_BITS;
use crate::dsp::simd::{Line, Simd};

const BATCH: usize = 64;
/// With larger numbers, a batch's sums would not fit 32 bits.
const LIMIT: i16 = 4095;
/// Pulls the weights of taps that say nothing towards zero.
const RIDGE: i64 = 256;
/// The Gauss-Seidel sweeps after each batch, which continue from the last solution.
const SWEEPS: usize = 2;

type Column = [Line; BATCH / 16];

/// Taps and targets are in sixteenths of a sample, and weights have [`WEIGHT_BITS`] fraction bits.
#[derive(Clone)]
pub struct Regression {
    weights: [Line; 4],
    /// The waiting samples: a column for each tap, then one for the target.
    batch: Vec<Column>,
    waiting: usize,
    batches: u32,
    /// For each tap, the fading sums of its products with every column.
    products: Vec<i64>,
    /// The sums lose `2^-memory` of their value with each batch.
    memory: u32,
}

impl Regression {
    /// A predictor from `lines` lines of taps, at most four.
    pub fn new(lines: usize, memory: u32) -> Self {
        let taps = 16 * lines;
        Self {
            weights: Default::default(),
            batch: vec![Column::default(); taps + 1],
            waiting: 0,
            batches: 0,
            products: vec![0; taps * (taps + 1)],
            memory,
        }
    }

    /// How many batches have been fitted.
    #[inline(always)]
    pub fn batches(&self) -> u32 {
        self.batches
    }

    #[inline(always)]
    pub fn predict<const LINES: usize>(&self, simd: Simd, taps: &[Line; LINES]) -> i32 {
        let weights = self.weights.first_chunk().expect("there are at most four lines");
        simd.dot(taps, weights).wrapping_add(1 << (WEIGHT_BITS - 1)) >> WEIGHT_BITS
    }

    /// Adds a sample whose error counts `importance / 32768` times.
    #[inline(always)]
    pub fn learn(&mut self, simd: Simd, taps: &[Line], target: i32, importance: i16) {
        let (line, lane) = (self.waiting / 16 % (BATCH / 16), self.waiting % 16);
        let (targets, columns) = self.batch.split_last_mut().expect("there is a column of targets");
        for (columns, &taps) in columns.chunks_exact_mut(16).zip(taps) {
            let taps =
                simd.scale(taps, Line([importance; 16])).0.map(|tap| tap.clamp(-LIMIT, LIMIT));
            for (column, tap) in columns.iter_mut().zip(taps) {
                column[line].0[lane] = tap;
            }
        }
        let target = (target.clamp(-32767, 32767) * i32::from(importance) + (1 << 14)) >> 15;
        targets[line].0[lane] = (target as i16).clamp(-LIMIT, LIMIT);
        self.waiting += 1;
        if self.waiting == BATCH {
            simd.apart(
                #[inline(always)]
                |simd| self.fit(simd),
            );
        }
    }

    #[inline(always)]
    fn fit(&mut self, simd: Simd) {
        let taps = self.batch.len() - 1;
        let width = self.batch.len();
        self.waiting = 0;
        self.batches = self.batches.saturating_add(1);
        for row in 0..taps {
            for column in row..width {
                let old = self.products[row * width + column];
                let new = old - (old >> self.memory)
                    + i64::from(simd.dot(&self.batch[row], &self.batch[column]));
                self.products[row * width + column] = new;
                if column < taps {
                    self.products[column * width + row] = new;
                }
            }
        }
        let mut weights = [0; 64];
        for (tap, weight) in weights[..taps].iter_mut().enumerate() {
            *weight = i64::from(self.weights[tap / 16].0[tap % 16]);
        }
        for _ in 0..SWEEPS {
            for (tap, row) in self.products.chunks_exact(width).enumerate() {
                let explained: i64 = row[..taps]
                    .iter()
                    .zip(&weights)
                    .map(|(product, weight)| product * weight)
                    .sum();
                let rest = (row[taps] << WEIGHT_BITS) - explained - RIDGE * weights[tap];
                weights[tap] = (weights[tap] + rest / (row[tap] + RIDGE)).clamp(-32767, 32767);
                self.weights[tap / 16].0[tap % 16] = weights[tap] as i16;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_weights_of_a_linear_target() {
        let mut regression = Regression::new(1, 4);
        let mut random = fastrand::Rng::with_seed(1);
        Simd::run(|simd| {
            for _ in 0..10 * BATCH {
                let taps = Line([(); 16].map(|()| 16 * random.i16(-60..60)));
                regression.learn(simd, &[taps], i32::from(taps.0[3] / 2 - taps.0[9]), i16::MAX);
            }
            let mut taps = Line([160; 16]);
            taps.0[3] = 800;
            taps.0[9] = 100;
            assert!(regression.predict(simd, &[taps]).abs_diff(300) <= 1);
        });
    }
}
