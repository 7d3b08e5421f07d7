//! The loop filters: deblocking, then sample adaptive offset, then the adaptive loop filter.
//!
//! They change only cells of the block layer that hold no palette or raw block, and their work
//! follows those cells.

pub mod alf;
mod boundaries;
pub mod deblock;
pub mod sao;
#[cfg(test)]
pub mod tests;
mod units;
mod windows;

pub use units::{Site, Sites};
pub use windows::Tiles;

use crate::api::error::Corrupt;
use crate::api::tools::Tools;
use crate::block::{BlockRecord, Layer};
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
    pub layer: &'a Layer<'a>,
    /// The layer's blocks. Those of one superblock are next to each other in one slice.
    pub records: &'a [&'a [BlockRecord]],
    pub qp: u8,
    pub previous: &'a Memory,
}

/// Working memory, which grows with the largest layer seen.
#[derive(Default)]
pub struct Filters {
    pub deblocker: deblock::Deblocker,
    pub tiles: Tiles,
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
        let (sites, tools, mut memory) =
            (Sites::new(input, workers), input.layer.tools, input.previous.clone());
        if sites.is_empty() {
            return Ok(memory);
        }
        let level =
            if tools.contains(Tools::DEBLOCK) { deblock::code(reader, &mut memory.deblock, 0) } else { 0 };
        if level > 0 {
            self.deblocker.find_boundaries(&sites, tools);
            self.deblocker.apply(&sites, level, picture);
        }
        let (mut parameters, mut planes) = (sao::Parameters::default(), <[alf::Parameters; 3]>::default());
        if tools.contains(Tools::SAO) {
            sao::code(reader, &mut memory.sao, &sites, &mut parameters);
            self.tiles.capture(&sites, picture, |site, plane| parameters.offsets(site, plane).is_some());
            sao::apply(&sites, &self.tiles, &parameters, picture);
        }
        if tools.contains(Tools::ALF) {
            for (plane, parameters) in planes.iter_mut().enumerate() {
                alf::code(reader, &mut memory.alf[plane], plane, &sites, parameters)?;
            }
            // Chroma reads luma too.
            let needed = |site: &Site, plane| planes[plane..].iter().any(|plane| plane.filters(site));
            self.tiles.capture(&sites, picture, needed);
            alf::apply(&sites, &self.tiles, &planes, picture);
        }
        #[cfg(test)]
        crate::conformance::filters(&sites, (level > 0).then_some(self), &parameters, &planes);
        Ok(memory)
    }
}
