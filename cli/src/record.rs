//! `tessera record`.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use gst::prelude::*;

use crate::arguments::{Format, Record};
use crate::capture::Screen;
use crate::output::{self, is_pipe};
use crate::pipeline::{Pipeline, make, make_with, stat};
use crate::progress::{Progress, remark, size};
use crate::time;

pub fn run(arguments: Record) -> Result<()> {
    let Record { output, capture, sound, duration, force, encoding } = arguments;
    // Nothing is asked of the user, or replaced, for a recording that cannot be made.
    check(&output, sound.is_some(), force)?;
    let encoder = encoding.element()?;
    let sound = sound.map(|device| match device {
        Some(device) => make_with("pulsesrc", &[("device", &device)]),
        None => make("autoaudiosrc"),
    });
    let sound = sound.transpose()?;
    let source = Screen::open(capture, &encoder)?;
    let screen = source.elements.clone();
    let mut progress = Progress::default();
    let recorder = Recorder { output: &output, force, screen, sound, encoder, duration };
    let status = recorder.record(|status| progress.show(|| status.to_string()))?;
    let length = time::format_whole(status.time);
    remark(format_args!(
        "{}: {} frames, {length}, {}",
        output.display(),
        status.frames,
        size(status.bytes)
    ));
    Ok(())
}

fn check(output: &Path, has_sound: bool, force: bool) -> Result<Format> {
    let format = if is_pipe(output) { Some(Format::Tess) } else { Format::of_name(output) };
    match format.filter(|&format| format.is_tessera() && format != Format::Html) {
        None => bail!("{}: the name must end in .tess, .mkv, .mp4 or .mov", output.display()),
        Some(Format::Tess) if has_sound => {
            bail!("a .tess file holds no sound; record to .mkv or .mp4")
        }
        Some(_) if !force && !is_pipe(output) && output.is_file() => Err(output::exists(output)),
        Some(format) => Ok(format),
    }
}

pub struct Recorder<'a> {
    pub output: &'a Path,
    pub force: bool,
    /// The elements that capture, in their order.
    pub screen: Vec<gst::Element>,
    pub sound: Option<gst::Element>,
    pub encoder: gst::Element,
    pub duration: Option<Duration>,
}

#[derive(Default)]
pub struct Status {
    pub time: Duration,
    pub bytes: u64,
    pub frames: u64,
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let rate = self.frames as f64 / self.time.as_secs_f64().max(0.1);
        let megabytes = self.bytes as f64 / 1e6;
        write!(
            formatter,
            "{}  {megabytes:.2} MB  {rate:.1} frames/s",
            time::format_whole(self.time)
        )
    }
}

impl Recorder<'_> {
    /// Records until Ctrl-C or the end of the duration, and calls `report` several times a second.
    pub fn record(&self, mut report: impl FnMut(&Status)) -> Result<Status> {
        let format = check(self.output, self.sound.is_some(), self.force)?;
        let name = || self.output.display().to_string();
        let pipeline = Pipeline::empty()?;
        let last = self.build(&pipeline, format)?;
        let file = self.create().with_context(name)?;
        pipeline.chain(&[last, output::sink_for(&file)?])?;
        let mut status = Status::default();
        let mut update = |time: Option<gst::ClockTime>| {
            let bytes =
                file.metadata().map_or(0, |file| file.len()).max(stat(&self.encoder, "bytes"));
            status = Status {
                time: time.map_or(status.time, Duration::from),
                bytes,
                frames: stat(&self.encoder, "frames"),
            };
            report(&status);
            self.duration.is_none_or(|limit| status.time < limit)
        };
        let played = pipeline.play(|| update(pipeline.0.current_running_time()));
        drop(pipeline);
        update(None);
        if status.frames == 0 && file.metadata()?.is_file() && !is_pipe(self.output) {
            std::fs::remove_file(self.output).ok();
        }
        played.with_context(name)?;
        ensure!(status.frames > 0, "{}: no picture came from the screen", name());
        Ok(status)
    }

    /// Returns the element whose output goes to the file.
    fn build(&self, pipeline: &Pipeline, format: Format) -> Result<gst::Element> {
        let backlog = make_with("queue", &[("max-size-bytes", "0"), ("max-size-buffers", "8")])?;
        let mut video = self.screen.clone();
        video.extend([make("videoconvert")?, backlog, self.encoder.clone(), make("queue")?]);
        // MP4 and QuickTime survive a kill only in fragments.
        video.extend(format.muxer(true)?);
        pipeline.chain(&video)?;
        let last = video.pop().expect("there are elements");
        if let Some(source) = &self.sound {
            let steps = ["queue", "audioconvert", "audioresample", "opusenc", "queue"].map(make);
            let steps: Vec<_> = steps.into_iter().collect::<Result<_>>()?;
            pipeline.chain(
                &[std::slice::from_ref(source), &steps, std::slice::from_ref(&last)].concat(),
            )?;
        }
        Ok(last)
    }

    fn create(&self) -> Result<File> {
        if is_pipe(self.output) {
            return output::standard_output();
        }
        match File::create_new(self.output) {
            Err(error)
                if error.kind() == ErrorKind::AlreadyExists
                    && (self.force || !self.output.is_file()) =>
            {
                Ok(File::create(self.output)?)
            }
            created => Ok(created?),
        }
    }
}
