//! Finds scrolls, drags, and content that has been seen before.
//!
//! Anchors vote for vectors. Each vector is then verified superblock by superblock, outwards from
//! its voters for as long as it explains open cells, so the work follows what moved.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Mutex;

use arrayvec::ArrayVec;

use super::index::{Anchor, AnchorIndex, Sighting};
use super::superblock::{Match, Superblock};
use super::{Effort, JOB, Scene, WORTH_THREADS};
use crate::picture::{MAX_COLUMNS, Rect, SUPERBLOCK, cells_of, spans};
use crate::screen::{Entry, Fill, SLOTS, Shift};
use crate::workers::Workers;

/// Gains count two for a detailed luma cell and one for chroma. A new vector needs this much.
const LEAST_GAIN: u32 = 24;
/// A copy with this gain is taken for a scroll or a drag.
const MAJOR_GAIN: u32 = 128;
/// About what an entry costs to spell out, in eighths of a bit.
const ENTRY_PRICE: u32 = 30 * 8;
/// Copies leave the other labels to flat colours and splits.
const MOST_COPIES: usize = 192;

/// The superblocks with votes that make a shift nearly certain.
const MANY_SEEDS: usize = 12;

/// How many vectors of this picture and the last are tried without anchors.
pub const MOST_PROBES: usize = 8;

/// A cell that a shift may explain.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Vote {
    shift: Shift,
    superblock: u32,
    cell: u8,
}

impl Vote {
    fn new(shift: Shift, (superblock, cell): (usize, usize)) -> Self {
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

/// Lists whose memory is kept from picture to picture.
#[derive(Default)]
pub struct Notes {
    votes: Vec<Vote>,
    /// The votes for each shift.
    groups: Vec<Range<usize>>,
    /// For the shift being verified: the superblocks to visit, those visited with their gains, and
    /// the exact cells of those that were compared in advance.
    pending: Vec<usize>,
    tried: Vec<(usize, u32)>,
    ready: Vec<Option<[u64; 2]>>,
}

pub struct Search<'a> {
    pub scene: &'a Scene<'a>,
    pub effort: &'a Effort,
    pub workers: &'a Workers,
    pub superblocks: &'a mut [Superblock],
    pub entries: &'a mut Vec<Entry>,
    pub major: &'a mut Vec<Shift>,
    pub notes: &'a mut Notes,
}

impl Search<'_> {
    /// A few anchors go first: what they find usually leaves little for the others.
    pub fn follow_anchors(&mut self, indices: &[AnchorIndex; 2]) {
        for step in [8, 1].into_iter().filter(|_| !self.scene.references.is_empty()) {
            let mut votes = std::mem::take(&mut self.notes.votes);
            self.gather(&mut votes, |superblocks, votes| {
                self.wanted_anchors(superblocks.clone(), step, |_, anchor| {
                    indices.iter().for_each(|index| index.prefetch(anchor))
                });
                self.wanted_anchors(superblocks, step, |place, anchor| {
                    for sighting in indices.iter().flat_map(|index| index.sightings(anchor)) {
                        self.shift_to(anchor, sighting)
                            .into_iter()
                            .for_each(|shift| votes(Vote::new(shift, place)));
                    }
                });
            });
            self.count(votes, self.effort.least_votes + usize::from(step > 1));
        }
    }

    /// Visits every `step`th anchor that lies in a wanted cell, with its superblock and that cell.
    fn wanted_anchors(
        &self,
        superblocks: Range<usize>,
        step: usize,
        mut visit: impl FnMut((usize, usize), &Anchor),
    ) {
        for (index, superblock) in superblocks.clone().zip(&self.superblocks[superblocks]) {
            let wanted = superblock.wanted(0) | superblock.wanted(1);
            for anchor in superblock.anchors[0].list.iter().step_by(step).take_while(|_| wanted != 0) {
                let cell = self.scene.geometry.locate(anchor.x.into(), anchor.y.into()).1;
                if wanted >> cell & 1 != 0 {
                    visit((index, cell), anchor);
                }
            }
        }
    }

    /// The way to a sighting, if a reference still shows it.
    fn shift_to(&self, anchor: &Anchor, sighting: Sighting) -> Option<Shift> {
        let place = self.scene.geometry.locate(sighting.x, sighting.y).0;
        let reference =
            self.scene.references.iter().position(|slot| sighting.is_in(slot.extra.source.stamps[place]))?;
        let (x, y) = (sighting.x as i16 - anchor.x as i16, sighting.y as i16 - anchor.y as i16);
        Some(Shift { reference: reference as u8, x, y })
    }

    /// Adds what `find` reports in ranges of superblocks to `found`, in no particular order.
    pub fn gather<Item: Send>(
        &self,
        found: &mut Vec<Item>,
        find: impl Fn(Range<usize>, &mut dyn FnMut(Item)) + Sync,
    ) {
        let is_open = |superblock: &&Superblock| superblock.wanted(0) | superblock.wanted(1) != 0;
        let (count, open) = (self.superblocks.len(), self.superblocks.iter().filter(is_open).count());
        let job = if open < WORTH_THREADS { count } else { JOB };
        let found = Mutex::new(found);
        self.workers.for_each((0..count).step_by(job), |start| {
            let mut batch = ArrayVec::<Item, 128>::new();
            let flush = |batch: &mut ArrayVec<Item, 128>| {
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
        let still = (1..references).map(|reference| Shift { reference: reference as u8, ..Shift::NONE });
        let moving =
            earlier.iter().chain(&*self.major).filter(|shift| usize::from(shift.reference) < references);
        let mut shifts = ArrayVec::<Shift, { SLOTS + MOST_PROBES }>::new();
        for shift in still.chain(moving.copied().take(MOST_PROBES)) {
            shifts.extend(Some(shift).filter(|shift| !shifts.contains(shift)));
        }
        let mut votes = std::mem::take(&mut self.notes.votes);
        self.gather(&mut votes, |superblocks, votes| {
            for index in superblocks.filter(|&index| !self.superblocks[index].is_video()) {
                let (area, wanted) = (self.superblocks[index].area, self.superblocks[index].wanted(0));
                let count = wanted.count_ones() as usize;
                for cell in cells_of(wanted).skip(count / 4).step_by(1 + count / 2) {
                    let hits = shifts.iter().filter(|&&shift| self.luma_matches(shift, area.cell(cell)));
                    hits.for_each(|&shift| votes(Vote::new(shift, (index, cell))));
                }
            }
        });
        self.count(votes, 1);
    }

    fn luma_matches(&self, shift: Shift, area: Rect) -> bool {
        shift.apply(area, self.scene.geometry).is_some_and(|place| {
            let source = self.scene.source.planes[0].view(area.x, area.y);
            let copy = self.scene.originals[usize::from(shift.reference)].planes[0].view(place.x, place.y);
            [3, 7, 0, 5].into_iter().all(|y| source.row(y, 8) == copy.row(y, 8))
        })
    }

    /// Verifies the shifts that have at least `least` votes, the most popular first.
    fn count(&mut self, mut votes: Vec<Vote>, least: usize) {
        let mut groups = std::mem::take(&mut self.notes.groups);
        votes.sort_unstable_by_key(Vote::rank);
        votes.dedup();
        let mut end = 0;
        for group in votes.chunk_by(|first, second| first.shift == second.shift) {
            end += group.len();
            if group.len() >= least && group[0].shift != Shift::NONE {
                groups.push(end - group.len()..end);
            }
        }
        let weight = |group: &Range<usize>| if votes[group.start].shift.is_odd() { 3 } else { 4 };
        groups.sort_unstable_by_key(|group| (Reverse(group.len() * weight(group)), group.start));
        for group in groups.drain(..).map(|group| &votes[group]) {
            self.notes.pending.clear();
            for &Vote { shift, superblock, cell } in group {
                if self.wanted(superblock as usize, shift).iter().any(|wanted| wanted >> cell & 1 != 0) {
                    self.notes.pending.push(superblock as usize);
                }
            }
            if self.notes.pending.len() >= least {
                self.verify(group[0].shift);
            }
        }
        votes.clear();
        (self.notes.votes, self.notes.groups) = (votes, groups);
    }

    /// The cells of each channel that `shift` could help.
    fn wanted(&self, index: usize, shift: Shift) -> [u64; 2] {
        let superblock = &self.superblocks[index];
        [superblock.wanted(0), if shift.is_odd() { 0 } else { superblock.wanted(1) }]
    }

    /// Starts from the pending superblocks.
    fn verify(&mut self, shift: Shift) {
        let entry = Entry::Fill(Fill::Copy(shift));
        let known = self.entries.iter().position(|&other| other == entry);
        if known.is_none() && self.entries.len() >= MOST_COPIES {
            return;
        }
        let label = known.unwrap_or(self.entries.len()) as u8;
        self.compare_ahead(shift, label);
        self.notes.tried.clear();
        let mut gain = 0;
        while let Some(index) = self.notes.pending.pop() {
            let wanted = self.wanted(index, shift);
            if wanted == [0; 2] || self.superblocks[index].find_match(label).is_some() {
                continue;
            }
            let Some(found) = self.compare(index, (entry, label)) else { continue };
            // The match marks the superblock as visited. It closes no cell until it is accepted.
            self.superblocks[index].matches.push(found);
            let explained =
                2 * (found.exact[0] & wanted[0]).count_ones() + (found.exact[1] & wanted[1]).count_ones();
            self.notes.tried.push((index, explained));
            gain += explained;
            if explained > 2 {
                let neighbours = self.neighbours(index);
                self.notes.pending.extend(neighbours.into_iter().flatten());
            }
        }
        let accepted = gain >= if known.is_some() { LEAST_GAIN / 4 } else { LEAST_GAIN };
        let toll = if gain < MAJOR_GAIN { (2 * ENTRY_PRICE / gain.max(LEAST_GAIN)) as u8 } else { 0 };
        for &(index, explained) in &self.notes.tried {
            let superblock = &mut self.superblocks[index];
            if let Some(found) = superblock.matches.pop().filter(|_| accepted && explained > 0) {
                superblock.add_match(Match { toll, ..found });
            }
        }
        if accepted && known.is_none() {
            self.entries.push(entry);
        }
        if gain >= MAJOR_GAIN {
            self.fill_in((entry, label));
            self.major.extend(Some(shift).filter(|shift| !self.major.contains(shift)));
        }
    }

    /// The superblocks of the box around `members`, unless they are sparse in it.
    fn box_around<Members>(&self, members: Members) -> Option<impl Iterator<Item = usize> + use<Members>>
    where
        Members: Iterator<Item = usize> + Clone,
    {
        let columns = self.scene.geometry.superblocks().width;
        let range = |coordinate: &dyn Fn(usize) -> usize| {
            let coordinates = members.clone().map(coordinate);
            coordinates.clone().min().unwrap_or(0)..coordinates.max().unwrap_or(0) + 1
        };
        let (across, down) = (range(&|index| index % columns), range(&|index| index / columns));
        let is_dense = across.len() * down.len() <= 4 * members.count();
        is_dense.then(|| down.flat_map(move |row| across.clone().map(move |column| row * columns + column)))
    }

    /// Compares the rest of the box around what moved too. Its blank parts need no copy, but holes
    /// would cost the map more.
    fn fill_in(&mut self, (entry, label): (Entry, u8)) {
        let tried = std::mem::take(&mut self.notes.tried);
        let members = tried.iter().filter(|&&(_, explained)| explained > 0).map(|&(index, _)| index);
        for index in self.box_around(members).into_iter().flatten() {
            let superblock = &self.superblocks[index];
            if !superblock.is_sealed()
                && superblock.find_match(label).is_none()
                && let Some(found) = self.compare(index, (entry, label)).filter(|found| found.exact != [0; 2])
            {
                self.superblocks[index].add_match(found);
            }
        }
        self.notes.tried = tried;
    }

    /// Where the pending superblocks are many, compares all among them at once and on all threads.
    fn compare_ahead(&mut self, shift: Shift, label: u8) {
        let (geometry, columns) = (self.scene.geometry, self.scene.geometry.superblocks().width);
        self.notes.pending.dedup();
        self.notes.ready.clear();
        if self.notes.pending.len() < MANY_SEEDS {
            return;
        }
        let mut ready = std::mem::take(&mut self.notes.ready);
        ready.resize(self.superblocks.len(), None);
        let (scene, superblocks, seeds) = (self.scene, &*self.superblocks, &self.notes.pending);
        let mark =
            |index: usize| ready[index] = superblocks[index].find_match(label).is_none().then_some([0; 2]);
        match self.box_around(seeds.iter().copied()) {
            Some(members) => members.for_each(mark),
            None => {
                let runs = seeds
                    .chunk_by(|first, second| first / columns == second / columns && second - first <= 4);
                runs.flat_map(|run| run[0]..=run[run.len() - 1]).for_each(mark);
            }
        }
        self.workers.for_each(ready.chunks_mut(columns).zip(superblocks.chunks(columns)), |(ready, row)| {
            let entry = Entry::Fill(Fill::Copy(shift));
            let is_whole = |Superblock { area, .. }: &Superblock| {
                area.width == SUPERBLOCK && shift.apply(*area, geometry).is_some()
            };
            let marked: ArrayVec<bool, MAX_COLUMNS> = ready.iter().map(Option::is_some).collect();
            for span in spans(columns, |column| marked[column] && is_whole(&row[column])) {
                scene.exact_span(
                    shift,
                    Rect { width: span.len() * SUPERBLOCK, ..row[span.start].area },
                    &mut ready[span],
                );
            }
            for (ready, edge) in
                ready.iter_mut().zip(row).filter(|(ready, edge)| ready.is_some() && !is_whole(edge))
            {
                *ready = scene
                    .reach(entry, (edge.area, edge.cells()))
                    .map(|cells| scene.exact_cells(entry, (edge.area, cells)));
            }
        });
        self.notes.ready = ready;
    }

    fn compare(&self, index: usize, (entry, label): (Entry, u8)) -> Option<Match> {
        let superblock = &self.superblocks[index];
        let cells = self.scene.reach(entry, (superblock.area, superblock.cells()))?;
        let exact = self.notes.ready.get(index).copied().flatten();
        let exact = exact.unwrap_or_else(|| self.scene.exact_cells(entry, (superblock.area, cells)));
        Some(Match { label, cells, exact, toll: 0 })
    }

    /// The superblocks above, below, left and right.
    pub fn neighbours(&self, index: usize) -> [Option<usize>; 4] {
        let columns = self.scene.geometry.superblocks().width;
        [
            index.checked_sub(columns),
            Some(index + columns).filter(|&below| below < self.superblocks.len()),
            (!index.is_multiple_of(columns)).then(|| index - 1),
            (index % columns + 1 < columns).then_some(index + 1),
        ]
    }
}
