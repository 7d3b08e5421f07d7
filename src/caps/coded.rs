//! The caps of a Tessera stream.

use gst::prelude::*;
use gst_video::VideoInfo;

use super::{muxers, raw};

pub const NAME: &str = "video/x-tessera";
/// What `qtdemux` calls a track with our fourcc.
const DEMUXED_NAME: &str = "video/x-gst-fourcc-tess";
/// The fields that raw and coded caps share.
const VIDEO_FIELDS: [&str; 6] =
    ["width", "height", "framerate", "pixel-aspect-ratio", "colorimetry", "chroma-site"];

/// Any Tessera stream.
pub fn stream() -> gst::Caps {
    gst::Caps::new_empty_simple(NAME)
}

/// Any Tessera stream, also as it goes into a muxer or comes out of a demuxer.
pub fn stream_or_demuxed() -> gst::Caps {
    let mut caps = stream_or_muxed();
    caps.merge(demuxed());
    caps
}

fn demuxed() -> gst::Caps {
    let matroska = gst::Structure::builder("video/x-unknown").field("fourcc", "tess").build();
    [gst::Structure::new_empty(DEMUXED_NAME), matroska].into_iter().collect()
}

/// Any Tessera stream, also as it goes into a muxer. Every branch of a `tee` gets the caps that
/// its muxer needs, so whatever takes a stream takes all of these.
pub fn stream_or_muxed() -> gst::Caps {
    std::iter::once(gst::Structure::new_empty(NAME)).chain(muxers::structures()).collect()
}

/// What a parser takes, if its peer downstream takes `allowed`.
pub fn parser_input(allowed: &gst::Caps) -> gst::Caps {
    let limited = |theirs: &gst::StructureRef| {
        let mut ours = gst::Structure::new_empty(NAME);
        for field in ["width", "height", "framerate", "pixel-aspect-ratio"] {
            if let Ok(value) = theirs.value(field) {
                ours.set_value(field, value.clone());
            }
        }
        ours
    };
    // A demuxer's fields are estimates, which the stream's own replace.
    let mut caps: gst::Caps = allowed.iter().map(limited).chain(muxers::structures()).collect();
    caps.merge(demuxed());
    caps
}

/// The templates of an element's two pads. A source pad that can feed muxers is set up for them.
pub fn templates(sink: &gst::Caps, source: &gst::Caps) -> Vec<gst::PadTemplate> {
    let template = |name, direction, caps: &gst::Caps| {
        gst::PadTemplate::new(name, direction, gst::PadPresence::Always, caps).expect("the template is valid")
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
        muxers::is_muxed(&structure) && current.iter().any(|current| current.name() == structure.name())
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
        structure.set_if_some(field, raw.as_ref().and_then(|raw| raw.structure(0)?.get::<&str>(field).ok()));
    }
    structure.into()
}

/// The raw video, among `raw`, whose stream the peer of `pad` takes.
///
/// The answer is one structure, though that may allow a little more. Given several, `videoconvert`
/// 1.22 takes the first format and not the one nearest to its input.
pub fn raw_for_peer(pad: &gst::Pad, raw: &gst::Caps) -> gst::Caps {
    let ours = stream_or_muxed();
    let allowed = pad.peer_query_caps(Some(&ours)).intersect_with_mode(&ours, gst::CapsIntersectMode::First);
    if allowed.is_empty() {
        return allowed;
    }
    let mut limits = gst::Structure::new_empty("video/x-raw");
    // Only the name that the stream will go under counts.
    let name = ours.iter().map(|ours| ours.name()).find(|name| allowed.iter().any(|it| it.name() == *name));
    for field in VIDEO_FIELDS {
        let values = allowed.iter().filter(|theirs| Some(theirs.name()) == name).map(|theirs| {
            theirs.value(field).ok().filter(|value| !muxers::is_mp4_side_range(value)).cloned()
        });
        if let Some(values) = values.collect::<Option<Vec<_>>>() {
            limits.set_value(field, any_of(values));
        }
    }
    gst::Caps::from(limits).intersect_with_mode(raw, gst::CapsIntersectMode::First)
}

/// A value that admits each of `values`.
fn any_of(values: Vec<glib::SendValue>) -> glib::SendValue {
    let mut choices: Vec<glib::SendValue> = Vec::new();
    for value in values {
        let members = value.get::<gst::List>().map_or_else(|_| vec![value.clone()], |list| list.to_vec());
        for member in members {
            if !choices.iter().any(|choice| member.is_subset(choice) || GstValueExt::eq(&*member, choice)) {
                choices.push(member);
            }
        }
    }
    match <[_; 1]>::try_from(choices) {
        Ok([only]) => only,
        Err(choices) => gst::List::from_values(choices).to_send_value(),
    }
}
