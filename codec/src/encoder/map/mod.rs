//! The search for the map: sorts the cells of a picture into copies, flat colours, patterns and
//! blocks. It is free to change.
//!
//! 1. [`survey`] imports the frame and notes what changed. A changed cell is *open* until it has a
//!    *match*: a copy or a flat colour that gives its source samples.
//! 2. [`search`], [`verify`], [`colours`] and [`splits`] find matches.
//! 3. [`classify`](mod@classify), [`repeats`] and [`lifetime`] tell what the open cells show.
//! 4. [`appraisal`] and [`regions`] find out how well blocks would predict them, and [`layers`]
//!    chooses between patterns and blocks. A lossless picture has [`motion`] instead.
//! 5. [`costs`] estimates what each way of coding would cost each cell.
//! 6. [`labels`] picks the ways that make the cells and the map together cheapest.

mod appraisal;
mod classify;
mod colours;
mod costs;
mod effort;
mod index;
mod labels;
mod layers;
mod lifetime;
mod motion;
mod regions;
mod repeats;
mod scene;
mod search;
mod splits;
mod superblock;
mod survey;
mod verify;

use std::ops::Range;

pub use appraisal::BlockModel;
use arrayvec::ArrayVec;
pub use classify::classify;
pub use costs::{CostModel, CostModels};
pub use effort::MapEffort;
pub use layers::{LayerJob, Outcome};
pub use lifetime::Lifetime;
pub use scene::{Original, Scene};
pub use superblock::{CHROMA, LUMA, SuperblockState};
pub use survey::Importer;

use self::effort::CopyEffort;
use self::index::AnchorIndex;
use self::labels::Trellis;
use self::layers::LayerChooser;
use self::regions::{RegionFinder, RegionJob};
use self::repeats::Repeats;
use self::search::{MAX_PROBES, Search, SearchScratch};
use crate::block::predict::warp::Warp;
use crate::map::{Entry, Map, Shift, label};
use crate::picture::{Geometry, TrackedPicture};
use crate::workers::{MIN_SHARED_SUPERBLOCKS, Workers};

/// The superblocks that a thread takes at a time.
const SUPERBLOCKS_PER_JOB: usize = 16;
/// The eighths of the superblocks that must change for a picture to become natural, and to stay so.
const EIGHTHS_TO_BECOME_NATURAL: usize = 7;
const EIGHTHS_TO_STAY_NATURAL: usize = 1;
/// The two anchor indices.
const ALL_PICTURES: usize = 0;
const LONG_TERM: usize = 1;

/// Counts of a picture's changed cells, from which rate control predicts its size.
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

/// Sorts the cells of each picture among the three layers, and so makes its map.
///
/// Its steps are [`Self::import`], [`Self::search`], [`Self::choose_layers`], [`Self::sort`],
/// [`Self::learn`] and [`Self::finish`].
pub struct Sorter {
    geometry: Geometry,
    superblocks: Vec<SuperblockState>,
    /// The whole rows of superblocks from the first that has changed to the last. Most steps need
    /// not look at any other.
    active: Range<usize>,
    /// The anchors of all pictures. Content that moves overwrites its own older entries, so the
    /// anchors of long-term pictures are in a second index as well.
    indices: [AnchorIndex; 2],
    repeats: Repeats,
    entries: Vec<Entry>,
    /// The *major* copies, which explain much of this picture, the best first.
    major: Vec<Shift>,
    layers: LayerChooser,
    regions: RegionFinder,
    /// Whether the picture is *natural*: camera video or a photo, all for the block layer.
    natural: bool,
    /// For each superblock, whether it shows running video.
    video: Vec<bool>,
    scratch: SearchScratch,
    trellis: Trellis,
}

impl Sorter {
    pub fn new(geometry: Geometry) -> Self {
        let superblocks = (0..geometry.superblocks().area())
            .map(|index| SuperblockState::new(geometry.superblock(index)));
        Self {
            geometry,
            superblocks: superblocks.collect(),
            active: 0..0,
            indices: [(); 2].map(|()| AnchorIndex::new(geometry)),
            repeats: Repeats::new(geometry),
            entries: Vec::new(),
            major: Vec::new(),
            layers: LayerChooser::default(),
            regions: RegionFinder::default(),
            natural: false,
            video: Vec::new(),
            scratch: SearchScratch::default(),
            trellis: Trellis::default(),
        }
    }

    /// Brings the importer's frame into `target`, a picture from the pool, and notes what changed.
    pub fn import(&mut self, importer: &Importer, workers: &Workers, target: &mut TrackedPicture) {
        let columns = self.geometry.superblocks().width;
        let rows = target.picture.split_rows_mut(self.geometry.superblock_row_ends());
        let jobs = rows
            .zip(target.revisions.chunks_mut(columns))
            .zip(self.superblocks.chunks_mut(columns));
        workers.for_each(jobs, |((rows, revisions), superblocks)| {
            importer.import_row(rows, revisions, superblocks)
        });
    }

    pub fn superblocks(&self) -> &[SuperblockState] {
        &self.superblocks
    }

    pub fn superblocks_mut(&mut self) -> &mut [SuperblockState] {
        &mut self.superblocks
    }

    /// Finds where the changed cells can be copied from. Nothing here depends on the QP.
    pub fn search(&mut self, scene: &Scene, effort: &CopyEffort, workers: &Workers) -> Load {
        self.regions.begin();
        self.entries.clear();
        self.entries.extend(Map::FIXED);
        let mut changed = 0;
        let columns = self.geometry.superblocks().width;
        self.active = 0..0;
        for index in
            (0..self.superblocks.len()).filter(|&index| self.superblocks[index].is_changed())
        {
            let start = if changed == 0 { index - index % columns } else { self.active.start };
            self.active = start..(index + 1).next_multiple_of(columns);
            changed += 1;
        }
        // Once video fills the picture, its still parts belong to it too.
        let was_natural = self.natural;
        let eighths = if was_natural { EIGHTHS_TO_STAY_NATURAL } else { EIGHTHS_TO_BECOME_NATURAL };
        let may_be_natural = !scene.lossless
            && 8 * changed >= eighths * self.superblocks.len()
            && !self.superblocks.iter().any(SuperblockState::is_sealed);
        self.natural = may_be_natural && was_natural && self.stays_natural(scene);
        if !self.natural {
            self.find_copies(scene, effort, workers);
            self.natural = may_be_natural
                && !self.is_mostly_moved()
                && classify::is_natural(&self.superblocks, scene.exact_text);
        }
        self.video.clear();
        let scrolls = !self.major.is_empty();
        for superblock in &mut self.superblocks {
            self.video.push(self.natural || superblock.is_video());
            superblock.note_changes(scrolls);
        }
        let active = &self.superblocks[self.active.clone()];
        let mut load = Load::default();
        for superblock in active.iter().filter(|superblock| superblock.is_changed()) {
            load.changed += superblock.changed_cells();
            let detailed = superblock.new_cells();
            match (superblock.is_refining(), (self.natural && was_natural) || superblock.is_video())
            {
                (true, _) => load.refined += superblock.changed_cells(),
                (_, true) => load.video += detailed,
                _ => load.fresh += detailed,
            }
            self.indices[ALL_PICTURES].insert(&superblock.anchors);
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
            .filter(|superblock| superblock.is_changed())
        {
            superblock.classes = Some(classify(scene, superblock));
        }
        classify::is_natural(&self.superblocks, scene.exact_text)
    }

    /// Whether matches from other places explain most of what changed, as in a scrolled photo.
    fn is_mostly_moved(&self) -> bool {
        let detailed = |cells: fn(&SuperblockState) -> u64| -> u32 {
            self.superblocks
                .iter()
                .map(|superblock| (cells(superblock) & !superblock.flat[LUMA]).count_ones())
                .sum()
        };
        2 * detailed(|superblock| superblock.open[LUMA])
            < detailed(|superblock| superblock.changed[LUMA])
    }

    fn find_copies(&mut self, scene: &Scene, effort: &CopyEffort, workers: &Workers) {
        let earlier: ArrayVec<_, MAX_PROBES> = self.major.drain(..).take(MAX_PROBES).collect();
        let mut search = Search {
            scene,
            effort,
            workers,
            superblocks: &mut self.superblocks,
            active: self.active.clone(),
            entries: &mut self.entries,
            major: &mut self.major,
            scratch: &mut self.scratch,
        };
        search.follow_anchors(&self.indices);
        search.probe(&earlier);
        search.find_flat_colours();
        search.find_splits();
        for_each_superblock(&mut search.superblocks[self.active.clone()], workers, |superblock| {
            let minor = || superblock.matches.iter().any(|found| found.entry_cost > 1);
            if superblock.is_changed() {
                superblock.classes =
                    (superblock.open[LUMA] != 0 || minor()).then(|| classify(scene, superblock));
            }
        });
        if scene.lossless {
            return search.find_photo_references();
        }
        self.repeats.count(self.geometry, &mut self.superblocks[self.active.clone()]);
    }

    /// Whether the picture is video or a photo throughout.
    pub fn is_natural(&self) -> bool {
        self.natural
    }

    /// For each superblock, whether it shows running video.
    pub fn video(&self) -> &[bool] {
        &self.video
    }

    /// Keeps the anchors of the base picture findable for as long as it is kept.
    pub fn archive_base(&mut self) {
        for superblock in &self.superblocks {
            let replaced = superblock.age == 0;
            let anchors = if replaced { &superblock.previous_anchors } else { &superblock.anchors };
            self.indices[LONG_TERM].insert(anchors);
        }
    }

    pub fn major_copies(&self) -> &[Shift] {
        &self.major
    }

    /// The picture's warps, whose terms name its references.
    pub fn warps(&self) -> &[Warp] {
        &self.regions.warps
    }

    /// The serial number of the picture from before the running animation.
    pub fn origin(&self) -> Option<u64> {
        self.regions.animation.origin
    }

    /// Finds the warps of a lossy picture, and the superblocks whose drawn cells go to blocks.
    pub fn choose_layers(&mut self, job: &LayerJob, workers: &Workers) {
        self.layers.appraise(
            job,
            self.natural,
            workers,
            &mut self.superblocks,
            self.active.clone(),
        );
        if !job.scene.references.is_empty() {
            let job = RegionJob {
                scene: job.scene,
                serial: job.serial,
                appraised: &self.layers.appraised,
                effort: &job.effort.regions,
                model: job.model,
                copies: &self.major,
                allows_warps: job.allows_warps,
                workers,
            };
            self.regions.find(&job, &mut self.superblocks);
        }
        self.layers.choose(job, &mut self.superblocks);
    }

    /// Corrects the estimates of [`Self::choose_layers`] by what each superblock took.
    pub fn learn(&mut self, outcome_of: impl Fn(usize, &SuperblockState) -> Outcome) {
        self.layers.learn(&mut self.superblocks, outcome_of);
    }

    /// Chooses the entry of every cell.
    pub fn sort(&mut self, scene: &Scene, models: &CostModels, workers: &Workers, map: &mut Map) {
        map.entries.clone_from(&self.entries);
        if self.natural {
            return map.labels.iter_mut().for_each(|labels| labels.fill(label::BLOCKS));
        }
        for_each_superblock(&mut self.superblocks[self.active.clone()], workers, |superblock| {
            let model = if superblock.is_refining() { &models.refined } else { &models.new };
            costs::CostEstimator { scene, model, entries: &self.entries }.estimate(superblock);
        });
        labels::choose(&mut self.trellis, &mut self.superblocks, self.active.clone(), map);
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
    superblocks: &mut [SuperblockState],
    workers: &Workers,
    work: impl Fn(&mut SuperblockState) + Sync,
) {
    if superblocks.iter().filter(|superblock| superblock.is_changed()).count()
        < MIN_SHARED_SUPERBLOCKS
    {
        superblocks.iter_mut().for_each(work);
    } else {
        workers.for_each(superblocks.chunks_mut(SUPERBLOCKS_PER_JOB), |job| {
            job.iter_mut().for_each(&work)
        });
    }
}
