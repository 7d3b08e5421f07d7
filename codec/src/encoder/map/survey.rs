//! The one pass over a frame: it converts, compares, and copies what changed.

use super::Effort;
use super::superblock::Superblock;
use crate::api::frame::Frame;
use crate::convert::Strips;
use crate::dsp::cells::{Grid, mark_differences};
use crate::dsp::copy_area;
use crate::picture::Channel;
use crate::picture::{
    CELL, Geometry, MAX_COLUMNS, Rect, Rows, SUPERBLOCK, Size, TrackedPicture, View, cell_mask,
    spans,
};

pub struct Survey<'a> {
    pub frame: &'a Frame<'a>,
    /// The source of the base picture.
    pub base: Option<&'a TrackedPicture>,
    pub serial: u64,
    pub effort: &'a Effort,
}

impl Survey<'_> {
    /// Imports one row of superblocks into `rows`, whose stamps are `revisions`.
    pub fn band(&self, mut rows: [Rows; 3], revisions: &mut [u64], superblocks: &mut [Superblock]) {
        let geometry = self.frame.format.geometry(self.frame.size);
        let (band, columns) = (superblocks[0].area, superblocks.len());
        let base_revisions =
            self.base.map(|base| &base.revisions[band.y / SUPERBLOCK * columns..][..columns]);
        let mut strips = Strips::new(self.frame);
        let mut marks = [[0; MAX_COLUMNS]; 2];
        let changed = &mut [[0; 2]; MAX_COLUMNS][..columns];
        for row in 0..band.height / CELL {
            let (strip, y) = (strips.get(band.y / CELL + row), band.y + row * CELL);
            self.compare(strip, y, &mut marks);
            for (column, changed) in changed.iter_mut().enumerate() {
                *changed = [0, 1].map(|channel| {
                    changed[channel] | u64::from(marks[channel][column]) << (8 * row)
                });
            }
            let stale =
                |column: usize| base_revisions.is_none_or(|base| base[column] != revisions[column]);
            for span in
                spans(columns, |column| marks[0][column] | marks[1][column] != 0 || stale(column))
            {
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
                let density = if superblock.is_video() { 0 } else { self.effort.anchor_density };
                let room = Rect { width: geometry.width - superblock.area.x, ..superblock.area };
                superblock.anchors.swap(0, 1);
                superblock.anchors[0].find(
                    planes[0],
                    (room, superblock.flat[0]),
                    (density, self.effort.halves_anchors),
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
            let grid = Grid { cells: Size::new(geometry.cells().width, 1), side: channel.cell() };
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
