//! The matrices of the transforms, computed in integers so that they are the same everywhere.

use std::array::from_fn;
use std::sync::LazyLock;

use super::{CODED_SIDE, Kernel, Kernels};
use crate::dsp::{BASIS_BITS, Bases, Basis, FOLDED_SIDE, Factors, folded_frequency};
use crate::picture::Size;

const FRACTION_BITS: i32 = 48;
/// With [`FRACTION_BITS`].
const PI: i128 = 884_279_719_003_555;

/// By kernel, then by side from 4 to 64.
type Table = [[Basis; 5]; 3];

#[inline]
pub fn analysis(size: Size, kernels: Kernels) -> Bases<'static> {
    static TABLE: LazyLock<Table> = LazyLock::new(|| table(analysis_basis));
    select(&TABLE, size, kernels)
}

#[inline]
pub fn synthesis(size: Size, kernels: Kernels) -> Bases<'static> {
    static TABLE: LazyLock<Table> = LazyLock::new(|| table(synthesis_basis));
    select(&TABLE, size, kernels)
}

fn analysis_basis(kernel: Kernel, side: usize) -> Basis {
    let coded = side.min(CODED_SIDE);
    let factor = factors(kernel, side);
    let folded = matrix(folded_length(kernel, side), coded, |position, slot| {
        factor(folded_frequency(slot), position)
    });
    Basis {
        inputs: side,
        outputs: coded,
        factors: matrix(side, coded, |position, frequency| factor(frequency, position)),
        folded,
    }
}

fn synthesis_basis(kernel: Kernel, side: usize) -> Basis {
    let coded = side.min(CODED_SIDE);
    let factor = factors(kernel, side);
    let folded = matrix(coded, folded_length(kernel, side), |slot, position| {
        factor(slot / 4 * 4 + [0, 2, 1, 3][slot % 4], position)
    });
    Basis { inputs: coded, outputs: side, factors: matrix(coded, side, factor), folded }
}

fn folded_length(kernel: Kernel, side: usize) -> usize {
    if kernel == Kernel::Dct && side >= FOLDED_SIDE { side / 2 } else { 0 }
}

#[inline]
fn select(table: &Table, size: Size, kernels: Kernels) -> Bases<'_> {
    let basis =
        |kernel: Kernel, side: usize| &table[kernel as usize][side.trailing_zeros() as usize - 2];
    Bases {
        horizontal: basis(kernels.horizontal, size.width),
        vertical: basis(kernels.vertical, size.height),
    }
}

fn table(basis: impl Fn(Kernel, usize) -> Basis) -> Table {
    [Kernel::Dct, Kernel::Dst7, Kernel::Dct8]
        .map(|kernel| from_fn(|index| basis(kernel, 4 << index)))
}

fn matrix(inputs: usize, outputs: usize, factor: impl Fn(usize, usize) -> i16) -> Vec<Factors> {
    let mut factors = Vec::new();
    for first in (0..outputs).step_by(8) {
        for pair in 0..inputs / 2 {
            factors.push(Factors(from_fn(|index| {
                factor(2 * pair + index % 2, (first + index / 2) % outputs)
            })));
        }
    }
    factors
}

/// Gives, for a frequency and a position, the orthonormal basis times `1 << BASIS_BITS`, rounded.
pub fn factors(kernel: Kernel, side: usize) -> impl Fn(usize, usize) -> i16 {
    // Every factor is `sqrt(4 / halves) * sin(pi * turn / (2 * halves))`.
    let halves = 2 * side + usize::from(kernel != Kernel::Dct);
    // The square root leaves the scale 30 fraction bits.
    let scale = i128::from(((4 << 60) / halves as u64).isqrt());
    let shift = FRACTION_BITS + 30 - BASIS_BITS;
    let sample = |turn| ((scale * sine(turn, 2 * halves) + (1 << (shift - 1))) >> shift) as i16;
    let quarter: Vec<i16> = (0..=halves).map(sample).collect();
    move |frequency, position| {
        let turn = match kernel {
            Kernel::Dst7 => 2 * (2 * frequency + 1) * (position + 1),
            Kernel::Dct8 => (2 * frequency + 1) * (2 * position + 1) + halves,
            _ if frequency == 0 => halves / 2,
            _ => 2 * frequency * (2 * position + 1) + halves,
        };
        let within = turn % (2 * halves);
        let magnitude = quarter[within.min(2 * halves - within)];
        if (turn / (2 * halves)).is_multiple_of(2) { magnitude } else { -magnitude }
    }
}

/// `sin(pi * turn / half_turn)` by its Taylor series, up to a right angle.
fn sine(turn: usize, half_turn: usize) -> i128 {
    let angle = PI * turn as i128 / half_turn as i128;
    let square = (angle * angle) >> FRACTION_BITS;
    let (mut term, mut sum) = (angle, angle);
    for order in (2..16).step_by(2) {
        term = i128::from(-(((term * square) >> FRACTION_BITS) as i64) / (order * (order + 1)));
        sum += term;
    }
    sum
}
