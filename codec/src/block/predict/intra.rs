//! Intra prediction: planar, DC and 65 directions.

#[cfg(test)]
mod tests;

use super::correction;
pub use super::edges::{Available, Edges};
pub use super::smoothing::Smoothing;
use crate::dsp::{self, Direction, LINE_START, Line};
use crate::picture::{Size, ViewMut};

pub const PLANAR: u8 = 0;
pub const DC: u8 = 1;
/// The bottom-left diagonal. All modes from here on are directions.
pub const FIRST_DIRECTION: u8 = 2;
pub const HORIZONTAL: u8 = 18;
/// The top-left diagonal, which is the first mode that predicts from above.
pub const DIAGONAL: u8 = 34;
pub const VERTICAL: u8 = 50;
pub const TOP_RIGHT_DIAGONAL: u8 = 66;
pub const MODES: usize = 67;
pub const DIRECTIONS: u8 = MODES as u8 - FIRST_DIRECTION;
/// How many modes a diagonal is from horizontal or vertical.
pub(super) const DIAGONAL_DISTANCE: usize = 16;

/// The slope in 32nds, by a mode's distance from horizontal or vertical.
pub(super) const SLOPES: [i32; DIAGONAL_DISTANCE + 1] =
    [0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    pub gradient_correction: bool,
    pub angular_correction: bool,
    /// Interpolate with a cubic instead of a straight line, unless the edges have been smoothed.
    pub sharp: bool,
}

/// Predicts a block whose sides are powers of two from 4 to 64.
pub fn predict(edges: &Edges, mode: u8, size: Size, options: Options, mut target: ViewMut) {
    match mode {
        PLANAR => {
            let pulls =
                if options.gradient_correction { correction::planar_pulls(size) } else { &[0; 16] };
            dsp::planar(edges.above(), edges.left(), pulls, size, target);
        }
        DC => {
            let mean = edges.mean(size);
            dsp::fill(target.offset(0, 0), mean, size);
            if options.gradient_correction {
                correction::blend_flat(edges, mean, size, target);
            }
        }
        _ => predict_direction(edges, mode, size, options, target),
    }
}

fn predict_direction(edges: &Edges, mode: u8, size: Size, options: Options, mut target: ViewMut) {
    let from_left = mode < DIAGONAL;
    // Positive away from the corner.
    let turn = if from_left { HORIZONTAL as i8 - mode as i8 } else { mode as i8 - VERTICAL as i8 };
    let distance = usize::from(turn.unsigned_abs());
    let direction = Direction {
        slope: i32::from(turn.signum()) * SLOPES[distance],
        from_left,
        sharp: options.sharp && !edges.is_smoothed,
    };
    let (main, side, depth) = if from_left {
        (&edges.left, &edges.above, size.width)
    } else {
        (&edges.above, &edges.left, size.height)
    };
    if turn < 0 {
        let mut line = *main;
        extend_backwards(&mut line, side, distance, depth);
        return dsp::angular(&line, direction, size, target);
    }
    dsp::angular(main, direction, size, target.offset(0, 0));
    if turn == 0 && options.gradient_correction {
        correction::add_gradient(edges, from_left, size, target);
    } else if options.angular_correction {
        correction::blend_direction(edges, from_left, distance, size, target);
    }
}

/// Whether angular correction applies to a mode.
#[inline]
pub fn is_corrected(mode: u8) -> bool {
    const DISTANCE: u8 = correction::FIRST_CORRECTED as u8;
    mode > DC && (mode <= HORIZONTAL - DISTANCE || mode >= VERTICAL + DISTANCE)
}

/// Continues `line` past the corner with the samples of `side` that the direction projects there.
#[inline]
fn extend_backwards(line: &mut Line, side: &Line, distance: usize, depth: usize) {
    /// Samples along the side for each sample along the line, in 512ths.
    const INVERSES: [usize; SLOPES.len()] = {
        let mut inverses = [0; SLOPES.len()];
        let mut index = 1;
        while index < SLOPES.len() {
            inverses[index] = ((512 * 32 + SLOPES[index] / 2) / SLOPES[index]) as usize;
            index += 1;
        }
        inverses
    };
    let count = (depth * SLOPES[distance] as usize).div_ceil(32);
    let side = &side[LINE_START - 1..][..=depth];
    for (index, sample) in line[LINE_START - 1 - count..LINE_START - 1].iter_mut().rev().enumerate()
    {
        *sample = side[(((index + 1) * INVERSES[distance] + 256) >> 9).min(depth)];
    }
}
