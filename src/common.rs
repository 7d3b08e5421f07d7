//! What the elements have in common.

use gst::prelude::*;
use gst::subclass::ElementMetadata;

/// How long a picture that was dropped as late waits for the next, before it is used after all.
pub const MAX_STALE: gst::ClockTime = gst::ClockTime::from_mseconds(100);

pub fn metadata(name: &str, class: &str, description: &str) -> ElementMetadata {
    ElementMetadata::new(name, class, description, "The Tessera project")
}

/// The `threads` property of the encoder and the decoder.
pub fn threads_spec() -> glib::ParamSpecUIntBuilder<'static> {
    glib::ParamSpecUInt::builder("threads")
        .nick("Threads")
        .blurb("Number of threads (0 = one a core); the result does not depend on it")
        .maximum(256)
}

pub fn codec_tags() -> gst::TagList {
    let mut tags = gst::TagList::new();
    tags.make_mut().add::<gst::tags::VideoCodec>(&"Tessera", gst::TagMergeMode::Replace);
    tags
}

/// Whether `event`, on its way into `pad`, starts another stream. A stream's start may be repeated.
pub fn starts_another_stream(pad: &gst::Pad, event: &gst::Event) -> bool {
    let (gst::EventView::StreamStart(start), Some(current)) = (event.view(), pad.stream_id())
    else {
        return false;
    };
    // A viewer that missed the start knows the stream by the id of its RTP packets, until
    // `rtpgstpay` repeats the real one. A repeat has no group, which tells it from a switch.
    let is_late_name =
        || start.group_id().is_none() && rtp_stream_id(pad).as_ref() == Some(&current);
    current != start.stream_id() && !is_late_name()
}

/// The id of the RTP stream that the data on the sink pad `pad` came in, if it did.
fn rtp_stream_id(pad: &gst::Pad) -> Option<glib::GString> {
    let upstream = |pad: &gst::Pad| {
        let mut links = Vec::new();
        pad.peer()?.forward(|link| {
            links.push(link.clone());
            false
        });
        <[gst::Pad; 1]>::try_from(links).ok().map(|[only]| only)
    };
    let is_rtp =
        |caps: gst::Caps| caps.iter().any(|structure| structure.name() == "application/x-rtp");
    std::iter::successors(upstream(pad), upstream)
        .find(|pad| pad.current_caps().is_some_and(is_rtp))?
        .stream_id()
}
