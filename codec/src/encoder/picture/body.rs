//! Codes a picture's body: its map, its sample layer and its block layer, in that order.

use arrayvec::ArrayVec;

use super::retention::Retention;
use super::{PictureParameters, quality};
use crate::api::tools::Tools;
use crate::api::usage::Usage;
use crate::block::transform::step_in_64ths;
use crate::block::{BlockLayer, BlockRecord};
use crate::encoder::block::{BlockEncoder, BlockJob};
use crate::encoder::map::{
    CostModel, CostModels, MapEffort, Original, Scene, Sorter, SuperblockState,
};
use crate::encoder::refine::coarseness::{self, COARSEST_TEXT_QP, EXACT};
use crate::encoder::refine::{Content, Refinement};
use crate::encoder::samples::Snapper;
use crate::entropy::Writer;
use crate::limits::{MAX_QP, SLOTS};
use crate::map::{Entry, Layout, Map, MapSyntax, Shift};
use crate::payload::Slot;
use crate::picture::{Channel, Geometry, Picture, Size, TrackedPicture};
use crate::samples::{SampleLayer, SampleSettings};
use crate::workers::Workers;

/// The sample layer may exceed the size of its samples by this many bytes, and by one more for so
/// many luma samples of the picture, before they are stored raw.
const TOLERATED_BYTES: usize = 4;
const SAMPLES_PER_TOLERATED_BYTE: usize = 256;
/// The block layer prefers a golden picture that is at most this many pictures away.
const GOLDEN_REACH: i32 = 8;

/// One picture's body to code.
pub struct BodyJob<'a> {
    pub parameters: &'a PictureParameters,
    pub refinement: Refinement,
    pub references: &'a [&'a Slot<Original>],
    pub retention: &'a Retention,
    pub workers: &'a Workers,
}

/// The three layers' encoders, with the state that they carry from picture to picture.
pub struct BodyEncoder {
    tools: Tools,
    settings: Option<SampleSettings>,
    map: Map,
    /// The map as it is coded, before [`Layout::describe`] resolves its chroma.
    sent: Map,
    layout: Layout,
    syntax: MapSyntax,
    writer: Writer,
    /// For new text.
    snapper: Snapper,
    /// For text that is refined at another QP.
    refining_snapper: Snapper,
    samples: SampleLayer,
    pub blocks: BlockEncoder,
    /// The map search's vectors for the block layer to try: a reference, x and y.
    hints: Vec<(usize, i32, i32)>,
    /// For each superblock, whether its blocks get the QP of refinement.
    refined: Vec<bool>,
    /// The sample layer's part of the body, and all of it.
    sample_streams: Vec<u8>,
    bytes: Vec<u8>,
}

impl BodyEncoder {
    pub fn new(geometry: Geometry, visible: Size, tools: Tools) -> Self {
        Self {
            tools,
            settings: None,
            map: Map::new(geometry),
            sent: Map::new(geometry),
            layout: Layout::new(geometry, visible),
            syntax: MapSyntax::default(),
            writer: Writer::default(),
            snapper: Snapper::default(),
            refining_snapper: Snapper::default(),
            samples: SampleLayer::default(),
            blocks: BlockEncoder::default(),
            hints: Vec::new(),
            refined: Vec::new(),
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
        let Slot { reconstruction, extra, serial, number, memory } = slot;
        let parameters = job.parameters;
        let scene = Scene::new(&extra.source.picture, job.references, parameters.lossless);
        let effort = MapEffort::of(parameters.preset);
        let model_at = |coarseness: u8, is_sketch: bool| {
            let patterns = self.tools.contains(Tools::PATTERNS) && !is_sketch;
            // At a coarser step, flat fills would pass for text.
            let coarsest = coarseness::of_qp(if is_sketch { MAX_QP } else { COARSEST_TEXT_QP });
            let mut model =
                CostModel::new(step(coarseness.min(coarsest)), patterns, &effort.patterns);
            model.spares_unchanged =
                parameters.refine.is_some_and(|budget| coarseness > budget.target());
            model
        };
        let models = CostModels {
            new: model_at(parameters.coarseness(), parameters.is_sketch),
            refined: model_at(job.refinement.rung, false),
        };
        self.encode_cells(job, &scene, &models, sorter, reconstruction, *serial);
        let restarted = self.settings.filter(|_| parameters.lossless && self.has_grown());
        if let Some(settings) = restarted {
            self.reset(
                settings,
                parameters.repair_from.and(scene.reconstructions.first().copied()),
            );
            self.encode_cells(job, &scene, &CostModels::raw(), sorter, reconstruction, *serial);
        }
        *memory = if self.layout.has_blocks() {
            let chosen = &self.map.block_references;
            let references: ArrayVec<_, SLOTS> = chosen
                .iter()
                .map(|&index| job.references[usize::from(index)].as_reference(*number))
                .collect();
            let hint = |shift: &Shift| {
                Some((
                    chosen.iter().position(|&index| index == shift.reference)?,
                    shift.x.into(),
                    shift.y.into(),
                ))
            };
            self.hints.clear();
            self.hints.extend(sorter.hints().filter_map(hint));
            let layer = BlockLayer {
                geometry: scene.geometry,
                tools: self.tools,
                cells: &self.layout.blocks,
                references: &references,
            };
            self.refined.clear();
            // Video that shares a superblock with refined text keeps its own QP.
            let spares_video =
                job.refinement.content == Content::Drawn && self.tools.contains(Tools::PATTERNS);
            let is_refined = |superblock: &SuperblockState| {
                superblock.is_refining() && !(spares_video && superblock.age == 0)
            };
            self.refined.extend(sorter.superblocks().iter().map(is_refined));
            let block_job = BlockJob {
                source: scene.source,
                qp: parameters.qp,
                preset: parameters.preset,
                mdis_mode: parameters.mdis_mode,
                palette: parameters.palette,
                hints: &self.hints,
                video: sorter.video(),
                refined: &self.refined,
                refining_qp: coarseness::qp_of(job.refinement.rung).unwrap_or(parameters.qp),
                number: *number,
                is_golden: job.retention.is_golden(*serial),
            };
            self.blocks.encode(
                &layer,
                &block_job,
                job.workers,
                &mut reconstruction.picture,
                &mut self.bytes,
            )
        } else {
            job.references.first().map(|base| base.memory.clone()).unwrap_or_default()
        };
        quality::note(job, &self.layout, sorter.superblocks(), &mut extra.coarseness);
        sorter.finish(&self.layout.blocks);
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
        serial: u64,
    ) {
        sorter.sort(scene, models, job.workers, &mut self.map);
        choose_block_references(job, sorter.major_copies(), &mut self.map.block_references);
        self.sent.copy_from(&self.map);
        self.layout.describe(&mut self.map);
        let base_revisions =
            job.references.first().map_or(&[][..], |base| &base.reconstruction.revisions);
        scene.reconstructions().paint_picture(
            &self.layout,
            base_revisions,
            serial,
            job.workers,
            target,
        );
        self.snap(job, sorter.superblocks(), scene.source, &mut target.picture);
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

    /// Writes the sample layer's cells, each superblock at its own coarseness.
    fn snap(
        &mut self,
        job: &BodyJob,
        superblocks: &[SuperblockState],
        source: &Picture,
        target: &mut Picture,
    ) {
        let usual = job.parameters.text_coarseness();
        let rung = job.refinement.rung;
        let coarseness = |index: usize| match &superblocks[index] {
            superblock if superblock.exact => EXACT,
            superblock if superblock.is_refining() => rung.min(coarseness::of_qp(COARSEST_TEXT_QP)),
            _ => usual,
        };
        let write = |snapper: &mut Snapper, wanted: u8, target: &mut Picture| {
            snapper.write(
                &self.layout,
                &|index| coarseness(index) == wanted,
                source,
                step(wanted),
                target,
            );
        };
        write(&mut self.snapper, usual, target);
        let mut others: ArrayVec<u8, 2> = ArrayVec::new();
        for other in (0..superblocks.len()).map(coarseness).filter(|&other| other != usual) {
            if !others.contains(&other) {
                others.push(other);
                write(&mut self.refining_snapper, other, target);
            }
        }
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
            .areas(self.blocks.records().filter_map(BlockRecord::coded_area))
            .for_each(|area| usage.add(area.coding, area.width * area.height));
        usage
    }
}

/// The quantiser's step in 64ths, unless the cells are to be exact.
fn step(coarseness: u8) -> Option<u32> {
    coarseness::qp_of(coarseness).map(step_in_64ths)
}

/// Chooses the block layer's references. After the base it prefers the nearest hidden picture, then
/// those that much is copied from, golden ones and recent ones. The list has the nearest first.
fn choose_block_references(job: &BodyJob, major: &[Shift], chosen: &mut Vec<u8>) {
    let number = job.parameters.number.wrapping_add(job.parameters.ahead.into());
    let distance = |index: u8| job.references[usize::from(index)].distance_to(number);
    let nearest_hidden =
        (0..job.references.len() as u8).map(distance).filter(|&distance| distance < 0).max();
    chosen.clear();
    chosen.extend(0..job.references.len() as u8);
    chosen.sort_by_key(|&index| {
        let copied = major.iter().any(|shift| shift.reference == index);
        let golden = job.retention.is_golden(job.references[usize::from(index)].serial)
            && distance(index).abs() <= GOLDEN_REACH;
        (
            index != 0,
            Some(distance(index)) != nearest_hidden,
            !copied,
            !golden,
            distance(index).unsigned_abs(),
        )
    });
    chosen.truncate(MapEffort::of(job.parameters.preset).block_references);
    chosen.sort_by_key(|&index| (index != 0, distance(index).unsigned_abs()));
}
