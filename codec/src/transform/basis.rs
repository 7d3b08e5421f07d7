//! The matrices of the transforms, computed in integers so that they are the same everywhere.

use std::array::from_fn;
use std::sync::LazyLock;

use super::{CODED_SIDE, Kernel, Kernels};
use crate::dsp::{BASIS_BITS, Bases, Basis, Factors};
use crate::picture::Size;

const FRACTION_BITS: i32 = 48;
const PI: i128 = 884_279_719_003_555;

/// By kernel, then by side from 4 to 64.
type Table = [[Basis; 5]; 3];

#[inline]
pub fn analysis(size: Size, kernels: Kernels) -> Bases<'static> {
    static TABLE: LazyLock<Table> = LazyLock::new(|| {
        table(|kernel, side| {
            matrix(side, side.min(CODED_SIDE), |position, frequency| {
                factor(kernel, side, frequency, position)
            })
        })
    });
    select(&TABLE, size, kernels)
}

#[inline]
pub fn synthesis(size: Size, kernels: Kernels) -> Bases<'static> {
    static TABLE: LazyLock<Table> = LazyLock::new(|| {
        table(|kernel, side| {
            matrix(side.min(CODED_SIDE), side, |frequency, position| {
                factor(kernel, side, frequency, position)
            })
        })
    });
    select(&TABLE, size, kernels)
}

#[inline]
fn select(table: &Table, size: Size, kernels: Kernels) -> Bases<'_> {
    let basis = |kernel: Kernel, side: usize| &table[kernel as usize][side.trailing_zeros() as usize - 2];
    Bases {
        horizontal: basis(kernels.horizontal, size.width),
        vertical: basis(kernels.vertical, size.height),
    }
}

fn table(basis: impl Fn(Kernel, usize) -> Basis) -> Table {
    [Kernel::Dct, Kernel::Dst7, Kernel::Dct8].map(|kernel| from_fn(|index| basis(kernel, 4 << index)))
}

fn matrix(inputs: usize, outputs: usize, factor: impl Fn(usize, usize) -> i16) -> Basis {
    let mut factors = Vec::new();
    for first in (0..outputs).step_by(8) {
        for pair in 0..inputs / 2 {
            factors
                .push(Factors(from_fn(|index| factor(2 * pair + index % 2, (first + index / 2) % outputs))));
        }
    }
    Basis { inputs, outputs, factors }
}

/// One sample of an orthonormal basis function, times `1 << BASIS_BITS`, rounded.
pub fn factor(kernel: Kernel, side: usize, frequency: usize, position: usize) -> i16 {
    // The factor is `sqrt(energy / length) * sin(pi * turn / half_turn)`.
    let (energy, length, turn, half_turn) = match kernel {
        Kernel::Dst7 => (4, 2 * side + 1, (2 * frequency + 1) * (position + 1), 2 * side + 1),
        Kernel::Dct8 => {
            (4, 2 * side + 1, (2 * frequency + 1) * (2 * position + 1) + 2 * side + 1, 4 * side + 2)
        }
        _ => (1 + u64::from(frequency > 0), side, frequency * (2 * position + 1) + side, 2 * side),
    };
    let scale = ((energy << 60) / length as u64).isqrt();
    let shift = FRACTION_BITS + 30 - BASIS_BITS;
    ((i128::from(scale) * sine(turn, half_turn) + (1 << (shift - 1))) >> shift) as i16
}

/// `sin(pi * turn / half_turn)` by its Taylor series.
fn sine(turn: usize, half_turn: usize) -> i128 {
    let within = turn % half_turn;
    let angle = PI * within.min(half_turn - within) as i128 / half_turn as i128;
    let square = (angle * angle) >> FRACTION_BITS;
    let (mut term, mut sum) = (angle, angle);
    for order in (2..16).step_by(2) {
        term = i128::from(-(((term * square) >> FRACTION_BITS) as i64) / (order * (order + 1)));
        sum += term;
    }
    if (turn / half_turn).is_multiple_of(2) { sum } else { -sum }
}
