//! Reconstructs the cells that are copied or flat.

use super::{Entry, Fill, Layout, Region, Shift, SplitFill};
use crate::dsp::copy_area;
use crate::picture::{
    CELL, Channel, Geometry, Picture, Rect, Rows, SUPERBLOCK, TrackedPicture, View, ViewMut, spans,
};
use crate::workers::{MIN_SHARED_SUPERBLOCKS, Workers};

/// Reconstructs fills and splits. Every area must be one that [`Layout::check`] would accept.
#[derive(Clone, Copy)]
pub struct Painter<'a> {
    pub geometry: Geometry,
    pub references: &'a [&'a Picture],
}

impl Painter<'_> {
    /// Paints the fills of `layout` into `target`, a picture from the pool, and gives the
    /// superblocks that change the revision `serial`. `base_revisions` are those of the first
    /// reference.
    pub fn paint_picture(
        self,
        layout: &Layout,
        base_revisions: &[u64],
        serial: u64,
        workers: &Workers,
        target: &mut TrackedPicture,
    ) {
        let columns = self.geometry.superblocks().width;
        let revisions = &target.revisions;
        let stale =
            |index: usize| layout.changes[index].keeps && revisions[index] != base_revisions[index];
        let work = (0..revisions.len())
            .filter(|&index| layout.changes[index].alters || stale(index))
            .count();
        let paint = |(row, mut rows): (usize, [Rows; 3])| {
            for span in spans(columns, |column| stale(row * columns + column)) {
                let first = self.geometry.superblock_area(span.start, row);
                let area = Rect {
                    width: (span.end * SUPERBLOCK).min(self.geometry.width) - first.x,
                    ..first
                };
                for channel in 0..Channel::all(self.geometry.sampling).len() {
                    self.paint_region(
                        &Region { area, channel, entry: Entry::Fill(Fill::UNCHANGED) },
                        &mut rows,
                    );
                }
            }
            let changed = layout.superblock_rows[row]
                .iter()
                .filter(|region| region.entry != Entry::Fill(Fill::UNCHANGED));
            changed.for_each(|region| self.paint_region(region, &mut rows));
        };
        let superblock_rows =
            target.picture.split_rows_mut(self.geometry.superblock_row_ends()).enumerate();
        if work < MIN_SHARED_SUPERBLOCKS {
            superblock_rows.for_each(paint);
        } else {
            workers.for_each(superblock_rows, paint);
        }
        for (index, revision) in target.revisions.iter_mut().enumerate() {
            *revision = if layout.changes[index].alters { serial } else { base_revisions[index] };
        }
    }

    fn paint_region(self, region: &Region, rows: &mut [Rows; 3]) {
        for plane in Channel::all(self.geometry.sampling)[region.channel].planes() {
            let place = region.area.shrunk(self.geometry.sampling.shift(plane));
            self.paint(region.entry, plane, region.area, rows[plane].view_mut(place.x, place.y));
        }
    }

    /// Writes one plane of the cells in `area`, unless `entry` leaves them to a later layer.
    pub fn paint(self, entry: Entry, plane: usize, area: Rect, target: ViewMut) {
        match entry {
            Entry::Fill(fill) => self.fill(fill, plane, area, target),
            Entry::Split(split) => self.split(split, plane, area, target),
            Entry::Pattern | Entry::Photo(_) | Entry::Raw | Entry::Blocks => {}
        }
    }

    fn fill(self, fill: Fill, plane: usize, area: Rect, mut target: ViewMut) {
        let size = area.shrunk(self.geometry.sampling.shift(plane)).size();
        match fill {
            Fill::Copy(shift) => self.copy(shift, plane, area, target),
            Fill::Flat(colour) => {
                (0..size.height).for_each(|y| target.row(y, size.width).fill(colour[plane]))
            }
        }
    }

    /// Halved chroma that falls between samples is the mean of the two or four around it.
    fn copy(self, shift: Shift, plane: usize, area: Rect, mut target: ViewMut) {
        let halvings = self.geometry.sampling.shift(plane);
        let place = shift.apply(area, self.geometry).expect("copies have been checked");
        let (right, down) = (place.x & halvings, place.y & halvings);
        let place = place.shrunk(halvings);
        let source =
            self.references[usize::from(shift.reference)].planes[plane].view(place.x, place.y);
        if right | down == 0 {
            return copy_area(source, target, place.size());
        }
        for y in 0..place.height {
            let row = |x, y| source.offset(x, 0).row(y, place.width);
            let corners = row(0, y).iter().zip(row(right, y + down));
            let pairs = target.row(y, place.width).iter_mut().zip(corners);
            if right & down == 0 {
                pairs.for_each(|(mean, (&first, &second))| *mean = rounded_mean(first, second));
            } else {
                for ((mean, (&a, &b)), (&c, &d)) in pairs.zip(row(1, y).iter().zip(row(0, y + 1))) {
                    *mean = ((u16::from(a) + u16::from(b) + u16::from(c) + u16::from(d) + 2) >> 2)
                        as u8;
                }
            }
        }
    }

    /// A chroma sample that the boundary halves is the mean of the two parts.
    fn split(self, split: SplitFill, plane: usize, area: Rect, mut target: ViewMut) {
        let halvings = self.geometry.sampling.shift(plane);
        let side = CELL >> halvings;
        let offset = usize::from(split.offset);
        let first_pure = offset.div_ceil(1 << halvings);
        let halved = offset & halvings != 0;
        self.fill(split.parts[0], plane, area, target.offset(0, 0));
        let mut second = [0; CELL * CELL];
        for (row, column) in
            (0..area.height / CELL).flat_map(|y| (0..area.width / CELL).map(move |x| (y, x)))
        {
            let cell = Rect::new(area.x + column * CELL, area.y + row * CELL, CELL, CELL);
            self.fill(split.parts[1], plane, cell, ViewMut::new(&mut second, CELL));
            let mut target = target.offset(column * side, row * side);
            for y in 0..side {
                let samples =
                    target.row(y, side).iter_mut().zip(View::new(&second, CELL).row(y, side));
                for (x, (sample, &second)) in samples.enumerate() {
                    let across = if split.side_by_side { x } else { y };
                    if across >= first_pure {
                        *sample = second;
                    } else if halved && across + 1 == first_pure {
                        *sample = rounded_mean(*sample, second);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn rounded_mean(first: u8, second: u8) -> u8 {
    ((u16::from(first) + u16::from(second) + 1) >> 1) as u8
}
