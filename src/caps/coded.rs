//! The caps of a Tessera stream.

use gst::prelude::*;
use gst_video::VideoInfo;

use super::{muxers, raw};

pub const NAME: &str = "video/x-tessera";
/// The fields that raw and coded caps share.
const VIDEO_FIELDS: [&str; 6] =
    ["width", "height", "framerate", "pixel-aspect-ratio", "colorimetry", "chroma-site"];

/// Any Tessera stream.
pub fn stream() -> gst::Caps {
    gst::Caps::new_empty_simple(NAME)
}

/// Any Tessera stream, also as it goes into a muxer. Every branch of a `tee` gets the caps that
/// its muxer needs, so whatever takes a stream takes all of these.
pub fn stream_or_muxed() -> gst::Caps {
    std::iter::once(gst::Structure::new_empty(NAME)).chain(muxers::structures()).collect()
}

/// The templates of an element's two pads. A source pad that can feed muxers is set up for them.
pub fn templates(sink: &gst::Caps, source: &gst::Caps) -> Vec<gst::PadTemplate> {
    let template = |name, direction, caps: &gst::Caps| {
        gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps)
            .expect("the template is valid")
    };
    let source_template = template("src", gst::PadDirection::Src, &muxers::advertised(source));
    if source.iter().any(muxers::is_muxed) {
        source_template.connect_pad_created(|_, pad| muxers::prepare_pad(pad, stream_or_muxed()));
    }
    vec![template("sink", gst::PadDirection::Sink, sink), source_template]
}

/// The caps of a stream of such video, under the first name that the peer of `pad` takes.
///
/// A muxer refuses new caps, and every key frame states its own format. So under a muxer's name
/// the pad keeps the caps that it has.
pub fn encoded_for_peer(pad: &gst::Pad, info: &VideoInfo) -> gst::Caps {
    let (ours, theirs) = (stream_or_muxed(), pad.peer_query_caps(None));
    let taken = ours.iter().find(|ours| theirs.iter().any(|theirs| theirs.can_intersect(ours)));
    let mut structure = taken.map_or_else(|| gst::Structure::new_empty(NAME), ToOwned::to_owned);
    let is_kept = |current: &gst::Caps| {
        muxers::is_muxed(&structure)
            && current.iter().any(|current| current.name() == structure.name())
    };
    if let Some(current) = pad.current_caps().filter(is_kept) {
        return current;
    }
    let least_side = muxers::least_side(&structure);
    structure.set("width", least_side.max(info.width() as i32));
    structure.set("height", least_side.max(info.height() as i32));
    structure.set("framerate", raw::frame_rate(info));
    structure.set("pixel-aspect-ratio", info.par());
    let raw = info.to_caps().ok();
    for field in ["colorimetry", "chroma-site"] {
        structure.set_if_some(
            field,
            raw.as_ref().and_then(|raw| raw.structure(0)?.get::<&str>(field).ok()),
        );
    }
    structure.into()
}

/// The raw video whose stream the peer of `pad` takes.
pub fn raw_for_peer(pad: &gst::Pad) -> gst::Caps {
    let ours = stream_or_muxed();
    let allowed =
        ours.intersect_with_mode(&pad.peer_query_caps(Some(&ours)), gst::CapsIntersectMode::First);
    // Only the name that the stream will go under counts.
    let name = allowed.structure(0).map(|first| first.name());
    let mut limits = gst::Caps::new_empty();
    for theirs in allowed.iter().filter(|theirs| Some(theirs.name()) == name) {
        let mut limit = gst::Structure::new_empty("video/x-raw");
        for field in VIDEO_FIELDS {
            if let Some(value) =
                theirs.value(field).ok().filter(|value| !muxers::is_mp4_side_range(value))
            {
                limit.set_value(field, value.clone());
            }
        }
        limits.merge_structure(limit);
    }
    // `format` must be the first field. Where the size precedes it, `videoconvert` 1.22 takes the
    // first format of the list and not the one nearest to its input.
    raw::raw_input().intersect_with_mode(&limits, gst::CapsIntersectMode::First)
}
