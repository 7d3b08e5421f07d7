//! `tesseraparse`: cuts a byte stream into timed packets, seeks in bare files, and stands between
//! containers and the decoder.
//!
//! Bytes go through `framing` and leave through `output`. They come in one of two ways:
//!
//! - `pushed`: upstream's thread brings them, and each packet leaves as soon as it is whole.
//! - `playback`: the parser's own task reads a `file`, and carries out each `seek`. The file is
//!   pulled, or else it is a source that pushes and can seek, which the `relay` makes readable.
//!
//! `GstBaseParse` is not used. It needs the offset of a seek's key frame before it flushes, which
//! takes an index, and a bare file has none.

use glib::prelude::*;

mod decodebin;
mod file;
mod framing;
mod imp;
mod input;
mod output;
mod playback;
mod pushed;
mod query;
mod relay;
mod request;
mod seek;
mod upstream;

glib::wrapper! {
    pub struct TesseraParse(ObjectSubclass<imp::TesseraParse>) @extends gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "tesseraparse",
        gst::Rank::PRIMARY,
        TesseraParse::static_type(),
    )?;
    decodebin::register(plugin)
}

/// Times from a stream may be anything; this keeps sums of them clear of GStreamer's "none".
fn time(nanoseconds: u64) -> gst::ClockTime {
    gst::ClockTime::from_nseconds(nanoseconds.min(1 << 61))
}
