//! The luma prediction of each block's best candidate, and the sums for its residual analysis.
//!
//! Both lie at the block's place in the superblock, so that its quarters can start from them.

use super::analysis::ResidualAnalysis;
use super::cost::Lambda;
use crate::dsp::{self, Drift};
use crate::picture::{CELL, Plane, Rect, SUPERBLOCK, SUPERBLOCK_CELLS, View, ViewMut};

pub struct BestPrediction {
    samples: [u8; SUPERBLOCK * SUPERBLOCK],
    /// Twice the cells, so that 64 follow each.
    drifts: [Drift; 128],
}

impl BestPrediction {
    pub fn new() -> Self {
        Self { samples: [0; SUPERBLOCK * SUPERBLOCK], drifts: [[0; 8]; 128] }
    }

    #[inline]
    fn first_sample(area: Rect) -> usize {
        area.y % SUPERBLOCK * SUPERBLOCK + area.x % SUPERBLOCK
    }

    #[inline]
    pub fn view(&self, area: Rect) -> View<'_> {
        View::new(&self.samples[Self::first_sample(area)..], SUPERBLOCK)
    }

    #[inline]
    pub fn view_mut(&mut self, area: Rect) -> ViewMut<'_> {
        ViewMut::new(&mut self.samples[Self::first_sample(area)..], SUPERBLOCK)
    }

    #[inline]
    pub fn replace(&mut self, area: Rect, prediction: View) {
        dsp::copy(self.view_mut(area), prediction, area.size());
    }

    /// The analysis of the prediction's error. With `source`, the error is measured first. Without,
    /// the prediction must be the one that was last measured.
    #[inline]
    pub fn analysis(
        &mut self,
        source: Option<&Plane>,
        area: Rect,
        lambda: Lambda,
    ) -> ResidualAnalysis {
        let first = area.y % SUPERBLOCK / CELL * SUPERBLOCK_CELLS + area.x % SUPERBLOCK / CELL;
        let cells = self.drifts[first..].first_chunk_mut().expect("64 cells follow each");
        if let Some(source) = source {
            ResidualAnalysis::measure(
                source,
                area,
                View::new(&self.samples[Self::first_sample(area)..], SUPERBLOCK),
                cells,
            );
        }
        ResidualAnalysis::new(cells, area, lambda)
    }
}
