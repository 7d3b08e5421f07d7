//! Codes the pictures of one sequence under rate control.

use arrayvec::ArrayVec;

use super::damage::Suspects;
use super::picture::{PictureEncoder, PictureParameters};
use super::rate::{Attempt, MAX_ATTEMPTS, RateControl, Work};
use super::refine::Budget;
use super::settings::EncoderSettings;
use crate::api::format::VideoFormat;
use crate::api::frame::{Damage, Frame};
use crate::api::tools::Tools;
use crate::api::usage::{Coding, Usage};
use crate::container::stamp::{Basis, Stamp};
use crate::picture::Geometry;
use crate::workers::Workers;

/// What lasts from one change of format to the next.
pub struct SequenceEncoder {
    pub pictures: Box<PictureEncoder>,
    pub tools: Tools,
    geometry: Geometry,
    suspects: Suspects,
}

/// One frame to code.
pub struct FrameJob<'a> {
    pub frame: &'a Frame<'a>,
    /// All that has changed since the frame before, if that is known.
    pub damage: Option<&'a [Damage]>,
    pub basis: Basis,
    pub stamp: Stamp,
    pub settings: &'a EncoderSettings,
    pub workers: &'a Workers,
}

impl SequenceEncoder {
    pub fn new(format: &VideoFormat, tools: Tools) -> Self {
        let pictures = Box::new(PictureEncoder::new(format.pixel_format, format.size(), tools));
        let geometry = format.pixel_format.geometry(format.size());
        Self { pictures, tools, geometry, suspects: Suspects::new(geometry) }
    }

    /// Appends a picture that is due `ahead` pictures after the next one, hidden.
    pub fn encode_ahead(&mut self, job: &FrameJob, ahead: u16, payload: &mut Vec<u8>) -> Usage {
        let number = job.stamp.number.wrapping_sub(ahead.into());
        let parameters =
            PictureParameters { number, ahead, ..job.parameters(job.settings.qp, None) };
        let analysis = self.pictures.analyse(job.frame, None, &parameters, job.workers);
        self.pictures.code(analysis, &parameters, job.workers, payload)
    }

    /// Appends the shown picture to `payload`, which under rate control is empty.
    pub fn encode(
        &mut self,
        job: &FrameJob,
        rate: &mut RateControl,
        payload: &mut Vec<u8>,
    ) -> Usage {
        let FrameJob { frame, settings, workers, .. } = *job;
        // The damage says nothing of any other base than the last picture.
        let damage = job.damage.filter(|_| job.basis == Basis::Previous);
        self.suspects.note(damage, job.stamp.timing.timestamp);
        let mut qp = rate.begin(settings, job.stamp.timing.timestamp);
        if job.basis == Basis::Previous && rate.must_skip(settings) {
            // An empty payload shows the last picture again.
            let mut usage = Usage::default();
            usage.add(Coding::Unchanged, self.geometry.plane_size(0).area());
            return usage;
        }
        let mut parameters = job.parameters(qp, rate.refining_budget(settings, self.geometry));
        let mut tried = ArrayVec::<_, MAX_ATTEMPTS>::new();
        loop {
            let analysis =
                self.pictures.analyse(frame, Some(self.suspects.marks()), &parameters, workers);
            let work =
                Work { load: analysis.load, refinement: analysis.refinement, key: parameters.key };
            parameters.qp =
                if tried.is_empty() { rate.fitting_qp(settings, qp, &work) } else { qp };
            let is_sketch = RateControl::is_sketch(settings, parameters.qp);
            parameters.is_sketch = is_sketch;
            let usage = self.pictures.code(analysis, &parameters, workers, payload);
            let sample_bytes = if work.load.changed > 0 { self.pictures.sample_bytes() } else { 0 };
            let attempt =
                Attempt { work, qp: parameters.qp, is_sketch, bytes: payload.len(), sample_bytes };
            tried.push(attempt);
            // To take a picture back is to repair from the one before.
            let before = parameters.repair_from.unwrap_or(parameters.number.wrapping_sub(1));
            match rate.retry(settings, &tried) {
                Some(retry) if parameters.key || self.pictures.can_repair_from(before) => {
                    qp = retry.qp;
                    let budget = rate.refining_budget(settings, self.geometry);
                    parameters.refine = budget.map(|budget| {
                        if retry.refines { budget } else { Budget { bytes: 0.0, ..budget } }
                    });
                }
                _ => {
                    self.suspects.clear();
                    rate.learn(&tried, self.geometry);
                    return usage;
                }
            }
            payload.clear();
            parameters.repair_from = (!parameters.key).then_some(before);
        }
    }
}

impl FrameJob<'_> {
    fn parameters(&self, qp: u8, refine: Option<Budget>) -> PictureParameters {
        let settings = self.settings;
        PictureParameters {
            number: self.stamp.number,
            key: matches!(self.basis, Basis::Key(_)),
            repair_from: if let Basis::Repair(reference) = self.basis {
                Some(reference)
            } else {
                None
            },
            ahead: 0,
            refine,
            qp,
            is_sketch: false,
            keeps_fallbacks: settings.bitrate > 0,
            lossless: settings.lossless,
            exact_text: settings.exact_text && !settings.lossless && settings.bitrate == 0,
            preset: settings.preset,
            mdis_mode: settings.mdis_mode,
            palette: settings.palette,
        }
    }
}
