use std::sync::{Arc, Mutex};

use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use gst_base::{BaseParseFrame, BaseParseFrameFlags};
use once_cell::sync::Lazy;
use tessera_codec::stream::{Packet, PacketKind, Scan, Seeker};
use tessera_codec::{DecodeError, PacketError, Recovery, Timing, VideoFormat};

use super::file::PadFile;
use super::state::{Cursor, State, time};
use crate::{caps, recovery};

static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    gst::DebugCategory::new("tesseraparse", gst::DebugColorFlags::empty(), Some("Tessera parser"))
});

/// While there has been no key frame, one is asked for after every so many packets.
const PACKETS_PER_REQUEST: u32 = 30;

#[derive(Default)]
pub struct TesseraParse {
    state: Mutex<State>,
}

/// What to do with the bytes at the cursor.
enum Step {
    Wait(usize),
    Drop(usize),
    Push { length: usize, key: bool, timing: Option<Timing> },
}

#[glib::object_subclass]
impl ObjectSubclass for TesseraParse {
    const NAME: &'static str = "GstTesseraParse";
    type Type = super::TesseraParse;
    type ParentType = gst_base::BaseParse;
}

impl ObjectImpl for TesseraParse {
    fn constructed(&self) {
        self.parent_constructed();
        let weak = self.downgrade();
        // The base class makes the segments and offers no other way to change them.
        self.obj().src_pad().add_probe(gst::PadProbeType::EVENT_DOWNSTREAM, move |_, info| {
            if let (Some(this), Some(gst::PadProbeData::Event(event))) = (weak.upgrade(), &mut info.data)
                && let Some(shifted) = this.state.lock().unwrap().shifted_segment(event)
            {
                *event = shifted;
            }
            gst::PadProbeReturn::Ok
        });
    }
}

impl GstObjectImpl for TesseraParse {}

impl ElementImpl for TesseraParse {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            let description = "Cuts a Tessera stream into packets, and seeks in it";
            gst::subclass::ElementMetadata::new(
                "Tessera parser",
                "Codec/Parser/Video",
                description,
                crate::AUTHOR,
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> =
            Lazy::new(|| caps::templates(&caps::stream_or_demuxed(), &caps::stream_or_muxed()));
        &TEMPLATES
    }
}

impl BaseParseImpl for TesseraParse {
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        *self.state.lock().unwrap() = State::default();
        let element = self.obj();
        element.set_pts_interpolation(false);
        element.set_infer_ts(false);
        let mut tags = gst::TagList::new();
        tags.make_mut().add::<gst::tags::VideoCodec>(&caps::CODEC_NAME, gst::TagMergeMode::Replace);
        element.merge_tags(Some(&tags), gst::TagMergeMode::Replace);
        Ok(())
    }

    fn handle_frame(&self, mut frame: BaseParseFrame) -> Result<(gst::FlowSuccess, u32), gst::FlowError> {
        let element = self.obj();
        self.seeker();
        let mut cursor = self.state.lock().unwrap().take_cursor(frame.offset());
        let step = match frame.buffer().map(gst::BufferRef::map_readable) {
            Some(Ok(bytes)) => self.step(&mut cursor, &bytes)?,
            _ => return Err(gst::FlowError::Error),
        };

        let mut state = self.state.lock().unwrap();
        state.cursor = cursor;
        let length = match step {
            Step::Wait(needed) => {
                element.set_min_frame_size(needed as u32);
                return Ok((gst::FlowSuccess::Ok, 0));
            }
            // The base class's own skipping gives up after two megabytes.
            Step::Drop(length) => {
                frame.set_flags(BaseParseFrameFlags::DROP);
                length
            }
            Step::Push { length, key, timing } => {
                if !state.has_started() {
                    // The base class leaves byte 0 out of its index, and then seeks to the wrong packet.
                    element.add_index_entry(frame.offset(), gst::ClockTime::ZERO, true, true);
                }
                // The buffer that the base class would cut out is not always writable.
                let cut = frame.buffer().map(|input| input.copy_region(gst::BUFFER_COPY_ALL, ..length));
                let mut packet = cut.and_then(Result::ok).ok_or(gst::FlowError::Error)?;
                state.describe(packet.make_mut(), key, timing);
                frame.set_output_buffer(packet);
                length
            }
        };
        state.cursor.offset += length as u64;
        drop(state);
        element.set_min_frame_size(1);
        Ok((element.finish_frame(frame, length as u32)?, 0))
    }

    fn pre_push_frame(&self, frame: &mut BaseParseFrame) -> Result<gst::FlowSuccess, gst::FlowError> {
        let buffer = frame.buffer_mut().ok_or(gst::FlowError::Error)?;
        let stop = self.obj().segment().downcast_ref::<gst::ClockTime>().and_then(|segment| segment.stop());
        let mut state = self.state.lock().unwrap();
        let timestamp = state.output_timestamp(buffer.pts());
        if !state.upstream_is_timed && buffer.pts().opt_gt(stop).unwrap_or(false) {
            return Err(gst::FlowError::Eos);
        }
        buffer.set_pts(timestamp);
        buffer.set_dts(timestamp);
        Ok(gst::FlowSuccess::Ok)
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        let segment_format = match event.view() {
            gst::EventView::Segment(segment) => Some(segment.segment().format()),
            _ => None,
        };
        let is_flush = event.type_() == gst::EventType::FlushStop;
        // The base class first drains what came before a segment.
        let handled = self.parent_sink_event(event);
        if segment_format.is_some() || is_flush {
            let mut state = self.state.lock().unwrap();
            state.cursor = Cursor::default();
            state.upstream_is_timed =
                segment_format.map_or(state.upstream_is_timed, |format| format == gst::Format::Time);
            self.obj().set_min_frame_size(1);
        }
        handled
    }

    fn src_event(&self, event: gst::Event) -> bool {
        match (event.view(), PadFile::new(self.obj().sink_pad())) {
            (gst::EventView::Seek(seek), Some(mut file)) => {
                self.prepare_seek(seek, &mut file).is_some_and(|event| self.parent_src_event(event))
            }
            _ => self.parent_src_event(event),
        }
    }
}

impl TesseraParse {
    fn step(&self, cursor: &mut Cursor, bytes: &[u8]) -> Result<Step, gst::FlowError> {
        let packet = match cursor.scanner.scan(bytes, self.obj().is_draining()) {
            Scan::Packet(packet) => packet,
            Scan::Incomplete(needed) => return Ok(Step::Wait(needed)),
            Scan::Junk { length, cause } => return Ok(self.skip(cursor, length, &cause.into())),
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
                Err(PacketError::CutShort { needed }) if !self.obj().is_draining() => {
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

    fn skip(&self, cursor: &mut Cursor, length: usize, cause: &DecodeError) -> Step {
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
        match (state.format, format) {
            (None, None) => {
                let count = state.packets_without_format;
                state.packets_without_format = (count + 1) % PACKETS_PER_REQUEST;
                drop(state);
                if count == 0 {
                    gst::debug!(CAT, imp = self, "Asking for a key frame to start from");
                    element.sink_pad().push_event(recovery::event(Recovery::KeyFrame));
                }
                return Ok(false);
            }
            (old, Some(new)) if old != format || !element.src_pad().has_current_caps() => {
                state.format = format;
                drop(state);
                let info = caps::info_of(&new).map_err(|error| self.fail(&error))?;
                let caps = caps::encoded_for_peer(element.src_pad(), &info);
                // A refusal shows as the result of the next push.
                element.src_pad().push_event(gst::event::Caps::new(&caps));
            }
            _ => {}
        }
        Ok(true)
    }

    /// Surveys the file on first use, if upstream is one.
    fn seeker(&self) -> Option<Arc<Seeker>> {
        if let Some(seeker) = &self.state.lock().unwrap().seeker {
            return seeker.clone();
        }
        let element = self.obj();
        let seeker = match Seeker::new(&mut PadFile::new(element.sink_pad())?) {
            Ok(seeker) => seeker.map(Arc::new),
            Err(error) if error.kind() == std::io::ErrorKind::NotSeekable => None,
            // The streaming thread meets the same flush or read error, and reports it.
            Err(_) => return None,
        };
        if let Some(times) = seeker.as_ref().map(|seeker| seeker.times()) {
            element.set_duration(time(times.end - times.start), 0);
        }
        self.state.lock().unwrap().seeker.insert(seeker).clone()
    }

    /// Puts the key frame for a seek into the base class's index, and returns a seek that uses it.
    fn prepare_seek(&self, seek: &gst::event::Seek, file: &mut PadFile) -> Option<gst::Event> {
        let (rate, flags, start_type, start, stop_type, stop) = seek.get();
        let gst::GenericFormattedValue::Time(Some(mut start)) = start else { return None };
        let seeker = self.seeker().filter(|_| rate > 0.0)?;
        let origin = seeker.times().start;
        let point = seeker.locate(file, origin.saturating_add(start.nseconds())).ok()?;
        let key_time = time(point.timestamp.saturating_sub(origin));
        gst::debug!(CAT, imp = self, "The key frame for {start} is at {key_time}, byte {}", point.offset);
        self.state.lock().unwrap().last_seek = Some(point);
        if flags.contains(gst::SeekFlags::KEY_UNIT) {
            start = key_time;
        }
        // Filed under the target's own time, no other entry can be nearer.
        self.obj().add_index_entry(point.offset, start, true, true);
        let stop = Option::<gst::ClockTime>::try_from(stop).ok()?;
        let event = gst::event::Seek::builder(
            rate,
            flags | gst::SeekFlags::ACCURATE,
            start_type,
            start,
            stop_type,
            stop,
        );
        Some(event.seqnum(seek.seqnum()).build())
    }

    fn fail(&self, cause: &dyn std::fmt::Display) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Decode, ("Cannot parse: {cause}"));
        gst::FlowError::Error
    }
}
