//! The strong model's table, which remembers three values for each neighbourhood.

use crate::dsp::simd::prefetch;

pub const SLOTS: usize = 3;
/// The number of values that [`grade`] can have.
pub const GRADES: usize = 8;
/// A count that stands for each grade.
pub const TYPICAL_COUNTS: [u32; GRADES] = [0, 1, 2, 3, 5, 8, 18, 60];
/// A count of one in a slot, which has its value below its count.
const ONCE: u32 = 1 << 24;
/// A count above this loses a quarter at a miss.
const HIGH_COUNT: u32 = 24;
/// The entries of a bucket, which fill a cache line of `1 << BUCKET_BITS` bytes.
const WAYS: usize = 4;
const BUCKET_BITS: u8 = 6;

/// A count on a coarse scale.
#[inline(always)]
pub fn grade(count: usize) -> usize {
    #[rustfmt::skip]
    const TABLE: [u8; 32] = [
        0, 1, 2, 3, 4, 4, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6,
        6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 7,
    ];
    TABLE[count.min(31)].into()
}

#[derive(Clone, Copy, Default)]
pub struct Entry {
    tag: u16,
    /// Whether the newest value came again, for the last eight visits, the latest lowest.
    pub history: u8,
    /// Whether a value has been pushed out.
    pub overflowed: bool,
    /// Newest first: a value under a count, which is zero in an empty slot.
    slots: [u32; SLOTS],
}

impl Entry {
    #[inline(always)]
    pub fn value(&self, slot: usize) -> u32 {
        self.slots[slot] % ONCE
    }

    #[inline(always)]
    pub fn count(&self, slot: usize) -> usize {
        (self.slots[slot] / ONCE) as usize
    }

    /// Whether only one value has ever come.
    #[inline(always)]
    pub fn flawless(&self) -> bool {
        self.slots[1] == 0
    }

    #[inline(always)]
    pub fn record(&mut self, value: u32) {
        let [first, second, third] = self.slots;
        let holds = |slot: u32| slot % ONCE == value && slot >= ONCE;
        let raised = |slot: u32| slot.checked_add(ONCE).unwrap_or(slot);
        self.history = self.history << 1 | u8::from(holds(first));
        // A miss weighs more against a high count than one more hit would for it.
        let lowered =
            if first / ONCE > HIGH_COUNT { first - first / ONCE / 4 * ONCE } else { first };
        self.slots = if holds(first) {
            [raised(first), second, third]
        } else if holds(second) {
            [raised(second), lowered, third]
        } else if holds(third) {
            [raised(third), lowered, second]
        } else {
            self.overflowed |= third != 0;
            [value + ONCE, lowered, if third / ONCE > second / ONCE { third } else { second }]
        };
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket([Entry; WAYS]);

pub struct Memory {
    buckets: Vec<Bucket>,
    shift: u32,
}

impl Memory {
    /// A table of `1 << bits` bytes.
    pub fn new(bits: u8) -> Self {
        let index_bits = bits - BUCKET_BITS;
        Self {
            buckets: vec![Bucket::default(); 1 << index_bits],
            shift: u32::BITS - u32::from(index_bits),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch(&self.buckets[(hash >> self.shift) as usize]);
    }

    /// The index of the entry for `hash`. If there is none, the bucket's least used is emptied for
    /// it.
    #[inline(always)]
    pub fn claim(&mut self, hash: u32) -> usize {
        let (index, tag) = ((hash >> self.shift) as usize, hash as u16);
        let entries = &mut self.buckets[index].0;
        if let Some(way) = entries.iter().position(|entry| entry.tag == tag) {
            return WAYS * index + way;
        }
        // The search starts at a way that depends on the tag, so that equals take turns.
        let way = (0..WAYS)
            .map(|step| (usize::from(tag) + step) % WAYS)
            .min_by_key(|&way| entries[way].count(0) + entries[way].count(1))
            .unwrap_or(0);
        entries[way] = Entry { tag, ..Entry::default() };
        WAYS * index + way
    }

    #[inline(always)]
    pub fn entry(&mut self, index: usize) -> &mut Entry {
        &mut self.buckets[index / WAYS].0[index % WAYS]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fourth_value_pushes_out_the_rarer_of_the_two_older_ones() {
        let mut entry = Entry::default();
        [5, 5, 0, 7, 9].into_iter().for_each(|value| entry.record(value));
        assert_eq!(
            [0, 1, 2].map(|slot| (entry.value(slot), entry.count(slot))),
            [(9, 1), (7, 1), (5, 2)]
        );
        assert_eq!((entry.history, entry.overflowed), (0b0_1000, true));
    }
}
