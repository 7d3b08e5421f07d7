//! The QP of each picture and superblock, from how long its samples will be referenced.

use super::BlockJob;
use super::cost::Lambda;
use crate::block::{Layer, MAX_QP};
use crate::tools::Tools;

pub struct Plan {
    pub qp: u8,
    pub context_set: usize,
    /// A bit's worth in thousandths of the squared step.
    weight: u32,
}

impl Plan {
    pub fn qp_at(&self, _column: usize, _row: usize) -> u8 {
        self.qp
    }

    pub fn lambda(&self, qp: u8) -> Lambda {
        Lambda::new(qp, self.weight)
    }
}

#[derive(Default)]
pub struct Planner {
    count: usize,
}

impl Planner {
    pub fn plan(&mut self, layer: &Layer, job: &BlockJob) -> Plan {
        let qp = job.qp;
        if layer.references.is_empty() {
            self.count = 0;
        }
        let (offset, context_set, weight) = match self.count {
            _ if !layer.tools.contains(Tools::ADAPTIVE_QP) => (0, 0, 90),
            0 => (k!("QK", -5), 0, k!("WK", 90)),
            count if count % k!("PERIOD", 4) == 0 => (k!("QA", -3), 1, k!("WA", 90)),
            count if count % 2 == 0 => (k!("QB", 1), 2, k!("WB", 110)),
            _ => (k!("QC", 2), 2, k!("WB", 110)),
        };
        self.count += 1;
        Plan { qp: qp.saturating_add_signed(offset).min(MAX_QP), context_set, weight }
    }
}
