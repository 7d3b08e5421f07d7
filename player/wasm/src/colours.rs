//! YUV to RGBA, by the stream's matrix and range.

use tessera_codec::Colorimetry;
use wide::{bytemuck::cast, i16x8, u8x16};

/// The pixels that are converted at once.
const CHUNK: usize = 16;
/// Sums have this many bits of fraction. Factors have 13, samples are shifted up by 7, and a
/// product drops 15.
const FRACTION: i32 = 5;

pub struct Matrix {
    black: i16x8,
    luma: i16x8,
    red_from_v: i16x8,
    green_from_u: i16x8,
    green_from_v: i16x8,
    blue_from_u: i16x8,
}

impl Matrix {
    /// A stream that does not say is taken to be BT.709 in the limited range.
    pub fn of(colorimetry: Colorimetry) -> Self {
        let (red, blue): (f32, f32) = match colorimetry.matrix {
            4 => (0.30, 0.11),
            5 | 6 => (0.299, 0.114),
            7 => (0.212, 0.087),
            9 | 10 => (0.2627, 0.0593),
            _ => (0.2126, 0.0722),
        };
        let (black, luma, chroma) = match colorimetry.full_range {
            Some(true) => (0, 1.0, 2.0),
            _ => (16, 255.0 / 219.0, 255.0 / 112.0),
        };
        let factor = |value: f32| i16x8::splat((value * 8192.0 + 0.5) as i16);
        let to_green = |share: f32| factor(chroma * (1.0 - share) * share / (1.0 - red - blue));
        Self {
            black: i16x8::splat(black),
            luma: factor(luma),
            red_from_v: factor(chroma * (1.0 - red)),
            green_from_u: to_green(blue),
            green_from_v: to_green(red),
            blue_from_u: factor(chroma * (1.0 - blue)),
        }
    }

    /// Fills a row of `pixels`. Each chroma sample serves `SHARED` of them.
    pub fn convert<const SHARED: usize>(&self, [y, u, v]: [&[u8]; 3], pixels: &mut [u8]) {
        let (chunks, rest) = pixels.as_chunks_mut();
        let at = |start: usize| {
            self.chunk(load::<1>(y, start), load::<SHARED>(u, start), load::<SHARED>(v, start))
        };
        chunks.iter_mut().enumerate().for_each(|(index, chunk)| *chunk = at(index * CHUNK));
        if !rest.is_empty() {
            rest.copy_from_slice(&at(chunks.len() * CHUNK)[..rest.len()]);
        }
    }

    #[inline(always)]
    fn chunk(&self, y: u8x16, u: u8x16, v: u8x16) -> [u8; 4 * CHUNK] {
        let low = self.half([y, u, v].map(i16x8::from_u8x16_low));
        let high = self.half([y, u, v].map(i16x8::from_u8x16_high));
        let [red, green, blue] = [0, 1, 2].map(|at| u8x16::narrow_i16x8(low[at], high[at]));
        let zip = |first, second| {
            [u8x16::interleave_low(first, second), u8x16::interleave_high(first, second)]
        };
        let (even, odd) = (zip(red, blue), zip(green, u8x16::splat(u8::MAX)));
        cast([zip(even[0], odd[0]), zip(even[1], odd[1])])
    }

    #[inline(always)]
    fn half(&self, [y, u, v]: [i16x8; 3]) -> [i16x8; 3] {
        let rounding = i16x8::splat(1 << (FRACTION - 1));
        let luma = ((y - self.black) << 7i32).mul_scale_round(self.luma) + rounding;
        let [u, v]: [i16x8; 2] = [u, v].map(|chroma| (chroma - i16x8::splat(128)) << 7i32);
        let red = luma + v.mul_scale_round(self.red_from_v);
        let green =
            luma - u.mul_scale_round(self.green_from_u) - v.mul_scale_round(self.green_from_v);
        let blue = luma + u.mul_scale_round(self.blue_from_u);
        [red >> FRACTION, green >> FRACTION, blue >> FRACTION]
    }
}

/// The samples for the chunk of pixels from `start` on. Past the plane's end they are 0.
#[inline(always)]
fn load<const SHARED: usize>(plane: &[u8], start: usize) -> u8x16 {
    let samples = &plane[start / SHARED..];
    let padded = || std::array::from_fn(|index| samples.get(index).copied().unwrap_or(0));
    let samples = u8x16::from_array(samples.first_chunk().copied().unwrap_or_else(padded));
    if SHARED == 2 { u8x16::interleave_low(samples, samples) } else { samples }
}
