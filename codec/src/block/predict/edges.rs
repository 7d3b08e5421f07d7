//! The reconstructed samples around a block, from which intra prediction starts.

use super::smoothing::Smoothing;
use crate::dsp::{self, Edge, LINE_START, Line};
use crate::picture::{Rect, Rows, Size};

/// How far each line repeats its last sample, for the filters that read past it.
const PADDING: usize = 32;
const CORNER: usize = LINE_START - 1;
/// What a block without any neighbour is predicted from.
const GREY: u8 = 128;

/// The neighbours that are already reconstructed, counted in samples from the block's corner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Available {
    pub left: usize,
    pub above: usize,
}

/// The row above a block and the column to its left, each as long as the block's width and height
/// together. Before its start, each line has the corner and then the first sample of the other.
#[derive(Clone, Debug)]
pub struct Edges {
    pub(super) above: Line,
    pub(super) left: Line,
    pub(super) is_smoothed: bool,
    length: usize,
}

impl Default for Edges {
    fn default() -> Self {
        Self::new()
    }
}

impl Edges {
    pub fn new() -> Self {
        Self { above: [0; _], left: [0; _], is_smoothed: false, length: 0 }
    }

    /// Reads the neighbours of `area`. A line that ends early repeats its last sample, and one that
    /// is missing repeats the first sample of the other.
    pub fn gather(&mut self, rows: &Rows, area: Rect, available: Available) {
        self.length = area.width + area.height;
        self.is_smoothed = false;
        let (above, left) = (available.above.min(self.length), available.left.min(self.length));
        if above > 0 {
            copy_row(&mut self.above[LINE_START..], rows.view(area.x, area.y - 1).samples, above);
        }
        if left > 0 {
            let column = &rows.view(area.x - 1, area.y).samples[..=(left - 1) * rows.stride];
            for (y, sample) in self.left[LINE_START..][..left].iter_mut().enumerate() {
                *sample = column[y * rows.stride];
            }
        }
        let (first_above, first_left) = (self.above[LINE_START], self.left[LINE_START]);
        let corner = match (above, left) {
            (0, 0) => GREY,
            (0, _) => first_left,
            (_, 0) => first_above,
            // In every partition, the corner comes before a block that has both edges.
            _ => rows.view(area.x - 1, area.y - 1).samples[0],
        };
        self.finish(corner, above, left);
    }

    /// Sets the corner, and continues the lines from the given counts of samples.
    #[inline]
    fn finish(&mut self, corner: u8, above: usize, left: usize) {
        for (line, count) in [(&mut self.above, above), (&mut self.left, left)] {
            line[CORNER] = corner;
            let last = line[CORNER + count];
            let rest = &mut line[LINE_START + count..LINE_START + self.length + PADDING];
            rest.as_chunks_mut::<16>().0.iter_mut().for_each(|chunk| *chunk = [last; 16]);
        }
        self.above[CORNER - 1] = self.left[LINE_START];
        self.left[CORNER - 1] = self.above[LINE_START];
    }

    /// Filters the edges as one line that bends round the corner.
    pub fn smoothed(&self, smoothing: Smoothing, into: &mut Edges) {
        match smoothing {
            Smoothing::None => into.clone_from(self),
            Smoothing::Weak => self.filter([0, 4, 8], into),
            Smoothing::Strong => self.filter([2, 3, 6], into),
        }
    }

    /// `taps` holds the outer, inner and centre taps in sixteenths.
    fn filter(&self, taps: [i16; 3], into: &mut Edges) {
        let weigh = |samples: [u8; 5]| {
            let [first, second, centre, fourth, fifth] = samples.map(i16::from);
            ((taps[0] * (first + fifth) + taps[1] * (second + fourth) + taps[2] * centre + 8) >> 4)
                as u8
        };
        dsp::smooth(&self.above, taps, self.length, &mut into.above);
        dsp::smooth(&self.left, taps, self.length, &mut into.left);
        let (above, left) = (self.above(), self.left());
        into.length = self.length;
        into.is_smoothed = true;
        into.finish(
            weigh([left[1], left[0], self.corner(), above[0], above[1]]),
            self.length,
            self.length,
        );
    }

    #[inline]
    pub(super) fn above(&self) -> &Edge {
        start_of(&self.above)
    }

    #[inline]
    pub(super) fn left(&self) -> &Edge {
        start_of(&self.left)
    }

    #[inline]
    pub(super) fn corner(&self) -> u8 {
        self.above[CORNER]
    }

    /// The mean of the samples along the longer side, or along both sides of a square.
    pub(super) fn mean(&self, size: Size) -> u8 {
        let longer = size.width.max(size.height);
        let (mut sum, mut count) = (0, 0);
        for (line, length) in [(self.above(), size.width), (self.left(), size.height)] {
            if length == longer {
                sum += line[..length].iter().map(|&sample| u32::from(sample)).sum::<u32>();
                count += length as u32;
            }
        }
        ((sum + count / 2) >> count.trailing_zeros()) as u8
    }
}

#[inline]
fn start_of(line: &Line) -> &Edge {
    line[LINE_START..].first_chunk().expect("a line is longer than its start")
}

/// Copies at least `count` samples, in whole vectors where `row` is long enough.
#[inline]
fn copy_row(line: &mut [u8], row: &[u8], count: usize) {
    match row.first_chunk::<32>() {
        Some(row) if count <= 32 => line[..32].copy_from_slice(row),
        _ => line[..count].copy_from_slice(&row[..count]),
    }
}
