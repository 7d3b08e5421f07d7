//! Follows regions from picture to picture, back to the *origin*: the picture from before they
//! began to move.
//!
//! A compositor draws every picture of an animation from the same texture. So the origin predicts
//! them better than the last picture does, which has been resampled and coded coarsely.

use arrayvec::ArrayVec;

use super::MAX_REGIONS;
use super::track::{Region, Tracker};
use super::transform::Transform;
use crate::encoder::map::Scene;
use crate::picture::{Geometry, Plane};

/// An animation is over after this many pictures without a warp.
const PAUSE: u32 = 3;

/// Where a region was in the base picture, and in the origin.
#[derive(Clone, Copy)]
pub struct Course {
    pub step: Region,
    pub whole: Region,
}

#[derive(Default)]
pub struct Animation {
    /// The origin's serial number.
    pub origin: Option<u64>,
    /// The pictures since the last one with a warp.
    pause: u32,
    /// Those of the last picture in which anything moved, and each superblock's index into them.
    courses: ArrayVec<Course, MAX_REGIONS>,
    owners: Vec<Option<u8>>,
}

impl Animation {
    /// Goes on to the next picture.
    pub fn advance(&mut self, had_warps: bool) {
        self.pause = if had_warps { 0 } else { self.pause.saturating_add(1) };
        if self.pause >= PAUSE {
            self.origin = None;
            self.courses.clear();
            self.owners.clear();
        }
    }

    /// The origin's index among the references.
    pub fn origin_among(&self, scene: &Scene) -> Option<usize> {
        scene.references.iter().position(|slot| Some(slot.serial) == self.origin)
    }

    /// What moved last is likely to go on moving so.
    pub fn last_steps(&self) -> impl Iterator<Item = Transform> {
        self.courses.iter().map(|course| course.step.transform)
    }

    /// Extends the `steps` that `tracker` has found to the origin, whose luma is given.
    pub fn follow<'a>(
        &mut self,
        geometry: Geometry,
        steps: &[Region],
        origin: Option<&'a Plane>,
        tracker: &mut Tracker<'a>,
    ) -> ArrayVec<Course, MAX_REGIONS> {
        let mut courses = ArrayVec::new();
        for (number, &step) in steps.iter().enumerate() {
            let mut whole = step;
            let members = tracker.subjects.members(Some(number as u8));
            if let Some(origin) = origin.filter(|_| !members.is_empty()) {
                let before =
                    |&index: &usize| step.transform.apply(tracker.subjects[index].centre());
                if let Some(course) = self.commonest_course(geometry, members.iter().map(before)) {
                    whole.transform = step.transform.then(&course.whole.transform);
                }
                tracker.fit_to(origin, &members, &mut whole);
            }
            courses.push(Course { step, whole });
        }
        if !courses.is_empty() {
            self.courses.clone_from(&courses);
            self.owners.clear();
            self.owners.resize(geometry.superblocks().area(), None);
            for subject in tracker.subjects.iter() {
                self.owners[subject.superblock] = subject.region;
            }
        }
        courses
    }

    /// The course that most of `places` were on.
    fn commonest_course(
        &self,
        geometry: Geometry,
        places: impl Iterator<Item = [f64; 2]>,
    ) -> Option<&Course> {
        let mut votes = [0; MAX_REGIONS];
        for [x, y] in places {
            let (x, y) =
                ((x as usize).min(geometry.width - 1), (y as usize).min(geometry.height - 1));
            if let Some(&Some(owner)) = self.owners.get(geometry.locate(x, y).0) {
                votes[usize::from(owner)] += 1;
            }
        }
        let voted = self.courses.iter().zip(votes).filter(|&(_, votes)| votes > 0);
        voted.max_by_key(|&(_, votes)| votes).map(|(course, _)| course)
    }
}
