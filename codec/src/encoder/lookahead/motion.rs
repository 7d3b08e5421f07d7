//! A quick search for the motion of a patch between two held frames.

use crate::block::Vector;
use crate::block::predict::inter;
use crate::dsp;
use crate::encoder::block::{Lambda, ResidualAnalysis};
use crate::picture::{Plane, Rect, View, ViewMut};

/// The side of the squares that are tracked, in luma samples.
pub const PATCH: usize = 16;
/// The most steps that a descent takes.
const MAX_DESCENT_STEPS: usize = 24;
/// A descent's steps in samples, first coarse and then fine.
const STRIDES: [i32; 2] = [4, 1];

/// The whole-sample vector that is reached by stepping downhill from the best guess.
pub fn track(
    luma: &Plane,
    before: &Plane,
    area: Rect,
    guesses: impl Iterator<Item = (i32, i32)>,
    scratch: &mut inter::Scratch,
) -> (i32, i32) {
    let mut measure = |(x, y): (i32, i32)| {
        let moved = inter::predict_whole(
            scratch,
            before,
            area.x as isize + x as isize,
            area.y as isize + y as isize,
            area.size(),
        );
        (dsp::sad(luma.view(area.x, area.y), moved, area.size()), (x, y))
    };
    let mut best = measure((0, 0));
    let mut improve = |best: &mut (u32, (i32, i32)), vector| {
        if best.0 > 0 && vector != best.1 {
            *best = std::cmp::min_by_key(*best, measure(vector), |entry| entry.0);
        }
    };
    guesses.for_each(|guess| improve(&mut best, guess));
    for stride in STRIDES {
        for _ in 0..MAX_DESCENT_STEPS {
            let (x, y) = best.1;
            [(x - stride, y), (x + stride, y), (x, y - stride), (x, y + stride)]
                .into_iter()
                .for_each(|vector| improve(&mut best, vector));
            if best.1 == (x, y) {
                break;
            }
        }
    }
    best.1
}

/// The vector in quarter samples that is best near a `whole` one, with its squared error.
pub fn fraction(
    luma: &Plane,
    before: &Plane,
    area: Rect,
    whole: (i32, i32),
    scratch: &mut inter::Scratch,
) -> (Vector, u32) {
    let source = luma.view(area.x, area.y);
    let (x, y) = (area.x as isize + whole.0 as isize, area.y as isize + whole.1 as isize);
    let prediction = inter::predict_whole(scratch, before, x, y, area.size());
    let whole = (
        Vector::from_samples(whole.0, whole.1).unwrap_or_default(),
        dsp::sse(source, prediction, area.size()),
    );
    if whole.1 == 0 {
        return whole;
    }
    let mut drifts = [[0; 8]; 64];
    ResidualAnalysis::measure(luma, area, prediction, &mut drifts);
    // The shift does not depend on the lambda.
    let vector = whole.0 + ResidualAnalysis::new(&drifts, area, Lambda::new(0, 1000)).shift;
    let mut samples = [0; PATCH * PATCH];
    inter::predict(scratch, before, area, vector, 0, ViewMut::new(&mut samples, PATCH));
    let error = dsp::sse(source, View::new(&samples, PATCH), area.size());
    if error < whole.1 { (vector, error) } else { whole }
}
