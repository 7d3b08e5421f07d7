//! Encodes the pictures of one sequence, each in two steps.
//!
//! [`PictureEncoder::analyse`] finds what changed and what can be copied. Rate control chooses the
//! QP from that, and [`PictureEncoder::code`] then codes the layers.

mod blocks;
mod body;
mod quality;
mod retention;
#[cfg(test)]
mod tests;
mod text;

use self::body::BodyEncoder;
use self::retention::Retention;
pub use super::map::Load;
use super::map::{Importer, MapEffort, Original, Scene, Sorter, SuperblockState};
use super::refine::{Budget, Refinement, Refiner, coarseness, settle};
use crate::api::frame::{Frame, FrameMut, PixelFormat};
use crate::api::tools::{MdisMode, Preset, Tools};
use crate::api::usage::{Coding, Usage};
use crate::entropy::put_section;
use crate::payload::header::{PictureHeader, Repair};
use crate::payload::{References, Slot};
use crate::picture::{Geometry, Size};
use crate::samples::{SampleSettings, Strength};
use crate::workers::Workers;

/// What may change from picture to picture.
#[derive(Clone, Copy, Debug)]
pub struct PictureParameters {
    /// The place of the packet's shown picture in display order. It may wrap.
    pub number: u32,
    /// Must be set for the first picture.
    pub key: bool,
    /// Makes the picture depend on none after the given one, which
    /// [`PictureEncoder::can_repair_from`] must accept.
    pub repair_from: Option<u32>,
    /// If not zero, the frame is due this many pictures after `number`, and is coded as a hidden
    /// picture. It cannot be a key frame or a repair. The packet's shown picture must follow in
    /// the same payload. When the frame is due, encoding it again shows it.
    pub ahead: u16,
    /// What may be spent on coding again what is too coarse.
    pub refine: Option<Budget>,
    /// That of a sketch may be above [`MAX_QP`](crate::limits::MAX_QP).
    pub qp: u8,
    /// Makes the picture a *sketch*, whose new text goes to the block layer. That is illegible, but
    /// patterns have a least size.
    pub is_sketch: bool,
    /// Whether a few older pictures are kept, for late repairs to start from.
    pub keeps_fallbacks: bool,
    pub lossless: bool,
    /// Whether new text is coded exactly unless it is animated.
    pub exact_text: bool,
    pub preset: Preset,
    pub mdis_mode: MdisMode,
    pub palette: bool,
}

impl PictureParameters {
    /// The picture's place in display order.
    fn due(&self) -> u32 {
        self.number.wrapping_add(self.ahead.into())
    }

    fn coarseness(&self) -> u8 {
        if self.lossless { coarseness::EXACT } else { coarseness::of_qp(self.qp) }
    }

    fn text_coarseness(&self) -> u8 {
        self.coarseness().min(coarseness::of_qp(coarseness::COARSEST_TEXT_QP))
    }
}

/// A picture that has been compared with its references, and waits to be coded.
#[must_use]
pub struct Analysis {
    pub load: Load,
    pub refinement: Refinement,
    slot: Slot<Original>,
    base: usize,
    /// A bit for each slot that the picture may refer to.
    kept: u16,
}

pub struct PictureEncoder {
    tools: Tools,
    geometry: Geometry,
    references: References<Original>,
    retention: Retention,
    sorter: Sorter,
    refiner: Refiner,
    body: BodyEncoder,
}

impl PictureEncoder {
    /// `tools` are those that the sequence header allows.
    pub fn new(format: PixelFormat, size: Size, tools: Tools) -> Self {
        let geometry = format.geometry(size);
        Self {
            tools,
            geometry,
            references: References::new(geometry),
            retention: Retention::new(geometry),
            sorter: Sorter::new(geometry),
            refiner: Refiner::default(),
            body: BodyEncoder::new(geometry, size),
        }
    }

    /// Passes the lookahead's measure of the next picture to the block layer.
    pub fn set_importance(&mut self, importance: Vec<u16>) {
        self.body.blocks.encoder.set_importance(importance);
    }

    /// Whether a picture is still kept that a decoder has if it got everything up to `number`.
    pub fn can_repair_from(&self, number: u32) -> bool {
        self.references.iter().any(|(_, slot)| slot.distance_to(number) >= 0)
    }

    /// Writes what a decoder shows for the last picture to `frame`, which has this encoder's
    /// format and size.
    pub fn export(&self, frame: &mut FrameMut, workers: &Workers) {
        if let Some(slot) = self.shown() {
            slot.picture().export(frame, workers);
        }
    }

    fn shown(&self) -> Option<&Slot<Original>> {
        self.references.get(self.references.shown)
    }

    /// Compares `frame`, which has this encoder's format and size, with the references. The QP can
    /// still be chosen afterwards. Superblocks that are not among the `suspects` are taken to be
    /// those of the base.
    pub fn analyse(
        &mut self,
        frame: &Frame,
        suspects: Option<&[bool]>,
        parameters: &PictureParameters,
        workers: &Workers,
    ) -> Analysis {
        let geometry = self.geometry;
        let effort = MapEffort::of(parameters.preset);
        let number = parameters.due();
        let (base, kept) = self.choose_base(parameters, number);
        self.references.retain(kept);
        let mut slot =
            self.references.begin(number, || Original::new(geometry)).expect("out of memory");
        if parameters.key {
            self.retention.restart(slot.serial);
        }
        let references = self.references.list(base, kept);
        let Original { source, coarseness } = &mut slot.extra;
        let base_source = references.first().map(|base| &base.extra.source);
        let importer = Importer {
            frame,
            suspects,
            base: base_source,
            serial: slot.serial,
            effort: &effort.copies,
        };
        self.sorter.import(&importer, workers, source);
        let mut scene = Scene::new(&source.picture, &references, parameters.lossless);
        scene.exact_text = parameters.exact_text;
        scene.coarsest_copy =
            parameters.refine.map(|budget| budget.coarsest_copy(parameters.text_coarseness()));
        let mut refinement = Refinement::default();
        if let Some(base) = references.first() {
            coarseness.copy_from(&base.extra.coarseness);
            // Once video fills the picture, its still parts belong to it too.
            let is_video = self.sorter.is_natural()
                && !self.sorter.superblocks().iter().all(SuperblockState::is_at_rest);
            let superblocks = self.sorter.superblocks_mut();
            if let Some(budget) = &parameters.refine {
                refinement =
                    self.refiner.plan(&scene, &source.revisions, budget, superblocks, coarseness);
            } else if !parameters.lossless && !is_video {
                refinement = settle::plan(&scene, parameters.qp, superblocks, coarseness);
            }
        }
        let load = self.sorter.search(&scene, &effort.copies, workers);
        for shift in self.sorter.major_copies() {
            self.retention.touch(references[usize::from(shift.reference)].serial);
        }
        if self.retention.observe(load, references.first().map(|base| base.serial)) {
            self.sorter.archive_base();
        }
        drop(scene);
        Analysis { load, refinement, slot, base, kept }
    }

    /// The base's slot, and a bit for each slot that stays.
    fn choose_base(&self, parameters: &PictureParameters, number: u32) -> (usize, u16) {
        let last_good = parameters.repair_from.unwrap_or(number);
        let had = || self.references.iter().filter(|(_, slot)| slot.distance_to(last_good) >= 0);
        let newest = had()
            .min_by_key(|(_, slot)| (slot.distance_to(last_good), std::cmp::Reverse(slot.serial)));
        match (parameters.key, parameters.repair_from, newest) {
            (true, ..) => (0, 0),
            (_, Some(_), Some((base, _))) => {
                (base, had().fold(0, |kept, (index, _)| kept | 1 << index))
            }
            (_, None, Some((base, slot))) if slot.number == number || parameters.ahead > 0 => {
                (base, u16::MAX)
            }
            _ => (self.references.shown, u16::MAX),
        }
    }

    /// Appends the picture to `output`. Only the QP may differ from the parameters of the analysis.
    pub fn code(
        &mut self,
        analysis: Analysis,
        parameters: &PictureParameters,
        workers: &Workers,
        output: &mut Vec<u8>,
    ) -> Usage {
        let Analysis { load, refinement, mut slot, base, kept } = analysis;
        let strength = match MapEffort::of(parameters.preset).patterns.strength {
            Strength::Fast if self.tools.contains(Tools::QUICK_PATTERNS) => Strength::Quick,
            strength => strength,
        };
        let settings = SampleSettings::new(strength, self.geometry.plane_size(0).area());
        let repair = parameters.repair_from.and(self.references.get(base));
        let repair = repair.map(|base| Repair { kept, number: base.number });
        let mut header = PictureHeader {
            target: None,
            ahead: parameters.ahead.into(),
            base: (!parameters.key && (base != self.references.shown || repair.is_some()))
                .then_some(base),
            reset: (parameters.key || repair.is_some()).then_some(settings),
            repair,
        };
        let references = self.references.list(base, kept);
        if let Some(settings) = header.reset {
            self.body.reset(settings, references.first().map(|base| base.picture()));
        }
        if load.changed == 0 {
            drop(references);
            self.repeat(slot, base, &header, output);
            let mut usage = Usage::default();
            usage.add(
                Coding::Unchanged,
                if parameters.ahead == 0 { self.geometry.plane_size(0).area() } else { 0 },
            );
            return usage;
        }
        let job = body::BodyJob {
            parameters,
            tools: self.tools,
            serial: slot.serial,
            refinement,
            references: &references,
            retention: &self.retention,
            workers,
        };
        let wanted = if workers.has_helpers() {
            self.retention.spares_wanted(load, self.references.allocated())
        } else {
            0
        };
        let geometry = self.geometry;
        let mut restarted = None;
        let mut spares = Vec::new();
        let mut encode = || restarted = self.body.encode(&job, &mut self.sorter, &mut slot);
        match wanted {
            0 => encode(),
            _ => workers
                .join(encode, || spares.extend((0..wanted).map_while(|_| spare(geometry).ok()))),
        }
        drop(references);
        spares.into_iter().for_each(|spare| self.references.recycle(spare));
        self.retention.origin = self.sorter.origin();
        let body = self.body.bytes();
        let target = self.retention.choose_slot(
            &self.references,
            parameters.number,
            parameters.keeps_fallbacks,
        );
        header.target = Some(target);
        header.reset = header.reset.or(restarted);
        header.write(output);
        if parameters.ahead > 0 {
            put_section(output, body);
        } else {
            output.extend_from_slice(body);
            self.references.shown = target;
        }
        self.references.store(target, slot);
        self.body.usage()
    }

    /// The bytes that patterns and exact photos took in the last picture that had a body.
    pub fn sample_bytes(&self) -> usize {
        self.body.sample_bytes()
    }

    /// Shows the base again. A hidden picture that equals its base is not sent at all.
    fn repeat(
        &mut self,
        mut unused: Slot<Original>,
        base: usize,
        header: &PictureHeader,
        output: &mut Vec<u8>,
    ) {
        if let Some(base) = self.references.get_mut(base) {
            // Looking for cells to refine may have shown some to be exact.
            std::mem::swap(&mut base.extra.coarseness, &mut unused.extra.coarseness);
        }
        self.references.recycle(unused);
        if header.ahead == 0 {
            header.write(output);
            self.references.shown = base;
        }
    }
}

/// A picture whose memory is ready for use.
fn spare(geometry: Geometry) -> std::io::Result<Slot<Original>> {
    let mut slot = Slot::new(geometry, Original::new(geometry)?)?;
    slot.reconstruction.touch();
    slot.extra.source.touch();
    Ok(slot)
}
