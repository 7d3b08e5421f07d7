//! The pattern model of the tool `quick-patterns`, which takes the fewest instructions.
//!
//! Most samples touch one table, in a line that was fetched early, and cost one decision. Only
//! those that this *main* table is not sure of touch another.

mod doubt;
mod keys;
mod literal;
mod table;
mod trust;

use crate::dsp::simd::Simd;
use crate::entropy::{Coder, Context};
use crate::picture::{Buffer, CELL, Channel};
use crate::samples::grid::{LED, Place};
use crate::samples::strip::{Kind, Strip};
use doubt::{Doubt, DoubtCoder};
use keys::RowKeys;
use table::{Found, Table, Tables};
use trust::Trust;

/// How many cells ahead the main table's lines are fetched.
const LEAD: usize = 3;

pub struct QuickModel {
    tables: Buffer,
    /// For each cell of the strip.
    keys: Vec<RowKeys>,
    statistics: Box<Statistics>,
}

/// All that is learned outside the tables. It is `Copy`, as a clone would pass through the stack.
#[derive(Clone, Copy)]
struct Statistics {
    /// Whether a uniform area fills a cell's row: by the row, the last two answers, and whether it
    /// filled the row three above.
    whole: [[[Context; 2]; 4]; CELL],
    /// How far it reaches otherwise, by how far it did in that row.
    lengths: [[Context; CELL]; CELL + 1],
    history: usize,
    trust: Trust,
    doubts: DoubtCoder,
}

static UNTAUGHT: Statistics = Statistics {
    whole: [[[Context::NEW; _]; _]; _],
    lengths: [[Context::NEW; _]; _],
    history: 0,
    trust: Trust::NEW,
    doubts: DoubtCoder::NEW,
};

impl QuickModel {
    /// The rows that the model needs above a strip.
    pub const ABOVE: usize = keys::ABOVE;

    pub fn new() -> Self {
        Self {
            tables: Buffer::scattered(table::BYTES),
            keys: Vec::new(),
            statistics: Box::new(UNTAUGHT),
        }
    }

    pub fn forget(&mut self) {
        self.tables.fill(0);
        *self.statistics = UNTAUGHT;
    }

    /// Comes to know what `other` does.
    pub fn copy_from(&mut self, other: &Self, channel: Channel) {
        table::copy(&other.tables, &mut self.tables, channel.planes().len());
        *self.statistics = *other.statistics;
    }

    /// Takes over the entries that `other` has written since it was copied.
    pub fn adopt(&mut self, other: &Self, channel: Channel) {
        table::merge(&mut self.tables, &other.tables, channel.planes().len());
    }

    pub fn code<K: Kind, C: Coder>(&mut self, coder: &mut C, strip: &mut Strip) {
        let Self { tables, keys, statistics } = self;
        keys.resize(strip.starts.len(), RowKeys::default());
        let mut tables = Tables::<K>::new(tables);
        let mut position = coder.position();
        for y in 0..K::SIDE {
            statistics.trust.refresh();
            Simd::run(
                #[inline(always)]
                |simd| {
                    for (keys, &x) in keys.iter_mut().zip(&strip.starts) {
                        let place = Place::new(x, y);
                        keys.advance::<K>(
                            simd,
                            strip.values.around(place),
                            strip.luma.around(place),
                            y,
                        );
                        if !C::READS {
                            keys.complete::<K>(strip.values.around(place));
                        }
                    }
                },
            );
            Simd::run(
                #[inline(always)]
                |simd| {
                    for (cell, own) in keys.iter().enumerate() {
                        if let Some(early) = keys.get(cell + LEAD).filter(|early| !early.is_uniform)
                        {
                            (0..K::SIDE).for_each(|x| {
                                tables.main.prefetch(if C::READS {
                                    early.line(x)
                                } else {
                                    early.index(x)
                                })
                            });
                        }
                        let start = strip.starts[cell];
                        if statistics.code_row(
                            simd,
                            coder,
                            &mut tables,
                            strip,
                            Place::new(start, y),
                            y,
                            own,
                        ) {
                            strip.charge::<K, _>(coder, start, &mut position);
                        }
                    }
                },
            );
        }
    }
}

impl Statistics {
    /// Codes row `y` of one cell, and returns whether any sample was in doubt.
    #[expect(clippy::too_many_arguments)]
    #[inline(always)]
    fn code_row<K: Kind, C: Coder>(
        &mut self,
        simd: Simd,
        coder: &mut C,
        tables: &mut Tables<K>,
        strip: &mut Strip,
        place: Place,
        y: usize,
        keys: &RowKeys,
    ) -> bool {
        let values = strip.values.around(place);
        let usual = values.at(-1, 0);
        let stop = if keys.is_uniform && usual == values.at(0, -1) {
            let length =
                |row| (simd.equal(row, [usual; CELL]).trailing_ones() as usize).min(K::SIDE);
            let (above, own) = (length(values.lanes(0, -3)), length(values.lanes(0, 0)));
            if C::READS {
                strip.values.cell_row(place)[..K::SIDE].fill(usual);
            }
            let context =
                &mut self.whole[y % CELL][self.history % 4][usize::from(above == K::SIDE)];
            let is_whole = coder.bit(context, own == K::SIDE);
            self.history = self.history << 1 | usize::from(is_whole);
            if is_whole {
                return false;
            }
            let x = coder.tree(&mut self.lengths[above][..K::SIDE], own);
            // The sample that ends a run has an entry apart from the samples inside runs.
            (x, keys.main::<K>(x, usual + 1, usual), usual)
        } else {
            match code_sure(
                coder,
                &mut self.trust,
                tables.main.reborrow(),
                strip.values.led_row(place),
                keys,
                0,
            ) {
                (x, _) if x == K::SIDE => return false,
                (x, refused) => (x, keys.at::<K, C>(x, strip.values.led_row(place)), refused),
            }
        };
        let (mut x, mut key, mut refused) = stop;
        loop {
            let (values, luma) = (
                strip.values.around(place.right(x % CELL)),
                strip.luma.around(place.right(x % CELL)),
            );
            let value = self.doubts.code(
                simd,
                coder,
                tables,
                Doubt { values, luma, x, keys, key, refused },
            );
            let row = strip.values.led_row(place);
            if C::READS {
                row[LED + x % CELL] = value;
            }
            x += 1;
            if x == K::SIDE {
                return true;
            }
            refused = Found::NOTHING;
            key = keys.at::<K, C>(x, row);
            if tables.main.find(key).is_flawless() {
                (x, refused) =
                    code_sure(coder, &mut self.trust, tables.main.reborrow(), row, keys, x);
                if x == K::SIDE {
                    return true;
                }
                key = keys.at::<K, C>(x, row);
            }
        }
    }
}

/// Codes the samples of a cell's row from `first` on while the main table is sure and right.
/// Returns the one at which that ends, and the value that it is known not to be.
// Not inlined, so that all of it stays in registers.
#[inline(never)]
fn code_sure<K: Kind, C: Coder>(
    coder: &mut C,
    trust: &mut Trust,
    mut table: Table<K>,
    row: &mut [u32; LED + CELL],
    keys: &RowKeys,
    first: usize,
) -> (usize, u32) {
    for x in first..K::SIDE {
        let key = keys.at::<K, C>(x, row);
        let found = table.find(key);
        if !found.is_flawless() {
            return (x, Found::NOTHING);
        }
        if !trust.code(coder, found.state, row[LED + x] == found.value) {
            return (x, found.value);
        }
        table.confirm(key, found);
        if C::READS {
            row[LED + x] = found.value;
        }
    }
    (K::SIDE, Found::NOTHING)
}
