//! Measures of the difference between two blocks.

use std::array::from_fn;

use crate::dsp::area::steps;
use crate::picture::{Size, View};

#[inline(always)]
fn sum(first: View, second: View, size: Size, measure: impl Fn(u32) -> u32) -> u32 {
    let row = |y| {
        let pairs = first.row(y, size.width).iter().zip(second.row(y, size.width));
        pairs.map(|(first, &second)| measure(first.abs_diff(second).into())).sum::<u32>()
    };
    (0..size.height).map(row).sum()
}

pub fn sad(first: View, second: View, size: Size) -> u32 {
    sum(first, second, size, |difference| difference)
}

pub fn sse(first: View, second: View, size: Size) -> u32 {
    sum(first, second, size, |difference| difference * difference)
}

pub fn satd(first: View, second: View, size: Size) -> u32 {
    if (size.width | size.height).is_multiple_of(8) {
        (hadamard_sum::<8>(first, second, size) + 2) / 4
    } else {
        hadamard_sum::<4>(first, second, size) / 2
    }
}

fn hadamard_sum<const SIDE: usize>(first: View, second: View, size: Size) -> u32 {
    let mut total = 0;
    for top in steps(size.height, SIDE) {
        for left in steps(size.width, SIDE) {
            let columns = hadamard_columns::<SIDE>(from_fn(|y| {
                let [first, second] = [first, second].map(|view| view.offset(left, top).row(y, SIDE));
                from_fn(|x| i16::from(first[x]) - i16::from(second[x]))
            }));
            let both = hadamard_columns::<SIDE>(from_fn(|y| from_fn(|x| columns[x][y])));
            total += both.as_flattened().iter().map(|value| u32::from(value.unsigned_abs())).sum::<u32>();
        }
    }
    total
}

#[inline(always)]
fn hadamard_columns<const SIDE: usize>(mut rows: [[i16; SIDE]; SIDE]) -> [[i16; SIDE]; SIDE] {
    for _ in 0..SIDE.ilog2() {
        rows = from_fn(|y| {
            let (first, second) = (rows[y / 2], rows[y / 2 + SIDE / 2]);
            from_fn(|x| if y % 2 == 0 { first[x] + second[x] } else { first[x] - second[x] })
        });
    }
    rows
}
