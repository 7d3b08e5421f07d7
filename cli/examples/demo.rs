//! Encodes a clip to a `.tess` file, decodes the file again, and prints size, quality and speed.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::Parser;
use gst::prelude::*;
use gst_video::prelude::*;
use tessera_cli::pipeline::{self, Pipeline, stat};
use tessera_cli::progress::Progress;

/// Encodes a clip to a .tess file, decodes the file again, and prints size, quality and speed.
#[derive(Parser)]
struct Options {
    /// Any video that GStreamer plays. Without one, a clip of moving text is made.
    video: Option<PathBuf>,
    /// The file to write.
    #[arg(short, long, default_value = "demo.tess")]
    output: PathBuf,
    /// Properties of tesseraenc, such as "qp=32 speed-preset=best".
    #[arg(short, long, default_value = "")]
    properties: String,
    /// The length of the clip of text.
    #[arg(long, default_value_t = 150, value_parser = clap::value_parser!(i32).range(1..))]
    frames: i32,
}

fn main() -> ExitCode {
    let options = Options::parse();
    pipeline::main(|| {
        if let (Some(Ok(video)), Ok(output)) =
            (options.video.as_ref().map(std::fs::canonicalize), options.output.canonicalize())
            && video == output
        {
            bail!("the output would overwrite the video; choose another with --output");
        }
        if let Some(video) = options.video.as_ref().filter(|video| !video.exists()) {
            bail!("{}: there is no such file", video.display());
        }
        let (frames, encoding) = encode(&options)?;
        let (quality, decoding) = decode_and_compare(&options, frames)?;
        let bytes = std::fs::metadata(&options.output)?.len();
        println!("{}: {frames} frames of {}", options.output.display(), quality.description);
        println!("  size      {bytes} bytes, 1/{} of the raw video", quality.samples / bytes);
        match quality.squared_error {
            0 => println!("  PSNR      infinite: every sample is exact"),
            error => println!(
                "  PSNR      {:.2} dB",
                10.0 * (65025.0 * quality.samples as f64 / error as f64).log10()
            ),
        }
        println!("  encoding  {:.0} frames/s", frames as f64 / encoding.as_secs_f64());
        println!("  decoding  {:.0} frames/s", frames as f64 / decoding.as_secs_f64());
        Ok(())
    })
}

fn encode(options: &Options) -> Result<(u64, Duration)> {
    let rest = format!("tesseraenc name=codec {} ! filesink name=output", options.properties);
    let pipeline = source(options, &rest)?;
    pipeline.element("output").set_property("location", &options.output);
    let encoder = pipeline.element("codec");
    let spent = time_spent_in(&encoder);
    play(&pipeline, || format!("encoding: frame {}", stat(&encoder, "frames")))?;
    match stat(&encoder, "frames") {
        0 => bail!("the video has no frames"),
        frames => Ok((frames, spent.lock().unwrap().total)),
    }
}

#[derive(Default)]
struct Quality {
    description: String,
    frames: u64,
    samples: u64,
    squared_error: u64,
}

/// Plays the source again beside the file, and compares their frames.
fn decode_and_compare(options: &Options, frames: u64) -> Result<(Quality, Duration)> {
    let original = source(options, "appsink name=sink sync=false max-buffers=1")?;
    let original_sink =
        original.element("sink").downcast::<gst_app::AppSink>().expect("it is an appsink");
    original.0.set_state(gst::State::Playing)?;

    let player = Pipeline::new(
        "filesrc name=file ! tesseraparse ! tesseradec name=codec ! fakesink name=sink",
    )?;
    player.element("file").set_property("location", &options.output);
    let spent = time_spent_in(&player.element("codec"));
    let quality = Arc::new(Mutex::new(Quality::default()));
    let shared = quality.clone();
    on_buffer(&player.element("sink"), "sink", move |decoded| {
        if let Ok(sample) = original_sink.pull_sample() {
            shared.lock().unwrap().compare(&sample, decoded);
        }
    });
    play(&player, || format!("decoding: frame {}", quality.lock().unwrap().frames))?;

    let quality = std::mem::take(&mut *quality.lock().unwrap());
    if quality.frames != frames {
        bail!("{} of {frames} frames were compared", quality.frames);
    }
    Ok((quality, spent.lock().unwrap().total))
}

impl Quality {
    fn compare(&mut self, original: &gst::Sample, decoded: &gst::BufferRef) -> Option<()> {
        let info = gst_video::VideoInfo::from_caps(original.caps()?).ok()?;
        let map = |buffer| gst_video::VideoFrameRef::from_buffer_ref_readable(buffer, &info).ok();
        let frames = [map(original.buffer()?)?, map(decoded)?];
        for component in 0..3 {
            let (width, height) =
                (frames[0].comp_width(component) as usize, frames[0].comp_height(component));
            for row in 0..height as usize {
                let [first, second] = frames.each_ref().map(|frame| {
                    let plane = frame.planes_data()[frame.comp_plane(component) as usize];
                    let start = row * frame.comp_stride(component) as usize
                        + frame.comp_poffset(component) as usize;
                    plane[start..]
                        .iter()
                        .step_by(frame.comp_pstride(component) as usize)
                        .take(width)
                });
                self.squared_error +=
                    first.zip(second).map(|(a, b)| u64::from(a.abs_diff(*b)).pow(2)).sum::<u64>();
                self.samples += width as u64;
            }
        }
        self.frames += 1;
        self.description = format!("{}x{} {}", info.width(), info.height(), info.name());
        Some(())
    }
}

/// The raw clip, followed by the elements of `rest`.
fn source(options: &Options, rest: &str) -> Result<Pipeline> {
    if let Some(video) = &options.video {
        let formats = "video/x-raw,format={I420,NV12,Y444,GBR,BGRx,RGBx}";
        let pipeline = Pipeline::new(&format!(
            "filesrc name=file ! decodebin ! videoconvert ! {formats} ! {rest}"
        ))?;
        pipeline.element("file").set_property("location", video);
        return Ok(pipeline);
    }
    let pipeline = Pipeline::new(&format!(
        "videotestsrc num-buffers={} pattern=solid-color foreground-color=0xff1e2230 \
         ! video/x-raw,format=BGRx,width=1280,height=720,framerate=30/1 \
         ! textoverlay name=text font-desc=\"monospace 12\" auto-resize=false wrap-mode=none \
           draw-outline=false draw-shadow=false \
           halignment=left valignment=top line-alignment=left \
         ! video/x-raw ! {rest}",
        options.frames
    ))?;
    let overlay = pipeline.element("text").downgrade();
    on_buffer(&pipeline.element("text"), "video_sink", move |frame| {
        overlay
            .upgrade()
            .inspect(|overlay| overlay.set_property("text", terminal(frame.offset() as usize)));
    });
    Ok(pipeline)
}

/// This program being typed into a terminal, as Pango markup.
fn terminal(frame: usize) -> String {
    const ROWS: usize = 28;
    let program = include_str!("demo.rs");
    let typed: String = program.chars().cycle().take(1000 + frame * 30).collect();
    let lines: Vec<&str> = typed.lines().collect();
    let paint = |line: &&str| {
        let color = match line.trim_start().get(..2) {
            Some("//") => "#7fb069",
            Some("fn" | "us" | "st" | "im") => "#6cb6ff",
            _ => "#e6e6e6",
        };
        let line: String = line.chars().take(110).collect();
        format!("<span foreground='{color}'>{}</span>\n", glib::markup_escape_text(&line))
    };
    lines[lines.len().saturating_sub(ROWS)..].iter().map(paint).collect()
}

#[derive(Default)]
struct Stopwatch {
    since: Option<Instant>,
    total: Duration,
}

/// Adds up the time from a buffer going into `element` until the next one comes out.
fn time_spent_in(element: &gst::Element) -> Arc<Mutex<Stopwatch>> {
    let stopwatch = Arc::new(Mutex::new(Stopwatch::default()));
    let (starter, stopper) = (stopwatch.clone(), stopwatch.clone());
    on_buffer(element, "sink", move |_| {
        starter.lock().unwrap().since.get_or_insert_with(Instant::now);
    });
    on_buffer(element, "src", move |_| {
        let stopwatch = &mut *stopper.lock().unwrap();
        stopwatch.total += stopwatch.since.take().map_or(Duration::ZERO, |since| since.elapsed());
    });
    stopwatch
}

fn on_buffer(
    element: &gst::Element,
    pad: &str,
    work: impl Fn(&gst::BufferRef) + Send + Sync + 'static,
) {
    element.static_pad(pad).expect("the element has this pad").add_probe(
        gst::PadProbeType::BUFFER,
        move |_, info| {
            info.buffer().inspect(|buffer| work(buffer));
            gst::PadProbeReturn::Ok
        },
    );
}

fn play(pipeline: &Pipeline, line: impl Fn() -> String) -> Result<()> {
    let mut progress = Progress::default();
    pipeline.play(|| {
        progress.show(&line);
        true
    })
}
