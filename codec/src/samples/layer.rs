//! Hands the cells of the sample layer to the sample coders, or stores them raw.

use arrayvec::ArrayVec;

use crate::api::error::Corrupt;
use crate::map::{Entry, Layout, Map};
use crate::picture::{Channel, Picture, Rect};
use crate::samples::{PhotoReference, SampleCells, SampleCoder, SampleSettings, Way};
use crate::workers::Workers;

/// The sample coders of a sequence, one a channel.
#[derive(Default)]
pub struct SampleLayer {
    pub settings: Option<SampleSettings>,
    coders: Vec<SampleCoder>,
    /// Whether each coder has seen a sample since it was reset.
    used: [bool; 2],
    ways: [Vec<Way>; 2],
    /// Each channel's part of the last picture that was encoded.
    streams: [Vec<u8>; 2],
}

impl SampleLayer {
    /// Forgets all that was learned, and learns from `teacher` if there is one.
    pub fn reset(
        &mut self,
        channels: &[Channel],
        settings: SampleSettings,
        teacher: Option<&Picture>,
    ) {
        if self.settings.replace(settings) != Some(settings) {
            self.coders.clear();
            self.coders.extend(channels.iter().map(|&channel| SampleCoder::new(channel, settings)));
            self.used = [false; 2];
        }
        for (coder, used) in self.coders.iter_mut().zip(&mut self.used) {
            if std::mem::replace(used, teacher.is_some()) {
                coder.reset();
            }
            if let Some(picture) = teacher {
                coder.learn(picture);
            }
        }
    }

    /// Works out the way of every cell, and returns which channels have a stream.
    fn prepare(&mut self, map: &Map, layout: &Layout) -> [bool; 2] {
        let way = |entry| match entry {
            Entry::Fill(_) | Entry::Split(_) | Entry::Raw => Way::Known,
            Entry::Pattern => Way::Pattern,
            Entry::Photo(_) => Way::Photo,
            Entry::Blocks => Way::Later,
        };
        let mut coded = [false; 2];
        for region in layout.regions() {
            coded[region.channel] |= matches!(way(region.entry), Way::Pattern | Way::Photo);
        }
        if coded != [false; 2] {
            for ways in &mut self.ways[..map.labels.len()] {
                ways.clear();
                ways.resize(map.cells.area(), Way::Known);
            }
            for region in layout.regions().filter(|region| way(region.entry) != Way::Known) {
                let cells = region.area.in_cells();
                for y in cells.y..cells.bottom() {
                    self.ways[region.channel][y * map.cells.width + cells.x..][..cells.width]
                        .fill(way(region.entry));
                }
            }
        }
        self.used = [0, 1].map(|channel| self.used[channel] | coded[channel]);
        coded
    }

    /// Appends the raw cells of the finished `picture`, then the streams of each channel that has
    /// pattern or photo cells.
    pub fn encode(
        &mut self,
        map: &Map,
        layout: &Layout,
        references: &[&Picture],
        picture: &Picture,
        workers: &Workers,
        output: &mut Vec<u8>,
    ) {
        for (plane, _, visible) in raw_areas(layout) {
            for y in visible.y..visible.bottom() {
                output.extend_from_slice(&picture.planes[plane].row(y)[visible.x..visible.right()]);
            }
        }
        let coded = self.prepare(map, layout);
        let ways = &self.ways;
        let jobs = self.coders.iter_mut().zip(&mut self.streams).enumerate();
        let jobs: ArrayVec<_, 2> = jobs.filter(|&(channel, _)| coded[channel]).collect();
        workers.for_each_long(jobs.into_iter(), |(channel, (coder, stream))| {
            let photo_reference = |cell| photo_reference(map, channel, cell, references);
            let cells = SampleCells {
                ways: &ways[channel],
                luma_ways: &ways[0],
                photo_reference: &photo_reference,
            };
            stream.clear();
            coder.encode(&cells, picture, workers, stream);
        });
        for (stream, _) in self.streams.iter().zip(coded).filter(|&(_, coded)| coded) {
            output.extend_from_slice(stream);
        }
        for (coder, _) in self.coders.iter_mut().zip(coded).filter(|&(_, coded)| !coded) {
            coder.forget_bits();
        }
    }

    /// The bits that a superblock's patterns took in the last picture that was encoded.
    pub fn pattern_bits(&self, superblock: usize) -> u32 {
        self.coders.iter().map(|coder| coder.pattern_bits(superblock)).sum()
    }

    /// Takes what [`Self::encode`] wrote from the front of `data`.
    pub fn decode(
        &mut self,
        map: &Map,
        layout: &Layout,
        references: &[&Picture],
        workers: &Workers,
        data: &mut &[u8],
        picture: &mut Picture,
    ) -> Result<(), Corrupt> {
        for (plane, area, visible) in raw_areas(layout) {
            let samples = data
                .split_off(..visible.size().area())
                .ok_or(Corrupt("raw cells are cut short"))?;
            for y in 0..area.height {
                let stored = &samples[y.min(visible.height - 1) * visible.width..][..visible.width];
                let row = &mut picture.planes[plane].row_mut(area.y + y)[area.x..area.right()];
                row[..visible.width].copy_from_slice(stored);
                row[visible.width..].fill(stored[visible.width - 1]);
            }
        }
        let coded = self.prepare(map, layout);
        let ways = &self.ways;
        for (channel, coder) in
            self.coders.iter_mut().enumerate().filter(|&(channel, _)| coded[channel])
        {
            let photo_reference = |cell| photo_reference(map, channel, cell, references);
            let cells = SampleCells {
                ways: &ways[channel],
                luma_ways: &ways[0],
                photo_reference: &photo_reference,
            };
            coder.decode(&cells, picture, workers, data)?;
        }
        Ok(())
    }
}

/// Each plane of each raw region, with its samples and the part of them that is stored. The last
/// stored row and column fill the padding.
fn raw_areas(layout: &Layout) -> impl Iterator<Item = (usize, Rect, Rect)> {
    let sampling = layout.geometry.sampling;
    layout.regions().filter(|region| region.entry == Entry::Raw).flat_map(move |region| {
        let planes = Channel::all(sampling)[region.channel].planes();
        planes.map(move |plane| {
            (
                plane,
                region.area.shrunk(sampling.shift(plane)),
                layout.visible_part(region.area, plane),
            )
        })
    })
}

/// Only photo cells have a photo reference.
fn photo_reference<'a>(
    map: &Map,
    channel: usize,
    cell: usize,
    references: &[&'a Picture],
) -> Option<PhotoReference<'a>> {
    let Entry::Photo(shift) = map.entries[usize::from(map.labels[channel][cell])] else {
        return None;
    };
    let picture = references.get(usize::from(shift.reference))?;
    Some(PhotoReference { picture, x: shift.x.into(), y: shift.y.into() })
}
