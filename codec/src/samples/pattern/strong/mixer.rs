//! Logistic mixing, and the counters that feed it.

use crate::dsp::simd::{Line, Simd};
use crate::entropy::Coder;
use crate::samples::odds::{squash, stretch, surprise};

/// A probability that moves by `1 / (count + 1.5)`, until the count reaches a limit.
#[derive(Clone, Copy)]
pub struct Counter {
    probability: u16,
    count: u16,
}

/// `1 / (count + 1.5)`, in units of `1 / 32768`.
static STEPS: [u16; 1024] = {
    let mut steps = [0; 1024];
    let mut count = 0;
    while count < 1024 {
        steps[count] = (65536 / (2 * count + 3)) as u16;
        count += 1;
    }
    steps
};

impl Counter {
    pub const NEW: Self = Self { probability: 1 << 15, count: 0 };

    pub const fn primed(probability: u16, count: u16) -> Self {
        Self { probability, count }
    }

    #[inline(always)]
    pub fn odds(self) -> i16 {
        stretch(self.probability)
    }

    /// The probability's distance from a half, on a scale like that of the odds.
    #[inline(always)]
    pub fn lean(self) -> i16 {
        (self.probability >> 6) as i16 - 512
    }

    /// The odds, drawn towards even while the count is low.
    #[inline(always)]
    pub fn wary_odds(self) -> i16 {
        let step = i32::from(STEPS[usize::from(self.count) % STEPS.len()]);
        self.odds() - ((i32::from(self.odds()) * step) >> 15) as i16
    }

    /// The probability in units of 1/1024.
    #[inline(always)]
    pub fn chance(self) -> u32 {
        u32::from(self.probability >> 6)
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.count.into()
    }

    #[inline(always)]
    pub fn update(&mut self, outcome: bool, limit: u16) {
        let distance = i32::from(outcome) * 65535 - i32::from(self.probability);
        let step =
            (distance * i32::from(STEPS[usize::from(self.count) % STEPS.len()]) + (1 << 14)) >> 15;
        self.probability = (i32::from(self.probability) + step) as u16;
        self.count += u16::from(self.count < limit);
    }
}

/// How fast a [`Mixer`] learns, in units of 1/1024.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub settled: i32,
    /// Added at first.
    pub fresh: i32,
    /// Half of that is left after 64 times as many decisions.
    pub patience: i32,
}

/// Weighs log odds. The weights are the sum of a shared set and of sets that contexts choose, so a
/// rare context starts from what the others have learned. They are in units of `2^-14`.
pub struct Mixer<const LINES: usize> {
    sets: Vec<[Line; LINES]>,
    schedule: Schedule,
    decisions: i32,
}

impl<const LINES: usize> Mixer<LINES> {
    /// Set 0 is the shared one, and starts as `first`.
    pub fn new(sets: usize, first: [Line; LINES], schedule: Schedule) -> Self {
        let mut sets = vec![[Line::default(); LINES]; sets];
        sets[0] = first;
        Self { sets, schedule, decisions: 0 }
    }

    #[inline(always)]
    pub fn mix<const SETS: usize>(
        &self,
        simd: Simd,
        inputs: &[Line; LINES],
        sets: [usize; SETS],
    ) -> i32 {
        let mut weights = [Line::default(); LINES];
        for set in sets {
            for (weights, &line) in weights.iter_mut().zip(&self.sets[set]) {
                *weights = simd.add(*weights, line);
            }
        }
        simd.dot(&weights, inputs) >> 14
    }

    /// Codes a decision with the odds that [`Mixer::mix`] gave for the inputs and sets, and learns
    /// from it.
    #[inline(always)]
    pub fn code<const SETS: usize>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        inputs: &[Line; LINES],
        sets: [usize; SETS],
        odds: i32,
        value: bool,
    ) -> bool {
        let probability = squash(odds);
        let value = coder.decide(probability, value);
        let Schedule { settled, fresh, patience } = self.schedule;
        let rate = settled + fresh * patience / (patience + self.decisions / 64);
        self.decisions = self.decisions.saturating_add(1);
        let step =
            Line([((i32::from(surprise(probability, value)) * rate + 512) >> 10) as i16; 16]);
        for set in sets {
            for (weights, &inputs) in self.sets[set].iter_mut().zip(inputs) {
                *weights = simd.add(*weights, simd.scale(inputs, step));
            }
        }
        value
    }
}
