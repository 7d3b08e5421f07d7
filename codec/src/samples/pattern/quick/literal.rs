//! The quick model's code for a literal, which is a value that no table predicted.
//!
//! Each component is two nibbles, and each nibble one symbol. A few contexts each choose a *line*,
//! which has the logarithm of a weight for every symbol. Their sum gives the symbols' shares.

use crate::dsp::simd::{Line, Simd};
use crate::entropy::{Coder, Shares, WHOLE};
use crate::samples::grid::{Around, part};
use crate::samples::pattern::hash::{factor, factors};
use crate::samples::strip::Kind;

const LINE_BITS: u32 = 12;
const LINES: usize = 1 << LINE_BITS;
const SYMBOLS: usize = 16;
/// Where the lines start that the samples above choose, those that the four nearest do, and those
/// of low nibbles. The samples on the left have the first lines, and hashes may fall on any.
const COLUMN_LINES: usize = 256;
const CORNER_LINES: usize = 512;
const LOW_LINES: usize = 1536;

/// How fast a line learns, by how often it has been used, in units of `1 / 32768`.
static RATES: [i16; 256] = {
    let mut rates = [0; 256];
    let mut uses = 0;
    while uses < 256 {
        rates[uses] = 50 + (14000 / (uses + 16)) as i16;
        uses += 1;
    }
    rates
};

/// The size of a place, by the top bits of the weights' total, which is from 2062 to 32752.
static UNITS: [u16; 1 << (15 - TOTAL_SHIFT)] = {
    let mut units = [0; _];
    let mut index = 0;
    while index < units.len() {
        units[index] = (WHOLE as usize / ((index + 1) << TOTAL_SHIFT)) as u16;
        index += 1;
    }
    units
};
const TOTAL_SHIFT: u32 = 4;

/// For each symbol, the probabilities that would have been right.
static OUTCOMES: [Line; SYMBOLS] = {
    let mut outcomes = [Line([0; SYMBOLS]); SYMBOLS];
    let mut symbol = 0;
    while symbol < SYMBOLS {
        outcomes[symbol].0[symbol] = i16::MAX;
        symbol += 1;
    }
    outcomes
};

#[derive(Clone, Copy)]
pub struct LiteralCoder {
    lines: [Line; LINES],
    uses: [u8; LINES],
}

struct Nibble {
    simd: Simd,
    weights: Line,
    starts: Line,
    unit: u16,
}

impl Shares for Nibble {
    #[inline(always)]
    fn unit(&self) -> u32 {
        self.unit.into()
    }

    #[inline(always)]
    fn share(&self, symbol: usize) -> (u32, u32) {
        let lane = |line: &Line| u32::from(line.0[symbol % SYMBOLS] as u16);
        (lane(&self.starts), lane(&self.weights))
    }

    #[inline(always)]
    fn owner(&self, place: u32) -> usize {
        SYMBOLS - 1 - self.simd.count_above(self.starts, place.min(i16::MAX as u32) as i16) as usize
    }
}

impl LiteralCoder {
    pub const NEW: Self = Self { lines: [Line([0; SYMBOLS]); LINES], uses: [0; LINES] };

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
        if K::GUIDED {
            let column = |x: isize| {
                let square = luma.at(x >> 1, 0) >> (8 * (x & 1));
                part(square, 0) + part(square, 2)
            };
            let slopes = [(column(-1) - column(1)) >> 5, (column(0) - column(2)) >> 5]
                .map(|slope| slope as u32);
            let level = (column(0) + column(1)) as u32 >> 2;
            let first = self.code_chroma(simd, coder, values, slopes, 0, [level >> 3, 0]);
            return first
                | self.code_chroma(simd, coder, values, slopes, 1, [first >> 2, first]) << 8;
        }
        let mut value = self.code_first::<K>(simd, coder, values, refused);
        for component in 1..K::COMPONENTS {
            value |= self.code_later(simd, coder, values, component, value) << (8 * component);
        }
        value
    }

    /// Luma, or a colour's first component.
    #[inline(always)]
    fn code_first<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        values: Around,
        refused: u32,
    ) -> u32 {
        let at = |x, y| {
            if K::COMPONENTS == 1 {
                values.at(x, y) as usize
            } else {
                part(values.at(x, y), 0) as usize
            }
        };
        let (west, north, actual) = (at(-1, 0), at(0, -1), at(0, 0));
        let lines = [
            (west >> 4) | at(-2, 0) & 0xf0,
            COLUMN_LINES + ((north >> 4) | at(0, -2) & 0xf0),
            CORNER_LINES
                + ((west >> 5)
                    | (north >> 5) << 3
                    | (at(1, -1) >> 6) << 6
                    | (at(-1, -1) >> 6) << 8),
        ];
        let high = self.code_nibble(simd, coder, lines, actual >> 4);
        let lines = [LOW_LINES + high, place([refused & 255, 0, 0], 0) + high];
        (high << 4 | self.code_nibble(simd, coder, lines, actual & 15)) as u32
    }

    /// A colour's other components, after those that are `known`.
    #[inline(always)]
    fn code_later(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        values: Around,
        component: usize,
        known: u32,
    ) -> u32 {
        let west = values.at(-1, 0);
        let around = (part(west, component) as u32 >> 5) | (part(west, 2) as u32 >> 5) << 3;
        let exact = place([known, 0, 0], component);
        let lines = [exact, place([known & 0xf0f0, around, 0], 2 + component)];
        self.code_component(simd, coder, lines, component, values)
    }

    /// U or V. The colour fringes of sub-pixel text follow the `slopes` of luma across. Coloured
    /// text follows its `lead`, which is luma for U, and U for V.
    #[inline(always)]
    fn code_chroma(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        values: Around,
        slopes: [u32; 2],
        component: usize,
        [lead, known]: [u32; 2],
    ) -> u32 {
        let at = |x, y| part(values.at(x, y), component) as u32 >> 3;
        let lines = [
            place([lead, 0, 0], component),
            place([known >> 5, slopes[0], slopes[1]], 2 + component),
            place([known >> 4, at(-1, 0), at(0, -1)], 4 + component),
        ];
        self.code_component(simd, coder, lines, component, values)
    }

    /// The low nibble has a line of its own, and one of those behind the first of `lines`.
    #[inline(always)]
    fn code_component<const COUNT: usize>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        lines: [usize; COUNT],
        component: usize,
        values: Around,
    ) -> u32 {
        let actual = part(values.at(0, 0), component) as usize;
        let high = self.code_nibble(simd, coder, lines, actual >> 4);
        let lines = [LOW_LINES + SYMBOLS * (1 + component) + high, lines[0] + 1 + high];
        (high << 4 | self.code_nibble(simd, coder, lines, actual & 15)) as u32
    }

    #[inline(always)]
    fn code_nibble<const COUNT: usize>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        lines: [usize; COUNT],
        symbol: usize,
    ) -> usize {
        let mut sum = self.lines[lines[0] % LINES];
        for index in &lines[1..] {
            sum = simd.add(sum, self.lines[index % LINES]);
        }
        let weights = simd.powers(sum);
        let ends = simd.running_sums(weights);
        let unit = UNITS[(ends.0[SYMBOLS - 1] >> TOTAL_SHIFT) as usize % UNITS.len()];
        let nibble = Nibble { simd, weights, starts: simd.centre(ends, weights, 0), unit };
        let symbol = coder.symbol(&nibble, symbol);
        let none = Line::default();
        let probabilities = simd.fraction(simd.centre(weights, none, 4), unit);
        let errors = simd.centre(OUTCOMES[symbol % SYMBOLS], probabilities, 0);
        for index in lines {
            let (line, uses) = (&mut self.lines[index % LINES], &mut self.uses[index % LINES]);
            *line = simd.add(*line, simd.scale(errors, Line([RATES[usize::from(*uses)]; SYMBOLS])));
            *uses = uses.saturating_add(1);
        }
        symbol
    }
}

/// The line of a context. Each `kind` of context scatters differently.
#[inline(always)]
fn place([first, second, third]: [u32; 3], kind: usize) -> usize {
    static KINDS: [u32; 6] = factors(3);
    let sum = KINDS[kind]
        .wrapping_add(first.wrapping_mul(factor(0)))
        .wrapping_add(second.wrapping_mul(factor(1)))
        .wrapping_add(third.wrapping_mul(factor(2)));
    (sum >> (32 - LINE_BITS)) as usize
}
