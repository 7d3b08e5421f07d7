//! The cost of syntax, for the encoder's decisions.

use super::{CERTAIN, Coder, Context, Shares, WHOLE, low_bits};

/// Costs are in units of `1 / BIT` bits.
pub const BIT: u32 = 256;

const TABLE_SHIFT: u32 = 6;
const TABLE_LENGTH: usize = (CERTAIN >> TABLE_SHIFT) as usize;

/// The cost of an event, by the top bits of its probability.
static COSTS: [u16; TABLE_LENGTH] = {
    let mut costs = [0; TABLE_LENGTH];
    let mut index = 0;
    while index < TABLE_LENGTH {
        costs[index] = (log2(2 * TABLE_LENGTH as u32) - log2(2 * index as u32 + 1)) as u16;
        index += 1;
    }
    costs
};

/// The logarithm in units of `1 / BIT`, by repeated squaring, so that no CPU's floats matter.
pub const fn log2(value: u32) -> u32 {
    let mut result = value.ilog2();
    let mut mantissa = (value as u64) << (30 - result);
    let mut digit = 0;
    while digit <= BIT.ilog2() {
        mantissa = (mantissa * mantissa) >> 30;
        let carry = mantissa >> 31;
        result = 2 * result + carry as u32;
        mantissa >>= carry;
        digit += 1;
    }
    result.div_ceil(2)
}

#[inline(always)]
fn cost(probability: u32, value: bool) -> u32 {
    let chance = if value { probability } else { CERTAIN - probability };
    COSTS[(chance >> TABLE_SHIFT) as usize % TABLE_LENGTH].into()
}

impl Context {
    /// What coding `value` would cost now.
    #[inline(always)]
    pub fn cost(self, value: bool) -> u32 {
        cost(self.probability(), value)
    }
}

/// Adds up what a [`Writer`](super::Writer) would spend, and leaves the contexts as they are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counter {
    pub cost: u32,
}

impl Counter {
    /// The cost of whatever `syntax` codes.
    #[inline(always)]
    pub fn measure<Output>(syntax: impl FnOnce(&mut Self) -> Output) -> u32 {
        let mut counter = Self::default();
        syntax(&mut counter);
        counter.cost
    }
}

impl Coder for Counter {
    #[inline(always)]
    fn decide(&mut self, probability: u32, value: bool) -> bool {
        self.cost += cost(probability, value);
        value
    }

    #[inline(always)]
    fn symbol(&mut self, shares: &impl Shares, value: usize) -> usize {
        self.cost += log2(WHOLE) - log2(shares.unit() * shares.share(value).1);
        value
    }

    #[inline(always)]
    fn raw(&mut self, count: u32, value: u32) -> u32 {
        self.cost += count * BIT;
        low_bits(value.into(), count)
    }

    #[inline(always)]
    fn bit(&mut self, context: &mut Context, value: bool) -> bool {
        self.decide(context.probability(), value)
    }
}
