//! `tessera info`.

mod survey;

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde_json::json;
use tessera_codec::{Recording, RecordingError, VideoFormat};

use self::survey::{Damage, Survey};
use crate::arguments::Info;
use crate::output::name_of;
use crate::packets::Packets;
use crate::progress::size;
use crate::time;

/// A file up to this size is decoded whole. Of a larger one, only its start is.
const SMALL_FILE: u64 = 4 << 20;
const START: u64 = 512 << 10;
const LAYERS: [(&str, &str); 4] = [
    ("map", "copies and flat colours"),
    ("samples", "text and interface"),
    ("blocks", "photos, video and animations"),
    ("framing", "headers and checksums"),
];

struct Report {
    survey: Survey,
    format: VideoFormat,
    bytes: u64,
    /// Unknown for a long file in a container that does not say.
    duration: Option<Duration>,
    frames: Option<u64>,
}

pub fn run(arguments: &Info) -> Result<()> {
    let name = name_of(&arguments.file);
    let report = Report::new(arguments).with_context(|| name.clone())?;
    let mut output = std::io::stdout().lock();
    if arguments.json {
        writeln!(output, "{:#}", report.to_json(&name))?;
    } else {
        report.print(&name, arguments.verify, &mut output)?;
    }
    if arguments.verify && report.survey.damaged_places > 0 {
        bail!("{name} is damaged");
    }
    Ok(())
}

impl Report {
    fn new(Info { file, verify, .. }: &Info) -> Result<Self> {
        let mut packets = Packets::open(file)?;
        let length = file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let is_long = !verify && length.is_some_and(|length| length > SMALL_FILE);
        let survey = Survey::take(&mut packets, if is_long { START } else { u64::MAX }, length)?;
        let (duration, frames) = if survey.is_complete {
            (survey.last.map(|last| last.end), survey.last.map(|last| last.number + 1))
        } else if packets.is_bare() {
            let recording = Recording::open(file)?;
            (Some(recording.duration()), Some(recording.frame_count()))
        } else {
            (packets.stated_duration(), None)
        };
        let format = survey.format.ok_or(RecordingError::NotTessera)?;
        Ok(Self { bytes: length.unwrap_or(survey.bytes), survey, format, duration, frames })
    }

    fn layer_bytes(&self) -> impl Iterator<Item = ((&str, &str), u64)> {
        let Survey { bytes, layer_bytes, .. } = self.survey;
        let framing = bytes - layer_bytes.iter().sum::<u64>();
        LAYERS.into_iter().zip(layer_bytes.into_iter().chain([framing]))
    }

    fn pixel_format(&self) -> String {
        format!("{:?}", self.format.pixel_format).to_uppercase().replace('X', "x")
    }

    fn frame_rate(&self) -> Option<f64> {
        let (frames, seconds) = self.format.frame_rate;
        (frames > 0 && seconds > 0).then(|| f64::from(frames) / f64::from(seconds))
    }

    fn counted_time(&self) -> Duration {
        self.survey.last.map_or(Duration::ZERO, |last| last.end)
    }

    fn to_json(&self, name: &str) -> serde_json::Value {
        let survey = &self.survey;
        let layers: serde_json::Map<_, _> =
            self.layer_bytes().map(|((layer, _), bytes)| (layer.into(), bytes.into())).collect();
        let damage =
            survey.damage.iter().map(|Damage { cause, offset, start, end, lost_frames }| {
                json!({
                    "cause": cause,
                    "offset": offset,
                    "start": start.as_secs_f64(),
                    "end": end.map(|end| end.as_secs_f64()),
                    "lost_frames": lost_frames,
                })
            });
        json!({
            "file": name,
            "bytes": self.bytes,
            "width": self.format.width,
            "height": self.format.height,
            "changes_size": survey.changes_size,
            "pixel_format": self.pixel_format(),
            "frame_rate": self.frame_rate(),
            "duration": self.duration.map(|duration| duration.as_secs_f64()),
            "frames": self.frames,
            "complete": survey.is_complete,
            "counted_duration": self.counted_time().as_secs_f64(),
            "decoded_frames": survey.decoded_frames,
            "key_frames": survey.key_frames,
            "layer_bytes": layers,
            "damaged_places": survey.damaged_places,
            "damage": damage.collect::<Vec<_>>(),
        })
    }

    fn print(&self, name: &str, verifies: bool, output: &mut impl Write) -> std::io::Result<()> {
        let survey = &self.survey;
        let mut line = |title: &str, text: &str| writeln!(output, "{title:12}{text}");
        line("File", &format!("{name}, {}", size(self.bytes)))?;
        let rate = self.frame_rate().map_or("a variable rate".into(), |rate| {
            format!("{} frames/s", (rate * 1000.0).round() / 1000.0)
        });
        let later = if survey.changes_size { ", and other sizes later" } else { "" };
        line(
            "Picture",
            &format!(
                "{}x{} {} at {rate}{later}",
                self.format.width,
                self.format.height,
                self.pixel_format()
            ),
        )?;
        let frames = self.frames.map_or(String::new(), |frames| format!(", {frames} frames"));
        line(
            "Duration",
            &format!("{}{frames}", self.duration.map_or("not stated".into(), time::format)),
        )?;
        if !survey.is_complete {
            line(
                "Counted",
                &format!("the first {}; --verify counts all", time::format(self.counted_time())),
            )?;
        }
        line("Key frames", &survey.key_frames.to_string())?;
        for (index, ((layer, content), bytes)) in self.layer_bytes().enumerate() {
            let share = 100.0 * bytes as f64 / survey.bytes as f64;
            line(
                if index == 0 { "Layers" } else { "" },
                &format!("{layer:8}{:>10} {share:5.1}%  {content}", size(bytes)),
            )?;
        }
        for Damage { cause, offset, start, end, lost_frames } in &survey.damage {
            let place = offset.map_or(String::new(), |offset| format!("at byte {offset}, "));
            let start = time::format(*start);
            let loss = match (end.map(time::format), lost_frames) {
                (Some(_), 0) => "no frame is lost".into(),
                (Some(end), frames) => format!("{start} to {end} is lost, {frames} frames"),
                (None, _) => format!("all from {start} on is lost"),
            };
            line("Damage", &format!("{place}{cause}: {loss}"))?;
        }
        match survey.damaged_places {
            0 if verifies => {
                line("Verified", &format!("all {} frames decode", survey.decoded_frames))
            }
            places if places > survey.damage.len() => {
                line("Damage", &format!("in {places} places in all"))
            }
            _ => Ok(()),
        }
    }
}
