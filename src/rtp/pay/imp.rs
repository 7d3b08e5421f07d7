use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use gst::subclass::prelude::*;
use gst_rtp::prelude::*;
use gst_rtp::subclass::prelude::*;
use gst_rtp::{RTPBuffer, calc_header_len};
use once_cell::sync::Lazy;
use tessera_codec::stream::{Packet, PacketKind};

use super::pacer::Pacer;
use crate::rtp::header::{Header, KeyNumber};
use crate::rtp::session::{self, RtcpProbes};
use crate::rtp::{self, MAX_PACKET_BYTES, rtcp};
use crate::{caps, common, recovery};

static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    let description = Some("Tessera RTP payloader");
    gst::DebugCategory::new("rtptesserapay", gst::DebugColorFlags::empty(), description)
});

/// In kbit/s.
const DEFAULT_PACING_RATE: u32 = 40_000;
const BYTES_PER_KILOBIT: f64 = 125.0;
/// The empty datagrams that go before a key frame and after a pause. A receiver cannot ask again
/// for what came before the first datagram that it saw. And in a pause its jitter buffer gives up
/// on the next datagram, and then drops it as late.
const LEAD_IN: usize = 3;
const PAUSE: Duration = Duration::from_millis(100);
/// How often to look for sessions that have been linked while playing.
const SEARCH_INTERVAL: Duration = Duration::from_millis(500);
/// The base class adds header extensions to a finished datagram, and does not tell their sizes.
/// This holds the longest of the one-byte form, with the header and padding of their block.
const EXTENSION_BYTES: usize = 24;

pub struct RtpTesseraPay {
    pacing_rate: AtomicU32,
    /// Only the streaming thread takes this while the element runs.
    state: Mutex<State>,
}

struct State {
    key_number: KeyNumber,
    pacer: Pacer,
    last_sent: Option<Instant>,
    last_search: Option<Instant>,
    probes: RtcpProbes,
}

impl Default for RtpTesseraPay {
    fn default() -> Self {
        Self { pacing_rate: DEFAULT_PACING_RATE.into(), state: Mutex::default() }
    }
}

impl Default for State {
    fn default() -> Self {
        Self {
            key_number: KeyNumber::random(),
            pacer: Pacer::default(),
            last_sent: None,
            last_search: None,
            probes: RtcpProbes::default(),
        }
    }
}

#[glib::object_subclass]
impl ObjectSubclass for RtpTesseraPay {
    const NAME: &'static str = "GstRtpTesseraPay";
    type Type = super::RtpTesseraPay;
    type ParentType = gst_rtp::RTPBasePayload;
}

impl ObjectImpl for RtpTesseraPay {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: Lazy<[glib::ParamSpec; 1]> = Lazy::new(|| {
            [glib::ParamSpecUInt::builder("pacing-rate")
                .nick("Pacing rate")
                .blurb("Rate in kbit/s at which a large picture is sent (0 = all at once)")
                .default_value(DEFAULT_PACING_RATE)
                .mutable_playing()
                .build()]
        });
        &*PROPERTIES
    }

    fn set_property(&self, _id: usize, value: &glib::Value, _spec: &glib::ParamSpec) {
        self.pacing_rate.store(value.get().expect("GLib checks the type"), Ordering::Relaxed);
    }

    fn property(&self, _id: usize, _spec: &glib::ParamSpec) -> glib::Value {
        self.pacing_rate.load(Ordering::Relaxed).into()
    }
}

impl GstObjectImpl for RtpTesseraPay {}

impl ElementImpl for RtpTesseraPay {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            common::metadata(
                "RTP Tessera payloader",
                "Codec/Payloader/Network/RTP",
                "Puts Tessera video in RTP packets",
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            let dynamic_types = gst::IntRange::new(96, 127);
            let rtp = rtp::caps().field("payload", dynamic_types).build();
            caps::templates(&caps::stream_or_muxed(), &rtp)
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        change: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let success = self.parent_change_state(change)?;
        if change == gst::StateChange::PausedToReady {
            *self.state.lock().unwrap() = State::default();
        }
        Ok(success)
    }
}

impl RTPBasePayloadImpl for RtpTesseraPay {
    fn set_caps(&self, _caps: &gst::Caps) -> Result<(), gst::LoggableError> {
        let element = self.obj();
        element.set_options(rtp::MEDIA, true, rtp::ENCODING_NAME, rtp::CLOCK_RATE);
        element.set_outcaps(None).map_err(|error| gst::loggable_error!(CAT, "{error}"))
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        // RTP does not carry the event, and the new stream need not begin with a key frame.
        if common::starts_another_stream(self.obj().sink_pad(), &event) {
            let mut state = self.state.lock().unwrap();
            state.key_number = state.key_number.next();
        }
        self.parent_sink_event(event)
    }

    fn handle_buffer(&self, buffer: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        let bytes = buffer.map_readable().map_err(|error| self.fail(&error))?;
        let Some(kind) = self.check(&bytes)? else { return Ok(gst::FlowSuccess::Ok) };
        let is_key = kind == PacketKind::Key;
        let (key_number, lead_in) = self.begin_packet(is_key);
        let header = Header { start: false, key_number };
        for _ in 0..lead_in {
            self.send(self.datagram(&buffer, header, &[], gst::BufferFlags::DELTA_UNIT)?)?;
        }
        let pieces = bytes.chunks(self.room(&buffer));
        let count = pieces.len();
        for (index, piece) in pieces.enumerate() {
            let start = index == 0;
            let mut flags = gst::BufferFlags::empty();
            flags.set(gst::BufferFlags::DELTA_UNIT, !(is_key && start));
            flags.set(gst::BufferFlags::MARKER, index + 1 == count);
            self.send(self.datagram(&buffer, Header { start, ..header }, piece, flags)?)?;
        }
        self.state.lock().unwrap().last_sent = Some(Instant::now());
        Ok(gst::FlowSuccess::Ok)
    }
}

impl RtpTesseraPay {
    /// The kind of packet that `bytes` are, or `None` if they are damaged.
    fn check(&self, bytes: &[u8]) -> Result<Option<PacketKind>, gst::FlowError> {
        if bytes.len() > MAX_PACKET_BYTES {
            let length = bytes.len();
            return Err(self.fail(&format_args!(
                "a picture of {length} bytes is past the limit of {MAX_PACKET_BYTES} for RTP"
            )));
        }
        match Packet::parse(bytes) {
            Ok(packet) if packet.bytes().len() == bytes.len() => Ok(Some(packet.kind())),
            Ok(_) => Err(self.fail(
                &"a buffer holds more than one packet; put tesseraparse before rtptesserapay",
            )),
            Err(cause) => {
                gst::element_imp_warning!(
                    self,
                    gst::StreamError::Format,
                    ("Skipping a buffer that is not a whole packet: {cause}")
                );
                Ok(None)
            }
        }
    }

    /// Returns the packet's key number, and how many empty datagrams go before it.
    fn begin_packet(&self, is_key: bool) -> (KeyNumber, usize) {
        let mut state = self.state.lock().unwrap();
        if is_key {
            state.key_number = state.key_number.next();
        }
        if is_key || state.last_search.is_none_or(|last| last.elapsed() >= SEARCH_INTERVAL) {
            state.last_search = Some(Instant::now());
            let pads = session::rtcp_pads(self.obj().src_pad(), session::RTCP_IN);
            let element = self.obj().downgrade();
            state.probes.update(&pads, move |rtcp| element.upgrade()?.imp().take_repair(rtcp));
        }
        let follows_pause = state.last_sent.is_none_or(|last| last.elapsed() >= PAUSE);
        let has_feedback = !state.probes.is_empty();
        (state.key_number, if has_feedback && (is_key || follows_pause) { LEAD_IN } else { 0 })
    }

    /// Passes on a request for a repair, and returns what is left for the session. It would take
    /// the request's PLI for one that needs a key frame.
    fn take_repair(&self, compound: &[u8]) -> Option<Vec<u8>> {
        let element = self.obj();
        let ssrc = element.src_pad().current_caps()?.structure(0)?.get("ssrc").ok()?;
        let repair = rtcp::repair_in(compound, ssrc)?;
        gst::debug!(CAT, imp = self, "A receiver asks for {repair:?}");
        element.sink_pad().push_event(recovery::event(repair));
        Some(rtcp::without_pli(compound, ssrc))
    }

    /// How many bytes of `packet` fit in a datagram.
    fn room(&self, packet: &gst::Buffer) -> usize {
        let element = self.obj();
        let caps = element.src_pad().current_caps();
        let fields = caps.iter().flat_map(|caps| caps.iter()).flat_map(|caps| caps.fields());
        let extensions = fields.filter(|name| name.starts_with("extmap-")).count();
        let fixed = calc_header_len(element.source_count(packet) as u8) as usize;
        let headers = fixed + extensions * EXTENSION_BYTES + Header::LENGTH;
        (element.mtu() as usize).saturating_sub(headers).max(1)
    }

    fn datagram(
        &self,
        packet: &gst::Buffer,
        header: Header,
        piece: &[u8],
        flags: gst::BufferFlags,
    ) -> Result<gst::Buffer, gst::FlowError> {
        let payload = [&header.to_bytes(), piece].concat();
        let mut datagram = self.obj().allocate_output_buffer(0, 0, 0);
        let buffer = datagram.make_mut();
        RTPBuffer::from_buffer_writable(buffer)
            .map_err(|error| self.fail(&error))?
            .set_marker(flags.contains(gst::BufferFlags::MARKER));
        buffer.append_memory(gst::Memory::from_mut_slice(payload));
        buffer.set_flags(flags);
        buffer.set_pts(packet.pts());
        buffer.set_dts(packet.dts());
        Ok(datagram)
    }

    fn send(&self, datagram: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        let rate = f64::from(self.pacing_rate.load(Ordering::Relaxed)) * BYTES_PER_KILOBIT;
        if rate > 0.0 {
            let now = Instant::now();
            let delay = self.state.lock().unwrap().pacer.delay(now, datagram.size(), rate);
            // This is at most one datagram's time, so a flush need not interrupt it.
            std::thread::sleep(delay);
        }
        self.obj().push(datagram)
    }

    fn fail(&self, cause: &dyn std::fmt::Display) -> gst::FlowError {
        gst::element_imp_error!(self, gst::StreamError::Format, ("Cannot send: {cause}"));
        gst::FlowError::Error
    }
}
