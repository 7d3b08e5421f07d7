//! Input for the tests and the fuzzer: synthetic video, and [`forged`] packets.
//!
//! A frame depends only on its scene, format and number.

pub mod forged;
mod paint;

use paint::{Color, GLYPH_HEIGHT, GLYPH_WIDTH, bilinear, blend, hash, photo, text};
use tessera_codec::{PixelFormat, VideoFormat};

/// A kind of content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scene {
    /// A page of text that never changes.
    Still,
    /// Text and a photo that never change, and a blinking cursor.
    Cursor,
    /// A page of text with a line being typed.
    Typing,
    /// Text that scrolls by odd and even steps.
    Scroll,
    /// A new page of text every ten frames, and back to the first after three.
    Pages,
    /// Red text on black.
    RedText,
    /// A window of text dragged over a photo, beside a small video.
    Desktop,
    /// A drifting gradient.
    Gradient,
    /// A grainy photo that pans by fractions of a pixel, with something moving across it.
    Camera,
    /// A photo that fades to black and back.
    Fade,
    /// New random samples in every frame.
    Noise,
    /// A window of text over a photo. It shrinks and slides from frame 2 to frame 9, then stays.
    Zoom,
    /// A page of text that dissolves into a photo from frame 2 to frame 7.
    Dissolve,
    /// Text that scrolls in a dark, translucent window over a photo, until frame 9.
    Translucent,
}

impl Scene {
    /// Every scene.
    pub const ALL: [Self; 14] = {
        use Scene::*;
        [
            Still,
            Cursor,
            Typing,
            Scroll,
            Pages,
            RedText,
            Desktop,
            Gradient,
            Camera,
            Fade,
            Noise,
            Zoom,
            Dissolve,
            Translucent,
        ]
    };

    /// Frame `number`, without padding between rows or planes.
    pub fn render(self, format: &VideoFormat, number: usize) -> Vec<u8> {
        let (width, height) = (format.width, format.height);
        let colors: Vec<Color> = (0..width * height)
            .map(|at| self.color(at % width, at / width, format, number))
            .collect();
        // Noise skips the colour conversion, which would narrow its range.
        let yuv =
            || colors.iter().map(|&color| if self == Self::Noise { color } else { to_yuv(color) });
        let chroma = |planes: &[usize]| -> Vec<u8> {
            let yuv: Vec<Color> = yuv().collect();
            let samples = yuv.chunks(width).step_by(2).flat_map(|row| row.iter().step_by(2));
            samples.flat_map(|sample| planes.iter().map(|&plane| sample[plane])).collect()
        };
        let plane = |plane: usize| yuv().map(|sample| sample[plane]).collect::<Vec<u8>>();
        match format.pixel_format {
            PixelFormat::I420 => [plane(0), chroma(&[1]), chroma(&[2])].concat(),
            PixelFormat::Nv12 => [plane(0), chroma(&[1, 2])].concat(),
            PixelFormat::Y444 => [0, 1, 2].map(plane).concat(),
            PixelFormat::Gbr => {
                [1, 2, 0].iter().flat_map(|&at| colors.iter().map(move |color| color[at])).collect()
            }
            PixelFormat::Bgrx | PixelFormat::Bgra => {
                colors.iter().flat_map(|&[red, green, blue]| [blue, green, red, 255]).collect()
            }
            PixelFormat::Rgbx | PixelFormat::Rgba => {
                colors.iter().flat_map(|&[red, green, blue]| [red, green, blue, 255]).collect()
            }
            PixelFormat::Xrgb | PixelFormat::Argb => {
                colors.iter().flat_map(|&[red, green, blue]| [255, red, green, blue]).collect()
            }
            PixelFormat::Xbgr | PixelFormat::Abgr => {
                colors.iter().flat_map(|&[red, green, blue]| [255, blue, green, red]).collect()
            }
            PixelFormat::Rgb => colors.concat(),
            PixelFormat::Bgr => {
                colors.iter().flat_map(|&[red, green, blue]| [blue, green, red]).collect()
            }
            PixelFormat::Ayuv => yuv().flat_map(|[y, u, v]| [255, y, u, v]).collect(),
            other => panic!("no scene is drawn in {other:?}"),
        }
    }

    fn color(self, x: usize, y: usize, format: &VideoFormat, time: usize) -> Color {
        const PAPER: Color = [250, 248, 240];
        const INK: Color = [20, 24, 60];
        const PAGE_HEIGHT: usize = 100 * GLYPH_HEIGHT;
        let VideoFormat { width, height, .. } = *format;
        let columns = width / GLYPH_WIDTH + 1;
        let page = |x, y| blend(PAPER, INK, text(x, y));
        match self {
            Self::Still => page(x, y),
            Self::Cursor if (8..10).contains(&x) && y < 14 && time % 8 < 4 => INK,
            Self::Cursor if x >= width / 2 && y >= height / 2 => photo(x * 16, y * 16),
            Self::Cursor => page(x, y),
            Self::Typing if y / GLYPH_HEIGHT == 1 && x / GLYPH_WIDTH > time % columns => PAPER,
            Self::Typing if y / GLYPH_HEIGHT == 1 => page(x, y + time / columns * PAGE_HEIGHT),
            Self::Typing => page(x, y),
            Self::Scroll => page(x, y + time * 7 + time / 3),
            Self::Pages => page(x, y + time / 10 % 3 * 10 * PAGE_HEIGHT),
            Self::RedText => blend([0; 3], [255, 0, 0], text(x, y + time * GLYPH_HEIGHT)),
            Self::Desktop => match (x.checked_sub(time * 3 % 40), y.checked_sub(time % 20)) {
                _ if x >= width * 7 / 8 && y >= height * 7 / 8 => photo(x * 16 + time * 21, y * 16),
                (Some(x), Some(y)) if x < width / 2 && y < height / 2 => page(x, y),
                _ => photo(x * 8, y * 8),
            },
            Self::Gradient => {
                [(x + time) / 3, (x + y) / 4 + 40, y / 2 + time].map(|value| value.min(255) as u8)
            }
            Self::Camera => {
                let (across, down) = ((x + time * 3) % (width + 24), y.abs_diff(height / 2));
                let color = match across < 24 && down < 12 {
                    true => photo(across * 40 + 9000, y * 40),
                    false => photo(x * 16 + time * 11, y * 16 + time * 5),
                };
                color.map(|value| value.saturating_add(hash([x, y, time]) as u8 & 3))
            }
            Self::Fade => {
                blend(photo(x * 16, y * 16), [0; 3], ((time + 16) % 32).abs_diff(16) as u8 * 15)
            }
            Self::Zoom => {
                // In 16ths of a pixel of the window, from a corner that moves by fractions.
                let step = time.clamp(1, 9) - 1;
                let inside = |place: usize, side: usize| {
                    let from_corner = (16 * place).checked_sub(16 * (side / 8) + 23 * step)?;
                    Some(from_corner * (32 + step) / 32).filter(|&place| place < 12 * side)
                };
                match (inside(x, width), inside(y, height)) {
                    (Some(x), Some(y)) => bilinear(x, y, page),
                    _ => photo(x * 8, y * 8),
                }
            }
            Self::Dissolve => {
                let amount = (time.clamp(1, 7) - 1) * 255 / 6;
                blend(page(x, y), photo(x * 16, y * 16), amount as u8)
            }
            Self::Translucent if x < width / 8 || y < height / 8 => photo(x * 8, y * 8),
            Self::Translucent => {
                let ink = text(x, y + time.min(9) * GLYPH_HEIGHT);
                blend(blend(photo(x * 8, y * 8), INK, 190), PAPER, ink)
            }
            Self::Noise => [0, 8, 16].map(|shift| (hash([x, y, time]) >> shift) as u8),
        }
    }
}

/// The peak signal-to-noise ratio in decibels, which is infinite for equal samples.
pub fn psnr(first: &[u8], second: &[u8]) -> f64 {
    assert_eq!(first.len(), second.len());
    let error: u64 = first.iter().zip(second).map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2)).sum();
    10.0 * (255.0 * 255.0 * first.len() as f64 / error as f64).log10()
}

/// BT.709 in the limited range.
fn to_yuv(color: Color) -> Color {
    [([47, 157, 16], 16), ([-26, -86, 112], 128), ([112, -102, -10], 128)].map(
        |(weights, offset)| {
            let sum: i32 =
                weights.iter().zip(color).map(|(weight, value)| weight * i32::from(value)).sum();
            (((sum + 128) >> 8) + offset) as u8
        },
    )
}
