//! A decoded frame in RGB, and the tints that go over it.

use std::fmt::Write as _;
use std::io::Write;

use anyhow::Result;
use image::ImageEncoder;
use image::codecs::png::PngEncoder;
use tessera_codec::{
    BlockTool, CodedArea, Coding, DecodedPicture, FrameMut, PixelFormat, VideoFormat,
};

/// The name and the colour of a coding's tint.
fn tint(coding: Coding) -> (&'static str, Option<[u8; 3]>) {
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
    pub fn new(picture: &DecodedPicture) -> Self {
        let format @ VideoFormat { width, height, .. } = picture.format();
        let layouts = [PixelFormat::Rgb, PixelFormat::I420, PixelFormat::Y444];
        let layout = layouts
            .into_iter()
            .find(|layout| layout.has_samples_of(format.pixel_format))
            .expect("there are three samplings");
        let mut frame = vec![0; layout.packed_length(width, height)];
        let mut target = FrameMut::packed(layout, width, height, &mut frame).expect("it fits");
        picture.write_to(&mut target).expect("the samples are the picture's");
        let area = width * height;
        let pixel = |index: usize| {
            let halved = || index / width / 2 * width.div_ceil(2) + index % width / 2;
            let chroma = if layout == PixelFormat::I420 { halved() } else { index };
            to_rgb(
                format,
                [index, area + chroma, (frame.len() + area) / 2 + chroma].map(|at| frame[at]),
            )
        };
        let pixels = if layout == PixelFormat::Rgb {
            frame.as_chunks().0.to_vec()
        } else {
            (0..area).map(pixel).collect()
        };
        Self { width, height, pixels }
    }

    /// Tints all `areas`, or those that use a tool, and returns what the colours mean.
    pub fn tint_all(&mut self, areas: &[CodedArea], only: Option<BlockTool>) -> String {
        areas
            .iter()
            .filter(|area| only.is_none_or(|tool| area.uses(tool)))
            .for_each(|area| self.tint(area));
        let mut legend = String::new();
        for (coding, share) in percentages(areas) {
            _ = writeln!(legend, "{share:6.2}% {:10} {}", coding.name(), tint(coding).0);
        }
        for &tool in BlockTool::ALL {
            let blocks = areas.iter().filter(|area| area.uses(tool)).count();
            if blocks > 0 || only == Some(tool) {
                _ = writeln!(legend, "{blocks:7} blocks with {}", tool.name());
            }
        }
        legend
    }

    /// Tints an area. A block of the block layer also gets a line along its top and left.
    fn tint(&mut self, area: &CodedArea) {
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

    pub fn write_png(&self, output: impl Write) -> Result<()> {
        write_png(self.pixels.as_flattened(), self.width as u32, self.height as u32, output)
    }
}

/// `pixels` are packed RGB.
pub fn write_png(pixels: &[u8], width: u32, height: u32, mut output: impl Write) -> Result<()> {
    // The encoder would hide the kind of an error in writing.
    let mut bytes = Vec::new();
    PngEncoder::new(&mut bytes).write_image(
        pixels,
        width,
        height,
        image::ExtendedColorType::Rgb8,
    )?;
    Ok(output.write_all(&bytes)?)
}

pub fn tool_named(name: &str) -> Result<BlockTool, String> {
    let names: Vec<_> = BlockTool::ALL.iter().map(|tool| tool.name()).collect();
    let found = BlockTool::ALL.iter().find(|tool| tool.name() == name);
    found.copied().ok_or_else(|| format!("the tools are {}", names.join(", ")))
}

/// The share of each coding that occurs.
pub fn percentages(areas: &[CodedArea]) -> impl Iterator<Item = (Coding, f64)> {
    let pixels = |coding| -> usize {
        areas.iter().filter(|area| area.coding == coding).map(|area| area.width * area.height).sum()
    };
    let counts: Vec<_> = Coding::ALL.iter().map(|&coding| (coding, pixels(coding))).collect();
    let total: usize = counts.iter().map(|(_, count)| count).sum();
    let occurring = counts.into_iter().filter(|&(_, count)| count > 0);
    occurring.map(move |(coding, count)| (coding, 100.0 * count as f64 / total as f64))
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
