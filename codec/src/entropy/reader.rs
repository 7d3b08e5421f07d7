//! The arithmetic decoder.

use std::hint::select_unpredictable;

use super::{Coder, PROBABILITY_BITS, Shares, low_bits, place_size, take_section};
use crate::api::error::Corrupt;

/// Reads what a [`Writer`](super::Writer) wrote. Both sections continue with zeros for ever, so
/// reading cannot fail, and the syntax must bound its own loops.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    /// The code's distance from the bottom of the interval.
    offset: u64,
    range: u64,
    code: &'a [u8],
    raw: &'a [u8],
    pending: u64,
    pending_count: u32,
}

impl<'a> Reader<'a> {
    pub fn new(mut stream: &'a [u8]) -> Result<Self, Corrupt> {
        let mut code = take_section(&mut stream)?;
        let [high, low] = [(); 2].map(|()| u64::from(u32::from_be_bytes(take_word(&mut code))));
        Ok(Self {
            offset: high << 32 | low,
            range: u64::MAX,
            code,
            raw: stream,
            pending: 0,
            pending_count: 0,
        })
    }

    #[inline(always)]
    fn refill(&mut self) {
        if self.range >> 32 == 0 {
            let word = u32::from_be_bytes(take_word(&mut self.code));
            self.offset = self.offset << 32 | u64::from(word);
            self.range <<= 32;
        }
    }
}

#[inline(always)]
fn take_word(bytes: &mut &[u8]) -> [u8; 4] {
    if let Some((word, rest)) = bytes.split_first_chunk() {
        *bytes = rest;
        return *word;
    }
    let tail = std::mem::take(bytes);
    std::array::from_fn(|index| tail.get(index).copied().unwrap_or(0))
}

impl Coder for Reader<'_> {
    const READS: bool = true;

    #[inline(always)]
    fn decide(&mut self, probability: u32, _: bool) -> bool {
        let split = (self.range >> PROBABILITY_BITS) * u64::from(probability);
        let value = self.offset < split;
        self.range = select_unpredictable(value, split, self.range - split);
        self.offset -= select_unpredictable(value, 0, split);
        self.refill();
        value
    }

    #[inline(always)]
    fn symbol(&mut self, shares: &impl Shares, _: usize) -> usize {
        let unit = place_size(self.range, shares);
        let value = shares.owner((self.offset / unit).min(u16::MAX.into()) as u32);
        let (start, size) = shares.share(value);
        self.range = unit * u64::from(size);
        self.offset -= unit * u64::from(start);
        self.refill();
        value
    }

    #[inline(always)]
    fn raw(&mut self, count: u32, _: u32) -> u32 {
        if self.pending_count < count {
            self.pending |=
                u64::from(u32::from_le_bytes(take_word(&mut self.raw))) << self.pending_count;
            self.pending_count += 32;
        }
        let value = low_bits(self.pending, count);
        self.pending >>= count;
        self.pending_count -= count;
        value
    }
}
