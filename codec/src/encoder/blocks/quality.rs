//! The QP of each picture and superblock, from how long its samples will be referenced.
//!
//! With a lookahead that is measured. Without, still content is expected to stay, and video is
//! coded finely at checkpoints, the more so where little of it had to be coded again lately.

use super::BlockJob;
use super::cost::Lambda;
use crate::block::{BlockKind, CONTEXT_SETS, Layer, MAX_QP};
use crate::entropy::log2;
use crate::tools::Tools;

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
        let (predicted, kept) = if kind == BlockKind::Inter { (predicted, reconstructed) } else { (2 * reconstructed, 0) };
        self.predicted += u64::from(predicted);
        self.kept += u64::from(kept);
    }
}

#[derive(Default)]
pub struct Planner {
    /// For each superblock, in 256ths, how much of a picture's error the next one kept lately.
    persistence: Vec<u32>,
    /// The lookahead's measure for the coming picture.
    importance: Vec<u16>,
}

impl Planner {
    pub fn foresee(&mut self, importance: Vec<u16>) {
        self.importance = importance;
    }

    pub fn observe(&mut self, errors: &Errors, is_checkpoint: bool) {
        let kept = (256 * (errors.kept + 64) / (errors.predicted + 64)).min(256) as u32;
        let (persistence, rate) =
            (&mut self.persistence[errors.superblock], if is_checkpoint { k!("EA", 8) } else { k!("EB", 3) });
        *persistence = (*persistence * (16 - rate) + kept * rate) / 16;
    }

    pub fn plan(&mut self, layer: &Layer, job: &BlockJob) -> Plan {
        self.persistence.resize(layer.cells.len(), k!("P0", 200));
        let mut offsets: Vec<i32> =
            (0..layer.cells.len()).map(|superblock| self.offset(layer, job, superblock)).collect();
        let weighted = offsets
            .iter()
            .zip(layer.cells)
            .map(|(&offset, cells)| i64::from(offset) * i64::from(cells.count_ones()));
        let mean = (weighted.sum::<i64>() / layer.cell_count().max(1) as i64) as i32;
        let qp = |offset: i32| (i32::from(job.qp) + ((offset + 128) >> 8)).clamp(0, MAX_QP.into()) as u8;
        // A change of QP costs bits, which small differences do not repay.
        offsets
            .iter_mut()
            .filter(|offset| (**offset - mean).abs() < k!("DEAD", 192))
            .for_each(|offset| *offset = mean);
        let varies = offsets.iter().zip(layer.cells).any(|(&offset, &cells)| cells != 0 && offset != mean);
        let level = match mean >> 8 {
            _ if layer.references.is_empty() => 0,
            ..0 => 1,
            0..4 => 2,
            _ => CONTEXT_SETS - 1,
        };
        let superblocks = if varies { offsets.into_iter().map(qp).collect() } else { Vec::new() };
        // The quantiser's error in a picture that others refer to matters more than its own measure shows.
        Plan {
            qp: qp(mean),
            context_set: level, observes: self.importance.is_empty() && !layer.references.is_empty() && (job.is_checkpoint || k!("EB", 3) > 0),
            superblocks,
            weight: [k!("WK", 90), k!("WA", 100), k!("WB", 130), k!("WC", 130)][level],
        }
    }

    /// In 256ths of a QP. Three steps of QP halve the squared error.
    fn offset(&self, layer: &Layer, job: &BlockJob, superblock: usize) -> i32 {
        if !layer.tools.contains(Tools::ADAPTIVE_QP) {
            0
        } else if let Some(&importance) = self.importance.get(superblock) {
            k!("LB", 5) * 256 - i32::from(importance) * k!("LS", 24) / 10
        } else if layer.references.is_empty() || !job.video[superblock] {
            k!("QK", -7) * 256
        } else if job.is_checkpoint {
            let lasting = log2(256) - log2(256 - self.persistence[superblock] * k!("GAMMA", 90) / 100);
            k!("QA", 1) * 256 - lasting as i32 * k!("SA", 20) / 10
        } else {
            k!("QB", 2) * 256
        }
    }
}
