//! The types and lengths of the runs of an index map.
//!
//! A length is coded in unary, one decision a sample. The runs of the row above show where it has
//! edges, without any index being known, and those edges choose the contexts.

use std::array::from_fn;

use crate::entropy::{Coder, Context};
use crate::picture::{SUPERBLOCK, Size};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Run {
    /// Otherwise it is a copy-left run: one index, repeated.
    pub copy_above: bool,
    pub length: u16,
}

/// What the runs say about a sample and the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Same,
    CopiedEdge,
    LeftRunStart,
    AboveRunStart,
}

/// The marks of the row above and of the row being scanned, between margins of one.
pub struct Marks {
    above: [Mark; SUPERBLOCK + 2],
    current: [Mark; SUPERBLOCK + 2],
    first_row: bool,
}

/// The surroundings below this are made of the three marks above a sample.
const FIRST_ROW: usize = 16;
const FIRST_COLUMN: usize = 17;
const SURROUNDINGS: usize = 19;

impl Default for Marks {
    fn default() -> Self {
        Self { above: [Mark::Same; _], current: [Mark::Same; _], first_row: true }
    }
}

impl Marks {
    /// The index of the contexts for column `x`.
    #[inline]
    pub fn surroundings(&self, x: usize) -> usize {
        let edge = |x: usize| usize::from(self.above[x] != Mark::Same);
        match x {
            _ if self.first_row => FIRST_ROW,
            0 => FIRST_COLUMN + edge(1),
            _ => 4 * self.above[x + 1] as usize + 2 * edge(x + 2) + edge(x),
        }
    }

    /// Notes that column `x` is the latest sample of `run`.
    #[inline]
    pub fn set(&mut self, x: usize, run: Run) {
        self.current[x + 1] = match (run.copy_above, run.length) {
            (false, 1) => Mark::LeftRunStart,
            (true, 1) => Mark::AboveRunStart,
            (true, _) if self.above[x + 1] != Mark::Same => Mark::CopiedEdge,
            _ => Mark::Same,
        };
    }

    #[inline]
    pub fn next_row(&mut self) {
        self.above = self.current;
        self.first_row = false;
    }
}

/// The lengths so far from which a run has the second and the third context.
pub const LENGTH_CLASSES: [u16; 2] = [2, 8];

#[inline]
pub fn length_class(length: u16) -> usize {
    usize::from(length >= LENGTH_CLASSES[0]) + usize::from(length >= LENGTH_CLASSES[1])
}

/// The contexts for one kind of surroundings.
#[derive(Clone, Copy, Debug)]
pub struct Decisions {
    /// Whether the run ends before this sample, by its type and its [`length_class`].
    pub ends: [[Context; 3]; 2],
    /// Whether the run after a copy-left run is a copy-above run.
    pub copy_above: Context,
}

pub type Model = [Decisions; SURROUNDINGS];

/// The most indices that count as a small alphabet.
const SMALL_ALPHABET: usize = 4;
/// How many decisions a context's first guess counts for.
const PRIOR_WEIGHT: u8 = 8;

/// A model for small alphabets and one for large.
#[derive(Clone, Debug)]
pub struct Contexts([Model; 2]);

impl Contexts {
    pub fn for_alphabet(&mut self, alphabet: usize) -> &mut Model {
        &mut self.0[usize::from(alphabet > SMALL_ALPHABET)]
    }
}

impl Default for Contexts {
    fn default() -> Self {
        let model = from_fn(|surroundings| {
            // In 256ths: that a copy-left and a copy-above run ends, and that the next copies.
            let (left, above, copy_above) = match surroundings {
                0 => ([90, 20, 8], [20, 10, 4], 150),
                1..4 => ([130, 50, 30], [60, 40, 20], 130),
                4..FIRST_ROW => ([170, 110, 90], [110, 70, 30], 130),
                FIRST_ROW => ([130, 40, 12], [128; 3], 128),
                _ => ([130, 80, 50], [40, 30, 16], 170),
            };
            let primed = |guess| Context::primed(guess, PRIOR_WEIGHT);
            Decisions {
                ends: [left.map(primed), above.map(primed)],
                copy_above: primed(copy_above),
            }
        });
        Self([model; 2])
    }
}

/// Codes runs that cover `size` in raster order. The first row has only copy-left runs, and a
/// copy-above run is always followed by one.
pub fn code<C: Coder>(coder: &mut C, model: &mut Model, size: Size, runs: &mut Vec<Run>) {
    if C::READS {
        runs.clear();
    }
    let mut marks = Marks::default();
    let mut run = Run::default();
    let mut index = 0;
    let mut planned = runs.first().copied().unwrap_or_default();
    for y in 0..size.height {
        for x in 0..size.width {
            let decisions = &mut model[marks.surroundings(x)];
            let ends = &mut decisions.ends[usize::from(run.copy_above)][length_class(run.length)];
            if run.length > 0 && coder.bit(ends, run.length == planned.length) {
                if C::READS {
                    runs.push(run);
                } else {
                    index += 1;
                    planned = runs[index];
                }
                let copy_above = y > 0
                    && !run.copy_above
                    && coder.bit(&mut decisions.copy_above, planned.copy_above);
                run = Run { copy_above, length: 0 };
            }
            run.length += 1;
            marks.set(x, run);
        }
        marks.next_row();
    }
    if C::READS {
        runs.push(run);
    }
}
