//! What the stock muxers need in order to take a codec that they do not know.

use gst::prelude::*;

use super::{USUAL_FRAME_DURATION, raw};

const MP4: &str = "video/x-mp4-part";
const QUICKTIME: &str = "video/x-qt-part";
/// The only name under which `matroskamux` writes a fourcc of our choice.
const MATROSKA: &str = "video/x-wmv";
const FOURCC: &str = "tess";
/// `mp4mux` and `qtmux` refuse a smaller width or height.
const MIN_MP4_SIDE: i32 = 16;

pub fn structures() -> [gst::Structure; 3] {
    // The decoders of version 3 look at `format`, and those of 1 and 2 do not.
    let matroska = gst::Structure::builder(MATROSKA).field("wmvversion", 3).field("format", FOURCC);
    [part(MP4), part(QUICKTIME), matroska.build()]
}

/// A Tessera stream as `mp4mux` takes it.
pub fn mp4() -> gst::Caps {
    part(MP4).into()
}

fn part(name: &str) -> gst::Structure {
    let fourcc = FOURCC.as_bytes().try_into().expect("a fourcc has four bytes");
    gst::Structure::builder(name).field("format", u32::from_le_bytes(fourcc)).build()
}

pub fn is_muxed(structure: &gst::StructureRef) -> bool {
    is_part(structure) || structure.name() == MATROSKA
}

fn is_part(structure: &gst::StructureRef) -> bool {
    structure.name() == MP4 || structure.name() == QUICKTIME
}

/// The least width and height that caps of this name may state.
pub fn least_side(structure: &gst::StructureRef) -> i32 {
    if is_part(structure) { MIN_MP4_SIDE } else { 1 }
}

/// Whether `value` is the MP4 muxers' limit on a side, which binds the caps but not the pictures.
pub fn is_mp4_side_range(value: &glib::SendValue) -> bool {
    value
        .get::<gst::IntRange<i32>>()
        .is_ok_and(|range| range == gst::IntRange::new(MIN_MP4_SIDE, i32::MAX))
}

/// What a source pad's template may list of `caps`. With WMV among them, `encodebin` would choose
/// the element for real WMV, so only a caps query tells of that name.
pub fn advertised(caps: &gst::Caps) -> gst::Caps {
    caps.iter().filter(|structure| structure.name() != MATROSKA).map(ToOwned::to_owned).collect()
}

/// Sets up a source pad that may feed a muxer, and can give any of `offered`.
pub fn prepare_pad(pad: &gst::Pad, offered: gst::Caps) {
    pad.add_probe(gst::PadProbeType::QUERY_UPSTREAM | gst::PadProbeType::PUSH, move |pad, info| {
        let Some(gst::QueryViewMut::Caps(query)) = info.query_mut().map(|query| query.view_mut())
        else {
            return gst::PadProbeReturn::Ok;
        };
        // The other names stay on offer, so that a muxer can be linked to a stream under way.
        let mut caps = pad.current_caps().unwrap_or_else(gst::Caps::new_empty);
        caps.merge(offered.clone());
        if let Some(filter) = query.filter() {
            caps = filter.intersect_with_mode(&caps, gst::CapsIntersectMode::First);
        }
        query.set_result(&caps);
        gst::PadProbeReturn::Handled
    });
    pad.add_probe(gst::PadProbeType::BUFFER, |pad, info| {
        if let Some(buffer) =
            info.buffer_mut().filter(|buffer| buffer.duration().is_none_or(|it| it.is_zero()))
            && let Some(duration) = pad.current_caps().and_then(|caps| last_sample_duration(&caps))
        {
            buffer.make_mut().set_duration(duration);
        }
        gst::PadProbeReturn::Ok
    });
}

/// An MP4 sample lasts until the next. The last one lasts as long as its buffer says, and is never
/// played if that is no time at all.
fn last_sample_duration(caps: &gst::Caps) -> Option<gst::ClockTime> {
    let rate = caps.structure(0).filter(|structure| is_part(structure))?.get("framerate").ok();
    Some(rate.and_then(raw::frame_duration).unwrap_or(USUAL_FRAME_DURATION))
}
