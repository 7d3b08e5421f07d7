//! The indices of copy-left runs and the values of escapes, as two groups of raw bits.
//!
//! Every run but the first has one index that it cannot have: the one with which the run before it
//! would have gone on. So the length of a code never depends on an index.

use std::array::from_fn;

use arrayvec::ArrayVec;

use super::{MAX_COLOURS, Palette, Shape};
use crate::entropy::Coder;

/// The order of the Exp-Golomb code for the largest level of an escape.
const LARGEST_ESCAPE_ORDER: u32 = 4;

/// Indices by how many runs have had them, so that the common ones get the shorter codes.
struct Ranking {
    order: [u8; MAX_COLOURS + 1],
    ranks: [u8; MAX_COLOURS + 1],
    uses: [u16; MAX_COLOURS + 1],
}

impl Ranking {
    fn new() -> Self {
        let order = from_fn(|index| index as u8);
        Self { order, ranks: order, uses: [0; _] }
    }

    fn symbol(&self, index: u8, excluded: Option<u8>) -> u8 {
        debug_assert_ne!(Some(index), excluded);
        let rank = self.ranks[usize::from(index)];
        rank - u8::from(excluded.is_some_and(|excluded| self.ranks[usize::from(excluded)] < rank))
    }

    fn index(&self, symbol: u8, excluded: Option<u8>) -> u8 {
        let skipped = excluded.is_some_and(|excluded| self.ranks[usize::from(excluded)] <= symbol);
        self.order[usize::from(symbol) + usize::from(skipped)]
    }

    /// Counts a use, and moves the index ahead of all that have no more.
    fn promote(&mut self, index: u8) {
        let mut rank = usize::from(self.ranks[usize::from(index)]);
        self.uses[usize::from(index)] += 1;
        while rank > 0
            && self.uses[usize::from(self.order[rank - 1])] <= self.uses[usize::from(index)]
        {
            self.order[rank] = self.order[rank - 1];
            self.ranks[usize::from(self.order[rank])] += 1;
            rank -= 1;
        }
        self.order[rank] = index;
        self.ranks[usize::from(index)] = rank as u8;
    }
}

pub fn code<C: Coder>(coder: &mut C, width: usize, palette: &mut Palette) {
    let mut symbols = vec![0; palette.runs.iter().filter(|run| !run.copy_above).count()];
    if !C::READS {
        walk::<false>(width, palette, &mut symbols);
    }
    let (first, rest) = symbols.split_at_mut(1);
    code_group(coder, palette.alphabet() as u32, first);
    code_group(coder, palette.alphabet() as u32 - 1, rest);
    if C::READS {
        palette.indices.clear();
        walk::<true>(width, palette, &mut symbols);
    }
}

/// Builds the map from the symbols of its copy-left runs, or finds the symbols from the map.
fn walk<const BUILD: bool>(width: usize, palette: &mut Palette, symbols: &mut [u8]) {
    let map = &mut palette.indices;
    let mut symbols = symbols.iter_mut();
    let mut ranking = Ranking::new();
    let mut position = 0;
    let mut excluded = None;
    for run in &palette.runs {
        let end = position + usize::from(run.length);
        if run.copy_above {
            while BUILD && map.len() < end {
                let start = map.len() - width;
                map.extend_from_within(start..map.len().min(end - width));
            }
            excluded = Some(map[end - width]);
        } else if let Some(symbol) = symbols.next() {
            if BUILD {
                map.resize(end, ranking.index(*symbol, excluded));
            } else {
                *symbol = ranking.symbol(map[position], excluded);
            }
            ranking.promote(map[position]);
            excluded = Some(map[position]);
        }
        position = end;
    }
}

/// The largest level, then all levels.
pub fn code_escapes<C: Coder>(coder: &mut C, shape: &Shape, palette: &mut Palette) {
    if C::READS {
        let escape = palette.colours.len() as u8;
        palette.escapes.clear();
        palette.escapes.resize(
            shape.planes.len() * palette.indices.iter().filter(|&&index| index == escape).count(),
            0,
        );
    }
    if let Some(&largest) = palette.escapes.iter().max() {
        let largest = coder.golomb(LARGEST_ESCAPE_ORDER, largest.into()).min(u8::MAX.into());
        code_group(coder, largest + 1, &mut palette.escapes);
    }
}

/// Truncated binary codes of values below `count`: every prefix, then the bits that some need more.
/// Their lengths are known in advance, so both groups are moved a word at a time.
fn code_group<C: Coder>(coder: &mut C, count: u32, values: &mut [u8]) {
    let bits = count.ilog2();
    let short = (2 << bits) - count;
    let prefix_of = |value: u32| if value < short { value } else { (value + short) >> 1 };
    for word in values.chunks_mut((u32::BITS / bits.max(1)) as usize) {
        let given = word.iter().rev().fold(0, |all, &value| all << bits | prefix_of(value.into()));
        let mut prefixes = coder.raw(bits * word.len() as u32, if C::READS { 0 } else { given });
        for value in word.iter_mut().filter(|_| C::READS) {
            let prefix = prefixes & ((1 << bits) - 1);
            *value = if prefix < short { prefix } else { 2 * prefix - short } as u8;
            prefixes >>= bits;
        }
    }
    let mut longer = values.iter_mut().filter(|value| u32::from(**value) >= short).peekable();
    while longer.peek().is_some() {
        let word: ArrayVec<&mut u8, { u32::BITS as usize }> =
            longer.by_ref().take(u32::BITS as usize).collect();
        let given =
            word.iter().rev().fold(0, |all, value| all << 1 | (u32::from(**value) + short) & 1);
        let extras = coder.raw(word.len() as u32, given);
        for (index, value) in word.into_iter().enumerate().filter(|_| C::READS) {
            *value += (extras >> index & 1) as u8;
        }
    }
}
