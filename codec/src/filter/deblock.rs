//! Deblocking: all vertical boundaries of the picture, then all horizontal ones.

use super::boundaries::{self, Boundaries, Grid, Segment};
use super::{Site, Sites};
use crate::dsp::{self, Segments};
use crate::entropy::{Coder, Context};
use crate::picture::{Picture, Rows, SUPERBLOCK, Size, View, ViewMut};
use crate::tools::Tools;
use crate::transform;

/// A picture's level is below this. Level 0 is off, and each further one raises the thresholds.
pub const LEVELS: usize = 8;
/// The level at which the thresholds follow the blocks' own QPs.
pub const NEUTRAL_LEVEL: usize = 5;
const QPS_PER_LEVEL: i32 = 3;

/// The groups of a [`Grid`] that lie on the superblock's own edge.
const OUTER_GROUPS: u64 = 0b1111;

pub type Contexts = [Context; LEVELS];

pub fn code<C: Coder>(coder: &mut C, contexts: &mut Contexts, level: usize) -> usize {
    coder.tree(contexts, level)
}

/// Alpha, beta and tc, by strength and QP.
struct Thresholds([[[u8; 3]; 64]; 4]);

impl Thresholds {
    fn new(level: usize) -> Self {
        let mut table = [[[0; 3]; 64]; 4];
        for (strength, row) in table.iter_mut().enumerate().skip(1) {
            for (qp, thresholds) in (0..).zip(row) {
                let qp = (qp + QPS_PER_LEVEL * (level as i32 - NEUTRAL_LEVEL as i32)).clamp(0, 63);
                let step = transform::step(qp as u8);
                let tc = (step * [0, 22, 22, 28][strength] + 2560) >> 12;
                *thresholds = [step / 12 + 2, (2 * qp - 36).max(qp - 10), tc].map(dsp::clip);
            }
        }
        Self(table)
    }

    #[inline]
    fn segments(&self, group: &[Segment; 4]) -> Segments {
        let mut segments = Segments::default();
        for (index, segment) in group.iter().enumerate() {
            [segments.alpha[index], segments.beta[index], segments.tc[index]] =
                self.0[usize::from(segment.strength % 4)][usize::from(segment.qp % 64)];
            segments.reach[index] = segment.reach;
        }
        segments
    }
}

#[derive(Default)]
pub struct Deblocker {
    boundaries: Vec<Boundaries>,
}

impl Deblocker {
    pub fn find_boundaries(&mut self, sites: &Sites, tools: Tools) {
        let longest = if tools.contains(Tools::LONG_DEBLOCK) { 6 } else { 3 };
        sites.update(&mut self.boundaries, |site, found| boundaries::find(sites, site, longest, found));
    }

    /// Filters the boundaries last found, at a level above 0.
    pub fn apply(&self, sites: &Sites, level: usize, picture: &mut Picture) {
        let thresholds = Thresholds::new(level);
        let pass = |row: &[Site], band: &mut [Rows; 3], axis: usize, groups: u64| {
            for (plane, rows) in band.iter_mut().enumerate() {
                for site in row {
                    let grid = &self.boundaries[site.index][plane.min(1)][axis];
                    filter_grid(grid, groups, &thresholds, |across, along, segments| {
                        let (area, depth) = (site.area(plane), segments.depth());
                        if axis == 1 {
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
        sites.write(picture, 0, |row, band| {
            pass(row, band, 0, u64::MAX);
            pass(row, band, 1, !OUTER_GROUPS);
        });
        sites.write(picture, SUPERBLOCK / 2, |row, band| pass(row, band, 1, OUTER_GROUPS));
    }
}

#[inline(always)]
fn filter_grid(
    grid: &Grid,
    groups: u64,
    thresholds: &Thresholds,
    mut filter: impl FnMut(usize, usize, &Segments),
) {
    let mut remaining = grid.used & groups;
    while remaining != 0 {
        let group = remaining.trailing_zeros() as usize;
        remaining &= remaining - 1;
        filter(group / 4 * 4, group % 4 * 16, &thresholds.segments(&grid.groups[group]));
    }
}

/// The kernel takes 16 rows, which the bottom of the picture may not have.
#[inline]
fn filter_columns(target: ViewMut, rows: usize, segments: &Segments) {
    if rows >= 16 {
        return dsp::deblock_columns(target, segments);
    }
    let (mut whole, size) = ([0; 256], Size::new(2 * segments.depth(), rows));
    dsp::copy(ViewMut::new(&mut whole, 16), target.as_view(), size);
    dsp::deblock_columns(ViewMut::new(&mut whole, 16), segments);
    dsp::copy(target, View::new(&whole, 16), size);
}
