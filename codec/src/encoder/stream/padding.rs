//! Pads key frames, so that a viewer who waits for a number of bytes soon has them.
//!
//! The padding is zeros at the end of the payload, which every decoder takes to follow anyway.

use crate::container::stamp::{Basis, Stamp};
use crate::encoder::settings::EncoderSettings;
use crate::entropy::take_section;
use crate::payload::header::{PictureHeader, SHOW_AGAIN};

const NANOSECONDS: f64 = 1e9;
/// The least time between periodic key frames that are padded.
const PERIOD_NANOSECONDS: u64 = 500_000_000;
/// Padding stops at this share of the rate buffer, and leaves the rest for pictures.
const BUFFER_SHARE: f64 = 0.5;
/// About the most that framing adds to the payload of a key frame, and to that of others.
const KEY_FRAMING: usize = 72;
const INTER_FRAMING: usize = 24;

#[derive(Default)]
pub struct Padding {
    /// The bytes that are still to follow the last padded key frame's start.
    owed: usize,
    /// That frame's timestamp.
    last_padded: u64,
    last_key: Option<u32>,
    last_timestamp: u64,
    /// The bytes that wait in front of a link of `bitrate`.
    queued: f64,
}

impl Padding {
    /// Pads `payload` with what is still owed, as far as the rate allows.
    pub fn extend(
        &mut self,
        payload: &mut Vec<u8>,
        basis: Basis,
        stamp: Stamp,
        settings: &EncoderSettings,
    ) {
        let is_key = matches!(basis, Basis::Key(_));
        if is_key {
            self.start_key_frame(stamp, settings);
        }
        let framing = if is_key { KEY_FRAMING } else { INTER_FRAMING };
        let length =
            self.owed.min(self.room(stamp.timing.timestamp, settings).saturating_sub(framing));
        if payload.len() < length {
            if ends_without_header(payload) {
                payload.push(SHOW_AGAIN);
            }
            payload.resize(length, 0);
        }
    }

    /// Takes note of a finished packet.
    pub fn count(&mut self, bytes: usize) {
        self.owed = self.owed.saturating_sub(bytes);
        self.queued += bytes as f64;
    }

    fn start_key_frame(&mut self, Stamp { number, timing }: Stamp, settings: &EncoderSettings) {
        let last = self.last_key.replace(number);
        let is_periodic =
            last.is_some_and(|last| number.wrapping_sub(last) == settings.key_interval);
        if !is_periodic || timing.timestamp - self.last_padded >= PERIOD_NANOSECONDS {
            self.owed = settings.key_padding.into();
            self.last_padded = timing.timestamp;
        }
    }

    /// The bytes that the rate allows a padded packet at `timestamp`.
    fn room(&mut self, timestamp: u64, settings: &EncoderSettings) -> usize {
        let elapsed = timestamp - std::mem::replace(&mut self.last_timestamp, timestamp);
        if settings.qp_limits().is_none() {
            self.queued = 0.0;
            return usize::MAX;
        }
        let bytes_a_second = f64::from(settings.bitrate) * 1000.0 / 8.0;
        self.queued = (self.queued - bytes_a_second * elapsed as f64 / NANOSECONDS).max(0.0);
        let capacity = bytes_a_second * f64::from(settings.buffer_milliseconds) / 1000.0;
        (capacity * BUFFER_SHARE - self.queued) as usize
    }
}

/// Whether nothing follows the hidden pictures, so that a zero would be taken for a header.
fn ends_without_header(mut payload: &[u8]) -> bool {
    while !payload.is_empty() {
        let is_hidden = PictureHeader::read(&mut payload).is_ok_and(|header| header.ahead > 0);
        if !is_hidden || take_section(&mut payload).is_err() {
            return false;
        }
    }
    true
}
