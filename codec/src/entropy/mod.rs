//! Arithmetic coding, with a section of raw bits beside it.
//!
//! Frozen format, but for the [`Counter`]: see `docs/format/entropy.md`.
//!
//! Syntax is written once, against [`Coder`]. Every call passes the value to write and returns
//! the value that is in the stream: a [`Writer`] and a [`Counter`] return their argument, and a
//! [`Reader`] ignores it. Syntax code must therefore branch on what a call returns, never on what
//! it passes in, and must compute what it passes in without panicking on a reader's dummy values.

mod bytes;
mod context;
mod counter;
mod reader;
mod writer;

pub use bytes::{put_section, put_varint, take_section, take_varint};
pub use context::Context;
pub use counter::{BIT, Counter, log2};
pub use reader::Reader;
pub use writer::Writer;

/// Probabilities are in units of `1 / CERTAIN`.
pub const CERTAIN: u32 = 1 << PROBABILITY_BITS;
const PROBABILITY_BITS: u32 = 16;

/// The unit of [`Shares::unit`], which is from `WHOLE >> 15` to `WHOLE >> 11`.
pub const WHOLE: u32 = 1 << 27;

/// The longest prefix of an Exp-Golomb code, which bounds what a damaged stream can ask for.
const GOLOMB_LIMIT: u32 = 24;

/// Divides some *places* of equal size among some symbols, at least one each.
pub trait Shares {
    /// The size of a place, in units of `1 / WHOLE`. All places together are at most 1.
    fn unit(&self) -> u32;

    /// A symbol's first place, and how many it has.
    fn share(&self, symbol: usize) -> (u32, u32);

    /// The symbol that has a place, or the last one for a place past them all.
    fn owner(&self, place: u32) -> usize;
}

pub trait Coder {
    /// Whether values come from the stream.
    const READS: bool = false;

    /// One decision, true with the given probability in `1..CERTAIN`.
    fn decide(&mut self, probability: u32, value: bool) -> bool;

    /// One of several symbols, each as likely as its share.
    fn symbol(&mut self, shares: &impl Shares, value: usize) -> usize;

    /// The low `count` bits of `value`, at most 32, in the raw section.
    fn raw(&mut self, count: u32, value: u32) -> u32;

    /// The bits so far, which only a [`Writer`] knows.
    #[inline(always)]
    fn position(&self) -> u32 {
        0
    }

    /// One decision whose probability `context` learns.
    #[inline(always)]
    fn bit(&mut self, context: &mut Context, value: bool) -> bool {
        let value = self.decide(context.probability(), value);
        context.update(value);
        value
    }

    #[inline(always)]
    fn raw_bit(&mut self, value: bool) -> bool {
        self.raw(1, value.into()) != 0
    }

    /// A value up to `maximum` in unary. The last context serves all later decisions.
    #[inline]
    fn unary(&mut self, contexts: &mut [Context], maximum: usize, value: usize) -> usize {
        let last = contexts.len() - 1;
        let mut coded = 0;
        while coded < maximum && self.bit(&mut contexts[coded.min(last)], value > coded) {
            coded += 1;
        }
        coded
    }

    /// A value below `contexts.len()`, a power of two, down a binary tree of contexts.
    #[inline]
    fn tree(&mut self, contexts: &mut [Context], value: usize) -> usize {
        let mut node = 1;
        for shift in (0..contexts.len().ilog2()).rev() {
            node = 2 * node + usize::from(self.bit(&mut contexts[node], value >> shift & 1 != 0));
        }
        node - contexts.len()
    }

    /// A value below `count` in raw bits, with the shorter codes for the lower values.
    #[inline]
    fn truncated(&mut self, count: u32, value: u32) -> u32 {
        let bits = count.ilog2();
        let short = (2 << bits) - count;
        let long = value.wrapping_add(short);
        let prefix = self.raw(bits, if value < short { value } else { long >> 1 });
        if prefix < short { prefix } else { 2 * prefix + self.raw(1, long & 1) - short }
    }

    /// An Exp-Golomb code of the given order in raw bits, for values below `1 << 24`.
    #[inline]
    fn golomb(&mut self, order: u32, value: u32) -> u32 {
        let mut bits = order;
        let mut base = 0;
        while bits < GOLOMB_LIMIT && self.raw_bit(value >= base + (1 << bits)) {
            base += 1 << bits;
            bits += 1;
        }
        base + self.raw(bits, value.wrapping_sub(base))
    }

    /// An Exp-Golomb code of order 0 whose prefix has contexts, for values below `1 << 24`.
    #[inline]
    fn magnitude(&mut self, contexts: &mut [Context], value: u32) -> u32 {
        let shifted = value.saturating_add(1);
        let bits = self.unary(contexts, GOLOMB_LIMIT as usize, shifted.ilog2() as usize) as u32;
        (1 << bits) + self.raw(bits, shifted) - 1
    }
}

/// The part of `range` that one place takes.
#[inline(always)]
fn place_size(range: u64, shares: &impl Shares) -> u64 {
    ((range >> PROBABILITY_BITS) * u64::from(shares.unit())) >> (WHOLE.ilog2() - PROBABILITY_BITS)
}

/// The low `count` bits of `value`.
#[inline(always)]
fn low_bits(value: u64, count: u32) -> u32 {
    (value & ((1 << count) - 1)) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Passes every kind of code through `coder` and returns what came back.
    fn exercise<C: Coder>(coder: &mut C, values: &[u32]) -> Vec<i64> {
        let mut contexts = [Context::NEW; 32];
        let code = |(index, &value): (usize, &u32)| match index % 7 {
            0 => coder.bit(&mut contexts[0], value % 50 == 1).into(),
            1 => coder.unary(&mut contexts[1..4], 9, value as usize % 10) as i64,
            2 => coder.tree(&mut contexts[8..16], value as usize % 8) as i64,
            3 => coder.truncated(61, value % 61).into(),
            4 => coder.golomb(1, value % 999).into(),
            5 => coder.magnitude(&mut contexts[16..], value).into(),
            _ => coder.decide(CERTAIN - 1, value % 1000 != 1).into(),
        };
        values.iter().enumerate().map(code).collect()
    }

    #[test]
    fn a_reader_returns_what_a_writer_was_given() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in (0..300).chain([100_000]) {
            let values: Vec<u32> = (0..length).map(|_| random.u32(..1 << 20)).collect();
            let mut writer = Writer::default();
            let mut bytes = Vec::new();
            let written = exercise(&mut writer, &values);
            writer.finish(&mut bytes);
            assert_eq!(exercise(&mut Reader::new(&bytes).unwrap(), &vec![0; length]), written);
        }
    }

    #[test]
    fn a_counter_agrees_with_a_writer() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut writer = Writer::default();
        let mut counter = Counter::default();
        let mut bytes = Vec::new();
        for _ in 0..50_000 {
            let probability = random.u32(1..CERTAIN);
            let value = random.u32(..CERTAIN) < probability;
            writer.decide(probability, value);
            counter.decide(probability, value);
        }
        writer.finish(&mut bytes);
        assert!((counter.cost / BIT / 8).abs_diff(bytes.len() as u32) < 20);
    }

    #[test]
    fn nearly_certain_decisions_are_nearly_free() {
        let mut writer = Writer::default();
        let mut context = Context::NEW;
        let mut bytes = Vec::new();
        for _ in 0..1_000_000 {
            writer.bit(&mut context, true);
        }
        writer.finish(&mut bytes);
        assert!(bytes.len() < 16, "{} bytes", bytes.len());
    }
}
