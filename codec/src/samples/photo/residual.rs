//! The code for a photo's prediction errors: a Golomb code whose bits have adaptive probabilities.

use crate::entropy::{Coder, Context};
use crate::samples::odds::{Rate, Weight, squash, stretch, surprise};

/// Expected errors are graded in quarter octaves.
const GRADES: usize = 48;
/// The longest unary prefix, after which an Exp-Golomb code follows.
const ESCAPE: u32 = 15;
/// The decisions of the prefix, then the top bit of the remainder after each short prefix.
const NODES: usize = 24;
const FIRST_REMAINDER_NODE: usize = 16;
/// Below this grade, errors are so small that the prediction's fraction says something about them.
const FINE_GRADES: usize = 20;
const RATE: Rate = Rate { settled: 8, fresh: 100 };

/// Cues to how large a sample's error will be.
pub struct ErrorCues {
    /// A weighted sum of the neighbours' errors.
    pub errors: i32,
    /// The contrast of the photo reference, or without one, of the neighbours.
    pub texture: i32,
    /// A weighted sum of the previous component's errors.
    pub sibling: i32,
}

impl ErrorCues {
    /// About 250 times the expected size of the error.
    #[inline(always)]
    pub fn spread(&self) -> i32 {
        (self.errors + 16 * self.texture + 5 * self.sibling) >> 3
    }
}

/// A logarithm with `1 << precision` steps an octave, from zero at zero.
#[inline(always)]
fn grade(value: i32, precision: u32) -> usize {
    let value = value as u32 + (1 << precision);
    let octave = value.ilog2() - precision;
    ((octave << precision) + (value >> octave) - (1 << precision)) as usize
}

/// Adjusts the probabilities by what the expected error leaves out.
struct OddsRefiner {
    /// By half the grade, and by how each cue compares with it.
    cues: [[[[Weight; NODES]; 16]; GRADES / 2]; 3],
    /// By the remainder's length, the first direction, and the prediction: histograms have gaps and
    /// ends.
    levels: [[[[Weight; NODES]; 256]; 2]; 4],
}

pub struct ResidualCoder {
    /// By grade, by the prediction's distance from a whole number, and by stillness.
    contexts: Vec<[[[Context; NODES]; 2]; 4]>,
    refiner: Option<Box<OddsRefiner>>,
}

impl ResidualCoder {
    pub fn new(thorough: bool) -> Self {
        let refiner = || {
            Box::new(OddsRefiner {
                cues: [[[[Weight::NEW; NODES]; 16]; _]; 3],
                levels: [[[[Weight::NEW; NODES]; 256]; 2]; 4],
            })
        };
        Self {
            contexts: vec![[[[Context::primed(128, 4); NODES]; 2]; 4]; GRADES],
            refiner: thorough.then(refiner),
        }
    }

    /// Codes the sample `value`. `prediction` is in sixteenths.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        prediction: i32,
        cues: &ErrorCues,
        still: bool,
        value: i32,
    ) -> i32 {
        let centre = (prediction + 8) >> 4;
        let fraction = prediction - 16 * centre;
        // Errors wrap around, and alternate in sign from the side that the fraction leans to.
        let direction = if fraction < 0 { -1 } else { 1 };
        let error = i32::from(((centre - value) * direction) as i8);
        let folded = (error << 1 ^ error >> 31) as u32;
        let level = grade(cues.spread() >> 3, 2).min(GRADES - 1);
        let shift = (level.saturating_sub(10) / 4).min(6);
        let lean = if level < FINE_GRADES { fraction.unsigned_abs() as usize * 4 / 9 } else { 0 };
        let contexts = &mut self.contexts[level][lean][usize::from(still)];
        let folded = match self.refiner.as_deref_mut() {
            None => golomb(
                coder,
                shift as u32,
                folded,
                #[inline(always)]
                |coder, node, bit| coder.bit(&mut contexts[node], bit),
            ),
            Some(OddsRefiner { cues: [first, second, third], levels }) => {
                let relative = |cue: i32| (grade(cue, 1) + 8).saturating_sub(level / 2).min(15);
                let mut weights = [
                    &mut first[level / 2][relative(cues.errors >> 6)],
                    &mut second[level / 2][relative(cues.texture)],
                    &mut third[level / 2][relative(cues.sibling >> 2)],
                    &mut levels[shift.min(3)][usize::from(fraction < 0)][centre as usize],
                ];
                golomb(
                    coder,
                    shift as u32,
                    folded,
                    #[inline(always)]
                    |coder, node, bit| {
                        let learned: i32 = weights.iter().map(|weights| weights[node].odds()).sum();
                        let probability = squash(
                            i32::from(stretch(contexts[node].probability() as u16))
                                + (learned >> 3),
                        );
                        let bit = coder.decide(probability, bit);
                        contexts[node].update(bit);
                        for weights in &mut weights {
                            weights[node].learn(surprise(probability, bit), RATE);
                        }
                        bit
                    },
                )
            }
        };
        let error = (folded >> 1) as i32 ^ -(folded as i32 & 1);
        (centre - error * direction) & 255
    }
}

/// Codes a byte with a remainder of `shift` bits. `decide` codes the decision at a node.
#[inline(always)]
fn golomb<C: Coder>(
    coder: &mut C,
    shift: u32,
    value: u32,
    mut decide: impl FnMut(&mut C, usize, bool) -> bool,
) -> u32 {
    let mut prefix = 0;
    while prefix < (255 >> shift).min(ESCAPE)
        && decide(coder, prefix as usize, value >> shift > prefix)
    {
        prefix += 1;
    }
    if prefix == ESCAPE {
        return (ESCAPE << shift) + coder.golomb(shift + 1, value.saturating_sub(ESCAPE << shift));
    }
    let Some(rest) = shift.checked_sub(1) else { return prefix };
    let top = decide(coder, FIRST_REMAINDER_NODE + prefix.min(7) as usize, value >> rest & 1 != 0);
    (2 * prefix + u32::from(top)) << rest | coder.raw(rest, value)
}
