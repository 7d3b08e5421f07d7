//! Finds the transforms that move the regions of a picture.
//!
//! A *seed* is a superblock that nothing explains yet. Its motion is guessed or searched in the
//! thumbnails, and the region then grows outwards for as long as the same transform fits.

use arrayvec::ArrayVec;

use super::MAX_REGIONS;
use super::patch::{Patch, SIDE, Samples};
use super::subject::{Subject, Subjects, sample};
use super::thumbnail::{self, HALVINGS};
use super::transform::{Fit, Transform};
use crate::block::predict::warp::{Term, Warper};
use crate::dsp::sad;
use crate::encoder::map::effort::RegionEffort;
use crate::limits::MAX_SIDE;
use crate::picture::{Plane, Rect, SUPERBLOCK, Size, View};

/// The most patches that one step of a fit looks at.
const FITTED: usize = 24;
/// The steps of a fit: to a seed, to each larger area, and at full size.
const SEED_STEPS: usize = 3;
const GROWTH_STEPS: usize = 2;
const FINE_STEPS: usize = 4;
/// The distances from the seed, in superblocks, to which a region grows in turn.
const RADII: [usize; 6] = [1, 2, 4, 8, 16, MAX_SIDE / SUPERBLOCK];
/// A seed has led nowhere if its region has fewer members than this. No other seed is then taken
/// within a few superblocks.
const MIN_MEMBERS: usize = 3;
const BARREN_RADIUS: usize = 2;
/// The bits at stake that allow for one more such seed, and for the widest search.
const STAKE_PER_FAILURE: f32 = 6000.0;
const WIDE_STAKE: f32 = 20_000.0;
/// The searches before that one: nearby, and along each axis, as when a page slides in.
const REACHES: [Size; 3] = [Size::new(24, 24), Size::new(MAX_SIDE, 2), Size::new(2, MAX_SIDE)];
/// The scales that the fit starts from, at the place that a search has found.
const SCALES: [f64; 3] = [1.0, 1.15, 0.87];

/// Thresholds on a *likeness*: the share of a patch's variance that its prediction explains.
mod likeness {
    /// A subject that fits so well as it stands is not a seed, or is not even tried for a region.
    pub const STILL: f32 = 0.97;
    pub const PERFECT: f32 = 0.99;
    /// A seed's search ends at the first, and fails below the second.
    pub const SURE: f32 = 0.9;
    pub const HOPEFUL: f32 = 0.6;
    /// A scroll is taken unsearched if it fits so well at both sizes.
    pub const SCROLLED: f32 = 0.8;
    /// What joins a growing region: beside its seed, while the scale is unsure, and further out.
    pub const BESIDE: f32 = 0.4;
    pub const JOINING: f32 = 0.65;
    /// A finished region claims what fits by the first, and leaves at most the second as a share
    /// of the error. From the third on, no other region is sought for it.
    pub const CLAIMED: f32 = 0.5;
    pub const ERROR_LEFT: f32 = 0.7;
    pub const EXPLAINED: f32 = 0.7;
}

/// The two sizes at which patches are compared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Fine,
    Coarse,
}

/// Patches that are made when they are first needed.
#[derive(Default)]
pub struct Patches {
    made: Vec<Patch>,
    /// For each subject and level, an index into those.
    places: Vec<[Option<u32>; 2]>,
}

/// A transform with the middle of its region.
#[derive(Clone, Copy)]
pub struct Region {
    pub transform: Transform,
    pub centre: [f64; 2],
}

impl Region {
    /// For the base picture.
    pub fn term(&self) -> Term {
        Term::plain(0, self.transform.placement(self.centre))
    }
}

impl Patches {
    pub fn clear(&mut self, subjects: usize) {
        self.made.clear();
        self.places.clear();
        self.places.resize(subjects, [None; 2]);
    }
}

impl Level {
    fn halvings(self) -> usize {
        if self == Self::Coarse { HALVINGS } else { 0 }
    }
}

pub struct Tracker<'a> {
    pub effort: &'a RegionEffort,
    /// The bits that the subjects would take as they are, which the search's time follows.
    pub stake: f32,
    pub subjects: &'a mut Subjects,
    pub patches: &'a mut Patches,
    pub warper: &'a mut Warper,
    /// For each level.
    pub source: [&'a Plane; 2],
    pub base: [&'a Plane; 2],
}

impl<'a> Tracker<'a> {
    /// Returns the regions, and makes each subject a member of the one that fits it best. Each
    /// seed first tries the `guesses`.
    pub fn find(&mut self, guesses: &[Transform]) -> ArrayVec<Region, MAX_REGIONS> {
        let still = Region { transform: Transform::STILL, centre: [0.0; 2] };
        for index in 0..self.subjects.len() {
            let likeness = self.likeness(index, Level::Fine, &still);
            self.subjects[index].likeness = likeness;
            self.subjects[index].is_unexplained = likeness < likeness::STILL;
        }
        let mut regions = ArrayVec::new();
        let mut failures = self.effort.failures.min(1 + (self.stake / STAKE_PER_FAILURE) as usize);
        while failures > 0 && !regions.is_full() {
            let Some(seed) = self.choose_seed() else { break };
            let region = self.start(seed, guesses).map(|region| self.grow(seed, region));
            let claimed = region.map_or(0, |region| self.claim(&region, regions.len() as u8));
            regions.extend(region.filter(|_| claimed > 0));
            failures -= usize::from(claimed < MIN_MEMBERS);
            let barren = if claimed < MIN_MEMBERS { BARREN_RADIUS } else { 0 };
            let area = self.subjects[seed].area;
            for subject in self.subjects.iter_mut() {
                subject.is_unexplained &= distance(subject.area, area) > barren;
            }
        }
        regions
    }

    /// Fits a transform that is within a sample to `members`, against another picture's `luma`.
    pub fn fit_to(&mut self, luma: &'a Plane, members: &[usize], region: &mut Region) {
        let base = std::mem::replace(&mut self.base[Level::Fine as usize], luma);
        self.finish(members, region);
        self.base[Level::Fine as usize] = base;
    }

    /// The costliest of the unexplained subjects, counting those beside it.
    fn choose_seed(&self) -> Option<usize> {
        let bits = |index: usize| {
            let subject = &self.subjects[index];
            if subject.is_unexplained { subject.bits * (1.0 - subject.likeness) } else { 0.0 }
        };
        let around = |&index: &usize| {
            let beside = self.subjects[index].neighbours.into_iter().flatten();
            (bits(index) + beside.map(|other| bits(other as usize)).sum::<f32>()) as u32
        };
        (0..self.subjects.len())
            .filter(|&index| self.subjects[index].is_unexplained)
            .max_by_key(around)
    }

    /// A transform that fits the seed's thumbnail.
    fn start(&mut self, seed: usize, guesses: &[Transform]) -> Option<Region> {
        let centre = self.subjects[seed].centre();
        let scrolled = Region { transform: self.sweep(seed), centre };
        let mut fits = |level| self.likeness(seed, level, &scrolled) > likeness::SCROLLED;
        if scrolled.transform != Transform::STILL && fits(Level::Fine) && fits(Level::Coarse) {
            return Some(scrolled);
        }
        let mut best = (0.0, scrolled);
        let mut attempt = |tracker: &mut Self, transform: Transform| {
            let mut region = Region { transform, centre };
            tracker.align(&[seed], Level::Coarse, SEED_STEPS, &mut region);
            let likeness = tracker.likeness(seed, Level::Coarse, &region);
            if likeness > best.0 {
                best = (likeness, region);
            }
            likeness > likeness::SURE
        };
        if !guesses.iter().any(|&guess| attempt(self, guess)) {
            let [source, base] =
                [self.source, self.base].map(|planes| planes[Level::Coarse as usize]);
            let wide = (self.stake > WIDE_STAKE).then_some(self.effort.reach);
            for reach in REACHES.into_iter().chain(wide) {
                let way = thumbnail::search(source, self.place(seed, Level::Coarse), base, reach);
                let shift = Transform::shift(way.map(|way| (way << HALVINGS) as f64));
                if SCALES.into_iter().any(|scale| attempt(self, shift.rescaled([scale; 2], centre)))
                {
                    break;
                }
            }
        }
        (best.0 > likeness::HOPEFUL).then_some(best.1)
    }

    /// The vertical shift that suits a strip of the seed best. In a thumbnail, one line of text
    /// looks too much like the next.
    fn sweep(&self, seed: usize) -> Transform {
        const REACH: usize = 320;
        let Subject { area, patch, .. } = self.subjects[seed];
        let [source, base] = [self.source, self.base].map(|planes| planes[Level::Fine as usize]);
        // Every other row is enough.
        let strip =
            |plane: &'a Plane, y: usize| View { stride: 2 * plane.stride, ..plane.view(area.x, y) };
        let size = Size::new(area.width, SIDE / 2);
        let error =
            |&y: &usize| (sad(strip(source, patch.y), strip(base, y), size), y.abs_diff(patch.y));
        let rows = patch.y.saturating_sub(REACH)..=(patch.y + REACH).min(base.height - SIDE);
        Transform::shift([0.0, rows.min_by_key(error).unwrap_or(patch.y) as f64 - patch.y as f64])
    }

    /// Fits the transform to ever more subjects around the seed, and then at full size.
    fn grow(&mut self, seed: usize, mut region: Region) -> Region {
        let area = self.subjects[seed].area;
        // Thumbnails could only spoil a scroll that fits at full size.
        let is_scroll = region.transform.scale == [1.0; 2]
            && self.likeness(seed, Level::Fine, &region) > likeness::SURE;
        let mut members = vec![seed];
        let mut inner = 0;
        for radius in RADII {
            let before = members.len();
            let least = if inner == 0 { likeness::BESIDE } else { likeness::JOINING };
            for index in 0..self.subjects.len() {
                let subject = &self.subjects[index];
                if subject.is_unexplained
                    && (inner + 1..=radius).contains(&distance(subject.area, area))
                    && self.likeness(index, Level::Coarse, &region) > least
                {
                    members.push(index);
                }
            }
            if members.len() == before && inner > 0 {
                break;
            }
            if !is_scroll {
                self.align(&members, Level::Coarse, GROWTH_STEPS, &mut region);
            }
            inner = radius;
        }
        self.finish(&members, &mut region);
        region
    }

    fn finish(&mut self, members: &[usize], region: &mut Region) {
        let mut reach = [0.0; 2];
        for (axis, reach) in reach.iter_mut().enumerate() {
            let places = members.iter().map(|&index| self.subjects[index].centre()[axis]);
            let (first, last) =
                (places.clone().fold(f64::MAX, f64::min), places.fold(0.0, f64::max));
            region.centre[axis] = first.midpoint(last);
            *reach = (last - first + SUPERBLOCK as f64) / 2.0;
        }
        self.align(members, Level::Fine, FINE_STEPS, region);
        region.transform = region.transform.simplified(region.centre, reach);
    }

    /// Gives the region the subjects that it fits better than theirs, and returns how many.
    fn claim(&mut self, region: &Region, number: u8) -> usize {
        let mut claimed = 0;
        for index in 0..self.subjects.len() {
            let before = self.subjects[index].likeness;
            if before > likeness::PERFECT {
                continue;
            }
            let likeness = self.likeness(index, Level::Fine, region);
            if likeness > likeness::CLAIMED
                && 1.0 - likeness < likeness::ERROR_LEFT * (1.0 - before)
            {
                let subject = &mut self.subjects[index];
                subject.likeness = likeness;
                subject.region = Some(number);
                subject.is_unexplained &= likeness < likeness::EXPLAINED;
                claimed += 1;
            }
        }
        claimed
    }

    fn align(&mut self, members: &[usize], level: Level, steps: usize, region: &mut Region) {
        /// Slopes miss the finest detail, so a full step would overshoot. For each level.
        const PACES: [f64; 2] = [0.7, 0.9];
        /// Few members cannot tell a stretch from noise, so their two scales are tied firmly.
        const FEW: usize = 6;
        const FIRM_TIE: f64 = 1e6;
        const LOOSE_TIE: f64 = 3e4;
        let tie = if members.len() < FEW { FIRM_TIE } else { LOOSE_TIE };
        for _ in 0..steps {
            let mut fit = Fit::new(region.centre, level.halvings());
            for index in sample(members, FITTED) {
                let prediction = self.predict(index, level, region);
                let patch = self.patch(index, level);
                fit.add(patch, &patch.mismatch(&prediction));
            }
            region.transform = fit.improve(&region.transform, PACES[level as usize], tie);
        }
    }

    fn likeness(&mut self, index: usize, level: Level, region: &Region) -> f32 {
        let prediction = self.predict(index, level, region);
        let source = Samples::of(self.source[level as usize], self.place(index, level));
        source.likeness(&prediction)
    }

    fn predict(&mut self, index: usize, level: Level, region: &Region) -> Samples {
        let (term, area) = (region.term(), self.place(index, level));
        Samples::predicted(self.warper, &term, self.base[level as usize], area, level.halvings())
    }

    fn place(&self, index: usize, level: Level) -> Rect {
        let subject = &self.subjects[index];
        if level == Level::Fine {
            return subject.patch;
        }
        let area = subject.area.shrunk(HALVINGS);
        Patch::place(self.source[level as usize], area.x, area.y)
    }

    fn patch(&mut self, index: usize, level: Level) -> &Patch {
        let area = self.place(index, level);
        let Patches { made, places } = &mut *self.patches;
        let place = places[index][level as usize].get_or_insert_with(|| {
            made.push(Patch::new(self.source[level as usize], area));
            made.len() as u32 - 1
        });
        &made[*place as usize]
    }
}

/// In superblocks, along the axis on which it is longer.
fn distance(first: Rect, second: Rect) -> usize {
    first.x.abs_diff(second.x).max(first.y.abs_diff(second.y)) / SUPERBLOCK
}
