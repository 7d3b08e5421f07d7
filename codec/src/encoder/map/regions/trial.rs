//! Tries the warps on whole superblocks.

use super::RegionJob;
use super::subject::Subjects;
use crate::block::Vector;
use crate::block::predict::warp::{Target, Warp, Warper};
use crate::dsp::cells::{CellGrid, add_cell_errors};
use crate::encoder::map::{Scene, SuperblockState};
use crate::picture::{CELL, Rect, SUPERBLOCK, View, ViewMut};

/// A superblock tries warps while it costs this many bits.
const MIN_BITS: f32 = 20.0;
/// It keeps one that saves this many, and this share.
const MIN_SAVING: f32 = 10.0;
const MIN_SAVING_SHARE: f32 = 0.05;
/// The work is cut into so many jobs, if each then has this many superblocks.
const MAX_JOBS: usize = 8;
const MIN_JOB: usize = 16;

pub fn predict_area(
    warper: &mut Warper,
    scene: &Scene,
    warp: &Warp,
    plane: usize,
    area: Rect,
    output: ViewMut,
) {
    let planes = |reference: usize| &scene.reconstructions[reference].planes[plane];
    let target = Target { plane, ..Target::new(area, scene.geometry.sampling.shift(plane)) };
    warper.predict(warp, Vector::ZERO, planes, target, output);
}

/// Has every appraised superblock try its own warp and those of its neighbours. Returns the bits
/// that they save.
pub fn measure(
    job: &RegionJob,
    subjects: &Subjects,
    warps: &[Warp],
    mut superblocks: &mut [SuperblockState],
) -> f32 {
    if warps.is_empty() {
        return 0.0;
    }
    let mut taken = 0;
    let jobs =
        job.appraised.chunks(job.appraised.len().div_ceil(MAX_JOBS).max(MIN_JOB)).map(|indices| {
            let first = std::mem::replace(&mut taken, indices[indices.len() - 1] + 1);
            (indices, first, superblocks.split_off_mut(..taken - first).expect("the indices rise"))
        });
    let savings = job.workers.map(jobs, |(indices, first, superblocks)| {
        let mut warper = Warper::new();
        let saving = |&index: &usize| {
            let around = [Some(index)].into_iter().chain(job.scene.geometry.neighbours(index));
            let numbers = around.flatten().filter_map(|other| subjects[subjects.at(other)?].warp);
            try_warps(
                job,
                &mut warper,
                numbers.map(|number| (number, &warps[usize::from(number)])),
                &mut superblocks[index - first],
            )
        };
        indices.iter().map(saving).sum::<f32>()
    });
    savings.into_iter().sum()
}

/// Keeps those of some numbered `warps` that help, and returns the bits that they save.
fn try_warps<'a>(
    job: &RegionJob,
    warper: &mut Warper,
    warps: impl Iterator<Item = (u8, &'a Warp)>,
    superblock: &mut SuperblockState,
) -> f32 {
    let RegionJob { scene, model, .. } = *job;
    let SuperblockState { area, appraisal, .. } = superblock;
    let mut samples = [0; SUPERBLOCK * SUPERBLOCK];
    let mut tried = 0_u16;
    let mut bits = appraisal.block_bits(appraisal.detailed, model);
    for (number, warp) in warps {
        if tried >> number & 1 != 0 || bits < MIN_BITS {
            continue;
        }
        tried |= 1 << number;
        predict_area(warper, scene, warp, 0, *area, ViewMut::new(&mut samples, SUPERBLOCK));
        let source = scene.source.planes[0].view(area.x, area.y);
        let grid = CellGrid { cells: area.in_cells().size(), side: CELL };
        let mut errors = [0; 64];
        add_cell_errors(source, View::new(&samples, SUPERBLOCK), grid, &mut errors);
        let kept = appraisal.errors;
        appraisal.errors = std::array::from_fn(|cell| errors[cell].min(kept[cell]));
        let fewer = appraisal.block_bits(appraisal.detailed, model);
        if bits - fewer > MIN_SAVING + MIN_SAVING_SHARE * bits {
            appraisal.warps |= 1 << number;
            bits = fewer;
        } else {
            appraisal.errors = kept;
        }
    }
    if appraisal.warps != 0 { (appraisal.least_bits - bits).max(0.0) } else { 0.0 }
}
