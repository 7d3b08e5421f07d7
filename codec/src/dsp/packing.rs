//! Conversion between interleaved rows and planes. The compiler vectorises these loops.

use super::simd::prefetch_ahead;
use super::vectorized;
use crate::api::frame::Filler;
use crate::picture::{CELL, SUPERBLOCK, Size, View};

/// Splits pairs of bytes into two rows.
pub fn unpack_pairs(packed: &[u8], [first, second]: [&mut [u8]; 2]) {
    vectorized(
        #[inline(always)]
        || {
            for ((pair, first), second) in packed.as_chunks().0.iter().zip(first).zip(second) {
                let pair = u16::from_le_bytes(*pair);
                (*first, *second) = (pair as u8, (pair >> 8) as u8);
            }
        },
    );
}

pub fn pack_pairs([first, second]: [&[u8]; 2], packed: &mut [u8]) {
    vectorized(
        #[inline(always)]
        || {
            for ((pair, &first), &second) in
                packed.as_chunks_mut().0.iter_mut().zip(first).zip(second)
            {
                *pair = [first, second];
            }
        },
    );
}

/// Splits pixels into three rows, and drops the filler.
pub fn unpack_pixels(packed: &[u8], filler: Filler, rows: [&mut [u8]; 3]) {
    match filler {
        Filler::None => unpack_triples(packed, rows),
        Filler::First => unpack_words::<8>(packed, rows),
        Filler::Last => unpack_words::<0>(packed, rows),
    }
}

/// The filler is 255.
pub fn pack_pixels(rows: [&[u8]; 3], filler: Filler, packed: &mut [u8]) {
    match filler {
        Filler::None => pack_triples(rows, packed),
        Filler::First => pack_words::<8>(rows, packed),
        Filler::Last => pack_words::<0>(rows, packed),
    }
}

/// Compares one row of cells of four-byte `pixels` with the `planes` of their samples. Each byte of
/// `marks` stands for eight cells, and gains the bits of those that differ.
pub fn mark_changed_pixels(
    pixels: View,
    filler: Filler,
    planes: [View; 3],
    size: Size,
    marks: &mut [u8],
) {
    let shift = if matches!(filler, Filler::First) { 8 } else { 0 };
    let difference = |pixel: [u8; 4], [first, second, third]: [u8; 3]| {
        ((u32::from_le_bytes(pixel) >> shift) & 0x00ff_ffff)
            ^ (u32::from(first) | u32::from(second) << 8 | u32::from(third) << 16)
    };
    vectorized(
        #[inline(always)]
        || {
            for y in 0..size.height {
                let (words, last_words) =
                    pixels.row(y, 4 * size.width).as_chunks::<4>().0.as_chunks::<SUPERBLOCK>();
                let [first, second, third] =
                    planes.map(|plane| plane.row(y, size.width).as_chunks::<SUPERBLOCK>());
                let mut mark =
                    |index: usize, words: &[[u8; 4]], [first, second, third]: [&[u8]; 3]| {
                        for (cell, words) in words.chunks(CELL).enumerate() {
                            let samples =
                                |x: usize| [first, second, third].map(|row| row[cell * CELL + x]);
                            let any = (0..words.len())
                                .fold(0, |any, x| any | difference(words[x], samples(x)));
                            marks[index] |= u8::from(any != 0) << cell;
                        }
                    };
                for (index, (((words, first), second), third)) in
                    words.iter().zip(first.0).zip(second.0).zip(third.0).enumerate()
                {
                    (0..4).for_each(|line| {
                        prefetch_ahead(words.as_flattened(), pixels.stride + 64 * line)
                    });
                    for (row, plane) in [first, second, third].into_iter().zip(planes) {
                        prefetch_ahead(row, 2 * plane.stride);
                    }
                    let any = (0..SUPERBLOCK).fold(0, |any, x| {
                        any | difference(words[x], [first[x], second[x], third[x]])
                    });
                    if any != 0 {
                        mark(index, words, [first, second, third]);
                    }
                }
                mark(words.len(), last_words, [first.1, second.1, third.1]);
            }
        },
    );
}

fn unpack_triples(packed: &[u8], [first, second, third]: [&mut [u8]; 3]) {
    vectorized(
        #[inline(always)]
        || {
            let pixels = packed.as_chunks::<3>().0.iter();
            for (((pixel, first), second), third) in pixels.zip(first).zip(second).zip(third) {
                [*first, *second, *third] = *pixel;
            }
        },
    );
}

fn pack_triples([first, second, third]: [&[u8]; 3], packed: &mut [u8]) {
    vectorized(
        #[inline(always)]
        || {
            let pixels = packed.as_chunks_mut().0.iter_mut();
            for (((pixel, &first), &second), &third) in pixels.zip(first).zip(second).zip(third) {
                *pixel = [first, second, third];
            }
        },
    );
}

/// The samples start at bit `SHIFT` of each little-endian word.
fn unpack_words<const SHIFT: u32>(packed: &[u8], [first, second, third]: [&mut [u8]; 3]) {
    vectorized(
        #[inline(always)]
        || {
            let pixels = packed.as_chunks().0.iter();
            for (((pixel, first), second), third) in pixels.zip(first).zip(second).zip(third) {
                let pixel = u32::from_le_bytes(*pixel) >> SHIFT;
                (*first, *second, *third) = (pixel as u8, (pixel >> 8) as u8, (pixel >> 16) as u8);
            }
        },
    );
}

fn pack_words<const SHIFT: u32>([first, second, third]: [&[u8]; 3], packed: &mut [u8]) {
    vectorized(
        #[inline(always)]
        || {
            let pixels = packed.as_chunks_mut().0.iter_mut();
            for (((pixel, &first), &second), &third) in pixels.zip(first).zip(second).zip(third) {
                let colour = u32::from(first) | u32::from(second) << 8 | u32::from(third) << 16;
                *pixel = (colour | 0xff << 24).rotate_left(SHIFT).to_le_bytes();
            }
        },
    );
}
