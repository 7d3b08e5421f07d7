//! Turns an application's hints of what has changed into the superblocks that need comparing.

use crate::api::frame::Damage;
use crate::picture::{Geometry, SUPERBLOCK};

/// The nanoseconds in which the rolling compare goes once through the picture. With the wait for
/// the next frame, a wrong hint is then healed within two seconds.
const ROUND: u64 = 1_500_000_000;
/// What a frame is taken to last if the timestamps stand still.
const USUAL_DURATION: u64 = 33_000_000;

/// The superblocks that may differ from the last frame that was imported.
pub struct Suspects {
    geometry: Geometry,
    marks: Vec<bool>,
    /// The next superblock of the rolling compare, and when it last moved on.
    next: usize,
    timestamp: u64,
}

impl Suspects {
    pub fn new(geometry: Geometry) -> Self {
        Self { geometry, marks: vec![true; geometry.superblocks().area()], next: 0, timestamp: 0 }
    }

    /// Takes note of a frame, of which only the `damage` has changed if that is known.
    pub fn note(&mut self, damage: Option<&[Damage]>, timestamp: u64) {
        let elapsed = timestamp.saturating_sub(std::mem::replace(&mut self.timestamp, timestamp));
        let Some(damage) = damage else { return self.marks.fill(true) };
        let size = self.geometry.superblocks();
        let span = |start: usize, length: usize, limit: usize| {
            let end = start.saturating_add(length).div_ceil(SUPERBLOCK).min(limit);
            (start / SUPERBLOCK).min(end)..end
        };
        for area in damage.iter().filter(|area| area.width > 0 && area.height > 0) {
            for row in span(area.y, area.height, size.height) {
                self.marks[row * size.width..][span(area.x, area.width, size.width)].fill(true);
            }
        }
        let elapsed = if elapsed == 0 { USUAL_DURATION } else { elapsed.min(ROUND) };
        for _ in 0..(size.area() as u64 * elapsed).div_ceil(ROUND) {
            self.marks[self.next] = true;
            self.next = (self.next + 1) % size.area();
        }
    }

    /// For each superblock.
    pub fn marks(&self) -> &[bool] {
        &self.marks
    }

    /// The frame has been imported.
    pub fn clear(&mut self) {
        self.marks.fill(false);
    }
}
