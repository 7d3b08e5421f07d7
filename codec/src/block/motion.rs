//! Motion vectors.

use std::ops::{Add, Sub};

use super::MAX_REFERENCES;
use super::predict::warp::MAX_WARPS;

/// The largest factor by which a vector is scaled, in 256ths.
const MAX_SCALE: i64 = 16 * 256;

/// A displacement in quarter luma samples. Arithmetic wraps, so that every difference is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Vector {
    pub x: i16,
    pub y: i16,
}

impl Vector {
    pub const ZERO: Self = Self::new(0, 0);

    pub const fn new(x: i16, y: i16) -> Self {
        Self { x, y }
    }

    /// A displacement in whole samples, if it is in range.
    pub fn from_samples(x: i32, y: i32) -> Option<Self> {
        Some(Self::new(x.checked_mul(4)?.try_into().ok()?, y.checked_mul(4)?.try_into().ok()?))
    }

    /// The nearest whole-sample displacement.
    pub fn rounded(self) -> Self {
        Self::new(self.x.wrapping_add(2) & !3, self.y.wrapping_add(2) & !3)
    }

    /// The same speed over `to` pictures instead of `from`.
    pub fn scaled(self, from: i32, to: i32) -> Self {
        if from == to || from == 0 {
            return self;
        }
        let factor = (i64::from(to) * 256 / i64::from(from)).clamp(-MAX_SCALE, MAX_SCALE);
        let scale = |value: i16| {
            let product = i64::from(value) * factor;
            // Halves round toward zero.
            let rounded = (product + 127 + i64::from(product < 0)) >> 8;
            rounded.clamp(i16::MIN.into(), i16::MAX.into()) as i16
        };
        Self::new(scale(self.x), scale(self.y))
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x.wrapping_add(other.x), self.y.wrapping_add(other.y))
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x.wrapping_sub(other.x), self.y.wrapping_sub(other.y))
    }
}

/// Where a block is predicted from: one place, the mean of two, or a warp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Motion {
    /// An unused vector is zero, so that equal motion compares equal.
    pub vectors: [Vector; 2],
    /// Indices into the picture's references, or [`Motion::UNUSED`]. A block copy has index 0.
    /// Those from [`MAX_REFERENCES`] on stand for warps, which are never part of a pair.
    pub references: [u8; 2],
}

impl Motion {
    pub const UNUSED: u8 = u8::MAX;
    pub const NONE: Self = Self { vectors: [Vector::ZERO; 2], references: [Self::UNUSED; 2] };

    pub const fn single(reference: usize, vector: Vector) -> Self {
        Self { vectors: [vector, Vector::ZERO], references: [reference as u8, Self::UNUSED] }
    }

    pub const fn pair(first: (usize, Vector), second: (usize, Vector)) -> Self {
        Self { vectors: [first.1, second.1], references: [first.0 as u8, second.0 as u8] }
    }

    pub const fn warped(warp: usize, vector: Vector) -> Self {
        Self::single(MAX_REFERENCES + warp, vector)
    }

    /// The index of the warp that it names.
    #[inline]
    pub fn warp(self) -> Option<usize> {
        usize::from(self.references[0]).checked_sub(MAX_REFERENCES).filter(|&warp| warp < MAX_WARPS)
    }

    pub const fn is_pair(self) -> bool {
        self.references[1] != Self::UNUSED
    }

    /// The reference and vector of the first or second prediction.
    pub const fn part(self, index: usize) -> (usize, Vector) {
        (self.references[index] as usize, self.vectors[index])
    }

    pub fn parts(self) -> impl Iterator<Item = (usize, Vector)> {
        (0..1 + usize::from(self.is_pair())).map(move |index| self.part(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaling_keeps_the_speed_and_treats_both_signs_alike() {
        assert_eq!(Vector::new(6, -6).scaled(2, 3), Vector::new(9, -9));
        assert_eq!(Vector::new(3, -3).scaled(2, -1), Vector::new(-1, 1));
        assert_eq!(Vector::new(30_000, -30_000).scaled(1, 4), Vector::new(i16::MAX, i16::MIN));
    }
}
