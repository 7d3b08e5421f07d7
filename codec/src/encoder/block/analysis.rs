//! What the error of a prediction says about better ones, without trying them.
//!
//! An error that follows the source's slopes would shrink with a small shift, by an amount that a
//! linear model gives. Parts that want different shifts, or hold most of the error, call for a split.

use super::cost::Lambda;
use crate::block::{Split, Vector};
use crate::dsp::{self, Drift, Slopes};
use crate::picture::{CELL, Plane, Rect, View};

/// In bits, the error from which a cell counts as mismatched, and what an extra block costs.
const LARGE_ERROR: f32 = 30.0;
const BLOCK_BITS: f32 = 13.0;
/// A cell stands out with this many times the mean error, and this many bits more.
const OUTSTANDING_RATIO: f32 = 1.5;
const OUTSTANDING_ERROR: f32 = 20.0;
/// Slopes over two samples miss the finest detail, so errors grow faster than they say.
const CURVATURE: f32 = 1.5;

/// Gains in bits, less what the extra blocks would cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct ResidualAnalysis {
    /// The squared error.
    pub error: u32,
    /// The best small shift of the whole, and its gain.
    pub shift: Vector,
    pub shift_gain: u32,
    /// The error that no small shift explains, in the cells where it is large.
    pub mismatch: u32,
    /// The error relative to the source's slopes, in 16ths. Intra prediction needs it high.
    pub strangeness: u32,
    whole: Sums,
    quad_gain: u32,
    horizontal_gain: u32,
    vertical_gain: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    drift: [f32; 8],
    cells: f32,
}

impl Sums {
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self {
            drift: std::array::from_fn(|lane| self.drift[lane] + other.drift[lane]),
            cells: self.cells + other.cells,
        }
    }

    /// The shift in quarter samples along each axis, and the squared error that it removes.
    #[inline(always)]
    fn shift(self) -> ([f32; 2], f32) {
        let [along_x, along_y, _, _, slope_x, slope_y, ..] = self.drift;
        // The added slope keeps noise in a flat area from looking like motion.
        let [x, y] =
            [along_x / (slope_x + 64.0 * self.cells), along_y / (slope_y + 64.0 * self.cells)];
        ([8.0 * x, 8.0 * y], x * along_x + y * along_y)
    }

    /// What a shift and a level for the mean would remove.
    #[inline(always)]
    fn gain(self) -> f32 {
        self.shift().1 + self.drift[2] * self.drift[2] / (64.0 * self.cells)
    }
}

/// The sums of an area, and the most that blocks of its own would gain.
#[derive(Clone, Copy, Default)]
struct Part {
    sums: Sums,
    gain: f32,
}

struct Survey<'a> {
    cells: &'a [Drift; 64],
    /// The squared error that an extra block is worth, and that from which a cell stands out.
    block: f32,
    outstanding: f32,
}

impl Survey<'_> {
    /// `area` is in cells, and may be empty.
    #[inline(always)]
    fn part(&self, area: Rect) -> Part {
        let Part { sums, gain } = match area.size().area() {
            0 => return Part::default(),
            1 => {
                let mut sums = Sums { cells: 1.0, ..Sums::default() };
                for (sum, &exact) in
                    sums.drift.iter_mut().zip(&self.cells[(8 * area.y + area.x) % 64])
                {
                    *sum = exact as f32;
                }
                Part { sums, gain: (sums.drift[3] - self.outstanding) / 2.0 }
            }
            _ => self.joined(area),
        };
        // No shift removes more than the error.
        let own = if sums.drift[3] > self.block { sums.gain() - self.block } else { 0.0 };
        Part { sums, gain: higher(higher(gain, own), 0.0) }
    }

    fn joined(&self, area: Rect) -> Part {
        let [first, second, third, fourth] = self.quarters(area);
        Part {
            sums: first.sums.plus(second.sums).plus(third.sums).plus(fourth.sums),
            gain: first.gain + second.gain + third.gain + fourth.gain,
        }
    }

    #[inline(always)]
    fn quarters(&self, area: Rect) -> [Part; 4] {
        let Rect { x, y, width, height } = area;
        let (left, top) = (width.div_ceil(2), height.div_ceil(2));
        [
            self.part(Rect::new(x, y, left, top)),
            self.part(Rect::new(x + left, y, width - left, top)),
            self.part(Rect::new(x, y + top, left, height - top)),
            self.part(Rect::new(x + left, y + top, width - left, height - top)),
        ]
    }
}

/// Unlike `f32::max`, one instruction.
#[inline(always)]
fn higher(left: f32, right: f32) -> f32 {
    if left > right { left } else { right }
}

impl ResidualAnalysis {
    /// Fills `cells` for an area, from its corner on.
    pub fn measure(source: &Plane, area: Rect, prediction: View, cells: &mut [Drift; 64]) {
        // At the picture's edges the slopes are those of the next sample in.
        let right = (area.x.max(1) + 1).min(source.width - area.width);
        let below = (area.y.max(1) + 1).min(source.height - area.height);
        let slopes = Slopes {
            across: [source.view(right, area.y), source.view(right.saturating_sub(2), area.y)],
            down: [source.view(area.x, below), source.view(area.x, below.saturating_sub(2))],
        };
        dsp::measure_drift(source.view(area.x, area.y), prediction, slopes, area.size(), cells);
    }

    pub fn new(cells: &[Drift; 64], area: Rect, lambda: Lambda) -> Self {
        let (grid, bit) =
            (Rect::new(0, 0, area.width / CELL, area.height / CELL), lambda.squared as f32 / 256.0);
        let (mut error, mut mismatch, large) = (0, 0, (LARGE_ERROR * bit) as i32);
        for cell in cells.chunks(8).take(grid.height).flat_map(|row| &row[..grid.width]) {
            (error, mismatch) = (error + cell[3], mismatch + (cell[3] - large).max(0));
        }
        let outstanding =
            OUTSTANDING_RATIO * error as f32 / grid.size().area() as f32 + OUTSTANDING_ERROR * bit;
        let survey = Survey { cells, block: BLOCK_BITS * bit, outstanding };
        let [first, second, third, fourth] = survey.quarters(grid);
        let whole = first.sums.plus(second.sums).plus(third.sums).plus(fourth.sums);
        let ([x, y], shift_gain) = whole.shift();
        let in_bits = |gain: f32| (gain / bit) as u32;
        let halves = |one: Sums, other: Sums| {
            if other.cells > 0.0 { in_bits(one.gain() + other.gain() - whole.gain()) } else { 0 }
        };
        let nearest =
            |quarters: f32| (quarters + 0.5_f32.copysign(quarters)).clamp(-8.0, 8.0) as i16;
        Self {
            error: error as u32,
            shift: Vector::new(nearest(x), nearest(y)),
            shift_gain: in_bits(shift_gain),
            mismatch: in_bits(mismatch as f32 - shift_gain),
            strangeness: (16.0 * whole.drift[3] / (whole.drift[4] + whole.drift[5] + 1.0)) as u32,
            whole,
            quad_gain: in_bits(first.gain + second.gain + third.gain + fourth.gain - whole.gain()),
            horizontal_gain: halves(first.sums.plus(second.sums), third.sums.plus(fourth.sums)),
            vertical_gain: halves(first.sums.plus(third.sums), second.sums.plus(fourth.sums)),
        }
    }

    /// The squared error that a small shift would remove, which may be negative.
    pub fn gain_of(&self, shift: Vector) -> f32 {
        let [along_x, along_y, _, _, slope_x, slope_y, ..] = self.whole.drift;
        let (x, y) = (f32::from(shift.x) / 8.0, f32::from(shift.y) / 8.0);
        2.0 * (x * along_x + y * along_y) - CURVATURE * (x * x * slope_x + y * y * slope_y)
    }

    pub fn gain(&self, split: Split) -> u32 {
        match split {
            Split::Quad => self.quad_gain,
            _ if split.is_vertical() => self.vertical_gain + self.quad_gain / 2,
            _ => self.horizontal_gain + self.quad_gain / 2,
        }
    }
}
