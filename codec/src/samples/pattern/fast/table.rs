//! The fast model's tables, which remember one value for each neighbourhood.

use std::ops::Range;

use crate::dsp::simd::prefetch_ahead;
use crate::picture::Buffer;
use crate::samples::strip::Kind;

/// How an entry has fared: a count of hits in the low four bits, and of misses in the next two.
/// Zero marks an empty entry.
pub type State = usize;
pub const STATES: usize = 64;
/// The states of entries that have no miss against them.
pub const FLAWLESS: Range<State> = 1..16;

const HITS: State = 0b00_1111;
const MISSES: State = 0b11_0000;
const ONE_MISS: State = 0b01_0000;
/// The hits that it takes to forgive a miss.
const FORGIVING_HITS: State = 5;
/// An entry with this many hits keeps its value through one miss.
const FIRM: State = 3;

static AFTER_HIT: [u8; STATES] = {
    let mut next = [0; STATES];
    let mut state = 0;
    while state < STATES {
        next[state] = match state {
            HITS => HITS,
            // A long run of hits forgives one miss.
            _ if state & HITS == HITS => state - ONE_MISS - FORGIVING_HITS,
            _ => state + 1,
        } as u8;
        state += 1;
    }
    next
};

/// Where a neighbourhood's entry would be, and how to recognise it.
#[derive(Clone, Copy)]
pub struct Key {
    pub index: u32,
    pub check: u32,
}

impl Key {
    #[inline(always)]
    pub fn new(hash: u32) -> Self {
        Self { index: hash >> 9, check: hash.rotate_left(16).wrapping_mul(0x2c92_77b5) }
    }
}

/// What a table said about a neighbourhood.
#[derive(Clone, Copy)]
pub struct Found {
    index: usize,
    tag: u32,
    /// [`Found::NOTHING`] if the state is zero.
    pub value: u32,
    pub state: State,
}

impl Found {
    pub const NOTHING: u32 = u32::MAX;
    pub const EMPTY: Self = Self { index: 0, tag: 0, value: Self::NOTHING, state: 0 };
}

/// The tables, by the size of their neighbourhoods.
#[derive(Clone, Copy)]
pub enum Table {
    Main,
    /// Holds only neighbourhoods whose main entry existed already.
    Long,
    Short,
}

/// From its lowest bit, a word holds the state, a tag and the value. Three components leave no
/// room for a tag, so they take a second word.
pub struct Tables {
    /// Mapped, so that the entries that a key can choose among lie in one cache line.
    bytes: Buffer,
    /// A quarter of the words. The main table has two quarters, and the others one each.
    quarter: usize,
}

impl Tables {
    /// Tables of `1 << bits` bytes together.
    pub fn new(bits: u8) -> Self {
        Self { bytes: Buffer::scattered(1 << bits), quarter: 1 << (bits - 4) }
    }

    #[inline(always)]
    fn word(&self, index: usize) -> u32 {
        u32::from_ne_bytes(self.bytes.as_chunks().0[index])
    }

    #[inline(always)]
    fn set_word(&mut self, index: usize, word: u32) {
        self.bytes.as_chunks_mut().0[index] = word.to_ne_bytes();
    }

    const fn wide<K: Kind>() -> bool {
        K::COMPONENTS == 3
    }

    const fn tag_bits<K: Kind>() -> u32 {
        if Self::wide::<K>() { 32 } else { 32 - 8 * K::COMPONENTS as u32 }
    }

    #[inline(always)]
    fn locate<K: Kind>(&self, table: Table, index: u32) -> usize {
        let (start, quarters) = match table {
            Table::Main => (0, 2),
            Table::Long => (2, 1),
            Table::Short => (3, 1),
        };
        start * self.quarter
            + ((index as usize) << usize::from(Self::wide::<K>()) & (quarters * self.quarter - 1))
    }

    #[inline(always)]
    pub fn prefetch<K: Kind>(&self, table: Table, index: u32) {
        prefetch_ahead(&self.bytes, 4 * self.locate::<K>(table, index));
    }

    #[inline(always)]
    pub fn find<K: Kind>(&self, table: Table, key: Key) -> Found {
        let index = self.locate::<K>(table, key.index);
        let tag = key.check >> (32 - Self::tag_bits::<K>()) & !(STATES as u32 - 1);
        let word = self.word(index);
        let value =
            if Self::wide::<K>() { self.word(index + 1) } else { word >> Self::tag_bits::<K>() };
        let state = (word ^ tag) & u32::MAX >> (32 - Self::tag_bits::<K>());
        if (1..STATES as u32).contains(&state) {
            Found { index, tag, value, state: state as State }
        } else {
            Found { index, tag, value: Found::NOTHING, state: 0 }
        }
    }

    /// Records that a flawless entry's value came again.
    #[inline(always)]
    pub fn confirm<K: Kind>(&mut self, found: Found) {
        self.set_word(
            found.index,
            self.word(found.index) + u32::from(found.state + 1 < FLAWLESS.end),
        );
    }

    /// Records that `value` came.
    #[inline(always)]
    pub fn update<K: Kind>(&mut self, found: Found, value: u32) {
        let misses = (found.state & MISSES).min(MISSES - ONE_MISS) + ONE_MISS;
        if found.value == value {
            self.write::<K>(found, value, AFTER_HIT[found.state % STATES].into());
        } else if found.state == 0 {
            self.write::<K>(found, value, 1);
        } else if found.state & HITS >= FIRM {
            self.write::<K>(found, found.value, misses + 2);
        } else {
            self.write::<K>(found, value, misses + 1);
        }
    }

    #[inline(always)]
    fn write<K: Kind>(&mut self, found: Found, value: u32, state: State) {
        let word = found.tag | state as u32;
        if Self::wide::<K>() {
            self.set_word(found.index, word);
            self.set_word(found.index + 1, value);
        } else {
            self.set_word(found.index, value << Self::tag_bits::<K>() | word);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::strip::Pair;

    #[test]
    fn a_firm_entry_outlives_one_miss_but_not_two() {
        let mut table = Tables::new(10);
        let key = Key::new(0x1234_5678);
        let after = [7, 7, 7, 9, 9].map(|value| {
            table.update::<Pair>(table.find::<Pair>(Table::Main, key), value);
            (table.find::<Pair>(Table::Main, key).value, table.find::<Pair>(Table::Main, key).state)
        });
        assert_eq!(after, [(7, 1), (7, 2), (7, 3), (7, 16 + 2), (9, 32 + 1)]);
        assert_eq!(table.find::<Pair>(Table::Main, Key { check: !key.check, ..key }).state, 0);
    }
}
