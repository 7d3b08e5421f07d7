//! The pattern model for recordings: many neighbourhoods, weighed by logistic mixing.

mod candidates;
mod histogram;
mod hit_model;
mod literal;
mod memory;
mod mixer;
mod neighbourhoods;

use candidates::CandidateSet;
use hit_model::HitModel;
use literal::LiteralCoder;
use memory::{Entry, GRADES, Memory, grade};
use neighbourhoods::{COUNT, Surroundings};

use super::hash::combine;
use super::miss::MissProbability;
use crate::dsp::simd::Simd;
use crate::entropy::Coder;
use crate::samples::grid::Place;
use crate::samples::strip::{Kind, Strip};

/// An entry with flaws is trusted from this count on, if its last eight visits were hits.
const TRUST_DESPITE_FLAWS: usize = 250;

pub struct StrongModel {
    /// How many of the neighbourhoods are in use.
    neighbourhoods: usize,
    /// The count from which a flawless entry for the first neighbourhood is trusted alone.
    trust: usize,
    memory: Memory,
    /// By the entry's count, its flaws, recent misses, and whether it repeats the left sample.
    miss_probabilities: [[[[MissProbability; 2]; 2]; 2]; GRADES],
    hit_model: HitModel,
    literals: LiteralCoder,
    /// This and the next are as in [`Surroundings`].
    trail: u32,
    misses: u32,
}

impl StrongModel {
    /// The rows that the model needs above a strip.
    pub const ABOVE: usize = 8;

    /// A model whose main table takes `1 << table_bits` bytes.
    pub fn new(table_bits: u8, thorough: bool) -> Self {
        Self {
            neighbourhoods: if thorough { COUNT } else { COUNT / 2 },
            trust: if thorough { 4 } else { 1 },
            memory: Memory::new(table_bits),
            miss_probabilities: [[[[MissProbability::NEW; 2]; 2]; 2]; GRADES],
            hit_model: HitModel::new(),
            literals: LiteralCoder::new(table_bits - 2),
            trail: 0,
            misses: 0,
        }
    }

    pub fn code<K: Kind>(&mut self, coder: &mut impl Coder, strip: &mut Strip) {
        Simd::run(
            #[inline(always)]
            |simd| {
                let mut position = coder.position();
                for y in 0..K::SIDE {
                    for index in 0..strip.starts.len() * K::SIDE {
                        let place = Place::new(strip.starts[index / K::SIDE] + index % K::SIDE, y);
                        let around = Surroundings {
                            values: strip.values.around(place),
                            luma: strip.luma.around(place),
                            trail: self.trail,
                            misses: self.misses,
                        };
                        let value = self.code_sample::<K>(simd, coder, around);
                        if value != around.values.at(-1, 0) {
                            self.trail = (self.trail << 4).wrapping_add(combine([value]) >> 8);
                        }
                        strip.values.set(place, value);
                        if index % K::SIDE == K::SIDE - 1 {
                            strip.charge::<K, _>(
                                coder,
                                strip.starts[index / K::SIDE],
                                &mut position,
                            );
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn code_sample<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        around: Surroundings,
    ) -> u32 {
        let first = neighbourhoods::first::<K>(simd, around);
        let index = self.memory.claim(first);
        let entry = self.memory.entry(index);
        let value = entry.value(0);
        let count = entry.count(0);
        let flawless = entry.flawless();
        let calm = usize::from(self.misses.is_multiple_of(4));
        self.misses <<= 1;
        let mut refused = None;
        if (flawless && count >= self.trust)
            || (entry.history == u8::MAX && count >= TRUST_DESPITE_FLAWS)
        {
            let repeats = usize::from(value == around.values.at(-1, 0));
            if self.miss_probabilities[grade(count)][usize::from(flawless)][calm][repeats]
                .code(coder, around.values.at(0, 0) == value)
            {
                entry.record(value);
                return value;
            }
            refused = Some(value);
        }
        self.code_doubtful::<K>(simd, coder, around, first, refused)
    }

    /// Offers the likeliest candidates one by one, and codes a literal if none is right.
    #[inline(always)]
    fn code_doubtful<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        around: Surroundings,
        first: u32,
        refused: Option<u32>,
    ) -> u32 {
        let hashes = neighbourhoods::all::<K>(simd, around, first);
        let hashes = &hashes[..self.neighbourhoods];
        for &hash in hashes {
            self.memory.prefetch(hash);
        }
        let guess = self.literals.guess::<K>(simd, around);
        let mut indices = [0; COUNT];
        let mut entries = [Entry::default(); COUNT];
        for (neighbourhood, &hash) in hashes.iter().enumerate() {
            indices[neighbourhood] = self.memory.claim(hash);
            entries[neighbourhood] = *self.memory.entry(indices[neighbourhood]);
        }
        let mut candidates = CandidateSet::new(&entries[..hashes.len()], refused);
        let value = match self.hit_model.code::<K>(simd, coder, around, guess, &mut candidates) {
            Some(value) => value,
            None => simd.apart(
                #[inline(always)]
                |simd| self.literals.code::<K>(simd, coder, around, &candidates),
            ),
        };
        self.misses |= u32::from(!candidates.refused().is_empty());
        for &index in &indices[..hashes.len()] {
            self.memory.entry(index).record(value);
        }
        value
    }
}
