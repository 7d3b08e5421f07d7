use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use gst::subclass::prelude::*;
use gst_video::prelude::*;
use gst_video::subclass::prelude::*;
use gst_video::video_codec_state::Readable;
use gst_video::{VideoCodecFrame, VideoCodecState};
use once_cell::sync::Lazy;
use tessera_codec::stream::{Packet, PacketKind};
use tessera_codec::{DecodeError, Decoder, DecoderSettings};

use super::canvases;
use super::output::Output;
use super::overrides::Overrides;
use super::qos::Qos;
use super::showing::Withheld;
use crate::{caps, common, recovery};

pub(super) static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    gst::DebugCategory::new("tesseradec", gst::DebugColorFlags::empty(), Some("Tessera decoder"))
});

#[derive(Default)]
pub struct TesseraDec {
    settings: Mutex<DecoderSettings>,
    pub(super) qos: Mutex<Qos>,
    pub(super) allows_canvases: AtomicBool,
    /// The streaming thread takes this out while it works, so no lock is held when it calls out.
    state: Mutex<Option<State>>,
}

pub(super) struct State {
    pub decoder: Decoder,
    pub overrides: Overrides,
    /// What has been negotiated.
    pub output: Option<Output>,
    /// The frame of the decoder's last picture, if that has not been shown and still may be.
    pub withheld: Option<Withheld>,
    /// Whether a warning has been posted since the last good picture.
    warned: bool,
    /// The running time at which recovery was last asked for.
    last_request: Option<gst::ClockTime>,
}

/// What a packet gave.
enum Outcome {
    Picture,
    /// The last good picture stays on the screen.
    Loss,
    /// The packet held no picture that was to be shown.
    Nothing,
}

#[glib::object_subclass]
impl ObjectSubclass for TesseraDec {
    const NAME: &'static str = "GstTesseraDec";
    type Type = super::TesseraDec;
    type ParentType = gst_video::VideoDecoder;
}

impl ObjectImpl for TesseraDec {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: Lazy<[glib::ParamSpec; 2]> = Lazy::new(|| {
            let default = DecoderSettings::default().max_pixels as u32;
            let max_pixels = glib::ParamSpecUInt::builder("max-pixels")
                .nick("Maximum pixels")
                .blurb("Refuse pictures of a larger area, before allocating anything")
                .minimum(1)
                .default_value(default)
                .mutable_ready();
            [common::threads_spec().mutable_ready().build(), max_pixels.build()]
        });
        &*PROPERTIES
    }

    fn set_property(&self, _id: usize, value: &glib::Value, spec: &glib::ParamSpec) {
        let value = value.get::<u32>().expect("GLib checks the type") as usize;
        *setting(&mut self.settings.lock().unwrap(), spec) = value;
    }

    fn property(&self, _id: usize, spec: &glib::ParamSpec) -> glib::Value {
        (*setting(&mut self.settings.lock().unwrap(), spec) as u32).into()
    }
}

fn setting<'a>(settings: &'a mut DecoderSettings, spec: &glib::ParamSpec) -> &'a mut usize {
    match spec.name() {
        "threads" => &mut settings.threads,
        "max-pixels" => &mut settings.max_pixels,
        name => unreachable!("{name} is not a property"),
    }
}

impl GstObjectImpl for TesseraDec {}

impl ElementImpl for TesseraDec {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            common::metadata("Tessera decoder", "Codec/Decoder/Video", "Decodes Tessera video")
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> =
            Lazy::new(|| caps::templates(&caps::stream_or_muxed(), &caps::raw()));
        &TEMPLATES
    }
}

impl VideoDecoderImpl for TesseraDec {
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        let decoder = Decoder::new(*self.settings.lock().unwrap());
        *self.qos.lock().unwrap() = Qos::default();
        *self.state.lock().unwrap() = Some(State {
            decoder,
            overrides: Overrides::default(),
            output: None,
            withheld: None,
            warned: false,
            last_request: None,
        });
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *self.state.lock().unwrap() = None;
        Ok(())
    }

    fn set_format(
        &self,
        input: &VideoCodecState<'static, Readable>,
    ) -> Result<(), gst::LoggableError> {
        if let Some(state) = &mut *self.state.lock().unwrap() {
            state.overrides.set_caps(input.caps());
        }
        Ok(())
    }

    fn flush(&self) -> bool {
        if let Some(state) = &mut *self.state.lock().unwrap() {
            state.decoder.reset();
            state.withheld = None;
            state.warned = false;
            state.last_request = None;
        }
        true
    }

    fn drain(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.with_state(|state| self.show_late(state))
    }

    fn finish(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.with_state(|state| self.show_last(state))
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        // Another stream's numbers may follow on by chance, as when a selector switches encoders.
        let is_another = common::starts_another_stream(self.obj().sink_pad(), &event);
        // A failure to push shows again at the next frame.
        match event.view() {
            _ if is_another => drop(self.finish()),
            gst::EventView::Segment(segment)
                if *segment.segment() != self.obj().input_segment() =>
            {
                self.with_state(|state| self.stop_withholding(state)).ok();
            }
            gst::EventView::Gap(gap) => {
                let (start, duration) = gap.get();
                let end = start.saturating_add(duration.unwrap_or_default());
                if self.with_state(|state| self.pass_gap(state, end)) == Ok(false) {
                    return true;
                }
            }
            gst::EventView::FlushStop(_) => self.qos.lock().unwrap().forget(),
            _ => {}
        }
        let handled = self.parent_sink_event(event);
        if is_another {
            self.flush();
        }
        handled
    }

    fn src_event(&self, event: gst::Event) -> bool {
        let gst::EventView::Qos(qos) = event.view() else { return self.parent_src_event(event) };
        // Before 1.26, the base class drops a frame that starts late, however long it lasts.
        self.qos.lock().unwrap().note(qos);
        self.obj().sink_pad().push_event(event)
    }

    fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        let current = self.obj().src_pad().current_caps();
        let (gst::QueryViewMut::Caps(caps_query), Some(current)) = (query.view_mut(), current)
        else {
            return self.parent_src_query(query);
        };
        // A peer that is linked after the first caps may still have its choice.
        let ours = caps::in_any_layout(current);
        let filtered = caps_query
            .filter()
            .map(|filter| filter.intersect_with_mode(&ours, gst::CapsIntersectMode::First));
        caps_query.set_result(&filtered.unwrap_or(ours));
        true
    }

    fn decide_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        self.allows_canvases.store(canvases::are_allowed(query), Ordering::Relaxed);
        self.parent_decide_allocation(query)?;
        let pool = query.allocation_pools().next().and_then(|(pool, ..)| pool);
        if let (Some(pool), Some(_)) = (pool, query.find_allocation_meta::<gst_video::VideoMeta>())
        {
            let mut config = pool.config();
            config.add_option(gst_video::BUFFER_POOL_OPTION_VIDEO_META);
            pool.set_config(config).map_err(|error| gst::loggable_error!(CAT, "{error}"))?;
        }
        Ok(())
    }

    fn handle_frame(&self, frame: VideoCodecFrame) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.with_state(|state| {
            // A picture that is not pushed must still be decoded, for those that build on it.
            let earlier =
                frame.pts().map_or(Ok(gst::FlowSuccess::Ok), |pts| self.show_early(state, pts));
            let outcome = self.decode(state, &frame);
            if let Some(request) =
                state.decoder.take_request().filter(|_| self.may_request(state, &frame))
            {
                gst::debug!(CAT, imp = self, "Asking for {request:?}");
                self.obj().sink_pad().push_event(recovery::event(request));
            }
            let flow = match outcome {
                Ok(Outcome::Picture) => self.show_or_withhold(state, frame),
                Ok(Outcome::Loss) => self.stop_withholding(state).and(self.obj().drop_frame(frame)),
                Ok(Outcome::Nothing) | Err(_) => {
                    self.obj().release_frame(frame);
                    outcome.map(|_| gst::FlowSuccess::Ok)
                }
            };
            earlier.and(flow)
        })
    }
}

impl TesseraDec {
    /// The caller holds the sink pad's stream lock.
    pub(super) fn with_state<Value>(
        &self,
        action: impl FnOnce(&mut State) -> Result<Value, gst::FlowError>,
    ) -> Result<Value, gst::FlowError> {
        let mut state = self.state.lock().unwrap().take().ok_or(gst::FlowError::Flushing)?;
        let result = action(&mut state);
        *self.state.lock().unwrap() = Some(state);
        result
    }

    fn decode(
        &self,
        state: &mut State,
        frame: &VideoCodecFrame,
    ) -> Result<Outcome, gst::FlowError> {
        let buffer = frame.input_buffer().ok_or(gst::FlowError::Error)?;
        let bytes = buffer.map_readable().map_err(|error| self.fail(&error))?;
        let packet = Packet::parse(&bytes);
        if packet.is_ok_and(|packet| packet.bytes().len() < bytes.len()) {
            return Err(self
                .fail(&"a buffer holds more than one packet; put tesseraparse before tesseradec"));
        }
        if self.obj().input_segment().flags().contains(gst::SegmentFlags::TRICKMODE_KEY_UNITS)
            && packet.is_ok_and(|packet| packet.kind() != PacketKind::Key)
        {
            // What is left out on purpose must not look like a loss when the mode ends.
            state.decoder.reset();
            return Ok(Outcome::Nothing);
        }
        match packet.map_err(DecodeError::from).and_then(|packet| state.decoder.decode(&packet)) {
            Ok(Some(picture)) => {
                state.overrides.follow(picture.format());
                state.warned = false;
                Ok(Outcome::Picture)
            }
            Ok(None) => Ok(Outcome::Nothing),
            Err(DecodeError::Unsupported(cause)) => Err(self.fail(&cause)),
            // Joining a stream midway is nobody's fault.
            Err(DecodeError::NoKeyFrame) => {
                gst::debug!(CAT, imp = self, "Waiting for a key frame");
                Ok(Outcome::Loss)
            }
            Err(cause) => {
                // This comes first, as the error marks the next picture as a discontinuity.
                self.show_late(state).ok();
                if !std::mem::replace(&mut state.warned, true) {
                    gst::element_imp_warning!(
                        self,
                        gst::StreamError::Decode,
                        ("Skipping pictures: {cause}")
                    );
                }
                // This counts towards `max-errors`.
                gst_video::video_decoder_error!(
                    self.obj(),
                    1,
                    gst::StreamError::Decode,
                    ("Cannot decode: {cause}")
                )?;
                Ok(Outcome::Loss)
            }
        }
    }

    /// Applies `min-force-key-unit-interval`, which the base class does only for its own requests.
    fn may_request(&self, state: &mut State, frame: &VideoCodecFrame) -> bool {
        let interval = self.obj().min_force_key_unit_interval();
        let now = frame.deadline();
        let elapsed = now.opt_checked_sub(state.last_request).ok().flatten();
        let is_due =
            interval != u64::MAX && elapsed.is_none_or(|elapsed| elapsed.nseconds() >= interval);
        if is_due {
            state.last_request = now;
        }
        is_due
    }

    pub(super) fn fail(&self, cause: &dyn std::fmt::Display) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Decode, ("Cannot decode: {cause}"));
        gst::FlowError::Error
    }
}
