//! Finds the cells that a vector explains: superblock by superblock, outwards from its voters for
//! as long as it explains open cells, so that the work follows what moved.

use arrayvec::ArrayVec;

use super::search::Search;
use super::superblock::{Match, Superblock};
use crate::map::{Entry, Fill, Shift};
use crate::picture::{MAX_COLUMNS, Rect, SUPERBLOCK, spans};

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

impl Search<'_> {
    /// The cells of each channel that `shift` could help.
    pub fn wanted(&self, index: usize, shift: Shift) -> [u64; 2] {
        let superblock = &self.superblocks[index];
        [superblock.wanted(0), if shift.is_odd() { 0 } else { superblock.wanted(1) }]
    }

    /// Starts from the pending superblocks.
    pub fn verify(&mut self, shift: Shift) {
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
            let explained = 2 * (found.exact[0] & wanted[0]).count_ones()
                + (found.exact[1] & wanted[1]).count_ones();
            self.notes.tried.push((index, explained));
            gain += explained;
            if explained > 2 {
                let neighbours = self.neighbours(index);
                self.notes.pending.extend(neighbours.into_iter().flatten());
            }
        }
        let accepted = gain >= if known.is_some() { LEAST_GAIN / 4 } else { LEAST_GAIN };
        let toll =
            if gain < MAJOR_GAIN { (2 * ENTRY_PRICE / gain.max(LEAST_GAIN)) as u8 } else { 0 };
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
    fn fill_in(&mut self, (entry, label): (Entry, u8)) {
        let tried = std::mem::take(&mut self.notes.tried);
        let members =
            tried.iter().filter(|&&(_, explained)| explained > 0).map(|&(index, _)| index);
        for index in self.box_around(members).into_iter().flatten() {
            let superblock = &self.superblocks[index];
            if !superblock.is_sealed()
                && superblock.find_match(label).is_none()
                && let Some(found) =
                    self.compare(index, (entry, label)).filter(|found| found.exact != [0; 2])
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
        let mark = |index: usize| {
            ready[index] = superblocks[index].find_match(label).is_none().then_some([0; 2])
        };
        match self.box_around(seeds.iter().copied()) {
            Some(members) => members.for_each(mark),
            None => {
                let runs = seeds.chunk_by(|first, second| {
                    first / columns == second / columns && second - first <= 4
                });
                runs.flat_map(|run| run[0]..=run[run.len() - 1]).for_each(mark);
            }
        }
        self.workers.for_each(
            ready.chunks_mut(columns).zip(superblocks.chunks(columns)),
            |(ready, row)| {
                let entry = Entry::Fill(Fill::Copy(shift));
                let is_whole = |Superblock { area, .. }: &Superblock| {
                    area.width == SUPERBLOCK && shift.apply(*area, geometry).is_some()
                };
                let marked: ArrayVec<bool, MAX_COLUMNS> =
                    ready.iter().map(Option::is_some).collect();
                for span in spans(columns, |column| marked[column] && is_whole(&row[column])) {
                    scene.exact_span(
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
                        .reach(entry, (edge.area, edge.cells()))
                        .map(|cells| scene.exact_cells(entry, (edge.area, cells)));
                }
            },
        );
        self.notes.ready = ready;
    }

    fn compare(&self, index: usize, (entry, label): (Entry, u8)) -> Option<Match> {
        let superblock = &self.superblocks[index];
        let cells = self.scene.reach(entry, (superblock.area, superblock.cells()))?;
        if self.scene.is_too_coarse(entry, (superblock.area, cells)) {
            return None;
        }
        let exact = self.notes.ready.get(index).copied().flatten();
        let exact =
            exact.unwrap_or_else(|| self.scene.exact_cells(entry, (superblock.area, cells)));
        Some(Match { label, cells, exact, toll: 0 })
    }
}
