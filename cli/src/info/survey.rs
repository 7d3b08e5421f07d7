//! Decodes a recording or its start, and keeps count.

use std::time::Duration;

use anyhow::{Result, bail};
use tessera_codec::stream::PacketKind;
use tessera_codec::{DecodeError, Decoder, VideoFormat};

use crate::packets::{Item, Packets, Place};
use crate::progress::{Progress, size};
use crate::time;

/// Further losses are only counted, so that memory stays flat.
const MAX_LISTED: usize = 1000;

#[derive(Default)]
pub struct Survey {
    /// That of the first picture, and whether a later one has another size.
    pub format: Option<VideoFormat>,
    pub changes_size: bool,
    /// Whether the end was reached.
    pub is_complete: bool,
    /// The last packet, whether or not it gave a picture.
    pub last: Option<Place>,
    pub decoded_frames: u64,
    pub key_frames: u64,
    /// Of all sound packets, and of their map, sample layer and block layer.
    pub bytes: u64,
    pub layer_bytes: [u64; 3],
    pub damage: Vec<Damage>,
    pub damaged_places: usize,
    /// The damage that no good picture has followed yet.
    open: Option<Damage>,
    last_good: Option<Place>,
    /// Where the next packet of a bare file is due.
    offset: u64,
}

pub struct Damage {
    pub cause: String,
    /// In a bare file.
    pub offset: Option<u64>,
    /// The times from which, and until which, there is no picture. `None` is the end of the file.
    pub start: Duration,
    pub end: Option<Duration>,
    pub lost_frames: u64,
}

impl Survey {
    /// Stops once more than `limit` bytes are decoded. `length` is that of the file, if known.
    pub fn take(packets: &mut Packets, limit: u64, length: Option<u64>) -> Result<Self> {
        let mut survey = Self::default();
        let (mut decoder, mut progress) = (Decoder::new(Default::default()), Progress::default());
        while survey.bytes <= limit && !survey.is_complete {
            match packets.next() {
                Ok(Some(item)) => survey.add(&item, &mut decoder)?,
                Ok(None) => survey.is_complete = true,
                Err(error) if survey.last.is_none() => return Err(error),
                Err(error) => {
                    survey.note_damage(format!("{error:#}"), None);
                    survey.is_complete = true;
                }
            }
            let time = survey.last.map_or(Duration::ZERO, |last| last.end);
            progress.show(|| format!("{}  {}", time::format_whole(time), size(survey.bytes)));
        }
        let rest = length
            .filter(|_| survey.is_complete && packets.is_bare())
            .map_or(0, |length| length.saturating_sub(survey.offset));
        if rest > 0 {
            survey.note_damage(
                format!("the last {rest} bytes are cut short or damaged"),
                Some(survey.offset),
            );
        }
        let end = survey.last.map_or(Duration::ZERO, |last| last.end);
        if let Some(stated) =
            packets.stated_duration().filter(|_| survey.is_complete && survey.open.is_none())
            && stated > end + Duration::from_secs(1)
        {
            survey.note_damage(
                format!("the video ends before the stated {}", time::format(stated)),
                None,
            );
        }
        survey.close_damage(None);
        Ok(survey)
    }

    fn add(&mut self, Item { packet, offset, place }: &Item, decoder: &mut Decoder) -> Result<()> {
        let length = packet.bytes().len() as u64;
        self.bytes += length;
        if let Some(offset) = *offset {
            if offset > self.offset {
                self.note_damage(
                    format!("{} bytes are damaged", offset - self.offset),
                    Some(self.offset),
                );
            }
            self.offset = offset + length;
        }
        self.last = place.or(self.last);
        self.key_frames += u64::from(packet.kind() == PacketKind::Key);
        match decoder.decode(packet) {
            Ok(Some(picture)) => {
                let (format, bytes) = (picture.format(), picture.layer_bytes());
                let first = *self.format.get_or_insert(format);
                self.changes_size |= (first.width, first.height) != (format.width, format.height);
                for (total, bytes) in
                    self.layer_bytes.iter_mut().zip([bytes.map, bytes.samples, bytes.blocks])
                {
                    *total += bytes as u64;
                }
                self.decoded_frames += 1;
                if self.lost_before(*place) > 0 {
                    self.note_damage("frames are missing".into(), *offset);
                }
                self.close_damage(*place);
                self.last_good = *place;
            }
            Ok(None) => {}
            Err(DecodeError::Unsupported(cause)) => bail!(cause),
            Err(DecodeError::MissingReference { .. }) => {
                self.note_damage("frames are missing or damaged".into(), *offset)
            }
            Err(DecodeError::NoKeyFrame) => {
                self.note_damage("a key frame is missing".into(), *offset)
            }
            Err(cause) => self.note_damage(cause.to_string(), *offset),
        }
        Ok(())
    }

    /// The frames between the last good one and `next`, or the end.
    fn lost_before(&self, next: Option<Place>) -> u64 {
        let end = next.map(|next| next.number).or(self.last.map(|last| last.number + 1));
        end.unwrap_or(0).saturating_sub(self.last_good.map_or(0, |good| good.number + 1))
    }

    /// What follows from a fault is not named again.
    fn note_damage(&mut self, cause: String, offset: Option<u64>) {
        let start = self.last_good.map_or(Duration::ZERO, |good| good.end);
        self.open.get_or_insert(Damage { cause, offset, start, end: None, lost_frames: 0 });
    }

    fn close_damage(&mut self, next: Option<Place>) {
        let Some(damage) = self.open.take() else { return };
        self.damaged_places += 1;
        if self.damage.len() < MAX_LISTED {
            self.damage.push(Damage {
                end: next.map(|next| next.start),
                lost_frames: self.lost_before(next),
                ..damage
            });
        }
    }
}
