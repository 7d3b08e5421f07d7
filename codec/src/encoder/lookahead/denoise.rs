//! Blends a frame with its neighbours along their motion, before others are predicted from it
//! (motion-compensated temporal filtering).
//!
//! Noise is of no use to the pictures that refer to it. What the frames have in common takes fewer
//! bits, and predicts them better.

use super::motion::{PATCH, fraction, track};
use crate::block::predict::inter;
use crate::block::{Vector, transform};
use crate::dsp;
use crate::picture::{Geometry, Picture, Plane, Rect, Size, View, ViewMut};

/// The squared error, for each unit of the quantiser's step, at which a neighbour's weight has
/// fallen to a quarter.
const TOLERANCE: f32 = 8.0;
/// The weight of a neighbour that matches exactly. The picture's own is 1.
const FULL_WEIGHT: f32 = 0.6;

/// For each sample of a patch, the neighbours' weighted differences from it, and their weights.
#[derive(Clone, Copy)]
struct Sums {
    differences: [[f32; PATCH]; PATCH],
    weights: [[f32; PATCH]; PATCH],
}

impl Sums {
    const NONE: Self = Self { differences: [[0.0; _]; _], weights: [[1.0; _]; _] };

    /// A sample weighs less, the more it and its whole patch (by `mean_error`) differ.
    fn add(&mut self, own: View, neighbour: View, size: Size, mean_error: f32, tolerance: f32) {
        for y in 0..size.height {
            let samples = own.row(y, size.width).iter().zip(neighbour.row(y, size.width));
            let sums = self.differences[y].iter_mut().zip(&mut self.weights[y]);
            for ((&own, &other), (differences, weights)) in samples.zip(sums) {
                let difference = f32::from(other) - f32::from(own);
                let mismatch = 1.0 + (difference * difference / 2.0 + mean_error) / tolerance;
                let weight = FULL_WEIGHT / (mismatch * mismatch);
                *differences += weight * difference;
                *weights += weight;
            }
        }
    }

    fn apply(&self, plane: &mut Plane, area: Rect) {
        for y in 0..area.height {
            let samples = &mut plane.row_mut(area.y + y)[area.x..][..area.width];
            let sums = self.differences[y].iter().zip(&self.weights[y]);
            for (sample, (differences, weights)) in samples.iter_mut().zip(sums) {
                *sample = (f32::from(*sample) + differences / weights + 0.5) as u8;
            }
        }
    }
}

/// `picture` filtered with its `neighbours`, as strongly as coding at `qp` would hide.
pub fn denoise(picture: &Picture, neighbours: &[Picture], qp: u8) -> Picture {
    let Geometry { width, height, sampling, .. } = picture.geometry;
    let columns = width.div_ceil(PATCH);
    // The step is in 16ths.
    let tolerance = TOLERANCE * transform::step(qp) as f32 / 16.0;
    let mut output = picture.clone();
    let mut scratch = inter::Scratch::new();
    let mut vectors = vec![vec![(0, 0); columns]; neighbours.len()];
    for index in 0..columns * height.div_ceil(PATCH) {
        let column = index % columns;
        let (x, y) = (column * PATCH, index / columns * PATCH);
        let area = Rect::new(x, y, PATCH.min(width - x), PATCH.min(height - y));
        let mut sums = [Sums::NONE; 3];
        let mut last = (0, 0);
        for (neighbour, vectors) in neighbours.iter().zip(&mut vectors) {
            let (luma, other) = (&picture.planes[0], &neighbour.planes[0]);
            // The patches on the left and above, and this one in the neighbour before.
            let around = [column.saturating_sub(1), column, (column + 1) % columns];
            let guesses = around.map(|column| vectors[column]).into_iter();
            last =
                track(luma, other, area, guesses.chain([last, (-last.0, -last.1)]), &mut scratch);
            vectors[column] = last;
            let start = fraction(luma, other, area, last, &mut scratch);
            let (vector, error) = polish(luma, other, area, start, &mut scratch);
            let mean_error = error as f32 / area.size().area() as f32;
            for (plane, sums) in sums.iter_mut().enumerate() {
                let shift = sampling.shift(plane);
                let area = area.shrunk(shift);
                let mut samples = [0; PATCH * PATCH];
                inter::predict(
                    &mut scratch,
                    &neighbour.planes[plane],
                    area,
                    vector,
                    shift,
                    ViewMut::new(&mut samples, PATCH),
                );
                let own = picture.planes[plane].view(area.x, area.y);
                sums.add(own, View::new(&samples, PATCH), area.size(), mean_error, tolerance);
            }
        }
        for (plane, sums) in sums.iter().enumerate() {
            sums.apply(&mut output.planes[plane], area.shrunk(sampling.shift(plane)));
        }
    }
    output
}

/// Steps downhill by quarter samples, from a vector with its squared error.
fn polish(
    luma: &Plane,
    other: &Plane,
    area: Rect,
    mut best: (Vector, u32),
    scratch: &mut inter::Scratch,
) -> (Vector, u32) {
    const ROUNDS: usize = 2;
    let mut samples = [0; PATCH * PATCH];
    for _ in 0..ROUNDS {
        let centre = best;
        for (x, y) in [(1, 0), (-1, 0), (0, 1), (0, -1)].into_iter().filter(|_| centre.1 > 0) {
            let vector = centre.0 + Vector::new(x, y);
            inter::predict(scratch, other, area, vector, 0, ViewMut::new(&mut samples, PATCH));
            let error =
                dsp::sse(luma.view(area.x, area.y), View::new(&samples, PATCH), area.size());
            best = if error < best.1 { (vector, error) } else { best };
        }
        if best == centre {
            break;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::Sampling;

    const SIZE: Size = Size::new(72, 48);

    /// Waves that have moved by `shift`, with noise of up to `noise` each way.
    fn waves(shift: usize, noise: i16) -> Picture {
        let mut random = fastrand::Rng::with_seed(shift as u64);
        let mut picture = Picture::new(Geometry::covering(SIZE, Sampling::Yuv420));
        for y in 0..SIZE.height {
            for (x, sample) in picture.planes[0].row_mut(y).iter_mut().enumerate() {
                let wave = ((x + shift) as f32 / 5.0).sin() + (y as f32 / 4.0).sin();
                *sample = (128 + (40.0 * wave) as i16 + random.i16(-noise..=noise)) as u8;
            }
        }
        picture
    }

    fn error(first: &Picture, second: &Picture) -> u32 {
        dsp::sse(first.planes[0].view(16, 0), second.planes[0].view(16, 0), Size::new(32, 32))
    }

    #[test]
    fn noise_falls_along_the_motion() {
        let (clean, noisy) = (waves(4, 0), waves(4, 4));
        let denoised = denoise(&noisy, &[0, 2, 6, 8].map(|shift| waves(shift, 4)), 32);
        assert!(2 * error(&denoised, &clean) < error(&noisy, &clean));
    }

    #[test]
    fn another_scene_leaves_no_trace() {
        let picture = waves(0, 0);
        assert_eq!(error(&denoise(&picture, &[Picture::new(picture.geometry)], 32), &picture), 0);
    }
}
