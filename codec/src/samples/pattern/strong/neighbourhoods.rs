//! The strong model's neighbourhoods, the most useful first.

use std::ops::RangeInclusive;

use crate::dsp::simd::Simd;
use crate::picture::CELL;
use crate::samples::grid::Around;
use crate::samples::pattern::hash::{combine, factors};
use crate::samples::strip::Kind;

pub const COUNT: usize = 12;

/// All that the model knows at a sample.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub values: Around<'a>,
    pub luma: Around<'a>,
    /// A hash of the last eight changes of value.
    pub trail: u32,
    /// A bit for each recent sample whose first candidate was wrong, the latest lowest.
    pub misses: u32,
}

/// A hash of `WIDTH` samples, at most eight, from column `left` on in each of `rows`.
#[inline(always)]
fn area<const WIDTH: usize>(
    simd: Simd,
    around: Around,
    left: isize,
    rows: RangeInclusive<isize>,
) -> u32 {
    let mut sums = [0; CELL];
    for y in *rows.start()..*rows.end() + 1 {
        sums =
            simd.add_products(around.lanes(left, y), sums, [const { factors::<1>(20)[0] }; CELL]);
    }
    let weights = const {
        let mut weights = factors::<CELL>(8);
        let mut lane = WIDTH;
        while lane < CELL {
            weights[lane] = 0;
            lane += 1;
        }
        weights
    };
    simd.total(simd.add_products([0; CELL], simd.fold(sums), weights))
}

/// A hash of the `LENGTH` samples on the left.
#[inline(always)]
fn left<const LENGTH: usize>(values: Around) -> u32 {
    combine::<LENGTH>(std::array::from_fn(|index| values.at(-1 - index as isize, 0)))
}

/// The neighbourhood that is asked first, and alone if it is sure.
#[inline(always)]
pub fn first<K: Kind>(simd: Simd, Surroundings { values, luma, .. }: Surroundings) -> u32 {
    if K::GUIDED {
        combine([area::<3>(simd, luma, -1, -1..=1), combine(values.nearest())])
    } else {
        combine([
            area::<8>(simd, values, -5, -5..=-1),
            area::<2>(simd, values, 3, -5..=-1),
            left::<5>(values),
        ])
    }
}

#[inline(always)]
pub fn all<K: Kind>(simd: Simd, around: Surroundings, first: u32) -> [u32; COUNT] {
    let Surroundings { values, luma, trail, .. } = around;
    let [west, north, north_east, north_west] = values.nearest();
    if K::GUIDED {
        let [own, before, after] = [luma.at(0, 0), luma.at(-1, 0), luma.at(1, 0)];
        return [
            first,
            combine([1, own, before, after, west, north]),
            combine([2, own]),
            combine([3, own, before & 0xff00_ff00, after & 0x00ff_00ff]),
            combine([4, own & 0xf0f0_f0f0, west & 0xf8f8, north & 0xf8f8]),
            combine([5, own, north]),
            combine([6, own, west]),
            combine([7, west, north, north_east, north_west]),
            combine([8, own, luma.at(0, -1), luma.at(0, 1)]),
            combine([9, own, west, north]),
            combine([10, own & 0xffff, north]),
            combine([11, own & 0xfcfc_fcfc, before & 0xf000_f000, after & 0x00f0_00f0]),
        ];
    }
    let mut outline = 0u32;
    for index in 0..12 {
        outline = outline
            .rotate_left(2)
            .wrapping_add(values.at(index % 5 - 2, index / 5 - 2) >> 6 & 0x03_0303);
    }
    [
        first,
        combine([1, area::<5>(simd, values, -2, -2..=-1), left::<2>(values)]),
        combine([2, west, north, north_east, north_west]),
        combine([3, area::<4>(simd, values, 0, -3..=-1)]),
        combine([4, area::<3>(simd, values, -1, -8..=-1), west]),
        combine([5, left::<3>(values)]),
        combine([
            6,
            area::<8>(simd, values, -8, -8..=-1),
            area::<8>(simd, values, 0, -8..=-1),
            left::<8>(values),
        ]),
        combine([7, area::<4>(simd, values, -3, -2..=-1), left::<3>(values)]),
        combine([8, trail, north, north_east]),
        combine([9, area::<8>(simd, values, 0, -6..=-1)]),
        combine([10, outline, west & 0xf0_f0f0, north & 0xf0_f0f0]),
        combine([11, north, north_east, north_west]),
    ]
}
