//! Motion estimation: a descent by whole samples from the likely vectors, then the fractions.

use super::cost::{Cost, Lambda, WORST};
use super::slice::Slice;
use crate::api::tools::Tools;
use crate::block::predict::inter;
use crate::block::{Candidates, MAX_REFERENCES, Motion, Vector};
use crate::dsp;
use crate::entropy::BIT;
use crate::picture::{CELL, Plane, Rect, SUPERBLOCK, View, ViewMut, cells_of};

/// One sample in a vector's quarter samples.
pub const WHOLE_SAMPLE: i16 = 4;
const CROSS: [Vector; 4] =
    [Vector::new(-1, 0), Vector::new(1, 0), Vector::new(0, -1), Vector::new(0, 1)];
const CORNERS: [Vector; 4] =
    [Vector::new(-1, -1), Vector::new(1, -1), Vector::new(-1, 1), Vector::new(1, 1)];
/// The most steps that a descent takes.
const MAX_DESCENT_STEPS: usize = 16;
const FRACTION_ROUNDS: usize = 2;
/// A reference beyond the best two that costs this share of the best is not searched for smaller
/// blocks.
const HOPELESS_PERCENT: u64 = 115;
/// How far up and down a sweep goes, in samples.
pub const SWEEP_REACH: usize = 384;
/// The rough cost from which a sweep is worth its time.
const SWEEP_BITS: u32 = 64;

/// What the search of a larger block around this one found.
#[derive(Clone, Copy, Default)]
pub struct Seeds {
    vectors: [Option<Vector>; MAX_REFERENCES],
    /// A bit for each reference that did far worse than the best.
    hopeless: u8,
    pub copy: Option<Vector>,
    /// Its best motion, if the workspace's best prediction is still that one.
    pub motion: Option<Motion>,
    /// Its best intra direction.
    pub direction: Option<u8>,
    /// Whether intra prediction did so much better than any motion that its content must be new.
    pub is_new: bool,
}

/// About what a vector difference costs: seven eighths of its length in Exp-Golomb codes.
#[inline(always)]
pub fn vector_rate(difference: Vector) -> u32 {
    const MANTISSA_BITS: u32 = 23;
    const EXPONENT_BIAS: u32 = 127;
    let component = |value: i16| {
        // The exponent of a float is a logarithm that every CPU is quick at.
        let bits = (f32::from(value.unsigned_abs()) + 1.0).to_bits();
        let exponent = (bits >> MANTISSA_BITS) - EXPONENT_BIAS;
        2 * exponent + u32::from(value != 0)
    };
    (2 + component(difference.x) + component(difference.y)) * (BIT * 7 / 8)
}

/// The search for one vector.
struct VectorSearch<'a> {
    target: View<'a>,
    area: Rect,
    reference: &'a Plane,
    predictors: [Vector; 2],
    lambda: Lambda,
    scratch: &'a mut inter::Scratch,
    prediction: &'a mut [u8],
    best: Vector,
    cost: Cost,
}

impl VectorSearch<'_> {
    #[inline(always)]
    fn rate(&self, vector: Vector) -> u32 {
        vector_rate(vector - self.predictors[0]).min(vector_rate(vector - self.predictors[1]))
    }

    #[inline(always)]
    fn offer(&mut self, vector: Vector, error: u32) -> Cost {
        let cost = self.lambda.rough(error, self.rate(vector));
        if cost < self.cost {
            self.best = vector;
            self.cost = cost;
        }
        cost
    }

    #[inline]
    fn whole_error(&mut self, vector: Vector) -> u32 {
        let (x, y) = (
            self.area.x as isize + isize::from(vector.x >> 2),
            self.area.y as isize + isize::from(vector.y >> 2),
        );
        dsp::sad(
            self.target,
            inter::predict_whole(self.scratch, self.reference, x, y, self.area.size()),
            self.area.size(),
        )
    }

    #[inline]
    fn try_whole(&mut self, vector: Vector) -> u32 {
        let error = self.whole_error(vector);
        self.offer(vector, error);
        error
    }

    fn try_fraction(&mut self, vector: Vector) -> Cost {
        inter::predict(
            self.scratch,
            self.reference,
            self.area,
            vector,
            0,
            ViewMut::new(self.prediction, SUPERBLOCK),
        );
        self.offer(
            vector,
            dsp::satd(self.target, View::new(self.prediction, SUPERBLOCK), self.area.size()),
        )
    }

    /// Steps downhill by whole samples. Returns the errors around the end, in the cross's order.
    fn descend(&mut self) -> [u32; 4] {
        let mut errors = [0; 4];
        for _ in 0..MAX_DESCENT_STEPS {
            let centre = self.best;
            for (error, step) in errors.iter_mut().zip(CROSS) {
                *error = self.try_whole(centre + times(step, WHOLE_SAMPLE));
            }
            if self.best == centre {
                break;
            }
        }
        errors
    }

    /// Looks ever farther around the best vector, for motion that no neighbour knows.
    fn explore(&mut self, reach: i16) {
        let centre = self.best;
        for distance in std::iter::successors(Some(2), |distance| Some(distance * 2))
            .take_while(|&distance| distance <= reach)
        {
            for step in CROSS.into_iter().chain(CORNERS) {
                self.try_whole(centre + times(step, WHOLE_SAMPLE * distance));
            }
        }
    }

    /// Tries every place above and below, and nearer ones to the sides. Drawings scroll by any
    /// amount and repeat line by line, and their errors have no slope to descend.
    fn sweep(&mut self) {
        let area = self.area;
        let reference = self.reference;
        let span = |start: usize, reach: usize, last: usize| {
            start.saturating_sub(reach)..=(start + reach).min(last)
        };
        let column = span(area.y, SWEEP_REACH, reference.height - area.height).map(|y| (area.x, y));
        let row = span(area.x, SWEEP_REACH / 4, reference.width - area.width).map(|x| (x, area.y));
        for (x, y) in column.chain(row) {
            let error = dsp::sad(self.target, reference.view(x, y), area.size());
            if self.lambda.rough(error, 0) < self.cost {
                let samples = Vector::new(x as i16 - area.x as i16, y as i16 - area.y as i16);
                self.offer(times(samples, WHOLE_SAMPLE), error);
            }
        }
    }

    /// Tries the four sides at a distance in quarter samples, then the corner between the better.
    fn refine(&mut self, distance: i16) {
        let centre = self.best;
        let [left, right, up, down] =
            CROSS.map(|step| self.try_fraction(centre + times(step, distance)));
        self.try_fraction(
            centre
                + times(CORNERS[usize::from(right < left) + 2 * usize::from(down < up)], distance),
        );
    }

    /// Goes from the best whole vector to a fraction. `errors` are those around it.
    fn finish(&mut self, errors: [u32; 4], measures_fractions: bool) {
        let whole = self.best;
        let centre = i64::from(self.whole_error(self.best));
        // Absolute errors form a V around the true vector.
        let vertex = |before: u32, after: u32| {
            let (before, after) = (i64::from(before), i64::from(after));
            let slope = (before.max(after) - centre).max(1);
            ((4 * (before - after) + slope).div_euclid(2 * slope)).clamp(-2, 2) as i16
        };
        let [left, right, up, down] = errors;
        let guess = whole + Vector::new(vertex(left, right), vertex(up, down));
        self.cost = WORST;
        self.try_fraction(guess);
        if !measures_fractions {
            return;
        }
        let near = self.predictors[0] - whole;
        if self.predictors[0] != guess && near.x.unsigned_abs().max(near.y.unsigned_abs()) < 4 {
            self.try_fraction(self.predictors[0]);
        }
        for _ in 0..FRACTION_ROUNDS {
            let centre = self.best;
            self.refine(1);
            if self.best == centre {
                break;
            }
        }
    }
}

#[inline(always)]
fn times(step: Vector, factor: i16) -> Vector {
    Vector::new(step.x * factor, step.y * factor)
}

impl Slice<'_> {
    /// The best single vector for an area, and the best pair.
    pub fn search_motion(
        &mut self,
        area: Rect,
        candidates: &Candidates,
        seeds: &mut Seeds,
    ) -> [Option<Motion>; 2] {
        let layer = self.canvas.layer;
        let mut found = [(WORST, 0, Vector::ZERO); MAX_REFERENCES];
        for (reference, result) in found.iter_mut().enumerate().take(layer.references.len()) {
            let is_hinted = self.job.hints.iter().any(|hint| hint.0 == reference);
            if (reference < self.effort.motion.references || is_hinted)
                && seeds.hopeless >> reference & 1 == 0
            {
                let (cost, vector) = self.search_reference(area, candidates, reference, seeds);
                *result = (
                    cost + self.superblock.lambda.rough(0, reference as u32 * BIT),
                    reference,
                    vector,
                );
                seeds.vectors[reference] = Some(vector);
            }
        }
        found.sort_unstable_by_key(|&(cost, reference, _)| (cost, reference));
        for &(cost, reference, _) in found[2..].iter().filter(|entry| entry.0 < WORST) {
            seeds.hopeless |= u8::from(cost / HOPELESS_PERCENT > found[0].0 / 100) << reference;
        }
        let [first, second] =
            [found[0], found[1]].map(|(_, reference, vector)| (reference, vector));
        let pairs = found[1].0 < WORST
            && self.effort.tools.contains(Tools::BI_PREDICTION)
            && area.size().area() > CELL * CELL;
        [
            Some(Motion::single(first.0, first.1)),
            pairs.then(|| self.refine_pair(area, candidates, [first, second])),
        ]
    }

    fn search_reference(
        &mut self,
        area: Rect,
        candidates: &Candidates,
        reference: usize,
        seeds: &Seeds,
    ) -> (Cost, Vector) {
        let layer = self.canvas.layer;
        let measures_fractions = self.effort.motion.measures_fractions;
        let predictors = candidates.predictors(layer, reference);
        let sweeps = self.sweeps(area);
        let distance = |reference: usize| layer.references[reference].distance;
        let from_nearest = seeds.vectors[0]
            .filter(|_| reference > 0)
            .map(|vector| vector.scaled(distance(0), distance(reference)));
        let hints = self
            .job
            .hints
            .iter()
            .filter(|hint| hint.0 == reference)
            .filter_map(|&(_, x, y)| Vector::from_samples(x, y));
        let warped = cells_of(self.superblock.brief.warps.into()).filter_map(|warp| {
            let term = &self.job.warps[warp].terms[0];
            let (x, y) = (area.x + area.width / 2, area.y + area.height / 2);
            (usize::from(term.reference) == reference).then(|| term.placement.vector_at(x, y))
        });
        let hints = hints.chain(warped);
        let mut search = VectorSearch {
            target: self.source(0, area),
            area,
            reference: &layer.references[reference].picture.planes[0],
            predictors,
            lambda: self.superblock.lambda,
            scratch: &mut self.canvas.scratch.inter,
            prediction: &mut self.work.trial.planes[2],
            best: Vector::ZERO,
            cost: WORST,
        };
        for start in
            predictors.into_iter().chain(seeds.vectors[reference]).chain(from_nearest).chain(hints)
        {
            if search.cost == WORST || start.rounded() != search.best {
                search.try_whole(start.rounded());
            }
        }
        let is_first = seeds.vectors[reference].is_none();
        if is_first && search.best != Vector::ZERO {
            search.try_whole(Vector::ZERO);
        }
        let cells = (area.size().area() / (CELL * CELL)) as u32;
        if search.cost > search.lambda.rough(0, self.effort.motion.explore_bits * cells * BIT) {
            let effort = &self.effort.motion;
            search.explore(if is_first { effort.outer_reach } else { effort.inner_reach });
        }
        if sweeps && search.cost > search.lambda.rough(0, SWEEP_BITS * BIT) {
            search.sweep();
        }
        let errors = search.descend();
        search.finish(errors, measures_fractions);
        (search.cost, search.best)
    }

    /// Whether an area is searched for along its whole column.
    pub fn sweeps(&self, area: Rect) -> bool {
        self.superblock.is_drawn
            && area.width == area.height
            && (self.effort.screen.smallest_sweep..SUPERBLOCK).contains(&area.width)
    }

    /// Improves each vector of a pair in turn, given the other's prediction.
    fn refine_pair(
        &mut self,
        area: Rect,
        candidates: &Candidates,
        mut parts: [(usize, Vector); 2],
    ) -> Motion {
        let layer = self.canvas.layer;
        let source = self.source(0, area);
        let luma = |reference: usize| &layer.references[reference].picture.planes[0];
        let [_, target, prediction] = &mut *self.work.trial.planes;
        for round in 0..self.effort.motion.pair_rounds {
            let (fixed, moving) = (parts[round % 2], &mut parts[1 - round % 2]);
            inter::predict(
                &mut self.canvas.scratch.inter,
                luma(fixed.0),
                area,
                fixed.1,
                0,
                ViewMut::new(target, SUPERBLOCK),
            );
            for (y, row) in target.chunks_mut(SUPERBLOCK).take(area.height).enumerate() {
                for (sample, &wanted) in row.iter_mut().zip(source.row(y, area.width)) {
                    *sample = (2 * i16::from(wanted) - i16::from(*sample)).clamp(0, 255) as u8;
                }
            }
            let mut search = VectorSearch {
                target: View::new(target, SUPERBLOCK),
                area,
                reference: luma(moving.0),
                predictors: candidates.predictors(layer, moving.0),
                // Errors against this target count double.
                lambda: self.superblock.lambda.doubled(),
                scratch: &mut self.canvas.scratch.inter,
                prediction,
                best: moving.1,
                cost: WORST,
            };
            search.try_fraction(moving.1);
            if search.predictors[0] != moving.1 {
                search.try_fraction(search.predictors[0]);
            }
            search.refine(1);
            if std::mem::replace(&mut moving.1, search.best) == search.best {
                break;
            }
        }
        parts.sort_by_key(|part| part.0);
        Motion::pair(parts[0], parts[1])
    }
}
