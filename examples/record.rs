//! Records the screen, optionally with sound.

mod common;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use common::{Pipeline, Result, stat};
use gst::prelude::*;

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
    common::main(|| record(&options))
}

fn record(options: &Options) -> Result {
    let Options { output, source, rate, properties, .. } = options;
    // MP4 and QuickTime survive a kill only in fragments.
    let muxer = match output.extension().and_then(|extension| extension.to_str()) {
        Some("mp4") => "mp4mux name=muxer fragment-duration=500 !",
        Some("mov") => "qtmux name=muxer fragment-duration=500 !",
        Some("mkv") => "matroskamux name=muxer !",
        Some("tess") if options.sound.is_none() => "",
        Some("tess") => return Err("a .tess file holds no sound; record to .mkv or .mp4".into()),
        _ => return Err("the file's name must end in .tess, .mkv, .mp4 or .mov".into()),
    };
    if output.exists() && !options.force {
        return Err(format!("{} exists; --force replaces it", output.display()).into());
    }
    let sound = options.sound.as_ref().map_or(String::new(), |sound| {
        format!("{sound} ! queue ! audioconvert ! audioresample ! opusenc ! queue ! muxer.")
    });
    let pipeline = Pipeline::new(&format!(
        "{source} ! video/x-raw,framerate={rate}/1 ! videoconvert \
         ! queue max-size-bytes=0 max-size-buffers=8 ! tesseraenc name=encoder {properties} \
         ! queue ! {muxer} filesink name=file buffer-mode=unbuffered {sound}"
    ))?;
    pipeline.element("file").set_property("location", output);

    let encoder = pipeline.element("encoder");
    let result = pipeline.play(|| {
        let seconds = pipeline.0.current_running_time().unwrap_or_default().seconds_f64();
        let megabytes = std::fs::metadata(output).map_or(0, |file| file.len()) as f64 / 1e6;
        let rate = stat(&encoder, "frames") as f64 / seconds.max(0.1);
        eprint!(
            "\r{}:{:02}  {megabytes:.2} MB  {rate:.1} frames/s  ",
            seconds as u64 / 60,
            seconds as u64 % 60
        );
        options.seconds.is_none_or(|limit| seconds < limit)
    });
    eprintln!();
    result?;
    println!("{}: {} frames", output.display(), stat(&encoder, "frames"));
    Ok(())
}
