//! Codes a picture's body: its map, its sample layer and its block layer, in that order.

use super::blocks::{self, Assignment, Blocks};
use super::retention::Retention;
use super::text::Snappers;
use super::{PictureParameters, quality};
use crate::api::tools::Tools;
use crate::api::usage::Usage;
use crate::block::BlockRecord;
use crate::encoder::block::{animation_lambda, lasting_qp};
use crate::encoder::map::{
    BlockModel, CostModel, CostModels, LayerJob, MapEffort, Original, Outcome, Scene, Sorter,
};
use crate::encoder::refine::coarseness::{self, COARSEST_TEXT_QP};
use crate::encoder::refine::{Content, Refinement};
use crate::entropy::Writer;
use crate::limits::MAX_QP;
use crate::map::{Entry, Layout, Map, MapSyntax};
use crate::payload::Slot;
use crate::picture::{Channel, Geometry, Picture, Size, TrackedPicture};
use crate::samples::{SampleLayer, SampleSettings};
use crate::workers::Workers;

/// The sample layer may exceed the size of its samples by this many bytes, and by one more for so
/// many luma samples of the picture, before they are stored raw.
const TOLERATED_BYTES: usize = 4;
const SAMPLES_PER_TOLERATED_BYTE: usize = 256;

/// One picture's body to code.
pub struct BodyJob<'a> {
    pub parameters: &'a PictureParameters,
    /// Those that the sequence header allows.
    pub tools: Tools,
    /// The picture's place in coding order.
    pub serial: u64,
    pub refinement: Refinement,
    pub references: &'a [&'a Slot<Original>],
    pub retention: &'a Retention,
    pub workers: &'a Workers,
}

impl BodyJob<'_> {
    fn cost_models(&self) -> CostModels {
        let parameters = self.parameters;
        let effort = MapEffort::of(parameters.preset);
        let model_at = |coarseness: u8, is_sketch: bool| {
            let patterns = self.tools.contains(Tools::PATTERNS) && !is_sketch;
            // At a coarser step, flat fills would pass for text.
            let coarsest = coarseness::of_qp(if is_sketch { MAX_QP } else { COARSEST_TEXT_QP });
            let step = coarseness::step_of(coarseness.min(coarsest));
            let mut model = CostModel::new(step, patterns, &effort.patterns);
            model.spares_unchanged =
                parameters.refine.is_some_and(|budget| coarseness > budget.target());
            model
        };
        CostModels {
            new: model_at(parameters.coarseness(), parameters.is_sketch),
            refined: model_at(self.refinement.rung, false),
        }
    }

    fn choose_layers(&self, scene: &Scene, sorter: &mut Sorter) {
        let job = LayerJob {
            scene,
            serial: self.serial,
            effort: &MapEffort::of(self.parameters.preset),
            model: BlockModel::new(animation_lambda(self.parameters.qp)),
            model_for: &|superblock| self.block_model(superblock),
            text_qp_for: &|superblock| {
                coarseness::qp_of(self.text_coarseness(superblock)).unwrap_or(0)
            },
            allows_warps: self.tools.contains(Tools::WARP),
            refines_text: self.refinement.content == Content::Drawn,
        };
        sorter.choose_layers(&job, self.workers);
    }
}

/// The three layers' encoders, with the state that they carry from picture to picture.
pub struct BodyEncoder {
    settings: Option<SampleSettings>,
    map: Map,
    /// The map as it is coded, before [`Layout::describe`] resolves its chroma.
    sent: Map,
    layout: Layout,
    syntax: MapSyntax,
    writer: Writer,
    snappers: Snappers,
    samples: SampleLayer,
    pub blocks: Blocks,
    /// The sample layer's part of the body, and all of it.
    sample_streams: Vec<u8>,
    bytes: Vec<u8>,
}

impl BodyEncoder {
    pub fn new(geometry: Geometry, visible: Size) -> Self {
        Self {
            settings: None,
            map: Map::new(geometry),
            sent: Map::new(geometry),
            layout: Layout::new(geometry, visible),
            syntax: MapSyntax::default(),
            writer: Writer::default(),
            snappers: Snappers::default(),
            samples: SampleLayer::default(),
            blocks: Blocks::default(),
            sample_streams: Vec::new(),
            bytes: Vec::new(),
        }
    }

    /// Starts the models afresh, with a picture to learn from if this is a repair.
    pub fn reset(&mut self, settings: SampleSettings, training_picture: Option<&Picture>) {
        self.samples.reset(Channel::all(self.layout.geometry.sampling), settings, training_picture);
        self.syntax = MapSyntax::default();
        self.settings = Some(settings);
    }

    /// Codes the source in `slot`, and reconstructs it there. Returns the settings if the models
    /// had to be reset on the way.
    pub fn encode(
        &mut self,
        job: &BodyJob,
        sorter: &mut Sorter,
        slot: &mut Slot<Original>,
    ) -> Option<SampleSettings> {
        let Slot { reconstruction, extra, memory, .. } = slot;
        let parameters = job.parameters;
        let mut scene = Scene::new(&extra.source.picture, job.references, parameters.lossless);
        scene.exact_text = parameters.exact_text;
        if !parameters.lossless {
            job.choose_layers(&scene, sorter);
        }
        self.encode_cells(job, &scene, &job.cost_models(), sorter, reconstruction);
        let restarted = self.settings.filter(|_| parameters.lossless && self.has_grown());
        if let Some(settings) = restarted {
            self.reset(
                settings,
                parameters.repair_from.and(scene.reconstructions.first().copied()),
            );
            self.encode_cells(job, &scene, &CostModels::raw(), sorter, reconstruction);
        }
        let layout = &self.layout;
        *memory = if layout.has_blocks() {
            let assignment = Assignment {
                scene: &scene,
                sorter,
                layout,
                references: &self.map.block_references,
            };
            self.blocks.encode(job, assignment, &mut reconstruction.picture, &mut self.bytes)
        } else {
            job.references.first().map(|base| base.memory.clone()).unwrap_or_default()
        };
        sorter.learn(|index, superblock| {
            let blocks = layout.blocks[index];
            let pictures = [scene.source, &reconstruction.picture];
            let cost = || self.blocks.cost(index, blocks & superblock.changed_mask(), pictures);
            Outcome {
                patterns: layout.patterns[index],
                blocks,
                pattern_bits: self.samples.pattern_bits(index),
                block_bits: (blocks != 0).then(cost),
            }
        });
        let lasting = lasting_qp(parameters.qp, job.tools);
        let excess = |index: usize| self.blocks.encoder.expense(index).qp.saturating_sub(lasting);
        quality::note(job, layout, sorter.superblocks(), excess, &mut extra.coarseness);
        sorter.finish(&layout.blocks);
        restarted
    }

    /// The last body.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn sample_bytes(&self) -> usize {
        self.sample_streams.len()
    }

    /// Codes the map and the layers before the blocks.
    fn encode_cells(
        &mut self,
        job: &BodyJob,
        scene: &Scene,
        models: &CostModels,
        sorter: &mut Sorter,
        target: &mut TrackedPicture,
    ) {
        sorter.sort(scene, models, job.workers, &mut self.map);
        self.sent.copy_from(&self.map);
        self.layout.describe(&mut self.map);
        blocks::choose_references(job, sorter, &self.layout, &mut self.map.block_references);
        self.sent.block_references.clone_from(&self.map.block_references);
        let base_revisions =
            job.references.first().map_or(&[][..], |base| &base.reconstruction.revisions);
        scene.reconstructions().paint_picture(
            &self.layout,
            base_revisions,
            job.serial,
            job.workers,
            target,
        );
        self.snappers.write(
            job,
            &self.layout,
            sorter.superblocks(),
            scene.source,
            &mut target.picture,
        );
        self.sample_streams.clear();
        let samples = || {
            let output = &mut self.sample_streams;
            let references = &scene.reconstructions;
            self.samples.encode(
                &self.map,
                &self.layout,
                references,
                &target.picture,
                job.workers,
                output,
            )
        };
        let map = || {
            let coded = self.syntax.code(&mut self.writer, &mut self.sent, job.references.len());
            coded.expect("the sorter makes valid maps");
        };
        job.workers.join(samples, map);
        self.bytes.clear();
        self.writer.finish_section(&mut self.bytes);
        self.bytes.extend_from_slice(&self.sample_streams);
    }

    /// Whether the sample coders took more bytes than the samples have, as they do for noise.
    fn has_grown(&self) -> bool {
        let channels = Channel::all(self.layout.geometry.sampling);
        let coded = self
            .layout
            .regions()
            .filter(|region| matches!(region.entry, Entry::Pattern | Entry::Photo(_)));
        let samples: usize = coded
            .flat_map(|region| {
                channels[region.channel]
                    .planes()
                    .map(|plane| self.layout.visible_part(region.area, plane))
            })
            .map(|area| area.size().area())
            .sum();
        // A few cells that grow are not worth forgetting all that the models know.
        let excess = self.sample_streams.len().saturating_sub(samples);
        excess
            > TOLERATED_BYTES
                + self.layout.geometry.plane_size(0).area() / SAMPLES_PER_TOLERATED_BYTE
    }

    /// The samples of the last body.
    pub fn usage(&self) -> Usage {
        let mut usage = Usage::default();
        self.layout
            .areas(self.blocks.encoder.records().filter_map(BlockRecord::coded_area))
            .for_each(|area| usage.add_area(&area));
        usage
    }
}
