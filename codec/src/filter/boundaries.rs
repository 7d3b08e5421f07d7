//! Where a superblock is deblocked, and how strongly.

use super::sites::is_exact;
use super::{Site, Sites};
use crate::block::{BlockKind, BlockRecord, Planes};

/// Vectors that differ by this many quarter samples make a boundary.
const VECTOR_STEP: u16 = 2;

/// Four lines across a boundary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Segment {
    /// 0 for none, 1 for different motion, 2 beside a residual, 3 beside an intra block.
    pub strength: u8,
    pub qp: u8,
    /// The most samples that may change on each side.
    pub reach: u8,
}

/// The vertical or the horizontal boundaries of luma or of chroma.
#[derive(Clone, Debug)]
pub struct Grid {
    /// A bit for each entry of `groups` that is in use.
    pub used: u64,
    /// Group `4 * i + j` lies `4 * i` samples into the superblock, from `16 * j` samples along.
    pub groups: [[Segment; 4]; 64],
}

impl Default for Grid {
    fn default() -> Self {
        Self { used: 0, groups: [[Segment::default(); 4]; 64] }
    }
}

impl Grid {
    #[inline]
    fn set(&mut self, across: usize, along: usize, segment: Segment) {
        let group = (across + along / 16) % 64;
        if self.used >> group & 1 == 0 {
            self.used |= 1 << group;
            self.groups[group] = Default::default();
        }
        self.groups[group][along / 4 % 4] = segment;
    }
}

/// For luma and for chroma, the vertical and the horizontal boundaries.
pub type Boundaries = [[Grid; 2]; 2];

/// A block in one kind of plane. Pairs hold x and y, in that plane's samples.
#[derive(Clone, Copy)]
struct Block<'a> {
    record: &'a BlockRecord,
    start: [usize; 2],
    size: [usize; 2],
    /// The whole block, if it has neither residual nor intra prediction.
    transform: [usize; 2],
    coded: u16,
}

impl<'a> Block<'a> {
    #[inline(always)]
    fn new(record: &'a BlockRecord, chroma: bool, shift: usize) -> Self {
        let (area, transform) = (record.area.shrunk(shift), record.transforms[usize::from(chroma)]);
        let coded = if chroma { record.coded[1] | record.coded[2] } else { record.coded[0] };
        let transform = if coded == 0 && record.kind != BlockKind::Intra { area.size() } else { transform };
        let (start, size) = ([area.x, area.y], [area.width, area.height]);
        Self { record, start, size, transform: [transform.width, transform.height], coded }
    }

    /// Whether the transform at `position` has a residual, and where it ends along `axis`.
    #[inline(always)]
    fn transform_at(&self, position: [usize; 2], axis: usize) -> (bool, usize) {
        if self.transform == self.size {
            return (self.coded != 0, self.start[axis] + self.size[axis]);
        }
        let index =
            [0, 1].map(|axis| (position[axis] - self.start[axis]) >> self.transform[axis].trailing_zeros());
        let columns = self.size[0] >> self.transform[0].trailing_zeros();
        let coded = self.coded >> ((index[1] * columns + index[0]) % 16) & 1 != 0;
        (coded, self.start[axis] + (index[axis] + 1) * self.transform[axis])
    }
}

/// Finds the boundaries inside `site` and along its left and top. `longest` limits the reach.
pub fn find(sites: &Sites, site: &Site, longest: u8, boundaries: &mut Boundaries) {
    for (chroma, [vertical, horizontal]) in [false, true].into_iter().zip(boundaries) {
        find_across::<0>(sites, site, chroma, longest, vertical);
        find_across::<1>(sites, site, chroma, longest, horizontal);
    }
}

/// The boundaries that are crossed by going along `AXIS`.
fn find_across<const AXIS: usize>(sites: &Sites, site: &Site, chroma: bool, longest: u8, grid: &mut Grid) {
    let (shift, along) = (sites.sampling.shift(chroma.into()), 1 - AXIS);
    let origin = [site.area(chroma.into()).x, site.area(chroma.into()).y];
    let other_planes = if chroma { Planes::Luma } else { Planes::Chroma };
    let has_filtered_samples = |record: &&BlockRecord| record.planes != other_planes && !is_exact(record);
    // The block that last ended on each line of 4x4 units. Blocks come in coding order, so this is
    // the one before the next block, unless something that is not filtered lies between.
    let mut latest: [Option<&BlockRecord>; 16] = [None; 16];
    let lines = |block: &Block| {
        let first = (block.start[along] - origin[along]) / 4;
        first..first + block.size[along] / 4
    };
    let neighbour = [site.left, site.above][AXIS].map_or(&[][..], |index| sites[index].records);
    for record in neighbour.iter().filter(has_filtered_samples) {
        if [record.area.right(), record.area.bottom()][AXIS] >> shift == origin[AXIS] {
            latest[lines(&Block::new(record, chroma, shift))].fill(Some(record));
        }
    }
    grid.used = 0;
    for record in site.records.iter().filter(has_filtered_samples) {
        let after = Block::new(record, chroma, shift);
        let mut across = after.start[AXIS];
        while across < after.start[AXIS] + after.size[AXIS] {
            let mut line = after.start[along];
            while line < after.start[along] + after.size[along] {
                let before = if across > after.start[AXIS] {
                    Some(record)
                } else {
                    latest[(line - origin[along]) / 4]
                };
                let before = before.map(|record| Block::new(record, chroma, shift));
                let Some(before) = before.filter(|before| before.start[AXIS] + before.size[AXIS] >= across)
                else {
                    line += 4;
                    continue;
                };
                let position = |across| if AXIS == 0 { [across, line] } else { [line, across] };
                let sides = [
                    before.transform_at(position(across - 1), along),
                    after.transform_at(position(across), along),
                ];
                let end = sides[0].1.min(sides[1].1);
                let strength = strength(before.record, record, sides[0].0 || sides[1].0);
                if strength > 0 {
                    let reach = reach(before.transform[AXIS].min(after.transform[AXIS])).min(longest);
                    let segment = Segment { strength, qp: before.record.qp.midpoint(record.qp), reach };
                    (line / 4..end / 4)
                        .for_each(|unit| grid.set(across - origin[AXIS], 4 * unit - origin[along], segment));
                }
                line = end;
            }
            across += after.transform[AXIS];
        }
        latest[lines(&after)].fill(Some(record));
    }
}

#[inline]
fn strength(before: &BlockRecord, after: &BlockRecord, coded: bool) -> u8 {
    if before.kind == BlockKind::Intra || after.kind == BlockKind::Intra {
        return 3;
    }
    if coded {
        return 2;
    }
    let mut vectors = before.motion.vectors.iter().zip(&after.motion.vectors);
    let moved = vectors
        .any(|(first, second)| first.x.abs_diff(second.x).max(first.y.abs_diff(second.y)) >= VECTOR_STEP);
    u8::from(moved || before.kind != after.kind || before.motion.references != after.motion.references)
}

/// Short enough that no boundary reads what a parallel one writes.
#[inline]
fn reach(transform_length: usize) -> u8 {
    match transform_length {
        ..8 => 1,
        8..16 => 3,
        _ => 6,
    }
}
