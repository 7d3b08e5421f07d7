//! Finds out whether a source that pushes can be read as a file.

use gst::prelude::*;

use super::relay::READ_THROUGH;

/// The event in which `souphttpsrc` and `curlhttpsrc` pass on the server's answer.
const HTTP_HEADERS: &str = "http-headers";
/// It posts an error if it is asked to seek in the middle of a transfer.
const FRAGILE_SOURCE: &str = "curlhttpsrc";
/// Far more pads than lie between a source and a parser. It ends the walk along a loop.
const MAX_DEPTH: usize = 256;

/// What lies between a sink pad and its source.
#[derive(Default)]
struct Path {
    /// Whether another branch gets the same bytes, as behind `tee`.
    is_shared: bool,
    /// Whether the bytes come from one source after another, as behind `concat`.
    is_switched: bool,
    source: Option<gst::ElementFactory>,
}

pub fn length(pad: &gst::Pad) -> Option<u64> {
    pad.peer_query_duration::<gst::format::Bytes>().map(u64::from).filter(|length| *length > 0)
}

/// Whether the source before the sink pad `pad` has a length and says that it can seek in bytes.
pub fn can_seek(pad: &gst::Pad) -> bool {
    let mut query = gst::query::Seeking::new(gst::Format::Bytes);
    pad.peer_query(&mut query)
        && query.result().0
        && length(pad).is_some()
        && !path(pad).is_switched
}

/// Whether the parser may look at the end of the file although nobody has asked for a seek. That
/// must not disturb another branch, nor end in an error from the source.
pub fn may_seek_unasked(pad: &gst::Pad) -> bool {
    let needs_no_seek = || length(pad).is_some_and(|length| length <= READ_THROUGH);
    let path = path(pad);
    let may_fail =
        may_lack_ranges(pad) || path.source.is_some_and(|source| source.name() == FRAGILE_SOURCE);
    can_seek(pad) && !path.is_shared && (!may_fail || needs_no_seek())
}

/// An HTTP source says that it can seek until it has tried.
fn may_lack_ranges(pad: &gst::Pad) -> bool {
    let mut events =
        (0..).map_while(|index| pad.sticky_event::<gst::event::CustomDownstreamSticky>(index));
    let Some(event) = events.find(|event| event.has_name(HTTP_HEADERS)) else { return false };
    let headers =
        event.structure().and_then(|fields| fields.get::<gst::Structure>("response-headers").ok());
    !headers.is_some_and(|headers| {
        headers.iter().any(|(name, value)| {
            name.eq_ignore_ascii_case("accept-ranges")
                && value.get::<&str>().is_ok_and(|unit| unit.trim().eq_ignore_ascii_case("bytes"))
        })
    })
}

fn path(pad: &gst::Pad) -> Path {
    let mut path = Path::default();
    let mut peer = pad.peer();
    for _ in 0..MAX_DEPTH {
        let Some(src_pad) = peer else { break };
        let inputs = links(&src_pad);
        let [input] = &inputs[..] else {
            path.is_switched = !inputs.is_empty();
            path.source = src_pad.parent_element().and_then(|element| element.factory());
            break;
        };
        path.is_shared |= links(input).len() > 1;
        peer = input.peer();
    }
    path
}

/// The pads on the other side of an element to which `pad` leads.
fn links(pad: &gst::Pad) -> Vec<gst::Pad> {
    let mut links = Vec::new();
    // The binding of `iterate_internal_links` panics on a pad that has none, and this does not.
    pad.forward(|link| {
        links.push(link.clone());
        false
    });
    links
}
