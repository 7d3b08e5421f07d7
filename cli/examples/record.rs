//! Records from any GStreamer elements, as `tessera record` does from the screen.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::Parser;
use gst::prelude::*;
use tessera_cli::capture::at_rate;
use tessera_cli::pipeline;
use tessera_cli::record::Recorder;

/// Records the screen until Ctrl-C.
#[derive(Parser)]
struct Options {
    /// The file to write: .tess, or .mkv, .mp4 or .mov, which can hold sound too.
    output: PathBuf,
    /// Also record sound, from the default input or from the given GStreamer elements.
    #[arg(long, value_name = "ELEMENTS", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "autoaudiosrc")]
    sound: Option<String>,
    /// Frames a second.
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..=240))]
    rate: u32,
    /// Stop after this long.
    #[arg(long)]
    seconds: Option<f64>,
    /// Properties of tesseraenc, such as "lossless=true".
    #[arg(short, long, default_value = "")]
    properties: String,
    /// The GStreamer elements that capture the screen.
    #[arg(long, value_name = "ELEMENTS", default_value = "ximagesrc use-damage=false")]
    source: String,
    /// Replace the file if it exists.
    #[arg(short, long)]
    force: bool,
}

fn main() -> ExitCode {
    let options = Options::parse();
    pipeline::main(|| record(&options))
}

fn record(options: &Options) -> Result<()> {
    pipeline::init()?;
    let elements = |text: &str| gst::parse::bin_from_description(text, true).map(Cast::upcast);
    let encoder = format!("tesseraenc adaptive-keys=true {}", options.properties);
    let recorder = Recorder {
        output: &options.output,
        force: options.force,
        screen: at_rate(elements(&format!("{} ! identity", options.source))?, options.rate)?,
        sound: options
            .sound
            .as_ref()
            .map(|sound| elements(&format!("{sound} ! identity")))
            .transpose()?,
        encoder: gst::parse::launch_full(&encoder, None, gst::ParseFlags::FATAL_ERRORS)?,
        duration: options.seconds.map(Duration::try_from_secs_f64).transpose()?,
    };
    let status = recorder.record(|status| eprint!("\r{status}  "));
    eprintln!();
    println!("{}: {} frames", options.output.display(), status?.frames);
    Ok(())
}
