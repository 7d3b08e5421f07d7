//! The encoder of the block layer.

mod analysis;
mod best_prediction;
mod content;
mod copies;
mod cost;
mod effort;
mod fades;
mod inter;
mod intra;
mod leaf;
mod loop_filter;
mod memo;
mod motion;
mod palette;
mod quality;
mod quantizer;
mod rdoq;
mod slice;
mod snapshot;

mod tree;

use std::cmp::Reverse;
use std::time::{Duration, Instant};

pub use analysis::Outlook;
use arrayvec::ArrayVec;
pub use cost::Lambda;
use effort::Effort;
use quality::{Plan, Planner};
use slice::{Band, Superblock, Workspace};

use self::loop_filter::{FilterSearch, Goal};
use crate::api::tools::{MdisMode, Preset, Tools};
use crate::block::loop_filter::FilterInput;
use crate::block::syntax::{RunningQp, Syntax, code_parameters};
use crate::block::{BlockMemory, BlockRecord, Canvas, Layer, MAX_BANDS, Parameters, Scratch};
use crate::entropy::{Writer, put_section};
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
    /// For each superblock, whether it shows running video and not new still content.
    pub video: &'a [bool],
    /// For each superblock, whether it is coded again to make it finer, and the QP for that.
    pub refined: &'a [bool],
    pub refining_qp: u8,
    /// Whether the picture stays a reference for longer than those around it.
    pub is_checkpoint: bool,
    /// The picture's place in display order. It may wrap.
    pub number: u32,
}

#[derive(Default)]
pub struct BlockEncoder {
    bands: Vec<BandMemory>,
    planner: Planner,
    filters: FilterSearch,
    stream: Vec<u8>,
}

/// Aligned, so that the threads of two bands share no cache line.
#[repr(align(128))]
struct BandMemory {
    scratch: Box<Scratch>,
    work: Box<Workspace>,
    writer: Writer,
    /// How long the band took in the last picture.
    time: Duration,
    syntax: Option<Box<Syntax>>,
}

impl BlockEncoder {
    /// Codes the layer's cells, appends them to `output` and reconstructs them in `picture`,
    /// loop filters included. No other cell of `picture` changes.
    pub fn encode(
        &mut self,
        layer: &Layer,
        job: &BlockJob,
        workers: &Workers,
        picture: &mut Picture,
        output: &mut Vec<u8>,
    ) -> BlockMemory {
        let (plan, inherited) = (self.planner.plan(layer, job), layer.inherited());
        let effort = Effort::new(job, layer);
        let mut parameters = parameters(layer, job, &effort, &plan);
        let bands = layer.bands(parameters.bands);
        while self.bands.len() < bands.len() {
            self.bands.push(BandMemory {
                scratch: Scratch::new(),
                work: Workspace::new(),
                writer: Writer::default(),
                time: Duration::ZERO,
                syntax: None,
            });
        }
        self.bands.iter_mut().for_each(|band| band.work.records.clear());
        let memories = &mut self.bands[..bands.len()];
        code_parameters(&mut memories[0].writer, layer, &inherited.setup, &mut parameters)
            .expect("the presets keep to the format");

        let rows = picture.bands_mut(bands.iter().map(|band| layer.band_end(band)));
        let mut jobs: ArrayVec<_, MAX_BANDS> =
            memories.iter_mut().zip(rows).zip(bands.iter().cloned()).enumerate().collect();
        // Threads finish together if the long jobs go first. The order has no effect on the bytes.
        jobs.sort_unstable_by_key(|(_, ((memory, _), _))| Reverse(memory.time));
        workers.for_each(jobs.into_iter(), |(index, ((memory, rows), superblock_rows))| {
            let start = Instant::now();
            let mut band = Band {
                canvas: Canvas::new(layer, &parameters, rows, &mut memory.scratch),
                syntax: Syntax::new(inherited.contexts(&parameters, index), RunningQp::new(&parameters)),
                work: &mut memory.work,
                job,
                effort: &effort,
                plan: &plan,
                superblock: Superblock {
                    cells: 0,
                    qp: plan.qp,
                    lambda: plan.lambda(plan.qp),
                    is_drawn: false,
                    exact: false,
                    shows_source: false,
                },
            };
            band.encode(&mut memory.writer, superblock_rows);
            memory.syntax = Some(band.syntax);
            memory.time = start.elapsed();
        });
        let contexts = memories
            .iter_mut()
            .map(|band| band.syntax.take().expect("every band has run").contexts)
            .collect();

        for errors in memories.iter_mut().flat_map(|band| band.work.errors.drain(..)) {
            self.planner.observe(&errors);
        }
        let (mut writers, records): (ArrayVec<_, MAX_BANDS>, ArrayVec<_, MAX_BANDS>) =
            memories.iter_mut().map(|band| (&mut band.writer, &band.work.records[..])).unzip();
        let input = FilterInput { layer, records: &records, qp: parameters.qp, previous: &inherited.filters };
        let goal = Goal {
            source: job.source,
            lambda: plan.lambda(plan.qp).squared,
            tools: effort.tools,
            thorough: effort.thorough,
        };
        let mut memory = layer.bequeath(&parameters, contexts, &records);
        memory.filters = self.filters.encode(&input, &goal, writers[0], workers, picture);

        // The last of several bands runs to the end of the layer.
        let last = (writers.len() > 1).then(|| writers.pop()).flatten();
        for writer in writers {
            self.stream.clear();
            writer.finish(&mut self.stream);
            put_section(output, &self.stream);
        }
        if let Some(writer) = last {
            writer.finish(output);
        }
        memory
    }

    /// Has the QPs of the next layers follow `importance`: for each superblock, the logarithm in
    /// 256ths of the number of pictures that will show its errors.
    pub fn foresee(&mut self, importance: Vec<u16>) {
        self.planner.foresee(importance);
    }

    /// The blocks of the last layer.
    pub fn records(&self) -> impl Iterator<Item = &BlockRecord> {
        self.bands.iter().flat_map(|band| &band.work.records)
    }
}

fn parameters(layer: &Layer, job: &BlockJob, effort: &Effort, plan: &Plan) -> Parameters {
    // Two threads are equally busy only with an even number of bands, and more than one each.
    let bands = match layer.cell_count() / effort.cells_per_band {
        0 => 1,
        1 => 2,
        count => count.next_multiple_of(2).clamp(4, effort.most_bands),
    };
    let mut parameters = Parameters {
        setup: effort.setup(job),
        qp: plan.qp,
        varying_qp: !plan.superblocks.is_empty(),
        context_set: plan.context_set,
        bands,
        ..Parameters::default()
    };

    if parameters.setup.tools.contains(Tools::WEIGHTED_PREDICTION) {
        for (weights, reference) in parameters.weights.iter_mut().zip(layer.references) {
            *weights = fades::weights(layer, job.source, reference.picture);
        }
    }
    parameters
}
