//! [`Lanes`] as an array.

use std::array::from_fn;
use std::ops::{Add, BitAnd, BitOr, Mul, Shr, Sub};

use crate::dsp::area::{Area, AreaMut};
use crate::dsp::lanes::Lanes;

#[derive(Clone, Copy)]
pub struct Words([i16; 16]);

impl Words {
    #[inline(always)]
    fn zip(mut self, other: Self, operation: impl Fn(i16, i16) -> i16) -> Self {
        for lane in 0..16 {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $operation:expr;)*) => {$(
        impl $operator for Words {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, $operation)
            }
        }
    )*};
}

operators! {
    Add add i16::wrapping_add;
    Sub sub i16::wrapping_sub;
    Mul mul i16::wrapping_mul;
    BitAnd bitand i16::bitand;
    BitOr bitor i16::bitor;
}

impl Shr<i32> for Words {
    type Output = Self;

    #[inline(always)]
    fn shr(self, shift: i32) -> Self {
        self.zip(self, |value, _| value >> shift)
    }
}

impl Lanes for Words {
    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self([value; 16])
    }

    #[inline(always)]
    fn spread(bytes: [u8; 16], offset: u8) -> Self {
        // Rust 1.95 vectorises this wrongly for WebAssembly if it sees where the bytes come from.
        #[cfg(target_family = "wasm")]
        let bytes = std::hint::black_box(bytes);
        Self(from_fn(|lane| bytes[lane / 4 * 4 + usize::from(offset)].into()))
    }

    #[inline(always)]
    fn from_quads(quads: [&[i16; 4]; 4]) -> Self {
        Self(from_fn(|lane| quads[lane / 4][lane % 4]))
    }

    #[inline(always)]
    fn load(samples: &[u8; 16]) -> Self {
        Self(from_fn(|lane| samples[lane].into()))
    }

    #[inline(always)]
    fn load_even(samples: &[u8; 32]) -> Self {
        Self(from_fn(|lane| samples[2 * lane].into()))
    }

    fn load_columns(area: Area, x: usize) -> [Self; 8] {
        let rows = area.rows::<8, 16>(x, 0).map(|row| u64::from_le_bytes(*row));
        let quarters: [[u16; 16]; 4] =
            from_fn(|quarter| from_fn(|row| (rows[row] >> (16 * quarter)) as u16));
        from_fn(|column| {
            Self(from_fn(|row| (quarters[column / 2][row] >> (column % 2 * 8) & 0xff) as i16))
        })
    }

    fn store_columns(area: &mut AreaMut, x: usize, columns: [Self; 8]) {
        let columns = columns.map(Self::to_samples);
        area.put::<8>(x, 0, &from_fn::<_, 16, _>(|row| from_fn(|column| columns[column][row])));
    }

    #[inline(always)]
    fn to_samples(self) -> [u8; 16] {
        from_fn(|lane| self.0[lane].clamp(0, 255) as u8)
    }

    #[inline(always)]
    fn to_array(self) -> [i16; 16] {
        self.0
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.zip(other, Ord::min)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.zip(other, Ord::max)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.zip(self, |value, _| value.wrapping_abs())
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self {
        self.zip(other, |first, second| -i16::from(first < second))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        self.zip(other, |first, second| -i16::from(first == second))
    }

    #[inline(always)]
    fn select(self, chosen: Self, other: Self) -> Self {
        self & chosen | self.zip(other, |mask, other| !mask & other)
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0 != [0; 16]
    }

    #[inline(always)]
    fn quad_sums(self) -> Self {
        let pairs = self + Self(from_fn(|lane| self.0[lane ^ 1]));
        pairs + Self(from_fn(|lane| pairs.0[lane ^ 2]))
    }

    #[inline(always)]
    fn to_blocks(rows: [Self; 4]) -> [Self; 4] {
        from_fn(|block| Self(from_fn(|lane| rows[lane / 4].0[4 * block + lane % 4])))
    }
}
