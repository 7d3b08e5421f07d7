//! Predicts sizes from *complexity*: a size in bytes scaled to QP 0, as if six QPs halved it.

use super::fitting::COARSEST_SKETCH;
use crate::block::transform::relative_step;

/// The QP nearest to the one at which `complexity` takes `bytes`.
pub fn qp_for(complexity: f64, bytes: f64) -> u8 {
    /// The ratio of sizes over half a QP.
    const HALF_A_STEP: f64 = 1.06;
    (0..COARSEST_SKETCH)
        .find(|&qp| complexity <= bytes * relative_step(qp) * HALF_A_STEP)
        .unwrap_or(COARSEST_SKETCH)
}

/// An amount for each unit, over about the last so many units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Average {
    amount: f64,
    units: f64,
}

impl Average {
    pub fn add(&mut self, amount: f64, units: f64, memory: f64) {
        let kept = memory / (memory + units);
        self.amount = self.amount * kept + amount;
        self.units = self.units * kept + units;
    }

    pub fn get(&self) -> Option<f64> {
        (self.units > 0.0).then(|| self.amount / self.units)
    }
}
