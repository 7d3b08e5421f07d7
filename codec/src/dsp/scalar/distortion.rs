//! Measures of the difference between two blocks.

use crate::dsp::Probe;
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

/// Works on strips as wide as the block, in plain loops that a compiler can vectorise.
fn hadamard_sum<const SIDE: usize>(first: View, second: View, size: Size) -> u32 {
    let [mut values, mut spare] = [[0; 8 * 64]; 2];
    let mut total = 0;
    let (mut values, mut spare) =
        (&mut values[..SIDE * size.width], &mut spare[..SIDE * size.width]);
    for top in steps(size.height, SIDE) {
        subtract(first.offset(0, top), second.offset(0, top), Size::new(size.width, SIDE), values);
        for stage in 0..SIDE.ilog2() {
            for rows in values.chunks_exact_mut((2 * size.width) << stage) {
                let (upper, lower) = rows.split_at_mut(size.width << stage);
                upper.iter_mut().zip(lower).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
            }
        }
        // Neighbours part at each stage across, so the next stage finds its own pairs side by side.
        for _ in 0..SIDE.ilog2() {
            let (sums, differences) = spare.split_at_mut(values.len() / 2);
            for ((&[a, b], sum), difference) in
                values.as_chunks().0.iter().zip(sums).zip(differences)
            {
                (*sum, *difference) = (a + b, a - b);
            }
            std::mem::swap(&mut values, &mut spare);
        }
        total += values.iter().map(|value| u32::from(value.unsigned_abs())).sum::<u32>();
    }
    total
}

pub fn sliding_sad(probes: &[Probe], samples: &[u8]) -> [u16; 64] {
    let mut sums = [0; 64];
    for probe in probes {
        for (sum, sample) in sums.iter_mut().zip(&samples[probe.offset..][..64]) {
            *sum += u16::from(sample.abs_diff(probe.value));
        }
    }
    sums
}
