//! The syntax of a palette's colours.

use super::{Colour, MAX_COLOURS, Palette, Shape};
use crate::entropy::{Coder, Context};

/// The first two entries of the history have contexts of their own, from this one on.
const FIRST_ENTRY_CONTEXT: usize = 6;
/// What stands before the first new colour, unless the components are correlated: black in YUV.
const NEUTRAL: Colour = [0, 128, 128];

#[derive(Clone, Debug, Default)]
pub struct Contexts {
    reused_count: [Context; 6],
    new_count: [Context; 6],
    /// By the share of the remaining entries that are reused, and by the previous flag.
    reused: [[Context; 2]; 8],
    correlated: Context,
    differences: [[Context; 8]; 2],
}

pub fn code<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    history: &[Colour],
    shape: &Shape,
    palette: &mut Palette,
) {
    palette.reused = code_reused(coder, contexts, history.len(), palette.reused);
    let reused = palette.reused.count_ones() as usize;
    let new = coder
        .magnitude(&mut contexts.new_count, palette.colours.len().saturating_sub(reused) as u32);
    let count = (reused + new as usize).min(MAX_COLOURS);
    if C::READS {
        palette.colours.clear();
        let entries =
            history.iter().enumerate().filter(|(index, _)| palette.reused >> index & 1 != 0);
        palette.colours.extend(entries.map(|entry| entry.1));
        palette.colours.resize(count, [0; 3]);
    }
    palette.correlated = count > reused
        && shape.planes.len() == 3
        && coder.bit(&mut contexts.correlated, palette.correlated);
    code_new(
        coder,
        contexts,
        shape.planes.len(),
        palette.correlated,
        &mut palette.colours[reused..],
    );
}

/// How many entries are reused, then a flag for each entry until that many are found.
fn code_reused<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    length: usize,
    reused: u64,
) -> u64 {
    if length == 0 {
        return 0;
    }
    let count = coder.magnitude(&mut contexts.reused_count, reused.count_ones()) as usize;
    let mut missing = count.min(length).min(MAX_COLOURS);
    let mut coded = 0;
    let mut previous = true;
    for index in 0..length {
        if missing == 0 {
            break;
        }
        let remaining = length - index;
        previous = missing == remaining || {
            let context = if index < 2 {
                FIRST_ENTRY_CONTEXT + index
            } else {
                (remaining / missing).ilog2() as usize
            };
            coder
                .bit(&mut contexts.reused[context][usize::from(previous)], reused >> index & 1 != 0)
        };
        coded |= u64::from(previous) << index;
        missing -= usize::from(previous);
    }
    coded
}

/// Each colour as its difference from the one before. All arithmetic wraps.
fn code_new<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    components: usize,
    correlated: bool,
    colours: &mut [Colour],
) {
    let mut previous: Colour = if correlated { [0; 3] } else { NEUTRAL };
    let count = colours.len() as u32;
    for (index, colour) in (0..).zip(colours) {
        let room = 256 - u32::from(previous[0]);
        let rise = colour[0].wrapping_sub(previous[0]).into();
        let rise = match count - index {
            1 => coder.truncated(room, rise),
            remaining => coder.golomb((room / (remaining + 1)).max(1).ilog2(), rise),
        } as u8;
        colour[0] = previous[0].wrapping_add(rise);
        for component in 1..components {
            let expected = previous[component].wrapping_add(if correlated { rise } else { 0 });
            let difference = colour[component].wrapping_sub(expected) as i8;
            let magnitude = coder.magnitude(
                &mut contexts.differences[component - 1],
                difference.unsigned_abs().into(),
            ) as u8;
            let negative = magnitude != 0 && coder.raw_bit(difference < 0);
            colour[component] =
                expected.wrapping_add(if negative { magnitude.wrapping_neg() } else { magnitude });
        }
        previous = *colour;
    }
}
