//! The fast model's three neighbourhoods.

use super::table::Key;
use crate::dsp::simd::Simd;
use crate::picture::CELL;
use crate::samples::grid::Around;
use crate::samples::pattern::hash::{combine, factor, factors};
use crate::samples::strip::Kind;

/// The rows above a sample that the long neighbourhood takes.
pub const ABOVE: usize = 5;

/// Hashes of the part of the main neighbourhood that is known before a row starts, for one cell.
///
/// They choose the cache line of a sample's entry, so the line can be fetched early even by a
/// decoder. The samples on the left only choose the entry within the line.
#[derive(Clone, Copy, Default)]
pub struct Prepared {
    /// The low bits index the table, and the high ones go into the tag.
    hashes: [u32; CELL],
    /// A bit for each sample over which nothing varies.
    uniform: u8,
}

/// A factor for each of the ten samples above, or for each of chroma's four inputs.
const MAIN_FACTORS: [u32; 10] = factors(0);
const LONG_FACTORS: [[u32; CELL]; ABOVE] =
    [factors(8), factors(16), factors(24), factors(32), factors(40)];

impl Prepared {
    #[inline(always)]
    pub fn new<K: Kind>(simd: Simd, values: Around, luma: Around) -> Self {
        let mut sums = [0; CELL];
        let north = values.lanes(0, -1);
        let uniform = if K::GUIDED {
            let [left, own, right] = [luma.lanes(-1, 0), luma.lanes(0, 0), luma.lanes(1, 0)];
            for (row, factor) in [north, left, own, right].into_iter().zip(MAIN_FACTORS) {
                sums = simd.add_products(sums, row, [factor; CELL]);
            }
            simd.equal(own, left)
                & simd.equal(own, right)
                & simd.equal(own, luma.lanes(0, -1))
                & simd.equal(north, values.lanes(-1, -1))
        } else {
            for (index, factor) in MAIN_FACTORS.into_iter().enumerate() {
                let row = values.lanes(index as isize % 5 - 2, index as isize / 5 - 2);
                sums = simd.add_products(sums, row, [factor; CELL]);
            }
            const TOTAL: u32 = total(&MAIN_FACTORS);
            simd.equal(sums, simd.add_products([0; CELL], north, [TOTAL; CELL]))
        };
        let hashes = simd.add_products([0; CELL], simd.fold(sums), [factor(31); CELL]);
        Self { hashes: simd.fold(hashes), uniform }
    }

    /// Whether nothing varies over any of the cell's samples.
    #[inline(always)]
    pub fn uniform<K: Kind>(&self) -> bool {
        self.uniform.trailing_ones() as usize >= K::SIDE
    }

    /// An index into the line of sample `x`.
    #[inline(always)]
    pub fn line(&self, x: usize) -> u32 {
        self.hashes[x]
    }

    /// The main neighbourhood: two rows of five and two samples on the left; for chroma, the two
    /// nearest samples and three of luma's squares.
    #[inline(always)]
    pub fn key<K: Kind>(&self, x: usize, west: u32, far_west: u32) -> Key {
        let far = if K::GUIDED { 0 } else { far_west.wrapping_mul(factor(13)) };
        let left = west.wrapping_mul(factor(12)).wrapping_add(far).rotate_left(4);
        // A cache line holds 16 entries, or 8 of two words.
        let within_line = if K::COMPONENTS == 3 { 7 } else { 15 };
        // So many different rows start under a uniform area that they need the whole table.
        let reach = u32::from(self.uniform >> x & 1).wrapping_neg() | within_line;
        Key { index: self.line(x) ^ (left & reach), check: self.hashes[x] ^ left }
    }
}

const fn total(factors: &[u32]) -> u32 {
    match factors {
        [] => 0,
        [first, rest @ ..] => first.wrapping_add(total(rest)),
    }
}

/// The long neighbourhood: five rows of eight and six samples on the left.
#[inline(always)]
pub fn long<K: Kind>(simd: Simd, values: Around, luma: Around) -> Key {
    if K::GUIDED {
        return Key::new(combine([
            luma.at(-1, 0),
            luma.at(0, 0),
            luma.at(1, 0),
            luma.at(0, -1),
            luma.at(0, 1),
            luma.at(-2, 0),
            values.at(-1, 0),
            values.at(0, -1),
            values.at(1, -1),
            values.at(-2, 0),
        ]));
    }
    let mut sums = [0u32; CELL];
    for (up, factors) in LONG_FACTORS.into_iter().enumerate() {
        sums = simd.add_products(sums, values.lanes(-4, -1 - up as isize), factors);
    }
    let above = simd.total(sums);
    Key::new(combine([
        above,
        values.at(-1, 0),
        values.at(-2, 0),
        values.at(-3, 0),
        values.at(-4, 0),
        values.at(-5, 0),
        values.at(-6, 0),
    ]))
}

/// The short neighbourhood: the four nearest samples; for chroma, its own square of luma.
#[inline(always)]
pub fn short<K: Kind>(values: Around, luma: Around) -> Key {
    Key::new(match K::GUIDED {
        true => combine([luma.at(0, 0)]),
        false => combine([values.at(-1, 0), values.at(0, -1), values.at(1, -1), values.at(-1, -1)]),
    })
}
