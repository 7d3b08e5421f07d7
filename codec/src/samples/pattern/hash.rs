//! Hashes of neighbourhoods.

/// `2^32` over the golden ratio, as a prime.
const ODD: u32 = 0x9e37_79b1;

/// The hash of a few values, whose top bits are the best. The multiplications are independent, so
/// it takes the time of two.
#[inline(always)]
pub fn combine<const COUNT: usize>(values: [u32; COUNT]) -> u32 {
    let mut sum = ODD;
    for (value, factor) in values.into_iter().zip(const { factors::<COUNT>(0) }) {
        sum = sum.wrapping_add(value.wrapping_mul(factor));
    }
    (sum ^ sum >> 15).wrapping_mul(ODD)
}

/// Odd numbers without a simple relation between them.
pub const fn factor(index: usize) -> u32 {
    let seed = (index as u32 + 1).wrapping_mul(ODD);
    (seed ^ seed >> 15).wrapping_mul(ODD) | 1
}

pub const fn factors<const COUNT: usize>(first: usize) -> [u32; COUNT] {
    let mut factors = [0; COUNT];
    let mut index = 0;
    while index < COUNT {
        factors[index] = factor(first + index);
        index += 1;
    }
    factors
}

/// The flags as a number, the first lowest.
#[inline(always)]
pub fn bits<const COUNT: usize>(flags: [bool; COUNT]) -> usize {
    flags.into_iter().rev().fold(0, |all, flag| 2 * all + usize::from(flag))
}
