//! Reaches the RTCP of the `rtpsession`s that a stream passes through.
//!
//! A session turns a request for a key frame into a PLI and back, and drops the fields that make
//! it a request for a repair. It has no hook for a payload format's own feedback, and may be deep
//! inside `rtpbin` or `webrtcbin`. So the elements follow their links to it, and probe its pads.

use gst::prelude::*;

/// The request pad of a session by which RTCP comes in.
pub const RTCP_IN: &str = "recv_rtcp_sink";
/// The one by which it goes out.
pub const RTCP_OUT: &str = "send_rtcp_src";

/// The pads called `name` of the nearest session on each path that leads away from `start`.
pub fn rtcp_pads(start: &gst::Pad, name: &str) -> Vec<gst::Pad> {
    let mut found = Vec::new();
    let mut visited = Vec::new();
    let mut pending = vec![start.clone()];
    while let Some(pad) = pending.pop() {
        let Some(peer) = pad.peer().filter(|peer| !visited.contains(peer)) else { continue };
        match peer.parent_element().filter(is_session) {
            Some(session) => found.extend(session.static_pad(name)),
            // The binding of `iterate_internal_links` panics on a pad that has no parent.
            None => {
                peer.forward(|linked| {
                    pending.push(linked.clone());
                    // Go on to the next.
                    false
                });
            }
        }
        visited.push(peer);
    }
    found
}

fn is_session(element: &gst::Element) -> bool {
    element.factory().is_some_and(|factory| factory.name() == "rtpsession")
}

/// Probes that may rewrite RTCP. They are removed when this is dropped.
#[derive(Default)]
pub struct RtcpProbes(Vec<Probe>);

struct Probe {
    pad: glib::WeakRef<gst::Pad>,
    id: Option<gst::PadProbeId>,
}

impl RtcpProbes {
    /// Leaves a probe on each of `pads` and on no other. `rewrite` is given every datagram that
    /// passes a new probe, and may return another to take its place.
    pub fn update<Rewrite>(&mut self, pads: &[gst::Pad], rewrite: Rewrite)
    where
        Rewrite: Fn(&[u8]) -> Option<Vec<u8>> + Clone + Send + Sync + 'static,
    {
        self.0.retain(|probe| probe.pad.upgrade().is_some_and(|pad| pads.contains(&pad)));
        for pad in pads {
            if self.0.iter().any(|probe| probe.pad == *pad) {
                continue;
            }
            let rewrite = rewrite.clone();
            let id = pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
                if let Some(buffer) = info.buffer_mut()
                    && let Some(bytes) = buffer.map_readable().ok().and_then(|old| rewrite(&old))
                {
                    buffer.make_mut().replace_all_memory(gst::Memory::from_mut_slice(bytes));
                }
                gst::PadProbeReturn::Ok
            });
            self.0.push(Probe { pad: pad.downgrade(), id });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        if let Some((pad, id)) = self.pad.upgrade().zip(self.id.take()) {
            pad.remove_probe(id);
        }
    }
}
