//! The operations of [`Simd`](crate::dsp::simd::Simd) that compilers vectorise badly.

use wide::{u8x16, u16x8, u32x8};

use super::lanes::join;
use super::vector::{cast, halves, i16x8};
use crate::dsp::simd::{Line, MAX_GAP};

#[inline(always)]
fn each_half(first: Line, second: Line, operation: impl Fn(i16x8, i16x8) -> i16x8) -> Line {
    let (first, second) = (halves(&first.0), halves(&second.0));
    Line(join([operation(first[0], second[0]), operation(first[1], second[1])]).to_array())
}

#[inline(always)]
pub fn add(first: Line, second: Line) -> Line {
    each_half(first, second, i16x8::saturating_add)
}

#[inline(always)]
pub fn scale(first: Line, second: Line) -> Line {
    const LOWEST: i16x8 = i16x8::splat(i16::MIN);
    // The one product that overflows wraps on x86, and saturates elsewhere.
    each_half(first, second, |first, second| {
        first.max(second).simd_eq(LOWEST).bitselect(LOWEST, first.mul_scale_round(second))
    })
}

#[inline(always)]
pub fn add_pairs(sums: [u32; 8], first: Line, second: Line) -> [u32; 8] {
    let products = wide::i16x16::from_array(first.0).dot(wide::i16x16::from_array(second.0));
    (u32x8::from_array(sums) + products.cast_unsigned()).to_array()
}

#[inline(always)]
pub fn add_products(sums: [u32; 8], first: [u32; 8], second: [u32; 8]) -> [u32; 8] {
    (u32x8::from_array(sums) + u32x8::from_array(first) * u32x8::from_array(second)).to_array()
}

#[inline(always)]
pub fn fold(words: [u32; 8]) -> [u32; 8] {
    let words = u32x8::from_array(words);
    (words ^ words >> 15_u32).to_array()
}

#[inline(always)]
pub fn powers(line: Line) -> Line {
    const BITS: u8x16 = u8x16::from_array([0, 0, 0, 0, 0, 0, 0, 0, 128, 64, 32, 16, 8, 4, 2, 1]);
    let [low, high] = halves(&line.0);
    let highest = i16x8::splat(low.max(high).reduce_max());
    each_half(line, line, |words, _| {
        let gaps = highest.saturating_sub(words).min(i16x8::splat(MAX_GAP)).cast_unsigned();
        // Looks up both bytes of `0x8000 >> whole`.
        let bytes = (gaps >> 10_u32) * u16x8::splat(0x0101) + u16x8::splat(0x0800);
        let factors = cast!(BITS.shuffle_zeroing(cast!(bytes => u8x16)) => u16x8);
        let mantissas = u16x8::splat(2046) - (gaps & u16x8::splat(1023));
        ((mantissas + mantissas).mul_keep_high(factors) + u16x8::splat(1)).cast_signed()
    })
}

#[inline(always)]
pub fn running_sums(line: Line) -> Line {
    let add_shifted = |words: i16x8, lanes: u8| {
        let sources =
            u8x16::from_array(std::array::from_fn(|byte| (byte as u8).wrapping_sub(2 * lanes)));
        words + cast!(cast!(words => u8x16).shuffle_zeroing(sources) => i16x8)
    };
    let sums = |words| add_shifted(add_shifted(add_shifted(words, 1), 2), 4);
    let [low, high] = halves(&line.0);
    let low = sums(low);
    Line(join([low, sums(high) + i16x8::splat(low.as_array()[7])]).to_array())
}

#[inline(always)]
pub fn count_above(line: Line, limit: i16) -> u32 {
    let ([low, high], limit) = (halves(&line.0), i16x8::splat(limit));
    (low.simd_gt(limit) + high.simd_gt(limit)).reduce_add().unsigned_abs().into()
}

#[inline(always)]
pub fn equal(first: [u32; 8], second: [u32; 8]) -> u8 {
    u32x8::from_array(first).simd_eq(u32x8::from_array(second)).to_bitmask() as u8
}
