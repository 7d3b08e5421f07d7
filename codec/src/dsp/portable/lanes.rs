//! [`Lanes`] as two vectors.

use std::array::from_fn;

use wide::i16x16;

use super::vector::*;
use crate::dsp::lanes::Lanes;

pub type Words = i16x16;

#[inline(always)]
pub fn join([low, high]: [i16x8; 2]) -> Words {
    let (low, high) = (low.to_array(), high.to_array());
    Words::from_array(from_fn(|lane| if lane < 8 { low[lane] } else { high[lane - 8] }))
}

/// Gives each word the one whose index differs by the bits of `FLIP`.
#[inline(always)]
fn swap<const FLIP: usize>(words: i16x8) -> i16x8 {
    let order = u8x16::from_array(from_fn(|byte| (byte ^ (2 * FLIP)) as u8));
    cast!(cast!(words => u8x16).shuffle(order) => i16x8)
}

impl Lanes for Words {
    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self::splat(value)
    }

    #[inline(always)]
    fn spread(bytes: [u8; 16], offset: u8) -> Self {
        let starts = u8x16::from_array(from_fn(|lane| lane as u8 / 4 * 4));
        Self::load(u8x16::from_array(bytes).shuffle(starts + u8x16::splat(offset)).as_array())
    }

    #[inline(always)]
    fn from_quads(quads: [&[i16; 4]; 4]) -> Self {
        Self::from_array(from_fn(|lane| quads[lane / 4][lane % 4]))
    }

    #[inline(always)]
    fn load(samples: &[u8; 16]) -> Self {
        let halves = samples.as_chunks().0;
        join([widen(&halves[0]), widen(&halves[1])])
    }

    #[inline(always)]
    fn load_even(samples: &[u8; 32]) -> Self {
        let even = |half: usize| split_bytes(u8x16::from_array(samples.as_chunks().0[half]))[0];
        join([even(0), even(1)])
    }

    #[inline(always)]
    fn load_columns(area: Area, x: usize) -> [Self; 8] {
        let square = |y| i16x8::transpose(area.rows::<8, 8>(x, y).map(widen));
        let (upper, lower) = (square(0), square(8));
        from_fn(|column| join([upper[column], lower[column]]))
    }

    #[inline(always)]
    fn store_columns(area: &mut AreaMut, x: usize, columns: [Self; 8]) {
        for half in 0..2 {
            let rows = i16x8::transpose(from_fn(|column| halves(columns[column].as_array())[half]));
            for (pair, &[upper, lower]) in rows.as_chunks().0.iter().enumerate() {
                area.put::<8>(
                    x,
                    8 * half + 2 * pair,
                    u8x16::narrow_i16x8(upper, lower).as_array().as_chunks().0,
                );
            }
        }
    }

    #[inline(always)]
    fn to_samples(self) -> [u8; 16] {
        let [low, high] = halves(self.as_array());
        u8x16::narrow_i16x8(low, high).to_array()
    }

    #[inline(always)]
    fn to_array(self) -> [i16; 16] {
        self.to_array()
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.min(other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.max(other)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.abs()
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self {
        self.simd_lt(other)
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        self.simd_eq(other)
    }

    #[inline(always)]
    fn select(self, chosen: Self, other: Self) -> Self {
        self.bitselect(chosen, other)
    }

    #[inline(always)]
    fn any(self) -> bool {
        let [low, high] = halves(self.as_array());
        u128::from_ne_bytes((low | high).to_ne_bytes()) != 0
    }

    #[inline(always)]
    fn quad_sums(self) -> Self {
        join(halves(self.as_array()).map(|words| {
            let pairs = words + swap::<1>(words);
            pairs + swap::<2>(pairs)
        }))
    }

    #[inline(always)]
    fn to_blocks(rows: [Self; 4]) -> [Self; 4] {
        from_fn(|block| Self::from_quads(from_fn(|row| &rows[row].as_array().as_chunks().0[block])))
    }
}
