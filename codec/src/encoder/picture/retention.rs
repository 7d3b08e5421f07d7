//! Decides which pictures stay in the reference slots.
//!
//! Besides the newest and the golden ones, a few *long-term* pictures keep screens that the user
//! may come back to.

use crate::encoder::map::{Load, Original};
use crate::limits::SLOTS;
use crate::payload::References;
use crate::picture::{Geometry, Sampling};

/// The newest pictures stay: the block layer predicts from them, and after scrolls by odd amounts
/// one of them has chroma at an even distance.
const RECENT: usize = 3;
/// So do the last *golden* pictures, which are the pictures at this period from a key frame. The
/// block layer codes them most finely, and a repair can go back to them.
const GOLDEN: usize = 2;
const GOLDEN_PERIOD: u64 = 4;
/// A live stream also keeps the first picture of the last periods of this length in which anything
/// changed. A request for a repair comes late if retransmission was tried first.
const FALLBACKS: usize = 2;
const FALLBACK_PERIOD: u64 = 32;
/// A helper that made more pictures ready at a time would be late for its slice.
const MAX_SPARES: usize = 2;
/// A screen that lasted this many pictures is one that the user looked at.
const CALM: u32 = 3;
/// The most long-term pictures. Those with full chroma take twice the memory.
const LONG_TERM_420: usize = 6;
const LONG_TERM_444: usize = 4;
/// A change is large from one in this many cells.
const LARGE_CHANGE: usize = 64;
/// A screen becomes long-term if over one in this many cells are new: for one that was looked at
/// or is a key frame, and for one that only passed by.
const NEW_IN_CALM: usize = 256;
const NEW_IN_PASSING: usize = 8;

/// How much a kept picture is wanted, from the first to be replaced to the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Unwanted,
    LongTermOrFallback,
    RecentOrGolden,
    /// It is on show, or is hidden and still to be shown.
    Needed,
}

pub struct Retention {
    cells: usize,
    most_long_term: usize,
    /// The serial numbers of the long-term pictures, the one that was of use most recently last.
    long_term: Vec<u64>,
    /// That of the picture from before a running animation, which warps predict from.
    pub origin: Option<u64>,
    key_serial: u64,
    /// The cells that were coded anew since a picture was last made long-term.
    fresh: usize,
    /// The pictures since the last large change.
    calm: u32,
}

impl Retention {
    pub fn new(geometry: Geometry) -> Self {
        let most_long_term =
            if geometry.sampling == Sampling::Yuv420 { LONG_TERM_420 } else { LONG_TERM_444 };
        Self {
            cells: geometry.cells().area(),
            most_long_term,
            long_term: Vec::new(),
            origin: None,
            key_serial: 0,
            fresh: 0,
            calm: 0,
        }
    }

    pub fn restart(&mut self, key_serial: u64) {
        self.long_term.clear();
        self.key_serial = key_serial;
        self.fresh = 0;
        self.calm = 0;
    }

    /// Takes note of a picture, and returns whether its base has become long-term. That happens
    /// when a large change is about to wipe out content that no long-term picture has.
    pub fn observe(&mut self, load: Load, base: Option<u64>) -> bool {
        let large = load.changed - load.video - load.refined >= self.cells.div_ceil(LARGE_CHANGE);
        let was_seen = self.calm >= CALM || base == Some(self.key_serial);
        let least_fresh = self.cells / if was_seen { NEW_IN_CALM } else { NEW_IN_PASSING };
        let promoted =
            base.filter(|base| large && self.fresh > least_fresh && !self.long_term.contains(base));
        if let Some(serial) = promoted {
            self.long_term.push(serial);
            self.long_term.drain(..self.long_term.len().saturating_sub(self.most_long_term));
            self.fresh = 0;
        }
        self.fresh = self.fresh.saturating_add(load.fresh);
        self.calm = if large { 0 } else { self.calm.saturating_add(1) };
        promoted.is_some()
    }

    /// How many pictures an idle thread should make ready while one with `load` is coded, given how
    /// many have memory already. Much new content keeps the caller busy for long enough.
    pub fn spares_wanted(&self, load: Load, allocated: usize) -> usize {
        let usual = RECENT + GOLDEN + self.long_term.len() + 1;
        // One for about every 64th of the picture that is new.
        let affordable = 4 * (load.fresh + load.video) / self.cells.div_ceil(16);
        usual.min(SLOTS).saturating_sub(allocated).min(affordable).min(MAX_SPARES)
    }

    /// Notes that much was copied from a picture.
    pub fn touch(&mut self, serial: u64) {
        if let Some(index) = self.long_term.iter().position(|&kept| kept == serial) {
            self.long_term[index..].rotate_left(1);
        }
    }

    pub fn is_golden(&self, serial: u64) -> bool {
        serial.saturating_sub(self.key_serial).is_multiple_of(GOLDEN_PERIOD)
    }

    /// The slot for the picture that follows those in `references`, while picture `number` is due.
    /// An occupied slot is preferred, for its memory is there already.
    pub fn choose_slot(
        &self,
        references: &References<Original>,
        number: u32,
        keeps_fallbacks: bool,
    ) -> usize {
        let mut slots: Vec<_> = references.iter().collect();
        slots.sort_unstable_by_key(|(_, slot)| std::cmp::Reverse(slot.serial));
        // They take only the memory that long-term pictures leave.
        let room = if keeps_fallbacks {
            FALLBACKS.min(self.most_long_term - self.long_term.len())
        } else {
            0
        };
        let periods = slots.chunk_by(|(_, first), (_, second)| {
            first.serial / FALLBACK_PERIOD == second.serial / FALLBACK_PERIOD
        });
        let fallbacks =
            periods.filter_map(|period| period.last()).take(room).map(|(_, slot)| slot.serial);
        let mut golden = 0;
        let priorities = slots.iter().enumerate().map(|(age, &(index, slot))| {
            golden += usize::from(self.is_golden(slot.serial));
            let priority = if index == references.shown || slot.distance_to(number) <= 0 {
                Priority::Needed
            } else if age + 1 < RECENT || (self.is_golden(slot.serial) && golden <= GOLDEN) {
                Priority::RecentOrGolden
            } else if self.long_term.contains(&slot.serial)
                || self.origin == Some(slot.serial)
                || fallbacks.clone().any(|serial| serial == slot.serial)
            {
                Priority::LongTermOrFallback
            } else {
                Priority::Unwanted
            };
            (priority, slot.serial, index)
        });
        let empty = (0..SLOTS).find(|&index| references.get(index).is_none());
        match (priorities.min(), empty) {
            (Some((Priority::Unwanted, _, index)), _)
            | (_, Some(index))
            | (Some((_, _, index)), None) => index,
            (None, None) => unreachable!("a slot is either empty or occupied"),
        }
    }
}
