//! The adaptive loop filter (ALF). Each plane of a picture may use one bank of Wiener filters, new
//! or remembered, and switch it by superblock.

use std::sync::Arc;

use super::{FilterUnit, FilterUnits, Windows};
use crate::api::error::Corrupt;
use crate::dsp::{self, CLASSES, Neighbourhood, ORIENTATIONS, TAPS, Weights};
use crate::entropy::{Coder, Context};
use crate::picture::Picture;

/// How many banks each plane remembers.
const REMEMBERED: usize = 8;
/// How far from a sample its neighbours may count in the limited features.
pub const LIMITS: [i16; 8] = [1, 2, 3, 4, 6, 8, 16, 32];

pub type Filter = [i8; TAPS];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bank {
    /// An index into [`LIMITS`].
    pub limit: usize,
    /// The filter of each class. Filters are numbered in the order of their first use.
    pub assignment: [u8; CLASSES],
    pub filters: Vec<Filter>,
}

/// How many classes the blocks of `plane` are sorted into.
pub fn class_count(plane: usize) -> usize {
    if plane == 0 { CLASSES } else { 1 }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parameters {
    pub bank: Option<Arc<Bank>>,
    /// For every filter unit, if there is a bank.
    pub switches: Vec<bool>,
}

impl Parameters {
    pub fn filters(&self, unit: &FilterUnit) -> bool {
        self.bank.is_some() && self.switches[unit.index]
    }
}

/// The state of one plane.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    /// The most recently used comes first.
    pub banks: Vec<Arc<Bank>>,
    pub contexts: Contexts,
}

#[derive(Clone, Debug, Default)]
pub struct Contexts {
    enabled: Context,
    remembered: Context,
    age: [Context; 3],
    /// Whether a class has the filter of the one before.
    same_filter: Context,
    /// Whether it has the first unused one.
    new_filter: Context,
    /// For each two taps.
    magnitudes: [[Context; 6]; TAPS / 2],
    everywhere: Context,
    /// By how many of the two neighbours are off.
    pub switches: [Context; 3],
}

/// Codes one plane's parameters, and moves its bank to the front of `memory`.
pub fn code<C: Coder>(
    coder: &mut C,
    memory: &mut Memory,
    plane: usize,
    units: &FilterUnits,
    parameters: &mut Parameters,
) -> Result<(), Corrupt> {
    let Memory { banks, contexts } = memory;
    if !coder.bit(&mut contexts.enabled, parameters.bank.is_some()) {
        return Ok(());
    }
    let age = banks.iter().position(|bank| Some(bank) == parameters.bank.as_ref());
    let bank = if !banks.is_empty() && coder.bit(&mut contexts.remembered, age.is_some()) {
        banks.remove(coder.unary(&mut contexts.age, banks.len() - 1, age.unwrap_or(0)))
    } else {
        let mut bank = parameters.bank.as_deref().cloned().unwrap_or_default();
        code_bank(coder, contexts, plane, &mut bank)?;
        Arc::new(bank)
    };
    banks.truncate(REMEMBERED - 1);
    banks.insert(0, bank.clone());
    parameters.bank = Some(bank);

    let switches = &mut parameters.switches;
    switches.resize(units.len(), true);
    if !coder.bit(&mut contexts.everywhere, !switches.contains(&false)) {
        for unit in units.iter() {
            switches[unit.index] = coder
                .bit(&mut contexts.switches[switch_context(unit, switches)], switches[unit.index]);
        }
    }
    Ok(())
}

pub fn switch_context(unit: &FilterUnit, switches: &[bool]) -> usize {
    let neighbours = [unit.left.or(unit.above), unit.above.or(unit.left)];
    neighbours.into_iter().flatten().filter(|&index| !switches[index]).count()
}

fn code_bank<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    plane: usize,
    bank: &mut Bank,
) -> Result<(), Corrupt> {
    bank.limit = coder.raw(LIMITS.len().ilog2(), bank.limit as u32) as usize;
    let mut count = 1;
    for class in 1..class_count(plane) {
        let before = bank.assignment[class - 1];
        let filter = bank.assignment[class];
        bank.assignment[class] = if coder.bit(&mut contexts.same_filter, filter == before) {
            before
        } else if count == 1 || coder.bit(&mut contexts.new_filter, filter == count) {
            count += 1;
            count - 1
        } else {
            let other = coder
                .truncated(u32::from(count) - 1, u32::from(filter - u8::from(filter > before)))
                as u8;
            other + u8::from(other >= before)
        };
    }
    bank.filters.resize(count.into(), [0; TAPS]);
    for (tap, coefficient) in
        bank.filters.iter_mut().flat_map(|filter| filter.iter_mut().enumerate())
    {
        let coded = code_coefficient(coder, contexts, tap, *coefficient);
        *coefficient =
            coded.try_into().map_err(|_| Corrupt("a loop filter coefficient is out of range"))?;
    }
    Ok(())
}

pub fn code_coefficient<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    tap: usize,
    value: i8,
) -> i32 {
    let contexts = &mut contexts.magnitudes[tap / 2];
    let magnitude = coder.magnitude(contexts, value.unsigned_abs().into()) as i32;
    if magnitude != 0 && coder.raw_bit(value < 0) { -magnitude } else { magnitude }
}

/// What the kernels read for one plane of a filter unit. `limit` is an index into [`LIMITS`].
pub fn neighbourhood<'a>(
    units: &FilterUnits,
    windows: &'a Windows,
    unit: &'a FilterUnit,
    plane: usize,
    limit: usize,
) -> Neighbourhood<'a> {
    Neighbourhood {
        window: windows.get(unit, plane),
        luma: (plane > 0).then(|| (windows.get(unit, 0), units.sampling.shift(plane))),
        mask: unit.mask(plane),
        limit: LIMITS[limit],
    }
}

pub fn apply(
    units: &FilterUnits,
    windows: &Windows,
    planes: &[Parameters; 3],
    picture: &mut Picture,
) {
    if planes.iter().all(|plane| plane.bank.is_none()) {
        return;
    }
    let weights = [0, 1, 2]
        .map(|plane| planes[plane].bank.as_ref().map(|bank| (weights(bank, plane), bank.limit)));
    units.write(picture, 0, |row, targets| {
        for (plane, rows) in targets.iter_mut().enumerate() {
            let Some((weights, limit)) = &weights[plane] else { continue };
            for unit in row.iter().filter(|unit| planes[plane].filters(unit)) {
                let target = rows.view_mut(unit.area(plane).x, unit.area(plane).y);
                dsp::filter_adaptively(
                    neighbourhood(units, windows, unit, plane, *limit),
                    weights,
                    target,
                );
            }
        }
    });
}

fn weights(bank: &Bank, plane: usize) -> Vec<Weights> {
    let filters = bank.assignment[..class_count(plane)]
        .iter()
        .map(|&filter| bank.filters[usize::from(filter)]);
    filters
        .flat_map(|filter| ORIENTATIONS.map(|order| order.map(|tap| [filter[tap].into(); 4])))
        .collect()
}
