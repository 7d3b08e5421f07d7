//! Finds scrolls, drags, and content that has been seen before.
//!
//! Anchors vote for vectors, and [`verify`](super::verify) compares the cells for those with most.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Mutex;

use arrayvec::ArrayVec;

use super::effort::CopyEffort;
use super::index::{Anchor, AnchorIndex, Sighting};
use super::splits::Seam;
use super::superblock::{CHROMA, LUMA, SuperblockState};
use super::{SUPERBLOCKS_PER_JOB, Scene};
use crate::limits::SLOTS;
use crate::map::{Entry, Shift};
use crate::picture::{CELL, Rect, cells_of};
use crate::workers::{MIN_SHARED_SUPERBLOCKS, Workers};

/// How many vectors of this picture and the last are tried without anchors.
pub const MAX_PROBES: usize = 8;
/// The first round of votes takes one anchor in this many.
const SPARSE_STEP: usize = 8;
/// The items that a thread gathers before it takes the lock.
const BATCH: usize = 128;
/// The rows of a cell that a probe compares.
const PROBED_ROWS: [usize; 4] = [3, 7, 0, 5];
/// The weight of a vote. An odd vector counts less, because it cannot match halved chroma.
const ODD_WEIGHT: usize = 3;
const EVEN_WEIGHT: usize = 4;

/// A cell that a shift may explain.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Vote {
    shift: Shift,
    superblock: u32,
    cell: u8,
}

impl Vote {
    fn new(shift: Shift, superblock: usize, cell: usize) -> Self {
        Self { shift, superblock: superblock as u32, cell: cell as u8 }
    }

    /// Orders by shift and then by place, in one comparison.
    fn rank(&self) -> u64 {
        let [x, y] = [self.shift.x, self.shift.y].map(|step| u64::from(step as u16 ^ 0x8000));
        u64::from(self.shift.reference) << 56
            | x << 40
            | y << 24
            | u64::from(self.superblock) << 6
            | u64::from(self.cell)
    }
}

/// The search's working lists, whose memory is kept from picture to picture.
#[derive(Default)]
pub struct SearchScratch {
    votes: Vec<Vote>,
    /// The votes for each shift, or the seams for each pair.
    pub groups: Vec<Range<usize>>,
    /// For the shift being verified: the superblocks to visit, those visited with their gains, and
    /// the matched cells of those that were compared in advance.
    pub pending: Vec<usize>,
    pub tried: Vec<(usize, u32)>,
    pub ready: Vec<Option<[u64; 2]>>,
    pub seams: Vec<Seam>,
}

/// The search for one picture's matches. Its methods are spread over this folder's files.
pub struct Search<'a> {
    pub scene: &'a Scene<'a>,
    pub effort: &'a CopyEffort,
    pub workers: &'a Workers,
    pub superblocks: &'a mut [SuperblockState],
    /// Those among which all the changed ones are.
    pub active: Range<usize>,
    pub entries: &'a mut Vec<Entry>,
    pub major: &'a mut Vec<Shift>,
    pub scratch: &'a mut SearchScratch,
}

/// The runs of at least `least` items with the same key.
pub fn groups_of<Item, Key: PartialEq>(
    items: &[Item],
    key: impl Fn(&Item) -> Key,
    least: usize,
) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    items.chunk_by(move |first, second| key(first) == key(second)).filter_map(move |group| {
        end += group.len();
        (group.len() >= least).then(|| end - group.len()..end)
    })
}

impl Search<'_> {
    /// A few anchors go first: what they find usually leaves little for the others.
    pub fn follow_anchors(&mut self, indices: &[AnchorIndex; 2]) {
        for step in [SPARSE_STEP, 1].into_iter().filter(|_| !self.scene.references.is_empty()) {
            let mut votes = std::mem::take(&mut self.scratch.votes);
            self.gather(&mut votes, |superblocks, votes| {
                self.wanted_anchors(superblocks.clone(), step, |_, _, anchor| {
                    indices.iter().for_each(|index| index.prefetch(anchor))
                });
                self.wanted_anchors(superblocks, step, |superblock, cell, anchor| {
                    for sighting in indices.iter().flat_map(|index| index.sightings(anchor)) {
                        self.shift_to(anchor, sighting)
                            .into_iter()
                            .for_each(|shift| votes(Vote::new(shift, superblock, cell)));
                    }
                });
            });
            self.verify_popular(votes, self.effort.least_votes + usize::from(step > 1));
        }
    }

    /// Visits every `step`th anchor that lies in a wanted cell, with its superblock and that cell.
    fn wanted_anchors(
        &self,
        superblocks: Range<usize>,
        step: usize,
        mut visit: impl FnMut(usize, usize, &Anchor),
    ) {
        for (index, superblock) in superblocks.clone().zip(&self.superblocks[superblocks]) {
            let wanted = superblock.wanted(LUMA) | superblock.wanted(CHROMA);
            for anchor in superblock.anchors.list.iter().step_by(step).take_while(|_| wanted != 0) {
                let cell = self.scene.geometry.locate(anchor.x.into(), anchor.y.into()).1;
                if wanted >> cell & 1 != 0 {
                    visit(index, cell, anchor);
                }
            }
        }
    }

    /// The way to a sighting, if a reference still shows it.
    fn shift_to(&self, anchor: &Anchor, sighting: Sighting) -> Option<Shift> {
        let place = self.scene.geometry.locate(sighting.x, sighting.y).0;
        let reference = self
            .scene
            .references
            .iter()
            .position(|slot| sighting.is_in(slot.extra.source.revisions[place]))?;
        let (x, y) = (sighting.x as i16 - anchor.x as i16, sighting.y as i16 - anchor.y as i16);
        Some(Shift { reference: reference as u8, x, y })
    }

    /// Adds what `find` reports in ranges of superblocks to `found`, in no particular order.
    pub fn gather<Item: Send>(
        &self,
        found: &mut Vec<Item>,
        find: impl Fn(Range<usize>, &mut dyn FnMut(Item)) + Sync,
    ) {
        let is_open = |superblock: &&SuperblockState| {
            superblock.wanted(LUMA) | superblock.wanted(CHROMA) != 0
        };
        let count = self.active.end;
        let open = self.superblocks[self.active.clone()].iter().filter(is_open).count();
        let job = if open < MIN_SHARED_SUPERBLOCKS { count.max(1) } else { SUPERBLOCKS_PER_JOB };
        let found = Mutex::new(found);
        self.workers.for_each(self.active.clone().step_by(job), |start| {
            let mut batch = ArrayVec::<Item, BATCH>::new();
            let flush = |batch: &mut ArrayVec<Item, BATCH>| {
                found.lock().expect("a push does not panic").extend(batch.drain(..))
            };
            find(start..count.min(start + job), &mut |item| {
                if batch.is_full() {
                    flush(&mut batch);
                }
                batch.push(item);
            });
            flush(&mut batch);
        });
    }

    /// Tries what needs no anchors on a few open cells of each superblock: the same place in every
    /// reference, and the `earlier` picture's motion.
    pub fn probe(&mut self, earlier: &[Shift]) {
        let references = self.scene.references.len();
        let still =
            (1..references).map(|reference| Shift { reference: reference as u8, ..Shift::NONE });
        let moving = earlier
            .iter()
            .chain(&*self.major)
            .filter(|shift| usize::from(shift.reference) < references);
        let mut shifts = ArrayVec::<Shift, { SLOTS + MAX_PROBES }>::new();
        for shift in still.chain(moving.copied().take(MAX_PROBES)) {
            shifts.extend(Some(shift).filter(|shift| !shifts.contains(shift)));
        }
        let mut votes = std::mem::take(&mut self.scratch.votes);
        self.gather(&mut votes, |superblocks, votes| {
            for index in superblocks.filter(|&index| !self.superblocks[index].is_video()) {
                let area = self.superblocks[index].area;
                let wanted = self.superblocks[index].wanted(LUMA);
                let count = wanted.count_ones() as usize;
                for cell in cells_of(wanted).skip(count / 4).step_by(1 + count / 2) {
                    let hits =
                        shifts.iter().filter(|&&shift| self.luma_matches(shift, area.cell(cell)));
                    hits.for_each(|&shift| votes(Vote::new(shift, index, cell)));
                }
            }
        });
        self.verify_popular(votes, 1);
    }

    fn luma_matches(&self, shift: Shift, area: Rect) -> bool {
        shift.apply(area, self.scene.geometry).is_some_and(|place| {
            let source = self.scene.source.planes[0].view(area.x, area.y);
            let copy =
                self.scene.originals[usize::from(shift.reference)].planes[0].view(place.x, place.y);
            PROBED_ROWS.into_iter().all(|y| source.row(y, CELL) == copy.row(y, CELL))
        })
    }

    /// Verifies the shifts that have at least `least` votes, the most popular first.
    fn verify_popular(&mut self, mut votes: Vec<Vote>, least: usize) {
        let mut groups = std::mem::take(&mut self.scratch.groups);
        votes.sort_unstable_by_key(Vote::rank);
        votes.dedup();
        groups.extend(
            groups_of(&votes, |vote| vote.shift, least)
                .filter(|group| votes[group.start].shift != Shift::NONE),
        );
        let weight = |group: &Range<usize>| {
            if votes[group.start].shift.is_odd() { ODD_WEIGHT } else { EVEN_WEIGHT }
        };
        groups.sort_unstable_by_key(|group| (Reverse(group.len() * weight(group)), group.start));
        for group in groups.drain(..).map(|group| &votes[group]) {
            self.scratch.pending.clear();
            for &Vote { shift, superblock, cell } in group {
                if self
                    .wanted(superblock as usize, shift)
                    .iter()
                    .any(|wanted| wanted >> cell & 1 != 0)
                {
                    self.scratch.pending.push(superblock as usize);
                }
            }
            if self.scratch.pending.len() >= least {
                self.verify(group[0].shift);
            }
        }
        votes.clear();
        self.scratch.votes = votes;
        self.scratch.groups = groups;
    }
}
