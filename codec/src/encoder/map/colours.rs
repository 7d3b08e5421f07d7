//! Finds the flat colours that are worth an entry.

use std::cmp::Reverse;

use arrayvec::ArrayVec;

use super::search::Search;
use super::superblock::{Match, SuperblockState};
use crate::map::{Entry, Fill, Map};
use crate::picture::{cell_mask, cells_of, mask_where};

/// The flat colours of one picture.
const MAX_COLOURS: usize = 24;
/// The cells that a colour must fill.
const MIN_FLAT_CELLS: usize = 4;

impl Search<'_> {
    /// Gives an entry to the commonest colours among the open flat cells of each channel.
    pub fn find_flat_colours(&mut self) {
        let mut room = MAX_COLOURS.min(Map::MAX_ENTRIES - self.entries.len());
        for (channel, planes) in
            self.scene.channels().iter().map(|channel| channel.planes()).enumerate()
        {
            // Each colour with its count. Only the channel's own planes tell colours apart.
            let mut counts = ArrayVec::<([u8; 3], usize), 256>::new();
            for superblock in self.superblocks[self.active.clone()]
                .iter()
                .filter(|superblock| !superblock.is_video())
            {
                let mut rest = superblock.open[channel] & superblock.flat[channel];
                while let Some(cell) = cells_of(rest).next() {
                    let colour = superblock.colours.each_ref().map(|plane| plane[cell]);
                    let same = rest & coloured(superblock, planes.clone(), colour);
                    let known = counts
                        .iter()
                        .position(|(known, _)| known[planes.clone()] == colour[planes.clone()]);
                    match known {
                        Some(known) => counts[known].1 += same.count_ones() as usize,
                        None if !counts.is_full() => {
                            counts.push((colour, same.count_ones() as usize))
                        }
                        None => {}
                    }
                    rest &= !same;
                }
            }
            counts.sort_by_key(|&(_, count)| Reverse(count));
            for (colour, _) in
                counts.into_iter().filter(|&(_, count)| count >= MIN_FLAT_CELLS).take(room)
            {
                self.add_colour(colour);
                room -= 1;
            }
        }
    }

    fn add_colour(&mut self, colour: [u8; 3]) {
        let label = self.entries.len() as u8;
        self.entries.push(Entry::Fill(Fill::Flat(colour)));
        for superblock in self.superblocks[self.active.clone()]
            .iter_mut()
            .filter(|block| block.is_changed() && !block.is_video())
        {
            let cells = superblock.cells();
            let mut matched = [0; 2];
            for (index, channel) in self.scene.channels().iter().enumerate() {
                matched[index] = superblock.flat[index]
                    & coloured(superblock, channel.planes(), colour)
                    & cell_mask(cells);
            }
            if matched != [0; 2] {
                superblock.add_match(Match { label, cells, matched, entry_cost: 0 });
            }
        }
    }
}

/// The cells whose first sample has `colour` in the given planes.
fn coloured(superblock: &SuperblockState, planes: std::ops::Range<usize>, colour: [u8; 3]) -> u64 {
    planes.fold(!0, |mask, plane| {
        mask & mask_where(&superblock.colours[plane], |value| value == colour[plane])
    })
}
