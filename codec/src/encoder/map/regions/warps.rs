//! Makes the warps of each region.

use arrayvec::ArrayVec;

use super::RegionJob;
use super::animation::Course;
use super::blend::{self, Blend, MAX_CHOICES, Moments};
use super::patch::{SAMPLES, SIDE, Samples};
use super::subject::{Subjects, sample};
use super::trial::predict_area;
use crate::block::predict::warp::{Filter, MAX_WARPS, Placement, Term, Warp, Warper};
use crate::limits::SLOTS;
use crate::picture::{Rect, Sampling, View, ViewMut};

/// The blends that are sought in each region.
const MAX_BLENDS: usize = 4;
/// The patches that vote on a second reference, and on an offset.
const VOTERS: usize = 15;
/// A warp must save this many bits, and this share of its region's.
const MIN_GAIN: f32 = 400.0;
const MIN_GAIN_SHARE: f32 = 0.02;

pub struct WarpMaker<'a> {
    pub job: &'a RegionJob<'a>,
    /// The index of the reference from before the animation.
    pub origin: Option<usize>,
    pub subjects: &'a mut Subjects,
    pub warper: &'a mut Warper,
    pub warps: &'a mut ArrayVec<Warp, MAX_WARPS>,
}

impl WarpMaker<'_> {
    /// Adds the warps of a region with this number and course, or of all that is still.
    pub fn add_region(&mut self, region: Option<(u8, &Course)>) {
        let (number, course) = region.unzip();
        let members = self.subjects.members(number);
        if self.job.allows_warps {
            let choices = self.list_choices(&members, course);
            self.add_blends(&members, &choices);
        } else if let Some(course) = course {
            let warp = Some(self.warps.len() as u8);
            members.iter().for_each(|&index| self.subjects[index].warp = warp);
            self.warps
                .push(Warp { terms: [course.step.term()].into_iter().collect(), offsets: [0; 3] });
        }
    }

    fn source(&self, patch: Rect) -> Samples {
        Samples::of(&self.job.scene.source.planes[0], patch)
    }

    fn predict(&mut self, term: &Term, patch: Rect) -> Samples {
        let luma = &self.job.scene.reconstructions[usize::from(term.reference)].planes[0];
        Samples::predicted(self.warper, term, luma, patch, 0)
    }

    /// The terms that a region's blends choose from: the base and the origin as they are and as
    /// they have moved, and the other picture that adds most to the base.
    fn list_choices(
        &mut self,
        members: &[usize],
        course: Option<&Course>,
    ) -> ArrayVec<Term, MAX_CHOICES> {
        let still = |reference: usize| Term::plain(reference as u8, Placement::STILL);
        let base = course.map_or(still(0), |course| course.step.term());
        let mut choices: ArrayVec<_, MAX_CHOICES> = [still(0)].into_iter().collect();
        if let Some(course) = course {
            let origin =
                self.origin.map(|origin| Term { reference: origin as u8, ..course.whole.term() });
            for term in [base].into_iter().chain(origin) {
                choices.extend([term, Term { filter: Filter::Bilinear, ..term }]);
            }
        }
        let others = 1..self.job.scene.references.len();
        let others = others.filter(|&reference| Some(reference) != self.origin);
        let others: ArrayVec<usize, SLOTS> = others.collect();
        let mut errors = [0.0_f32; SLOTS];
        for index in sample(members, VOTERS) {
            let patch = self.subjects[index].patch;
            let (source, first) = (self.source(patch), self.predict(&base, patch));
            for &other in &others {
                let second = self.predict(&still(other), patch);
                errors[other] += blend::error_of_pair(&source, &first, &second).sqrt();
            }
        }
        let best =
            others.into_iter().min_by(|&first, &second| errors[first].total_cmp(&errors[second]));
        choices.extend(self.origin.into_iter().chain(best).map(still));
        choices
    }

    fn add_blends(&mut self, members: &[usize], choices: &[Term]) {
        let moments_of = |&index: &usize| {
            let (patch, cells) = (self.subjects[index].patch, self.subjects[index].cells);
            let predictions: ArrayVec<_, MAX_CHOICES> =
                choices.iter().map(|term| self.predict(term, patch)).collect();
            Moments::new(&self.source(patch), &predictions, cells)
        };
        let mut patches: Vec<Moments> = members.iter().map(moments_of).collect();
        let bits: f32 = members.iter().map(|&index| self.subjects[index].bits).sum();
        for _ in 0..MAX_BLENDS.min(self.warps.remaining_capacity()).min(members.len()) {
            let (gain, blend) = blend::find(&patches, choices, self.job.model);
            if gain < MIN_GAIN + MIN_GAIN_SHARE * bits {
                break;
            }
            let adopters = members.iter().zip(&mut patches);
            let adopters: Vec<usize> = adopters
                .filter_map(|(&index, patch)| patch.adopt(&blend).then_some(index))
                .collect();
            adopters
                .iter()
                .for_each(|&index| self.subjects[index].warp = Some(self.warps.len() as u8));
            let warp = self.complete(choices, &blend, &adopters);
            self.warps.push(warp);
        }
    }

    /// The warp of a blend. Each plane's offset is the median of what its `adopters` want.
    fn complete(&mut self, choices: &[Term], blend: &Blend, adopters: &[usize]) -> Warp {
        /// The value of chroma without colour, in quarters.
        const GREY: i32 = 4 * 128;
        let term = |&(choice, weight): &(usize, f32)| Term {
            weight: (weight * f32::from(Term::UNIT_WEIGHT)).round() as i16,
            ..choices[choice]
        };
        let mut warp = Warp { terms: blend.weights.iter().map(term).collect(), offsets: [0; 3] };
        let gain: i32 = warp.terms.iter().map(|term| i32::from(term.weight)).sum();
        let limit = i32::from(Warp::MAX_OFFSET);
        for plane in 0..3 {
            // A guess comes first, so that few samples clip.
            let guess = if plane == 0 || self.job.scene.geometry.sampling == Sampling::Rgb {
                (4.0 * blend.offset) as i32
            } else {
                GREY - GREY * gain / i32::from(Term::UNIT_WEIGHT)
            };
            warp.offsets[plane] = guess.clamp(-limit, limit) as i16;
            let mut lacks: ArrayVec<i32, VOTERS> = sample(adopters, VOTERS)
                .map(|index| self.mean_error(&warp, plane, self.subjects[index].patch))
                .collect();
            lacks.sort_unstable();
            let median = lacks.get(lacks.len() / 2).unwrap_or(&0);
            warp.offsets[plane] =
                (i32::from(warp.offsets[plane]) + median).clamp(-limit, limit) as i16;
        }
        warp
    }

    /// By how many quarters of a level `warp` falls short of one plane of a patch.
    fn mean_error(&mut self, warp: &Warp, plane: usize, patch: Rect) -> i32 {
        let scene = self.job.scene;
        let area = patch.shrunk(scene.geometry.sampling.shift(plane));
        let mut samples = [0; SAMPLES];
        predict_area(self.warper, scene, warp, plane, area, ViewMut::new(&mut samples, SIDE));
        let sum = |view: View| -> i32 {
            let rows = (0..area.height).flat_map(|y| view.row(y, area.width));
            rows.map(|&sample| i32::from(sample)).sum()
        };
        let source = scene.source.planes[plane].view(area.x, area.y);
        let difference = sum(source) - sum(View::new(&samples, SIDE));
        (8 * difference / area.size().area() as i32 + 1) >> 1
    }
}
