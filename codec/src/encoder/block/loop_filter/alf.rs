//! The choice of adaptive loop filters (ALF) and of the filter units that use them.

use std::array::from_fn;
use std::sync::Arc;

use super::Goal;
use super::wiener::{self, Effect, Moments, SyntaxCosts};
use crate::block::loop_filter::alf::{self, Bank, LIMITS, Memory, Parameters};
use crate::block::loop_filter::{FilterUnits, Windows};
use crate::block::transform;
use crate::dsp::{self, CLASSES, Observation, Products};
use crate::entropy::{BIT, Counter};
use crate::picture::Picture;

/// How often a thorough search designs a bank again for the units that chose the last one.
const THOROUGH_ROUNDS: usize = 3;

/// For each filter unit, the products of the classes that it has.
type Statistics = Vec<Vec<(usize, Products)>>;

/// Parameters and what they add to the cost, in squared error.
#[derive(Default)]
struct Choice {
    parameters: Parameters,
    change: f64,
}

impl Choice {
    fn or(self, other: Self) -> Self {
        if other.change < self.change { other } else { self }
    }
}

/// Designing filters takes five times as long as trying the last ones, and they change slowly.
#[derive(Default)]
pub struct Schedule {
    pictures_left: usize,
    previous_qp: u8,
}

impl Schedule {
    const INTERVAL: usize = 8;

    /// Whether to design filters for this picture. It waits for one that is no coarser than the
    /// last, because those are referred to longest.
    pub fn is_due(&mut self, qp: u8, is_key: bool) -> bool {
        let is_fine = qp <= std::mem::replace(&mut self.previous_qp, qp);
        let is_due = is_key || (self.pictures_left == 0 && is_fine);
        self.pictures_left = match (is_key, is_due) {
            // What suits a key frame seldom suits the pictures that follow it.
            (true, _) => Self::INTERVAL / 2 - 1,
            (_, true) => Self::INTERVAL - 1,
            _ => self.pictures_left.saturating_sub(1),
        };
        is_due
    }
}

pub struct Search<'a> {
    pub units: &'a FilterUnits<'a>,
    pub windows: &'a Windows,
    pub goal: &'a Goal<'a>,
    pub qp: u8,
    /// Whether new filters are designed. Otherwise only the most recent banks are tried.
    pub designs: bool,
}

impl Search<'_> {
    pub fn choose_and_apply(
        &self,
        memories: &[Memory; 3],
        picture: &mut Picture,
    ) -> [Parameters; 3] {
        let units = self.units;
        let goal = self.goal;
        let mut chosen =
            units.workers.map(0..3, |plane| self.choose(plane, &memories[plane])).into_iter();
        let planned: [Parameters; 3] = from_fn(|_| chosen.next().unwrap_or_default());
        alf::apply(units, self.windows, &planned, picture);

        // The statistics know nothing of rounding, so the real errors have the last word.
        let confirmed = [0, 1, 2].map(|plane| {
            let Some(bank) = &planned[plane].bank else { return Parameters::default() };
            let changes =
                units.workers.map(units.iter(), |unit| match planned[plane].filters(unit) {
                    true => {
                        goal.error_in(unit, plane, picture)
                            - goal.error(unit, plane, self.windows.get(unit, plane).view())
                    }
                    false => f64::INFINITY,
                });
            Choice::default().or(self.switch(plane, &memories[plane], bank, &changes)).parameters
        });
        if confirmed != planned {
            units.write(picture, 0, |row, planes| {
                for (plane, rows) in planes.iter_mut().enumerate() {
                    let undone = row.iter().filter(|unit| {
                        planned[plane].filters(unit) && !confirmed[plane].filters(unit)
                    });
                    undone.for_each(|unit| self.windows.restore(unit, plane, rows));
                }
            });
        }
        confirmed
    }

    fn choose(&self, plane: usize, memory: &Memory) -> Parameters {
        if !self.designs {
            return Parameters {
                bank: memory.banks.first().cloned(),
                switches: vec![true; self.units.len()],
            };
        }
        // The step is in 16ths.
        let eighth_of_step = transform::step(self.qp) / (16 * 8);
        let likely = LIMITS
            .partition_point(|&limit| i32::from(limit) < eighth_of_step)
            .clamp(1, LIMITS.len() - 1);
        // Banks with another limit would need statistics of their own.
        let likely = memory.banks.first().map_or(likely, |bank| bank.limit);
        let limits = match self.goal.thorough && memory.banks.is_empty() {
            true => likely.saturating_sub(1)..=(likely + 1).min(LIMITS.len() - 1),
            false => likely..=likely,
        };
        limits
            .map(|limit| self.choose_with_limit(plane, memory, limit))
            .fold(Choice::default(), Choice::or)
            .parameters
    }

    fn choose_with_limit(&self, plane: usize, memory: &Memory, limit: usize) -> Choice {
        let statistics = self.gather(plane, limit);
        let assess =
            |bank: &Arc<Bank>| self.switch(plane, memory, bank, &estimate(bank, &statistics));
        let remembered = memory.banks.iter().filter(|bank| bank.limit == limit);
        let mut best = remembered.map(assess).fold(Choice::default(), Choice::or);

        let costs = self.syntax_costs(memory);
        let mut switches = vec![true; self.units.len()];
        for _ in 0..if self.goal.thorough { THOROUGH_ROUNDS } else { 1 } {
            let mut classes = vec![Moments::default(); alf::class_count(plane)];
            let used =
                statistics.iter().zip(&switches).filter(|(_, on)| **on).flat_map(|(unit, _)| unit);
            used.for_each(|(class, products)| classes[*class].add(products));
            let choice = assess(&Arc::new(wiener::design_bank(&classes, limit, &costs)));
            let before = std::mem::replace(&mut switches, choice.parameters.switches.clone());
            best = best.or(choice);
            if before == switches {
                break;
            }
        }
        best
    }

    fn gather(&self, plane: usize, limit: usize) -> Statistics {
        let rows = self.units.workers.map(self.units.rows(), |row| {
            let mut classes = <[Vec<Observation>; CLASSES]>::default();
            let statistics = row.iter().map(|unit| {
                classes.iter_mut().for_each(Vec::clear);
                let input = alf::neighbourhood(self.units, self.windows, unit, plane, limit);
                dsp::observe(input, self.goal.source_of(unit, plane), &mut classes);
                let present = classes.iter().enumerate().filter(|(_, blocks)| !blocks.is_empty());
                present.map(|(class, blocks)| (class, dsp::sum_products(blocks))).collect()
            });
            statistics.collect::<Statistics>()
        });
        rows.into_iter().flatten().collect()
    }

    fn syntax_costs(&self, memory: &Memory) -> SyntaxCosts {
        let mut contexts = memory.contexts.clone();
        let mut rate = |tap, value| {
            Counter::measure(|counter| alf::code_coefficient(counter, &mut contexts, tap, value))
        };
        SyntaxCosts {
            coefficients: from_fn(|tap| {
                from_fn(|bits| self.goal.cost(rate(tap, ((1 << bits) - 1) as i8)))
            }),
            bit: self.goal.cost(BIT),
        }
    }

    /// The best switches for a bank that adds `changes` to the squared errors of the units.
    fn switch(&self, plane: usize, memory: &Memory, bank: &Arc<Bank>, changes: &[f64]) -> Choice {
        let mut contexts = memory.contexts.switches;
        let mut switches = Vec::with_capacity(changes.len());
        for (unit, change) in self.units.iter().zip(changes) {
            let context = &mut contexts[alf::switch_context(unit, &switches)];
            let on =
                change + self.goal.cost(context.cost(true)) < self.goal.cost(context.cost(false));
            context.update(on);
            switches.push(on);
        }
        let choice_of = |switches: Vec<bool>| {
            let change: f64 = changes
                .iter()
                .zip(&switches)
                .filter(|(_, on)| **on)
                .map(|(change, _)| change)
                .sum();
            let mut parameters = Parameters { bank: Some(bank.clone()), switches };
            let rate = Counter::measure(|counter| {
                alf::code(counter, &mut memory.clone(), plane, self.units, &mut parameters)
            });
            Choice { parameters, change: change + self.goal.cost(rate) }
        };
        choice_of(switches).or(choice_of(vec![true; changes.len()]))
    }
}

/// What `bank` would add to the squared error of each filter unit.
fn estimate(bank: &Bank, statistics: &Statistics) -> Vec<f64> {
    let effects: Vec<Effect> = bank.filters.iter().map(Effect::new).collect();
    let change = |(class, products): &(usize, Products)| {
        effects[usize::from(bank.assignment[*class])].on(products)
    };
    statistics.iter().map(|unit| unit.iter().map(change).sum()).collect()
}
