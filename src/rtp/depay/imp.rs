use std::sync::Mutex;

use gst::subclass::prelude::*;
use gst_rtp::RTPBuffer;
use gst_rtp::prelude::*;
use gst_rtp::rtp_buffer::Readable;
use gst_rtp::subclass::prelude::*;
use once_cell::sync::Lazy;
use tessera_codec::Recovery;

use super::assembler::{Assembler, Datagram, Outcome};
use crate::rtp::session::{self, RtcpProbes};
use crate::rtp::{self, rtcp};
use crate::{caps, common, recovery};

static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    let description = Some("Tessera RTP depayloader");
    gst::DebugCategory::new("rtptesseradepay", gst::DebugColorFlags::empty(), description)
});

/// Each lock is held alone, and never while data or an event is pushed.
#[derive(Default)]
pub struct RtpTesseraDepay {
    assembler: Mutex<Assembler>,
    /// Where the last packet came from.
    source: Mutex<Option<Source>>,
    /// A request that waits for its PLI to leave the session.
    repair: Mutex<Option<rtcp::Request>>,
    probes: Mutex<RtcpProbes>,
}

#[derive(Clone, Copy)]
struct Source {
    ssrc: u32,
    payload_type: u8,
}

#[glib::object_subclass]
impl ObjectSubclass for RtpTesseraDepay {
    const NAME: &'static str = "GstRtpTesseraDepay";
    type Type = super::RtpTesseraDepay;
    type ParentType = gst_rtp::RTPBaseDepayload;
}

impl ObjectImpl for RtpTesseraDepay {
    fn constructed(&self) {
        self.parent_constructed();
        // The base class has no method for upstream events.
        self.obj().src_pad().add_probe(gst::PadProbeType::EVENT_UPSTREAM, |pad, info| {
            if let Some(element) = pad.parent().and_downcast::<super::RtpTesseraDepay>()
                && let Some(event) = info.event_mut()
                && gst_video::ForceKeyUnitEvent::is(event)
            {
                element.imp().prepare_request(event);
            }
            gst::PadProbeReturn::Ok
        });
    }
}

impl GstObjectImpl for RtpTesseraDepay {}

impl ElementImpl for RtpTesseraDepay {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            common::metadata(
                "RTP Tessera depayloader",
                "Codec/Depayloader/Network/RTP",
                "Extracts Tessera video from RTP packets",
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> =
            Lazy::new(|| caps::templates(&rtp::caps().build(), &caps::stream()));
        &TEMPLATES
    }

    fn change_state(
        &self,
        change: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let success = self.parent_change_state(change)?;
        if change == gst::StateChange::PausedToReady {
            self.reset();
            *self.probes.lock().unwrap() = RtcpProbes::default();
        }
        Ok(success)
    }
}

impl RTPBaseDepayloadImpl for RtpTesseraDepay {
    fn set_caps(&self, _caps: &gst::Caps) -> Result<(), gst::LoggableError> {
        match self.obj().src_pad().push_event(gst::event::Caps::new(&caps::stream())) {
            true => Ok(()),
            false => Err(gst::loggable_error!(CAT, "Downstream does not take Tessera video")),
        }
    }

    fn handle_event(&self, event: gst::Event) -> bool {
        if event.type_() == gst::EventType::FlushStop {
            self.reset();
        }
        self.parent_handle_event(event)
    }

    fn packet_lost(&self, event: &gst::EventRef) -> bool {
        // The base class sends a gap, which before the first picture has downstream guess a size.
        let has_started = self.assembler.lock().unwrap().has_key_frame();
        !has_started || self.parent_packet_lost(event)
    }

    fn process_rtp_packet(&self, rtp: &RTPBuffer<Readable>) -> Option<gst::Buffer> {
        let datagram = Datagram {
            ssrc: rtp.ssrc(),
            sequence_number: rtp.seq(),
            timestamp: rtp.timestamp(),
            marker: rtp.is_marker(),
            payload: rtp.payload().ok()?,
        };
        let outcome = self.assembler.lock().unwrap().push(&datagram);
        match outcome {
            Outcome::Nothing => None,
            Outcome::AskForKey => {
                gst::debug!(CAT, imp = self, "Asking for a key frame");
                *self.repair.lock().unwrap() = None;
                self.obj().sink_pad().push_event(recovery::event(Recovery::KeyFrame));
                None
            }
            Outcome::Packet { bytes, is_key } => {
                let source = Source { ssrc: rtp.ssrc(), payload_type: rtp.payload_type() };
                *self.source.lock().unwrap() = Some(source);
                let mut packet = gst::Buffer::from_mut_slice(bytes);
                if !is_key {
                    packet.make_mut().set_flags(gst::BufferFlags::DELTA_UNIT);
                }
                Some(packet)
            }
        }
    }
}

impl RtpTesseraDepay {
    fn reset(&self) {
        *self.assembler.lock().unwrap() = Assembler::default();
        *self.source.lock().unwrap() = None;
        *self.repair.lock().unwrap() = None;
    }

    /// If `event` asks for a repair, sees to it that the PLI which a session makes of it says so.
    fn prepare_request(&self, event: &mut gst::Event) {
        let source = *self.source.lock().unwrap();
        let request = match (recovery::repair_of(event), source) {
            (
                Some(Recovery::Repair { last_good, last_seen }),
                Some(Source { ssrc, payload_type }),
            ) => Some(rtcp::Request { ssrc, payload_type, last_good, last_seen }),
            _ => None,
        };
        *self.repair.lock().unwrap() = request;
        if request.is_none() || !self.has_pli() {
            return;
        }
        // With this set, a session prefers a FIR, which only a key frame may answer.
        event.make_mut().structure_mut().set("all-headers", false);
        let pads = session::rtcp_pads(self.obj().sink_pad(), session::RTCP_OUT);
        let element = self.obj().downgrade();
        let add_repair = move |rtcp: &[u8]| element.upgrade()?.imp().add_repair(rtcp);
        self.probes.lock().unwrap().update(&pads, add_repair);
    }

    fn has_pli(&self) -> bool {
        let caps = self.obj().sink_pad().current_caps();
        caps.is_some_and(|caps| caps.iter().any(|fields| fields.has_field("rtcp-fb-nack-pli")))
    }

    fn add_repair(&self, compound: &[u8]) -> Option<Vec<u8>> {
        let mut repair = self.repair.lock().unwrap();
        let extended = repair.as_ref()?.add_to(compound)?;
        *repair = None;
        Some(extended)
    }
}
