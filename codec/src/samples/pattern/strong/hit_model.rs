//! The strong model's choice of candidates, and the probability that each is right.

use super::candidates::{CandidateSet, OFFERS, STANCES};
use super::memory::{GRADES, SLOTS, TYPICAL_COUNTS};
use super::mixer::{Counter, Mixer, Schedule};
use super::neighbourhoods::{COUNT, Surroundings};
use crate::dsp::simd::{Line, Simd};
use crate::entropy::Coder;
use crate::samples::grid::part;
use crate::samples::pattern::guess::{LiteralComponent, octave};
use crate::samples::pattern::hash::{bits, combine};
use crate::samples::strip::Kind;

const TRAITS: usize = 8;
const TRAIT_BITS: u32 = 18;
/// The score that the left and the upper sample get for being there.
const NEIGHBOUR_SCORE: u32 = 2000;
/// The log odds below which a candidate is better left to the literal coder than offered: by
/// earlier refusals.
const MIN_ODDS: [i32; OFFERS] = [i32::MIN, -250, 100];
/// The counts at which the counters of stances and of traits stop slowing down.
const STANCE_LIMIT: u16 = 500;
const TRAIT_LIMIT: u16 = 255;

/// The mixer's lines of inputs: the stances' odds, their leans, and the traits' odds and leans.
const STANCE_ODDS: usize = 0;
const STANCE_LEANS: usize = 1;
const TRAIT_INPUTS: usize = 2;
/// A spare lane of the leans holds a constant, so that the mixer can learn a bias.
const BIAS_LANE: usize = 15;
const BIAS: i16 = 256;
const FIRST_WEIGHTS: [Line; 3] = [Line([1800; 16]), Line([0; 16]), Line([1800; 16])];
const SCHEDULE: Schedule = Schedule { settled: 32, fresh: 120, patience: 64 };

/// A candidate that is about to be offered.
#[derive(Clone, Copy)]
struct Offer {
    candidate: u32,
    /// A numeric guess at the sample's first component.
    guess: i32,
}

pub struct HitModel {
    /// How often a candidate was right, by neighbourhood and stance.
    stances: Vec<[Counter; STANCES]>,
    /// The same by hashes of the candidate's traits.
    traits: Vec<Counter>,
    mixer: Mixer<3>,
}

/// What the counts in a stance suggest before anything is learned.
fn prior(stance: usize) -> Counter {
    let (own, rivals) = (TYPICAL_COUNTS[stance % GRADES], TYPICAL_COUNTS[stance / GRADES % GRADES]);
    let overflowed = (stance / (GRADES * GRADES) % 2) as u32;
    let probability = 65535 * (10 * own + 3) / (10 * (own + rivals + overflowed) + 6);
    Counter::primed(probability as u16, 2)
}

impl HitModel {
    pub fn new() -> Self {
        Self {
            stances: vec![std::array::from_fn(prior); COUNT],
            traits: vec![Counter::NEW; 1 << TRAIT_BITS],
            mixer: Mixer::new(1 + 4 * 16 * OFFERS, FIRST_WEIGHTS, SCHEDULE),
        }
    }

    /// Returns the sample if it is one of the candidates offered. `guess` is a numeric guess at its
    /// first component.
    #[inline(always)]
    pub fn code<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        around: Surroundings,
        guess: i32,
        candidates: &mut CandidateSet,
    ) -> Option<u32> {
        for (entry, counters) in candidates.entries.iter().zip(&self.stances) {
            for slot in (0..SLOTS).take_while(|&slot| entry.count(slot) > 0) {
                let chance = counters[candidates.stance(entry, entry.value(slot))].chance();
                candidates.vote(entry.value(slot), (chance.pow(3) >> 10) + 64 * chance);
            }
        }
        candidates.vote(around.values.at(-1, 0), NEIGHBOUR_SCORE);
        candidates.vote(around.values.at(0, -1), NEIGHBOUR_SCORE);
        while candidates.refused().len() < OFFERS {
            let candidate = candidates.best()?;
            if self.offer::<K>(simd, coder, around, Offer { candidate, guess }, candidates)? {
                return Some(candidate);
            }
            candidates.refuse(candidate);
        }
        None
    }

    /// Codes whether the sample is `candidate`, unless that is too unlikely.
    #[inline(always)]
    fn offer<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        around: Surroundings,
        Offer { candidate, guess }: Offer,
        candidates: &CandidateSet,
    ) -> Option<bool> {
        let rank = candidates.refused().len();
        let mut inputs = [Line::default(); 3];
        let mut stances = [0; COUNT];
        let mut backers = 0;
        let mut known = 0;
        for (index, (entry, counters)) in candidates.entries.iter().zip(&self.stances).enumerate() {
            stances[index] = candidates.stance(entry, candidate);
            let counter = counters[stances[index]];
            inputs[STANCE_ODDS].0[index] = counter.odds();
            inputs[STANCE_LEANS].0[index] = counter.lean();
            backers |= usize::from(stances[index] % GRADES > 0) << index;
            known |= usize::from(entry.count(0) > 0) << index;
        }
        inputs[STANCE_LEANS].0[BIAS_LANE] = BIAS;
        let traits = traits::<K>(around, candidate, rank as u32, backers as u32, guess);
        for (index, &hash) in traits.iter().enumerate() {
            let counter = self.traits[(hash >> (32 - TRAIT_BITS)) as usize];
            inputs[TRAIT_INPUTS].0[index] = counter.wary_odds();
            inputs[TRAIT_INPUTS].0[TRAITS + index] = counter.lean();
        }
        let [west, north, ..] = around.values.nearest();
        let nearby = 4 * bits([west == candidate, north == candidate]) + around.misses as usize % 4;
        let set = |kind: usize, choice: usize| 1 + (kind * OFFERS + rank) * 16 + choice % 16;
        let sets = [
            0,
            set(0, known),
            set(1, backers),
            set(2, nearby),
            set(3, backers.count_ones() as usize),
        ];
        let odds = self.mixer.mix(simd, &inputs, sets);
        if odds < MIN_ODDS[rank] {
            return None;
        }
        let hit =
            self.mixer.code(simd, coder, &inputs, sets, odds, around.values.at(0, 0) == candidate);
        for (counters, stance) in self.stances[..candidates.entries.len()].iter_mut().zip(stances) {
            counters[stance].update(hit, STANCE_LIMIT);
        }
        for hash in traits {
            self.traits[(hash >> (32 - TRAIT_BITS)) as usize].update(hit, TRAIT_LIMIT);
        }
        Some(hit)
    }
}

/// Hashes of how a candidate relates to its surroundings. Most hold for any colours.
#[inline(always)]
fn traits<K: Kind>(
    around: Surroundings,
    candidate: u32,
    rank: u32,
    backers: u32,
    guess: i32,
) -> [u32; TRAITS] {
    #[rustfmt::skip]
    const NEAR: [(isize, isize); 12] = [
        (-1, 0), (0, -1), (1, -1), (-1, -1), (-2, 0), (0, -2),
        (1, -2), (2, -1), (-1, -2), (-2, -1), (-3, 0), (0, -3),
    ];
    let Surroundings { values, luma, misses, .. } = around;
    let mut equal = 0;
    let mut steps = 0u32;
    for (index, (x, y)) in NEAR.into_iter().enumerate() {
        equal |= u32::from(values.at(x, y) == candidate) << index;
        if index < 6 {
            let step = part(values.at(x, y), 0) - part(candidate, 0);
            steps = 16 * steps + (4 + step.signum() * octave(step).div_ceil(2) as i32) as u32;
        }
    }
    let own = luma.at(0, 0);
    let guide = if K::GUIDED {
        bits([own == luma.at(-1, 0), own == luma.at(0, -1), own == luma.at(1, -1)]) as u32
    } else {
        0
    };
    let error = part(candidate, 0) - guess;
    let distance = 2 * octave(error * error) as u32 + u32::from(error < 0);
    let activity = LiteralComponent { values, luma, component: 0, known: 0 }.activity() as u32;
    [
        combine([rank, equal, guide]),
        combine([4 + rank, distance, activity, u32::from(equal % 4 != 0)]),
        combine([8 + rank, candidate, if K::GUIDED { own } else { values.at(-1, 0) }]),
        combine([12 + rank, candidate, values.at(0, -1)]),
        combine([16 + rank, backers]),
        combine([20 + rank, steps]),
        combine([24 + rank, candidate, guess as u32 >> 3]),
        combine([28 + rank, misses % 64, backers % 8, guide]),
    ]
}
