//! Sixteen 16-bit values that are worked on together.
//!
//! The loop filters are long and regular, so they are written once against [`Lanes`], and their
//! twins differ only in its implementation. Such code is `#[inline(always)]` and has no closures,
//! or parts of it would be compiled without AVX2.

use std::ops::{Add, BitAnd, BitOr, Mul, Shr, Sub};

use super::area::{Area, AreaMut};

/// Arithmetic wraps. A *quad* is four neighbouring lanes, and a *mask* has lanes of -1 or 0.
pub trait Lanes:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + Shr<i32, Output = Self>
{
    fn splat(value: i16) -> Self;
    /// Gives each quad the byte at `offset` of its four.
    fn spread(bytes: [u8; 16], offset: u8) -> Self;
    fn from_quads(quads: [&[i16; 4]; 4]) -> Self;
    fn load(samples: &[u8; 16]) -> Self;
    /// Every second sample, from the first on.
    fn load_even(samples: &[u8; 32]) -> Self;
    /// The columns of an area of 8x16 from column `x` on.
    fn load_columns(area: Area, x: usize) -> [Self; 8];
    /// Clips to the range of samples, as [`Lanes::to_samples`] does.
    fn store_columns(area: &mut AreaMut, x: usize, columns: [Self; 8]);
    fn to_samples(self) -> [u8; 16];
    fn to_array(self) -> [i16; 16];
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    fn below(self, other: Self) -> Self;
    fn equals(self, other: Self) -> Self;
    /// Takes `chosen` where this mask is set.
    fn select(self, chosen: Self, other: Self) -> Self;
    fn any(self) -> bool;
    /// Gives each lane the sum of its quad.
    fn quad_sums(self) -> Self;
    /// Turns four rows of 16 into four blocks of 4x4.
    fn to_blocks(rows: [Self; 4]) -> [Self; 4];

    #[inline(always)]
    fn distance(self, other: Self) -> Self {
        (self - other).abs()
    }

    /// Limits the magnitude.
    #[inline(always)]
    fn within(self, limit: Self) -> Self {
        self.min(limit).max(Self::splat(0) - limit)
    }

    #[inline(always)]
    fn times(self, factor: i16) -> Self {
        self * Self::splat(factor)
    }

    /// Divides by `1 << shift`, rounding halves up.
    #[inline(always)]
    fn rounded(self, shift: i32) -> Self {
        (self + Self::splat(1 << (shift - 1))) >> shift
    }

    /// The mask of the quads whose bit is set.
    #[inline(always)]
    fn quad_mask(bits: u16) -> Self {
        let positions = Self::from_quads([&[1; 4], &[2; 4], &[4; 4], &[8; 4]]);
        (Self::splat(bits as i16) & positions).equals(positions)
    }
}
