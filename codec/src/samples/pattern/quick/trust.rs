//! The probability that a flawless entry is right, by its state.
//!
//! Most samples take one such decision and nothing else, so they are only counted. The
//! probabilities follow the counts now and then.

use super::table::FLAWLESS;
use crate::entropy::{CERTAIN, Coder};

const COUNT: usize = FLAWLESS as usize + 1;
/// Both counts of a state are halved when they add up to more.
const MEMORY: u32 = 1024;
/// Counts are in sixteenths, so that halving leaves something of a rare miss.
const ONE: u32 = 16;

#[derive(Clone, Copy)]
pub struct Trust {
    probabilities: [u32; COUNT],
    hits: [u32; COUNT],
    misses: [u32; COUNT],
}

impl Trust {
    pub const NEW: Self =
        Self { probabilities: [CERTAIN / 2; _], hits: [31 * ONE; _], misses: [ONE; _] };

    /// Due before each row of samples.
    pub fn refresh(&mut self) {
        for ((probability, hits), misses) in
            self.probabilities.iter_mut().zip(&mut self.hits).zip(&mut self.misses)
        {
            let shift = u32::BITS - ((*hits + *misses) / (MEMORY * ONE)).leading_zeros();
            *hits >>= shift;
            *misses >>= shift;
            *probability = (*hits + 1) * CERTAIN / (*hits + *misses + 2);
        }
    }

    #[inline(always)]
    pub fn code<C: Coder>(&mut self, coder: &mut C, state: u32, is_hit: bool) -> bool {
        let state = state as usize % COUNT;
        let probability = self.probabilities[state];
        // Branching first lets a writer's usual case compile to one multiplication.
        let is_hit = if C::READS || is_hit {
            coder.decide(probability, true)
        } else {
            coder.decide(probability, false)
        };
        if is_hit {
            self.hits[state] += ONE;
        } else {
            self.misses[state] += ONE;
        }
        is_hit
    }
}
