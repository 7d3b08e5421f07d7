//! Finds text whose glyphs do not repeat exactly, as after scaling or lossy coding.

use super::superblock::{LUMA, SuperblockState};
use crate::picture::Geometry;

const TABLE_BITS: u32 = 16;
/// A neighbourhood needs this many anchors before they outweigh the whole picture's share.
const PRIOR: u32 = 48;
/// The anchors of earlier pictures that are remembered.
const MEMORY: u32 = 24 * PRIOR;

/// Anchors in cells that no copy explains.
#[derive(Clone, Copy, Default)]
struct Tally {
    repeated: u32,
    all: u32,
}

/// Counts how often the glyphs at anchors have been seen before.
pub struct Repeats {
    /// For each glyph hash, a tag in the upper bits, and in the lowest whether it came twice.
    seen: Vec<u16>,
    tallies: Vec<Tally>,
    /// Over the last pictures, the older ones counting less.
    recent: Tally,
}

impl Repeats {
    pub fn new(geometry: Geometry) -> Self {
        let tallies = vec![Tally::default(); geometry.superblocks().area()];
        Self {
            seen: vec![0; 1 << TABLE_BITS],
            tallies,
            recent: Tally { repeated: PRIOR, all: PRIOR },
        }
    }

    /// Sets `repeats` in the superblocks that have open cells. They are whole rows, and include
    /// all that changed.
    pub fn count(&mut self, geometry: Geometry, superblocks: &mut [SuperblockState]) {
        let place = |glyph: u32| ((glyph >> (32 - TABLE_BITS)) as usize, glyph as u16 & !1);
        for glyph in superblocks.iter().flat_map(|superblock| open_glyphs(geometry, superblock)) {
            let (index, tag) = place(glyph);
            self.seen[index] = tag | u16::from(self.seen[index] & !1 == tag);
        }
        for (tally, superblock) in self.tallies.iter_mut().zip(&*superblocks) {
            *tally = Tally::default();
            for (index, tag) in open_glyphs(geometry, superblock).map(place) {
                tally.add(Tally { repeated: (self.seen[index] == tag | 1).into(), all: 1 });
            }
            self.recent.add(*tally);
        }
        let share = 256 * u64::from(self.recent.repeated) / u64::from(self.recent.all);
        let size = geometry.superblocks();
        let count = superblocks.len();
        for (index, superblock) in
            superblocks.iter_mut().enumerate().filter(|(_, superblock)| superblock.is_changed())
        {
            let (x, y) = (index % size.width, index / size.width);
            // Five superblocks across and three down.
            let mut around = Tally::default();
            for row in
                self.tallies[..count].chunks(size.width).take(y + 2).skip(y.saturating_sub(1))
            {
                row[x.saturating_sub(2)..size.width.min(x + 3)]
                    .iter()
                    .for_each(|&tally| around.add(tally));
            }
            let share = (256 * around.repeated + PRIOR * (share as u32)) / (around.all + PRIOR);
            superblock.repeats = share.min(u8::MAX.into()) as u8;
        }
        while self.recent.all > MEMORY {
            self.recent = Tally { repeated: self.recent.repeated / 2, all: self.recent.all / 2 };
        }
    }
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.repeated += other.repeated;
        self.all += other.all;
    }
}

/// The hashes of the anchors in a superblock's open cells, apart from those in photos.
fn open_glyphs(geometry: Geometry, superblock: &SuperblockState) -> impl Iterator<Item = u32> {
    let wanted =
        superblock.wanted(LUMA) & !superblock.classes.as_ref().map_or(0, |classes| classes.photo);
    let anchors = superblock.anchors.list.iter().take_while(move |_| wanted != 0);
    let open = anchors.filter(move |anchor| {
        wanted >> geometry.locate(anchor.x.into(), anchor.y.into()).1 & 1 != 0
    });
    open.map(|anchor| anchor.glyph)
}
