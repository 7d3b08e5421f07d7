//! The quick model's code for a sample that the main table does not settle.
//!
//! One candidate is offered, from the long or the short table if they have one. Otherwise it is
//! a literal.

use std::hint::select_unpredictable;

use super::keys::{self, RowKeys};
use super::literal::LiteralCoder;
use super::table::{Found, Key, STATES, Tables};
use crate::dsp::simd::Simd;
use crate::entropy::Coder;
use crate::samples::grid::Around;
use crate::samples::pattern::hash::bits;
use crate::samples::strip::Kind;

const CLASSES: usize = 16;

/// A coarser state: 0 if empty, and then by misses (0, 1, more) and hits (1, 2, up to 5, more).
static CLASS: [u8; STATES] = {
    let mut classes = [0; STATES];
    let mut state = 1;
    while state < STATES {
        let misses = if state < 48 { state / 16 } else { 2 };
        let hits = match state % 16 {
            0..=1 => 0,
            2 => 1,
            3..=5 => 2,
            _ => 3,
        };
        classes[state] = (1 + 4 * misses + hits) as u8;
        state += 1;
    }
    classes
};

/// The probability that a candidate is right. Its low bits count its first decisions, from which
/// it learns faster.
#[derive(Clone, Copy)]
struct Offer(u16);

impl Offer {
    const NEW: Self = Self(1 << 15);
    const COUNT: u32 = 7;
    const SLOWEST_SHIFT: u32 = 6;
    /// Where a miss and a hit draw the probability.
    const TARGETS: [i32; 2] = [0x100, 0xffff];

    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, is_right: bool) -> bool {
        let word = u32::from(self.0);
        let is_right = coder.decide(word | Self::COUNT, is_right);
        let shift = ((word & Self::COUNT) + 1).min(Self::SLOWEST_SHIFT);
        let step = (select_unpredictable(is_right, Self::TARGETS[1], Self::TARGETS[0])
            - word as i32)
            >> shift;
        self.0 = (word.wrapping_add_signed(step) & !Self::COUNT | shift) as u16;
        is_right
    }
}

/// A sample in doubt.
#[derive(Clone, Copy)]
pub struct Doubt<'a> {
    pub values: Around<'a>,
    pub luma: Around<'a>,
    /// Its place in the row with `keys`, and its key in the main table.
    pub x: usize,
    pub keys: &'a RowKeys,
    pub key: Key,
    /// The value that it is known not to be, or [`Found::NOTHING`].
    pub refused: u32,
}

#[derive(Clone, Copy)]
pub struct DoubtCoder {
    /// Where the main table has no entry: by the short entry's state, and by the neighbours that
    /// equal the candidate.
    novel: [[Offer; 4]; STATES],
    /// Where it has: by the classes of the long and the main entry, whether they agree, whether a
    /// value was refused, and the neighbours.
    ambiguous: [[[[Offer; 4]; 4]; CLASSES]; CLASSES],
    literals: LiteralCoder,
}

impl DoubtCoder {
    pub const NEW: Self = Self {
        novel: [[Offer::NEW; _]; _],
        ambiguous: [[[[Offer::NEW; _]; _]; _]; _],
        literals: LiteralCoder::NEW,
    };

    /// Codes a sample, and updates the tables.
    #[inline(always)]
    pub fn code<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        tables: &mut Tables<K>,
        doubt: Doubt,
    ) -> u32 {
        let Doubt { values, luma, key, refused, .. } = doubt;
        let neighbours =
            |candidate| bits([values.at(-1, 0) == candidate, values.at(0, -1) == candidate]);
        let main = tables.main.find(key);
        if !main.exists() {
            let short_key = keys::short::<K>(values, luma);
            let short = tables.short.find(short_key).or_nothing();
            let offer = &mut self.novel[short.state as usize % STATES][neighbours(short.value)];
            let value = settle::<K>(simd, coder, &mut self.literals, offer, short.value, doubt);
            tables.short.update(short_key, short, value);
            tables.main.write(key, Found { value, state: 1 });
            return value;
        }
        // A long neighbourhood would tell chroma no more than luma has.
        let long_key = doubt.keys.long(doubt.x, values);
        let long = if K::GUIDED { Found::EMPTY } else { tables.long.find(long_key).or_nothing() };
        // An entry that has only just replaced another value is no better than a guess.
        let is_proven = long.is_flawless() | (long.hits() > 1) | (main.value == refused);
        let prefers_long = (long.state != 0) & (long.value != refused) & is_proven;
        let candidate = select_unpredictable(prefers_long, long.value, main.value);
        let class = |found: Found| usize::from(CLASS[found.state as usize % STATES]) % CLASSES;
        let standing = bits([main.value == long.value, refused != Found::NOTHING]);
        let offer = &mut self.ambiguous[class(long)][class(main)][standing][neighbours(candidate)];
        let value = settle::<K>(simd, coder, &mut self.literals, offer, candidate, doubt);
        if !K::GUIDED {
            tables.long.update(long_key, long, value);
        }
        tables.main.update(key, main, value);
        value
    }
}

/// Offers the candidate, if there is one, and codes a literal unless it is right.
#[inline(always)]
fn settle<K: Kind>(
    simd: Simd,
    coder: &mut impl Coder,
    literals: &mut LiteralCoder,
    offer: &mut Offer,
    candidate: u32,
    doubt: Doubt,
) -> u32 {
    let Doubt { values, luma, mut refused, .. } = doubt;
    if candidate != refused && candidate != Found::NOTHING {
        if offer.code(coder, values.at(0, 0) == candidate) {
            return candidate;
        }
        refused = candidate;
    }
    literals.code::<K>(simd, coder, values, luma, refused)
}
