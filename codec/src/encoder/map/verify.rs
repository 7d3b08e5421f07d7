//! Finds the cells that a vector matches.
//!
//! It goes superblock by superblock, outwards from those that voted for the vector, for as long as
//! it matches open cells. So the work follows what moved.

use arrayvec::ArrayVec;

use super::search::Search;
use super::superblock::{CHROMA, LUMA, Match, SuperblockState};
use crate::map::{Entry, Fill, Shift};
use crate::picture::{MAX_COLUMNS, Rect, SUPERBLOCK, spans};

/// Gains count two for a detailed luma cell and one for chroma. A new vector needs this much.
const MIN_GAIN: u32 = 24;
/// A copy with this gain is taken for a scroll or a drag.
const MAJOR_GAIN: u32 = 128;
/// About what an entry costs to define, in eighths of a bit.
const ENTRY_COST: u32 = 30 * 8;
/// Copies leave the other labels to flat colours and splits.
const MAX_COPIES: usize = 192;

/// The superblocks with votes that make a shift nearly certain.
const MANY_SEEDS: usize = 12;
/// Seeds in a row at most this far apart are compared in one span.
const SEED_GAP: usize = 4;
/// The search spreads from a superblock that gains more than this, which is one luma cell.
const SPREADING_GAIN: u32 = 2;

impl Search<'_> {
    /// The cells of each channel that `shift` could help.
    pub fn wanted(&self, index: usize, shift: Shift) -> [u64; 2] {
        let superblock = &self.superblocks[index];
        [superblock.wanted(LUMA), if shift.is_odd() { 0 } else { superblock.wanted(CHROMA) }]
    }

    /// Adds the matches of `shift` if they gain enough, starting from the pending superblocks.
    pub fn verify(&mut self, shift: Shift) {
        let entry = Entry::Fill(Fill::Copy(shift));
        let known = self.entries.iter().position(|&other| other == entry);
        if known.is_none() && self.entries.len() >= MAX_COPIES {
            return;
        }
        let label = known.unwrap_or(self.entries.len()) as u8;
        self.compare_ahead(shift, label);
        self.scratch.tried.clear();
        let mut gain = 0;
        while let Some(index) = self.scratch.pending.pop() {
            let wanted = self.wanted(index, shift);
            if wanted == [0; 2] || self.superblocks[index].find_match(label).is_some() {
                continue;
            }
            let Some(found) = self.compare(index, entry, label) else { continue };
            // The match marks the superblock as visited. It closes no cell until it is accepted.
            self.superblocks[index].matches.push(found);
            let explained = 2 * (found.matched[LUMA] & wanted[LUMA]).count_ones()
                + (found.matched[CHROMA] & wanted[CHROMA]).count_ones();
            self.scratch.tried.push((index, explained));
            gain += explained;
            if explained > SPREADING_GAIN {
                let neighbours = self.scene.geometry.neighbours(index);
                self.scratch.pending.extend(neighbours.into_iter().flatten());
            }
        }
        let accepted = gain >= if known.is_some() { MIN_GAIN / 4 } else { MIN_GAIN };
        let entry_cost =
            if gain < MAJOR_GAIN { (2 * ENTRY_COST / gain.max(MIN_GAIN)) as u8 } else { 0 };
        for &(index, explained) in &self.scratch.tried {
            let superblock = &mut self.superblocks[index];
            if let Some(found) = superblock.matches.pop().filter(|_| accepted && explained > 0) {
                superblock.add_match(Match { entry_cost, ..found });
            }
        }
        if accepted && known.is_none() {
            self.entries.push(entry);
        }
        if gain >= MAJOR_GAIN {
            self.fill_in(entry, label);
            self.major.extend(Some(shift).filter(|shift| !self.major.contains(shift)));
        }
    }

    /// The superblocks of the box around `members`, unless they are sparse in it.
    fn box_around<Members>(
        &self,
        members: Members,
    ) -> Option<impl Iterator<Item = usize> + use<Members>>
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
        is_dense.then(|| {
            down.flat_map(move |row| across.clone().map(move |column| row * columns + column))
        })
    }

    /// Compares the rest of the box around what moved too. Its blank parts need no copy, but holes
    /// would cost the map more.
    fn fill_in(&mut self, entry: Entry, label: u8) {
        let tried = std::mem::take(&mut self.scratch.tried);
        let members =
            tried.iter().filter(|&&(_, explained)| explained > 0).map(|&(index, _)| index);
        for index in self.box_around(members).into_iter().flatten() {
            let superblock = &self.superblocks[index];
            if !superblock.is_sealed()
                && superblock.find_match(label).is_none()
                && let Some(found) =
                    self.compare(index, entry, label).filter(|found| found.matched != [0; 2])
            {
                self.superblocks[index].add_match(found);
            }
        }
        self.scratch.tried = tried;
    }

    /// Where the pending superblocks are many, compares all among them at once and on all threads.
    fn compare_ahead(&mut self, shift: Shift, label: u8) {
        let geometry = self.scene.geometry;
        let columns = geometry.superblocks().width;
        self.scratch.pending.dedup();
        self.scratch.ready.clear();
        if self.scratch.pending.len() < MANY_SEEDS {
            return;
        }
        let mut ready = std::mem::take(&mut self.scratch.ready);
        ready.resize(self.superblocks.len(), None);
        let scene = self.scene;
        let superblocks = &*self.superblocks;
        let seeds = &self.scratch.pending;
        let mark = |index: usize| {
            ready[index] = superblocks[index].find_match(label).is_none().then_some([0; 2])
        };
        match self.box_around(seeds.iter().copied()) {
            Some(members) => members.for_each(mark),
            None => {
                let runs = seeds.chunk_by(|first, second| {
                    first / columns == second / columns && second - first <= SEED_GAP
                });
                runs.flat_map(|run| run[0]..=run[run.len() - 1]).for_each(mark);
            }
        }
        self.workers.for_each(
            ready.chunks_mut(columns).zip(superblocks.chunks(columns)),
            |(ready, row)| {
                let entry = Entry::Fill(Fill::Copy(shift));
                let is_whole = |SuperblockState { area, .. }: &SuperblockState| {
                    area.width == SUPERBLOCK && shift.apply(*area, geometry).is_some()
                };
                let marked: ArrayVec<bool, MAX_COLUMNS> =
                    ready.iter().map(Option::is_some).collect();
                for span in spans(columns, |column| marked[column] && is_whole(&row[column])) {
                    scene.match_span(
                        shift,
                        Rect { width: span.len() * SUPERBLOCK, ..row[span.start].area },
                        &mut ready[span],
                    );
                }
                for (ready, edge) in ready
                    .iter_mut()
                    .zip(row)
                    .filter(|(ready, edge)| ready.is_some() && !is_whole(edge))
                {
                    *ready = scene
                        .reach(entry, edge.part(edge.cells()))
                        .map(|cells| scene.matched_cells(entry, edge.part(cells)));
                }
            },
        );
        self.scratch.ready = ready;
    }

    fn compare(&self, index: usize, entry: Entry, label: u8) -> Option<Match> {
        let superblock = &self.superblocks[index];
        let cells = self.scene.reach(entry, superblock.part(superblock.cells()))?;
        if self.scene.is_too_coarse(entry, superblock.part(cells)) {
            return None;
        }
        let matched = self.scratch.ready.get(index).copied().flatten();
        let matched =
            matched.unwrap_or_else(|| self.scene.matched_cells(entry, superblock.part(cells)));
        Some(Match { label, cells, matched, entry_cost: 0 })
    }
}
