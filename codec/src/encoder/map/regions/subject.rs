//! The superblocks that take part in the search for warps.

use std::ops::{Deref, DerefMut};

use super::RegionJob;
use super::patch::Patch;
use crate::encoder::map::SuperblockState;
use crate::picture::{CELL, Rect};

/// With fewer new cells a patch says little about them, and with fewer bits they do not matter.
const MIN_CELLS: u32 = 4;
const MIN_BITS: f32 = 60.0;

/// A superblock whose new cells are worth predicting.
pub struct Subject {
    pub superblock: usize,
    pub area: Rect,
    /// Its busiest part, which stands for it.
    pub patch: Rect,
    /// The subjects above, below, left and right.
    pub neighbours: [Option<u32>; 4],
    /// Its new cells, and what they would cost without a warp.
    pub cells: u32,
    pub bits: f32,
    /// The region that it belongs to, unless it is still, and how well that fits.
    pub region: Option<u8>,
    pub likeness: f32,
    /// Whether a region may yet start from it, or grow over it.
    pub is_unexplained: bool,
    /// The warp that suits its patch best.
    pub warp: Option<u8>,
}

impl Subject {
    pub fn centre(&self) -> [f64; 2] {
        let Rect { x, y, width, height } = self.area;
        [x + width / 2, y + height / 2].map(|place| place as f64)
    }
}

/// Whether a superblock that has been appraised is a subject.
pub fn qualifies(superblock: &SuperblockState) -> bool {
    let appraisal = &superblock.appraisal;
    !superblock.is_refining()
        && appraisal.detailed.count_ones() >= MIN_CELLS
        && appraisal.least_bits > MIN_BITS
}

/// The subjects of one picture, in raster order.
#[derive(Default)]
pub struct Subjects(Vec<Subject>);

impl Subjects {
    pub fn list(&mut self, job: &RegionJob, superblocks: &[SuperblockState]) {
        self.0.clear();
        for &index in job.appraised.iter().filter(|&&index| qualifies(&superblocks[index])) {
            let SuperblockState { area, appraisal, .. } = &superblocks[index];
            let (x, y) = appraisal.busiest_square();
            self.0.push(Subject {
                superblock: index,
                area: *area,
                patch: Patch::place(
                    &job.scene.source.planes[0],
                    area.x + x * CELL,
                    area.y + y * CELL,
                ),
                neighbours: [None; 4],
                cells: appraisal.detailed.count_ones(),
                bits: appraisal.least_bits,
                region: None,
                likeness: 0.0,
                is_unexplained: false,
                warp: None,
            });
        }
        for index in 0..self.len() {
            let around = job.scene.geometry.neighbours(self[index].superblock);
            self[index].neighbours = around.map(|other| Some(self.at(other?)? as u32));
        }
    }

    /// The index of a superblock's subject.
    pub fn at(&self, superblock: usize) -> Option<usize> {
        self.binary_search_by_key(&superblock, |subject| subject.superblock).ok()
    }

    /// The indices of a region's subjects.
    pub fn members(&self, region: Option<u8>) -> Vec<usize> {
        (0..self.len()).filter(|&index| self[index].region == region).collect()
    }
}

impl Deref for Subjects {
    type Target = [Subject];

    fn deref(&self) -> &[Subject] {
        &self.0
    }
}

impl DerefMut for Subjects {
    fn deref_mut(&mut self) -> &mut [Subject] {
        &mut self.0
    }
}

/// At most `count` of `members`, evenly spread.
pub fn sample(members: &[usize], count: usize) -> impl Iterator<Item = usize> + Clone {
    members.iter().copied().step_by(members.len().div_ceil(count).max(1))
}
