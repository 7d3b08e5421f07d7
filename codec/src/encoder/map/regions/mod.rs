//! Finds what a compositor did to whole regions: a zoom, a shift by any fraction, or a fade.
//!
//! The superblocks whose new cells would be costly are the [`subject`]s. [`track`] finds the
//! transform of each region among them, from [`thumbnail`]s and small [`patch`]es, and
//! [`animation`] follows it back to the picture before it all began. [`blend`] finds the weights,
//! and [`warps`] makes a *warp* of the two. Last, in [`trial`], every superblock measures the warps
//! around it, and keeps those that help for the block layer to try.

mod animation;
mod blend;
mod patch;
mod solve;
mod subject;
mod thumbnail;
mod track;
mod transform;
mod trial;
mod warps;

use arrayvec::ArrayVec;

use self::animation::{Animation, Course};
use self::subject::Subjects;
use self::thumbnail::Thumbnails;
use self::track::{Patches, Tracker};
use self::transform::Transform;
use self::warps::WarpMaker;
use super::appraisal::BlockModel;
use super::effort::RegionEffort;
use super::{Scene, SuperblockState};
use crate::block::predict::warp::{MAX_WARPS, Warp, Warper};
use crate::map::Shift;
use crate::workers::Workers;

/// The regions that move in one picture. Each may bring a reference along, and so may the still
/// one. With the base and the origin, that is all that the block layer can have.
const MAX_REGIONS: usize = crate::block::MAX_REFERENCES - 3;
/// The exact copies whose motion is tried for other content too.
const COPY_GUESSES: usize = 2;
/// With fewer bits at stake, warps would hardly repay their own.
const MIN_STAKE: f32 = 1500.0;
/// Thumbnails take time in proportion to the picture, so they need this many bits at stake for
/// each of its superblocks.
const TRACKING_STAKE: f32 = 3.0;
/// Text has not been scaled, or shifted by a fraction, if this many 256ths of its glyphs repeat.
const UNMOVED_REPEATS: u8 = 128;
/// A search is in vain if it saves less than this share of the stake.
const MIN_SAVING: f32 = 0.1;
/// After so many in a row, the next waits for a higher stake. The first picture of an animation
/// often has nothing to be predicted from, so one proves nothing.
const PATIENCE: u8 = 2;
/// That stake is this many times the last, up to a limit, and falls by a share in each picture.
const RAISE: f32 = 1.2;
const MAX_RAISED_STAKE: f32 = 40_000.0;
const RAISED_STAKE_KEPT: f32 = 0.93;

/// One picture to search.
#[derive(Clone, Copy)]
pub struct RegionJob<'a> {
    pub scene: &'a Scene<'a>,
    pub serial: u64,
    /// The superblocks that were appraised, in order.
    pub appraised: &'a [usize],
    pub effort: &'a RegionEffort,
    pub model: BlockModel,
    /// Exact copies, whose motion translucent content may share.
    pub copies: &'a [Shift],
    /// Whether the stream may have warps. Otherwise they only suggest vectors.
    pub allows_warps: bool,
    pub workers: &'a Workers,
}

#[derive(Default)]
pub struct RegionFinder {
    /// Their terms name the picture's references.
    pub warps: ArrayVec<Warp, MAX_WARPS>,
    pub animation: Animation,
    subjects: Subjects,
    patches: Patches,
    /// These two are made when they are first needed.
    warper: Option<Box<Warper>>,
    thumbnails: Option<Thumbnails>,
    /// The searches in a row that were in vain, and the stake that the next one waits for.
    failures: u8,
    raised_stake: f32,
}

impl RegionFinder {
    /// Starts a picture, which has no warps unless [`Self::find`] follows.
    pub fn begin(&mut self) {
        self.animation.advance(!self.warps.is_empty());
        self.warps.clear();
        self.raised_stake *= RAISED_STAKE_KEPT;
    }

    /// Finds the warps, and lowers the errors in the superblocks' appraisals to theirs.
    pub fn find(&mut self, job: &RegionJob, superblocks: &mut [SuperblockState]) {
        let stake_in = |counts: fn(&SuperblockState) -> bool| -> f32 {
            let appraised = job.appraised.iter().map(|&index| &superblocks[index]);
            let subjects = appraised.filter(|block| subject::qualifies(block) && counts(block));
            subjects.map(|superblock| superblock.appraisal.least_bits).sum()
        };
        let stake = stake_in(|_| true);
        if stake < self.raised_stake.max(MIN_STAKE) || !thumbnail::fits(job.scene.geometry) {
            return;
        }
        let moving =
            stake_in(|block| block.appraisal.drawn == 0 || block.repeats < UNMOVED_REPEATS);
        self.subjects.list(job, superblocks);
        let mut warper = self.warper.take().unwrap_or_else(Warper::new);
        let origin = self.animation.origin_among(job.scene);
        let mut courses = ArrayVec::new();
        if moving > TRACKING_STAKE * superblocks.len() as f32 {
            courses = self.track(job, moving, &mut warper, origin);
        }
        let mut maker = WarpMaker {
            job,
            origin,
            subjects: &mut self.subjects,
            warper: &mut warper,
            warps: &mut self.warps,
        };
        for (number, course) in courses.iter().enumerate() {
            maker.add_region(Some((number as u8, course)));
        }
        maker.add_region(None);
        let saved = trial::measure(job, &self.subjects, &self.warps, superblocks);
        self.warper = Some(warper);

        self.failures =
            if saved > MIN_SAVING * stake { 0 } else { self.failures.saturating_add(1) };
        self.raised_stake =
            if self.failures < PATIENCE { 0.0 } else { (RAISE * stake).min(MAX_RAISED_STAKE) };
        if origin.is_none() && !self.warps.is_empty() {
            self.animation.origin = Some(job.scene.references[0].serial);
        }
    }

    /// The course of each region that moves. `origin` is an index into the references.
    fn track(
        &mut self,
        job: &RegionJob,
        stake: f32,
        warper: &mut Warper,
        origin: Option<usize>,
    ) -> ArrayVec<Course, MAX_REGIONS> {
        let scene = job.scene;
        let (luma, base_luma) = (&scene.source.planes[0], &scene.originals[0].planes[0]);
        let thumbnails = self.thumbnails.get_or_insert_with(|| Thumbnails::new(scene.geometry));
        let [small, small_base] =
            thumbnails.of([(luma, job.serial), (base_luma, scene.references[0].serial)]);
        self.patches.clear(self.subjects.len());
        let mut tracker = Tracker {
            effort: job.effort,
            stake,
            subjects: &mut self.subjects,
            patches: &mut self.patches,
            warper,
            source: [luma, small],
            base: [base_luma, small_base],
        };
        let copies = job.copies.iter().filter(|shift| shift.reference == 0).take(COPY_GUESSES);
        let guesses: ArrayVec<_, { 1 + MAX_REGIONS + COPY_GUESSES }> = [Transform::STILL]
            .into_iter()
            .chain(self.animation.last_steps())
            .chain(copies.map(|shift| Transform::shift([shift.x, shift.y].map(f64::from))))
            .collect();
        let steps = tracker.find(&guesses);
        let origin = origin.filter(|_| job.allows_warps);
        let origin = origin.map(|origin| &scene.originals[origin].planes[0]);
        self.animation.follow(scene.geometry, &steps, origin, &mut tracker)
    }
}
