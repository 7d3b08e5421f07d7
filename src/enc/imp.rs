use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gst::subclass::prelude::*;
use gst_video::prelude::*;
use gst_video::subclass::prelude::*;
use gst_video::video_codec_state::Readable;
use gst_video::{VideoCodecFrame, VideoCodecState};
use once_cell::sync::Lazy;
use tessera_codec::{Encoder, EncoderSettings, Recovery, Stats};

use super::damage::DamageHints;
use super::idle::IdleTimer;
use super::live::FileSync;
use super::properties;
use super::timestamps::{self, Timestamps};
use crate::{caps, common, recovery};

pub(super) static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    gst::DebugCategory::new("tesseraenc", gst::DebugColorFlags::empty(), Some("Tessera encoder"))
});

/// Each lock is held alone and briefly, but for `state`, which only the streaming thread takes. So
/// no property, event or signal waits for a frame to be encoded.
#[derive(Default)]
pub struct TesseraEnc {
    pub(super) settings: Mutex<EncoderSettings>,
    pub(super) idle: IdleTimer,
    pub(super) trusts_damage: AtomicBool,
    /// Whether `key-int-max` was ever set. Its default does not hold beside `adaptive-keys`.
    pub(super) has_key_interval: AtomicBool,
    pub(super) stats: Mutex<Stats>,
    /// Requests that have come since the last frame.
    pub(super) repairs: Mutex<Vec<Recovery>>,
    pub(super) state: Mutex<Option<State>>,
}

pub(super) struct State {
    pub encoder: Encoder,
    pub input: VideoCodecState<'static, Readable>,
    pub timestamps: Timestamps,
    /// Whether the source is live. `None` until a frame of the present segment has come.
    pub is_live: Option<bool>,
    pub file_sync: FileSync,
    pub hints: DamageHints,
}

#[glib::object_subclass]
impl ObjectSubclass for TesseraEnc {
    const NAME: &'static str = "GstTesseraEnc";
    type Type = super::TesseraEnc;
    type ParentType = gst_video::VideoEncoder;
}

impl ObjectImpl for TesseraEnc {
    fn constructed(&self) {
        self.parent_constructed();
        timestamps::keep_within_segment(self.obj().src_pad());
    }

    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: Lazy<Vec<glib::ParamSpec>> = Lazy::new(properties::specs);
        &PROPERTIES
    }

    fn signals() -> &'static [glib::subclass::Signal] {
        static SIGNALS: Lazy<[glib::subclass::Signal; 1]> = Lazy::new(|| {
            let signal =
                glib::subclass::Signal::builder("request-repair").param_types([u32::static_type()]);
            [signal
                .action()
                .class_handler(|values| {
                    let element =
                        values[0].get::<super::TesseraEnc>().expect("GLib checks the type");
                    let last_good = values[1].get().expect("GLib checks the type");
                    element.imp().request_repair(Recovery::Repair { last_good, last_seen: None });
                    None
                })
                .build()]
        });
        &*SIGNALS
    }

    fn set_property(&self, _id: usize, value: &glib::Value, spec: &glib::ParamSpec) {
        match spec.name() {
            "idle-interval" => self.idle.set_interval(
                Duration::from_millis(properties::checked::<u32>(value).into()),
                self.obj().sink_pad(),
            ),
            "trust-damage" => {
                self.trusts_damage.store(properties::checked(value), Ordering::Relaxed)
            }
            name => properties::set(&mut self.settings.lock().unwrap(), name, value),
        }
        self.has_key_interval.fetch_or(spec.name() == "key-int-max", Ordering::Relaxed);
        if matches!(spec.name(), "lookahead" | "idle-interval" | "trust-damage")
            && self.obj().sink_pad().has_current_caps()
        {
            // The source must ask again how many of its buffers are kept here, and for which metas.
            self.obj().sink_pad().push_event(gst::event::Reconfigure::new());
        }
    }

    fn property(&self, _id: usize, spec: &glib::ParamSpec) -> glib::Value {
        match spec.name() {
            "stats" => properties::stats_structure(&self.stats.lock().unwrap()).into(),
            "idle-interval" => (self.idle.interval().as_millis() as u32).into(),
            "trust-damage" => self.trusts_damage.load(Ordering::Relaxed).into(),
            name => properties::get(&self.settings.lock().unwrap(), name),
        }
    }
}

impl GstObjectImpl for TesseraEnc {}

impl ElementImpl for TesseraEnc {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            common::metadata(
                "Tessera encoder",
                "Codec/Encoder/Video",
                "Encodes screens, with sharp text, and the video on them",
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            // In a profile such as `mp4mux:tesseraenc`, `encodebin` gives the muxer the first name.
            let mut source = caps::mp4();
            source.merge(caps::stream_or_muxed());
            caps::templates(&caps::raw_input(), &source)
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        change: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        self.idle.set_playing(change.next() == gst::State::Playing, self.obj().sink_pad());
        self.parent_change_state(change)
    }
}

impl VideoEncoderImpl for TesseraEnc {
    fn start(&self) -> Result<(), gst::ErrorMessage> {
        *self.stats.lock().unwrap() = Stats::default();
        self.obj().merge_tags(Some(&common::codec_tags()), gst::TagMergeMode::Replace);
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        self.idle.stop();
        *self.state.lock().unwrap() = None;
        self.repairs.lock().unwrap().clear();
        Ok(())
    }

    fn set_format(
        &self,
        input: &VideoCodecState<'static, Readable>,
    ) -> Result<(), gst::LoggableError> {
        let format = caps::format_of(input.info())
            .ok_or_else(|| gst::loggable_error!(CAT, "Unsupported format"))?;
        // Frames held back belong under the old caps. A failed push shows at the next frame.
        self.drain().ok();
        self.idle.forget_frame();
        self.interrupt_hints();

        let settings = *self.settings.lock().unwrap();
        let input = input.clone();
        let changed = match &mut *self.state.lock().unwrap() {
            Some(state) => state.encoder.set_format(format).map(|()| state.input = input),
            none => Encoder::new(format, settings)
                .map(|encoder| *none = Some(State::new(encoder, input))),
        };
        changed.map_err(|error| gst::loggable_error!(CAT, "{error}"))?;

        self.report_latency();
        self.set_output()
    }

    fn negotiate(&self) -> Result<(), gst::LoggableError> {
        // A new peer may know the stream under another name.
        self.set_output()?;
        self.parent_negotiate()
    }

    fn caps(&self, filter: Option<&gst::Caps>) -> gst::Caps {
        let ours = caps::raw_for_peer(self.obj().src_pad());
        filter
            .map(|filter| ours.intersect_with_mode(filter, gst::CapsIntersectMode::First))
            .unwrap_or(ours)
    }

    fn propose_allocation(
        &self,
        query: &mut gst::query::Allocation,
    ) -> Result<(), gst::LoggableError> {
        self.parent_propose_allocation(query)?;
        if query.find_allocation_meta::<gst_video::VideoMeta>().is_none() {
            query.add_allocation_meta::<gst_video::VideoMeta>(None);
        }
        if self.trusts_damage.load(Ordering::Relaxed) {
            query.add_allocation_meta::<gst_video::VideoRegionOfInterestMeta>(None);
        }
        // A source with a fixed number of buffers must allow for those that are kept here.
        let repeats = !self.idle.interval().is_zero() || self.obj().is_qos_enabled();
        let kept = self.settings.lock().unwrap().lookahead.max(repeats.into());
        let proposal = query.allocation_pools().next();
        if let Some((pool, size, least, most)) = proposal.filter(|_| kept > 0) {
            query.set_nth_allocation_pool(0, pool.as_ref(), size, least.max(kept + 1), most);
        }
        Ok(())
    }

    fn handle_frame(&self, mut frame: VideoCodecFrame) -> Result<gst::FlowSuccess, gst::FlowError> {
        frame.set_pts(self.idle.frame_begins(frame.input_buffer_owned(), frame.pts()));
        let flow = if self.is_late(&frame) { self.drop_late(frame) } else { self.encode(frame) };
        if flow.is_ok() {
            self.idle.frame_ends()
        } else {
            self.idle.forget_frame()
        }
        flow
    }

    fn finish(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        let flow = self.drain();
        self.flush();
        flow
    }

    fn flush(&self) -> bool {
        self.idle.reset();
        if let Some(state) = &mut *self.state.lock().unwrap() {
            state.encoder.reset();
            state.timestamps = Timestamps::default();
            state.hints.interrupt();
        }
        true
    }

    fn sink_event(&self, mut event: gst::Event) -> bool {
        use gst::EventType::{Caps, Eos, Gap, Segment, SegmentDone};
        if let gst::EventView::Segment(given) = event.view()
            && given.segment().format() != gst::Format::Time
        {
            // `appsrc` counts in bytes unless it is told otherwise, and muxers need time.
            let segment = gst::FormattedSegment::<gst::ClockTime>::new();
            event = gst::event::Segment::builder(&segment).seqnum(event.seqnum()).build();
        }
        let kind = event.type_();
        if matches!(kind, Caps | Eos | Gap | Segment | SegmentDone) {
            self.idle.send_dropped(self.obj().sink_pad());
        }
        if matches!(kind, Gap | Segment | SegmentDone) {
            // Frames held back belong before these. A failed push shows at the next frame.
            self.drain().ok();
        }
        if kind == Segment {
            self.idle.reset();
            if let Some(state) = &mut *self.state.lock().unwrap() {
                state.is_live = None;
                state.hints.interrupt();
            }
        } else if matches!(kind, Gap | SegmentDone) && self.has_sent_segment() {
            // The base class would keep them until the next frame, which may be long in coming.
            return self.obj().src_pad().push_event(event);
        }
        self.parent_sink_event(event)
    }

    fn src_event(&self, event: gst::Event) -> bool {
        match recovery::repair_of(&event) {
            Some(repair) => self.request_repair(repair),
            None => return self.parent_src_event(event),
        }
        true
    }
}

impl TesseraEnc {
    fn set_output(&self) -> Result<(), gst::LoggableError> {
        let element = self.obj();
        let input = self.state.lock().unwrap().as_ref().map(|state| state.input.clone());
        let input = input.ok_or_else(|| gst::loggable_error!(CAT, "There are no input caps"))?;
        let caps = caps::encoded_for_peer(element.src_pad(), input.info());
        if caps.iter().any(caps::is_muxed)
            && element.src_pad().current_caps().as_ref() == Some(&caps)
        {
            // The base class would write the new input's fields over caps that must stay.
            return Ok(());
        }
        // It fills in the caps from this, so the size must be the one that they are to state.
        let mut described =
            input.caps_owned().ok_or_else(|| gst::loggable_error!(CAT, "No caps"))?;
        for side in ["width", "height"] {
            described
                .make_mut()
                .set_if_some(side, caps.structure(0).and_then(|it| it.get::<i32>(side).ok()));
        }
        let info = gst_video::VideoInfo::from_caps(&described)?;
        let mut output = element
            .set_output_state(caps, Some(&input))
            .map_err(|error| gst::loggable_error!(CAT, "Cannot set the output caps: {error}"))?;
        output.set_info(info);
        Ok(())
    }

    /// Tells the pipeline of a change only, since each report makes it query every element.
    pub(super) fn report_latency(&self) {
        let lookahead = self.settings.lock().unwrap().lookahead;
        let duration = self.state.lock().unwrap().as_ref().and_then(|state| state.frame_duration());
        let latency =
            duration.unwrap_or(caps::USUAL_FRAME_DURATION).saturating_mul(lookahead.into());
        if self.obj().latency().0 != latency {
            self.obj().set_latency(latency, latency);
        }
    }

    /// Whether downstream has the segment that the input is in.
    fn has_sent_segment(&self) -> bool {
        let sent = self.obj().src_pad().sticky_event::<gst::event::Segment>(0);
        sent.is_some_and(|sent| *sent.segment() == self.obj().input_segment())
    }

    fn request_repair(&self, repair: Recovery) {
        const MAX_KEPT: usize = 64;
        gst::debug!(CAT, imp = self, "Asked for {repair:?}");
        let mut repairs = self.repairs.lock().unwrap();
        // A key frame answers any number of requests, so a flood of them takes no memory.
        if repairs.len() < MAX_KEPT {
            repairs.push(repair)
        } else {
            repairs[0] = Recovery::KeyFrame
        }
    }
}

impl State {
    fn new(encoder: Encoder, input: VideoCodecState<'static, Readable>) -> Self {
        Self {
            encoder,
            input,
            timestamps: Timestamps::default(),
            is_live: None,
            file_sync: FileSync::default(),
            hints: DamageHints::default(),
        }
    }

    /// `None` if the frame rate varies.
    pub fn frame_duration(&self) -> Option<gst::ClockTime> {
        caps::frame_duration(caps::frame_rate(self.input.info()))
    }
}
