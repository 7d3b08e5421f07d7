//! Sorts the cells of a picture into copies, flat colours, patterns and blocks.
//!
//! [`survey`] imports the frame and notes what changed. [`search`] and [`splits`] find where the
//! changed cells can be copied from. [`prices`] then estimates what each way would cost each cell,
//! and [`labels`] picks the ways that make the cells and the map together cheapest.

mod classify;
mod effort;
mod index;
mod labels;
mod prices;
mod scene;
mod search;
mod snap;
mod splits;
mod superblock;
mod survey;

pub use effort::Effort;
pub use prices::Terms;
pub use scene::{Original, Scene};
pub use snap::Snapper;

use self::index::AnchorIndex;
use self::search::Search;
use self::superblock::Superblock;
use crate::frame::Frame;
use crate::picture::{Geometry, Stamped};
use crate::screen::{Entry, Map, Shift};
use crate::workers::Workers;

/// Fewer superblocks than this are priced sooner than a thread wakes.
const WORTH_THREADS: usize = 64;

/// How much of a picture is new, in cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Load {
    /// Those that differ from the base picture, or are being refined.
    pub changed: usize,
    /// Those among them that are neither flat nor copies, outside running video.
    pub fresh: usize,
    /// The same inside running video.
    pub video: usize,
}

pub struct Sorter {
    geometry: Geometry,
    superblocks: Vec<Superblock>,
    /// The anchors of all pictures. Content that moves overwrites its own older entries, so the
    /// anchors of long-term pictures are in a second index as well.
    indices: [AnchorIndex; 2],
    entries: Vec<Entry>,
    /// The copies that explain much of this picture, the best first.
    major: Vec<Shift>,
}

impl Sorter {
    pub fn new(geometry: Geometry) -> Self {
        let superblocks =
            (0..geometry.superblocks().area()).map(|index| Superblock::new(geometry.superblock(index)));
        Self {
            geometry,
            superblocks: superblocks.collect(),
            indices: [(); 2].map(|()| AnchorIndex::new(geometry)),
            entries: Vec::new(),
            major: Vec::new(),
        }
    }

    /// Brings `frame` into `target`, a picture from the pool, and notes how it differs from `base`.
    pub fn import(
        &mut self,
        (frame, base): (&Frame, Option<&Stamped>),
        (serial, effort): (u64, &Effort),
        workers: &Workers,
        target: &mut Stamped,
    ) {
        let columns = self.geometry.superblocks().width;
        let survey = survey::Survey { frame, base, serial, anchor_density: effort.anchor_density };
        let bands = target.picture.bands_mut(self.geometry.band_ends()).into_iter();
        let bands = bands.zip(target.stamps.chunks_mut(columns)).zip(self.superblocks.chunks_mut(columns));
        workers.map(bands, |((rows, stamps), superblocks)| survey.band(rows, stamps, superblocks));
    }

    /// Has a superblock in which nothing changed coded again where it is not exact. Returns
    /// whether there is such a place.
    pub fn refine(&mut self, scene: &Scene, index: usize) -> bool {
        self.superblocks[index].refine(scene)
    }

    pub fn is_changed(&self, index: usize) -> bool {
        self.superblocks[index].is_changed()
    }

    pub fn is_refined(&self, index: usize) -> bool {
        self.superblocks[index].refining
    }

    /// Finds where the changed cells can be copied from. Nothing here depends on the QP.
    pub fn search(&mut self, scene: &Scene, effort: &Effort) -> Load {
        self.entries.clear();
        self.entries.extend(Map::FIXED);
        let earlier = std::mem::take(&mut self.major);
        let (superblocks, entries, major) = (&mut self.superblocks[..], &mut self.entries, &mut self.major);
        let mut search = Search { scene, effort, superblocks, entries, major };
        search.follow_anchors(&self.indices);
        search.probe(&earlier);
        search.find_flat_colours();
        search.find_splits();
        let mut load = Load::default();
        for superblock in self.superblocks.iter().filter(|superblock| superblock.is_changed()) {
            load.changed += (superblock.changed[0] | superblock.changed[1]).count_ones() as usize;
            *(if superblock.is_video() { &mut load.video } else { &mut load.fresh }) +=
                (superblock.open[0] & !superblock.flat[0]).count_ones() as usize;
            self.indices[0].insert(&superblock.anchors[0]);
        }
        load
    }

    /// Keeps the anchors of the base picture findable for as long as it is kept.
    pub fn archive_base(&mut self) {
        for superblock in &self.superblocks {
            let replaced = superblock.is_changed() && !superblock.refining;
            self.indices[1].insert(&superblock.anchors[usize::from(replaced)]);
        }
    }

    pub fn major_copies(&self) -> &[Shift] {
        &self.major
    }

    /// Chooses the entry of every cell.
    pub fn sort(&mut self, scene: &Scene, terms: &Terms, workers: &Workers, map: &mut Map) {
        let busy = self.superblocks.iter().filter(|superblock| superblock.is_changed()).count();
        let bands = self.superblocks.chunks_mut(self.geometry.superblocks().width);
        let pricer = prices::Pricer { scene, terms, entries: &self.entries };
        let price = |band: &mut [Superblock]| band.iter_mut().for_each(|superblock| pricer.price(superblock));
        if busy < WORTH_THREADS {
            bands.for_each(price);
        } else {
            workers.map(bands, price);
        }
        map.entries.clone_from(&self.entries);
        labels::choose(&mut self.superblocks, map);
    }

    /// Notes the cells of each superblock that went to the block layer, to recognise video.
    pub fn finish(&mut self, blocks: &[u64]) {
        self.superblocks.iter_mut().zip(blocks).for_each(|(superblock, &blocks)| superblock.finish(blocks));
    }
}
