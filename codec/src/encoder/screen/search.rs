//! Finds scrolls, drags, content that has been seen before, and flat colours.
//!
//! Anchors vote for vectors. Each vector is then verified superblock by superblock, outwards from
//! its voters for as long as it explains open cells, so the work follows what moved.

use std::cmp::Reverse;

use super::index::AnchorIndex;
use super::superblock::{Match, Superblock};
use super::{Effort, Scene};
use crate::picture::{Rect, SUPERBLOCK, cell_mask, cells_of, mask_where, spans};
use crate::screen::{Entry, Fill, Map, Shift};
use crate::workers::Workers;

/// Gains count two for a detailed luma cell and one for chroma. A new vector needs this much.
const LEAST_GAIN: u32 = 24;
/// A copy with this gain is taken for a scroll or a drag.
const MAJOR_GAIN: u32 = 128;
/// About what an entry costs to spell out, in eighths of a bit.
const ENTRY_PRICE: u32 = 30 * 8;
/// Copies leave the other labels to flat colours and splits.
const MOST_COPIES: usize = 192;
const MOST_COLOURS: usize = 24;
/// The superblocks with votes that make a shift nearly certain.
const MANY_SEEDS: usize = 12;
const LEAST_FLAT_CELLS: usize = 4;

/// A cell that a shift may explain.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Vote {
    shift: Shift,
    superblock: u32,
    cell: u8,
}

pub struct Search<'a> {
    pub scene: &'a Scene<'a>,
    pub effort: &'a Effort,
    pub workers: &'a Workers,
    pub superblocks: &'a mut [Superblock],
    pub entries: &'a mut Vec<Entry>,
    pub major: &'a mut Vec<Shift>,
}

impl Search<'_> {
    /// A few anchors go first: what they find usually leaves little for the others.
    pub fn follow_anchors(&mut self, indices: &[AnchorIndex; 2]) {
        let geometry = self.scene.geometry;
        let (mut asked, mut votes) = (Vec::new(), Vec::new());
        for step in [8, 1].into_iter().filter(|_| !self.scene.references.is_empty()) {
            for (index, superblock) in self.superblocks.iter().enumerate() {
                let wanted = superblock.wanted(0) | superblock.wanted(1);
                for anchor in superblock.anchors[0].list.iter().step_by(step).take_while(|_| wanted != 0) {
                    let cell = geometry.locate(anchor.x.into(), anchor.y.into()).1;
                    if wanted >> cell & 1 != 0 {
                        indices.iter().for_each(|index| index.prefetch(anchor));
                        asked.push((index, cell, *anchor));
                    }
                }
            }
            for (index, cell, ref anchor) in asked.drain(..) {
                for sighting in indices.iter().flat_map(|index| index.sightings(anchor)) {
                    let place = geometry.locate(sighting.x, sighting.y).0;
                    let mut references = self.scene.references.iter();
                    let reference =
                        references.position(|slot| sighting.is_in(slot.extra.source.stamps[place]));
                    let (x, y) = (sighting.x as i16 - anchor.x as i16, sighting.y as i16 - anchor.y as i16);
                    votes.extend(reference.map(|reference| Vote {
                        shift: Shift { reference: reference as u8, x, y },
                        superblock: index as u32,
                        cell: cell as u8,
                    }));
                }
            }
            self.count(&mut votes, self.effort.least_votes + usize::from(step > 1));
        }
    }

    /// Tries what needs no anchors on a few open cells of each superblock: the same place in every
    /// reference, and the `earlier` picture's motion.
    pub fn probe(&mut self, earlier: &[Shift]) {
        let references = self.scene.references.len();
        let still = (1..references).map(|reference| Shift { reference: reference as u8, ..Shift::NONE });
        let moving =
            earlier.iter().chain(&*self.major).filter(|shift| usize::from(shift.reference) < references);
        let mut shifts: Vec<Shift> = still.chain(moving.copied().take(8)).collect();
        shifts.sort_unstable();
        shifts.dedup();
        let mut votes = Vec::new();
        for (index, superblock) in self.superblocks.iter().enumerate().filter(|(_, block)| !block.is_video())
        {
            let count = superblock.wanted(0).count_ones() as usize;
            for cell in cells_of(superblock.wanted(0)).skip(count / 4).step_by(1 + count / 2) {
                let area = superblock.area.cell(cell);
                let hits = shifts.iter().filter(|&&shift| self.luma_matches(shift, area));
                votes.extend(hits.map(|&shift| Vote { shift, superblock: index as u32, cell: cell as u8 }));
            }
        }
        self.count(&mut votes, 1);
    }

    fn luma_matches(&self, shift: Shift, area: Rect) -> bool {
        shift.apply(area, self.scene.geometry).is_some_and(|place| {
            let source = self.scene.source.planes[0].view(area.x, area.y);
            let copy = self.scene.originals[usize::from(shift.reference)].planes[0].view(place.x, place.y);
            [3, 7, 0, 5].into_iter().all(|y| source.row(y, 8) == copy.row(y, 8))
        })
    }

    /// Verifies the shifts that have at least `least` votes, the most popular first.
    fn count(&mut self, votes: &mut Vec<Vote>, least: usize) {
        votes.sort_unstable();
        votes.dedup();
        let groups = votes.chunk_by(|first, second| first.shift == second.shift);
        let mut groups: Vec<_> =
            groups.filter(|group| group.len() >= least && group[0].shift != Shift::NONE).collect();
        groups.sort_by_key(|group| Reverse(group.len() * if group[0].shift.is_odd() { 3 } else { 4 }));
        let mut seeds = Vec::new();
        for group in groups {
            let live = group.iter().filter(|vote| {
                self.wanted(vote.superblock as usize, vote.shift)
                    .iter()
                    .any(|wanted| wanted >> vote.cell & 1 != 0)
            });
            seeds.clear();
            seeds.extend(live.map(|vote| vote.superblock as usize));
            if seeds.len() >= least {
                self.verify(group[0].shift, &mut seeds);
            }
        }
        votes.clear();
    }

    /// The cells of each channel that `shift` could help.
    fn wanted(&self, index: usize, shift: Shift) -> [u64; 2] {
        let superblock = &self.superblocks[index];
        [superblock.wanted(0), if shift.is_odd() { 0 } else { superblock.wanted(1) }]
    }

    fn verify(&mut self, shift: Shift, pending: &mut Vec<usize>) {
        let entry = Entry::Fill(Fill::Copy(shift));
        let known = self.entries.iter().position(|&other| other == entry);
        if known.is_none() && self.entries.len() >= MOST_COPIES {
            return;
        }
        let label = known.unwrap_or(self.entries.len()) as u8;
        let ready = self.compare_spans(shift, label, pending);
        let (mut tried, mut gain) = (Vec::new(), 0);
        while let Some(index) = pending.pop() {
            let wanted = self.wanted(index, shift);
            if wanted == [0; 2] || self.superblocks[index].find_match(label).is_some() {
                continue;
            }
            let Some(found) = self.compare(index, (entry, label), &ready) else { continue };
            // The match marks the superblock as visited. It closes no cell until it is accepted.
            self.superblocks[index].matches.push(found);
            let explained =
                2 * (found.exact[0] & wanted[0]).count_ones() + (found.exact[1] & wanted[1]).count_ones();
            tried.push((index, explained));
            gain += explained;
            if explained > 2 {
                pending.extend(self.neighbours(index).into_iter().flatten());
            }
        }
        let accepted = gain >= if known.is_some() { LEAST_GAIN / 4 } else { LEAST_GAIN };
        let toll = if gain < MAJOR_GAIN { (2 * ENTRY_PRICE / gain.max(LEAST_GAIN)) as u8 } else { 0 };
        for &(index, explained) in &tried {
            let superblock = &mut self.superblocks[index];
            if let Some(found) = superblock.matches.pop().filter(|_| accepted && explained > 0) {
                superblock.add_match(Match { toll, ..found });
            }
        }
        if accepted && known.is_none() {
            self.entries.push(entry);
        }
        if gain >= MAJOR_GAIN {
            tried.retain(|&(_, explained)| explained > 0);
            self.fill_in((entry, label), &ready, tried.iter().map(|&(index, _)| index));
            self.major.extend(Some(shift).filter(|shift| !self.major.contains(shift)));
        }
    }

    /// Compares the rest of the box around `members` too. Blank parts of what moved need no copy,
    /// but holes would cost the map more.
    fn fill_in(
        &mut self,
        (entry, label): (Entry, u8),
        ready: &[Option<[u64; 2]>],
        members: impl ExactSizeIterator<Item = usize> + Clone,
    ) {
        let columns = self.scene.geometry.superblocks().width;
        let range = |coordinate: &dyn Fn(usize) -> usize| {
            let coordinates = members.clone().map(coordinate);
            coordinates.clone().min().unwrap_or(0)..coordinates.max().unwrap_or(0) + 1
        };
        let (across, down) = (range(&|index| index % columns), range(&|index| index / columns));
        if across.len() * down.len() > 4 * members.len() {
            return;
        }
        for index in down.flat_map(|row| across.clone().map(move |column| row * columns + column)) {
            let superblock = &self.superblocks[index];
            if !superblock.is_sealed()
                && superblock.find_match(label).is_none()
                && let Some(found) =
                    self.compare(index, (entry, label), ready).filter(|found| found.exact != [0; 2])
            {
                self.superblocks[index].add_match(found);
            }
        }
    }

    /// Compares rows of superblocks at once where `seeds` are many and dense. Returns the exact
    /// cells by superblock.
    fn compare_spans(&self, shift: Shift, label: u8, seeds: &mut Vec<usize>) -> Vec<Option<[u64; 2]>> {
        let (geometry, columns) = (self.scene.geometry, self.scene.geometry.superblocks().width);
        seeds.dedup();
        if seeds.len() < MANY_SEEDS {
            return Vec::new();
        }
        let mut areas = Vec::new();
        for row in seeds.chunk_by(|first, second| first / columns == second / columns && second - first <= 4)
        {
            let fits = |offset: usize| {
                let Superblock { area, .. } = self.superblocks[row[0] + offset];
                let whole = area.width == SUPERBLOCK && shift.apply(area, geometry).is_some();
                whole && self.superblocks[row[0] + offset].find_match(label).is_none()
            };
            for span in spans(row[row.len() - 1] + 1 - row[0], fits) {
                let area =
                    Rect { width: span.len() * SUPERBLOCK, ..self.superblocks[row[0] + span.start].area };
                areas.push((row[0] + span.start, area));
            }
        }
        let mut ready = vec![None; self.superblocks.len()];
        let scene = self.scene;
        for (first, exact) in self.workers.map(areas, |(first, area)| (first, scene.exact_span(shift, area)))
        {
            ready[first..].iter_mut().zip(exact).for_each(|(ready, exact)| *ready = Some(exact));
        }
        ready
    }

    fn compare(
        &self,
        index: usize,
        (entry, label): (Entry, u8),
        ready: &[Option<[u64; 2]>],
    ) -> Option<Match> {
        let superblock = &self.superblocks[index];
        let cells = self.scene.reach(entry, (superblock.area, superblock.cells()))?;
        let exact = ready.get(index).copied().flatten();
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

    /// Gives an entry to the commonest colours among the open flat cells of each channel.
    pub fn find_flat_colours(&mut self) {
        let mut room = MOST_COLOURS.min(Map::MAX_ENTRIES - self.entries.len());
        for (channel, planes) in self.scene.channels().iter().map(|channel| channel.planes()).enumerate() {
            // Each colour with its count. Only the channel's own planes tell colours apart.
            let mut counts: Vec<([u8; 3], usize)> = Vec::new();
            for superblock in self.superblocks.iter().filter(|superblock| !superblock.is_video()) {
                let mut rest = superblock.open[channel] & superblock.flat[channel];
                while let Some(cell) = cells_of(rest).next() {
                    let colour = superblock.colours.each_ref().map(|plane| plane[cell]);
                    let same = rest & coloured(superblock, planes.clone(), colour);
                    let known =
                        counts.iter().position(|(known, _)| known[planes.clone()] == colour[planes.clone()]);
                    match known {
                        Some(known) => counts[known].1 += same.count_ones() as usize,
                        None if counts.len() < 256 => counts.push((colour, same.count_ones() as usize)),
                        None => {}
                    }
                    rest &= !same;
                }
            }
            counts.sort_by_key(|&(_, count)| Reverse(count));
            for (colour, _) in counts.into_iter().filter(|&(_, count)| count >= LEAST_FLAT_CELLS).take(room) {
                self.add_colour(colour);
                room -= 1;
            }
        }
    }

    fn add_colour(&mut self, colour: [u8; 3]) {
        let label = self.entries.len() as u8;
        self.entries.push(Entry::Fill(Fill::Flat(colour)));
        for superblock in self.superblocks.iter_mut().filter(|block| block.is_changed() && !block.is_video())
        {
            let (mut exact, cells) = ([0; 2], superblock.cells());
            for (index, channel) in self.scene.channels().iter().enumerate() {
                exact[index] = superblock.flat[index]
                    & coloured(superblock, channel.planes(), colour)
                    & cell_mask(cells);
            }
            if exact != [0; 2] {
                superblock.add_match(Match { label, cells, exact, toll: 0 });
            }
        }
    }
}

/// The cells whose first sample has `colour` in the given planes.
fn coloured(superblock: &Superblock, planes: std::ops::Range<usize>, colour: [u8; 3]) -> u64 {
    planes
        .fold(!0, |mask, plane| mask & mask_where(&superblock.colours[plane], |value| value == colour[plane]))
}
