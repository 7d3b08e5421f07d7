//! Hands the block layer its cells, with all that the map search has found out about them.

use arrayvec::ArrayVec;

use super::body::BodyJob;
use crate::api::tools::Tools;
use crate::block::predict::warp::{MAX_WARPS, Warp};
use crate::block::{BlockLayer, BlockMemory};
use crate::dsp::cells::{CellGrid, add_cell_errors};
use crate::encoder::block::{BlockEncoder, BlockJob, Brief, expected_lambda};
use crate::encoder::map::{BlockModel, MapEffort, Scene, Sorter, SuperblockState};
use crate::encoder::refine::{Content, coarseness};
use crate::limits::SLOTS;
use crate::map::{Layout, Shift};
use crate::picture::{CELL, Picture, cells_of};

/// The block layer prefers a golden picture that is at most this many pictures away.
const GOLDEN_REACH: i32 = 8;

impl BodyJob<'_> {
    fn refining_qp(&self) -> u8 {
        coarseness::qp_of(self.refinement.rung).unwrap_or(self.parameters.qp)
    }

    /// All of a superblock's brief but its warps.
    fn brief(&self, superblock: &SuperblockState, is_video: bool) -> Brief {
        // Video that shares a superblock with refined text keeps its own QP.
        let spares_video =
            self.refinement.content == Content::Drawn && self.tools.contains(Tools::PATTERNS);
        Brief {
            is_video,
            is_refined: superblock.is_refining() && !(spares_video && superblock.age == 0),
            is_drawn: superblock.prefers_blocks,
            lifetime: superblock.lifetime.expected,
            warps: 0,
        }
    }

    /// The model for a superblock at the QP that its blocks would get.
    pub fn block_model(&self, superblock: &SuperblockState) -> BlockModel {
        let brief = self.brief(superblock, superblock.is_video());
        let qp = if brief.is_refined { self.refining_qp() } else { self.parameters.qp };
        BlockModel::new(expected_lambda(qp, &brief, self.tools))
    }
}

/// What the map has decided for the block layer.
pub struct Assignment<'a> {
    pub scene: &'a Scene<'a>,
    pub sorter: &'a Sorter,
    pub layout: &'a Layout,
    /// Indices into the picture's references.
    pub references: &'a [u8],
}

#[derive(Default)]
pub struct Blocks {
    pub encoder: BlockEncoder,
    /// The map search's vectors for the block layer to try: a reference, x and y.
    hints: Vec<(usize, i32, i32)>,
    briefs: Vec<Brief>,
}

impl Blocks {
    /// Appends the block layer to `output`, and reconstructs it in `target`.
    pub fn encode(
        &mut self,
        job: &BodyJob,
        Assignment { scene, sorter, layout, references: chosen }: Assignment,
        target: &mut Picture,
        output: &mut Vec<u8>,
    ) -> BlockMemory {
        let parameters = job.parameters;
        let reference =
            |&index: &u8| job.references[usize::from(index)].as_reference(parameters.due());
        let references: ArrayVec<_, SLOTS> = chosen.iter().map(reference).collect();
        let place = |reference: u8| chosen.iter().position(|&index| index == reference);
        let hint = |shift: &Shift| Some((place(shift.reference)?, shift.x.into(), shift.y.into()));
        self.hints.clear();
        self.hints.extend(sorter.major_copies().iter().filter_map(hint));

        let used: ArrayVec<usize, MAX_WARPS> =
            cells_of(used_warps(sorter, layout).into()).collect();
        let mut warps: ArrayVec<Warp, MAX_WARPS> =
            used.iter().map(|&index| sorter.warps()[index].clone()).collect();
        for term in warps.iter_mut().flat_map(|warp| &mut warp.terms) {
            term.reference = place(term.reference).expect("warps get their references") as u8;
        }
        let brief = |(superblock, &is_video): (&SuperblockState, &bool)| {
            let bit = |(new, old): (usize, &usize)| (superblock.appraisal.warps >> old & 1) << new;
            Brief {
                warps: used.iter().enumerate().map(bit).sum(),
                ..job.brief(superblock, is_video)
            }
        };
        self.briefs.clear();
        self.briefs.extend(sorter.superblocks().iter().zip(sorter.video()).map(brief));

        let layer = BlockLayer {
            geometry: scene.geometry,
            tools: job.tools,
            cells: &layout.blocks,
            references: &references,
            warps: if job.tools.contains(Tools::WARP) { &warps } else { &[] },
        };
        let block_job = BlockJob {
            source: scene.source,
            qp: parameters.qp,
            preset: parameters.preset,
            mdis_mode: parameters.mdis_mode,
            palette: parameters.palette,
            hints: &self.hints,
            warps: &warps,
            briefs: &self.briefs,
            refining_qp: job.refining_qp(),
            is_golden: job.retention.is_golden(job.serial),
            is_desktop: !sorter.is_natural() && job.tools.contains(Tools::PATTERNS),
        };
        self.encoder.encode(&layer, &block_job, job.workers, target, output)
    }

    /// The bits that the `cells` of superblock `index` took in the last layer, with their
    /// distortion counted in, and the model of their QP. `pictures` are the source and the result.
    pub fn cost(&self, index: usize, cells: u64, pictures: [&Picture; 2]) -> (f32, BlockModel) {
        let geometry = pictures[0].geometry;
        let area = geometry.superblock(index);
        let mut errors = [0; 64];
        for plane in 0..3 {
            let shift = geometry.sampling.shift(plane);
            let grid = CellGrid { cells: area.in_cells().size(), side: CELL >> shift };
            let [source, result] = pictures
                .map(|picture| picture.planes[plane].view(area.x >> shift, area.y >> shift));
            add_cell_errors(source, result, grid, &mut errors);
        }
        let expense = self.encoder.expense(index);
        let model = BlockModel::new(expense.lambda);
        let error: u32 = cells_of(cells).map(|cell| errors[cell]).sum();
        (expense.bits as f32 + error as f32 / model.bit, model)
    }
}

/// A bit for each warp that some superblock of the block layer has a use for.
fn used_warps(sorter: &Sorter, layout: &Layout) -> u16 {
    let superblocks = sorter.superblocks().iter().zip(&layout.blocks);
    let used = superblocks.filter(|&(_, &cells)| cells != 0);
    used.fold(0, |used, (superblock, _)| used | superblock.appraisal.warps)
}

/// Chooses the block layer's references. After the base and those that warps need it prefers the
/// nearest hidden picture, then those that much is copied from, golden ones and recent ones. The
/// list has the nearest first.
pub fn choose_references(job: &BodyJob, sorter: &Sorter, layout: &Layout, chosen: &mut Vec<u8>) {
    let warps = cells_of(used_warps(sorter, layout).into()).map(|warp| &sorter.warps()[warp]);
    let needed =
        warps.flat_map(|warp| &warp.terms).fold(1_u16, |bits, term| bits | 1 << term.reference);
    let distance = |index: u8| job.references[usize::from(index)].distance_to(job.parameters.due());
    let nearest_hidden =
        (0..job.references.len() as u8).map(distance).filter(|&distance| distance < 0).max();
    chosen.clear();
    chosen.extend(0..job.references.len() as u8);
    chosen.sort_by_key(|&index| {
        let copied = sorter.major_copies().iter().any(|shift| shift.reference == index);
        let golden = job.retention.is_golden(job.references[usize::from(index)].serial)
            && distance(index).abs() <= GOLDEN_REACH;
        (
            needed >> index & 1 == 0,
            Some(distance(index)) != nearest_hidden,
            !copied,
            !golden,
            distance(index).unsigned_abs(),
        )
    });
    let usual = MapEffort::of(job.parameters.preset).block_references;
    chosen.truncate(usual.max(needed.count_ones() as usize));
    chosen.sort_by_key(|&index| (index != 0, distance(index).unsigned_abs()));
}
