//! Warped prediction: a weighted sum of references, each of which may be scaled and shifted.
//!
//! A compositor zooms, slides, dims and cross-fades whole windows. One *warp* in the layer's header
//! describes that for all the blocks of a region.

use arrayvec::ArrayVec;

use crate::block::Vector;
use crate::dsp::{
    self, RESAMPLING_MARGIN, RESAMPLING_SPAN, RESAMPLING_STRIP, RESAMPLING_TAPS, Resampling, Steps,
    Sums,
};
use crate::picture::{Plane, Rect, Size, View, ViewMut};

pub const MAX_WARPS: usize = 16;
pub const MAX_TERMS: usize = 3;

/// The fractional bits of a scale, of an origin, and of a position while it is worked out.
pub const SCALE_BITS: u32 = 14;
pub const ORIGIN_BITS: u32 = 5;
const POSITION_BITS: u32 = 16;
const PHASES: usize = 1 << ORIGIN_BITS;

/// Lanczos with three lobes, for 0 to 16 32nds of a sample. The other phases mirror these.
const SHARP_TAPS: [[i8; RESAMPLING_TAPS]; PHASES / 2 + 1] = [
    [0, 0, 64, 0, 0, 0],
    [0, -1, 63, 2, 0, 0],
    [1, -3, 63, 4, -1, 0],
    [1, -4, 62, 6, -1, 0],
    [1, -5, 62, 8, -2, 0],
    [1, -6, 61, 10, -2, 0],
    [1, -7, 60, 13, -3, 0],
    [2, -8, 58, 15, -4, 1],
    [2, -9, 57, 18, -5, 1],
    [2, -9, 55, 20, -5, 1],
    [2, -9, 53, 22, -5, 1],
    [2, -10, 52, 25, -6, 1],
    [2, -10, 49, 29, -7, 1],
    [2, -10, 47, 31, -7, 1],
    [2, -9, 44, 33, -8, 2],
    [2, -10, 42, 37, -8, 1],
    [2, -9, 39, 39, -9, 2],
];

/// For each [`Filter`] and phase.
static TAPS: [[[i8; RESAMPLING_TAPS]; PHASES]; 2] = {
    let mut taps = [[[0; RESAMPLING_TAPS]; PHASES]; 2];
    let mut phase = 0;
    while phase < PHASES {
        taps[Filter::Sharp as usize][phase] = if phase <= PHASES / 2 {
            SHARP_TAPS[phase]
        } else {
            let mut mirrored = SHARP_TAPS[PHASES - phase];
            mirrored.reverse();
            mirrored
        };
        let next = 2 * phase as i8;
        taps[Filter::Bilinear as usize][phase] = [0, 0, 64 - next, next, 0, 0];
        phase += 1;
    }
    taps
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Filter {
    /// Keeps the detail of a picture that was itself resampled.
    #[default]
    Sharp,
    /// What compositors use, so it suits the picture from before an animation.
    Bilinear,
}

/// Where a term reads: along each axis, at `scale * place + origin`. Places are measured from the
/// picture's corner, so the first sample's centre is at one half.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    /// Each has [`SCALE_BITS`], and is in [`Self::SCALES`].
    pub scale: [i32; 2],
    /// In luma samples with [`ORIGIN_BITS`].
    pub origin: [i32; 2],
}

impl Placement {
    pub const UNIT: i32 = 1 << SCALE_BITS;
    pub const SCALES: std::ops::RangeInclusive<i32> = Self::UNIT / 8..=2 * Self::UNIT;
    pub const STILL: Self = Self { scale: [Self::UNIT; 2], origin: [0; 2] };

    /// The place that a sample reads in a plane that is halved `shift` times, with
    /// [`POSITION_BITS`]. Here samples lie at whole places.
    #[inline]
    fn position(&self, axis: usize, sample: isize, quarters: i16, shift: usize) -> i64 {
        let scaled = (2 * sample as i64 + 1) * i64::from(self.scale[axis]);
        let origin = (i64::from(self.origin[axis]) << (POSITION_BITS - ORIGIN_BITS))
            + (i64::from(quarters) << (POSITION_BITS - 2));
        (scaled << (POSITION_BITS - SCALE_BITS - 1)) + (origin >> shift) - (1 << POSITION_BITS) / 2
    }

    /// The vector that moves the luma sample at `(x, y)` as this does.
    pub fn vector_at(&self, x: usize, y: usize) -> Vector {
        let along = |axis: usize, sample: usize| {
            let distance =
                self.position(axis, sample as isize, 0, 0) - ((sample as i64) << POSITION_BITS);
            ((distance + (1 << (POSITION_BITS - 3))) >> (POSITION_BITS - 2)) as i16
        };
        Vector::new(along(0, x), along(1, y))
    }
}

/// One reference's share of a warp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub reference: u8,
    pub placement: Placement,
    pub filter: Filter,
    /// In 256ths, and at most [`Self::MAX_WEIGHT`] in magnitude.
    pub weight: i16,
}

impl Term {
    pub const UNIT_WEIGHT: i16 = 256;
    pub const MAX_WEIGHT: i16 = 4 * Self::UNIT_WEIGHT - 1;

    pub const fn plain(reference: u8, placement: Placement) -> Self {
        Self { reference, placement, filter: Filter::Sharp, weight: Self::UNIT_WEIGHT }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Warp {
    /// At least one. A block's vector moves the first, and any other that has its placement.
    pub terms: ArrayVec<Term, MAX_TERMS>,
    /// For each plane, in quarters of a level, and at most [`Self::MAX_OFFSET`] in magnitude.
    pub offsets: [i16; 3],
}

impl Warp {
    pub const MAX_OFFSET: i16 = 4095;
}

/// The samples to predict.
#[derive(Clone, Copy)]
pub struct Target {
    /// The corner may lie outside the plane.
    pub corner: [isize; 2],
    pub size: Size,
    pub plane: usize,
    /// How many times the plane is halved against luma.
    pub shift: usize,
}

impl Target {
    /// An area of the first plane.
    pub fn new(area: Rect, shift: usize) -> Self {
        Self { corner: [area.x as isize, area.y as isize], size: area.size(), plane: 0, shift }
    }
}

/// A copy of a window that reaches outside its picture.
type Padded = [[u8; RESAMPLING_SPAN + RESAMPLING_MARGIN]; RESAMPLING_SPAN];

/// Makes warped predictions, with working memory for one thread.
pub struct Warper {
    sums: Sums,
    steps: [Steps; 2],
    padded: Padded,
}

impl Warper {
    // Not inlined: the value passes through the stack, which may be small.
    #[inline(never)]
    pub fn new() -> Box<Self> {
        Box::new(Self {
            sums: Sums([[[0; _]; _]; _]),
            steps: [Steps::NONE; 2],
            padded: [[0; _]; _],
        })
    }

    /// Predicts one plane of a block. `planes` gives that plane of each reference.
    pub fn predict<'a>(
        &mut self,
        warp: &Warp,
        vector: Vector,
        planes: impl Fn(usize) -> &'a Plane,
        target: Target,
        output: ViewMut,
    ) {
        self.start(4 * warp.offsets[target.plane], target.size);
        for term in &warp.terms {
            let moves = term.placement == warp.terms[0].placement;
            let vector = if moves { vector } else { Vector::ZERO };
            self.add(term, vector, planes(term.reference.into()), target);
        }
        dsp::round_sums(&self.sums, target.size, output);
    }

    /// Predicts from one term alone.
    pub fn resample(&mut self, term: &Term, plane: &Plane, target: Target, output: ViewMut) {
        self.start(0, target.size);
        self.add(term, Vector::ZERO, plane, target);
        dsp::round_sums(&self.sums, target.size, output);
    }

    fn start(&mut self, sixteenths: i16, size: Size) {
        for strip in &mut self.sums.0[..size.width.div_ceil(RESAMPLING_STRIP)] {
            strip[..size.height].fill([sixteenths; RESAMPLING_STRIP]);
        }
    }

    fn add(&mut self, term: &Term, vector: Vector, plane: &Plane, target: Target) {
        const PHASE_SHIFT: u32 = POSITION_BITS - ORIGIN_BITS;
        /// The taps before the sample that a position rounds down to.
        const LEAD: i64 = RESAMPLING_TAPS as i64 / 2 - 1;
        let Target { corner, size, shift, .. } = target;
        let placement = &term.placement;
        let lengths = [size.width.next_multiple_of(RESAMPLING_STRIP), size.height];
        let firsts = [(0, vector.x), (1, vector.y)].map(|(axis, quarters)| {
            placement.position(axis, corner[axis], quarters, shift) + (1 << PHASE_SHIFT) / 2
        });
        let wholes = firsts.map(|first| first >> POSITION_BITS);
        let is_whole = |first: &i64| ((first >> PHASE_SHIFT) as usize).is_multiple_of(PHASES);
        if placement.scale == Placement::STILL.scale && firsts.iter().all(is_whole) {
            let window = window(&mut self.padded, plane, wholes, lengths);
            return dsp::add_weighted(window, term.weight, size, &mut self.sums);
        }
        let table = &TAPS[term.filter as usize];
        let mut used = [0; 2];
        for (axis, steps) in self.steps.iter_mut().enumerate() {
            let stride = placement.scale[axis] << (POSITION_BITS - SCALE_BITS);
            let mut position = (firsts[axis] - (wholes[axis] << POSITION_BITS)) as i32;
            for (index, start) in steps.starts[..lengths[axis]].iter_mut().enumerate() {
                *start = (position >> POSITION_BITS) as u8;
                let taps = table[(position >> PHASE_SHIFT) as usize % PHASES].as_chunks().0;
                steps.taps.iter_mut().zip(taps).for_each(|(pairs, &pair)| pairs[index] = pair);
                position += stride;
            }
            used[axis] = usize::from(steps.starts[lengths[axis] - 1]) + RESAMPLING_TAPS;
        }
        let window = window(&mut self.padded, plane, wholes.map(|whole| whole - LEAD), used);
        let [across, down] = &self.steps;
        let resampling = Resampling { across, down, weight: term.weight };
        dsp::add_resampled(window, resampling, size, &mut self.sums);
    }
}

/// The samples of `plane` from `(x, y)` on. Outside it, its edge samples repeat.
#[inline]
fn window<'a>(
    padded: &'a mut Padded,
    plane: &'a Plane,
    [x, y]: [i64; 2],
    [width, height]: [usize; 2],
) -> View<'a> {
    if let (Ok(x), Ok(y)) = (usize::try_from(x), usize::try_from(y))
        && x + width <= plane.width
        && y + height <= plane.height
        && (y + height - 1) * plane.stride + x + width + RESAMPLING_MARGIN <= plane.samples.len()
    {
        return plane.view(x, y);
    }
    let column = |column: i64| (column - x).clamp(0, width as i64) as usize;
    let (start, end) = (column(0), column(plane.width as i64));
    let first = x.clamp(0, plane.width as i64 - 1) as usize;
    for (row, output) in (y..).zip(&mut padded[..height]) {
        let row = plane.row(row.clamp(0, plane.height as i64 - 1) as usize);
        output[..start].fill(row[0]);
        output[start..end].copy_from_slice(&row[first..][..end - start]);
        output[end..width].fill(row[plane.width - 1]);
    }
    View::new(padded.as_flattened(), RESAMPLING_SPAN + RESAMPLING_MARGIN)
}

#[cfg(test)]
mod tests;
