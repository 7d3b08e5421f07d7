//! A decoded frame in RGB, and the tints that go over it.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use tessera_codec::{CodedArea, Coding, PixelFormat, VideoFormat};

/// The name and the colour of a coding's tint.
pub fn tint(coding: Coding) -> (&'static str, Option<[u8; 3]>) {
    match coding {
        Coding::Unchanged => ("untinted", None),
        Coding::Copy => ("blue", Some([0, 90, 255])),
        Coding::Flat => ("yellow", Some([255, 230, 0])),
        Coding::Pattern => ("green", Some([0, 220, 0])),
        Coding::Lossless => ("brown", Some([140, 70, 0])),
        Coding::Intra => ("red", Some([255, 0, 0])),
        Coding::Inter => ("violet", Some([150, 0, 255])),
        Coding::BlockCopy => ("cyan", Some([0, 230, 230])),
        Coding::Palette => ("orange", Some([255, 140, 0])),
        Coding::Raw => ("pink", Some([255, 0, 170])),
        _ => ("grey", Some([128; 3])),
    }
}

pub struct Drawing {
    width: usize,
    height: usize,
    pixels: Vec<[u8; 3]>,
}

impl Drawing {
    /// Converts a packed frame.
    pub fn new(format: VideoFormat, frame: &[u8]) -> Self {
        let (width, height) = (format.width, format.height);
        let (area, half_width) = (width * height, width.div_ceil(2));
        let pixel = |index: usize| {
            let halved = index / width / 2 * half_width + index % width / 2;
            let at = |indices: [usize; 3]| indices.map(|index| frame[index]);
            match format.pixel_format {
                PixelFormat::I420 => {
                    to_rgb(format, at([index, area + halved, (frame.len() + area) / 2 + halved]))
                }
                PixelFormat::Nv12 => {
                    to_rgb(format, at([index, area + 2 * halved, area + 2 * halved + 1]))
                }
                PixelFormat::Y444 => to_rgb(format, at([index, area + index, 2 * area + index])),
                PixelFormat::Gbr => at([2 * area + index, index, area + index]),
                PixelFormat::Bgrx => at([4 * index + 2, 4 * index + 1, 4 * index]),
                PixelFormat::Rgbx => at([4 * index, 4 * index + 1, 4 * index + 2]),
                // Of a format from a later version, the first plane is shown in grey.
                _ => at([index; 3]),
            }
        };
        Self { width, height, pixels: (0..area).map(pixel).collect() }
    }

    /// Tints an area. A block of the block layer also gets a line along its top and left.
    pub fn tint(&mut self, area: &CodedArea) {
        let Some(colour) = tint(area.coding).1 else { return };
        let outlined = matches!(
            area.coding,
            Coding::Intra | Coding::Inter | Coding::BlockCopy | Coding::Palette
        );
        for y in area.y..self.height.min(area.y + area.height) {
            for x in area.x..self.width.min(area.x + area.width) {
                let tenths = if outlined && (x == area.x || y == area.y) { 7 } else { 3 };
                for (value, tint) in self.pixels[y * self.width + x].iter_mut().zip(colour) {
                    *value =
                        ((u16::from(*value) * (10 - tenths) + u16::from(tint) * tenths) / 10) as u8;
                }
            }
        }
    }

    pub fn save(&self, path: &Path) -> Result<(), png::EncodingError> {
        let file = BufWriter::new(File::create(path)?);
        let mut encoder = png::Encoder::new(file, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()
    }
}

/// Converts by the BT.601 or BT.2020 matrix if the stream says so, and otherwise by BT.709.
fn to_rgb(format: VideoFormat, [y, u, v]: [u8; 3]) -> [u8; 3] {
    let (red_share, blue_share) = match format.colorimetry.matrix {
        5 | 6 => (0.299, 0.114),
        9 => (0.2627, 0.0593),
        _ => (0.2126, 0.0722),
    };
    let full_range = format.colorimetry.full_range == Some(true);
    let (black, luma_span, chroma_span) =
        if full_range { (0.0, 255.0, 255.0) } else { (16.0, 219.0, 224.0) };
    let luma = (f32::from(y) - black) / luma_span;
    let primary = |chroma: u8, share: f32| {
        luma + 2.0 * (1.0 - share) * (f32::from(chroma) - 128.0) / chroma_span
    };
    let (red, blue) = (primary(v, red_share), primary(u, blue_share));
    let green = (luma - red_share * red - blue_share * blue) / (1.0 - red_share - blue_share);
    [red, green, blue].map(|value| (value * 255.0).round() as u8)
}
