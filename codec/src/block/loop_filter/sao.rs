//! Sample adaptive offset (SAO): each plane of a superblock may add an offset to four categories of
//! samples.

use super::{FilterUnit, FilterUnits, Windows};
use crate::dsp::{self, Categories};
use crate::entropy::{Coder, Context};
use crate::picture::Picture;

pub const MAX_OFFSET: i8 = 7;
/// The lengths of the codes for the first of 32 bands, and for one of four directions.
const BAND_BITS: u32 = 5;
const DIRECTION_BITS: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offsets {
    pub categories: Categories,
    /// Those of edges smooth: the first two are never negative, and the others never positive.
    pub values: [i8; 4],
}

pub type UnitOffsets = [Option<Offsets>; 3];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parameters {
    /// For every filter unit, or empty if the picture has no offsets.
    pub units: Vec<UnitOffsets>,
}

impl Parameters {
    pub fn offsets(&self, unit: &FilterUnit, plane: usize) -> Option<Offsets> {
        self.units.get(unit.index)?[plane]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Contexts {
    enabled: Context,
    /// For the left neighbour and the one above, by whether it has any offsets.
    merge: [[Context; 2]; 2],
    planes: [PlaneContexts; 2],
}

#[derive(Clone, Debug, Default)]
struct PlaneContexts {
    present: Context,
    band: Context,
    /// For bands, for peaks and valleys, and for their edges.
    magnitudes: [[Context; 3]; 3],
}

pub fn code<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    units: &FilterUnits,
    parameters: &mut Parameters,
) {
    if coder.bit(&mut contexts.enabled, !parameters.units.is_empty()) {
        parameters.units.resize(units.len(), [None; 3]);
        for unit in units.iter() {
            parameters.units[unit.index] =
                code_unit(coder, contexts, unit, &parameters.units, parameters.units[unit.index]);
        }
    }
}

/// A filter unit repeats a neighbour, whose offsets are in `earlier`, or has its own.
pub fn code_unit<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    unit: &FilterUnit,
    earlier: &[UnitOffsets],
    offsets: UnitOffsets,
) -> UnitOffsets {
    let [left, above] = [unit.left, unit.above].map(|index| index.map(|index| earlier[index]));
    for (contexts, neighbour) in
        contexts.merge.iter_mut().zip([left, above.filter(|_| above != left)])
    {
        if let Some(neighbour) = neighbour
            && coder.bit(&mut contexts[usize::from(neighbour != [None; 3])], neighbour == offsets)
        {
            return neighbour;
        }
    }
    [0, 1, 2].map(|plane| code_plane(coder, contexts, plane, offsets[plane]))
}

pub fn code_plane<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    plane: usize,
    offsets: Option<Offsets>,
) -> Option<Offsets> {
    let contexts = &mut contexts.planes[plane.min(1)];
    if !coder.bit(&mut contexts.present, offsets.is_some()) {
        return None;
    }
    let Offsets { categories, mut values } =
        offsets.unwrap_or(Offsets { categories: Categories::Edge(0), values: [0; 4] });
    let (Categories::Edge(parameter) | Categories::Band(parameter)) = categories;
    let band = coder.bit(&mut contexts.band, matches!(categories, Categories::Band(_)));
    let parameter =
        coder.raw(if band { BAND_BITS } else { DIRECTION_BITS }, parameter.into()) as u8;
    for (index, value) in values.iter_mut().enumerate() {
        let magnitudes = &mut contexts.magnitudes[if band { 0 } else { [1, 2, 2, 1][index] }];
        let magnitude =
            coder.unary(magnitudes, MAX_OFFSET as usize, value.unsigned_abs().into()) as i8;
        let negative = if band { magnitude != 0 && coder.raw_bit(*value < 0) } else { index >= 2 };
        *value = if negative { -magnitude } else { magnitude };
    }
    Some(Offsets {
        categories: if band { Categories::Band(parameter) } else { Categories::Edge(parameter) },
        values,
    })
}

pub fn apply(
    units: &FilterUnits,
    windows: &Windows,
    parameters: &Parameters,
    picture: &mut Picture,
) {
    if parameters.units.is_empty() {
        return;
    }
    units.write(picture, 0, |row, planes| {
        for (unit, plane) in row.iter().flat_map(|unit| [0, 1, 2].map(|plane| (unit, plane))) {
            if let Some(Offsets { categories, values }) = parameters.offsets(unit, plane) {
                let target = planes[plane].view_mut(unit.area(plane).x, unit.area(plane).y);
                dsp::add_offsets(
                    windows.get(unit, plane),
                    unit.mask(plane),
                    categories,
                    values,
                    target,
                );
            }
        }
    });
}
