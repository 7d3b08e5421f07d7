//! Tessera over RTP. `docs/format/rtp.md` specifies what is sent.
//!
//! Here a *packet* is the codec's, and holds one picture. RTP's packets are called *datagrams*.

mod depay;
mod header;
mod pay;
mod rtcp;
mod session;

const MEDIA: &str = "video";
const ENCODING_NAME: &str = "TESSERA";
const CLOCK_RATE: u32 = 90_000;
/// Bounds what a stranger can make a receiver hold.
const MAX_PACKET_BYTES: usize = 1 << 26;

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    pay::register(plugin)?;
    depay::register(plugin)
}

fn caps() -> gst::caps::Builder<gst::caps::NoFeature> {
    gst::Caps::builder("application/x-rtp")
        .field("media", MEDIA)
        .field("clock-rate", CLOCK_RATE as i32)
        .field("encoding-name", ENCODING_NAME)
}
