//! The QP of each picture and superblock, from how long its samples will be referenced.
//!
//! With a lookahead that is measured. Without, still content is expected to stay, and video is
//! coded finely at checkpoints, the more so where little of it had to be coded again lately.

use super::BlockJob;
use super::cost::Lambda;
use crate::api::tools::Tools;
use crate::block::{BlockKind, BlockLayer, CONTEXT_SETS};
use crate::entropy::log2;
use crate::limits::MAX_QP;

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
        256 * self.start - pictures as i32 * self.tenths_per_doubling / 10
    }
}

const FORESEEN: Slope = Slope { start: 5, tenths_per_doubling: 24 };
const STILL: Slope = Slope { start: 1, tenths_per_doubling: 18 };
const CHECKPOINT: Slope = Slope { start: 1, tenths_per_doubling: 20 };
const BETWEEN_CHECKPOINTS: i32 = 2 * 256;
/// An inter block's quantiser has a wider dead zone. This brings it to a key frame's quality.
const REFINING: i32 = -2 * 256;
/// In 256ths of a QP.
const LEAST_CHANGE: i32 = 192;
/// [`Plan::weight`] for each set of contexts: the less a picture is referenced, the dearer its bits.
const WEIGHTS: [u32; CONTEXT_SETS] = [90, 110, 140, 140];

pub struct Plan {
    pub qp: u8,
    pub context_set: usize,
    /// For each superblock, or empty if all have the picture's.
    pub superblocks: Vec<u8>,
    /// Whether the planner wants to know the picture's [`Errors`].
    pub observes: bool,
    /// A bit's worth in thousandths of the squared step.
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

/// What has lately happened in a superblock.
#[derive(Clone, Copy)]
struct Past {
    /// In 256ths, how much of the error at one checkpoint was kept at the next.
    persistence: u32,
    /// The number of the last picture that had blocks here, and their cells.
    number: u32,
    cells: u64,
    /// The logarithm in 256ths of how many pictures its blocks last.
    lifetime: u32,
}

impl Past {
    const LONGEST_LIFETIME: u32 = log2(24);
    const UNKNOWN: Self =
        Self { persistence: 200, number: 0, cells: 0, lifetime: Self::LONGEST_LIFETIME };

    /// Blocks that replace others tell how long those lasted, unless they have scrolled on.
    fn note(&mut self, cells: u64, job: &BlockJob) {
        let replaces =
            2 * (cells & self.cells).count_ones() > cells.count_ones() && job.hints.is_empty();
        let lasted = if replaces {
            log2(job.number.wrapping_sub(self.number).clamp(1, 1 << 8))
        } else {
            Self::LONGEST_LIFETIME
        };
        self.lifetime = self.lifetime.midpoint(lasted).min(Self::LONGEST_LIFETIME);
        (self.number, self.cells) = (job.number, cells);
    }
}

#[derive(Default)]
pub struct Planner {
    pasts: Vec<Past>,
    /// The lookahead's measure for the coming picture.
    importance: Vec<u16>,
}

impl Planner {
    pub fn set_importance(&mut self, importance: Vec<u16>) {
        self.importance = importance;
    }

    pub fn observe(&mut self, errors: &Errors) {
        let kept = (256 * (errors.kept + 64) / (errors.predicted + 64)).min(256) as u32;
        let past = &mut self.pasts[errors.superblock];
        past.persistence = past.persistence.midpoint(kept);
    }

    pub fn plan(&mut self, layer: &BlockLayer, job: &BlockJob) -> Plan {
        self.pasts.resize(layer.cells.len(), Past::UNKNOWN);
        for ((past, &cells), &refined) in self.pasts.iter_mut().zip(layer.cells).zip(job.refined) {
            if cells != 0 && !refined {
                past.note(cells, job);
            }
        }
        let mut offsets: Vec<i32> =
            (0..layer.cells.len()).map(|superblock| self.offset(layer, job, superblock)).collect();
        let weighted = offsets
            .iter()
            .zip(layer.cells)
            .map(|(&offset, cells)| i64::from(offset) * i64::from(cells.count_ones()));
        let mean = (weighted.sum::<i64>() / layer.cell_count().max(1) as i64) as i32;
        let qp =
            |offset: i32| (i32::from(job.qp) + ((offset + 128) >> 8)).clamp(0, MAX_QP.into()) as u8;
        // A change of QP costs bits, which small differences do not repay.
        offsets
            .iter_mut()
            .filter(|offset| (**offset - mean).abs() < LEAST_CHANGE)
            .for_each(|offset| *offset = mean);
        let varies =
            offsets.iter().zip(layer.cells).any(|(&offset, &cells)| cells != 0 && offset != mean);
        let level = match mean >> 8 {
            _ if layer.references.is_empty() => 0,
            ..0 => 1,
            0..4 => 2,
            _ => CONTEXT_SETS - 1,
        };
        let superblocks = if varies { offsets.into_iter().map(qp).collect() } else { Vec::new() };
        Plan {
            qp: qp(mean),
            context_set: level,
            observes: self.importance.is_empty() && !layer.references.is_empty() && job.is_golden,
            superblocks,
            weight: WEIGHTS[level],
        }
    }

    /// In 256ths of a QP.
    fn offset(&self, layer: &BlockLayer, job: &BlockJob, superblock: usize) -> i32 {
        let is_adaptive = layer.tools.contains(Tools::ADAPTIVE_QP);
        if job.refined[superblock] {
            let lasting = if is_adaptive { STILL.offset(Past::LONGEST_LIFETIME) } else { 0 };
            256 * (i32::from(job.refining_qp) - i32::from(job.qp)) + lasting + REFINING
        } else if !is_adaptive {
            0
        } else if let Some(&importance) = self.importance.get(superblock) {
            FORESEEN.offset(importance.into())
        } else if layer.references.is_empty() {
            STILL.offset(Past::LONGEST_LIFETIME)
        } else if !job.video[superblock] {
            STILL.offset(self.pasts[superblock].lifetime)
        } else if job.is_golden {
            let lasting = log2(256) - log2(256 - self.pasts[superblock].persistence * 90 / 100);
            CHECKPOINT.offset(lasting)
        } else {
            BETWEEN_CHECKPOINTS
        }
    }
}
