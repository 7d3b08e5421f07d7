//! Rate-distortion costs, and a list of the cheapest candidates.

use crate::block::transform;
use crate::entropy::BIT;

/// Distortion plus lambda times the rate, in 65536ths of a squared error.
pub type Cost = u64;

/// The fractional bits of a [`Cost`].
pub const COST_SHIFT: u32 = 16;

/// More than any real cost, and safe to add to.
pub const WORST: Cost = u64::MAX / 8;

/// The exchange rate between bits and distortion.
#[derive(Clone, Copy, Debug)]
pub struct Lambda {
    /// The squared error that one bit is worth, in 256ths.
    pub squared: u32,
    /// The same in absolute error.
    absolute: u32,
}

impl Lambda {
    /// `weight` is the cost of a bit in thousandths of the squared quantiser step.
    pub fn new(qp: u8, weight: u32) -> Self {
        let squared = ((transform::step(qp) as u64).pow(2) * u64::from(weight) / 1000).max(1);
        Self { squared: squared as u32, absolute: (squared * 256).isqrt() as u32 }
    }

    /// For errors that are measured at twice their size.
    pub fn doubled(self) -> Self {
        Self { squared: 4 * self.squared, absolute: 2 * self.absolute }
    }

    /// `rate` is in units of `1 / BIT` bits.
    #[inline(always)]
    pub fn cost(self, squared_error: u32, rate: u32) -> Cost {
        (Cost::from(squared_error) << COST_SHIFT) + Cost::from(self.squared) * Cost::from(rate)
    }

    /// The cost of whole bits.
    #[inline(always)]
    pub fn bits(self, bits: u32) -> Cost {
        self.cost(0, bits * BIT)
    }

    /// The rough cost, from a SAD or SATD. It ranks candidates, on a scale of its own.
    #[inline(always)]
    pub fn rough(self, absolute_error: u32, rate: u32) -> Cost {
        (Cost::from(absolute_error) << COST_SHIFT) + Cost::from(self.absolute) * Cost::from(rate)
    }
}

/// The few cheapest of the things offered, cheapest first.
pub struct Shortlist<Item, const CAPACITY: usize> {
    entries: [(Cost, Item); CAPACITY],
    length: usize,
}

impl<Item: Copy, const CAPACITY: usize> Shortlist<Item, CAPACITY> {
    /// `filler` is never returned.
    #[inline]
    pub fn new(filler: Item) -> Self {
        Self { entries: [(WORST, filler); CAPACITY], length: 0 }
    }

    #[inline]
    pub fn offer(&mut self, cost: Cost, item: Item) {
        if cost < self.entries[CAPACITY - 1].0 {
            let mut rank = self.length.min(CAPACITY - 1);
            self.length = rank + 1;
            while rank > 0 && cost < self.entries[rank - 1].0 {
                self.entries[rank] = self.entries[rank - 1];
                rank -= 1;
            }
            self.entries[rank] = (cost, item);
        }
    }

    #[inline]
    pub fn entries(&self) -> &[(Cost, Item)] {
        &self.entries[..self.length]
    }

    #[inline]
    pub fn lowest(&self) -> Cost {
        self.entries[0].0
    }

    /// Up to `count` items that cost at most `percent` of the cheapest.
    #[inline]
    pub fn cheapest(&self, count: usize, percent: u64) -> impl Iterator<Item = Item> {
        let bound = self.lowest().saturating_mul(percent);
        self.entries()
            .iter()
            .take(count)
            .take_while(move |entry| entry.0 * 100 <= bound)
            .map(|entry| entry.1)
    }
}
