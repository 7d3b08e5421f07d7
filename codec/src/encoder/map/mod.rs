//! Sorts the cells of a picture into copies, flat colours, patterns and blocks.
//!
//! [`survey`] imports the frame and notes what changed. [`search`], [`verify`], [`splits`] and
//! [`colours`] find what gives the changed cells exactly, and [`classify`], [`repeats`] and [`motion`]
//! judge the rest. [`costs`] then estimates what each way would cost each cell, and [`labels`]
//! picks the ways that make the cells and the map together cheapest.

mod classify;
mod colours;
mod costs;
mod effort;
mod index;
mod labels;
mod motion;
mod repeats;
mod scene;
mod search;
mod splits;
mod superblock;
mod survey;
mod verify;

use arrayvec::ArrayVec;
pub use classify::look;
pub use costs::{PictureTerms, Terms};
pub use effort::Effort;
pub use scene::{Original, Scene};
pub use superblock::Superblock;

use self::index::AnchorIndex;
use self::labels::Trellis;
use self::repeats::Repeats;
use self::search::{MOST_PROBES, Notes, Search};
use crate::api::frame::Frame;
use crate::map::{Entry, Map, Shift, label};
use crate::picture::{Geometry, TrackedPicture};
use crate::workers::{LEAST_SHARED_SUPERBLOCKS, Workers};

/// The superblocks that a thread takes at a time.
const JOB: usize = 16;

/// How much of a picture is new, in cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Load {
    /// Those that differ from the base picture, or are being refined.
    pub changed: usize,
    /// Those among them that are neither flat nor copies, outside running video.
    pub fresh: usize,
    /// The same inside running video.
    pub video: usize,
    /// Those that are being refined, which count as neither.
    pub refined: usize,
}

pub struct Sorter {
    geometry: Geometry,
    superblocks: Vec<Superblock>,
    /// The anchors of all pictures. Content that moves overwrites its own older entries, so the
    /// anchors of long-term pictures are in a second index as well.
    indices: [AnchorIndex; 2],
    repeats: Repeats,
    entries: Vec<Entry>,
    /// The copies that explain much of this picture, the best first.
    major: Vec<Shift>,
    /// Vectors that explain much of it nearly.
    inexact: motion::Hints,
    /// Whether the picture is camera video or a photo, all of which goes to the block layer.
    natural: bool,
    /// For each superblock, whether it shows running video.
    video: Vec<bool>,
    notes: Notes,
    trellis: Trellis,
}

impl Sorter {
    pub fn new(geometry: Geometry) -> Self {
        let superblocks = (0..geometry.superblocks().area())
            .map(|index| Superblock::new(geometry.superblock(index)));
        Self {
            geometry,
            superblocks: superblocks.collect(),
            indices: [(); 2].map(|()| AnchorIndex::new(geometry)),
            repeats: Repeats::new(geometry),
            entries: Vec::new(),
            major: Vec::new(),
            inexact: ArrayVec::new(),
            natural: false,
            video: Vec::new(),
            notes: Notes::default(),
            trellis: Trellis::default(),
        }
    }

    /// Brings `frame` into `target`, a picture from the pool, and notes how it differs from `base`.
    pub fn import(
        &mut self,
        (frame, base): (&Frame, Option<&TrackedPicture>),
        (serial, effort): (u64, &Effort),
        workers: &Workers,
        target: &mut TrackedPicture,
    ) {
        let columns = self.geometry.superblocks().width;
        let survey = survey::Survey { frame, base, serial, effort };
        let bands = target.picture.split_rows_mut(self.geometry.superblock_row_ends());
        let bands = bands
            .zip(target.revisions.chunks_mut(columns))
            .zip(self.superblocks.chunks_mut(columns));
        workers.for_each(bands, |((rows, revisions), superblocks)| {
            survey.band(rows, revisions, superblocks)
        });
    }

    pub fn superblocks(&self) -> &[Superblock] {
        &self.superblocks
    }

    pub fn superblocks_mut(&mut self) -> &mut [Superblock] {
        &mut self.superblocks
    }

    /// Finds where the changed cells can be copied from. Nothing here depends on the QP.
    pub fn search(&mut self, scene: &Scene, effort: &Effort, workers: &Workers) -> Load {
        self.inexact.clear();
        self.entries.clear();
        self.entries.extend(Map::FIXED);
        let changed = self.superblocks.iter().filter(|superblock| superblock.is_changed()).count();
        // Once video fills the picture, its still parts belong to it too.
        let was_natural = self.natural;
        let eighths = if was_natural { 1 } else { 7 };
        let may_be_natural = !scene.lossless
            && 8 * changed >= eighths * self.superblocks.len()
            && !self.superblocks.iter().any(Superblock::is_sealed);
        self.natural = may_be_natural && was_natural && self.stays_natural(scene);
        if !self.natural {
            self.find_copies(scene, effort, workers);
            self.natural = may_be_natural
                && !self.is_mostly_moved()
                && classify::is_natural(&self.superblocks);
        }
        self.video.clear();
        self.video.extend(
            self.superblocks.iter().map(|superblock| self.natural || superblock.is_video()),
        );
        self.superblocks.iter_mut().for_each(Superblock::note_changes);
        let mut load = Load::default();
        for superblock in self.superblocks.iter().filter(|superblock| superblock.is_changed()) {
            load.changed += superblock.changed_cells();
            let detailed = superblock.new_cells();
            match (superblock.is_refining(), (self.natural && was_natural) || superblock.is_video())
            {
                (true, _) => load.refined += superblock.changed_cells(),
                (_, true) => load.video += detailed,
                _ => load.fresh += detailed,
            }
            self.indices[0].insert(&superblock.anchors[0]);
        }
        load
    }

    /// Checks running video by a few superblocks, which are others each time.
    fn stays_natural(&mut self, scene: &Scene) -> bool {
        const SPACING: usize = 7;
        if !self.superblocks[0].is_video() {
            return false;
        }
        self.major.clear();
        let first = scene.references.first().map_or(0, |base| base.serial as usize % SPACING);
        for superblock in self
            .superblocks
            .iter_mut()
            .skip(first)
            .step_by(SPACING)
            .filter(|block| block.is_changed())
        {
            superblock.look = Some(classify::look(scene, superblock));
        }
        classify::is_natural(&self.superblocks)
    }

    /// Whether exact copies from other places explain most of what changed, as in a scrolled photo.
    fn is_mostly_moved(&self) -> bool {
        let detailed = |cells: fn(&Superblock) -> u64| -> u32 {
            self.superblocks.iter().map(|block| (cells(block) & !block.flat[0]).count_ones()).sum()
        };
        2 * detailed(|block| block.open[0]) < detailed(|block| block.changed[0])
    }

    fn find_copies(&mut self, scene: &Scene, effort: &Effort, workers: &Workers) {
        let earlier: ArrayVec<_, MOST_PROBES> = self.major.drain(..).take(MOST_PROBES).collect();
        let (superblocks, entries, major) =
            (&mut self.superblocks[..], &mut self.entries, &mut self.major);
        let mut search =
            Search { scene, effort, workers, superblocks, entries, major, notes: &mut self.notes };
        search.follow_anchors(&self.indices);
        search.probe(&earlier);
        search.find_flat_colours();
        search.find_splits();
        for_each_superblock(search.superblocks, workers, |superblock| {
            let minor = || superblock.matches.iter().any(|found| found.toll > 1);
            if superblock.is_changed() {
                superblock.look =
                    (superblock.open[0] != 0 || minor()).then(|| classify::look(scene, superblock));
            }
        });
        if scene.lossless {
            return search.find_photo_references();
        }
        self.inexact = search.find_animation();
        self.repeats.judge(self.geometry, &mut self.superblocks);
    }

    pub fn video(&self) -> &[bool] {
        &self.video
    }

    /// Keeps the anchors of the base picture findable for as long as it is kept.
    pub fn archive_base(&mut self) {
        for superblock in &self.superblocks {
            let replaced = superblock.age == 0;
            self.indices[1].insert(&superblock.anchors[usize::from(replaced)]);
        }
    }

    pub fn major_copies(&self) -> &[Shift] {
        &self.major
    }

    /// Vectors for the block layer to try.
    pub fn hints(&self) -> impl Iterator<Item = &Shift> {
        self.major.iter().chain(&self.inexact)
    }

    /// Chooses the entry of every cell.
    pub fn sort(&mut self, scene: &Scene, terms: &PictureTerms, workers: &Workers, map: &mut Map) {
        map.entries.clone_from(&self.entries);
        if self.natural {
            return map.labels.iter_mut().for_each(|labels| labels.fill(label::BLOCKS));
        }
        let mut new_cells = 0;
        for superblock in self.superblocks.iter_mut().filter(|superblock| !superblock.is_refining())
        {
            new_cells += superblock.new_cells();
            superblock.sketched = terms.legible_cells.is_some_and(|legible| new_cells > legible);
        }
        for_each_superblock(&mut self.superblocks, workers, |superblock| {
            let terms = match (superblock.is_refining(), superblock.sketched) {
                (true, _) => &terms.refined,
                (false, true) => &terms.new.sketched(),
                (false, false) => &terms.new,
            };
            costs::Pricer { scene, terms, entries: &self.entries }.price(superblock);
        });
        labels::choose(&mut self.trellis, &mut self.superblocks, map);
    }

    /// Notes the cells of each superblock that went to the block layer, to recognise video.
    pub fn finish(&mut self, blocks: &[u64]) {
        self.superblocks
            .iter_mut()
            .zip(blocks)
            .for_each(|(superblock, &blocks)| superblock.finish(blocks, self.natural));
    }
}

/// Runs `work` on every superblock, on several threads if many have changed.
fn for_each_superblock(
    superblocks: &mut [Superblock],
    workers: &Workers,
    work: impl Fn(&mut Superblock) + Sync,
) {
    if superblocks.iter().filter(|superblock| superblock.is_changed()).count()
        < LEAST_SHARED_SUPERBLOCKS
    {
        superblocks.iter_mut().for_each(work);
    } else {
        workers.for_each(superblocks.chunks_mut(JOB), |job| job.iter_mut().for_each(&work));
    }
}
