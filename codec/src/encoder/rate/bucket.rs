//! The leaky bucket: the buffer in front of a link of constant rate.

const BYTES_PER_KILOBIT: f64 = 125.0;

/// Packets fill it and time drains it. It never holds less than nothing, so idle time buys no more
/// than one buffer's worth of later bytes. All amounts are in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bucket {
    /// Bytes a second.
    pub rate: f64,
    pub capacity: f64,
    pub fullness: f64,
}

impl Bucket {
    /// Lets `seconds` pass, and then takes on a rate in kbit/s and a capacity in milliseconds.
    pub fn advance(&mut self, seconds: f64, bitrate: u32, milliseconds: u32) {
        self.fullness = (self.fullness - self.rate * seconds).max(0.0);
        self.rate = f64::from(bitrate) * BYTES_PER_KILOBIT;
        let capacity = self.rate * f64::from(milliseconds.max(1)) / 1000.0;
        // What was sent for a faster link must not starve the slower one for seconds.
        if capacity < self.capacity {
            self.fullness *= capacity / self.capacity;
        }
        self.capacity = capacity;
    }

    /// The bytes that bring it to the given share of its capacity. Negative if it is past that.
    pub fn room_to(&self, share: f64) -> f64 {
        self.capacity * share - self.fullness
    }
}
