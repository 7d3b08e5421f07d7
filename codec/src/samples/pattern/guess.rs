//! Numeric guesses at one component of a literal, which is a value that no table predicted.

use crate::dsp::simd::Line;
use crate::samples::filter::TAP_SHIFT;
use crate::samples::grid::{Around, part};
use crate::samples::strip::Kind;

/// The component of a literal that is about to be coded, with its neighbours.
#[derive(Clone, Copy)]
pub struct LiteralComponent<'a> {
    pub values: Around<'a>,
    pub luma: Around<'a>,
    pub component: usize,
    /// The components before it.
    pub known: u32,
}

impl LiteralComponent<'_> {
    /// The same component of a neighbour.
    #[inline(always)]
    pub fn at(&self, x: isize, y: isize) -> i32 {
        part(self.values.at(x, y), self.component)
    }

    /// A base for a linear guess, in sixteenths, and the taps that may explain the rest.
    #[inline(always)]
    pub fn taps<K: Kind>(&self) -> (i32, Line) {
        let (base, differences) = match K::COMPONENTS {
            1 => self.luma_taps(),
            2 => self.chroma_taps(),
            _ => self.colour_taps(),
        };
        let mut taps = Line::default();
        for (tap, difference) in taps.0.iter_mut().zip(differences) {
            *tap = (difference << TAP_SHIFT) as i16;
        }
        (16 * base, taps)
    }

    #[inline(always)]
    fn luma_taps(&self) -> (i32, [i32; 16]) {
        #[rustfmt::skip]
        const PLACES: [(isize, isize); 15] = [
            (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2), (2, -1), (-2, -1), (-1, -2),
            (1, -2), (-3, 0), (2, -2), (-2, -2), (3, -1), (0, -3), (-3, -1),
        ];
        let base = self.at(-1, 0);
        let mut taps = [(128 - base) >> 1; 16];
        for (tap, (x, y)) in taps.iter_mut().zip(PLACES) {
            *tap = self.at(x, y) - base;
        }
        (base, taps)
    }

    /// The colour fringes of sub-pixel text follow the slope of luma across, so luma keeps its
    /// full resolution in that direction.
    #[inline(always)]
    fn chroma_taps(&self) -> (i32, [i32; 16]) {
        #[rustfmt::skip]
        const COLUMNS: [(isize, isize); 10] = [
            (-3, 0), (-2, 0), (-1, 0), (0, 0), (2, 0), (3, 0),
            (-1, -1), (0, -1), (1, -1), (2, -1),
        ];
        let column = |x: isize, y: isize| {
            let square = self.luma.at(x >> 1, y) >> (8 * (x & 1));
            (part(square, 0) + part(square, 2)) >> 1
        };
        let centre = (column(0, 0) + column(1, 0)) >> 1;
        let base = (self.at(-1, 0) + self.at(0, -1)) >> 1;
        let mut taps = [0; 16];
        for (tap, (x, y)) in taps.iter_mut().zip(COLUMNS) {
            *tap = column(x, y) - centre;
        }
        taps[10] = self.at(-1, 0) - self.at(0, -1);
        taps[11] = 128 - base;
        if self.component == 0 {
            taps[12] = self.at(-1, -1) - base;
            taps[13] = self.at(1, -1) - base;
        } else {
            let first = part(self.known, 0);
            taps[12] = 128 - first;
            taps[13] = column(4, 0) - centre;
            taps[14] = part(self.values.at(-1, 0), 0) - first;
            taps[15] = part(self.values.at(0, -1), 0) - first;
        }
        (base, taps)
    }

    #[inline(always)]
    fn colour_taps(&self) -> (i32, [i32; 16]) {
        let base = if self.component == 0 { self.at(-1, 0) } else { part(self.known, 0) };
        let mut taps = [(128 - base) >> 1; 16];
        for (index, neighbour) in self.values.nearest().into_iter().enumerate() {
            for component in 0..3 {
                taps[3 * index + component] = part(neighbour, component) - base;
            }
        }
        taps[12] = self.at(-2, 0) - base;
        taps[13] = self.at(0, -2) - base;
        taps[14] = if self.component == 2 { part(self.known, 1) } else { self.at(2, -1) } - base;
        (base, taps)
    }

    /// A guess in sixteenths, supposing that the neighbours and the sample are all blends of two
    /// colours, so that luma or the previous component tells the blend. Without either, the
    /// gradient.
    #[inline(always)]
    pub fn blend<K: Kind>(&self) -> i32 {
        if !K::GUIDED && self.component == 0 {
            return 16 * (self.at(-1, 0) + self.at(0, -1) - self.at(-1, -1));
        }
        let lead = |square: u32, value: u32| match K::GUIDED {
            true => part(square, 0) + part(square, 1) + part(square, 2) + part(square, 3),
            false => 4 * part(value, self.component - 1),
        };
        let here = lead(self.luma.at(0, 0), self.known);
        // Each neighbour is a point that sorts by its lead, with the component in the low byte.
        let mut lowest = i32::MAX;
        let mut highest = 0;
        let mut nearest = i32::MAX;
        for (x, y) in [(-1, 0), (0, -1), (-1, -1), (1, -1), (-2, 0), (0, -2)] {
            if !K::GUIDED || y > -2 {
                let lead = lead(self.luma.at(x, y), self.values.at(x, y));
                let point = lead << 8 | self.at(x, y);
                (lowest, highest) = (lowest.min(point), highest.max(point));
                nearest = nearest.min((lead - here).abs() << 20 | point);
            }
        }
        let (rise, run) = ((highest & 255) - (lowest & 255), (highest >> 8) - (lowest >> 8));
        16 * (nearest & 255) + 16 * (here - (nearest >> 8 & 0xfff)) * rise / (run + 4)
    }

    /// How much the nearest neighbours differ, from 0 to 9.
    #[inline(always)]
    pub fn activity(&self) -> usize {
        let [west, north, north_east, north_west] =
            [self.at(-1, 0), self.at(0, -1), self.at(1, -1), self.at(-1, -1)];
        octave((west - north_west).abs() + (north - north_west).abs() + (north - north_east).abs())
    }
}

/// The logarithm of one more than a size.
#[inline(always)]
pub fn octave(size: i32) -> usize {
    (size.unsigned_abs() + 1).ilog2() as usize
}
