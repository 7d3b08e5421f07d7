//! The quick model's neighbourhoods.

use std::array::from_fn;

use super::table::{Key, Table};
use crate::dsp::simd::Simd;
use crate::entropy::Coder;
use crate::picture::CELL;
use crate::samples::grid::{Around, LED};
use crate::samples::pattern::hash::{combine, factor, factors};
use crate::samples::strip::Kind;

/// The rows above a strip that the long neighbourhood takes.
pub const ABOVE: usize = 7;

/// For the five samples of a row around a column, or for chroma's four inputs.
const ROW_FACTORS: [u32; 5] = factors(0);
/// Each row shifts the long hash up by five bits, so that it forgets the eighth row above.
const LONG_FACTOR: u32 = 3 << 5;

/// The hashes of one cell's present row, as far as they are known before the row starts.
///
/// The rows above choose the cache line of a sample's entry, so the line can be fetched early even
/// by a decoder. The samples on the left only choose the entry within the line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct RowKeys {
    /// Of the row above, and of all rows above.
    row: [u32; CELL],
    long: [u32; CELL],
    /// Of the main neighbourhood's part above, and the bits of it that the left part may change.
    above: [u32; CELL],
    reach: [u32; CELL],
    /// The whole main keys, which only a writer knows.
    indices: [u32; CELL],
    checks: [u32; CELL],
    /// Whether nothing varies over any of the samples.
    pub is_uniform: bool,
}

impl RowKeys {
    /// Moves on to row `y` of the cell, around whose first sample are `values` and `luma`.
    #[inline(always)]
    pub fn advance<K: Kind>(&mut self, simd: Simd, values: Around, luma: Around, y: usize) {
        let north = values.lanes(0, -1);
        let (sums, unevenness): (_, [u32; CELL]) = if K::GUIDED {
            let [left, own, right] = [luma.lanes(-1, 0), luma.lanes(0, 0), luma.lanes(1, 0)];
            let (upper, corner) = (luma.lanes(0, -1), values.lanes(-1, -1));
            let unevenness = from_fn(|x| {
                (own[x] ^ left[x])
                    | (own[x] ^ right[x])
                    | (own[x] ^ upper[x])
                    | (north[x] ^ corner[x])
            });
            (weigh(simd, [north, left, own, right]), unevenness)
        } else {
            if y == 0 {
                self.long = [0; CELL];
                for up in 0..ABOVE as isize - 1 {
                    self.add_row(simd, values, up - ABOVE as isize);
                }
            }
            let before = self.row;
            self.add_row(simd, values, -1);
            let level = simd.add_products([0; CELL], north, [const { total(&ROW_FACTORS) }; CELL]);
            let unevenness = from_fn(|x| (self.row[x] ^ level[x]) | (self.row[x] ^ before[x]));
            (simd.add_products(self.row, before, [factor(9); CELL]), unevenness)
        };
        self.above = simd.fold(simd.add_products([0; CELL], simd.fold(sums), [factor(31); CELL]));
        // So many different rows start under a uniform area that they need the whole table.
        self.reach = from_fn(|x| if unevenness[x] == 0 { !0 } else { Table::<K>::LINE - 1 });
        self.is_uniform = simd.equal(unevenness, [0; CELL]).trailing_ones() as usize >= K::SIDE;
    }

    #[inline(always)]
    fn add_row(&mut self, simd: Simd, values: Around, y: isize) {
        let rows = [
            values.lanes(-2, y),
            values.lanes(-1, y),
            values.lanes(0, y),
            values.lanes(1, y),
            values.lanes(2, y),
        ];
        self.row = weigh(simd, rows);
        self.long = simd.add_products(self.row, self.long, [LONG_FACTOR; CELL]);
    }

    /// Works out the main keys of a row whose `values` are known.
    #[inline(always)]
    pub fn complete<K: Kind>(&mut self, values: Around) {
        let (west, far_west) = (values.lanes(-1, 0), values.lanes(-2, 0));
        let left: [u32; CELL] = from_fn(|x| left::<K>(west[x], far_west[x]));
        self.indices = from_fn(|x| self.above[x] ^ left[x] & self.reach[x]);
        self.checks = from_fn(|x| self.above[x] ^ left[x]);
    }

    /// Of sample `x`, in a completed row.
    #[inline(always)]
    pub fn index(&self, x: usize) -> u32 {
        self.indices[x]
    }

    /// The main key of sample `x`, whose `row` is known up to there.
    #[inline(always)]
    pub fn at<K: Kind, C: Coder>(&self, x: usize, row: &[u32; LED + CELL]) -> Key {
        let x = x % CELL;
        if C::READS {
            self.main::<K>(x, row[x + 1], row[x])
        } else {
            Key { index: self.indices[x], check: self.checks[x] }
        }
    }

    /// An index into the cache line of sample `x`, unless the area over it is uniform.
    #[inline(always)]
    pub fn line(&self, x: usize) -> u32 {
        self.above[x]
    }

    /// The main neighbourhood: two rows of five and two samples on the left; for chroma, the two
    /// nearest samples and three of luma's squares.
    #[inline(always)]
    pub fn main<K: Kind>(&self, x: usize, west: u32, far_west: u32) -> Key {
        let (above, left) = (self.above[x % CELL], left::<K>(west, far_west));
        Key { index: above ^ left & self.reach[x % CELL], check: above ^ left }
    }

    /// The long neighbourhood of sample `x`, which is amid `values`: the rows above by five, five
    /// samples on the left, and two further out in the row above.
    #[inline(always)]
    pub fn long(&self, x: usize, values: Around) -> Key {
        let left = |distance: isize| values.at(-distance, 0);
        let (above, outer) = (self.long[x % CELL], [values.at(3, -1), values.at(-4, -1)]);
        key_of(combine([above, left(1), left(2), left(3), left(4), left(5), outer[0], outer[1]]))
    }
}

/// The short neighbourhood: the four nearest samples; for chroma, its own square of luma.
#[inline(always)]
pub fn short<K: Kind>(values: Around, luma: Around) -> Key {
    key_of(if K::GUIDED { combine([luma.at(0, 0)]) } else { combine(values.nearest()) })
}

/// The index and the tag share no bit of the hash.
#[inline(always)]
fn key_of(hash: u32) -> Key {
    Key { index: hash >> 15, check: hash << 17 }
}

#[inline(always)]
fn left<K: Kind>(west: u32, far_west: u32) -> u32 {
    let far = if K::GUIDED { 0 } else { far_west.wrapping_mul(factor(13)) };
    west.wrapping_mul(factor(12)).wrapping_add(far).rotate_left(4)
}

#[inline(always)]
fn weigh<const COUNT: usize>(simd: Simd, rows: [[u32; CELL]; COUNT]) -> [u32; CELL] {
    let mut sums = [0; CELL];
    for index in 0..COUNT {
        sums = simd.add_products(sums, rows[index], [ROW_FACTORS[index]; CELL]);
    }
    sums
}

const fn total(factors: &[u32]) -> u32 {
    match factors {
        [] => 0,
        [first, rest @ ..] => first.wrapping_add(total(rest)),
    }
}
