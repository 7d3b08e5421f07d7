//! Finds out whether a source that pushes can be read as a file.

use gst::prelude::*;

use super::relay::READ_THROUGH;

/// The event in which `souphttpsrc` and `curlhttpsrc` pass on the server's answer.
const HTTP_HEADERS: &str = "http-headers";
/// Far more pads than lie between a source and a parser. It ends the walk along a loop.
const MAX_DEPTH: usize = 256;

/// What lies between a sink pad and its source.
#[derive(PartialEq, Eq)]
enum Path {
    Direct,
    /// Another branch gets the same bytes, as behind `tee`.
    Shared,
    /// The bytes come from one source after another, as behind `concat`.
    Switched,
}

pub fn length(pad: &gst::Pad) -> Option<u64> {
    pad.peer_query_duration::<gst::format::Bytes>().map(u64::from).filter(|length| *length > 0)
}

/// Whether the source before the sink pad `pad` has a length and says that it can seek in bytes.
pub fn can_seek(pad: &gst::Pad) -> bool {
    let mut query = gst::query::Seeking::new(gst::Format::Bytes);
    pad.peer_query(&mut query) && query.result().0 && length(pad).is_some() && path(pad) != Path::Switched
}

/// Whether the parser may look at the end of the file although nobody has asked for a seek. That
/// must not disturb another branch, nor end in an error from a server that has no ranges.
pub fn may_seek_unasked(pad: &gst::Pad) -> bool {
    let needs_no_seek = || length(pad).is_some_and(|length| length <= READ_THROUGH);
    can_seek(pad) && path(pad) == Path::Direct && (!may_lack_ranges(pad) || needs_no_seek())
}

/// An HTTP source says that it can seek until it has tried.
fn may_lack_ranges(pad: &gst::Pad) -> bool {
    let mut events = (0..).map_while(|index| pad.sticky_event::<gst::event::CustomDownstreamSticky>(index));
    let Some(event) = events.find(|event| event.has_name(HTTP_HEADERS)) else { return false };
    let headers = event.structure().and_then(|fields| fields.get::<gst::Structure>("response-headers").ok());
    !headers.is_some_and(|headers| {
        headers.iter().any(|(name, value)| {
            name.eq_ignore_ascii_case("accept-ranges")
                && value.get::<&str>().is_ok_and(|unit| unit.trim().eq_ignore_ascii_case("bytes"))
        })
    })
}

fn path(pad: &gst::Pad) -> Path {
    let links = |pad: &gst::Pad| pad.iterate_internal_links().into_iter().flatten().collect::<Vec<_>>();
    let mut path = Path::Direct;
    let mut sink_pad = pad.clone();
    for _ in 0..MAX_DEPTH {
        match &sink_pad.peer().map(|peer| links(&peer)).unwrap_or_default()[..] {
            [] => break,
            [only] => sink_pad = only.clone(),
            _ => return Path::Switched,
        }
        if links(&sink_pad).len() > 1 {
            path = Path::Shared;
        }
    }
    path
}
