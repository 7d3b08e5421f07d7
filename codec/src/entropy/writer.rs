//! The arithmetic encoder.

use std::hint::select_unpredictable;

use super::{Coder, PROBABILITY_BITS, Shares, low_bits, place_size, put_section, put_varint};

/// Writes one stream: the arithmetic code behind its length, then the raw bits.
#[derive(Clone, Debug)]
pub struct Writer {
    low: u64,
    /// At least `1 << 32` between calls, so that the smallest probability keeps 16 bits of range.
    range: u64,
    code: Vec<u8>,
    raw: Vec<u8>,
    pending: u64,
    pending_count: u32,
}

impl Default for Writer {
    fn default() -> Self {
        Self {
            low: 0,
            range: u64::MAX,
            code: Vec::new(),
            raw: Vec::new(),
            pending: 0,
            pending_count: 0,
        }
    }
}

impl Writer {
    /// Appends the stream to `output`, and starts a new one in the same memory.
    pub fn finish(&mut self, output: &mut Vec<u8>) {
        // A reader sees zeros past the end, so the roundest value in the interval is the shortest.
        let spare = (1 << self.range.ilog2()) - 1;
        self.raise(spare);
        self.code.extend_from_slice(&(self.low & !spare).to_be_bytes());
        self.raw.extend_from_slice(&self.pending.to_le_bytes());
        put_section(output, without_trailing_zeros(&self.code));
        output.extend_from_slice(without_trailing_zeros(&self.raw));
        self.code.clear();
        self.raw.clear();
        self.low = 0;
        self.range = u64::MAX;
        self.pending = 0;
        self.pending_count = 0;
    }

    /// The same as a section, which is the stream behind its length.
    pub fn finish_section(&mut self, output: &mut Vec<u8>) {
        let start = output.len();
        self.finish(output);
        let length = output.len() - start;
        put_varint(output, length as u64);
        // The length is known only now, and goes to the front.
        output[start..].rotate_left(length);
    }

    #[inline(always)]
    fn raise(&mut self, amount: u64) {
        let carried;
        (self.low, carried) = self.low.overflowing_add(amount);
        if carried {
            self.carry();
        }
    }

    #[cold]
    fn carry(&mut self) {
        for byte in self.code.iter_mut().rev() {
            *byte = byte.wrapping_add(1);
            if *byte != 0 {
                break;
            }
        }
    }

    #[cold]
    fn shift_out(&mut self) {
        self.code.extend_from_slice(&((self.low >> 32) as u32).to_be_bytes());
        self.low <<= 32;
        self.range <<= 32;
    }
}

fn without_trailing_zeros(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

impl Coder for Writer {
    #[inline(always)]
    fn position(&self) -> u32 {
        let bytes = (self.code.len() + self.raw.len()) as u32;
        bytes.wrapping_mul(8).wrapping_add(self.pending_count + self.range.leading_zeros())
    }

    #[inline(always)]
    fn decide(&mut self, probability: u32, value: bool) -> bool {
        debug_assert!((1..super::CERTAIN).contains(&probability));
        let split = (self.range >> PROBABILITY_BITS) * u64::from(probability);
        self.range = select_unpredictable(value, split, self.range - split);
        self.raise(select_unpredictable(value, 0, split));
        if self.range >> 32 == 0 {
            self.shift_out();
        }
        value
    }

    #[inline(always)]
    fn symbol(&mut self, shares: &impl Shares, value: usize) -> usize {
        let (start, size) = shares.share(value);
        let unit = place_size(self.range, shares);
        self.range = unit * u64::from(size);
        self.raise(unit * u64::from(start));
        if self.range >> 32 == 0 {
            self.shift_out();
        }
        value
    }

    #[inline(always)]
    fn raw(&mut self, count: u32, value: u32) -> u32 {
        let value = low_bits(value.into(), count);
        self.pending |= u64::from(value) << self.pending_count;
        self.pending_count += count;
        if self.pending_count >= 32 {
            self.raw.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_count -= 32;
        }
        value
    }
}
