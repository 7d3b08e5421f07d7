//! The quick model's tables, which remember one value for each neighbourhood.

use std::hint::select_unpredictable;
use std::marker::PhantomData;

use crate::dsp::simd::prefetch;
use crate::dsp::vectorized;
use crate::samples::strip::Kind;

/// How an entry has fared: a count of hits in the low four bits, and of misses in the next two.
/// Zero marks an empty entry, and those from 1 to this one are *flawless*.
pub const FLAWLESS: u32 = 15;
pub const STATES: usize = 64;

const MAIN_BYTES: usize = 1 << 20;
const LONG_BYTES: usize = 1 << 19;
const SHORT_BYTES: usize = 1 << 18;
/// Of all three tables. Larger ones save few bits, and no longer fit a core's cache.
pub const BYTES: usize = MAIN_BYTES + LONG_BYTES + SHORT_BYTES;

/// Marks the next state of an entry that keeps its value through a miss.
const KEEPS: u8 = 0x80;

/// The state after a miss, and after a hit.
static NEXT: [[u8; 2]; STATES] = {
    const ONE_MISS: u8 = 16;
    const FIRM_HITS: u8 = 3;
    /// The hits that it takes to forgive a miss.
    const FORGIVING_HITS: u8 = 5;
    let mut next = [[1; 2]; STATES];
    let mut state = 1;
    while state < STATES as u8 {
        let (hits, misses) = (state % ONE_MISS, state / ONE_MISS);
        let missed = ONE_MISS * if misses < 3 { misses + 1 } else { 3 };
        next[state as usize] = [
            if hits >= FIRM_HITS { KEEPS | (missed + 2) } else { missed + 1 },
            match (hits, misses) {
                (15, 0) => state,
                (15, _) => state - ONE_MISS - FORGIVING_HITS,
                _ => state + 1,
            },
        ];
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

/// What a table holds at a key.
#[derive(Clone, Copy)]
pub struct Found {
    pub value: u32,
    /// Zero or past [`STATES`] if the entry is empty or another neighbourhood's.
    pub state: u32,
}

impl Found {
    /// A value that no sample has.
    pub const NOTHING: u32 = u32::MAX;
    pub const EMPTY: Self = Self { value: Self::NOTHING, state: 0 };

    #[inline(always)]
    pub fn is_flawless(self) -> bool {
        self.state.wrapping_sub(1) < FLAWLESS
    }

    #[inline(always)]
    pub fn hits(self) -> u32 {
        self.state & FLAWLESS
    }

    #[inline(always)]
    pub fn exists(self) -> bool {
        self.state.wrapping_sub(1) < STATES as u32 - 1
    }

    /// The same, with state 0 and no value unless the entry exists.
    #[inline(always)]
    pub fn or_nothing(self) -> Self {
        let exists = self.exists();
        Self {
            value: select_unpredictable(exists, self.value, Self::NOTHING),
            state: select_unpredictable(exists, self.state, 0),
        }
    }
}

/// The tables, by the size of their neighbourhoods.
pub struct Tables<'a, K> {
    pub main: Table<'a, K>,
    pub long: Table<'a, K, LONG_BYTES>,
    pub short: Table<'a, K, SHORT_BYTES>,
}

impl<'a, K: Kind> Tables<'a, K> {
    /// `bytes` are at least [`BYTES`].
    #[inline(always)]
    pub fn new(bytes: &'a mut [u8]) -> Self {
        let (main, rest) = bytes.split_first_chunk_mut().expect("the tables fit");
        let (long, rest) = rest.split_first_chunk_mut().expect("the tables fit");
        let short = rest.first_chunk_mut().expect("the tables fit");
        Self {
            main: Table(main, PhantomData),
            long: Table(long, PhantomData),
            short: Table(short, PhantomData),
        }
    }
}

/// Copies the `bytes` of some tables of so many `components` to `copy`, in which no entry is fresh.
pub fn copy(bytes: &[u8], copy: &mut [u8], components: usize) {
    // For two words at a time.
    let fresh = u64::from(fresh_bit(components));
    let kept = if components == 3 { !fresh } else { !(fresh << 32 | fresh) };
    vectorized(
        #[inline(always)]
        || {
            for (copy, words) in copy.as_chunks_mut().0.iter_mut().zip(bytes.as_chunks().0) {
                *copy = (u64::from_le_bytes(*words) & kept).to_le_bytes();
            }
        },
    );
}

/// Takes the fresh entries of such a `copy` back.
pub fn merge(bytes: &mut [u8], copy: &[u8], components: usize) {
    let fresh = fresh_bit(components);
    vectorized(
        #[inline(always)]
        || {
            if components == 3 {
                for (entry, other) in bytes.as_chunks_mut().0.iter_mut().zip(copy.as_chunks().0) {
                    let [own, other] = [*entry, *other].map(u64::from_le_bytes);
                    *entry = select_unpredictable(other & u64::from(fresh) != 0, other, own)
                        .to_le_bytes();
                }
            } else {
                for (entry, other) in bytes.as_chunks_mut().0.iter_mut().zip(copy.as_chunks().0) {
                    let [own, other] = [*entry, *other].map(u32::from_le_bytes);
                    *entry = select_unpredictable(other & fresh != 0, other, own).to_le_bytes();
                }
            }
        },
    );
}

/// Marks the entries that were written since the tables were copied.
const fn fresh_bit(components: usize) -> u32 {
    if components == 3 { 1 } else { 1 << (8 * components) }
}

/// From its lowest bit, an entry holds a value, the [`fresh_bit`], a state, and the top bits of a
/// check. It is one word, or two for three components.
pub struct Table<'a, K, const SIZE: usize = MAIN_BYTES>(&'a mut [u8; SIZE], PhantomData<K>);

impl<K: Kind, const SIZE: usize> Table<'_, K, SIZE> {
    const IS_WIDE: bool = K::COMPONENTS == 3;
    /// The entries in a cache line.
    pub const LINE: u32 = if Self::IS_WIDE { 8 } else { 16 };
    const ENTRIES: u32 = (SIZE as u32 / 64 * Self::LINE);
    const FRESH: u32 = fresh_bit(K::COMPONENTS);
    const STATE_SHIFT: u32 = Self::FRESH.ilog2() + 1;
    const TAG: u32 = !0 << (Self::STATE_SHIFT + STATES.ilog2());

    #[inline(always)]
    pub fn reborrow(&mut self) -> Table<'_, K, SIZE> {
        Table(self.0, PhantomData)
    }

    /// The word with the state of an entry, or else the one with the value of a wide one.
    #[inline(always)]
    fn word(&mut self, index: u32, is_second: bool) -> &mut [u8; 4] {
        let first = ((index % Self::ENTRIES) as usize) << usize::from(Self::IS_WIDE);
        &mut self.0.as_chunks_mut().0[first + usize::from(is_second)]
    }

    #[inline(always)]
    pub fn prefetch(&mut self, index: u32) {
        prefetch(self.word(index, false));
    }

    #[inline(always)]
    pub fn find(&mut self, key: Key) -> Found {
        let word = u32::from_le_bytes(*self.word(key.index, false));
        let value = match Self::IS_WIDE {
            true => u32::from_le_bytes(*self.word(key.index, true)),
            false => word & (Self::FRESH - 1),
        };
        Found { value, state: (word ^ key.check & Self::TAG) >> Self::STATE_SHIFT }
    }

    /// Records that a flawless entry's value came again.
    #[inline(always)]
    pub fn confirm(&mut self, key: Key, found: Found) {
        self.word(key.index, false)[Self::STATE_SHIFT as usize / 8] +=
            2 * u8::from(found.state < FLAWLESS);
    }

    /// Records that `value` came. `found` has been through [`Found::or_nothing`].
    #[inline(always)]
    pub fn update(&mut self, key: Key, found: Found, value: u32) {
        let next = NEXT[found.state as usize % STATES][usize::from(found.value == value)];
        let value = select_unpredictable(next & KEEPS != 0, found.value, value);
        self.write(key, Found { value, state: (next & !KEEPS).into() });
    }

    #[inline(always)]
    pub fn write(&mut self, key: Key, Found { value, state }: Found) {
        let word = key.check & Self::TAG | state << Self::STATE_SHIFT | Self::FRESH;
        *self.word(key.index, false) =
            if Self::IS_WIDE { word } else { word | value }.to_le_bytes();
        if Self::IS_WIDE {
            *self.word(key.index, true) = value.to_le_bytes();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::strip::Pair;

    #[test]
    fn a_firm_entry_outlives_one_miss_but_not_two() {
        let mut bytes = vec![0; BYTES];
        let mut table = Tables::<Pair>::new(&mut bytes).main;
        let key = Key { index: 77, check: 0x1234_5678 };
        let after = [7, 7, 7, 9, 9].map(|value| {
            let found = table.find(key).or_nothing();
            table.update(key, found, value);
            (table.find(key).value, table.find(key).state)
        });
        assert_eq!(after, [(7, 1), (7, 2), (7, 3), (7, 16 + 2), (9, 32 + 1)]);
        assert!(!table.find(Key { check: !key.check, ..key }).exists());
    }
}
