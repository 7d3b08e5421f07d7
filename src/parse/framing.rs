//! Decides what the next bytes are, and announces the format that they state.

use gst::subclass::prelude::*;
use gst_base::prelude::*;
use tessera_codec::stream::{Packet, PacketKind, Scan};
use tessera_codec::{DecodeError, PacketError, Recovery, Timing, VideoFormat};

use super::file::PadFile;
use super::imp::{CAT, TesseraParse};
use super::state::Cursor;
use crate::{caps, recovery};

/// While there has been no key frame, one is asked for after every so many packets.
const PACKETS_PER_REQUEST: u32 = 30;

/// What to do with the bytes at the cursor.
pub enum Step {
    Wait(usize),
    Drop(usize),
    Push { length: usize, key: bool, timing: Option<Timing> },
}

impl TesseraParse {
    pub(super) fn step(&self, cursor: &mut Cursor, bytes: &[u8]) -> Result<Step, gst::FlowError> {
        let packet = match cursor.scanner.scan(bytes, self.obj().is_draining()) {
            Scan::Packet(packet) => packet,
            Scan::Incomplete(needed) if !bytes.is_empty() && self.ends_before(cursor, needed) => {
                let length = cursor.scanner.abandon(bytes);
                return Ok(self.skip(cursor, length, &PacketError::CutShort { needed }.into()));
            }
            Scan::Incomplete(needed) => return Ok(Step::Wait(needed)),
            Scan::Junk { length, cause, .. } => return Ok(self.skip(cursor, length, &cause.into())),
        };
        let length = packet.bytes().len();
        let mut timeline = cursor.timeline;
        let (format, stamp) = match packet.format().and_then(|format| Ok((format, timeline.follow(&packet)?)))
        {
            Ok(_) if packet.kind() == PacketKind::Unknown => return Ok(Step::Drop(length)),
            Ok(found) => found,
            Err(DecodeError::Unsupported(cause)) => return Err(self.fail(&cause)),
            Err(cause) => return Ok(self.skip(cursor, length, &cause)),
        };
        let mut timing = stamp.map(|stamp| stamp.timing);

        // In a file, a picture of unknown duration lasts until the next, so that a seek can land in it.
        if let Some(timing @ Timing { duration: 0, .. }) = &mut timing
            && self.obj().sink_pad().mode() == gst::PadMode::Pull
        {
            match Packet::parse(&bytes[length..]) {
                Ok(next) => {
                    let next = { timeline }.follow(&next).ok().flatten();
                    timing.duration =
                        next.map_or(0, |next| next.timing.timestamp.saturating_sub(timing.timestamp));
                }
                Err(PacketError::CutShort { needed }) if !self.ends_before(cursor, length + needed) => {
                    return Ok(Step::Wait(length + needed));
                }
                Err(_) => {}
            }
        }
        cursor.timeline = timeline;
        Ok(match self.update_caps(format)? {
            true => Step::Push { length, key: format.is_some(), timing },
            false => Step::Drop(length),
        })
    }

    /// Whether fewer than `needed` bytes are left. Pulling to find out would read the rest of a
    /// file again for every header that claims too much.
    fn ends_before(&self, cursor: &Cursor, needed: usize) -> bool {
        let element = self.obj();
        let length = || PadFile::new(element.sink_pad())?.length();
        element.is_draining() || length().is_some_and(|length| length < cursor.offset + needed as u64)
    }

    fn skip(&self, cursor: &mut Cursor, length: usize, cause: &DecodeError) -> Step {
        cursor.discont = true;
        if !std::mem::replace(&mut cursor.after_junk, true) {
            let offset = cursor.offset;
            gst::element_imp_warning!(
                self,
                gst::StreamError::Decode,
                ("Skipping data at byte {offset}: {cause}")
            );
        }
        Step::Drop(length)
    }

    /// Takes the format of a key frame. Returns whether there are caps to push a packet under.
    fn update_caps(&self, format: Option<VideoFormat>) -> Result<bool, gst::FlowError> {
        let element = self.obj();
        let mut state = self.state.lock().unwrap();
        let Some(current) = format.or(state.format) else {
            let count = state.packets_without_format;
            state.packets_without_format = (count + 1) % PACKETS_PER_REQUEST;
            drop(state);
            if count == 0 {
                gst::debug!(CAT, imp = self, "Asking for a key frame to start from");
                element.sink_pad().push_event(recovery::event(Recovery::KeyFrame));
            }
            return Ok(false);
        };
        let is_new = state.format.replace(current) != Some(current);
        drop(state);
        // A new peer may know the stream under another name.
        let pad = element.src_pad();
        if pad.check_reconfigure() || is_new || !pad.has_current_caps() {
            let info = caps::info_of(&current).map_err(|error| self.fail(&error))?;
            let caps = caps::encoded_for_peer(pad, &info);
            // A refusal shows as the result of the next push.
            if pad.current_caps().as_ref() != Some(&caps) && !pad.push_event(gst::event::Caps::new(&caps)) {
                pad.mark_reconfigure();
            }
        }
        Ok(true)
    }

    fn fail(&self, cause: &dyn std::fmt::Display) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Decode, ("Cannot parse: {cause}"));
        gst::FlowError::Error
    }
}
