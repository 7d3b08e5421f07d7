//! The upstream event by which a receiver asks for a picture that it can decode.
//!
//! It is a `GstForceKeyUnit` event. Two more fields turn it into a repair request for `tesseraenc`,
//! and any element that does not know them still passes on a request for a key frame.

use tessera_codec::Recovery;

const LAST_GOOD: &str = "tessera-last-good";
const LAST_SEEN: &str = "tessera-last-seen";

pub fn event(recovery: Recovery) -> gst::Event {
    let mut event = gst_video::UpstreamForceKeyUnitEvent::builder().all_headers(true).build();
    if let Recovery::Repair { last_good, last_seen } = recovery {
        let structure = event.make_mut().structure_mut();
        structure.set(LAST_GOOD, last_good);
        structure.set_if_some(LAST_SEEN, last_seen);
    }
    event
}

/// The repair that `event` asks for, if any.
pub fn repair_of(event: &gst::EventRef) -> Option<Recovery> {
    let structure = event.structure().filter(|_| gst_video::ForceKeyUnitEvent::is(event))?;
    Some(Recovery::Repair {
        last_good: structure.get(LAST_GOOD).ok()?,
        last_seen: structure.get(LAST_SEEN).ok(),
    })
}
