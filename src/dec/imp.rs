use std::sync::Mutex;

use gst::subclass::prelude::*;
use gst_video::prelude::*;
use gst_video::subclass::prelude::*;
use gst_video::{VideoCodecFrame, VideoCodecFrameFlags, VideoInfo};
use once_cell::sync::Lazy;
use tessera_codec::stream::{Packet, PacketKind};
use tessera_codec::{DecodeError, Decoder, DecoderSettings, VideoFormat};

use super::output;
use crate::{caps, common, recovery};

static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    gst::DebugCategory::new("tesseradec", gst::DebugColorFlags::empty(), Some("Tessera decoder"))
});

#[derive(Default)]
pub struct TesseraDec {
    settings: Mutex<DecoderSettings>,
    /// The streaming thread takes this out while it works, so no lock is held when it calls out.
    state: Mutex<Option<State>>,
}

struct State {
    decoder: Decoder,
    /// What has been negotiated.
    output: Option<(VideoFormat, VideoInfo)>,
    /// Whether a warning has been posted since the last good picture.
    warned: bool,
    /// Whether the base class has been given a picture since the start or the last flush.
    has_output: bool,
    /// The running time at which recovery was last asked for.
    last_request: Option<gst::ClockTime>,
}

/// What becomes of a frame.
enum Outcome {
    Show,
    /// The last good picture stays on the screen.
    Drop,
    /// The packet held no picture that was to be shown.
    Skip,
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
            [common::threads_spec(), max_pixels.build()]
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
        static METADATA: Lazy<gst::subclass::ElementMetadata> =
            Lazy::new(|| common::metadata("Tessera decoder", "Codec/Decoder/Video", "Decodes Tessera video"));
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
        *self.state.lock().unwrap() =
            Some(State { decoder, output: None, warned: false, has_output: false, last_request: None });
        Ok(())
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *self.state.lock().unwrap() = None;
        Ok(())
    }

    fn flush(&self) -> bool {
        if let Some(state) = &mut *self.state.lock().unwrap() {
            state.decoder.reset();
            (state.warned, state.has_output, state.last_request) = (false, false, None);
        }
        true
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        // Another stream's numbers may follow on by chance, as when a selector switches encoders.
        let is_another = common::starts_another_stream(self.obj().sink_pad(), &event);
        let handled = self.parent_sink_event(event);
        if is_another {
            self.flush();
        }
        handled
    }

    fn decide_allocation(&self, query: &mut gst::query::Allocation) -> Result<(), gst::LoggableError> {
        self.parent_decide_allocation(query)?;
        let pool = query.allocation_pools().next().and_then(|(pool, ..)| pool);
        if let (Some(pool), Some(_)) = (pool, query.find_allocation_meta::<gst_video::VideoMeta>()) {
            let mut config = pool.config();
            config.add_option(gst_video::BUFFER_POOL_OPTION_VIDEO_META);
            pool.set_config(config).map_err(|error| gst::loggable_error!(CAT, "{error}"))?;
        }
        Ok(())
    }

    fn handle_frame(&self, mut frame: VideoCodecFrame) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut state = self.state.lock().unwrap().take().ok_or(gst::FlowError::Flushing)?;
        let outcome = self.decode(&mut state, &mut frame);
        let request = state.decoder.take_request().filter(|_| self.may_request(&mut state, &frame));
        *self.state.lock().unwrap() = Some(state);

        let element = self.obj();
        if let Some(request) = request {
            gst::debug!(CAT, imp = self, "Asking for {request:?}");
            element.sink_pad().push_event(recovery::event(request));
        }
        match outcome {
            Ok(Outcome::Show) => element.finish_frame(frame),
            Ok(Outcome::Drop) => element.drop_frame(frame),
            Ok(Outcome::Skip) | Err(_) => {
                element.release_frame(frame);
                outcome.map(|_| gst::FlowSuccess::Ok)
            }
        }
    }
}

impl TesseraDec {
    fn decode(&self, state: &mut State, frame: &mut VideoCodecFrame) -> Result<Outcome, gst::FlowError> {
        let buffer = frame.input_buffer_owned().ok_or(gst::FlowError::Error)?;
        let bytes = buffer.map_readable().map_err(|error| self.fail(&error))?;
        let packet = Packet::parse(&bytes);
        if packet.is_ok_and(|packet| packet.bytes().len() < bytes.len()) {
            return Err(self.fail(&"a buffer holds more than one packet; put tesseraparse before tesseradec"));
        }
        let segment = self.obj().input_segment();
        if segment.flags().contains(gst::SegmentFlags::TRICKMODE_KEY_UNITS)
            && packet.is_ok_and(|packet| packet.kind() != PacketKind::Key)
        {
            // What is left out on purpose must not look like a loss when the mode ends.
            state.decoder.reset();
            return Ok(Outcome::Skip);
        }
        let picture = match packet.map_err(DecodeError::from).and_then(|packet| state.decoder.decode(&packet))
        {
            Ok(Some(picture)) => picture,
            Ok(None) => return Ok(Outcome::Skip),
            Err(DecodeError::Unsupported(cause)) => return Err(self.fail(&cause)),
            // Joining a stream midway is nobody's fault.
            Err(DecodeError::NoKeyFrame) => {
                gst::debug!(CAT, imp = self, "Waiting for a key frame");
                return Ok(Outcome::Drop);
            }
            Err(cause) => {
                if !std::mem::replace(&mut state.warned, true) {
                    gst::element_imp_warning!(self, gst::StreamError::Decode, ("Skipping pictures: {cause}"));
                }
                // This counts towards `max-errors`, and marks the next picture as a discontinuity.
                gst_video::video_decoder_error!(
                    self.obj(),
                    1,
                    gst::StreamError::Decode,
                    ("Cannot decode: {cause}")
                )?;
                return Ok(Outcome::Drop);
            }
        };
        state.warned = false;

        let info = match &mut state.output {
            Some((format, info)) if *format == picture.format() => info,
            output => &mut output.insert((picture.format(), self.negotiate_format(&picture.format())?)).1,
        };
        // The base class gets one picture even if it will clip it. Otherwise it takes a seek past
        // the end for a stream with no valid frames.
        if state.has_output && is_before(&segment, frame) {
            frame.set_flags(VideoCodecFrameFlags::DECODE_ONLY);
        } else if self.obj().is_qos() && self.obj().max_decode_time(frame) < 0 {
            return Ok(Outcome::Drop);
        } else {
            self.obj().allocate_output_frame(frame, None)?;
            let buffer = frame.output_buffer_mut().ok_or(gst::FlowError::Error)?;
            output::write(&picture, buffer, info).map_err(|error| self.fail(&error))?;
            state.has_output = true;
        }
        Ok(Outcome::Show)
    }

    fn negotiate_format(&self, format: &VideoFormat) -> Result<VideoInfo, gst::FlowError> {
        let info = caps::info_of(format).map_err(|error| self.fail(&error))?;
        if output::check_memory(&info).is_err() {
            let (width, height) = (info.width(), info.height());
            return Err(self.fail(&format_args!("out of memory for a frame of {width}x{height}")));
        }
        let element = self.obj();
        let mut output = element.set_output_state(info.format(), info.width(), info.height(), None)?;
        output.set_info(info.clone());
        match element.negotiate(output) {
            Err(_) if element.src_pad().pad_flags().contains(gst::PadFlags::FLUSHING) => {
                Err(gst::FlowError::Flushing)
            }
            result => result.map(|()| info),
        }
    }

    /// Applies `min-force-key-unit-interval`, which the base class does only for its own requests.
    fn may_request(&self, state: &mut State, frame: &VideoCodecFrame) -> bool {
        let interval = self.obj().min_force_key_unit_interval();
        let now = frame.deadline();
        let elapsed = now.opt_checked_sub(state.last_request).ok().flatten();
        let is_due = interval != u64::MAX && elapsed.is_none_or(|elapsed| elapsed.nseconds() >= interval);
        if is_due {
            state.last_request = now;
        }
        is_due
    }

    fn fail(&self, cause: &dyn std::fmt::Display) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Decode, ("Cannot decode: {cause}"));
        gst::FlowError::Error
    }
}

/// Whether the frame only leads up to the target of a seek.
fn is_before(segment: &gst::Segment, frame: &VideoCodecFrame) -> bool {
    let start = segment.downcast_ref::<gst::ClockTime>().and_then(|segment| segment.start());
    frame.pts().opt_saturating_add(frame.duration()).opt_lt(start).unwrap_or(false)
}
