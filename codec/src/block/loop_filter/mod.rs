//! The loop filters: deblocking, then sample adaptive offset, then the adaptive loop filter.
//!
//! They change only cells of the block layer that hold no palette or raw block, and their work
//! follows those cells.
//!
//! Frozen format: see `docs/format/filters.md`.

pub mod alf;
mod boundaries;
pub mod deblock;
pub mod sao;
#[cfg(test)]
pub mod tests;
mod units;
mod windows;

pub use units::{FilterUnit, FilterUnits};
pub use windows::Windows;

use crate::api::error::Corrupt;
use crate::api::tools::Tools;
use crate::block::{BlockLayer, BlockRecord};
use crate::entropy::Reader;
use crate::picture::Picture;
use crate::workers::Workers;

/// What the filters of a picture leave for the pictures that refer to it.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    pub deblock: deblock::Contexts,
    pub sao: sao::Contexts,
    pub alf: [alf::Memory; 3],
}

#[derive(Clone, Copy)]
pub struct FilterInput<'a> {
    pub layer: &'a BlockLayer<'a>,
    /// The layer's blocks, by slice. Those of one superblock are next to each other.
    pub records: &'a [&'a [BlockRecord]],
    pub qp: u8,
    pub previous: &'a Memory,
}

/// Working memory, which grows with the largest layer seen.
#[derive(Default)]
pub struct Filters {
    pub deblocker: deblock::Deblocker,
    pub windows: Windows,
}

impl Filters {
    /// Reads the parameters of each filter and applies it.
    pub fn decode(
        &mut self,
        input: &FilterInput,
        reader: &mut Reader,
        workers: &Workers,
        picture: &mut Picture,
    ) -> Result<Memory, Corrupt> {
        let units = FilterUnits::new(input, workers);
        let tools = input.layer.tools;
        let mut memory = input.previous.clone();
        if units.is_empty() {
            return Ok(memory);
        }
        let level = if tools.contains(Tools::DEBLOCK) {
            deblock::code(reader, &mut memory.deblock, 0)
        } else {
            0
        };
        if level > 0 {
            self.deblocker.find_boundaries(&units, tools);
            self.deblocker.apply(&units, level, picture);
        }
        let mut parameters = sao::Parameters::default();
        let mut planes = <[alf::Parameters; 3]>::default();
        if tools.contains(Tools::SAO) {
            sao::code(reader, &mut memory.sao, &units, &mut parameters);
            self.windows
                .capture(&units, picture, |unit, plane| parameters.offsets(unit, plane).is_some());
            sao::apply(&units, &self.windows, &parameters, picture);
        }
        if tools.contains(Tools::ALF) {
            for (plane, parameters) in planes.iter_mut().enumerate() {
                alf::code(reader, &mut memory.alf[plane], plane, &units, parameters)?;
            }
            // Chroma reads luma too.
            let needed =
                |unit: &FilterUnit, plane| planes[plane..].iter().any(|plane| plane.filters(unit));
            self.windows.capture(&units, picture, needed);
            alf::apply(&units, &self.windows, &planes, picture);
        }
        #[cfg(test)]
        crate::conformance::filters(&units, (level > 0).then_some(self), &parameters, &planes);
        Ok(memory)
    }
}
