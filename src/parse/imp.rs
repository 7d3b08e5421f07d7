use std::sync::Mutex;

use gst::subclass::prelude::*;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use gst_base::{BaseParseFrame, BaseParseFrameFlags};
use once_cell::sync::Lazy;

use super::file::PadFile;
use super::framing::Step;
use super::state::{Cursor, State, time};
use crate::{caps, common};

pub(super) static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    gst::DebugCategory::new("tesseraparse", gst::DebugColorFlags::empty(), Some("Tessera parser"))
});

/// A wait for more than this can leave a backlog that is worth working off at once.
const LONG_WAIT: usize = 8 << 10;

#[derive(Default)]
pub struct TesseraParse {
    pub(super) state: Mutex<State>,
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
        // The stream states its own format, so caps that say less than downstream asks are good.
        self.obj().sink_pad().set_pad_flags(gst::PadFlags::ACCEPT_INTERSECT | gst::PadFlags::ACCEPT_TEMPLATE);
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
            common::metadata(
                "Tessera parser",
                "Codec/Parser/Video",
                "Cuts a Tessera stream into packets, and seeks in it",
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
        element.merge_tags(Some(&common::codec_tags()), gst::TagMergeMode::Replace);
        Ok(())
    }

    fn sink_caps(&self, filter: Option<&gst::Caps>) -> gst::Caps {
        let ours = caps::parser_input(&self.obj().src_pad().peer_query_caps(Some(&caps::stream_or_muxed())));
        filter.map(|filter| filter.intersect_with_mode(&ours, gst::CapsIntersectMode::First)).unwrap_or(ours)
    }

    fn handle_frame(&self, mut frame: BaseParseFrame) -> Result<(gst::FlowSuccess, u32), gst::FlowError> {
        self.seeker();
        let input = frame.buffer().ok_or(gst::FlowError::Error)?;
        let bytes = input.map_readable().or(Err(gst::FlowError::Error))?;
        self.state.lock().unwrap().move_to(frame.offset(), input);
        let mut used = 0;
        let mut flow = Ok(gst::FlowSuccess::Ok);
        // The base class copies all that it holds for every call, and takes one packet a call. So
        // a backlog is worked off in one call and pushed past it, or the time would be quadratic.
        let packet = loop {
            let mut cursor = self.state.lock().unwrap().cursor.clone();
            let is_direct = cursor.has_backlog() && cursor.is_flowing;
            if used > 0 && !cursor.has_backlog() {
                break None;
            }
            match self.step(&mut cursor, &bytes[used..])? {
                Step::Wait(needed) if used == 0 => return Ok(self.wait_for(needed)),
                Step::Wait(_) => break None,
                Step::Push { .. } if used > 0 && !is_direct => break None,
                Step::Drop(length) => {
                    self.state.lock().unwrap().advance(cursor, length);
                    used += length;
                }
                Step::Push { length, key, timing } => {
                    // The flags and metas of a backlog are those of many buffers together.
                    let parts = if is_direct { gst::BufferCopyFlags::MEMORY } else { gst::BUFFER_COPY_ALL };
                    // The buffer that the base class would cut out is not always writable.
                    let mut packet =
                        input.copy_region(parts, used..used + length).or(Err(gst::FlowError::Error))?;
                    let mut state = self.state.lock().unwrap();
                    if !state.has_started() {
                        // The base class leaves byte 0 out of its index, and then seeks amiss.
                        self.obj().add_index_entry(cursor.offset, gst::ClockTime::ZERO, true, true);
                    }
                    state.advance(cursor, length);
                    state.describe(packet.make_mut(), key, timing);
                    used += length;
                    if !is_direct {
                        break Some(packet);
                    }
                    if state.upstream_is_timed {
                        // The stream time must not be taken for one from upstream.
                        packet.make_mut().set_pts(None);
                    }
                    drop(state);
                    flow = self.retime(packet.make_mut()).and_then(|_| self.obj().src_pad().push(packet));
                    if flow.is_err_and(|error| error != gst::FlowError::NotLinked) {
                        break None;
                    }
                }
            }
        };
        drop(bytes);
        match packet {
            Some(packet) => frame.set_output_buffer(packet),
            // The base class's own skipping gives up after two megabytes.
            None => frame.set_flags(BaseParseFrameFlags::DROP),
        }
        self.obj().set_min_frame_size(1);
        Ok((flow.and(self.obj().finish_frame(frame, used as u32))?, 0))
    }

    fn pre_push_frame(&self, frame: &mut BaseParseFrame) -> Result<gst::FlowSuccess, gst::FlowError> {
        // Backwards, the base class reorders the packets, so none may pass it.
        let is_forward = self.obj().segment().rate() > 0.0;
        self.state.lock().unwrap().cursor.is_flowing = is_forward;
        self.retime(frame.buffer_mut().ok_or(gst::FlowError::Error)?)
    }

    fn convert(
        &self,
        value: impl gst::format::FormattedValue,
        to: gst::Format,
    ) -> Option<gst::GenericFormattedValue> {
        use gst::GenericFormattedValue::{Default as Frames, Time};
        // So many frames take so many nanoseconds.
        let rate = || {
            let (frames, seconds) = self.state.lock().unwrap().format?.frame_rate;
            (frames > 0 && seconds > 0)
                .then(|| (u64::from(frames), u64::from(seconds) * *gst::ClockTime::SECOND))
        };
        match (value.into(), to) {
            (Frames(Some(count)), gst::Format::Time) => {
                let (frames, span) = rate()?;
                Some(time((*count).mul_div_ceil(span, frames)?).into())
            }
            (Time(Some(time)), gst::Format::Default) => {
                let (frames, span) = rate()?;
                Some(
                    gst::format::Default::try_from(time.nseconds().mul_div_round(frames, span)?).ok()?.into(),
                )
            }
            (value, _) => self.parent_convert(value, to),
        }
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        let is_another = common::starts_another_stream(self.obj().sink_pad(), &event);
        // The base class first drains what came before a segment.
        let handled = self.parent_sink_event(event.clone());
        let mut state = self.state.lock().unwrap();
        state.stream_is_ending |= is_another;
        match event.view() {
            gst::EventView::Segment(segment) => state.start_segment(segment.segment().format()),
            gst::EventView::FlushStop(_) => state.cursor = Cursor::default(),
            _ => return handled,
        }
        self.obj().set_min_frame_size(1);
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
    fn wait_for(&self, needed: usize) -> (gst::FlowSuccess, u32) {
        let element = self.obj();
        if needed > LONG_WAIT && element.sink_pad().mode() == gst::PadMode::Push {
            let cursor = &mut self.state.lock().unwrap().cursor;
            cursor.awaited = cursor.offset + 1..cursor.offset + needed as u64;
        }
        element.set_min_frame_size(needed as u32);
        (gst::FlowSuccess::Ok, 0)
    }

    /// Gives a packet the timestamp to leave with, or ends the segment if it lies past that.
    fn retime(&self, packet: &mut gst::BufferRef) -> Result<gst::FlowSuccess, gst::FlowError> {
        let stop = self.obj().segment().downcast_ref::<gst::ClockTime>().and_then(|segment| segment.stop());
        let mut state = self.state.lock().unwrap();
        let timestamp = state.output_timestamp(packet.pts());
        if !state.upstream_is_timed && packet.pts().opt_gt(stop).unwrap_or(false) {
            return Err(gst::FlowError::Eos);
        }
        packet.set_pts(timestamp);
        packet.set_dts(timestamp);
        Ok(gst::FlowSuccess::Ok)
    }
}
