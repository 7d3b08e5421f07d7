//! Brings what an animation has left behind to the quality of the QP.
//!
//! Content that is about to be replaced is coded coarsely. If it stays after all, it is coded once
//! more. With `bitrate` or `refine`, the [`Refiner`](super::Refiner) does that within its budget.

use super::coarseness::{self, CoarsenessMap};
use super::{Content, Refinement};
use crate::block::transform::step;
use crate::encoder::map::{CHROMA, LUMA, Scene, SuperblockState, classify};
use crate::map::{Entry, Fill};
use crate::picture::{cell_mask, cells_of, mask_where};

/// A superblock has come to rest after this many pictures without a change. With one, an animation
/// at half the frame rate would be settled at every step.
const REST_AGE: u8 = 2;
/// One that keeps changing is settled only for this many cells at rest.
const MIN_RESTING_CELLS: u32 = 16;
/// The QPs by which a cell must be too coarse.
const MIN_EXCESS: u8 = 3;
/// The whole picture is settled over this many pictures, which bounds the time of each.
const PICTURES: usize = 3;
/// In squared steps: the error that a cell may keep, and the sum of what exceeds that from which a
/// superblock is worth coding again.
const CELL_ERROR_DIVISOR: u32 = 2;
const MIN_ERROR: u32 = 2;
/// The text of a superblock that keeps changing is checked once in so many pictures.
const CHECK_PERIOD: u64 = 8;

/// Opens the cells that have come to rest and are coarser than `qp`, or are text that is to be
/// exact. `map` is the base picture's, and is lowered where cells are better than it says.
pub fn plan(
    scene: &Scene,
    qp: u8,
    superblocks: &mut [SuperblockState],
    map: &mut CoarsenessMap,
) -> Refinement {
    let rung = coarseness::of_qp(qp);
    let mut refinement = Refinement { content: Content::Photo, rung, ..Refinement::default() };
    let has_coarse_cells = map.coarsest() >= rung + MIN_EXCESS;
    if !has_coarse_cells && !scene.exact_text {
        return refinement;
    }
    let mut room = superblocks.len().div_ceil(PICTURES);
    for superblock in superblocks {
        let resting = if superblock.age >= REST_AGE { !0 } else { superblock.resting_cells() };
        if resting == 0 {
            continue;
        }
        if scene.exact_text {
            open_inexact_text(scene, resting, superblock);
        }
        if has_coarse_cells && !superblock.is_refining() {
            open_coarse_cells(scene, qp, resting, superblock, map);
        }
        refinement.cells += superblock.refined.count_ones() as usize;
        room -= usize::from(superblock.is_refining());
        if room == 0 {
            break;
        }
    }
    refinement
}

/// The squared errors of the base picture, for each channel.
fn errors(scene: &Scene, superblock: &SuperblockState) -> [[u32; 64]; 2] {
    let part = superblock.part(superblock.cells());
    [LUMA, CHROMA].map(|channel| match scene.channels().get(channel) {
        Some(&channel) => scene.errors(Entry::Fill(Fill::UNCHANGED), channel, part),
        None => [0; 64],
    })
}

fn open_coarse_cells(
    scene: &Scene,
    qp: u8,
    resting: u64,
    superblock: &mut SuperblockState,
    map: &mut CoarsenessMap,
) {
    let rung = coarseness::of_qp(qp);
    let area = superblock.area;
    let cells = resting & mask_where(&map.superblock(area), |value| value >= rung + MIN_EXCESS);
    if cells.count_ones() < if superblock.age < REST_AGE { MIN_RESTING_CELLS } else { 1 } {
        return;
    }
    // The step is in 16ths.
    let squared_step = (step(qp) as u32).pow(2) / 256;
    let [luma, chroma] = errors(scene, superblock);
    let excess =
        |cell: usize| (luma[cell] + chroma[cell]).saturating_sub(squared_step / CELL_ERROR_DIVISOR);
    if cells_of(cells).map(excess).sum::<u32>() > MIN_ERROR * squared_step {
        superblock.refine(scene, [cells; 2], false);
    } else {
        for channel in 0..scene.channels().len() {
            map.update(channel, area, cells, |value| value.min(rung));
        }
    }
}

/// Goes by the samples and not by their coarseness, so that nothing that blocks did is missed.
fn open_inexact_text(scene: &Scene, resting: u64, superblock: &mut SuperblockState) {
    let is_at_rest = superblock.age >= REST_AGE;
    let is_due = is_at_rest || scene.references[0].serial.is_multiple_of(CHECK_PERIOD);
    if !superblock.is_unchecked || !is_due {
        return;
    }
    superblock.is_unchecked = !is_at_rest;
    let text = superblock.flat[LUMA] | !classify(scene, superblock).photo;
    let wanted = resting & text & cell_mask(superblock.cells());
    let cells =
        errors(scene, superblock).map(|errors| wanted & mask_where(&errors, |error| error > 0));
    if cells != [0; 2] {
        superblock.refine(scene, cells, true);
    }
}
