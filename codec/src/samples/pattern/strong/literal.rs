//! The strong model's code for a literal, a value that was not among the candidates offered: each
//! component from its top bit, with every decision mixed from counters, numeric guesses and the
//! other candidates.

use super::candidates::CandidateSet;
use super::histogram::{Histogram, Masses};
use super::memory::{GRADES, grade};
use super::mixer::{Counter, Mixer, Schedule};
use super::neighbourhoods::Surroundings;
use crate::dsp::simd::{Line, Simd, prefetch};
use crate::entropy::Coder;
use crate::samples::filter::{Filter, MAX_PREDICTION, Pace};
use crate::samples::grid::part;
use crate::samples::pattern::guess::{LiteralComponent, octave};
use crate::samples::pattern::hash::{bits, combine};
use crate::samples::pattern::shapes::{NARROW, WIDE, log2};
use crate::samples::regression::Regression;
use crate::samples::strip::Kind;

const CONTEXTS: usize = 12;
const GUESSES: usize = 3;
const PACE: Pace = Pace { rate: 12, damping: 256, leak: 0 };
/// The mixer's sets of weights for one component: by five contexts of up to 32 values.
const SETS: usize = 5 * 32;
const SCHEDULE: Schedule = Schedule { settled: 6, fresh: 24, patience: 256 };
/// A regression remembers about 32 batches.
const MEMORY: u32 = 5;
/// The counts at which the counters of trees and of track records stop slowing down.
const NODE_LIMIT: u16 = 255;
const RECORD_LIMIT: u16 = 1000;

/// The mixer's lines of inputs: the counters' odds, their track records, and all else.
const COUNTER_INPUTS: usize = 0;
const RECORD_INPUTS: usize = 1;
const OTHER_INPUTS: usize = 2;
/// The last line has two shapes for each guess, the histogram's odds, and then the [`opinions`].
const HISTOGRAM_LANE: usize = 2 * GUESSES;

/// A context's counters for the nodes of one nibble.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Tree {
    tag: u32,
    nodes: [Counter; 15],
}

/// What is learned about one component.
#[derive(Clone)]
struct Learner {
    filter: Filter<1>,
    /// By the slopes between the neighbours.
    regressions: Vec<Regression>,
    /// The regressions' recent error, in sixteenths.
    error: i32,
    histogram: Histogram,
    /// What came true after a counter predicted: by context, nibble, count and probability.
    track_records: Box<[[[[Counter; 16]; GRADES]; 2]; CONTEXTS]>,
}

/// What is known about a component before its first bit.
struct Evidence<'a> {
    literal: LiteralComponent<'a>,
    candidates: &'a CandidateSet<'a>,
    /// In sixteenths.
    guesses: [i32; GUESSES],
    contexts: [u32; CONTEXTS],
    masses: Masses,
    /// Three signs of how far off the guesses are, each below 8.
    doubts: [usize; 3],
}

pub struct LiteralCoder {
    trees: Vec<Tree>,
    learners: Vec<Learner>,
    mixer: Mixer<3>,
}

impl LiteralCoder {
    /// A literal coder whose counters take `1 << table_bits` bytes.
    pub fn new(table_bits: u8) -> Self {
        let learner = Learner {
            filter: Filter::NEW,
            regressions: vec![Regression::new(1, MEMORY); 16],
            error: 0,
            histogram: Histogram::NEW,
            track_records: Box::new([[[[Counter::NEW; 16]; GRADES]; 2]; CONTEXTS]),
        };
        let mut first = [Line([1500; 16]), Line::default(), Line([700; 16])];
        first[OTHER_INPUTS].0[HISTOGRAM_LANE] = 6000;
        Self {
            trees: vec![Tree { tag: 0, nodes: [Counter::NEW; 15] }; 1 << (table_bits - 6)],
            learners: vec![learner; 3],
            mixer: Mixer::new(1 + 3 * SETS, first, SCHEDULE),
        }
    }

    /// A guess at the sample's first component.
    #[inline(always)]
    pub fn guess<K: Kind>(&self, simd: Simd, around: Surroundings) -> i32 {
        let (base, taps) =
            LiteralComponent { values: around.values, luma: around.luma, component: 0, known: 0 }
                .taps::<K>();
        ((base + self.learners[0].filter.predict(simd, &[taps])) >> 4).clamp(0, 255)
    }

    #[inline(always)]
    pub fn code<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        around: Surroundings,
        candidates: &CandidateSet,
    ) -> u32 {
        let mut known = 0;
        let mut error = 0;
        for component in 0..K::COMPONENTS {
            let literal =
                LiteralComponent { values: around.values, luma: around.luma, component, known };
            let learner = &self.learners[component];
            let (base, taps) = literal.taps::<K>();
            let slopes = if K::GUIDED { 0 } else { slopes(&literal) };
            let quick = base + learner.filter.predict(simd, &[taps]);
            let regression = &learner.regressions[slopes];
            let fitted = if regression.batches() > 1 {
                base + regression.predict(simd, &[taps])
            } else {
                quick
            };
            let guesses =
                [fitted, quick, literal.blend::<K>()].map(|guess| guess.clamp(0, MAX_PREDICTION));
            let trouble = if component == 0 { literal.activity() } else { octave(error >> 4) };
            let doubts =
                [trouble, octave((guesses[0] - guesses[2]) >> 4), octave(learner.error >> 4)]
                    .map(|doubt| doubt.min(7));
            let last = component + 1 == K::COMPONENTS;
            let excluded =
                candidates.refused().iter().filter(|&&value| last && agrees(value, &literal));
            let evidence = Evidence {
                literal,
                candidates,
                guesses,
                contexts: contexts::<K>(
                    &literal,
                    guesses,
                    candidates.refused().first().copied().unwrap_or(u32::MAX),
                ),
                masses: learner.histogram.masses(
                    (guesses[0] >> 4) as u8,
                    (doubts[2] / 2 + 1).min(3),
                    excluded.map(|&value| part(value, component) as u8),
                ),
                doubts,
            };
            let mut node = 1;
            for nibble in 0..2 {
                node = self.code_nibble(simd, coder, &evidence, nibble, node);
            }
            let value = node as i32 - 256;
            let learner = &mut self.learners[component];
            error = (16 * value - guesses[0]).abs();
            learner.filter.learn(simd, &[taps], 16 * value - quick, PACE);
            // Outliers count little.
            let importance = (32767 * 64 / (64 + error)) as i16;
            learner.regressions[slopes].learn(simd, &[taps], 16 * value - base, importance);
            learner.error += (error - learner.error) >> 2;
            learner.histogram.record(value as u8);
            known |= (value as u32) << (8 * component);
        }
        known
    }

    /// Goes four levels down the byte's tree from `node`, and returns the node reached.
    #[inline(always)]
    fn code_nibble(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        evidence: &Evidence,
        nibble: usize,
        mut node: usize,
    ) -> usize {
        let Evidence { literal, guesses, doubts, .. } = *evidence;
        let mut trees = [(0, 0); CONTEXTS];
        for (tree, context) in trees.iter_mut().zip(evidence.contexts) {
            let tag = combine([context, node as u32]);
            *tree = (((u64::from(tag) * self.trees.len() as u64) >> 32) as usize, tag);
            prefetch(&self.trees[tree.0]);
        }
        for (index, tag) in trees {
            if self.trees[index].tag != tag {
                self.trees[index] = Tree { tag, nodes: [Counter::NEW; 15] };
            }
        }
        let mut shapes = [Line::default(); 2 * GUESSES];
        for (index, shape) in shapes.iter_mut().enumerate() {
            let table = [&NARROW, &WIDE][index % 2];
            let guess = guesses[index / 2];
            *shape = *if nibble == 0 { table.high(guess) } else { table.low(guess, node - 16) };
        }
        let track_records = &mut self.learners[literal.component].track_records;
        let mut inner = 1;
        for level in (4 - 4 * nibble..8 - 4 * nibble).rev() {
            let mut inputs = [Line::default(); 3];
            let mut records = [(0, 0); CONTEXTS];
            let mut seen = 0;
            for (context, (index, _)) in trees.into_iter().enumerate() {
                let counter = self.trees[index].nodes[inner - 1];
                let count = grade(counter.count());
                let chance = counter.chance() as usize / 64;
                records[context] = (count, chance);
                if count > 0 {
                    inputs[COUNTER_INPUTS].0[context] = counter.wary_odds();
                    inputs[RECORD_INPUTS].0[context] =
                        track_records[context][nibble][count][chance].odds();
                    seen += 1;
                }
            }
            for (input, shape) in inputs[OTHER_INPUTS].0.iter_mut().zip(&shapes) {
                *input = shape.0[inner] >> 2;
            }
            inputs[OTHER_INPUTS].0[HISTOGRAM_LANE] = evidence.masses.odds(node);
            inputs[OTHER_INPUTS].0[HISTOGRAM_LANE + 1..][..3]
                .copy_from_slice(&opinions(evidence, level, node));
            let set =
                |kind: usize, choice: usize| 1 + SETS * literal.component + 32 * kind + choice;
            let doubt = |index: usize| set(index, 4 * doubts[index] + level / 2);
            let sets = [
                0,
                doubt(0),
                doubt(1),
                doubt(2),
                set(3, 8 * evidence.candidates.refused().len() + level),
                set(4, seen),
            ];
            let odds = self.mixer.mix(simd, &inputs, sets);
            let bit = self.mixer.code(
                simd,
                coder,
                &inputs,
                sets,
                odds,
                literal.at(0, 0) >> level & 1 != 0,
            );
            for (context, ((index, _), (count, chance))) in
                trees.into_iter().zip(records).enumerate()
            {
                self.trees[index].nodes[inner - 1].update(bit, NODE_LIMIT);
                track_records[context][nibble][count][chance].update(bit, RECORD_LIMIT);
            }
            (inner, node) = (2 * inner + usize::from(bit), 2 * node + usize::from(bit));
        }
        node
    }
}

/// Whether `value` starts with the components that are known.
#[inline(always)]
fn agrees(value: u32, literal: &LiteralComponent) -> bool {
    value % (1 << (8 * literal.component)) == literal.known
}

/// Which way the refused values under `node` go, and which way the remaining candidates do.
#[inline(always)]
fn opinions(evidence: &Evidence, level: usize, node: usize) -> [i16; 3] {
    let side = |value: u32| {
        let leaf = 256 + part(value, evidence.literal.component) as usize;
        (agrees(value, &evidence.literal) && leaf >> (level + 1) == node)
            .then_some(leaf >> level & 1)
    };
    let refused: i16 = evidence
        .candidates
        .refused()
        .iter()
        .filter_map(|&value| side(value))
        .map(|side| 1 - 2 * side as i16)
        .sum();
    let mut scores = [0; 2];
    for &(value, score) in evidence.candidates.scores() {
        if let Some(side) = side(value) {
            scores[side] += i64::from(score);
        }
    }
    // A floor draws the odds towards even, a high one more so.
    let odds = |floor: i64| log2(scores[1] + floor) - log2(scores[0] + floor);
    [256 * refused, odds(4000), odds(60_000)]
}

#[inline(always)]
fn slopes(literal: &LiteralComponent) -> usize {
    let [west, north, north_east, north_west] =
        [literal.at(-1, 0), literal.at(0, -1), literal.at(1, -1), literal.at(-1, -1)];
    bits([
        west > north_west,
        north > north_west,
        north > north_east,
        west == north_west || north == north_west,
    ])
}

#[inline(always)]
fn contexts<K: Kind>(
    literal: &LiteralComponent,
    guesses: [i32; GUESSES],
    refused: u32,
) -> [u32; CONTEXTS] {
    let LiteralComponent { values, luma, .. } = *literal;
    let [west, north, north_east, _] = values.nearest();
    let component = (literal.component as u32) << 24;
    let known = literal.known | component;
    let [fitted, _, blend] = guesses.map(|guess| guess as u32);
    let top = |x: isize, y: isize, bits: u32| literal.at(x, y) as u32 >> (8 - bits);
    let square = luma.at(0, 0);
    let [first, second, third, fourth, fifth, sixth] = match K::GUIDED {
        true => [
            combine([component, fitted >> 5]),
            combine([known >> 3, square & 0xe0e0_e0e0]),
            combine([known, square & 0xf8f8_f8f8]),
            combine([component, blend >> 4]),
            combine([known, (0..4).map(|index| part(square, index) as u32).sum()]),
            combine([component, square]),
        ],
        false => [
            combine([
                known & 0x300_e0e0,
                top(-1, 0, 3),
                top(0, -1, 3),
                top(1, -1, 3),
                top(-1, -1, 2),
            ]),
            combine([
                known,
                top(-1, 0, 2),
                top(-2, 0, 2),
                top(0, -1, 2),
                top(0, -2, 2),
                top(1, -1, 2),
                top(2, -1, 2),
            ]),
            combine([known, west, values.at(-2, 0)]),
            combine([known, north, values.at(0, -2)]),
            combine([known, north_east]),
            combine([known, refused, west, north, north_east]),
        ],
    };
    [
        combine([0, known]),
        combine([1, known, refused]),
        combine([2, known, west]),
        combine([3, known, north]),
        combine([4, known, west, north]),
        combine([5, known, fitted >> 6]),
        first,
        second ^ 1,
        third ^ 2,
        fourth ^ 3,
        fifth ^ 4,
        sixth ^ 5,
    ]
}
