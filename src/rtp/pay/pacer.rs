//! Spreads the datagrams of a large packet over time.
//!
//! A key frame can be a thousand times the size of its neighbours. Sent at once it overflows the
//! receiver's socket buffer, which on Linux holds about 90 datagrams.

use std::time::{Duration, Instant};

/// What may be sent without a pause.
const BURST_BYTES: f64 = 16_000.0;
/// A stream is sent at no less than this multiple of its own recent rate, so that pacing never
/// becomes its bottleneck.
const HEADROOM: f64 = 2.0;
/// The time constant of that recent rate, in seconds.
const WINDOW: f64 = 1.0;

/// A leaky bucket.
#[derive(Default)]
pub struct Pacer {
    last: Option<Instant>,
    /// The bytes in the bucket.
    level: f64,
    /// In bytes a second.
    recent_rate: f64,
}

impl Pacer {
    /// How long to wait from `now` before sending `bytes`, at `least_rate` bytes a second or more.
    pub fn delay(&mut self, now: Instant, bytes: usize, least_rate: f64) -> Duration {
        let elapsed = self.last.replace(now).map_or(0.0, |last| (now - last).as_secs_f64());
        let rate = least_rate.max(HEADROOM * self.recent_rate);
        self.level = (self.level - elapsed * rate).max(0.0) + bytes as f64;
        self.recent_rate = self.recent_rate * (-elapsed / WINDOW).exp() + bytes as f64 / WINDOW;
        Duration::from_secs_f64((self.level - BURST_BYTES).max(0.0) / rate)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds that `count` datagrams of 1000 bytes take at a megabyte a second.
    fn time_to_send(count: usize) -> f64 {
        let mut pacer = Pacer::default();
        let start = Instant::now();
        let end = (0..count).fold(start, |now, _| now + pacer.delay(now, 1000, 1e6));
        (end - start).as_secs_f64()
    }

    #[test]
    fn a_small_packet_is_not_delayed_and_a_large_one_is_spread() {
        assert_eq!(time_to_send(16), 0.0);
        assert!((time_to_send(16 + 200) - 0.2).abs() < 1e-3);
    }

    #[test]
    fn a_stream_that_is_faster_than_the_rate_is_not_held_to_it() {
        assert!(time_to_send(100_000) < 10.0);
    }
}
