//! Lists the packets of a `.tess` file, or draws one of its frames tinted by coding tool.
//!
//! ```text
//! cargo run --release --example inspect -- clip.tess
//! cargo run --release --example inspect -- clip.tess --frame 40 --output frame.png
//! cargo run --release --example inspect -- clip.tess --frame 40 --tool palette
//! ```

mod drawing;

use std::error::Error;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use tessera_codec::stream::PacketReader;
use tessera_codec::{BlockTool, CodedArea, Coding, Decoder, DecoderSettings};

use crate::drawing::Drawing;

/// Lists the packets of a Tessera file, or draws a frame tinted by coding tool.
#[derive(Parser)]
struct Arguments {
    /// The .tess file.
    file: PathBuf,
    /// Draws this frame, counted from 0, instead of listing the packets.
    #[arg(long)]
    frame: Option<usize>,
    /// The PNG file to draw to.
    #[arg(long, default_value = "frame.png", requires = "frame")]
    output: PathBuf,
    /// Draws the frame as it is decoded, without tints.
    #[arg(long, requires = "frame")]
    plain: bool,
    /// Tints only the blocks that use this tool, such as adaptive-mdis or planar-qp.
    #[arg(long, requires = "frame", conflicts_with = "plain", value_parser = tool_named)]
    tool: Option<BlockTool>,
}

fn tool_named(name: &str) -> Result<BlockTool, String> {
    let names: Vec<_> = BlockTool::ALL.iter().map(|tool| tool.name()).collect();
    let found = BlockTool::ALL.iter().find(|tool| tool.name() == name);
    found.copied().ok_or_else(|| format!("the tools are {}", names.join(", ")))
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let result = match arguments.frame {
        Some(frame) => draw(&arguments, frame),
        None => list(&arguments.file),
    };
    match result {
        // As when the list is piped to `head`.
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("inspect: {}: {error}", arguments.file.display());
            ExitCode::FAILURE
        }
        Ok(()) => ExitCode::SUCCESS,
    }
}

fn list(path: &Path) -> Result<(), Box<dyn Error>> {
    let (mut reader, mut decoder) =
        (PacketReader::new(File::open(path)?), Decoder::new(DecoderSettings::default()));
    let (mut output, mut frames, mut bytes) = (io::stdout().lock(), 0, 0);
    while let Some((offset, packet)) = reader.next_packet()? {
        if bytes == 0 {
            writeln!(
                output,
                "{:>6} {:>11} {:>9}  {:7} content",
                "frame", "offset", "bytes", "kind"
            )?;
        }
        let length = packet.bytes().len();
        let kind = format!("{:?}", packet.kind()).to_lowercase();
        let (frame, content) = match decoder.decode(&packet) {
            Ok(Some(picture)) => {
                let format = picture.format();
                let mut content = shares(&picture.areas());
                if packet.format()?.is_some() {
                    content = format!(
                        "{}x{} {:?}: {content}",
                        format.width, format.height, format.pixel_format
                    );
                }
                frames += 1;
                ((frames - 1).to_string(), content)
            }
            Ok(None) => ("-".into(), "skipped".into()),
            Err(error) => ("-".into(), format!("not decoded: {error}")),
        };
        writeln!(output, "{frame:>6} {offset:>11} {length:>9}  {kind:7} {content}")?;
        bytes += length;
    }
    if bytes == 0 {
        return Err("it has no Tessera packets".into());
    }
    Ok(writeln!(output, "{frames} frames in {bytes} bytes")?)
}

fn draw(arguments: &Arguments, wanted: usize) -> Result<(), Box<dyn Error>> {
    let mut reader = PacketReader::new(File::open(&arguments.file)?);
    let (mut decoder, mut frames) = (Decoder::new(DecoderSettings::default()), 0);
    while let Some((_, packet)) = reader.next_packet()? {
        let Ok(Some(picture)) = decoder.decode(&packet) else { continue };
        if frames == wanted {
            let mut drawing = Drawing::new(picture.format(), &picture.to_vec());
            let areas = if arguments.plain { Vec::new() } else { picture.areas() };
            let is_shown = |area: &&CodedArea| arguments.tool.is_none_or(|tool| area.uses(tool));
            areas.iter().filter(is_shown).for_each(|area| drawing.tint(area));
            let output = &arguments.output;
            drawing
                .save(output)
                .map_err(|error| format!("cannot write {}: {error}", output.display()))?;
            for (coding, share) in percentages(&areas) {
                println!("{share:6.2}% {:10} {}", coding.name(), drawing::tint(coding).0);
            }
            for &tool in BlockTool::ALL {
                let blocks = areas.iter().filter(|area| area.uses(tool)).count();
                if blocks > 0 || arguments.tool == Some(tool) {
                    println!("{blocks:7} blocks with {}", tool.name());
                }
            }
            return Ok(());
        }
        frames += 1;
    }
    Err(format!("there is no frame {wanted}: only {frames} frames decode").into())
}

/// The share of each coding that occurs.
fn percentages(areas: &[CodedArea]) -> impl Iterator<Item = (Coding, f64)> {
    let pixels = |coding| -> usize {
        areas.iter().filter(|area| area.coding == coding).map(|area| area.width * area.height).sum()
    };
    let counts: Vec<_> = Coding::ALL.iter().map(|&coding| (coding, pixels(coding))).collect();
    let total: usize = counts.iter().map(|(_, count)| count).sum();
    let occurring = counts.into_iter().filter(|&(_, count)| count > 0);
    occurring.map(move |(coding, count)| (coding, 100.0 * count as f64 / total as f64))
}

fn shares(areas: &[CodedArea]) -> String {
    let shares: Vec<_> = percentages(areas)
        .map(|(coding, share)| format!("{} {share:.2}%", coding.name()))
        .collect();
    shares.join(", ")
}
