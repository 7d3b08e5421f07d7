//! What the elements have in common.

use gst::prelude::*;
use gst::subclass::ElementMetadata;

pub fn metadata(name: &str, class: &str, description: &str) -> ElementMetadata {
    ElementMetadata::new(name, class, description, "The Tessera project")
}

/// The `threads` property of the encoder and the decoder.
pub fn threads_spec() -> glib::ParamSpec {
    glib::ParamSpecUInt::builder("threads")
        .nick("Threads")
        .blurb("Number of threads (0 = one a core); the result does not depend on it")
        .maximum(256)
        .mutable_ready()
        .build()
}

pub fn codec_tags() -> gst::TagList {
    let mut tags = gst::TagList::new();
    tags.make_mut().add::<gst::tags::VideoCodec>(&"Tessera", gst::TagMergeMode::Replace);
    tags
}

/// Whether `event`, on its way into `pad`, starts another stream. A stream's start may be repeated.
pub fn starts_another_stream(pad: &gst::Pad, event: &gst::Event) -> bool {
    matches!(event.view(), gst::EventView::StreamStart(start)
        if pad.stream_id().is_some_and(|current| current != start.stream_id()))
}
