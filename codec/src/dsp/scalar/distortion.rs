//! Measures of the difference between two blocks.

use crate::dsp::area::{Area, steps};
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

pub fn subtract(source: View, prediction: View, size: Size, residual: &mut [i16]) {
    for (y, row) in residual[..size.area()].chunks_exact_mut(size.width).enumerate() {
        for (value, (&source, &prediction)) in
            row.iter_mut().zip(source.row(y, size.width).iter().zip(prediction.row(y, size.width)))
        {
            *value = i16::from(source) - i16::from(prediction);
        }
    }
}

pub fn satd(first: View, second: View, size: Size) -> u32 {
    if (size.width | size.height).is_multiple_of(8) {
        (hadamard_sum::<8>(first, second, size) + 2) / 4
    } else {
        hadamard_sum::<4>(first, second, size) / 2
    }
}

fn hadamard_sum<const SIDE: usize>(first: View, second: View, size: Size) -> u32 {
    let (first, second, mut total) = (Area::new(first, size), Area::new(second, size), 0);
    for top in steps(size.height, SIDE) {
        for left in steps(size.width, SIDE) {
            let (first, second) = (first.rows::<SIDE, SIDE>(left, top), second.rows::<SIDE, SIDE>(left, top));
            let (mut rows, mut columns) = ([[0; SIDE]; SIDE], [[0; SIDE]; SIDE]);
            for (y, row) in rows.iter_mut().enumerate() {
                (0..SIDE).for_each(|x| row[x] = i16::from(first[y][x]) - i16::from(second[y][x]));
            }
            hadamard_columns(&mut rows);
            for (x, column) in columns.iter_mut().enumerate() {
                (0..SIDE).for_each(|y| column[y] = rows[y][x]);
            }
            hadamard_columns(&mut columns);
            total += columns.as_flattened().iter().map(|value| u32::from(value.unsigned_abs())).sum::<u32>();
        }
    }
    total
}

#[inline(always)]
fn hadamard_columns<const SIDE: usize>(rows: &mut [[i16; SIDE]; SIDE]) {
    for _ in 0..SIDE.ilog2() {
        let before = *rows;
        for (y, [sums, differences]) in rows.as_chunks_mut().0.iter_mut().enumerate() {
            for x in 0..SIDE {
                sums[x] = before[y][x] + before[y + SIDE / 2][x];
                differences[x] = before[y][x] - before[y + SIDE / 2][x];
            }
        }
    }
}
