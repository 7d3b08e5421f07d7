//! The fast model's code for a literal, which is a value that no table predicted.
//!
//! Each component is two nibbles. The log odds of all of a nibble's decisions are one vector: the
//! sum of learned lines, which contexts choose, and of the shapes of two numeric guesses.

use crate::dsp::simd::{Line, Simd};
use crate::entropy::Coder;
use crate::samples::filter::{Filter, MAX_PREDICTION, Pace};
use crate::samples::grid::{Around, part};
use crate::samples::odds::{squash, surprise};
use crate::samples::pattern::guess::{LiteralComponent, octave};
use crate::samples::pattern::hash::combine;
use crate::samples::pattern::shapes::{NARROW, WIDE};
use crate::samples::strip::Kind;

const LINE_BITS: u32 = 12;
const CONTEXTS: usize = 3;
const SHAPES: usize = 2;
const PACE: Pace = Pace { rate: 36, damping: 256, leak: 0 };
/// What a shape counts for at first, and how fast that is learned, in units of `1 / 32768`.
const FIRST_GAIN: Line = Line([2000; 16]);
const GAIN_RATE: Line = Line([1000; 16]);

/// The lane of a line, no node of the tree, that counts its uses.
const USES_LANE: usize = 0;

/// How fast a line learns, by how often it has been used.
static RATES: [i16; 256] = {
    let mut rates = [0; 256];
    let mut uses = 0;
    while uses < 256 {
        rates[uses] = 30 + (7000 / (uses + 32)) as i16;
        uses += 1;
    }
    rates
};

/// What is learned about one component's guesses.
#[derive(Clone, Copy)]
struct Guesser {
    filter: Filter<1>,
    /// The filter's recent error, in sixteenths.
    error: i32,
    /// What each shape counts for: by that error, by a second sign of trouble, and by nibble.
    gains: [[[[Line; SHAPES]; 2]; 4]; 8],
}

pub struct LiteralCoder {
    /// The learned log odds of each node, and the [`USES_LANE`].
    lines: Vec<Line>,
    guessers: Vec<Guesser>,
}

impl LiteralCoder {
    pub fn new() -> Self {
        let guesser =
            Guesser { filter: Filter::NEW, error: 0, gains: [[[[FIRST_GAIN; SHAPES]; 2]; 4]; 8] };
        Self { lines: vec![Line::default(); 1 << LINE_BITS], guessers: vec![guesser; 3] }
    }

    /// Codes the sample amid `values`. `refused` is the last candidate that it was not.
    #[inline(always)]
    pub fn code<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        values: Around,
        luma: Around,
        refused: u32,
    ) -> u32 {
        let lines = self.lines.first_chunk_mut().expect("the table has its full size");
        let mut known = 0;
        let mut error = 0;
        for (component, guesser) in self.guessers[..K::COMPONENTS].iter_mut().enumerate() {
            let literal = LiteralComponent { values, luma, component, known };
            let (base, taps) = literal.taps::<K>();
            let linear = base + guesser.filter.predict(simd, &[taps]);
            let [first, second] =
                [linear.clamp(0, MAX_PREDICTION), literal.blend::<K>().clamp(0, MAX_PREDICTION)];
            let trouble = match component {
                0 if K::GUIDED => octave((first - second) >> 4) / 3,
                0 => literal.activity() / 3,
                _ => octave(error >> 4).min(6) / 2,
            };
            let [high_gains, low_gains] =
                &mut guesser.gains[octave(guesser.error >> 4).min(7)][trouble];
            let places = contexts::<K>(&literal, refused);
            let actual = literal.at(0, 0) as usize;
            let shapes = [NARROW.high(second), WIDE.high(first)];
            let nibble = Nibble { lines, places, offset: 0, shapes, gains: high_gains };
            let high = nibble.code(simd, coder, actual >> 4);
            let shapes = [NARROW.low(second, high), WIDE.low(first, high)];
            let nibble = Nibble { lines, places, offset: 1 + high, shapes, gains: low_gains };
            let low = nibble.code(simd, coder, actual & 15);
            let value = (high << 4 | low) as i32;
            guesser.filter.learn(simd, &[taps], 16 * value - linear, PACE);
            error = (16 * value - first).abs();
            guesser.error += (error - guesser.error) >> 2;
            known |= (value as u32) << (8 * component);
        }
        known
    }
}

/// Hashes that choose lines.
#[inline(always)]
fn contexts<K: Kind>(literal: &LiteralComponent, refused: u32) -> [u32; CONTEXTS] {
    let [west, north, north_east, north_west] = literal.values.nearest();
    let known = literal.known | (literal.component as u32) << 24;
    let coarse = |value: u32| part(value, literal.component) as u32 >> 5;
    if K::GUIDED {
        return [
            combine([known, 0]),
            combine([known, 1, refused]),
            combine([known >> 3, 4, literal.luma.at(0, 0) & 0xe0e0_e0e0]),
        ];
    }
    [
        combine([known, 0]),
        combine([known, 1, refused]),
        combine([
            known & 0x300_e0e0,
            4,
            coarse(west),
            coarse(north),
            coarse(north_east),
            coarse(north_west) >> 1,
        ]),
    ]
}

struct Nibble<'a> {
    lines: &'a mut [Line; 1 << LINE_BITS],
    places: [u32; CONTEXTS],
    /// From a context's first line to this nibble's.
    offset: usize,
    shapes: [&'static Line; SHAPES],
    gains: &'a mut [Line; SHAPES],
}

impl Nibble<'_> {
    #[inline(always)]
    fn code(self, simd: Simd, coder: &mut impl Coder, value: usize) -> usize {
        let index =
            |place: u32| ((place >> (32 - LINE_BITS)) as usize + self.offset) % (1 << LINE_BITS);
        let mut odds = Line::default();
        for (&shape, &gain) in self.shapes.into_iter().zip(self.gains.iter()) {
            odds = simd.add(odds, simd.scale(shape, gain));
        }
        for place in self.places {
            odds = simd.add(odds, self.lines[index(place)]);
        }
        let mut surprises = Line::default();
        let mut node = 1;
        for shift in (0..4).rev() {
            let probability = squash(i32::from(odds.0[node]) >> 1);
            let bit = coder.decide(probability, value >> shift & 1 != 0);
            surprises.0[node] = surprise(probability, bit);
            node = 2 * node + usize::from(bit);
        }
        let gentle = simd.scale(surprises, GAIN_RATE);
        for (&shape, gain) in self.shapes.into_iter().zip(self.gains) {
            *gain = simd.add(*gain, simd.scale(shape, gentle));
        }
        for place in self.places {
            let line = &mut self.lines[index(place)];
            let uses = line.0[USES_LANE] as u8;
            *line = simd.add(*line, simd.scale(surprises, Line([RATES[usize::from(uses)]; 16])));
            line.0[USES_LANE] = uses.saturating_add(1).into();
        }
        node - 16
    }
}
