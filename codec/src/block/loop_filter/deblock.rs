//! Deblocking: all vertical boundaries of the picture, then all horizontal ones.

use super::boundaries::{
    self, Boundaries, INTRA_STRENGTH, LONG_REACH, QPS, STRONG_REACH, Segment, SegmentGrid,
};
use super::{FilterUnit, FilterUnits};
use crate::api::tools::Tools;
use crate::block::transform;
use crate::dsp::{self, Segments};
use crate::entropy::{Coder, Context};
use crate::picture::{Picture, Rows, SUPERBLOCK, Size, View, ViewMut};

/// A picture's level is below this. Level 0 is off, and each further one raises the thresholds.
pub const LEVELS: usize = SCALES.len();
/// Beta at each level, in eighths.
const SCALES: [i32; 8] = [0, 2, 3, 4, 5, 7, 9, 12];

/// The groups of a [`SegmentGrid`] that lie on the superblock's own edge.
const OUTER_GROUPS: u64 = 0b1111;

/// The axis along which a pass crosses its boundaries: x for vertical ones, y for horizontal ones.
const ALONG_X: usize = 0;
const ALONG_Y: usize = 1;

pub type Contexts = [Context; LEVELS];

pub fn code<C: Coder>(coder: &mut C, contexts: &mut Contexts, level: usize) -> usize {
    coder.tree(contexts, level)
}

/// Alpha, beta and tc, which [`Segments`] explains, by the kind of a [`Segment`].
struct Thresholds([u32; 256]);

impl Thresholds {
    fn new(level: usize) -> Self {
        let mut table = [0; 256];
        let scale = SCALES[level];
        for (kind, thresholds) in (0..).zip(&mut table).skip(QPS.into()) {
            let qp = kind % i32::from(QPS);
            let is_intra = kind / i32::from(QPS) == i32::from(INTRA_STRENGTH);
            let step = transform::step(qp as u8);
            let alpha = step / 12 + 2;
            let beta = (2 * qp - 28).max(qp - 2) * scale / 8;
            let tc = (step * (scale + if is_intra { 8 } else { 6 }) + 1280) >> 11;
            *thresholds = u32::from_le_bytes([alpha, beta, tc, 0].map(dsp::clip));
        }
        Self(table)
    }

    #[inline]
    fn segments(&self, group: &[Segment; 4]) -> Segments {
        let pack =
            |segment: &Segment| self.0[usize::from(segment.kind)] | u32::from(segment.reach) << 24;
        Segments(
            group.iter().rev().fold(0, |packed, segment| packed << 32 | u128::from(pack(segment))),
        )
    }
}

#[derive(Default)]
pub struct Deblocker {
    boundaries: Vec<Boundaries>,
}

impl Deblocker {
    pub fn find_boundaries(&mut self, units: &FilterUnits, tools: Tools) {
        let longest = if tools.contains(Tools::LONG_DEBLOCK) { LONG_REACH } else { STRONG_REACH };
        units.update(&mut self.boundaries, |unit, found| {
            boundaries::find(units, unit, longest, found)
        });
    }

    /// The reach of every segment last found.
    #[cfg(test)]
    pub fn reaches(&self, units: &FilterUnits) -> impl Iterator<Item = u8> {
        let grids = self.boundaries[..units.len()].iter().flatten().flatten();
        grids
            .flat_map(|grid| grid.segments.as_flattened())
            .map(|segment| segment.reach)
            .filter(|&reach| reach > 0)
    }

    /// Filters the boundaries last found, at a level above 0.
    pub fn apply(&self, units: &FilterUnits, level: usize, picture: &mut Picture) {
        let thresholds = Thresholds::new(level);
        let pass = |row: &[FilterUnit], planes: &mut [Rows; 3], axis: usize, groups: u64| {
            for (plane, rows) in planes.iter_mut().enumerate() {
                for unit in row {
                    let grid = &self.boundaries[unit.index][plane.min(1)][axis];
                    filter_grid(grid, groups, &thresholds, |across, along, segments| {
                        let area = unit.area(plane);
                        let depth = segments.depth();
                        if axis == ALONG_Y {
                            return dsp::deblock_rows(
                                rows.view_mut(area.x + along, area.y + across - depth),
                                segments,
                            );
                        }
                        filter_columns(
                            rows.view_mut(area.x + across - depth, area.y + along),
                            area.height - along,
                            segments,
                        );
                    });
                }
            }
        };
        units.write(picture, 0, |row, planes| {
            pass(row, planes, ALONG_X, u64::MAX);
            pass(row, planes, ALONG_Y, !OUTER_GROUPS);
        });
        // The top edge of a superblock changes the row above too, so the rows are divided anew.
        units
            .write(picture, SUPERBLOCK / 2, |row, planes| pass(row, planes, ALONG_Y, OUTER_GROUPS));
    }
}

#[inline(always)]
fn filter_grid(
    grid: &SegmentGrid,
    groups: u64,
    thresholds: &Thresholds,
    mut filter: impl FnMut(usize, usize, Segments),
) {
    let mut remaining = grid.used & groups;
    while remaining != 0 {
        let group = remaining.trailing_zeros() as usize;
        remaining &= remaining - 1;
        filter(
            group / 4 * 4,
            group % 4 * 16,
            thresholds.segments(&grid.segments[group / 4].as_chunks().0[group % 4]),
        );
    }
}

/// The kernel takes 16 rows, which the bottom of the picture may not have.
#[inline]
fn filter_columns(target: ViewMut, rows: usize, segments: Segments) {
    if rows >= 16 {
        return dsp::deblock_columns(target, segments);
    }
    let mut whole = [0; 256];
    let size = Size::new(2 * segments.depth(), rows);
    dsp::copy(ViewMut::new(&mut whole, 16), target.as_view(), size);
    dsp::deblock_columns(ViewMut::new(&mut whole, 16), segments);
    dsp::copy(target, View::new(&whole, 16), size);
}
