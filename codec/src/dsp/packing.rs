//! Conversion between interleaved rows and planes. The compiler vectorises these loops.

use super::vectorized;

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
            for ((pair, &first), &second) in packed.as_chunks_mut().0.iter_mut().zip(first).zip(second) {
                *pair = [first, second];
            }
        },
    );
}

/// Splits groups of four bytes into three rows, and drops the fourth.
pub fn unpack_pixels(packed: &[u8], [first, second, third]: [&mut [u8]; 3]) {
    vectorized(
        #[inline(always)]
        || {
            for (((pixel, first), second), third) in
                packed.as_chunks().0.iter().zip(first).zip(second).zip(third)
            {
                let pixel = u32::from_le_bytes(*pixel);
                (*first, *second, *third) = (pixel as u8, (pixel >> 8) as u8, (pixel >> 16) as u8);
            }
        },
    );
}

/// The fourth byte of each group is 255.
pub fn pack_pixels([first, second, third]: [&[u8]; 3], packed: &mut [u8]) {
    vectorized(
        #[inline(always)]
        || {
            let pixels = packed.as_chunks_mut().0.iter_mut();
            for (((pixel, &first), &second), &third) in pixels.zip(first).zip(second).zip(third) {
                let colour = u32::from(first) | u32::from(second) << 8 | u32::from(third) << 16;
                *pixel = (colour | 0xff << 24).to_le_bytes();
            }
        },
    );
}
