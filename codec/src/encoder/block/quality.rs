//! The QP of each picture and superblock, from how long its samples will be referenced.
//!
//! With a lookahead that is measured. Without, new content is expected to last as long as what it
//! replaces did, and an animation not at all. Video is coded finely in golden pictures, the more so
//! where little of it had to be coded again lately.

use super::cost::Lambda;
use super::{BlockJob, Brief};
use crate::api::tools::Tools;
use crate::block::{BlockKind, BlockLayer, CONTEXT_SETS};
use crate::encoder::map::Lifetime;
use crate::entropy::log2;
use crate::limits::MAX_QP;

/// One QP in the unit of offsets.
const ONE_QP: i32 = 256;

/// How the QP falls with the number of pictures that will show a block's error. If they inherited
/// all of it, each doubling would be worth three steps.
struct Slope {
    /// The offset for a block that is shown once.
    start: i32,
    tenths_per_doubling: i32,
}

impl Slope {
    /// From the logarithm of the number, both in 256ths.
    fn offset(&self, pictures: u32) -> i32 {
        ONE_QP * self.start - pictures as i32 * self.tenths_per_doubling / 10
    }
}

/// For a number that the lookahead has measured.
const MEASURED: Slope = Slope { start: 6, tenths_per_doubling: 28 };
const STILL: Slope = Slope { start: 1, tenths_per_doubling: 18 };
const GOLDEN: Slope = Slope { start: 1, tenths_per_doubling: 20 };
const BETWEEN_GOLDEN: i32 = ONE_QP;
/// What is around a video on a desktop lasts far longer than it, and gains more from the bits.
const DESKTOP_VIDEO: i32 = 2 * ONE_QP;
/// For a drawing that keeps moving: between golden pictures, and in them.
const ANIMATION: [i32; 2] = [ONE_QP, -3 * ONE_QP];
/// An inter block's quantiser has a wider dead zone. This brings it to a key frame's quality.
const REFINING: i32 = -2 * ONE_QP;
/// A superblock whose offset is nearer than this to the mean takes the picture's QP.
const MIN_CHANGE: i32 = 3 * ONE_QP / 4;
/// The share of its measured persistence that an error is expected to keep up.
const PERSISTENCE_PERCENT: u32 = 85;
/// Added to both sides of a ratio of squared errors, so that tiny ones count as kept.
const ERROR_FLOOR: u64 = 64;
/// [`Plan::weight`] for each set of contexts. Bits cost more in a picture that is referenced less.
const WEIGHTS: [u32; CONTEXT_SETS] = [90, 110, 120, 120];

/// The QPs of one picture.
pub struct Plan {
    pub qp: u8,
    pub context_set: usize,
    /// For each superblock, or empty if all have the picture's.
    pub superblocks: Vec<u8>,
    /// Whether the planner wants to know the picture's [`Errors`].
    pub observes: bool,
    /// The cost of a bit in thousandths of the squared step.
    weight: u32,
}

impl Plan {
    pub fn qp_at(&self, superblock: usize) -> u8 {
        self.superblocks.get(superblock).copied().unwrap_or(self.qp)
    }

    pub fn lambda(&self, qp: u8) -> Lambda {
        Lambda::new(qp, self.weight)
    }
}

/// The squared error of a superblock's luma before and after its residuals.
#[derive(Clone, Copy)]
pub struct Errors {
    superblock: usize,
    predicted: u64,
    kept: u64,
}

impl Errors {
    pub fn new(superblock: usize) -> Self {
        Self { superblock, predicted: 0, kept: 0 }
    }

    pub fn add(&mut self, kind: BlockKind, predicted: u32, reconstructed: u32) {
        // Only an inter block inherits anything. The others have no error of prediction to go by.
        let (predicted, kept) = if kind == BlockKind::Inter {
            (predicted, reconstructed)
        } else {
            (2 * reconstructed, 0)
        };
        self.predicted += u64::from(predicted);
        self.kept += u64::from(kept);
    }
}

/// In 256ths, the share of its error that a golden picture is at first expected to keep.
const USUAL_PERSISTENCE: u32 = 200;

/// The exchange rate that a superblock's blocks are likely to get, in a picture of `qp`.
pub fn expected_lambda(qp: u8, brief: &Brief, tools: Tools) -> Lambda {
    let offset = match brief {
        _ if !tools.contains(Tools::ADAPTIVE_QP) => 0,
        Brief { is_refined: true, .. } => STILL.offset(Lifetime::LONGEST),
        Brief { is_video: true, .. } => 0,
        Brief { lifetime, .. } => STILL.offset(*lifetime),
    };
    Lambda::new(offset_qp(qp, offset), WEIGHTS[1])
}

/// The same for an animation, on average over its pictures.
pub fn animation_lambda(qp: u8) -> Lambda {
    Lambda::new(offset_qp(qp, ANIMATION[1]), WEIGHTS[1])
}

/// The QP of blocks that are there to stay, in a picture of `qp`.
pub fn lasting_qp(qp: u8, tools: Tools) -> u8 {
    offset_qp(
        qp,
        if tools.contains(Tools::ADAPTIVE_QP) { STILL.offset(Lifetime::LONGEST) } else { 0 },
    )
}

fn offset_qp(qp: u8, offset: i32) -> u8 {
    (i32::from(qp) + ((offset + ONE_QP / 2) >> ONE_QP.ilog2())).clamp(0, MAX_QP.into()) as u8
}

/// Plans each picture's QPs, and learns from the pictures that were coded.
#[derive(Default)]
pub struct Planner {
    /// For each superblock, how much of the error at one golden picture was kept at the next.
    persistences: Vec<u32>,
    /// The lookahead's measure for the coming picture.
    importance: Vec<u16>,
}

impl Planner {
    pub fn set_importance(&mut self, importance: Vec<u16>) {
        self.importance = importance;
    }

    pub fn observe(&mut self, errors: &Errors) {
        let kept =
            (256 * (errors.kept + ERROR_FLOOR) / (errors.predicted + ERROR_FLOOR)).min(256) as u32;
        let persistence = &mut self.persistences[errors.superblock];
        *persistence = persistence.midpoint(kept);
    }

    pub fn plan(&mut self, layer: &BlockLayer, job: &BlockJob) -> Plan {
        self.persistences.resize(layer.cells.len(), USUAL_PERSISTENCE);
        let mut offsets: Vec<i32> =
            (0..layer.cells.len()).map(|superblock| self.offset(layer, job, superblock)).collect();
        let weighted = offsets
            .iter()
            .zip(layer.cells)
            .map(|(&offset, cells)| i64::from(offset) * i64::from(cells.count_ones()));
        let mean = (weighted.sum::<i64>() / layer.cell_count().max(1) as i64) as i32;
        let qp = |offset: i32| offset_qp(job.qp, offset);
        // A change of QP costs bits, which small differences do not repay.
        offsets
            .iter_mut()
            .filter(|offset| (**offset - mean).abs() < MIN_CHANGE)
            .for_each(|offset| *offset = mean);
        let varies =
            offsets.iter().zip(layer.cells).any(|(&offset, &cells)| cells != 0 && offset != mean);
        // Key frames have a set of their own. The others go by their mean offset in whole QPs.
        let context_set = match mean >> ONE_QP.ilog2() {
            _ if layer.references.is_empty() => 0,
            ..0 => 1,
            0..4 => 2,
            _ => CONTEXT_SETS - 1,
        };
        let superblocks = if varies { offsets.into_iter().map(qp).collect() } else { Vec::new() };
        Plan {
            qp: qp(mean),
            context_set,
            observes: self.importance.is_empty() && !layer.references.is_empty() && job.is_golden,
            superblocks,
            weight: WEIGHTS[context_set],
        }
    }

    /// In 256ths of a QP.
    fn offset(&self, layer: &BlockLayer, job: &BlockJob, superblock: usize) -> i32 {
        let brief = &job.briefs[superblock];
        let is_adaptive = layer.tools.contains(Tools::ADAPTIVE_QP);
        let on_desktop = if job.is_desktop { DESKTOP_VIDEO } else { 0 };
        if brief.is_refined {
            let lasting = if is_adaptive { STILL.offset(Lifetime::LONGEST) } else { 0 };
            ONE_QP * (i32::from(job.refining_qp) - i32::from(job.qp)) + lasting + REFINING
        } else if !is_adaptive {
            0
        } else if let Some(&importance) = self.importance.get(superblock) {
            MEASURED.offset(importance.into())
        } else if layer.references.is_empty() {
            STILL.offset(Lifetime::LONGEST)
        } else if !brief.is_video {
            STILL.offset(brief.lifetime)
        } else if brief.is_drawn {
            STILL.offset(brief.lifetime) + ANIMATION[usize::from(job.is_golden)]
        } else if job.is_golden {
            // An error of which each golden picture keeps a share is shown 1 / (1 - share) times.
            let share = self.persistences[superblock] * PERSISTENCE_PERCENT / 100;
            GOLDEN.offset(log2(256) - log2(256 - share)) + on_desktop
        } else {
            BETWEEN_GOLDEN + on_desktop
        }
    }
}
