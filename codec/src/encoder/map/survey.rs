//! Imports a frame: one pass converts it, compares it with the base, and copies what changed.

use super::effort::CopyEffort;
use super::superblock::{CHROMA, LUMA, SuperblockState};
use crate::api::frame::Frame;
use crate::convert::Strips;
use crate::dsp::cells::{CellGrid, mark_differences};
use crate::dsp::copy_area;
use crate::picture::{
    CELL, Channel, Geometry, MAX_COLUMNS, Rect, Rows, SUPERBLOCK, Size, TrackedPicture, View,
    cell_mask, spans,
};

/// A frame to import, and the picture to compare it with.
pub struct Importer<'a> {
    pub frame: &'a Frame<'a>,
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
        let mut strips = Strips::new(self.frame);
        let mut marks = [[0; MAX_COLUMNS]; 2];
        let changed = &mut [[0; 2]; MAX_COLUMNS][..columns];
        for row in 0..height / CELL {
            let strip = strips.get(top / CELL + row);
            let y = top + row * CELL;
            self.compare(strip, y, &mut marks);
            for (column, changed) in changed.iter_mut().enumerate() {
                *changed = [0, 1].map(|channel| {
                    changed[channel] | u64::from(marks[channel][column]) << (8 * row)
                });
            }
            let stale =
                |column: usize| base_revisions.is_none_or(|base| base[column] != revisions[column]);
            for span in spans(columns, |column| {
                marks[LUMA][column] | marks[CHROMA][column] != 0 || stale(column)
            }) {
                let (left, right) =
                    (span.start * SUPERBLOCK, geometry.width.min(span.end * SUPERBLOCK));
                copy_strip(geometry, strip, Rect::new(left, y, right - left, CELL), &mut rows);
            }
        }
        for (column, superblock) in superblocks.iter_mut().enumerate() {
            let planes = std::array::from_fn(|plane| {
                let place = superblock.area.shrunk(geometry.sampling.shift(plane));
                rows[plane].view(place.x, place.y)
            });
            let changed = changed[column].map(|mask| mask & cell_mask(superblock.cells()));
            superblock.begin(changed, planes, geometry.sampling);
            superblock.age =
                if superblock.is_changed() { 0 } else { superblock.age.saturating_add(1) };
            revisions[column] = base_revisions
                .filter(|_| changed == [0; 2])
                .map_or(self.serial, |base| base[column]);
            if superblock.is_changed() {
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

    /// Marks the cells of the strip at row `y` that differ from the base, for each channel.
    fn compare(&self, strip: [View; 3], y: usize, marks: &mut [[u8; MAX_COLUMNS]; 2]) {
        let geometry = self.frame.format.geometry(self.frame.size);
        for (channel, marks) in Channel::all(geometry.sampling).iter().zip(marks) {
            let marks = &mut marks[..geometry.superblocks().width];
            marks.fill(if self.base.is_some() { 0 } else { u8::MAX });
            let Some(base) = self.base else { continue };
            let grid =
                CellGrid { cells: Size::new(geometry.cells().width, 1), side: channel.cell() };
            for plane in channel.planes() {
                let base = base.picture.planes[plane].view(0, y >> geometry.sampling.shift(plane));
                mark_differences(strip[plane], base, grid, marks);
            }
        }
    }
}

fn copy_strip(geometry: Geometry, strip: [View; 3], area: Rect, rows: &mut [Rows; 3]) {
    for (plane, rows) in rows.iter_mut().enumerate() {
        let area = area.shrunk(geometry.sampling.shift(plane));
        copy_area(strip[plane].offset(area.x, 0), rows.view_mut(area.x, area.y), area.size());
    }
}
