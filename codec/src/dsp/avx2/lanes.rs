//! [`Lanes`] in one register.

use std::ops::{Add, BitAnd, BitOr, Mul, Shr, Sub};

use super::vector::*;
use crate::dsp::lanes::Lanes;

/// Only `dsp::twins` names this type, and only once it holds an `Avx2` token.
#[derive(Clone, Copy)]
pub struct Words(__m256i);

macro_rules! avx2 {
    ($work:expr) => {
        // SAFETY: no method of `Words` is reached unless the CPU has AVX2.
        unsafe { $work }
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident;)*) => {$(
        impl $operator for Words {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(avx2!($instruction(self.0, other.0)))
            }
        }
    )*};
}

operators! {
    Add add _mm256_add_epi16;
    Sub sub _mm256_sub_epi16;
    Mul mul _mm256_mullo_epi16;
    BitAnd bitand _mm256_and_si256;
    BitOr bitor _mm256_or_si256;
}

impl Shr<i32> for Words {
    type Output = Self;

    #[inline(always)]
    fn shr(self, shift: i32) -> Self {
        Self(avx2!(_mm256_sra_epi16(self.0, _mm_cvtsi32_si128(shift))))
    }
}

/// Transposes two 8x8 matrices of bytes, one in each lane, whose rows are interleaved in pairs.
/// Each result holds two columns.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose_pairs([first, second, third, fourth]: [__m256i; 4]) -> [__m256i; 4] {
    let upper = [_mm256_unpacklo_epi16(first, second), _mm256_unpackhi_epi16(first, second)];
    let lower = [_mm256_unpacklo_epi16(third, fourth), _mm256_unpackhi_epi16(third, fourth)];
    [
        _mm256_unpacklo_epi32(upper[0], lower[0]),
        _mm256_unpackhi_epi32(upper[0], lower[0]),
        _mm256_unpacklo_epi32(upper[1], lower[1]),
        _mm256_unpackhi_epi32(upper[1], lower[1]),
    ]
}

impl Lanes for Words {
    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self(avx2!(_mm256_set1_epi16(value)))
    }

    #[inline(always)]
    fn spread(bytes: [u8; 16], offset: u8) -> Self {
        let indices = Self(avx2!(chunk_coordinates::<4>().1)).times(4) + Self::splat(offset.into());
        Self(avx2!(look_up(load_128(&bytes), indices.0)))
    }

    #[inline(always)]
    fn from_quads([first, second, third, fourth]: [&[i16; 4]; 4]) -> Self {
        Self(avx2!(join(
            _mm_unpacklo_epi64(load_64(first), load_64(second)),
            _mm_unpacklo_epi64(load_64(third), load_64(fourth))
        )))
    }

    #[inline(always)]
    fn load(samples: &[u8; 16]) -> Self {
        Self(avx2!(_mm256_cvtepu8_epi16(load_128(samples))))
    }

    #[inline(always)]
    fn load_even(samples: &[u8; 32]) -> Self {
        Self(avx2!(load_256(samples))) & Self::splat(255)
    }

    #[inline(always)]
    fn load_columns(area: Area, x: usize) -> [Self; 8] {
        let rows = area.rows::<8, 16>(x, 0);
        let zero = Self::splat(0).0;
        let mut pairs = [zero; 4];
        let mut columns = [Self(zero); 8];
        for (index, pair) in pairs.iter_mut().enumerate() {
            let upper = avx2!(join(load_64(rows[2 * index]), load_64(rows[2 * index + 8])));
            let lower = avx2!(join(load_64(rows[2 * index + 1]), load_64(rows[2 * index + 9])));
            *pair = avx2!(_mm256_unpacklo_epi8(upper, lower));
        }
        for (index, two) in avx2!(transpose_pairs(pairs)).into_iter().enumerate() {
            columns[2 * index] = Self(avx2!(_mm256_unpacklo_epi8(two, zero)));
            columns[2 * index + 1] = Self(avx2!(_mm256_unpackhi_epi8(two, zero)));
        }
        columns
    }

    #[inline(always)]
    fn store_columns(area: &mut AreaMut, x: usize, columns: [Self; 8]) {
        let interleave =
            avx2!(twice(_mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15)));
        let mut pairs = [interleave; 4];
        let mut rows = [[0u8; 16]; 8];
        for (index, pair) in pairs.iter_mut().enumerate() {
            let packed = avx2!(_mm256_packus_epi16(columns[2 * index].0, columns[2 * index + 1].0));
            *pair = avx2!(_mm256_shuffle_epi8(packed, interleave));
        }
        for (index, two) in avx2!(transpose_pairs(pairs)).into_iter().enumerate() {
            avx2!(store_128(&mut rows[index], low(two)));
            avx2!(store_128(&mut rows[index + 4], high(two)));
        }
        area.put::<8>(x, 0, rows.as_flattened().as_chunks().0);
    }

    #[inline(always)]
    fn to_samples(self) -> [u8; 16] {
        let mut samples = [0; 16];
        avx2!(store_128(&mut samples, _mm_packus_epi16(low(self.0), high(self.0))));
        samples
    }

    #[inline(always)]
    fn to_array(self) -> [i16; 16] {
        let mut words = [0; 16];
        avx2!(store_256(&mut words, self.0));
        words
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(avx2!(_mm256_min_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(avx2!(_mm256_max_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(avx2!(_mm256_abs_epi16(self.0)))
    }

    #[inline(always)]
    fn below(self, other: Self) -> Self {
        Self(avx2!(_mm256_cmpgt_epi16(other.0, self.0)))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        Self(avx2!(_mm256_cmpeq_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn select(self, chosen: Self, other: Self) -> Self {
        Self(avx2!(_mm256_blendv_epi8(other.0, chosen.0, self.0)))
    }

    #[inline(always)]
    fn any(self) -> bool {
        avx2!(_mm256_movemask_epi8(self.0)) != 0
    }

    #[inline(always)]
    fn quad_sums(self) -> Self {
        let pairs = self + Self(avx2!(_mm256_shuffle_epi32::<0xb1>(self.0)));
        pairs + Self(avx2!(_mm256_shufflehi_epi16::<0xb1>(_mm256_shufflelo_epi16::<0xb1>(pairs.0))))
    }

    #[inline(always)]
    fn to_blocks([first, second, third, fourth]: [Self; 4]) -> [Self; 4] {
        let even = avx2!([
            _mm256_unpacklo_epi64(first.0, second.0),
            _mm256_unpacklo_epi64(third.0, fourth.0)
        ]);
        let odd = avx2!([
            _mm256_unpackhi_epi64(first.0, second.0),
            _mm256_unpackhi_epi64(third.0, fourth.0)
        ]);
        avx2!([
            Self(_mm256_permute2x128_si256::<0x20>(even[0], even[1])),
            Self(_mm256_permute2x128_si256::<0x20>(odd[0], odd[1])),
            Self(_mm256_permute2x128_si256::<0x31>(even[0], even[1])),
            Self(_mm256_permute2x128_si256::<0x31>(odd[0], odd[1])),
        ])
    }
}
