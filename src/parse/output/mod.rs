//! Sends pictures downstream: with their times, and after the events that must precede them.
//!
//! The parser works in stream time, which is 0 at the first picture of a bare stream. Buffers leave
//! with the timestamps that the encoder saw, under a segment that starts at the first of them. So a
//! viewer that joins an hour into a stream does not wait an hour. If upstream is timed, its segment
//! and its timestamps pass unchanged.

mod events;
mod timing;

use gst::prelude::*;
use gst::subclass::prelude::*;
use tessera_codec::{Recovery, VideoFormat};

use self::events::Announcements;
pub use self::timing::Clock;
use super::framing::{Found, Picture};
use super::imp::{CAT, Mode, State, TesseraParse};
use crate::recovery;

/// While there has been no key frame, one is asked for after every so many packets.
const PACKETS_PER_REQUEST: u32 = 30;

type Flow = Result<gst::FlowSuccess, gst::FlowError>;

#[derive(Default)]
pub struct Output {
    pub clock: Clock,
    pub announcements: Announcements,
    /// That of the last key frame.
    pub format: Option<VideoFormat>,
    /// The least time between the key frames of a trick mode.
    pub key_interval: gst::ClockTime,
    packets_without_format: u32,
    /// A picture that waits to learn how long it stays on the screen.
    held: Option<Timed>,
    /// Whether no picture has been left out since the last one.
    follows_on: bool,
    /// Whether a trick mode has left out a picture that the next ones need.
    is_skipping: bool,
    last_key: Option<gst::ClockTime>,
}

/// A picture whose buffer has its stream time.
struct Timed {
    buffer: gst::Buffer,
    format: VideoFormat,
}

impl Output {
    /// Forgets the pictures so far, after a flush or a seek.
    pub fn restart(&mut self) {
        self.held = None;
        self.follows_on = false;
        self.is_skipping = false;
        self.last_key = None;
        self.clock.restart();
    }

    /// Marks the next picture as a discontinuity.
    pub fn interrupt(&mut self) {
        self.follows_on = false;
    }

    /// Whether a trick mode leaves the picture out.
    fn skips(&mut self, is_key: bool, time: Option<gst::ClockTime>) -> bool {
        let keys_only = self.clock.segment.flags().contains(gst::SegmentFlags::TRICKMODE_KEY_UNITS);
        if is_key {
            let due = self.last_key.opt_saturating_add(self.key_interval);
            self.is_skipping = keys_only && time.opt_lt(due).unwrap_or(false);
            if !self.is_skipping {
                self.last_key = time;
            }
        } else {
            self.is_skipping |= keys_only;
        }
        self.is_skipping
    }
}

impl State {
    /// Gives a picture its times and flags, or leaves it out. Fails past the end of a seek's range.
    fn admit(&mut self, picture: Picture, format: VideoFormat) -> Result<Option<Timed>, PastStop> {
        let Picture { mut buffer, timing, .. } = picture;
        let is_key = picture.format.is_some();
        let output = &mut self.output;
        let packet = buffer.make_mut();
        output.clock.set_times(packet, timing, self.input.is_timed());
        let is_ours = self.mode != Mode::Pushed;
        if let Some(time) = packet.pts().filter(|time| is_ours && output.clock.is_past_stop(*time))
        {
            return Err(PastStop(time));
        }
        // After a jump in bytes, nothing can be decoded before a packet that states its time.
        let is_lost = packet.pts().is_none() && !self.input.is_timed();
        if is_lost || (is_ours && output.skips(is_key, packet.pts())) {
            output.interrupt();
            return Ok(None);
        }
        let mut flags = packet.flags();
        flags.set(gst::BufferFlags::DELTA_UNIT, !is_key);
        flags.set(gst::BufferFlags::DISCONT, !std::mem::replace(&mut output.follows_on, true));
        packet.unset_flags(gst::BufferFlags::all());
        packet.set_flags(flags);
        Ok(Some(Timed { buffer, format }))
    }

    /// Whether a picture must wait for the time of the next. A live picture never does.
    fn holds(&self, picture: &Timed) -> bool {
        let lacks_duration = self.mode != Mode::Pushed && picture.buffer.duration().is_none();
        lacks_duration || self.output.clock.ends_before_start(&picture.buffer)
    }
}

/// The time of the first picture after the segment.
struct PastStop(gst::ClockTime);

impl TesseraParse {
    /// Acts on what the framer found.
    pub(super) fn deliver(&self, found: Found) -> Flow {
        match found {
            Found::Picture(picture) => self.deliver_picture(picture),
            Found::Unsupported(cause) => Err(self.fail(&cause)),
            Found::Damage { offset, cause } => {
                self.state().output.interrupt();
                gst::element_imp_warning!(
                    self,
                    gst::StreamError::Decode,
                    ("Skipping data at byte {offset}: {cause}")
                );
                Ok(gst::FlowSuccess::Ok)
            }
        }
    }

    fn deliver_picture(&self, picture: Picture) -> Flow {
        let mut state = self.state();
        state.output.format = picture.format.or(state.output.format);
        let Some(format) = state.output.format else {
            drop(state);
            self.request_key_frame();
            return Ok(gst::FlowSuccess::Ok);
        };
        let admitted = state.admit(picture, format);
        drop(state);
        match admitted {
            Ok(None) => Ok(gst::FlowSuccess::Ok),
            Err(PastStop(time)) => self.release(Some(time)).and(Err(gst::FlowError::Eos)),
            Ok(Some(picture)) => {
                self.release(picture.buffer.pts())?;
                let mut state = self.state();
                if state.holds(&picture) {
                    state.output.held = Some(picture);
                    return Ok(gst::FlowSuccess::Ok);
                }
                drop(state);
                self.push(picture)
            }
        }
    }

    /// Sends the picture that is held, if any. It stays on the screen until `next`.
    pub(super) fn release(&self, next: Option<gst::ClockTime>) -> Flow {
        let mut state = self.state();
        let Some(mut picture) = state.output.held.take() else { return Ok(gst::FlowSuccess::Ok) };
        if let Some(next) = next {
            state.output.clock.prolong(picture.buffer.make_mut(), next);
        }
        drop(state);
        self.push(picture)
    }

    fn push(&self, Timed { mut buffer, format }: Timed) -> Flow {
        self.announce_format(format)?;
        self.announce_segment();
        self.state().output.clock.send_off(buffer.make_mut());
        self.src_pad.push(buffer)
    }

    fn request_key_frame(&self) {
        let mut state = self.state();
        let count = state.output.packets_without_format;
        state.output.packets_without_format = (count + 1) % PACKETS_PER_REQUEST;
        drop(state);
        if count == 0 {
            gst::debug!(CAT, imp = self, "Asking for a key frame to start from");
            self.sink_pad.push_event(recovery::event(Recovery::KeyFrame));
        }
    }

    /// Posts an error if the stream that has ended held no key frame.
    pub(super) fn check_for_pictures(&self) -> Flow {
        if self.state().output.format.is_none() {
            gst::element_imp_error!(
                self,
                gst::StreamError::WrongType,
                ("The stream has no Tessera key frame")
            );
            return Err(gst::FlowError::Error);
        }
        Ok(gst::FlowSuccess::Ok)
    }
}
