//! Loads, stores and small steps that the portable kernels share.

pub use wide::{i16x8, i32x4, i32x8, u8x16, u16x8};

pub use crate::dsp::area::{Area, AreaMut, steps};

/// The same bits as another type of vector.
macro_rules! cast {
    ($vector:expr => $type:ident) => {
        $type::from_ne_bytes($vector.to_ne_bytes())
    };
}
pub(super) use cast;

/// Calls `$kernel::<WIDTH>` with the widest of 16, 8 and 4 that divides `$width`.
macro_rules! by_chunk_width {
    ($width:expr, $kernel:ident($($argument:expr),*)) => {
        match $width % 16 {
            0 => $kernel::<16>($($argument),*),
            8 => $kernel::<8>($($argument),*),
            _ => $kernel::<4>($($argument),*),
        }
    };
}
pub(super) use by_chunk_width;

/// `WIDTH` samples, and zeros after them.
#[inline(always)]
pub fn load_bytes<const WIDTH: usize>(area: Area, x: usize, y: usize) -> u8x16 {
    let mut bytes = [0; 16];
    bytes[..WIDTH].copy_from_slice(area.rows::<WIDTH, 1>(x, y)[0]);
    u8x16::from_array(bytes)
}

#[inline(always)]
pub fn load_words(area: Area, x: usize, y: usize) -> i16x8 {
    widen(area.rows::<8, 1>(x, y)[0])
}

#[inline(always)]
pub fn widen(samples: &[u8; 8]) -> i16x8 {
    i16x8::from_array(std::array::from_fn(|lane| samples[lane].into()))
}

/// Clips eight words to samples, and stores those that lie within `width`, a multiple of 4.
#[inline(always)]
pub fn store_samples(target: &mut AreaMut, x: usize, y: usize, width: usize, words: i16x8) {
    let bytes = u8x16::narrow_i16x8(words, words).to_array();
    if x + 8 <= width {
        target.put(x, y, &bytes.as_chunks::<8>().0[..1]);
    } else {
        target.put(x, y, &bytes.as_chunks::<4>().0[..1]);
    }
}

#[inline(always)]
pub fn halves(words: &[i16; 16]) -> [i16x8; 2] {
    let halves = words.as_chunks().0;
    [i16x8::from_array(halves[0]), i16x8::from_array(halves[1])]
}

/// Two words, four times over, as `dot` multiplies them with interleaved rows.
#[inline(always)]
pub fn splat_pair([first, second]: [i16; 2]) -> i16x8 {
    let ([a, b], [c, d]) = (first.to_ne_bytes(), second.to_ne_bytes());
    cast!(i32x4::splat(i32::from_ne_bytes([a, b, c, d])) => i16x8)
}

/// Saturates.
#[inline(always)]
pub fn narrow([low, high]: [i32x4; 2]) -> i16x8 {
    let (low, high) = (low.to_array(), high.to_array());
    i16x8::from_i32x8_saturate(i32x8::from_array(std::array::from_fn(|lane| {
        if lane < 4 { low[lane] } else { high[lane - 4] }
    })))
}

/// Filters down: `start` plus the rows times their taps, which come in pairs.
#[inline(always)]
pub fn weigh_rows(start: i32, rows: &[i16x8], pairs: &[i16x8]) -> [i32x4; 2] {
    let mut sums = [i32x4::splat(start); 2];
    for ([upper, lower], &pair) in rows.as_chunks().0.iter().zip(pairs) {
        sums[0] += upper.interleave_low(*lower).dot(pair);
        sums[1] += upper.interleave_high(*lower).dot(pair);
    }
    sums
}

#[inline(always)]
pub fn distance(first: u8x16, second: u8x16) -> u8x16 {
    first.max(second) - first.min(second)
}

/// The two bytes of each word apart.
#[inline(always)]
pub fn split_bytes(bytes: u8x16) -> [i16x8; 2] {
    let words = cast!(bytes => u16x8);
    [(words & u16x8::splat(0xff)).cast_signed(), (words >> 8_u32).cast_signed()]
}

/// The sum of the squares of each four bytes.
#[inline(always)]
pub fn square_sums(bytes: u8x16) -> i32x4 {
    let [even, odd] = split_bytes(bytes);
    even.dot(even) + odd.dot(odd)
}
