//! Tessera over RTP: the two elements alone, between RTP sessions, and between `webrtcbin`s.

mod link;
mod payload;
mod sessions;
mod webrtc;

use gst_rtp::RTPBuffer;

const CAPS: &str =
    "application/x-rtp,media=video,clock-rate=90000,encoding-name=TESSERA,payload=96";
/// The header extension for transport-wide congestion control.
const TWCC: &str = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01";

fn payload_of(datagram: &gst::BufferRef) -> Vec<u8> {
    RTPBuffer::from_buffer_readable(datagram).unwrap().payload().unwrap().to_vec()
}

fn ends_picture(datagram: &gst::BufferRef) -> bool {
    RTPBuffer::from_buffer_readable(datagram).unwrap().is_marker()
}
