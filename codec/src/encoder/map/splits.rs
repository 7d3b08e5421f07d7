//! Finds the edges of what moved where they run through cells.
//!
//! Such a cell is part window and part background, so no single copy explains it. Coding it anew
//! in every picture of a drag would cost more than everything else together.

use std::cmp::Reverse;

use arrayvec::ArrayVec;

use super::search::{Search, groups_of};
use super::superblock::{LUMA, Match, SuperblockState};
use crate::limits::SLOTS;
use crate::map::{Entry, Fill, Map, Shift, SplitFill};
use crate::picture::{CELL, Rect, cells_of};

/// The open cells that a split must explain.
const MIN_CELLS: usize = 4;
/// The copies whose edges are examined.
const MAX_MOVERS: usize = 6;
const FIRST_COLUMN: u64 = 0x0101_0101_0101_0101;

/// A cell that two copies explain together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seam {
    parts: [Shift; 2],
    side_by_side: bool,
    superblock: usize,
    cell: usize,
    /// A bit for each offset at which the parts can meet.
    offsets: u8,
}

impl Search<'_> {
    /// Adds split entries along the edges of the major copies.
    pub fn find_splits(&mut self) {
        let movers = &self.major[..self.major.len().min(MAX_MOVERS)];
        let still = (0..self.scene.references.len())
            .map(|index| Shift { reference: index as u8, ..Shift::NONE });
        let partners: ArrayVec<Shift, { SLOTS + MAX_MOVERS }> =
            still.chain(movers.iter().copied().filter(|shift| shift.x | shift.y != 0)).collect();
        let label =
            |mover| self.entries.iter().position(|&entry| entry == Entry::Fill(Fill::Copy(mover)));
        let movers: ArrayVec<_, MAX_MOVERS> =
            movers.iter().map(|&mover| (mover, label(mover).unwrap_or(0) as u8)).collect();
        if movers.is_empty() {
            return;
        }
        let mut seams = std::mem::take(&mut self.scratch.seams);
        self.gather(&mut seams, |superblocks, seams| {
            for index in superblocks.filter(|&index| self.superblocks[index].wanted(LUMA) != 0) {
                for &(mover, label) in &movers {
                    self.find_seams(index, mover, label, &partners, seams);
                }
            }
        });
        seams.sort_unstable();
        seams.dedup();
        let mut groups = std::mem::take(&mut self.scratch.groups);
        groups.extend(groups_of(&seams, |seam| (seam.parts, seam.side_by_side), MIN_CELLS));
        groups.sort_unstable_by_key(|group| (Reverse(group.len()), group.start));
        for group in groups.drain(..) {
            while self.entries.len() < Map::MAX_ENTRIES && self.add_split(&seams[group.clone()]) {}
        }
        seams.clear();
        self.scratch.seams = seams;
        self.scratch.groups = groups;
    }

    /// Examines the open cells of a superblock that border on cells which `mover` explains.
    fn find_seams(
        &self,
        index: usize,
        mover: Shift,
        label: u8,
        partners: &[Shift],
        seams: &mut dyn FnMut(Seam),
    ) {
        let moved = |index: Option<usize>| {
            index
                .and_then(|index| self.superblocks[index].find_match(label))
                .map_or(0, |found| found.matched[LUMA])
        };
        let own = moved(Some(index));
        let [above, below, left, right] = self.scene.geometry.neighbours(index).map(moved);
        let last_column = FIRST_COLUMN << 7;
        // Whether the parts lie side by side, which of them the mover is, and the cells in
        // question.
        let borders = [
            (false, 0, own << 8 | above >> 56),
            (false, 1, own >> 8 | below << 56),
            (true, 0, (own & !last_column) << 1 | (left & last_column) >> 7),
            (true, 1, (own & !FIRST_COLUMN) >> 1 | (right & FIRST_COLUMN) << 7),
        ];
        let superblock = &self.superblocks[index];
        for (side_by_side, role, cells) in borders {
            for cell in cells_of(cells & superblock.wanted(LUMA)) {
                let area = superblock.area.cell(cell);
                let possible = self.offsets(mover, area, side_by_side, role);
                for &partner in partners.iter().take_while(|_| possible != 0) {
                    let offsets = possible & self.offsets(partner, area, side_by_side, 1 - role);
                    let parts = if role == 0 { [mover, partner] } else { [partner, mover] };
                    if offsets != 0 {
                        seams(Seam { parts, side_by_side, superblock: index, cell, offsets });
                    }
                }
            }
        }
    }

    /// A bit for each offset at which `shift` gives the luma of a split cell's first or second
    /// part.
    fn offsets(&self, shift: Shift, area: Rect, side_by_side: bool, role: usize) -> u8 {
        let Some(place) = shift.apply(area, self.scene.geometry) else { return 0 };
        let source = self.scene.source.planes[0].view(area.x, area.y);
        let copy =
            self.scene.originals[usize::from(shift.reference)].planes[0].view(place.x, place.y);
        let word = |row: &[u8]| u64::from_le_bytes(std::array::from_fn(|x| row[x]));
        let difference = |y| word(source.row(y, CELL)) ^ word(copy.row(y, CELL));
        let lines = if side_by_side {
            // Most partners fail at the first sample, and each further row is a cache miss.
            if difference(0).to_le_bytes()[role * (CELL - 1)] != 0 {
                return 0;
            }
            let any = (0..CELL).fold(0, |any, y| any | difference(y));
            (if role == 0 { any.trailing_zeros() } else { any.leading_zeros() }) as usize / 8
        } else {
            (0..CELL)
                .take_while(|&y| difference(if role == 0 { y } else { CELL - 1 - y }) == 0)
                .count()
        };
        (if role == 0 { (2u32 << lines) - 1 } else { 0xff << (CELL - lines) }) as u8 & !1
    }

    /// Adds the split that explains most of the seams that are still open, if one is worth it.
    fn add_split(&mut self, seams: &[Seam]) -> bool {
        let open_at = |superblock: &SuperblockState, seam: &Seam, offset: u8| {
            (superblock.wanted(LUMA) >> seam.cell) as u8 & seam.offsets >> offset & 1 != 0
        };
        let count = |&offset: &u8| {
            seams
                .iter()
                .filter(|seam| open_at(&self.superblocks[seam.superblock], seam, offset))
                .count()
        };
        let Some(offset) =
            (1..CELL as u8).max_by_key(count).filter(|offset| count(offset) >= MIN_CELLS)
        else {
            return false;
        };

        let side_by_side = seams[0].side_by_side;
        let entry =
            Entry::Split(SplitFill { parts: seams[0].parts.map(Fill::Copy), side_by_side, offset });
        let label = self.entries.len() as u8;
        let mut closed = 0;
        self.entries.push(entry);
        for seams in seams.chunk_by(|first, second| first.superblock == second.superblock) {
            // Whole lines of cells are compared, so that the map need not skip their blank ones.
            let superblock = &mut self.superblocks[seams[0].superblock];
            let lines = seams
                .iter()
                .filter(|seam| open_at(superblock, seam, offset))
                .map(|seam| if side_by_side { seam.cell % 8 } else { seam.cell / 8 });
            let (first, last) =
                lines.fold((CELL, 0), |(first, last), line| (first.min(line), last.max(line)));
            if first > last {
                continue;
            }
            let all = superblock.cells();
            let count = last + 1 - first;
            let cells = if side_by_side {
                Rect { x: first, width: count, ..all }
            } else {
                Rect { y: first, height: count, ..all }
            };
            if let Some(cells) = self.scene.reach(entry, superblock.part(cells)) {
                let matched = self.scene.matched_cells(entry, superblock.part(cells));
                closed += (matched[LUMA] & superblock.wanted(LUMA)).count_ones() as usize;
                superblock.add_match(Match { label, cells, matched, entry_cost: 1 });
            }
        }
        closed >= MIN_CELLS
    }
}
