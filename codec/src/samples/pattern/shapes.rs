//! What a numeric guess says about each decision of a literal's byte, coded from its top bit.
//!
//! A line holds log odds, in units of 1/1024 bit, at the nodes of a nibble's binary tree: the root
//! at 1, and the children of `n` at `2n` and `2n + 1`.

use crate::dsp::simd::Line;

/// Guesses further than this from a low nibble's range say nothing new about it.
const REACH: i32 = 56;

/// The log odds if errors follow a distribution with heavy tails.
pub struct Shape {
    /// By the guess.
    high: [Line; 256],
    /// By the guess less the high nibble's share, in halves.
    low: [Line; 256],
}

pub static NARROW: Shape = Shape::new(2);
pub static WIDE: Shape = Shape::new(32);

impl Shape {
    /// `spread` is in halves.
    const fn new(spread: i64) -> Self {
        // The mass below each error, in halves from -512, among errors of the same parity.
        let mut below = [0; 1028];
        let mut index = 0;
        while index < 1026 {
            let square = spread * spread + (index as i64 - 512).pow(2);
            below[index + 2] = below[index] + (1 << 50) / (square * (square << 8).isqrt());
            index += 1;
        }
        let mut shape = Self { high: [Line([0; 16]); 256], low: [Line([0; 16]); 256] };
        let mut guess = 0;
        while guess < 256 {
            shape.high[guess] = line(&below, 512 - 2 * guess, 32);
            shape.low[guess] = line(&below, 512 + 2 * REACH as usize - guess, 2);
            guess += 1;
        }
        shape
    }

    /// `guess` is in sixteenths, from 0 to 255.
    #[inline(always)]
    pub fn high(&self, guess: i32) -> &Line {
        &self.high[usize::from(((guess + 8) >> 4) as u8)]
    }

    #[inline(always)]
    pub fn low(&self, guess: i32, high: usize) -> &Line {
        &self.low[(((guess + 4) >> 3) - 32 * high as i32 + 2 * REACH).clamp(0, 255) as usize]
    }
}

/// The tree over sixteen leaves of `step` entries each, from `first` on.
const fn line(below: &[i64], first: usize, step: usize) -> Line {
    let mut line = [0; 16];
    let mut node = 1usize;
    while node < 16 {
        let half = step * (8 >> node.ilog2());
        let middle = first + (2 * (node - (1 << node.ilog2())) + 1) * half;
        line[node] = 4
            * (log2(below[middle + half] - below[middle])
                - log2(below[middle] - below[middle - half]));
        node += 1;
    }
    Line(line)
}

/// The logarithm of a positive number in units of 1/256, from a parabola between powers of two.
pub const fn log2(value: i64) -> i16 {
    let whole = value.ilog2();
    let fraction = ((value << 8) >> whole) - 256;
    (256 * whole as i64 + fraction + fraction * (256 - fraction) / 740) as i16
}
