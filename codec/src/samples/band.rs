//! The rows of a picture that one thread of the sample layer works on.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::strip::{Kind, Strip};
use crate::picture::{Channel, Picture, Rows, Size, View};

/// Some rows of cells of one channel. Nothing of that channel is seen outside them.
#[derive(Clone)]
pub struct Band<'a> {
    /// Those of the whole picture.
    pub cells: Size,
    pub rows: Range<usize>,
    /// Each component, from the band's first row on.
    pub planes: ArrayVec<View<'a>, 3>,
    /// For chroma, all of luma.
    pub luma: View<'a>,
}

impl<'a> Band<'a> {
    pub fn of(picture: &'a Picture, channel: Channel, rows: Range<usize>) -> Self {
        let planes = picture.planes[channel.planes()].iter();
        Self {
            cells: picture.geometry.cells(),
            planes: planes.map(|plane| plane.view(0, rows.start * channel.cell())).collect(),
            rows,
            luma: picture.planes[0].view(0, 0),
        }
    }
}

/// A band that is being decoded.
pub struct BandMut<'a> {
    cells: Size,
    rows: Range<usize>,
    side: usize,
    planes: ArrayVec<Rows<'a>, 3>,
    luma: View<'a>,
}

impl<'a> BandMut<'a> {
    /// All rows.
    pub fn of(picture: &'a mut Picture, channel: Channel) -> Self {
        let cells = picture.geometry.cells();
        let (before, own) = picture.planes.split_at_mut(channel.planes().start);
        Self {
            cells,
            rows: 0..cells.height,
            side: channel.cell(),
            planes: own[..channel.planes().len()]
                .iter_mut()
                .map(|plane| plane.rows_mut())
                .collect(),
            luma: before.first().map_or(View::new(&[], 0), |luma| luma.view(0, 0)),
        }
    }

    /// Takes the rows of cells before `end`, and keeps the rest.
    pub fn split_off(&mut self, end: usize) -> Self {
        Self {
            rows: std::mem::replace(&mut self.rows.start, end)..end,
            planes: self.planes.iter_mut().map(|rows| rows.split_off(end * self.side)).collect(),
            ..*self
        }
    }
}

/// A band that is complete, or one that is being decoded.
pub trait Target {
    fn band(&self) -> Band<'_>;

    /// Takes the samples of a strip that has just been coded.
    fn accept<K: Kind>(&mut self, strip: &Strip);
}

impl Target for Band<'_> {
    fn band(&self) -> Band<'_> {
        Band { rows: self.rows.clone(), planes: self.planes.iter().copied().collect(), ..*self }
    }

    fn accept<K: Kind>(&mut self, _: &Strip) {}
}

impl Target for BandMut<'_> {
    fn band(&self) -> Band<'_> {
        let planes = self.planes.iter().map(|rows| View::new(rows.samples, rows.stride)).collect();
        Band { cells: self.cells, rows: self.rows.clone(), planes, luma: self.luma }
    }

    fn accept<K: Kind>(&mut self, strip: &Strip) {
        strip.store::<K>(&mut self.planes);
    }
}
