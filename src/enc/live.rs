//! What a live source needs: its few bytes must not wait in the buffers of other elements.

use std::time::{Duration, Instant};

use gst::prelude::*;

/// `typefind`, and so `decodebin`, waits for this much of a pushed stream.
pub const TYPE_FINDER_BYTES: u16 = 2048;

/// `filesink` by default writes only once it holds this much.
const FILE_SINK_BYTES: usize = 64 << 10;
/// A packet waits in `filesink` for two of these at most.
const SYNC_PERIOD: Duration = Duration::from_millis(400);
/// On a slow disk, the period grows to this many times what a sync took, up to the longest.
const PERIODS_PER_SYNC: u32 = 10;
const LONGEST_SYNC_PERIOD: Duration = Duration::from_secs(5);

/// Whether the frames that reach `pad` may be made as they are sent. `appsrc` and pipes do not say
/// that they are live, but neither do they know their length, as files do.
pub fn is_live(pad: &gst::Pad) -> bool {
    let mut latency = gst::query::Latency::new();
    let has_length = || {
        pad.peer_query_duration::<gst::ClockTime>().is_some_and(|time| !time.is_zero())
            || pad.peer_query_duration::<gst::format::Bytes>().is_some_and(|bytes| *bytes > 0)
    };
    (pad.peer_query(&mut latency) && latency.result().0) || !has_length()
}

/// Chooses the packets after which a file is to be written out, so that a kill loses little.
///
/// The only way to ask for that also waits for the disk, in the streaming thread. So it is asked
/// for only while the screen is too quiet to fill the sink's buffer by itself.
#[derive(Default)]
pub struct FileSync {
    /// When the sink last wrote, at the latest, and the bytes that it has been given since.
    written: Option<Instant>,
    bytes: usize,
    last_sync_took: Duration,
}

impl FileSync {
    /// Takes note of a packet. If this returns true, [`Self::finish`] must follow its push.
    pub fn is_due(&mut self, bytes: usize) -> bool {
        self.bytes += bytes;
        let period =
            (self.last_sync_took * PERIODS_PER_SYNC).clamp(SYNC_PERIOD, LONGEST_SYNC_PERIOD);
        let is_full = self.bytes > FILE_SINK_BYTES;
        let is_due = !is_full && self.written.is_none_or(|written| written.elapsed() >= period);
        if is_full || is_due {
            self.written = Some(Instant::now());
            self.bytes = 0;
        }
        is_due
    }

    pub fn finish(&mut self) {
        self.last_sync_took = self.written.map(|written| written.elapsed()).unwrap_or_default();
    }
}
