//! The fast model's probability that a candidate is right, when no table is sure.

use super::table::{Found, STATES};
use crate::entropy::Coder;
use crate::samples::grid::Around;
use crate::samples::odds::{Rate, Weight, squash, surprise};
use crate::samples::pattern::hash::{bits, combine};
use crate::samples::strip::Kind;

const PAIR_BITS: u32 = 13;
const RATE: Rate = Rate { settled: 60, fresh: 1000 };

/// A sample that is in doubt.
pub struct DoubtfulSample<'a> {
    pub values: Around<'a>,
    pub luma: Around<'a>,
    /// From the longest neighbourhood to the shortest.
    pub found: [Found; 3],
    /// The candidate that was last refused, or [`Found::NOTHING`].
    pub refused: u32,
}

/// Adds up log odds. Every weight is kept apart for first and later candidates.
pub struct HitModel {
    /// For the long and the main table: by whether its value is another, the candidate or refused,
    /// and by its state.
    entries: [[[[Weight; STATES]; 3]; 2]; 2],
    /// By the tables that propose the candidate, and the neighbours that equal it.
    support: [[[Weight; 16]; 8]; 2],
    /// By a hash of the candidate and the sample on its left, or for chroma, its luma.
    pairs: [Weight; 1 << PAIR_BITS],
}

impl HitModel {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            entries: [[[[Weight::NEW; STATES]; 3]; 2]; 2],
            support: [[[Weight::NEW; 16]; 8]; 2],
            pairs: [Weight::NEW; 1 << PAIR_BITS],
        })
    }

    /// Codes whether the sample is `candidate`.
    #[inline(always)]
    pub fn code<K: Kind>(
        &mut self,
        coder: &mut impl Coder,
        sample: &DoubtfulSample,
        candidate: u32,
    ) -> bool {
        let DoubtfulSample { values, luma, found: [long, main, short], refused } = *sample;
        let [west, north, north_east, north_west] = values.nearest();
        let rank = usize::from(refused != Found::NOTHING);
        let opinion = |found: Found| {
            usize::from(found.value == candidate) + 2 * usize::from(found.value == refused)
        };
        let proposers =
            bits([long.value == candidate, main.value == candidate, short.value == candidate]);
        let equal = bits([
            west == candidate,
            north == candidate,
            north_east == candidate,
            north_west == candidate,
        ]);
        let pair =
            combine([candidate, if K::GUIDED { luma.at(0, 0) } else { west }]) >> (32 - PAIR_BITS);
        let [long_weights, main_weights] = &mut self.entries;
        let weights = [
            &mut long_weights[rank][opinion(long)][long.state % STATES],
            &mut main_weights[rank][opinion(main)][main.state % STATES],
            &mut self.support[rank][proposers][equal],
            &mut self.pairs[pair as usize],
        ];
        let probability = squash(weights.iter().map(|weight| weight.odds()).sum::<i32>() >> 3);
        let hit = coder.decide(probability, values.at(0, 0) == candidate);
        for weight in weights {
            weight.learn(surprise(probability, hit), RATE);
        }
        hit
    }
}
