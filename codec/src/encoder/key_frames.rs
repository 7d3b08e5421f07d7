//! Places key frames by what they cost, and by what a seek would cost without them.
//!
//! Work is counted in about nanoseconds of decoding, and only ever compared with other work.

use crate::api::usage::{Coding, Usage};

/// The work since a key frame may grow to this many times that of the key frame itself.
const MAX_SEEK_IN_KEY_FRAMES: u64 = 20;
/// A key frame counts for this much a sample at least. One of a blank screen says nothing of what
/// the next would cost.
const MIN_KEY_WORK_PER_SAMPLE: u64 = 6;
/// The work of a packet and of a byte. A packet counts for little even beside a small key frame.
const WORK_PER_PACKET: u64 = 150;
const WORK_PER_BYTE: u64 = 60;
/// A change of scene leaves at most one in so many samples to earlier pictures.
const SAMPLES_PER_INHERITED: u64 = 5;
/// Its key frame may add one byte to so many since the last.
const BYTES_PER_EXTRA: u64 = 12;
/// Scenes that follow each other sooner than this are likely to share something.
const MIN_SCENE_PICTURES: u32 = 30;

/// What has happened since the last key frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct KeyPlanner {
    key_bytes: u64,
    allowed_work: u64,
    /// These include the key frame.
    bytes: u64,
    work: u64,
    pictures: u32,
}

impl KeyPlanner {
    /// Takes note of a packet of so many `bytes`.
    pub fn note(&mut self, is_key: bool, bytes: usize, usage: &Usage) {
        let bytes = bytes as u64;
        let sample_work = |&coding: &Coding| usage.samples(coding) * quarters_of_work(coding) / 4;
        let work = WORK_PER_PACKET
            + WORK_PER_BYTE * bytes
            + Coding::ALL.iter().map(sample_work).sum::<u64>();
        if is_key {
            let allowed_work =
                MAX_SEEK_IN_KEY_FRAMES * work.max(MIN_KEY_WORK_PER_SAMPLE * area(usage));
            *self = Self { key_bytes: bytes, allowed_work, ..Self::default() };
        }
        self.bytes += bytes;
        self.work += work;
        self.pictures = self.pictures.saturating_add(1);
    }

    /// Whether a seek to the next picture would take too long.
    pub fn is_due(&self) -> bool {
        self.work > self.allowed_work
    }

    /// Whether a picture that was just coded would cost little more as a key frame.
    pub fn is_new_scene(&self, bytes: usize, sample_bytes: usize, usage: &Usage) -> bool {
        let inherited =
            [Coding::Unchanged, Coding::Copy, Coding::Inter].map(|coding| usage.samples(coding));
        let (inherited, area) = (inherited.iter().sum::<u64>(), area(usage).max(1));
        let bytes = bytes as u64;
        // Patterns would have to learn their glyphs again.
        let extra = sample_bytes as u64 / 2 + self.key_bytes.max(bytes) * inherited / area;
        self.pictures >= MIN_SCENE_PICTURES
            && inherited * SAMPLES_PER_INHERITED <= area
            && extra * BYTES_PER_EXTRA <= self.bytes + bytes
    }
}

fn area(usage: &Usage) -> u64 {
    Coding::ALL.iter().map(|&coding| usage.samples(coding)).sum()
}

fn quarters_of_work(coding: Coding) -> u64 {
    match coding {
        Coding::Unchanged => 0,
        Coding::Copy | Coding::Flat | Coding::Raw => 1,
        Coding::Inter | Coding::BlockCopy => 8,
        Coding::Intra | Coding::Palette => 14,
        Coding::Pattern => 32,
        Coding::Lossless => 160,
    }
}
