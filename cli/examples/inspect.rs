//! Lists the packets of a `.tess` file, or draws one of its frames tinted by coding tool.
//!
//! ```text
//! cargo run --release --example inspect -- clip.tess
//! cargo run --release --example inspect -- clip.tess --frame 40 --output frame.png
//! cargo run --release --example inspect -- clip.tess --frame 40 --tool palette
//! ```

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use tessera_cli::drawing::{Drawing, percentages, tool_named};
use tessera_codec::stream::PacketReader;
use tessera_codec::{BlockTool, CodedArea, Decoder, DecoderSettings, Recording};

/// Lists the packets of a Tessera file, or draws a frame tinted by coding tool.
#[derive(Parser)]
struct Arguments {
    /// The .tess file.
    file: PathBuf,
    /// Draws this frame, counted from 0, instead of listing the packets.
    #[arg(long)]
    frame: Option<u64>,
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

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    tessera_cli::pipeline::main(|| {
        let done =
            arguments.frame.map_or_else(|| list(&arguments.file), |frame| draw(&arguments, frame));
        done.with_context(|| arguments.file.display().to_string())
    })
}

fn list(path: &Path) -> Result<()> {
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
    ensure!(bytes > 0, "it has no Tessera packets");
    Ok(writeln!(output, "{frames} frames in {bytes} bytes")?)
}

fn draw(Arguments { file, output, plain, tool, .. }: &Arguments, number: u64) -> Result<()> {
    let mut recording = Recording::open(file)?;
    let picture = recording.frame(number).with_context(|| format!("there is no frame {number}"))?;
    let mut drawing = Drawing::new(&picture);
    if !plain {
        print!("{}", drawing.tint_all(&picture.areas(), *tool));
    }
    drawing.write_png(
        File::create(output).with_context(|| format!("cannot write {}", output.display()))?,
    )
}

fn shares(areas: &[CodedArea]) -> String {
    let shares: Vec<_> = percentages(areas)
        .map(|(coding, share)| format!("{} {share:.2}%", coding.name()))
        .collect();
    shares.join(", ")
}
