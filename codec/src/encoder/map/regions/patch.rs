//! Small squares of a picture, and what a prediction's error in one says about its motion.

use std::array::from_fn;

use crate::block::predict::warp::{Placement, Target, Term, Warper};
use crate::dsp::{self, vectorized};
use crate::picture::{Plane, Rect, ViewMut};

pub const SIDE: usize = 16;
pub const SAMPLES: usize = SIDE * SIDE;
/// What motion consists of: a shift across and down, and a stretch across and down.
pub const MOTIONS: usize = 4;

/// The samples of a patch, less their mean.
#[derive(Clone)]
pub struct Samples {
    values: [i16; SAMPLES],
    /// What was subtracted.
    pub mean: i16,
}

impl Samples {
    /// What `term` predicts for `area` from `plane`, which is halved `shift` times against luma.
    pub fn predicted(
        warper: &mut Warper,
        term: &Term,
        plane: &Plane,
        area: Rect,
        shift: usize,
    ) -> Self {
        if term.placement == Placement::STILL {
            return Self::of(plane, area);
        }
        let mut samples = [0; SAMPLES];
        warper.resample(term, plane, Target::new(area, shift), ViewMut::new(&mut samples, SIDE));
        vectorized(
            #[inline(always)]
            || Self::new(&samples),
        )
    }

    pub fn of(plane: &Plane, area: Rect) -> Self {
        vectorized(
            #[inline(always)]
            || Self::new(&gather(plane, area.x, area.y)),
        )
    }

    #[inline(always)]
    fn new(samples: &[u8; SAMPLES]) -> Self {
        let sum = samples.iter().fold(0, |sum, &sample| sum + u16::from(sample));
        let mean = ((u32::from(sum) + SAMPLES as u32 / 2) / SAMPLES as u32) as i16;
        let mut values = [0; SAMPLES];
        values
            .iter_mut()
            .zip(samples)
            .for_each(|(value, &sample)| *value = i16::from(sample) - mean);
        Self { values, mean }
    }

    /// The share of their variance that `prediction` explains.
    pub fn likeness(&self, prediction: &Self) -> f32 {
        let shared = self.dot(prediction).max(0.0);
        shared * shared / (self.dot(self) * prediction.dot(prediction) + 1.0)
    }

    pub fn dot(&self, other: &Self) -> f32 {
        dot(&self.values, &other.values)
    }
}

#[inline(always)]
fn gather(plane: &Plane, x: usize, y: usize) -> [u8; SAMPLES] {
    let mut samples = [0; SAMPLES];
    for (down, row) in samples.as_chunks_mut::<SIDE>().0.iter_mut().enumerate() {
        row.copy_from_slice(plane.view(x, y).row(down, SIDE));
    }
    samples
}

fn dot(first: &[i16; SAMPLES], second: &[i16; SAMPLES]) -> f32 {
    dsp::dot(first, second) as f32
}

/// A patch of the source, with how each of the [`MOTIONS`] would change it.
pub struct Patch {
    pub area: Rect,
    samples: Samples,
    energy: f32,
    /// Over two samples. A stretch is about the patch's centre.
    slopes: [[i16; SAMPLES]; MOTIONS],
    /// The products of the slopes with each other, and with the samples.
    pub curvature: [[f32; MOTIONS]; MOTIONS],
    own: [f32; MOTIONS],
}

/// How a prediction differs from a patch, once its brightness and contrast are made to match.
pub struct Mismatch {
    /// The products of the error with the slopes.
    pub drift: [f32; MOTIONS],
    /// One over the squared error.
    pub trust: f32,
}

impl Patch {
    /// The place of the patch that is nearest to `(x, y)` and has samples all around it.
    pub fn place(plane: &Plane, x: usize, y: usize) -> Rect {
        let inside = |start: usize, length: usize| start.clamp(1, length - SIDE - 1);
        Rect::new(inside(x, plane.width), inside(y, plane.height), SIDE, SIDE)
    }

    pub fn new(plane: &Plane, area: Rect) -> Self {
        const PLACES: [[i16; SAMPLES]; 2] = {
            let mut places = [[0; SAMPLES]; 2];
            let mut index = 0;
            while index < SAMPLES {
                places[0][index] = (index % SIDE) as i16 - SIDE as i16 / 2;
                places[1][index] = (index / SIDE) as i16 - SIDE as i16 / 2;
                index += 1;
            }
            places
        };
        let Rect { x, y, .. } = area;
        let mut slopes = [[0; SAMPLES]; MOTIONS];
        vectorized(
            #[inline(always)]
            || {
                for (axis, (right, down)) in [(1, 0), (0, 1)].into_iter().enumerate() {
                    let after = gather(plane, x + right, y + down);
                    let before = gather(plane, x - right, y - down);
                    for index in 0..SAMPLES {
                        let slope = i16::from(after[index]) - i16::from(before[index]);
                        slopes[axis][index] = slope;
                        slopes[2 + axis][index] = slope * PLACES[axis][index];
                    }
                }
            },
        );
        let samples = Samples::of(plane, area);
        let mut curvature = [[0.0; MOTIONS]; MOTIONS];
        for (row, column) in (0..MOTIONS).flat_map(|row| (0..=row).map(move |column| (row, column)))
        {
            curvature[row][column] = dot(&slopes[row], &slopes[column]);
            curvature[column][row] = curvature[row][column];
        }
        let own = from_fn(|motion| dot(&slopes[motion], &samples.values));
        Self { area, energy: samples.dot(&samples), samples, slopes, curvature, own }
    }

    pub fn mismatch(&self, prediction: &Samples) -> Mismatch {
        /// No patch is trusted to fit better than to this share of its energy, or to one level.
        const FLOOR: f32 = 0.02;
        let gain = (self.energy / (prediction.dot(prediction) + 1.0)).sqrt();
        let error = 2.0 * (self.energy - gain * self.samples.dot(prediction));
        Mismatch {
            drift: from_fn(|motion| {
                self.own[motion] - gain * dot(&self.slopes[motion], &prediction.values)
            }),
            trust: 1.0 / (error.max(0.0) + FLOOR * self.energy + SAMPLES as f32),
        }
    }
}
