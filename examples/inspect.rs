//! Lists the packets of a `.tess` file, or draws one of its frames tinted by coding tool. It uses
//! the codec alone, without GStreamer.

use std::error::Error;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use tessera_codec::stream::{PacketKind, PacketReader, Timeline};
use tessera_codec::{Coding, DecodedPicture, Decoder, PixelFormat, VideoFormat};

/// Lists the packets of a .tess file, or draws one frame with its blocks tinted by tool.
#[derive(Parser)]
struct Options {
    file: PathBuf,
    /// Draw this frame, counted from 0.
    #[arg(long)]
    frame: Option<usize>,
    /// The PNG file to draw it in.
    #[arg(short, long, default_value = "frame.png", requires = "frame")]
    output: PathBuf,
    /// Draw the frame as it is, without tints.
    #[arg(long, requires = "frame")]
    plain: bool,
}

type Color = [u8; 3];

fn main() -> ExitCode {
    let options = Options::parse();
    let result = File::open(&options.file).map_err(Into::into).and_then(|file| match options.frame {
        Some(frame) => draw_frame(file, frame, &options),
        None => list(file),
    });
    result
        .inspect_err(|error| eprintln!("{}: {error}", options.file.display()))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn list(file: File) -> Result<(), Box<dyn Error>> {
    let length = file.metadata()?.len();
    let (mut reader, mut timeline, mut end) = (PacketReader::new(file), Timeline::default(), 0);
    let output = &mut std::io::stdout().lock();
    writeln!(output, "    offset     bytes  picture   seconds  kind")?;
    while let Some((offset, packet)) = reader.next_packet()? {
        if offset > end {
            writeln!(output, "{end:10} {:9} {:18}  junk", offset - end, "")?;
        }
        end = offset + packet.bytes().len() as u64;
        let stamp = timeline.follow(&packet)?.map_or(String::new(), |stamp| {
            format!("{:8} {:9.3}", stamp.number, stamp.timing.timestamp as f64 / 1e9)
        });
        let format = packet.format()?.map_or(String::new(), |format| {
            format!(" {}x{} {:?}", format.width, format.height, format.pixel_format)
        });
        writeln!(output, "{offset:10} {:9} {stamp:18}  {:?}{format}", packet.bytes().len(), packet.kind())?;
    }
    if length > end {
        writeln!(output, "{end:10} {:9} {:18}  junk", length - end, "")?;
    }
    if end == 0 { Err("no Tessera packets".into()) } else { Ok(()) }
}

fn draw_frame(file: File, wanted: usize, options: &Options) -> Result<(), Box<dyn Error>> {
    let (mut reader, mut decoder, mut count) = (PacketReader::new(file), Decoder::new(Default::default()), 0);
    while let Some((_, packet)) = reader.next_packet()? {
        if packet.kind() == PacketKind::Unknown {
            continue;
        }
        let picture = decoder.decode(&packet);
        if count == wanted {
            return draw(&picture?.ok_or("the packet holds no picture")?, options);
        }
        count += 1;
    }
    Err(format!("there are only {count} frames").into())
}

fn draw(picture: &DecodedPicture, options: &Options) -> Result<(), Box<dyn Error>> {
    let format @ VideoFormat { width, height, .. } = picture.format();
    let samples = picture.to_vec();
    let mut pixels: Vec<Color> = (0..width * height).map(|at| color_at(&format, &samples, at)).collect();
    if !options.plain {
        let mut shares = [0; Coding::ALL.len()];
        for area in picture.areas() {
            for y in area.y..height.min(area.y + area.height) {
                for x in area.x..width.min(area.x + area.width) {
                    shares[area.coding as usize] += 1;
                    let Some((_, tint)) = tint(area.coding) else { continue };
                    let weight = if x == area.x || y == area.y { 5 } else { 3 };
                    for (value, tint) in pixels[y * width + x].iter_mut().zip(tint) {
                        *value = ((u16::from(*value) * (8 - weight) + u16::from(tint) * weight) / 8) as u8;
                    }
                }
            }
        }
        for (coding, share) in Coding::ALL.into_iter().zip(shares).filter(|(_, share)| *share > 0) {
            let percent = f64::from(share) * 100.0 / (width * height) as f64;
            println!(
                "{:11} {percent:6.2}%  {}",
                coding.name(),
                tint(coding).map_or("no tint", |tint| tint.0)
            );
        }
    }
    let mut png =
        png::Encoder::new(BufWriter::new(File::create(&options.output)?), width as u32, height as u32);
    png.set_color(png::ColorType::Rgb);
    let mut png = png.write_header()?;
    png.write_image_data(pixels.as_flattened())?;
    Ok(png.finish()?)
}

fn tint(coding: Coding) -> Option<(&'static str, Color)> {
    Some(match coding {
        Coding::Unchanged => return None,
        Coding::Copy => ("blue", [0, 80, 255]),
        Coding::Flat => ("grey", [128, 128, 128]),
        Coding::Pattern => ("green", [0, 220, 0]),
        Coding::Lossless => ("brown", [130, 70, 0]),
        Coding::Intra => ("red", [255, 0, 0]),
        Coding::Inter => ("orange", [255, 150, 0]),
        Coding::BlockCopy => ("cyan", [0, 230, 230]),
        Coding::Palette => ("yellow", [255, 255, 0]),
        Coding::Raw => ("magenta", [255, 0, 255]),
    })
}

/// Pixel `at` of a packed frame. YUV is read as BT.709 in the limited range, which is near enough
/// to look at.
fn color_at(format: &VideoFormat, samples: &[u8], at: usize) -> Color {
    let (width, area) = (format.width, format.width * format.height);
    let chroma = at / width / 2 * width.div_ceil(2) + at % width / 2;
    let pick = |places: [usize; 3]| places.map(|place| samples[place]);
    let [y, u, v] = match format.pixel_format {
        PixelFormat::Bgrx => return pick([at * 4 + 2, at * 4 + 1, at * 4]),
        PixelFormat::Rgbx => return pick([at * 4, at * 4 + 1, at * 4 + 2]),
        PixelFormat::Gbr => return pick([2 * area + at, at, area + at]),
        PixelFormat::Y444 => pick([at, area + at, 2 * area + at]),
        PixelFormat::Nv12 => pick([at, area + 2 * chroma, area + 2 * chroma + 1]),
        PixelFormat::I420 => pick([at, area + chroma, samples.len().midpoint(area) + chroma]),
    }
    .map(f32::from);
    let (y, u, v) = (1.164 * (y - 16.0), u - 128.0, v - 128.0);
    [y + 1.793 * v, y - 0.213 * u - 0.533 * v, y + 2.112 * u].map(|value| value.round() as u8)
}
