//! Imports a frame: one pass compares it with the base, and converts and copies what changed.

use std::ops::Range;

use super::effort::CopyEffort;
use super::superblock::{CHROMA, LUMA, SuperblockState};
use crate::api::frame::Frame;
use crate::convert::Strips;
use crate::dsp::cells::{CellGrid, mark_differences};
use crate::dsp::copy_area;
use crate::picture::{
    CELL, Channel, Geometry, MAX_COLUMNS, Rect, Rows, SUPERBLOCK, TrackedPicture, View, cell_mask,
    spans,
};

/// A frame to import, and the picture to compare it with.
pub struct Importer<'a> {
    pub frame: &'a Frame<'a>,
    /// For each superblock, whether it may differ from the base. `None` if all may.
    pub suspects: Option<&'a [bool]>,
    /// The source of the base picture.
    pub base: Option<&'a TrackedPicture>,
    /// The picture's serial number, which becomes the revision of the superblocks that changed.
    pub serial: u64,
    pub effort: &'a CopyEffort,
}

impl Importer<'_> {
    /// Imports one row of superblocks into `rows`, and updates their `revisions`.
    pub fn import_row(
        &self,
        mut rows: [Rows; 3],
        revisions: &mut [u64],
        superblocks: &mut [SuperblockState],
    ) {
        let geometry = self.frame.format.geometry(self.frame.size);
        let Rect { y: top, height, .. } = superblocks[0].area;
        let columns = superblocks.len();
        let base_revisions =
            self.base.map(|base| &base.revisions[top / SUPERBLOCK * columns..][..columns]);
        let first = top / SUPERBLOCK * columns;
        let is_suspect = |column: usize| {
            self.base.is_none() || self.suspects.is_none_or(|suspects| suspects[first + column])
        };
        let is_stale =
            |column: usize| base_revisions.is_some_and(|base| base[column] != revisions[column]);
        let mut strips = Strips::new(self.frame);
        let mut marks = [[0; MAX_COLUMNS]; 2];
        let changed = &mut [[0; 2]; MAX_COLUMNS][..columns];
        let area_of = |span: Range<usize>, y: usize, height: usize| {
            let left = span.start * SUPERBLOCK;
            Rect::new(left, y, geometry.width.min(span.end * SUPERBLOCK) - left, height)
        };
        let copy_base = |area: Rect, rows: &mut [Rows; 3]| {
            let base = &self.base.expect("only a base makes a superblock stale").picture;
            let planes = [0, 1, 2].map(|plane| {
                let place = area.shrunk(geometry.sampling.shift(plane));
                base.planes[plane].view(place.x, place.y)
            });
            copy_planes(geometry, planes, area, rows);
        };
        for span in spans(columns, |column| !is_suspect(column) && is_stale(column)) {
            copy_base(area_of(span, top, height), &mut rows);
        }
        for span in spans(columns, is_suspect) {
            let [luma, chroma] = marks.each_mut().map(|marks| &mut marks[span.clone()]);
            for (row, y) in (top..top + height).step_by(CELL).enumerate() {
                let strip = area_of(span.clone(), y, CELL);
                self.compare(&mut strips, strip, [luma, chroma]);
                for (index, changed) in changed[span.clone()].iter_mut().enumerate() {
                    changed[LUMA] |= u64::from(luma[index]) << (8 * row);
                    changed[CHROMA] |= u64::from(chroma[index]) << (8 * row);
                }
                let differs = |index: usize| luma[index] | chroma[index] != 0;
                let within = |part: Range<usize>| {
                    area_of(span.start + part.start..span.start + part.end, y, CELL)
                };
                for area in
                    spans(span.len(), |index| differs(index) || is_stale(span.start + index))
                        .map(within)
                {
                    copy_planes(geometry, strips.get(area), area, &mut rows);
                }
            }
        }
        for (column, superblock) in superblocks.iter_mut().enumerate() {
            if let Some(base) = base_revisions.filter(|_| changed[column] == [0; 2]) {
                revisions[column] = base[column];
                superblock.begin_unchanged();
            } else {
                let planes = std::array::from_fn(|plane| {
                    let place = superblock.area.shrunk(geometry.sampling.shift(plane));
                    rows[plane].view(place.x, place.y)
                });
                let changed = changed[column].map(|mask| mask & cell_mask(superblock.cells()));
                revisions[column] = self.serial;
                superblock.begin(changed, planes, geometry.sampling);
                superblock.age = 0;
                let anchor_density =
                    if superblock.is_video() { 0 } else { self.effort.anchor_density };
                let effort = CopyEffort { anchor_density, ..*self.effort };
                let room = Rect { width: geometry.width - superblock.area.x, ..superblock.area };
                std::mem::swap(&mut superblock.anchors, &mut superblock.previous_anchors);
                superblock.anchors.find(
                    planes[0],
                    room,
                    superblock.flat[LUMA],
                    &effort,
                    self.serial,
                );
            }
        }
    }

    /// Marks the cells of a `strip` that differ from the base, with a byte for each superblock and
    /// channel.
    fn compare(&self, strips: &mut Strips, strip: Rect, mut marks: [&mut [u8]; 2]) {
        let geometry = self.frame.format.geometry(self.frame.size);
        let channels = Channel::all(geometry.sampling);
        for marks in &mut marks[..channels.len()] {
            marks.fill(if self.base.is_some() { 0 } else { u8::MAX });
        }
        let Some(base) = self.base else { return };
        let base = [0, 1, 2].map(|plane| {
            let place = strip.shrunk(geometry.sampling.shift(plane));
            base.picture.planes[plane].view(place.x, place.y)
        });
        if strips.compare_packed(strip, base, marks[LUMA]) {
            return;
        }
        let planes = strips.get(strip);
        for (channel, marks) in channels.iter().zip(marks) {
            let grid = CellGrid { cells: strip.in_cells().size(), side: channel.cell() };
            channel
                .planes()
                .for_each(|plane| mark_differences(planes[plane], base[plane], grid, marks));
        }
    }
}

/// `planes` start at the corner of `area`.
fn copy_planes(geometry: Geometry, planes: [View; 3], area: Rect, rows: &mut [Rows; 3]) {
    for (plane, rows) in rows.iter_mut().enumerate() {
        let area = area.shrunk(geometry.sampling.shift(plane));
        copy_area(planes[plane], rows.view_mut(area.x, area.y), area.size());
    }
}
