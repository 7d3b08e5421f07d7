//! The choice of sample adaptive offsets (SAO).

use std::array::from_fn;

use super::Goal;
use crate::block::loop_filter::sao::{
    self, Contexts, MAX_OFFSET, Offsets, Parameters, UnitOffsets,
};
use crate::block::loop_filter::{FilterUnits, Windows};
use crate::dsp::{self, BlockMask, Categories, Tally, Window};
use crate::entropy::{BIT, Counter, Writer};
use crate::picture::View;

/// The bands of equal width into which sample values fall.
const BANDS: usize = 32;
const BAND_WIDTH: u8 = (256 / BANDS) as u8;

/// The errors of one plane of a filter unit.
struct Statistics {
    /// By direction and category.
    edges: [[Tally; 4]; 4],
    /// Only a thorough search gathers these.
    bands: Option<[Tally; BANDS]>,
}

impl Statistics {
    fn new(window: &Window, mask: &BlockMask, source: View, thorough: bool) -> Self {
        Self {
            edges: from_fn(|direction| {
                dsp::tally_errors(window, mask, Categories::Edge(direction as u8), source)
            }),
            bands: thorough.then(|| tally_bands(window.view(), mask, source)),
        }
    }

    fn tallies(&self, categories: Categories) -> [Tally; 4] {
        match categories {
            Categories::Edge(direction) => self.edges[usize::from(direction)],
            Categories::Band(first) => from_fn(|index| {
                self.bands
                    .as_ref()
                    .map_or(Tally::default(), |bands| bands[(usize::from(first) + index) % BANDS])
            }),
        }
    }

    /// What `offsets` add to the squared error.
    fn change(&self, offsets: Option<Offsets>) -> f64 {
        let Some(Offsets { categories, values }) = offsets else { return 0.0 };
        self.tallies(categories)
            .into_iter()
            .zip(values)
            .map(|(tally, value)| change(tally, value))
            .sum()
    }

    /// The best offsets for each direction and for the best bands.
    fn candidates(&self, goal: &Goal) -> impl Iterator<Item = Offsets> {
        let bands = self.bands.map(|bands| {
            let changes = bands.map(|tally| best_offset(tally, goal).1);
            let total = |first: u8| {
                (0..4).map(|index| changes[usize::from(first + index) % BANDS]).sum::<f64>()
            };
            Categories::Band(cheapest((0..BANDS as u8).map(|first| (first, total(first)))).0)
        });
        (0..4).map(Categories::Edge).chain(bands).map(|categories| {
            let mut values = self.tallies(categories).map(|tally| best_offset(tally, goal).0);
            if let Categories::Edge(_) = categories {
                values = [values[0].max(0), values[1].max(0), values[2].min(0), values[3].min(0)];
            }
            Offsets { categories, values }
        })
    }
}

fn tally_bands(samples: View, mask: &BlockMask, source: View) -> [Tally; BANDS] {
    // One set for each column of a block, so that neighbours in a band do not wait for each other.
    let mut sets = [[Tally::default(); BANDS]; 4];
    for (left, top, bits) in mask.groups() {
        for y in top..top + 4 {
            let [samples, source] = [samples, source].map(|view| view.offset(left, y).row(0, 16));
            for x in (0..16).filter(|x| bits >> (x / 4) & 1 != 0) {
                let tally = &mut sets[x % 4][usize::from(samples[x] / BAND_WIDTH)];
                tally.count += 1;
                tally.error += i32::from(source[x]) - i32::from(samples[x]);
            }
        }
    }
    from_fn(|band| Tally {
        count: sets.iter().map(|set| set[band].count).sum(),
        error: sets.iter().map(|set| set[band].error).sum(),
    })
}

fn change(tally: Tally, offset: i8) -> f64 {
    (i32::from(offset) * (i32::from(offset) * tally.count - 2 * tally.error)).into()
}

/// The offset and what it adds to the cost, at about a bit for each unit.
fn best_offset(tally: Tally, goal: &Goal) -> (i8, f64) {
    let largest = ((2 * tally.error.abs() + tally.count) / (2 * tally.count).max(1))
        .min(MAX_OFFSET.into()) as i8;
    cheapest((0..=largest).map(|magnitude| {
        let offset = magnitude * tally.error.signum() as i8;
        (offset, change(tally, offset) + goal.cost(BIT * magnitude as u32))
    }))
}

fn cheapest<Choice>(choices: impl Iterator<Item = (Choice, f64)>) -> (Choice, f64) {
    choices.min_by(|first, second| first.1.total_cmp(&second.1)).expect("there is a choice")
}

/// The offsets of every filter unit, or none if they gain nothing together.
pub fn choose(
    units: &FilterUnits,
    windows: &Windows,
    goal: &Goal,
    contexts: &Contexts,
) -> Parameters {
    let statistics = units.workers.map(units.iter(), |unit| {
        [0, 1, 2].map(|plane| {
            Statistics::new(
                windows.get(unit, plane),
                unit.mask(plane),
                goal.source_of(unit, plane),
                goal.thorough,
            )
        })
    });
    // The stream is thrown away: writing it teaches the contexts.
    let mut contexts = contexts.clone();
    let mut rehearsal = Writer::default();
    let mut chosen: Vec<UnitOffsets> = Vec::with_capacity(units.len());
    let mut total = 0.0;
    for (unit, statistics) in units.iter().zip(&statistics) {
        let own = [0, 1, 2].map(|plane| {
            let candidates = [None].into_iter().chain(statistics[plane].candidates(goal).map(Some));
            let with_costs = candidates.map(|offsets| {
                let rate = Counter::measure(|counter| {
                    sao::code_plane(counter, &mut contexts, plane, offsets)
                });
                (offsets, statistics[plane].change(offsets) + goal.cost(rate))
            });
            cheapest(with_costs).0
        });
        let neighbours = [unit.left, unit.above].into_iter().flatten().map(|index| chosen[index]);
        let (offsets, change) = cheapest(neighbours.chain([own]).map(|offsets| {
            let rate = Counter::measure(|counter| {
                sao::code_unit(counter, &mut contexts, unit, &chosen, offsets)
            });
            (
                offsets,
                (0..3).map(|plane| statistics[plane].change(offsets[plane])).sum::<f64>()
                    + goal.cost(rate),
            )
        }));
        sao::code_unit(&mut rehearsal, &mut contexts, unit, &chosen, offsets);
        chosen.push(offsets);
        total += change;
    }
    Parameters { units: if total < 0.0 { chosen } else { Vec::new() } }
}
