//! Where a superblock is deblocked, and how strongly.

use std::ops::Range;

use super::units::is_unfiltered;
use super::{FilterUnit, FilterUnits};
use crate::block::{BlockKind, BlockRecord, Planes};
use crate::limits::MAX_QP;
use crate::picture::SUPERBLOCK;

/// Vectors that differ by this many quarter samples make a boundary.
const VECTOR_STEP: u16 = 2;

/// Boundary strengths: between different motion, beside a residual and beside an intra block.
const MOTION_STRENGTH: u8 = 1;
const RESIDUAL_STRENGTH: u8 = 2;
pub const INTRA_STRENGTH: u8 = 3;
/// The number of QPs, which is what one strength adds to a segment's kind.
pub const QPS: u8 = MAX_QP + 1;

/// The most samples that the weak, the strong and the long filter change on each side.
const WEAK_REACH: u8 = 1;
pub const STRONG_REACH: u8 = 3;
pub const LONG_REACH: u8 = 6;

/// Four lines across a boundary, or zeros if they are not filtered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(2))]
pub struct Segment {
    /// The QP, plus [`QPS`] times the strength.
    pub kind: u8,
    /// The most samples that may change on each side.
    pub reach: u8,
}

/// The vertical or the horizontal boundaries of luma or of chroma.
#[derive(Clone, Debug, Default)]
pub struct SegmentGrid {
    /// A bit for every four segments of which any is filtered.
    pub used: u64,
    /// Entry `[i][j]` lies `4 * i` samples into the superblock and `4 * j` samples along.
    pub segments: [[Segment; 16]; 16],
}

/// For luma and for chroma, the vertical and the horizontal boundaries.
pub type Boundaries = [[SegmentGrid; 2]; 2];

/// A transform block, or a whole block that has neither residual nor intra prediction. Pairs hold x
/// and y, in units of four samples from the superblock's corner.
#[derive(Clone, Copy)]
struct Piece<'a> {
    record: &'a BlockRecord,
    end: [u8; 2],
    size: [u8; 2],
    coded: bool,
}

/// Gives `visit` the pieces of the blocks that are filtered, in coding order.
#[inline(always)]
fn for_pieces<'a>(
    records: impl Iterator<Item = &'a BlockRecord>,
    chroma: bool,
    shift: usize,
    mut visit: impl FnMut(Piece<'a>),
) {
    let other_planes = if chroma { Planes::Luma } else { Planes::Chroma };
    for record in records.filter(|record| record.planes != other_planes && !is_unfiltered(record)) {
        let area = record.area;
        let transform = record.transforms[usize::from(chroma)];
        let start = [area.x, area.y].map(|start| ((start % SUPERBLOCK) >> (2 + shift)) as u8);
        let whole = [area.width, area.height].map(|length| (length >> (2 + shift)) as u8);
        let mut coded = if chroma { record.coded[1] | record.coded[2] } else { record.coded[0] };
        let is_whole = coded == 0 && record.kind != BlockKind::Intra;
        let size = if is_whole {
            whole
        } else {
            [(transform.width / 4) as u8, (transform.height / 4) as u8]
        };
        let mut covered = size;
        while covered[1] <= whole[1] {
            visit(Piece {
                record,
                end: [start[0] + covered[0], start[1] + covered[1]],
                size,
                coded: coded & 1 != 0,
            });
            coded >>= 1;
            covered = if covered[0] < whole[0] {
                [covered[0] + size[0], covered[1]]
            } else {
                [size[0], covered[1] + size[1]]
            };
        }
    }
}

/// Finds the boundaries inside `unit` and along its left and top. `longest` limits the reach.
pub fn find(units: &FilterUnits, unit: &FilterUnit, longest: u8, boundaries: &mut Boundaries) {
    for (chroma, [vertical, horizontal]) in [false, true].into_iter().zip(boundaries) {
        let shift = units.sampling.shift(chroma.into());
        let mut across = Sweep::<0>::new(vertical, longest);
        let mut down = Sweep::<1>::new(horizontal, longest);
        let area = unit.area(0);
        let side = (SUPERBLOCK >> (2 + shift)) as u8;
        let [left, above] = [unit.left, unit.above]
            .map(|index| index.map_or(&[][..], |index| units[index].records));
        for_pieces(
            left.iter().filter(|record| record.area.right() == area.x),
            chroma,
            shift,
            |piece| across.border(piece, side),
        );
        for_pieces(
            above.iter().filter(|record| record.area.bottom() == area.y),
            chroma,
            shift,
            |piece| down.border(piece, side),
        );
        for_pieces(unit.records.iter(), chroma, shift, |piece| {
            across.add(piece);
            down.add(piece);
        });
    }
}

/// Finds the boundaries that are crossed by going along `AXIS`.
struct Sweep<'a, const AXIS: usize> {
    grid: &'a mut SegmentGrid,
    longest: u8,
    /// The piece that came last on each line. It is the one before the next, unless something that
    /// is not filtered lies between.
    latest: [Option<Piece<'a>>; 16],
}

impl<'a, const AXIS: usize> Sweep<'a, AXIS> {
    #[inline(always)]
    fn new(grid: &'a mut SegmentGrid, longest: u8) -> Self {
        grid.used = 0;
        grid.segments = [[Segment::default(); 16]; 16];
        Self { grid, longest, latest: [None; 16] }
    }

    #[inline(always)]
    fn lines(piece: Piece) -> Range<usize> {
        usize::from(piece.end[1 - AXIS] - piece.size[1 - AXIS])..usize::from(piece.end[1 - AXIS])
    }

    /// Notes a piece of the superblock before, which is `side` units long.
    #[inline(always)]
    fn border(&mut self, mut piece: Piece<'a>, side: u8) {
        if piece.end[AXIS] == side {
            piece.end[AXIS] = 0;
            self.latest[Self::lines(piece)].fill(Some(piece));
        }
    }

    #[inline(always)]
    fn add(&mut self, after: Piece<'a>) {
        let start = after.end[AXIS] - after.size[AXIS];
        let mut segment = Segment::default();
        let mut span_end = 0;
        for line in Self::lines(after).map(|line| line % 16) {
            if line >= span_end {
                segment = Segment::default();
                if let Some(before) = self.latest[line].filter(|before| before.end[AXIS] == start) {
                    span_end = before.end[1 - AXIS].into();
                    segment = self.between(before, after);
                }
            }
            self.latest[line] = Some(after);
            self.grid.segments[usize::from(start % 16)][line] = segment;
            self.grid.used |=
                u64::from(segment.reach != 0) << (4 * usize::from(start % 16) + line / 4);
        }
    }

    #[inline(always)]
    fn between(&self, before: Piece, after: Piece) -> Segment {
        match strength(before.record, after.record, before.coded || after.coded) {
            0 => Segment::default(),
            strength => Segment {
                kind: QPS * strength + before.record.qp.midpoint(after.record.qp).min(MAX_QP),
                reach: reach(4 * before.size[AXIS].min(after.size[AXIS])).min(self.longest),
            },
        }
    }
}

#[inline]
fn strength(before: &BlockRecord, after: &BlockRecord, coded: bool) -> u8 {
    if before.kind == BlockKind::Intra || after.kind == BlockKind::Intra {
        return INTRA_STRENGTH;
    }
    if coded {
        return RESIDUAL_STRENGTH;
    }
    let mut vectors = before.motion.vectors.iter().zip(&after.motion.vectors);
    let moved = vectors.any(|(first, second)| {
        first.x.abs_diff(second.x).max(first.y.abs_diff(second.y)) >= VECTOR_STEP
    });
    let differs =
        moved || before.kind != after.kind || before.motion.references != after.motion.references;
    MOTION_STRENGTH * u8::from(differs)
}

/// Short enough that no boundary reads what a parallel one writes.
#[inline]
fn reach(transform_length: u8) -> u8 {
    match transform_length {
        ..8 => WEAK_REACH,
        8..16 => STRONG_REACH,
        _ => LONG_REACH,
    }
}
