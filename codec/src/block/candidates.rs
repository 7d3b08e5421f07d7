//! The merge list: likely motion for a block, from its neighbours, from the reference picture
//! (TMVP) and from recent copies (HMVP). A block merges with a candidate, or codes its vectors
//! against them.

use super::{Block, BlockKind, BlockLayer, Grid, Motion, Setup, Vector};
use crate::api::tools::Tools;
use crate::picture::Rect;

pub const MAX_CANDIDATES: usize = 8;

/// Distinct motion, in order of preference.
#[derive(Clone, Copy, Debug)]
pub struct Candidates {
    motions: [Motion; MAX_CANDIDATES],
    length: usize,
    /// The block's, at whose centre a warp stands for a vector.
    area: Rect,
}

/// The vectors of the latest copies of a slice, newest first.
#[derive(Clone, Copy, Debug)]
pub struct History(Candidates);

impl History {
    pub const EMPTY: Self = Self(Candidates::EMPTY);

    #[inline]
    pub fn record(&mut self, block: &Block) {
        if block.kind != BlockKind::Copy {
            return;
        }
        let list = &mut self.0;
        // Each entry moves down one place, until the new motion's old place is filled.
        let mut carried = block.motion;
        for motion in &mut list.motions[..list.length] {
            std::mem::swap(motion, &mut carried);
            if carried == block.motion {
                return;
            }
        }
        list.offer(carried, MAX_CANDIDATES);
    }
}

impl Candidates {
    const EMPTY: Self =
        Self { motions: [Motion::NONE; MAX_CANDIDATES], length: 0, area: Rect::new(0, 0, 0, 0) };

    #[inline]
    pub fn as_slice(&self) -> &[Motion] {
        &self.motions[..self.length]
    }

    #[inline]
    fn offer(&mut self, motion: Motion, limit: usize) {
        if self.length < limit && !self.as_slice().contains(&motion) {
            self.motions[self.length] = motion;
            self.length += 1;
        }
    }

    /// For an inter block. The layer must have a reference.
    pub fn inter(layer: &BlockLayer, setup: &Setup, grid: &Grid, area: Rect) -> Self {
        let mut list = Self { area, ..Self::EMPTY };
        let limit = setup.merge_candidates;
        let pairs = setup.tools.contains(Tools::BI_PREDICTION) && layer.references.len() > 1;
        for unit in grid.around(area).into_iter().filter(|unit| unit.kind == Some(BlockKind::Inter))
        {
            list.offer(unit.motion, limit);
        }
        let to = |reference: usize, vector: Vector, distance| {
            (reference, vector.scaled(distance, layer.references[reference].distance))
        };
        let extend = |vector, distance| match to(0, vector, distance) {
            first if pairs => Motion::pair(first, to(1, vector, distance)),
            (reference, vector) => Motion::single(reference, vector),
        };
        if setup.tools.contains(Tools::TEMPORAL_CANDIDATES)
            && let Some((vector, distance)) =
                layer.references[0].memory.motion.as_ref().and_then(|field| field.near(area))
        {
            list.offer(extend(vector, distance), limit);
        }
        // Averaging two neighbours' predictions cancels some of the noise in each.
        if let [first, second, ..] = *list.as_slice()
            && setup.tools.contains(Tools::BI_PREDICTION)
            && first.warp().is_none()
            && second.warp().is_none()
            && let other = second.part(second.is_pair().into())
            && other != first.part(0)
        {
            list.offer(Motion::pair(first.part(0), other), limit);
        }
        list.offer(Motion::single(0, Vector::ZERO), limit);
        list.offer(extend(Vector::ZERO, 1), limit);
        for reference in 1..layer.references.len() {
            list.offer(Motion::single(reference, Vector::ZERO), limit);
        }
        list
    }

    /// For a block copy.
    pub fn copies(grid: &Grid, history: &History, area: Rect) -> Self {
        let mut list = Self::EMPTY;
        let neighbours =
            grid.beside(area).into_iter().filter(|unit| unit.kind == Some(BlockKind::Copy));
        let adjacent =
            [Vector::new(-4 * area.width as i16, 0), Vector::new(0, -4 * area.height as i16)];
        let all = neighbours.map(|unit| unit.motion).chain(history.0.as_slice().iter().copied());
        for motion in all.chain(adjacent.map(|vector| Motion::single(0, vector))) {
            list.offer(motion, MAX_CANDIDATES);
        }
        list
    }

    /// The two vectors that one for `reference` is coded against: the first distinct ones that
    /// point there, or else ones scaled to it.
    pub fn predictors(&self, layer: &BlockLayer, reference: usize) -> [Vector; 2] {
        let mut found = [Vector::ZERO; 2];
        let mut count = 0;
        for scales in [false, true] {
            for motion in self.as_slice().iter().map(|&motion| layer.unwarped(motion, self.area)) {
                for index in 0..1 + usize::from(motion.is_pair()) {
                    let (other, vector) = motion.part(index);
                    if scales != (other != reference) {
                        continue;
                    }
                    let vector = vector.scaled(
                        layer.references[other].distance,
                        layer.references[reference].distance,
                    );
                    if count == 1 && vector != found[0] {
                        return [found[0], vector];
                    }
                    found[0] = vector;
                    count = 1;
                }
            }
        }
        found
    }

    /// The same for a block copy. Text repeats from anywhere, so the second is no prediction.
    pub fn copy_predictors(&self) -> [Vector; 2] {
        [self.motions[0].vectors[0], Vector::ZERO]
    }

    /// The motion that a block's syntax stands for, unless it names a candidate that is missing.
    pub fn resolve(&self, layer: &BlockLayer, block: &Block) -> Option<Motion> {
        let coding = &block.vector_coding;
        if let Some(index) = coding.merge {
            return self.as_slice().get(usize::from(index)).copied();
        }
        let mut motion = block.motion;
        if motion.warp().is_some() {
            return Some(motion);
        }
        for (index, (reference, _)) in block.motion.parts().enumerate() {
            let is_copy = block.kind == BlockKind::Copy;
            let predictors =
                if is_copy { self.copy_predictors() } else { self.predictors(layer, reference) };
            let predictor = predictors[usize::from(coding.predictors[index])];
            let base = if coding.whole { predictor.rounded() } else { predictor };
            motion.vectors[index] = base + coding.differences[index];
        }
        Some(motion)
    }
}
