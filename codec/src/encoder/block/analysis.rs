//! What the error of a prediction says about better ones, without trying them.
//!
//! An error that follows the source's slopes would shrink with a small shift, by an amount that a
//! linear model gives. Parts that want different shifts, or hold most of the error, call for a
//! split.

use super::cost::Lambda;
use crate::block::{Split, Vector};
use crate::dsp::drift_term::{
    ERROR, ERROR_SQUARED, ERROR_TIMES_SLOPE_X, ERROR_TIMES_SLOPE_Y, SLOPE_X_SQUARED,
    SLOPE_Y_SQUARED,
};
use crate::dsp::{self, Drift, Slopes};
use crate::picture::{CELL, Plane, Rect, SUPERBLOCK_CELLS, View};

/// The error from which a cell counts as mismatched.
const MISMATCH_BITS: f32 = 30.0;
/// What an extra block costs.
const BLOCK_BITS: f32 = 13.0;
/// A cell stands out with this many times the mean error, and this many bits more.
const OUTSTANDING_RATIO: f32 = 1.5;
const OUTSTANDING_BITS: f32 = 20.0;
/// Slopes over two samples miss the finest detail, so errors grow faster than they say.
const CURVATURE: f32 = 1.5;
/// Added to each cell's squared slopes, it keeps noise in a flat area from looking like motion.
const SLOPE_FLOOR: f32 = 64.0;
/// A slope spans two samples, which is this many of a vector's quarter samples.
const SLOPE_SPAN: f32 = 8.0;
/// The largest shift that is proposed, in quarter samples.
const MAX_SHIFT: f32 = 8.0;
const CELL_SAMPLES: f32 = (CELL * CELL) as f32;

/// What shifts and splits would gain, in bits, less what the extra blocks would cost.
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
    pub relative_error: u32,
    whole: Sums,
    quad_gain: u32,
    horizontal_gain: u32,
    vertical_gain: u32,
}

/// The total of some cells' [`Drift`]s, and their number.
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

    /// The error times the slope, across and down.
    #[inline(always)]
    fn correlations(self) -> [f32; 2] {
        [self.drift[ERROR_TIMES_SLOPE_X], self.drift[ERROR_TIMES_SLOPE_Y]]
    }

    #[inline(always)]
    fn squared_slopes(self) -> [f32; 2] {
        [self.drift[SLOPE_X_SQUARED], self.drift[SLOPE_Y_SQUARED]]
    }

    /// The shift in quarter samples along each axis, and the squared error that it removes.
    #[inline(always)]
    fn shift(self) -> ([f32; 2], f32) {
        let [along_x, along_y] = self.correlations();
        let [slope_x, slope_y] = self.squared_slopes();
        let floor = SLOPE_FLOOR * self.cells;
        let [x, y] = [along_x / (slope_x + floor), along_y / (slope_y + floor)];
        ([SLOPE_SPAN * x, SLOPE_SPAN * y], x * along_x + y * along_y)
    }

    /// What a shift and a level for the mean would remove.
    #[inline(always)]
    fn gain(self) -> f32 {
        self.shift().1 + self.drift[ERROR] * self.drift[ERROR] / (CELL_SAMPLES * self.cells)
    }
}

/// The sums of an area, and the most that blocks of its own would gain.
#[derive(Clone, Copy, Default)]
struct Part {
    sums: Sums,
    gain: f32,
}

/// Estimates what a quadtree would gain, from the cells up.
struct SplitModel<'a> {
    cells: &'a [Drift; 64],
    /// The cost of an extra block, as a squared error.
    block_cost: f32,
    /// The squared error from which a cell stands out.
    outstanding: f32,
}

impl SplitModel<'_> {
    /// `area` is in cells, and may be empty.
    #[inline(always)]
    fn part(&self, area: Rect) -> Part {
        let Part { sums, gain } = match area.size().area() {
            0 => return Part::default(),
            1 => {
                let mut sums = Sums { cells: 1.0, ..Sums::default() };
                let cell = &self.cells[(SUPERBLOCK_CELLS * area.y + area.x) % self.cells.len()];
                for (sum, &term) in sums.drift.iter_mut().zip(cell) {
                    *sum = term as f32;
                }
                Part { sums, gain: (sums.drift[ERROR_SQUARED] - self.outstanding) / 2.0 }
            }
            _ => self.joined(area),
        };
        // No shift removes more than the error.
        let own = if sums.drift[ERROR_SQUARED] > self.block_cost {
            sums.gain() - self.block_cost
        } else {
            0.0
        };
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

    /// Analyses an area from the `cells` that [`Self::measure`] has filled.
    pub fn new(cells: &[Drift; 64], area: Rect, lambda: Lambda) -> Self {
        let grid = Rect::new(0, 0, area.width / CELL, area.height / CELL);
        let bit = lambda.squared as f32 / 256.0;
        let mut error = 0;
        let mut mismatch = 0;
        let large = (MISMATCH_BITS * bit) as i32;
        for cell in
            cells.chunks(SUPERBLOCK_CELLS).take(grid.height).flat_map(|row| &row[..grid.width])
        {
            error += cell[ERROR_SQUARED];
            mismatch += (cell[ERROR_SQUARED] - large).max(0);
        }
        let outstanding =
            OUTSTANDING_RATIO * error as f32 / grid.size().area() as f32 + OUTSTANDING_BITS * bit;
        let model = SplitModel { cells, block_cost: BLOCK_BITS * bit, outstanding };
        let [first, second, third, fourth] = model.quarters(grid);
        let whole = first.sums.plus(second.sums).plus(third.sums).plus(fourth.sums);
        let ([x, y], shift_gain) = whole.shift();
        let [slope_x, slope_y] = whole.squared_slopes();
        let in_bits = |gain: f32| (gain / bit) as u32;
        let halves = |one: Sums, other: Sums| {
            if other.cells > 0.0 { in_bits(one.gain() + other.gain() - whole.gain()) } else { 0 }
        };
        let nearest = |quarters: f32| {
            (quarters + 0.5_f32.copysign(quarters)).clamp(-MAX_SHIFT, MAX_SHIFT) as i16
        };
        Self {
            error: error as u32,
            shift: Vector::new(nearest(x), nearest(y)),
            shift_gain: in_bits(shift_gain),
            mismatch: in_bits(mismatch as f32 - shift_gain),
            relative_error: (16.0 * whole.drift[ERROR_SQUARED] / (slope_x + slope_y + 1.0)) as u32,
            whole,
            quad_gain: in_bits(first.gain + second.gain + third.gain + fourth.gain - whole.gain()),
            horizontal_gain: halves(first.sums.plus(second.sums), third.sums.plus(fourth.sums)),
            vertical_gain: halves(first.sums.plus(third.sums), second.sums.plus(fourth.sums)),
        }
    }

    /// The squared error that a small shift would remove, which may be negative.
    pub fn gain_of(&self, shift: Vector) -> f32 {
        let [along_x, along_y] = self.whole.correlations();
        let [slope_x, slope_y] = self.whole.squared_slopes();
        let (x, y) = (f32::from(shift.x) / SLOPE_SPAN, f32::from(shift.y) / SLOPE_SPAN);
        2.0 * (x * along_x + y * along_y) - CURVATURE * (x * x * slope_x + y * y * slope_y)
    }

    /// What a split would gain, in bits.
    pub fn gain(&self, split: Split) -> u32 {
        match split {
            Split::Quad => self.quad_gain,
            _ if split.is_vertical() => self.vertical_gain + self.quad_gain / 2,
            _ => self.horizontal_gain + self.quad_gain / 2,
        }
    }
}
