//! The probability of a decision that nearly always goes one way.

use crate::entropy::Coder;

/// Each decision moves the probability by `2^-SHIFT` of the way.
const SHIFT: u32 = 8;

/// The chance of a miss, in units of `2^-32`. Its update is cheaper than a context's.
#[derive(Clone, Copy)]
pub struct MissProbability(u32);

impl MissProbability {
    /// One miss in 64.
    pub const NEW: Self = Self(1 << 26);

    #[inline(always)]
    pub fn code<C: Coder>(&mut self, coder: &mut C, hit: bool) -> bool {
        let probability = !self.0 >> 16;
        // Branching first lets a writer's usual case compile to one multiplication.
        let hit = if C::READS || hit {
            coder.decide(probability, true)
        } else {
            coder.decide(probability, false)
        };
        self.0 -= self.0 >> SHIFT;
        if !hit {
            self.0 = (self.0 + (1 << (32 - SHIFT))).min(1 << 31);
        }
        hit
    }
}
