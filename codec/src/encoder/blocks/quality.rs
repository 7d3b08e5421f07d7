//! The QP of each picture and superblock, from how long its samples will be referenced.

use super::BlockJob;
use super::cost::Lambda;
use crate::block::{Layer, MAX_QP};
use crate::tools::Tools;

pub struct Plan {
    pub qp: u8,
    pub context_set: usize,
    /// For each superblock, or empty if all have the picture's.
    pub superblocks: Vec<u8>,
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
#[derive(Clone, Copy, Default)]
pub struct Errors {
    pub superblock: usize,
    pub predicted: u64,
    /// Of inter blocks alone: the others inherit nothing.
    pub kept: u64,
}

#[derive(Default)]
pub struct Planner {
    count: usize,
    /// For each superblock, in 256ths, how much of a picture's error the next one kept lately.
    persistence: Vec<u32>,
}

impl Planner {
    pub fn observe(&mut self, errors: &Errors, is_checkpoint: bool) {
        let kept = (256 * (errors.kept + 64) / (errors.predicted + 64)).min(256) as u32;
        let (persistence, rate) = (&mut self.persistence[errors.superblock], if is_checkpoint { k!("EA", 8) } else { k!("EB", 3) });
        *persistence = (*persistence * (16 - rate) + kept * rate) / 16;
    }

    pub fn plan(&mut self, layer: &Layer, job: &BlockJob) -> Plan {
        if layer.references.is_empty() {
            self.count = 0;
            self.persistence.clear();
        }
        self.persistence.resize(layer.cells.len(), k!("P0", 200));
        let (offset, context_set, weight, strength) = match self.count {
            _ if !layer.tools.contains(Tools::ADAPTIVE_QP) => (0, 0, 90, 0),
            0 => (k!("QK", -7), 0, k!("WK", 90), 0),
            count if count % k!("PERIOD", 4) == 0 => (k!("QA", -3), 1, k!("WA", 100), k!("SA", 0)),
            count if count % 2 == 0 => (k!("QB", 1), 2, k!("WB", 130), k!("SB", 0)),
            _ => (k!("QC", 2), 2, k!("WB", 130), k!("SB", 0)),
        };
        self.count += 1;
        let qp = job.qp.saturating_add_signed(offset).min(MAX_QP);
        let of = |&persistence: &u32| {
            let lasting = -(1.0 - persistence as f32 / 256.0 * k!("GAMMA", 90) as f32 / 100.0).log2() - k!("MID", 20) as f32 / 10.0;
            qp.saturating_add_signed((-lasting * strength as f32 / 10.0).round() as i8).min(MAX_QP)
        };
        let superblocks = if strength != 0 { self.persistence.iter().map(of).collect() } else { Vec::new() };
        Plan { qp, context_set, superblocks, weight }
    }
}
