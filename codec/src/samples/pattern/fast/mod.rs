//! The pattern model for real time.
//!
//! Its time goes to cache misses, so most samples touch one table, in a line that was fetched
//! early. Only samples that this main table is not sure of touch the other two.

mod hit_model;
mod keys;
mod literal;
mod table;

use crate::dsp::simd::Simd;
use crate::entropy::{Coder, Context};
use crate::picture::CELL;
use crate::samples::grid::Place;
use crate::samples::pattern::miss::MissProbability;
use crate::samples::strip::{Kind, Strip};
use hit_model::{DoubtfulSample, HitModel};
use keys::Prepared;
use literal::LiteralCoder;
use table::{FLAWLESS, Found, Table, Tables};

/// How many cells ahead the main table's lines are fetched.
const LEAD: usize = 4;

/// The tables that can be sure of a sample, as indices of their miss probabilities.
const SURE_MAIN: usize = 0;
const SURE_LONG: usize = 1;

pub struct FastModel {
    tables: Tables,
    prepared: Vec<Prepared>,
    runs: Runs,
    /// For the main and the long table: by state, and by whether the value is the usual one.
    miss_probabilities: [[[MissProbability; 2]; FLAWLESS.end]; 2],
    hit_model: Box<HitModel>,
    literals: LiteralCoder,
}

/// The code for how far a uniform area continues into a cell's row.
#[derive(Default)]
struct Runs {
    /// Whether it fills the row: by the row, the last two answers, and whether it filled the row
    /// three above.
    whole: [[[Context; 2]; 4]; CELL],
    /// By the length in the row three above.
    lengths: [[Context; CELL]; CELL + 1],
    history: usize,
}

impl Runs {
    #[inline(always)]
    fn code<K: Kind>(
        &mut self,
        coder: &mut impl Coder,
        y: usize,
        above: usize,
        length: usize,
    ) -> usize {
        let context = &mut self.whole[y % CELL][self.history % 4][usize::from(above == K::SIDE)];
        let whole = coder.bit(context, length == K::SIDE);
        self.history = self.history << 1 | usize::from(whole);
        if whole { K::SIDE } else { coder.tree(&mut self.lengths[above][..K::SIDE], length) }
    }
}

impl FastModel {
    /// The rows that the model needs above a strip.
    pub const ABOVE: usize = keys::ABOVE;

    /// A model whose tables take `1 << table_bits` bytes.
    pub fn new(table_bits: u8) -> Self {
        Self {
            tables: Tables::new(table_bits),
            prepared: Vec::new(),
            runs: Runs::default(),
            miss_probabilities: [[[MissProbability::NEW; 2]; FLAWLESS.end]; 2],
            hit_model: HitModel::new(),
            literals: LiteralCoder::new(),
        }
    }

    pub fn code<K: Kind>(&mut self, coder: &mut impl Coder, strip: &mut Strip) {
        let mut prepared = std::mem::take(&mut self.prepared);
        prepared.resize(strip.starts.len(), Prepared::default());
        Simd::run(
            #[inline(always)]
            |simd| {
                let mut position = coder.position();
                for y in 0..K::SIDE {
                    for (cell, (prepared, &x)) in prepared.iter_mut().zip(&strip.starts).enumerate()
                    {
                        let place = Place::new(x, y);
                        *prepared = Prepared::new::<K>(
                            simd,
                            strip.values.around(place),
                            strip.luma.around(place),
                        );
                        if cell < LEAD {
                            self.prefetch::<K>(prepared);
                        }
                    }
                    for (cell, keys) in prepared.iter().enumerate() {
                        if let Some(early) = prepared.get(cell + LEAD) {
                            self.prefetch::<K>(early);
                        }
                        self.code_cell_row::<K, _>(simd, coder, strip, strip.starts[cell], y, keys);
                        strip.charge::<K, _>(coder, strip.starts[cell], &mut position);
                    }
                }
            },
        );
        self.prepared = prepared;
    }

    #[inline(always)]
    fn prefetch<K: Kind>(&self, prepared: &Prepared) {
        for x in 0..K::SIDE {
            self.tables.prefetch::<K>(Table::Main, prepared.line(x));
        }
    }

    #[inline(always)]
    fn code_cell_row<K: Kind, C: Coder>(
        &mut self,
        simd: Simd,
        coder: &mut C,
        strip: &mut Strip,
        start: usize,
        y: usize,
        keys: &Prepared,
    ) {
        let place = Place::new(start, y);
        let values = strip.values.around(place);
        let mut left = [values.at(-1, 0), values.at(-2, 0)];
        let mut first = 0;
        let mut doubt = None;
        if keys.uniform::<K>() && left[0] == values.at(0, -1) {
            let usual = left[0];
            let length = |row: [u32; CELL]| {
                (simd.equal(row, [usual; CELL]).trailing_ones() as usize).min(K::SIDE)
            };
            let length = self.runs.code::<K>(
                coder,
                y,
                length(values.lanes(0, -3)),
                length(values.lanes(0, 0)),
            );
            if C::READS {
                strip.values.row_mut(start as isize, y as isize, K::SIDE).fill(usual);
            }
            if length == K::SIDE {
                return;
            }
            // The sample that ends a run has an entry apart from the samples inside runs.
            let main = self.tables.find::<K>(
                Table::Main,
                keys.key::<K>(length, usual + 1, if length > 0 { usual } else { left[1] }),
            );
            doubt = Some((length, main, usual));
        }
        while first < K::SIDE {
            if doubt.is_none() {
                doubt = self.code_sure::<K, C>(
                    coder,
                    strip.values.cell_row(place),
                    keys,
                    first,
                    &mut left,
                );
            }
            let Some((x, main, refused)) = doubt.take() else { return };
            let value = simd.apart(
                #[inline(always)]
                |simd| {
                    self.code_doubtful::<K, C>(simd, coder, strip, place.right(x), main, refused)
                },
            );
            strip.values.set(place.right(x), value);
            left = [value, left[0]];
            first = x + 1;
        }
    }

    /// Codes the samples of a cell's row from `first` on while the main table is sure and right.
    /// Returns the one at which that ends, its entry, and the value that it is known not to be.
    #[inline(always)]
    fn code_sure<K: Kind, C: Coder>(
        &mut self,
        coder: &mut C,
        row: &mut [u32; CELL],
        keys: &Prepared,
        first: usize,
        left: &mut [u32; 2],
    ) -> Option<(usize, Found, u32)> {
        for (x, sample) in row[..K::SIDE].iter_mut().enumerate().skip(first) {
            let main = self.tables.find::<K>(Table::Main, keys.key::<K>(x, left[0], left[1]));
            if !FLAWLESS.contains(&main.state) {
                return Some((x, main, Found::NOTHING));
            }
            if !self.miss_probabilities[SURE_MAIN][main.state][usize::from(main.value == left[0])]
                .code(coder, *sample == main.value)
            {
                return Some((x, main, main.value));
            }
            self.tables.confirm::<K>(main);
            // A writer's next key need not wait for the table.
            if C::READS {
                *sample = main.value;
            }
            *left = [*sample, left[0]];
        }
        None
    }

    /// Codes a sample that the main table did not settle, and that is not `refused`.
    #[inline(always)]
    fn code_doubtful<K: Kind, C: Coder>(
        &mut self,
        simd: Simd,
        coder: &mut C,
        strip: &Strip,
        place: Place,
        main: Found,
        mut refused: u32,
    ) -> u32 {
        let (values, luma) = (strip.values.around(place), strip.luma.around(place));
        let short_key = keys::short::<K>(values, luma);
        self.tables.prefetch::<K>(Table::Short, short_key.index);
        if !C::READS {
            // Doubt comes in clusters, and a writer knows the next sample's neighbours.
            let (values, luma) =
                (strip.values.around(place.right(1)), strip.luma.around(place.right(1)));
            self.tables.prefetch::<K>(Table::Short, keys::short::<K>(values, luma).index);
            self.tables.prefetch::<K>(Table::Long, keys::long::<K>(simd, values, luma).index);
        }
        let mut long = Found::EMPTY;
        if main.state != 0 {
            long = self.tables.find::<K>(Table::Long, keys::long::<K>(simd, values, luma));
            if refused == Found::NOTHING && FLAWLESS.contains(&long.state) {
                let miss = &mut self.miss_probabilities[SURE_LONG][long.state]
                    [usize::from(long.value == main.value)];
                if miss.code(coder, values.at(0, 0) == long.value) {
                    self.tables.confirm::<K>(long);
                    return long.value;
                }
                refused = long.value;
            }
        }
        let short = self.tables.find::<K>(Table::Short, short_key);
        let value = self.code_candidates::<K>(
            simd,
            coder,
            DoubtfulSample { values, luma, found: [long, main, short], refused },
        );
        if main.state != 0 {
            self.tables.update::<K>(long, value);
        }
        self.tables.update::<K>(main, value);
        self.tables.update::<K>(short, value);
        value
    }

    /// Offers each table's value once, and codes a literal if none is right.
    #[inline(always)]
    fn code_candidates<K: Kind>(
        &mut self,
        simd: Simd,
        coder: &mut impl Coder,
        mut sample: DoubtfulSample,
    ) -> u32 {
        // What is not offered: no value, the one refused before, and each that is refused here.
        let mut passed =
            [Found::NOTHING, sample.refused, Found::NOTHING, Found::NOTHING, Found::NOTHING];
        for level in 0..sample.found.len() {
            let candidate = sample.found[level].value;
            if !passed.contains(&candidate) {
                if self.hit_model.code::<K>(coder, &sample, candidate) {
                    return candidate;
                }
                sample.refused = candidate;
                passed[2 + level] = candidate;
            }
        }
        simd.apart(
            #[inline(always)]
            |simd| self.literals.code::<K>(simd, coder, sample.values, sample.luma, sample.refused),
        )
    }
}
