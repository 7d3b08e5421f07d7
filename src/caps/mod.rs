//! Caps on both sides of the codec.

mod coded;
mod muxers;
mod raw;

pub use self::coded::{NAME, encoded_for_peer, raw_for_peer, stream, stream_or_muxed, templates};
pub use self::muxers::{is_muxed, mp4};
pub use self::raw::{
    format_of, frame_duration, frame_rate, in_any_layout, info_of, layout_for_peer, raw, raw_input,
};

/// Stands in for a frame's duration where one is needed and the frame rate varies.
pub const USUAL_FRAME_DURATION: gst::ClockTime = gst::ClockTime::from_mseconds(40);
