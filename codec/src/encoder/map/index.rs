//! Finds anchors, and where the content at each has been seen before.
//!
//! An *anchor* is a corner that is picked by the samples around it, so it moves with the content.
//! It carries a hash of a small patch, and equal hashes suggest a copy.

use super::effort::CopyEffort;
use crate::dsp::anchors::{ANCHOR_PATCH, find_anchors, hash_anchor};
use crate::dsp::simd::prefetch;
use crate::picture::{CELL, Geometry, Rect, SUPERBLOCK, View, cells_of};

/// Regular textures can make every corner an anchor.
const MAX_ANCHORS: usize = 128;
// An entry of the index has, from its lowest bit: a revision, x, y, and a tag from the hash.
const REVISION_BITS: u32 = 20;
const POSITION_BITS: u32 = 14;
const TAG_SHIFT: u32 = REVISION_BITS + 2 * POSITION_BITS;
/// The bits of a hash from this one up choose its bucket.
const BUCKET_SHIFT: u32 = 24;

#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    pub x: u16,
    pub y: u16,
    hash: u64,
    /// A hash of its closest surroundings.
    pub glyph: u32,
}

/// The anchors of one superblock.
#[derive(Default)]
pub struct Anchors {
    pub list: Vec<Anchor>,
    /// The superblock's revision when they were found.
    revision: u64,
}

impl Anchors {
    /// `room` is what `luma` shows: the superblock and everything to its right. Patches stay within
    /// it, so that a row of superblocks needs no other. `flat` masks the cells that have no
    /// corners.
    pub fn find(&mut self, luma: View, room: Rect, flat: u64, effort: &CopyEffort, revision: u64) {
        /// The columns that one call of `find_anchors` covers: half a superblock.
        const WIDTH: usize = 32;
        let density = effort.anchor_density;
        self.list.clear();
        self.revision = revision;
        let rows = if density == 0 { 0 } else { room.height + 1 - ANCHOR_PATCH.height };
        let across = if effort.halves_anchors { 1 } else { 2 };
        for (top, left) in
            (0..rows).step_by(CELL).flat_map(|top| (0..across).map(move |half| (top, half * WIDTH)))
        {
            let all_flat = flat >> (top + left / CELL) & 0xf == 0xf;
            if all_flat || left + SUPERBLOCK > room.width {
                continue;
            }
            let found = &mut [0; CELL][..CELL.min(rows - top)];
            find_anchors(luma.offset(left, top), density, found);
            for (y, &bits) in (top..).zip(&*found) {
                for x in cells_of(bits.into()).map(|x| left + x).take(MAX_ANCHORS - self.list.len())
                {
                    let (hash, glyph) = hash_anchor(luma.offset(x, y));
                    self.list.push(Anchor {
                        x: (room.x + x) as u16,
                        y: (room.y + y) as u16,
                        hash,
                        glyph,
                    });
                }
            }
        }
    }
}

/// Where an anchor was, and in which revision of its superblock.
#[derive(Clone, Copy, Debug)]
pub struct Sighting {
    pub x: usize,
    pub y: usize,
    revision: u64,
}

impl Sighting {
    /// Whether it was made in this revision, as far as the bits that are kept say.
    pub fn is_in(self, revision: u64) -> bool {
        revision % (1 << REVISION_BITS) == self.revision
    }
}

/// The last sighting of each hash at each of the four parities of position. Keeping all four lets
/// a search find a vector that is whole in halved chroma too.
pub struct AnchorIndex {
    buckets: Vec<[u64; 4]>,
}

impl AnchorIndex {
    pub fn new(geometry: Geometry) -> Self {
        Self { buckets: vec![[0; 4]; (geometry.cells().area() / 2).next_power_of_two()] }
    }

    /// The bucket and the tag.
    fn place(&self, anchor: &Anchor) -> (usize, u64) {
        (
            (anchor.hash >> BUCKET_SHIFT) as usize & (self.buckets.len() - 1),
            anchor.hash >> TAG_SHIFT,
        )
    }

    pub fn prefetch(&self, anchor: &Anchor) {
        prefetch(&self.buckets[self.place(anchor).0]);
    }

    pub fn insert(&mut self, anchors: &Anchors) {
        for anchor in &anchors.list {
            let (bucket, tag) = self.place(anchor);
            let position =
                (tag << POSITION_BITS | u64::from(anchor.y)) << POSITION_BITS | u64::from(anchor.x);
            let parity = usize::from(anchor.x % 2 + anchor.y % 2 * 2);
            self.buckets[bucket][parity] =
                (position << REVISION_BITS) | (anchors.revision % (1 << REVISION_BITS));
        }
    }

    pub fn sightings(&self, anchor: &Anchor) -> impl Iterator<Item = Sighting> {
        let (bucket, tag) = self.place(anchor);
        let coordinate = |entry: u64, shift: u32| (entry >> shift) as usize % (1 << POSITION_BITS);
        let hits = self.buckets[bucket].into_iter().filter(move |entry| entry >> TAG_SHIFT == tag);
        hits.map(move |entry| Sighting {
            x: coordinate(entry, REVISION_BITS),
            y: coordinate(entry, REVISION_BITS + POSITION_BITS),
            revision: entry % (1 << REVISION_BITS),
        })
    }
}
