//! Codes one channel of successive pictures, and keeps what it learns from them.

use arrayvec::ArrayVec;

use super::band::{Band, BandMut, Target};
use super::pattern::{FastModel, QuickModel, StrongModel};
use super::photo::PhotoModel;
use super::slices::{self, MAX_SLICES, Slices};
use super::strip::{Kind, Pair, Single, Strip, Triple};
use super::{SampleCells, SampleSettings, Strength, Way};
use crate::api::error::Corrupt;
use crate::entropy::{Coder, Reader, Writer, take_section};
use crate::picture::{CELL, Channel, Picture, SUPERBLOCK_CELLS};
use crate::workers::Workers;

pub struct SampleCoder {
    channel: Channel,
    settings: SampleSettings,
    /// The first lasts from picture to picture. The others serve the slices after the first.
    parts: Vec<Part>,
    writers: Vec<Writer>,
    /// Whether there has been a picture with many patterns.
    is_taught: bool,
}

/// What one thread works with. Aligned, so that two of them share no cache line.
#[derive(Default)]
#[repr(align(128))]
struct Part {
    strip: Strip,
    /// The models are made when they are first needed.
    quick: Option<QuickModel>,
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
            parts: vec![Part::default()],
            writers: Vec::new(),
            is_taught: false,
        }
    }

    /// Forgets everything.
    pub fn reset(&mut self) {
        let part = &mut self.parts[0];
        part.quick.iter_mut().for_each(QuickModel::forget);
        part.fast = None;
        part.strong = None;
        part.photos = None;
        part.strip.forget();
        self.is_taught = false;
    }

    fn has_slices(&self, cells: &SampleCells) -> bool {
        self.settings.strength == Strength::Quick && slices::are_signalled(cells.ways)
    }

    /// Appends the pattern and photo cells of the finished `picture`.
    pub fn encode(
        &mut self,
        cells: &SampleCells,
        picture: &Picture,
        workers: &Workers,
        output: &mut Vec<u8>,
    ) {
        let size = picture.geometry.cells();
        let mut slices = Slices::default();
        if self.has_slices(cells) {
            slices = Slices::choose(cells.ways, size.width, self.is_taught);
            slices.write(output);
            self.is_taught = true;
        }
        self.forget_bits();
        self.parts.resize_with(self.parts.len().max(slices.len()), Part::default);
        for part in &mut self.parts[..slices.len().max(1)] {
            part.spent.resize(picture.geometry.superblocks().area(), 0);
        }
        let mut writers = std::mem::take(&mut self.writers);
        writers.resize_with(writers.len().max(1 + slices.len()), Writer::default);
        let Self { channel, settings, .. } = *self;
        let jobs = slices.rows(size.height).zip(&mut writers).collect();
        self.code_all(jobs, workers, |part, (rows, writer)| {
            // Neighbours in memory would share a cache line between threads.
            let mut own = std::mem::take(writer);
            part.code(channel, settings, &mut own, cells, Band::of(picture, channel, rows));
            *writer = own;
        });
        writers[..=slices.len()].iter_mut().for_each(|writer| writer.finish_section(output));
        self.writers = writers;
    }

    /// Fills in the pattern and photo cells of `picture`, from the front of `data`.
    pub fn decode(
        &mut self,
        cells: &SampleCells,
        picture: &mut Picture,
        workers: &Workers,
        data: &mut &[u8],
    ) -> Result<(), Corrupt> {
        let height = picture.geometry.cells().height;
        let mut slices = Slices::default();
        if self.has_slices(cells) {
            slices = Slices::read(data, height)?;
            #[cfg(test)]
            crate::conformance::pattern_slices(
                self.channel,
                slices.len(),
                slices.rows(height).next().map_or(0, |lead| lead.end),
            );
        }
        self.parts.resize_with(self.parts.len().max(slices.len()), Part::default);
        let Self { channel, settings, .. } = *self;
        let mut rest = BandMut::of(picture, channel);
        let jobs = slices
            .rows(height)
            .map(|rows| Ok((rest.split_off(rows.end), Reader::new(take_section(data)?)?)));
        self.code_all(jobs.collect::<Result<_, _>>()?, workers, |part, (band, mut reader)| {
            part.code(channel, settings, &mut reader, cells, band);
        });
        Ok(())
    }

    /// Does the job of the lead, and then those of the slices.
    fn code_all<Job: Send>(
        &mut self,
        jobs: ArrayVec<Job, { 1 + MAX_SLICES }>,
        workers: &Workers,
        code: impl Fn(&mut Part, Job) + Sync,
    ) {
        let mut jobs = jobs.into_iter();
        code(&mut self.parts[0], jobs.next().expect("there is a lead"));
        let parts = &mut self.parts[..jobs.len()];
        let Some((first, others)) = parts.split_first_mut() else { return };
        let taught = first.quick.get_or_insert_with(QuickModel::new);
        for other in others {
            other.quick.get_or_insert_with(QuickModel::new).copy_from(taught, self.channel);
            other.strip.copy_background(&first.strip);
        }
        workers.for_each_long(parts.iter_mut().zip(jobs), |(part, job)| code(part, job));
        let mut models = parts.iter_mut().filter_map(|part| part.quick.as_mut());
        let first = models.next().expect("each slice has a model");
        models.for_each(|other| first.adopt(other, self.channel));
    }

    /// The bits that a superblock's patterns took in the last picture that was encoded.
    pub fn pattern_bits(&self, superblock: usize) -> u32 {
        self.parts.iter().filter_map(|part| part.spent.get(superblock)).sum()
    }

    /// For a picture in which this channel has no cells.
    pub fn forget_bits(&mut self) {
        self.parts.iter_mut().for_each(|part| part.spent.clear());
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
        let ways = SampleCells { ways: &ways, luma_ways: &ways, photo_reference: &|_| None };
        let band = Band::of(picture, self.channel, 0..cells.height);
        self.parts[0].code(self.channel, self.settings, &mut Writer::default(), &ways, band);
        self.is_taught = true;
    }
}

impl Part {
    fn code(
        &mut self,
        channel: Channel,
        settings: SampleSettings,
        coder: &mut impl Coder,
        cells: &SampleCells,
        target: impl Target,
    ) {
        match channel {
            Channel::Luma => self.code_rows::<Single>(settings, coder, cells, target),
            Channel::Chroma => self.code_rows::<Pair>(settings, coder, cells, target),
            Channel::Yuv | Channel::Rgb => self.code_rows::<Triple>(settings, coder, cells, target),
        }
    }

    fn code_rows<K: Kind>(
        &mut self,
        settings: SampleSettings,
        coder: &mut impl Coder,
        cells: &SampleCells,
        mut target: impl Target,
    ) {
        let Self { strip, quick, fast, strong, photos, spent } = self;
        let Band { rows, cells: size, .. } = target.band();
        let table_bits = settings.table_bits - u8::from(K::GUIDED);
        for row in rows {
            if strip.select::<K>(cells, size.width, row, Way::Pattern) {
                match settings.strength {
                    Strength::Quick => {
                        strip.load::<K>(cells, &target.band(), QuickModel::ABOVE);
                        quick.get_or_insert_with(QuickModel::new).code::<K, _>(coder, strip);
                    }
                    Strength::Fast => {
                        strip.load::<K>(cells, &target.band(), FastModel::ABOVE);
                        fast.get_or_insert_with(|| FastModel::new(table_bits))
                            .code::<K>(coder, strip);
                    }
                    Strength::Medium | Strength::Strong => {
                        strip.load::<K>(cells, &target.band(), StrongModel::ABOVE);
                        let new =
                            || StrongModel::new(table_bits, settings.strength == Strength::Strong);
                        strong.get_or_insert_with(new).code::<K>(coder, strip);
                    }
                }
                let totals = spent.iter_mut().skip(row / SUPERBLOCK_CELLS * strip.spent.len());
                totals.zip(&strip.spent).for_each(|(total, bits)| *total += bits);
                strip.finish::<K>();
                target.accept::<K>(strip);
            }
            if strip.select::<K>(cells, size.width, row, Way::Photo) {
                strip.load::<K>(cells, &target.band(), PhotoModel::ABOVE);
                strip.load_photo_reference::<K>(cells, size);
                let thorough = matches!(settings.strength, Strength::Medium | Strength::Strong);
                photos.get_or_insert_with(|| PhotoModel::new(thorough)).code::<K>(coder, strip);
                strip.finish::<K>();
                target.accept::<K>(strip);
            }
        }
    }
}
