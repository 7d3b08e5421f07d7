//! `tessera frame`.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tessera_codec::stream::PacketKind;
use tessera_codec::{DecodedPicture, Decoder, Recording, RecordingError};

use crate::arguments::Frame;
use crate::drawing::Drawing;
use crate::output::{Draft, name_of, refuse_same_file};
use crate::packets::{Packets, Place};
use crate::progress::remark;
use crate::time;

/// Containers round timestamps, and so does anyone who writes one down. A picture that starts this
/// soon after a time is the one meant.
pub const ROUNDING: Duration = Duration::from_micros(500);

#[derive(Clone, Copy)]
enum Wanted {
    Number(u64),
    Time(Duration),
}

impl Wanted {
    fn is_before(self, place: Place) -> bool {
        match self {
            Self::Number(number) => number < place.number,
            Self::Time(time) => time + ROUNDING < place.start,
        }
    }
}

pub fn run(arguments: &Frame) -> Result<()> {
    let Frame { file, at, number, output, tint, tool, force } = arguments;
    let wanted = at.map_or(Wanted::Number(number.unwrap_or(0)), Wanted::Time);
    refuse_same_file(file, output)?;
    // The draft comes last, so that Ctrl-C during a search leaves nothing behind.
    drop(Draft::new(output, *force)?);
    let draw = |picture: &DecodedPicture| {
        let mut drawing = Drawing::new(picture);
        if *tint || tool.is_some() {
            remark(drawing.tint_all(&picture.areas(), *tool).trim_end());
        }
        drawing
    };
    let drawing = find(file, wanted, draw).with_context(|| match wanted {
        Wanted::Number(number) => format!("{}: frame {number}", name_of(file)),
        Wanted::Time(time) => format!("{} at {}", name_of(file), time::format(time)),
    })?;
    let draft = Draft::new(output, *force)?;
    drawing.write_png(&draft.file).with_context(|| output.display().to_string())?;
    draft.finish()
}

fn find(
    path: &Path,
    wanted: Wanted,
    draw: impl FnOnce(&DecodedPicture) -> Drawing,
) -> Result<Drawing> {
    let mut packets = Packets::open(path)?;
    let mut first = 0;
    if path.is_file() && packets.is_bare() {
        let mut recording = Recording::open(path)?;
        let duration = recording.duration();
        return Ok(draw(&match wanted {
            Wanted::Number(number) => recording.frame(number)?,
            Wanted::Time(time) => recording.frame_at((time + ROUNDING).min(duration.max(time)))?,
        }));
    } else if path.is_file() {
        first = last_key_frame(&mut packets, wanted)?;
        packets = Packets::open(path)?;
    }
    let mut decoder = Decoder::new(Default::default());
    let (mut last, mut next) = (None, None);
    while let Some(item) = packets.next()? {
        let Some(place) = item.place.filter(|place| place.number >= first) else { continue };
        if wanted.is_before(place) {
            next = Some(place);
            break;
        }
        last = Some((place, decoder.decode(&item.packet).map(drop)));
    }
    let (place, outcome) = last.ok_or(RecordingError::NotTessera)?;
    let is_within = match wanted {
        Wanted::Number(number) => number == place.number,
        Wanted::Time(time) => {
            time <= place.end || next.is_some_and(|next| next.number == place.number + 1)
        }
    };
    match next {
        None if !is_within => {
            bail!(RecordingError::PastEnd { frames: place.number + 1, duration: place.end })
        }
        Some(_) if !is_within => bail!(RecordingError::Lost),
        _ => outcome.map_err(RecordingError::from)?,
    }
    Ok(draw(&decoder.last_picture().ok_or(RecordingError::Lost)?))
}

/// Reading is far quicker than decoding.
fn last_key_frame(packets: &mut Packets, wanted: Wanted) -> Result<u64> {
    let mut key = 0;
    while let Some(item) = packets.next()? {
        match item.place {
            Some(place) if wanted.is_before(place) => break,
            Some(place) if item.packet.kind() == PacketKind::Key => key = place.number,
            _ => {}
        }
    }
    Ok(key)
}
