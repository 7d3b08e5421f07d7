//! The search for a block's palette and index map.
//!
//! The block's colours are clustered into palettes of falling size. A trellis then finds the
//! cheapest runs for a palette, and the search climbs to the size that costs least. Nothing here is
//! format, so all of it is free to change.

mod block;
mod candidate;
mod clusters;
#[cfg(test)]
mod tests;
mod trellis;

use block::SourceBlock;
pub use candidate::MIN_PALETTE_BITS;
use clusters::{Cluster, Ladder};

use crate::block::palette::{self, Colour, Contexts, History, Palette, Shape};
use crate::block::transform;
use crate::entropy::{BIT, Counter};
use crate::picture::View;

/// A palette with its index map, and what they cost.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub palette: Palette,
    /// The squared error of all planes.
    pub distortion: u32,
    /// In `1 / BIT` bits.
    pub rate: u32,
}

/// What a palette is coded against, and what its bits and its escapes cost.
struct Terms<'a> {
    shape: &'a Shape,
    history: &'a History,
    step: i32,
    /// The squared error that a bit is worth, in 256ths.
    lambda: u32,
}

impl Terms<'_> {
    /// The cost of whole bits, as a squared error.
    fn cost_of_bits(&self, bits: u32) -> u64 {
        u64::from(bits) * u64::from(self.lambda) / 256
    }

    /// The rate-distortion cost, in 65536ths of a squared error.
    fn total(&self, choice: &Choice) -> u64 {
        u64::from(256 * BIT) * u64::from(choice.distortion)
            + u64::from(choice.rate) * u64::from(self.lambda)
    }

    /// The levels of an escape, and its squared error.
    fn escape(&self, colour: Colour) -> (Colour, u32) {
        let step = palette::escape_step(self.step);
        let levels = colour.map(|value| ((16 * i32::from(value) + step / 2) / step) as u8);
        (levels, distance(colour, levels.map(|level| palette::escape_value(level, step))))
    }

    /// About the bits of an escape: for each plane, the logarithm of one and a half times its
    /// number of levels. The step is in 16ths.
    fn escape_bits(&self) -> u32 {
        self.shape.planes.len() as u32
            * (16 * 384 / palette::escape_step(self.step) as u32 + 1).ilog2()
    }
}

#[inline]
fn distance(first: Colour, second: Colour) -> u32 {
    let squared = |component: usize| u32::from(first[component].abs_diff(second[component])).pow(2);
    squared(0) + squared(1) + squared(2)
}

/// How many ways to code a block are tried, at a trellis each.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    /// The likeliest palette, in the likelier direction.
    Hasty,
    /// In both directions.
    Usual,
    /// Palettes of other sizes too.
    Thorough,
}

/// One way to code the block.
#[derive(Clone, Copy)]
struct Attempt {
    /// The index of a palette in the ladder.
    rung: usize,
    transposed: bool,
    /// Whether colours that only one sample has become escapes.
    escape_singles: bool,
}

/// Working memory for one thread.
#[derive(Default)]
pub struct PaletteSearch {
    block: SourceBlock,
    ladder: Ladder,
    clusters: Vec<Cluster>,
    trial: Choice,
}

impl PaletteSearch {
    /// The best palette for the planes of `source` that `shape` names, unless the block looks like
    /// a photograph. `contexts` is only read.
    #[expect(clippy::too_many_arguments, reason = "they have no owner in common")]
    pub fn search(
        &mut self,
        source: [View; 3],
        shape: &Shape,
        qp: u8,
        lambda: u32,
        contexts: &mut Contexts,
        history: &History,
        care: Care,
    ) -> Option<Choice> {
        let thorough = care == Care::Thorough;
        let terms = Terms { shape, history, step: transform::step(qp), lambda };
        if !self.block.load(source, &terms) {
            return None;
        }
        let rung = self.ladder.build(&self.block, &terms, thorough);
        let mut chosen = Attempt { rung, transposed: false, escape_singles: false };
        chosen.transposed =
            care == Care::Hasty && block::runs_down(source[shape.planes.start], shape.size);
        let mut best = None;
        self.improve(chosen, &terms, contexts, &mut best);
        if care == Care::Hasty {
            return best;
        }
        let rungs = self.ladder.len();
        let mut improves = |chosen: &mut Attempt, attempt: Attempt| {
            let better = self.improve(attempt, &terms, contexts, &mut best);
            *chosen = if better { attempt } else { *chosen };
            better
        };
        if thorough {
            for direction in [1, -1] {
                while let Some(next) =
                    chosen.rung.checked_add_signed(direction).filter(|&next| next < rungs)
                {
                    let attempt = Attempt { rung: next, ..chosen };
                    if !improves(&mut chosen, attempt) {
                        break;
                    }
                }
                if chosen.rung != rung {
                    break;
                }
            }
            let attempt = Attempt { escape_singles: true, ..chosen };
            improves(&mut chosen, attempt);
        }
        let attempt = Attempt { transposed: true, ..chosen };
        improves(&mut chosen, attempt);
        best
    }

    /// Makes the attempt, and keeps it in `best` if it is cheaper.
    fn improve(
        &mut self,
        attempt: Attempt,
        terms: &Terms,
        contexts: &mut Contexts,
        best: &mut Option<Choice>,
    ) -> bool {
        let rung = self.ladder.rung(attempt.rung);
        self.clusters.clear();
        self.clusters
            .extend(rung.iter().filter(|cluster| !attempt.escape_singles || cluster.count > 1));
        if attempt.escape_singles && !attempt.transposed && self.clusters.len() + 2 > rung.len() {
            return false;
        }
        let palette = &mut self.trial.palette;
        palette.colours.clear();
        palette.colours.extend(self.clusters.iter().map(|cluster| cluster.settle(terms).0));
        palette.has_escapes =
            attempt.escape_singles || (attempt.rung == 0 && self.ladder.overflowed);
        palette.transposed = attempt.transposed;
        let samples = self.block.scan(attempt.transposed, terms.shape.size);
        trellis::find_runs(samples, terms, contexts.runs.for_alphabet(palette.alphabet()), palette);
        self.trial.distortion = clusters::refit(samples, terms, palette);
        self.trial.rate = Counter::measure(|counter| {
            palette::code(counter, contexts, terms.history, terms.shape, palette)
        });
        let better = best.as_ref().is_none_or(|best| terms.total(&self.trial) < terms.total(best));
        if better {
            std::mem::swap(best.get_or_insert_default(), &mut self.trial);
        }
        better
    }
}
