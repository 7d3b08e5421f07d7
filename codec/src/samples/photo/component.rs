//! One component of a strip in rows of its own, so that a filter's taps load four at a time.

use std::ops::Range;

use super::PhotoModel;
use crate::picture::CELL;
use crate::samples::grid::{Around, BELOW, Place, SampleGrid, part};
use crate::samples::strip::{Kind, Pair, Strip};

#[derive(Default)]
pub struct Component {
    pub samples: SampleGrid<i16>,
    reference: SampleGrid<i16>,
    /// What prediction missed by, in sixteenths. Where nothing has been coded yet, they are left
    /// over from the last photo cell in the same column.
    errors: SampleGrid<i16>,
}

/// A [`Component`] around one sample.
#[derive(Clone, Copy)]
pub struct ComponentAround<'a> {
    pub place: Place,
    pub samples: Around<'a, i16>,
    pub reference: Around<'a, i16>,
    pub errors: Around<'a, i16>,
    /// The four samples on the left. Loading them together so soon after they were stored one by
    /// one would stall the CPU.
    pub left: u64,
}

impl Component {
    /// Takes component `index` of the strip's values and photo references.
    #[inline(always)]
    pub fn load<K: Kind>(&mut self, strip: &Strip, index: usize) {
        let side = K::SIDE as isize;
        let below = BELOW as isize;
        let above = PhotoModel::ABOVE as isize;
        for x in strip.reach::<K>() {
            convert::<K>(&mut self.samples, &strip.values, x, -above..side, |value| {
                part(value, index)
            });
            convert::<K>(
                &mut self.reference,
                &strip.photo_reference,
                x,
                -below..side + below,
                |value| part(value, index),
            );
            for y in -2..0 {
                let mut row = [0; CELL];
                row[..K::SIDE].copy_from_slice(self.errors.row(x, y + side, K::SIDE));
                self.errors.row_mut(x, y, K::SIDE).copy_from_slice(&row[..K::SIDE]);
            }
        }
    }

    /// Takes the mean of each square of luma.
    #[inline(always)]
    pub fn load_luma(&mut self, strip: &Strip) {
        let mean = |square: u32| (0..4).map(|index| part(square, index)).sum::<i32>() >> 2;
        for x in strip.reach::<Pair>() {
            convert::<Pair>(&mut self.samples, &strip.luma, x, -1..Pair::SIDE as isize + 1, mean);
        }
    }

    #[inline(always)]
    pub fn around(&self, place: Place, left: u64) -> ComponentAround<'_> {
        ComponentAround {
            place,
            samples: self.samples.around(place),
            reference: self.reference.around(place),
            errors: self.errors.around(place),
            left,
        }
    }

    #[inline(always)]
    pub fn record(&mut self, place: Place, value: i16, error: i16) {
        self.samples.set(place, value);
        self.errors.set(place, error);
    }

    /// Puts the samples back as component `index` of the strip's values.
    pub fn store<K: Kind>(&self, strip: &mut Strip, index: usize) {
        for &x in &strip.starts {
            for y in 0..K::SIDE as isize {
                let words = strip.values.row_mut(x as isize, y, K::SIDE);
                for (word, &sample) in
                    words.iter_mut().zip(self.samples.row(x as isize, y, K::SIDE))
                {
                    *word = *word & !(255 << (8 * index)) | (sample as u32) << (8 * index);
                }
            }
        }
    }
}

#[inline(always)]
fn convert<K: Kind>(
    to: &mut SampleGrid<i16>,
    from: &SampleGrid,
    x: isize,
    rows: Range<isize>,
    pick: impl Fn(u32) -> i32,
) {
    for y in rows {
        let mut row = [0; CELL];
        for (to, &from) in row.iter_mut().zip(from.row(x, y, K::SIDE)) {
            *to = pick(from) as i16;
        }
        to.row_mut(x, y, K::SIDE).copy_from_slice(&row[..K::SIDE]);
    }
}
