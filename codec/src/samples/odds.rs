//! Probabilities as logarithms of odds, in which evidence adds up. The unit is 1/256 bit.

use crate::entropy::CERTAIN;

/// No odds are longer than these.
const LIMIT: i32 = 16 * 256 - 1;

const SQUASH_SHIFT: u32 = 2;
const STRETCH_SHIFT: u32 = 4;
/// The entry of [`SQUASH`] for even odds, which is its middle.
const EVEN: usize = 1024;
/// A [`Weight`] loses `2^-WEAR_SHIFT` of its fresh rate with each decision.
const WEAR_SHIFT: u32 = 5;

/// `2^(1/128)` in units of `2^-30`: half a step of the table below.
const HALF_STEP: u64 = 1_079_572_136;

static SQUASH: [u16; 2 * EVEN] = {
    let mut table = [0; 2 * EVEN];
    let mut index = 0;
    let mut power = HALF_STEP;
    while index < EVEN {
        if index % 64 == 0 {
            power = HALF_STEP;
        }
        let odds = power << (index / 64);
        let against = (((CERTAIN as u64) << 31) / (odds + (1 << 30))).div_ceil(2) as u16;
        table[EVEN - 1 - index] = against;
        table[EVEN + index] = against.wrapping_neg();
        power = (((power * HALF_STEP) >> 30) * HALF_STEP) >> 30;
        index += 1;
    }
    table
};

static STRETCH: [i16; 4096] = {
    let mut table = [0; 4096];
    let mut index = 0;
    let mut step = 0;
    while index < 4096 {
        while (SQUASH[step] as usize) < (index << STRETCH_SHIFT) + (1 << STRETCH_SHIFT) / 2 {
            step += 1;
        }
        table[index] = (step as i16 - EVEN as i16) << SQUASH_SHIFT;
        index += 1;
    }
    table
};

/// The probability, in `1..CERTAIN`, that has these log odds: the logistic function.
#[inline(always)]
pub fn squash(odds: i32) -> u32 {
    SQUASH[((odds.clamp(-LIMIT, LIMIT) >> SQUASH_SHIFT) + EVEN as i32) as usize].into()
}

/// The log odds of a probability.
#[inline(always)]
pub fn stretch(probability: u16) -> i16 {
    STRETCH[usize::from(probability >> STRETCH_SHIFT)]
}

/// By how much `probability` fell short of `outcome`, in units of `2 / CERTAIN`.
#[inline(always)]
pub fn surprise(probability: u32, outcome: bool) -> i16 {
    ((i32::from(outcome) * CERTAIN as i32 - probability as i32) >> 1) as i16
}

/// `first * second / 32768`, rounded.
#[inline(always)]
pub fn scale(first: i16, second: i16) -> i16 {
    ((i32::from(first) * i32::from(second) + (1 << 14)) >> 15) as i16
}

/// How fast a [`Weight`] learns, in units of `1 / 32768` of a surprise.
#[derive(Clone, Copy)]
pub struct Rate {
    pub settled: i16,
    /// Added at first, and wears off.
    pub fresh: i16,
}

/// A term of a sum of log odds, which learns by gradient descent.
#[derive(Clone, Copy)]
pub struct Weight {
    odds: i16,
    /// The part of the learning rate that has worn off, in units of `1 / 32768`.
    wear: i16,
}

impl Weight {
    pub const NEW: Self = Self { odds: 0, wear: 0 };

    /// In eighths of the usual unit.
    #[inline(always)]
    pub fn odds(self) -> i32 {
        self.odds.into()
    }

    #[inline(always)]
    pub fn learn(&mut self, surprise: i16, rate: Rate) {
        let youth = i16::MAX - self.wear;
        self.odds =
            self.odds.saturating_add(scale(surprise, rate.settled + scale(youth, rate.fresh)));
        self.wear += youth >> WEAR_SHIFT;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squash_is_the_logistic_function_and_stretch_undoes_it() {
        for odds in (-4096..4096).step_by(4) {
            let expected = 65536.0 / (1.0 + (-f64::from(odds + 2) / 256.0).exp2());
            assert!((f64::from(squash(odds)) - expected).abs() <= 0.51, "{odds}");
            assert!(
                odds.abs() > 1500 || (i32::from(stretch(squash(odds) as u16)) - odds).abs() <= 4,
                "{odds}"
            );
        }
        assert_eq!([squash(i32::MIN), squash(i32::MAX)], [1, CERTAIN - 1]);
    }
}
