//! Single vector operations for the sample coders, whose loops are too branchy to be kernels.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::Form;
#[cfg(not(target_arch = "x86_64"))]
use super::portable::lines;

/// How far below the highest a lane counts in [`Simd::powers`].
pub const MAX_GAP: i16 = 11 << 10;

/// Sixteen 16-bit lanes, aligned so that they never straddle two cache lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub struct Line(pub [i16; 16]);

impl Line {
    /// Four lanes from each number, lowest first.
    #[inline(always)]
    pub fn of(quarters: [u64; 4]) -> Self {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: both are 32 bytes of integers, and the CPU is little-endian.
        return unsafe { std::mem::transmute::<[u64; 4], Self>(quarters) };
        #[cfg(not(target_arch = "x86_64"))]
        Self(std::array::from_fn(|lane| (quarters[lane / 4] >> (lane % 4 * 16)) as i16))
    }
}

/// Chooses the form of each operation. Inside [`Simd::run`] the choice is a constant.
#[derive(Clone, Copy)]
pub struct Simd {
    /// AVX2 on x86, where a third copy of the coders would gain little. Elsewhere, portable code.
    is_vector: bool,
}

/// Returns `$vector` from the enclosing method if AVX2 is there.
macro_rules! with_avx2 {
    ($simd:ident, $vector:expr) => {
        #[cfg(target_arch = "x86_64")]
        if $simd.is_vector {
            // SAFETY: `is_vector` is only set with `Form::Avx2`. The expression touches no memory,
            // and converts between integer arrays and vectors of the same size.
            return unsafe { std::mem::transmute_copy(&$vector) };
        }
    };
}

/// The same for portable vectors.
macro_rules! with_portable {
    ($simd:ident, $vector:expr) => {
        #[cfg(not(target_arch = "x86_64"))]
        if $simd.is_vector {
            return $vector;
        }
    };
}

/// # Safety
/// `Array` must be 32 bytes of integers.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn vector<Array>(array: Array) -> __m256i {
    // SAFETY: every bit pattern is a vector, and the caller vouches for the size.
    unsafe { std::mem::transmute_copy(&array) }
}

impl Simd {
    const SCALAR: Self = Self { is_vector: false };

    /// Runs `work` in a function of its own, compiled once for each form. Mark the closure and its
    /// callees `#[inline(always)]`.
    #[inline(always)]
    pub fn run<Output>(work: impl FnOnce(Self) -> Output) -> Output {
        let needed = if cfg!(target_arch = "x86_64") { Form::Avx2 } else { Form::Portable };
        Self { is_vector: Form::get() == needed }.apart(work)
    }

    /// The same from inside [`Simd::run`], to keep a rare path out of a tight loop.
    #[inline(always)]
    pub fn apart<Output>(self, work: impl FnOnce(Self) -> Output) -> Output {
        if self.is_vector {
            #[cfg_attr(
                target_arch = "x86_64",
                target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")
            )]
            #[inline(never)]
            fn wide<Output>(work: impl FnOnce(Simd) -> Output) -> Output {
                work(Simd { is_vector: true })
            }
            // SAFETY: on x86, `is_vector` is only set with `Form::Avx2`, which proves the features.
            #[cfg_attr(not(target_arch = "x86_64"), expect(unused_unsafe))]
            return unsafe { wide(work) };
        }
        #[inline(never)]
        fn narrow<Output>(work: impl FnOnce(Simd) -> Output) -> Output {
            work(Simd::SCALAR)
        }
        narrow(work)
    }

    /// Saturates.
    #[inline(always)]
    pub fn add(self, first: Line, second: Line) -> Line {
        with_portable!(self, lines::add(first, second));
        with_avx2!(self, _mm256_adds_epi16(vector(first), vector(second)));
        Line(std::array::from_fn(|lane| first.0[lane].saturating_add(second.0[lane])))
    }

    /// `first * second / 32768`, rounded.
    #[inline(always)]
    pub fn scale(self, first: Line, second: Line) -> Line {
        with_portable!(self, lines::scale(first, second));
        with_avx2!(self, _mm256_mulhrs_epi16(vector(first), vector(second)));
        let product = |lane: usize| i32::from(first.0[lane]) * i32::from(second.0[lane]);
        Line(std::array::from_fn(|lane| ((product(lane) + (1 << 14)) >> 15) as i16))
    }

    /// Wraps.
    #[inline(always)]
    pub fn magnitudes(self, line: Line) -> Line {
        with_avx2!(self, _mm256_abs_epi16(vector(line)));
        Line(line.0.map(i16::wrapping_abs))
    }

    /// `(line - offset) << shift`, wrapping.
    #[inline(always)]
    pub fn centre(self, line: Line, offset: Line, shift: i32) -> Line {
        with_avx2!(
            self,
            _mm256_sll_epi16(
                _mm256_sub_epi16(vector(line), vector(offset)),
                _mm_cvtsi32_si128(shift)
            )
        );
        Line(std::array::from_fn(|lane| line.0[lane].wrapping_sub(offset.0[lane]) << shift))
    }

    /// Adds the products of neighbouring pairs of lanes to `sums`, wrapping.
    #[inline(always)]
    fn add_pairs(self, sums: [u32; 8], first: Line, second: Line) -> [u32; 8] {
        with_portable!(self, lines::add_pairs(sums, first, second));
        with_avx2!(
            self,
            _mm256_add_epi32(vector(sums), _mm256_madd_epi16(vector(first), vector(second)))
        );
        let product = |lane: usize| (i32::from(first.0[lane]) * i32::from(second.0[lane])) as u32;
        std::array::from_fn(|lane| {
            sums[lane].wrapping_add(product(2 * lane)).wrapping_add(product(2 * lane + 1))
        })
    }

    /// `sums + first * second`, wrapping.
    #[inline(always)]
    pub fn add_products(self, sums: [u32; 8], first: [u32; 8], second: [u32; 8]) -> [u32; 8] {
        with_portable!(self, lines::add_products(sums, first, second));
        with_avx2!(
            self,
            _mm256_add_epi32(vector(sums), _mm256_mullo_epi32(vector(first), vector(second)))
        );
        std::array::from_fn(|lane| sums[lane].wrapping_add(first[lane].wrapping_mul(second[lane])))
    }

    /// Wraps.
    #[inline(always)]
    pub fn total(self, words: [u32; 8]) -> u32 {
        with_avx2!(self, {
            let halves = _mm_add_epi32(
                _mm256_castsi256_si128(vector(words)),
                _mm256_extracti128_si256::<1>(vector(words)),
            );
            let pairs = _mm_add_epi32(halves, _mm_shuffle_epi32::<0b1110>(halves));
            _mm_cvtsi128_si32(_mm_add_epi32(pairs, _mm_shuffle_epi32::<1>(pairs)))
        });
        words.into_iter().fold(0, u32::wrapping_add)
    }

    /// The sum of the lanes' products, wrapping.
    #[inline(always)]
    pub fn dot<const COUNT: usize>(self, first: &[Line; COUNT], second: &[Line; COUNT]) -> i32 {
        let mut sums = [0; 8];
        for index in 0..COUNT {
            sums = self.add_pairs(sums, first[index], second[index]);
        }
        self.total(sums) as i32
    }

    /// Weights from 1 to 2047, which halve with every 1024 by which a lane is below the highest.
    #[inline(always)]
    pub fn powers(self, line: Line) -> Line {
        with_portable!(self, lines::powers(line));
        with_avx2!(self, {
            let depths = _mm256_xor_si256(vector(line), _mm256_set1_epi16(i16::MAX));
            let halves = _mm_min_epu16(
                _mm256_castsi256_si128(depths),
                _mm256_extracti128_si256::<1>(depths),
            );
            let gaps = _mm256_sub_epi16(depths, _mm256_broadcastw_epi16(_mm_minpos_epu16(halves)));
            let gaps = _mm256_min_epu16(gaps, _mm256_set1_epi16(MAX_GAP));
            let fractions = _mm256_and_si256(gaps, _mm256_set1_epi16(1023));
            // Looks up both bytes of `0x8000 >> whole`.
            let bytes =
                _mm256_mullo_epi16(_mm256_srli_epi16::<10>(gaps), _mm256_set1_epi16(0x0101));
            let bytes = _mm256_add_epi16(bytes, _mm256_set1_epi16(0x0800));
            const BITS: i64 = 0x0102_0408_1020_4080;
            let factors = _mm256_shuffle_epi8(_mm256_setr_epi64x(0, BITS, 0, BITS), bytes);
            let mantissas = _mm256_sub_epi16(_mm256_set1_epi16(2046), fractions);
            let weights = _mm256_mulhi_epu16(_mm256_add_epi16(mantissas, mantissas), factors);
            _mm256_add_epi16(weights, _mm256_set1_epi16(1))
        });
        let highest = line.0.into_iter().fold(i16::MIN, i16::max);
        let gaps = line.0.map(|lane| highest.saturating_sub(lane).min(MAX_GAP));
        Line(gaps.map(|gap| ((2046 - (gap & 1023)) >> (gap >> 10)) + 1))
    }

    /// Gives each lane the sum of itself and those before it, wrapping.
    #[inline(always)]
    pub fn running_sums(self, line: Line) -> Line {
        with_portable!(self, lines::running_sums(line));
        with_avx2!(self, {
            let sums = _mm256_add_epi16(vector(line), _mm256_slli_si256::<2>(vector(line)));
            let sums = _mm256_add_epi16(sums, _mm256_slli_si256::<4>(sums));
            let sums = _mm256_add_epi16(sums, _mm256_slli_si256::<8>(sums));
            let last = _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0f0e));
            _mm256_add_epi16(sums, _mm256_permute2x128_si256::<0x08>(last, last))
        });
        let mut sum = 0_i16;
        Line(line.0.map(|lane| {
            sum = sum.wrapping_add(lane);
            sum
        }))
    }

    /// `line * factor >> 16`, with the lanes taken as unsigned.
    #[inline(always)]
    pub fn fraction(self, line: Line, factor: u16) -> Line {
        with_avx2!(self, _mm256_mulhi_epu16(vector(line), _mm256_set1_epi16(factor as i16)));
        Line(line.0.map(|lane| ((u32::from(lane as u16) * u32::from(factor)) >> 16) as i16))
    }

    /// The number of lanes that are above `limit`.
    #[inline(always)]
    pub fn count_above(self, line: Line, limit: i16) -> u32 {
        with_portable!(self, lines::count_above(line, limit));
        with_avx2!(self, {
            let above = _mm256_cmpgt_epi16(vector(line), _mm256_set1_epi16(limit));
            _mm256_movemask_epi8(above).count_ones() / 2
        });
        line.0.into_iter().map(|lane| u32::from(lane > limit)).sum()
    }

    /// `words ^ words >> 15`.
    #[inline(always)]
    pub fn fold(self, words: [u32; 8]) -> [u32; 8] {
        with_portable!(self, lines::fold(words));
        with_avx2!(self, _mm256_xor_si256(vector(words), _mm256_srli_epi32::<15>(vector(words))));
        words.map(|word| word ^ word >> 15)
    }

    /// Bit `n` is set if lane `n` is the same in both.
    #[inline(always)]
    pub fn equal(self, first: [u32; 8], second: [u32; 8]) -> u8 {
        with_portable!(self, lines::equal(first, second));
        with_avx2!(
            self,
            _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(
                vector(first),
                vector(second)
            ))) as u8
        );
        (0..8).fold(0, |bits, lane| bits | u8::from(first[lane] == second[lane]) << lane)
    }

    /// `words << 8 | bytes`, with the first lane's byte lowest in `bytes`.
    #[inline(always)]
    pub fn push_bytes(self, words: [u32; 8], bytes: u64) -> [u32; 8] {
        with_avx2!(
            self,
            _mm256_or_si256(
                _mm256_slli_epi32::<8>(vector(words)),
                _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bytes as i64))
            )
        );
        std::array::from_fn(|lane| words[lane] << 8 | u32::from(bytes.to_le_bytes()[lane]))
    }

    /// Byte `index` of every lane, with the first lane's lowest.
    #[inline(always)]
    pub fn take_bytes(self, words: [u32; 8], index: usize) -> u64 {
        with_avx2!(self, {
            let bytes = _mm256_shuffle_epi8(
                vector(words),
                _mm256_set1_epi32(0x0c08_0400 + 0x0101_0101 * index as i32),
            );
            _mm_cvtsi128_si64(_mm_unpacklo_epi32(
                _mm256_castsi256_si128(bytes),
                _mm256_extracti128_si256::<1>(bytes),
            ))
        });
        u64::from_le_bytes(words.map(|word| word.to_le_bytes()[index]))
    }

    /// The four squares of 2x2 bytes in two rows of eight, each in raster order from its lowest
    /// byte.
    #[inline(always)]
    pub fn squares(self, upper: u64, lower: u64) -> [u32; 4] {
        with_avx2!(
            self,
            _mm_unpacklo_epi16(_mm_cvtsi64_si128(upper as i64), _mm_cvtsi64_si128(lower as i64))
        );
        [0, 16, 32, 48].map(|shift| {
            u32::from((upper >> shift) as u16) | u32::from((lower >> shift) as u16) << 16
        })
    }
}

/// Starts to load the cache line that holds `item`.
#[inline(always)]
pub fn prefetch<Item>(item: &Item) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch neither reads nor writes.
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// Starts to load the cache line `offset` bytes from the start of `bytes`, which may be past their
/// end.
#[inline(always)]
pub fn prefetch_ahead(bytes: &[u8], offset: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch of any address is harmless.
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(offset).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (bytes, offset);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::portable::lines;

    #[test]
    fn all_forms_agree() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut lane =
                || [i16::MIN, i16::MAX, random.i16(..), random.i16(-9..9)][random.usize(..4)];
            let [first, second] = [(); 2].map(|()| Line([(); 16].map(|()| lane())));
            let [sums, left, right] =
                [u32::MAX, 2, 2].map(|end| [(); 8].map(|()| random.u32(..end).wrapping_neg()));
            let upper = random.u64(..);
            let lower = random.u64(..);
            let index = random.usize(..4);
            let all = |simd: Simd| {
                (
                    [
                        simd.magnitudes(first),
                        simd.add(first, second),
                        simd.scale(first, second),
                        simd.centre(first, second, index as i32),
                        simd.powers(first),
                        simd.running_sums(first),
                        simd.fraction(first, upper as u16),
                    ],
                    [
                        simd.add_products(sums, sums, left),
                        simd.fold(sums),
                        simd.push_bytes(sums, upper),
                    ],
                    (simd.dot(&[first, second], &[second, second]), simd.equal(left, right)),
                    simd.count_above(first, second.0[0]),
                    (simd.take_bytes(sums, index), simd.squares(upper, lower)),
                )
            };
            let scalar = Simd::SCALAR;
            assert_eq!(Simd::run(all), all(scalar));
            assert_eq!(lines::add(first, second), scalar.add(first, second));
            assert_eq!(lines::scale(first, second), scalar.scale(first, second));
            assert_eq!(
                lines::add_pairs(sums, first, second),
                scalar.add_pairs(sums, first, second)
            );
            assert_eq!(
                lines::add_products(sums, sums, left),
                scalar.add_products(sums, sums, left)
            );
            assert_eq!(lines::fold(sums), scalar.fold(sums));
            assert_eq!(lines::powers(first), scalar.powers(first));
            assert_eq!(lines::running_sums(first), scalar.running_sums(first));
            assert_eq!(
                lines::count_above(first, second.0[0]),
                scalar.count_above(first, second.0[0])
            );
            assert_eq!(lines::equal(left, right), scalar.equal(left, right));
        }
    }
}
