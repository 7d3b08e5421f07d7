//! Duration and seeking, when upstream is a file to pull from.

use std::io::ErrorKind;
use std::sync::Arc;

use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use tessera_codec::stream::Seeker;

use super::file::PadFile;
use super::imp::{CAT, TesseraParse};
use super::state::time;

impl TesseraParse {
    /// Surveys the file on first use, if upstream is one.
    pub(super) fn seeker(&self) -> Option<Arc<Seeker>> {
        if let Some(seeker) = &self.state.lock().unwrap().seeker {
            return seeker.clone();
        }
        let element = self.obj();
        let seeker = match Seeker::new(&mut PadFile::new(element.sink_pad())?) {
            Ok(seeker) => seeker.map(Arc::new),
            Err(error) if matches!(error.kind(), ErrorKind::NotSeekable | ErrorKind::OutOfMemory) => None,
            // The streaming thread meets the same flush or read error, and reports it.
            Err(_) => return None,
        };
        if let Some(times) = seeker.as_ref().map(|seeker| seeker.times()) {
            element.set_duration(time(times.end - times.start), 0);
        }
        self.state.lock().unwrap().seeker.insert(seeker).clone()
    }

    /// A seek's start or stop as a time, which may be open. Only frames can be converted exactly.
    fn to_time(&self, value: gst::GenericFormattedValue) -> Option<Option<gst::ClockTime>> {
        match value {
            gst::GenericFormattedValue::Time(time) => Some(time),
            gst::GenericFormattedValue::Default(None) => Some(None),
            gst::GenericFormattedValue::Default(_) => self.convert(value, gst::Format::Time)?.try_into().ok(),
            _ => None,
        }
    }

    /// Puts the key frame for a seek into the base class's index, and returns a seek that uses it.
    pub(super) fn prepare_seek(&self, seek: &gst::event::Seek, file: &mut PadFile) -> Option<gst::Event> {
        let (rate, flags, start_type, start, stop_type, stop) = seek.get();
        let (mut start, stop) = (self.to_time(start)??, self.to_time(stop)?);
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
}
