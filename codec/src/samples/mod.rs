//! The sample layer: cells that are coded sample by sample, as patterns or as exact photos.
//!
//! Frozen format: `docs/format/samples.md` and the pages that it lists specify every step. Changing
//! a constant here, in `pattern` or in `photo` changes what streams decode to.

mod cells;
pub mod filter;
pub mod grid;
mod layer;
pub mod odds;
pub mod pattern;
mod photo;
pub mod regression;
pub mod strip;
#[cfg(test)]
mod tests;

pub use cells::{PhotoReference, SampleCells, Way};
pub use layer::SampleLayer;

use crate::api::error::Corrupt;
use crate::entropy::{Coder, Reader, Writer};
use crate::picture::{CELL, Channel, Picture, SUPERBLOCK_CELLS};
use crate::samples::pattern::{FastModel, StrongModel};
use crate::samples::photo::PhotoModel;
use strip::{Kind, Pair, Single, Strip, Triple};

/// The limits of [`SampleSettings::table_bits`].
const MIN_TABLE_BITS: u8 = 16;
const MAX_TABLE_BITS: u8 = 25;
/// The settings' byte has the strength above this many bits of the size.
const STRENGTH_SHIFT: u32 = 6;

/// How much work both sides spend on each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    Fast,
    Medium,
    Strong,
}

/// What a key frame's header says about the models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleSettings {
    strength: Strength,
    /// A model's tables take about `1 << table_bits` bytes.
    table_bits: u8,
}

impl SampleSettings {
    /// The settings for pictures of `area` luma samples.
    pub fn new(strength: Strength, area: usize) -> Self {
        // The fast model's time goes to cache misses, so its tables stay small.
        let (extra, most) = match strength {
            Strength::Fast => (1, 22),
            Strength::Medium => (4, 24),
            Strength::Strong => (5, MAX_TABLE_BITS),
        };
        Self {
            strength,
            table_bits: (area.max(1).ilog2() as u8 + extra).clamp(MIN_TABLE_BITS, most),
        }
    }

    #[cfg(test)]
    pub fn strength(self) -> Strength {
        self.strength
    }

    pub fn to_byte(self) -> u8 {
        (self.strength as u8) << STRENGTH_SHIFT | self.table_bits
    }

    pub fn from_byte(byte: u8) -> Result<Self, Corrupt> {
        let strengths = [Strength::Fast, Strength::Medium, Strength::Strong];
        let strength = *strengths
            .get(usize::from(byte >> STRENGTH_SHIFT))
            .ok_or(Corrupt("unknown pattern strength"))?;
        match byte & ((1 << STRENGTH_SHIFT) - 1) {
            table_bits @ MIN_TABLE_BITS..=MAX_TABLE_BITS => Ok(Self { strength, table_bits }),
            _ => Err(Corrupt("the size of the pattern tables is outside its limits")),
        }
    }
}

/// A picture that is complete, or one that is being decoded.
trait Target {
    fn picture(&self) -> &Picture;

    /// Takes the samples of a strip that has just been coded.
    fn accept<K: Kind>(&mut self, strip: &Strip);
}

impl Target for &Picture {
    fn picture(&self) -> &Picture {
        self
    }

    fn accept<K: Kind>(&mut self, _: &Strip) {}
}

impl Target for &mut Picture {
    fn picture(&self) -> &Picture {
        self
    }

    fn accept<K: Kind>(&mut self, strip: &Strip) {
        strip.store::<K>(self);
    }
}

/// Codes one channel of successive pictures, and keeps what it learns from them.
pub struct SampleCoder {
    channel: Channel,
    settings: SampleSettings,
    strip: Strip,
    /// The models are made when they are first needed.
    fast: Option<FastModel>,
    strong: Option<StrongModel>,
    photos: Option<PhotoModel>,
    /// For each superblock, the bits that patterns took in the last picture that was encoded.
    spent: Vec<u32>,
}

impl SampleCoder {
    /// Knows nothing, as at a key frame.
    pub fn new(channel: Channel, settings: SampleSettings) -> Self {
        Self {
            channel,
            settings,
            strip: Strip::default(),
            fast: None,
            strong: None,
            photos: None,
            spent: Vec::new(),
        }
    }

    /// Forgets everything.
    pub fn reset(&mut self) {
        self.fast = None;
        self.strong = None;
        self.photos = None;
        self.strip.forget();
    }

    /// Codes the pattern and photo cells of the finished `picture`.
    pub fn encode(&mut self, cells: &SampleCells, picture: &Picture, writer: &mut Writer) {
        // Neighbours in memory would share a cache line between the channels' threads.
        let mut own = std::mem::take(writer);
        self.spent.clear();
        self.spent.resize(picture.geometry.superblocks().area(), 0);
        self.code(&mut own, cells, picture);
        *writer = own;
    }

    /// Fills in the pattern and photo cells of `picture`.
    pub fn decode(
        &mut self,
        cells: &SampleCells,
        picture: &mut Picture,
        stream: &[u8],
    ) -> Result<(), Corrupt> {
        self.code(&mut Reader::new(stream)?, cells, picture);
        Ok(())
    }

    /// Learns the patterns of a picture that both sides have, from the cells that look drawn.
    pub fn learn(&mut self, picture: &Picture) {
        let cells = picture.geometry.cells();
        let way = |cell: usize| {
            let view = picture.planes[0].view(cell % cells.width * CELL, cell / cells.width * CELL);
            let repeats =
                |y| view.row(y, CELL).windows(2).filter(|pair| pair[0] == pair[1]).count();
            let flat = (0..CELL).all(|y| view.row(y, CELL) == [view.samples[0]; CELL]);
            if !flat && (0..CELL).map(repeats).sum::<usize>() >= CELL {
                Way::Pattern
            } else {
                Way::Known
            }
        };
        let ways: Vec<Way> = (0..cells.area()).map(way).collect();
        self.encode(
            &SampleCells { ways: &ways, luma_ways: &ways, photo_reference: &|_| None },
            picture,
            &mut Writer::default(),
        );
    }

    fn code(&mut self, coder: &mut impl Coder, cells: &SampleCells, target: impl Target) {
        match self.channel {
            Channel::Luma => self.code_rows::<Single>(coder, cells, target),
            Channel::Chroma => self.code_rows::<Pair>(coder, cells, target),
            Channel::Yuv | Channel::Rgb => self.code_rows::<Triple>(coder, cells, target),
        }
    }

    fn code_rows<K: Kind>(
        &mut self,
        coder: &mut impl Coder,
        cells: &SampleCells,
        mut target: impl Target,
    ) {
        let Self { settings, strip, fast, strong, photos, spent, .. } = self;
        for row in 0..target.picture().geometry.cells().height {
            if strip.select::<K>(cells, target.picture(), row, Way::Pattern) {
                let table_bits = settings.table_bits - u8::from(K::GUIDED);
                if settings.strength == Strength::Fast {
                    strip.load::<K>(cells, target.picture(), FastModel::ABOVE);
                    fast.get_or_insert_with(|| FastModel::new(table_bits)).code::<K>(coder, strip);
                } else {
                    strip.load::<K>(cells, target.picture(), StrongModel::ABOVE);
                    let thorough = settings.strength == Strength::Strong;
                    strong
                        .get_or_insert_with(|| StrongModel::new(table_bits, thorough))
                        .code::<K>(coder, strip);
                }
                let totals = spent.iter_mut().skip(row / SUPERBLOCK_CELLS * strip.spent.len());
                totals.zip(&strip.spent).for_each(|(total, bits)| *total += bits);
                strip.finish::<K>();
                target.accept::<K>(strip);
            }
            if strip.select::<K>(cells, target.picture(), row, Way::Photo) {
                strip.load::<K>(cells, target.picture(), PhotoModel::ABOVE);
                strip.load_photo_reference::<K>(cells, target.picture());
                let thorough = settings.strength != Strength::Fast;
                photos.get_or_insert_with(|| PhotoModel::new(thorough)).code::<K>(coder, strip);
                strip.finish::<K>();
                target.accept::<K>(strip);
            }
        }
    }
}
