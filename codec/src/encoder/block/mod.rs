//! The encoder of the block layer: it searches for each superblock's blocks, and writes them.
//!
//! Nothing here is format, so all of it is free to change. From the top down:
//!
//! - [`quality`] plans the QPs, and [`effort`] has the presets;
//! - [`mod@slice`] codes a slice, [`tree`] searches a partition and [`leaf`] one block;
//! - [`inter`], [`motion`], [`copies`], [`intra`], [`chroma`] and [`palette`] propose candidates;
//! - [`residual`], [`quantizer`] and [`rdoq`] find their levels and their [`cost`];
//! - [`loop_filter`] chooses the filters when all slices are done.
//!
//! Candidates are first ranked by a *rough* cost, from the SAD or SATD of their prediction. A *full
//! RD* search then really codes the first few. Without full RD, their cost is estimated.

mod analysis;
mod best_prediction;
mod chroma;
mod content;
mod copies;
mod cost;
mod effort;
mod fades;
mod inter;
mod intra;
mod late;
mod leaf;
mod loop_filter;
mod memo;
mod motion;
mod palette;
mod quality;
mod quantizer;
mod rdoq;
mod residual;
mod slice;
mod snapshot;
mod tree;

use std::cmp::Reverse;
use std::time::{Duration, Instant};

pub use analysis::ResidualAnalysis;
use arrayvec::ArrayVec;
pub use cost::Lambda;
use effort::{Content, Effort};
use loop_filter::{FilterSearch, Goal};
use quality::{Plan, Planner};
pub use quality::{animation_lambda, expected_lambda, lasting_qp};
use slice::{Slice, Superblock, Workspace};

use crate::api::tools::{MdisMode, Preset, Tools};
use crate::block::loop_filter::FilterInput;
use crate::block::predict::warp::Warp;
use crate::block::syntax::{RunningQp, Syntax, code_parameters, code_warps};
use crate::block::{BlockLayer, BlockMemory, BlockRecord, Canvas, MAX_SLICES, Parameters, Scratch};
use crate::entropy::Writer;
use crate::picture::Picture;
use crate::workers::Workers;

/// What the encoder alone knows of a picture.
#[derive(Clone, Copy)]
pub struct BlockJob<'a> {
    pub source: &'a Picture,
    pub qp: u8,
    pub preset: Preset,
    pub mdis_mode: MdisMode,
    pub palette: bool,
    /// Scrolls and drags found in this picture: a reference's index and a displacement in samples.
    pub hints: &'a [(usize, i32, i32)],
    /// Those of the layer. In a sequence without that tool, they only suggest vectors.
    pub warps: &'a [Warp],
    /// For each superblock.
    pub briefs: &'a [Brief],
    /// The QP of the superblocks that are refined.
    pub refining_qp: u8,
    /// Whether the picture stays a reference for longer than those around it.
    pub is_golden: bool,
    /// Whether the picture is anything else than video or a photo throughout.
    pub is_desktop: bool,
}

/// What the map search has found out about a superblock.
#[derive(Clone, Copy, Debug, Default)]
pub struct Brief {
    /// Whether it shows running video and not new still content.
    pub is_video: bool,
    /// Whether it is coded again to make it finer.
    pub is_refined: bool,
    /// Whether it has drawn cells, which cost less here than as patterns.
    pub is_drawn: bool,
    /// The logarithm in 256ths of how many pictures it is expected to last, unless it is video.
    pub lifetime: u32,
    /// A bit for each warp that is worth trying.
    pub warps: u16,
}

/// What the blocks of a superblock took.
#[derive(Clone, Copy, Debug)]
pub struct Expense {
    pub superblock: usize,
    pub bits: u32,
    pub qp: u8,
    pub lambda: Lambda,
}

/// The block layer's encoder, with the memory that it keeps from picture to picture.
#[derive(Default)]
pub struct BlockEncoder {
    slices: Vec<SliceMemory>,
    planner: Planner,
    filters: FilterSearch,
    /// For the superblocks of the last layer, in order.
    expenses: Vec<Expense>,
}

/// Aligned, so that the threads of two slices share no cache line.
#[repr(align(128))]
struct SliceMemory {
    scratch: Box<Scratch>,
    work: Box<Workspace>,
    writer: Writer,
    /// How long the slice took in the last picture.
    time: Duration,
    syntax: Option<Box<Syntax>>,
}

impl BlockEncoder {
    /// Codes the layer's cells, appends them to `output` and reconstructs them in `picture`,
    /// loop filters included. No other cell of `picture` changes.
    pub fn encode(
        &mut self,
        layer: &BlockLayer,
        job: &BlockJob,
        workers: &Workers,
        picture: &mut Picture,
        output: &mut Vec<u8>,
    ) -> BlockMemory {
        let plan = self.planner.plan(layer, job);
        let inherited = layer.inherited();
        let weights = fades::all_weights(layer, job);
        let has_fade = !job.warps.is_empty() || weights != Parameters::default().weights;
        let efforts = Content::ALL.map(|content| Effort::new(job, layer, content, has_fade));
        let effort = &efforts[0];
        let mut parameters = Parameters { weights, ..parameters(layer, job, effort, &plan) };
        let template = inherited.setup.template;
        let has_brightness = effort.tools.contains(Tools::BRIGHTNESS);
        parameters.setup.template =
            if has_brightness { fades::template(layer, job.source, template) } else { template };
        let slices = layer.slices(parameters.slices);
        while self.slices.len() < slices.len() {
            self.slices.push(SliceMemory {
                scratch: Scratch::new(),
                work: Workspace::new(),
                writer: Writer::default(),
                time: Duration::ZERO,
                syntax: None,
            });
        }
        self.slices.iter_mut().for_each(|slice| slice.work.records.clear());
        let memories = &mut self.slices[..slices.len()];
        code_parameters(&mut memories[0].writer, layer, &inherited.setup, &mut parameters)
            .expect("the presets keep to the format");
        code_warps(&mut memories[0].writer, layer).expect("warps are made within the limits");

        let rows = picture.split_rows_mut(slices.iter().map(|slice| layer.slice_end(slice)));
        let mut jobs: ArrayVec<_, MAX_SLICES> =
            memories.iter_mut().zip(rows).zip(slices.iter().cloned()).enumerate().collect();
        // Threads finish together if the long jobs go first. The order has no effect on the bytes.
        jobs.sort_unstable_by_key(|(_, ((memory, _), _))| Reverse(memory.time));
        workers.for_each_long(jobs.into_iter(), |(index, ((memory, rows), superblock_rows))| {
            let start = Instant::now();
            let mut slice = Slice {
                canvas: Canvas::new(layer, &parameters, rows, &mut memory.scratch),
                syntax: Syntax::new(
                    inherited.contexts(&parameters, index),
                    RunningQp::new(&parameters),
                ),
                work: &mut memory.work,
                job,
                efforts: &efforts,
                effort,
                plan: &plan,
                superblock: Superblock {
                    cells: 0,
                    brief: Brief::default(),
                    qp: plan.qp,
                    lambda: plan.lambda(plan.qp),
                    is_drawn: false,
                    is_coloured: false,
                    tries_palettes: false,
                    full_rd: false,
                    shows_source: false,
                },
            };
            slice.encode(&mut memory.writer, superblock_rows);
            memory.syntax = Some(slice.syntax);
            memory.time = start.elapsed();
        });
        let contexts = memories
            .iter_mut()
            .map(|slice| slice.syntax.take().expect("every slice has run").contexts)
            .collect();

        self.expenses.clear();
        self.expenses.extend(memories.iter_mut().flat_map(|slice| slice.work.expenses.drain(..)));
        for errors in memories.iter_mut().flat_map(|slice| slice.work.errors.drain(..)) {
            self.planner.observe(&errors);
        }
        let (mut writers, records): (ArrayVec<_, MAX_SLICES>, ArrayVec<_, MAX_SLICES>) =
            memories.iter_mut().map(|slice| (&mut slice.writer, &slice.work.records[..])).unzip();
        let input = FilterInput {
            layer,
            records: &records,
            qp: parameters.qp,
            previous: &inherited.filters,
        };
        let goal = Goal {
            source: job.source,
            lambda: plan.lambda(plan.qp).squared,
            tools: effort.tools,
            thorough: effort.thorough_loop_filters,
        };
        let mut memory = layer.save_state(&parameters, contexts, &records);
        memory.filters = self.filters.encode(&input, &goal, writers[0], workers, picture);

        // The last of several slices runs to the end of the layer.
        let last = (writers.len() > 1).then(|| writers.pop()).flatten();
        for writer in writers {
            writer.finish_section(output);
        }
        if let Some(writer) = last {
            writer.finish(output);
        }
        memory
    }

    /// Has the QPs of the next layers follow `importance`: for each superblock, the logarithm in
    /// 256ths of the number of pictures that will show its errors.
    pub fn set_importance(&mut self, importance: Vec<u16>) {
        self.planner.set_importance(importance);
    }

    /// For a superblock that had cells in the last layer.
    pub fn expense(&self, superblock: usize) -> Expense {
        self.expenses[self.expenses.partition_point(|expense| expense.superblock < superblock)]
    }

    /// The blocks of the last layer.
    pub fn records(&self) -> impl Iterator<Item = &BlockRecord> {
        self.slices.iter().flat_map(|slice| &slice.work.records)
    }
}

/// The layer's header.
fn parameters(layer: &BlockLayer, job: &BlockJob, effort: &Effort, plan: &Plan) -> Parameters {
    // Two threads are equally busy only with an even number of slices, and more than one each.
    let slices = match layer.cell_count() / effort.slices.cells_per_slice {
        0 => 1,
        1 => 2,
        count => count.next_multiple_of(2).clamp(4, effort.slices.max_count),
    };
    let mut setup = effort.setup(job);
    // Other pictures have few intra blocks, and would pay for a change of their header.
    if setup.mdis_mode == MdisMode::Adaptive
        && layer.references.is_empty()
        && content::is_sharp(layer, job.source)
    {
        setup.mdis_mode = MdisMode::Off;
    }
    Parameters {
        setup,
        qp: plan.qp,
        varying_qp: !plan.superblocks.is_empty(),
        context_set: plan.context_set,
        slices,
        ..Parameters::default()
    }
}
