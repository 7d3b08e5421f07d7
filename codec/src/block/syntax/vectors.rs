//! The motion of inter blocks and copies.

use super::{BlockContext, Contexts, size_class};
use crate::api::tools::Tools;
use crate::block::{Block, BlockKind, MAX_CANDIDATES, Motion, Vector};
use crate::entropy::Coder;

/// The sorts of vector difference. That in whole samples lies between these two.
const QUARTER_DIFFERENCE: usize = 0;
const COPY_DIFFERENCE: usize = 2;
/// The `merge_index` contexts of copies follow those of skipped and of other inter blocks.
const COPY_MERGE: usize = 2;

impl BlockContext<'_> {
    #[inline]
    pub(super) fn code_motion<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        block: &mut Block,
        skipped: bool,
    ) {
        let is_copy = block.kind == BlockKind::Copy;
        let given = block.vector_coding.merge;
        let merged =
            skipped || coder.bit(&mut contexts.merge[usize::from(is_copy)], given.is_some());
        if merged {
            let (sort, count) = if is_copy {
                (COPY_MERGE, MAX_CANDIDATES)
            } else {
                (usize::from(!skipped), self.setup.merge_candidates)
            };
            let index =
                coder.unary(&mut contexts.merge_index[sort], count - 1, given.unwrap_or(0).into());
            block.vector_coding.merge = Some(index as u8);
        } else if is_copy || !self.code_warp(coder, contexts, block) {
            self.code_vectors(coder, contexts, block);
        }
        if self.setup.tools.contains(Tools::BRIGHTNESS) {
            let flagged = self.count(|unit| unit.adjusted && unit.kind == Some(block.kind));
            block.brightness =
                coder.bit(&mut contexts.brightness[usize::from(merged)][flagged], block.brightness);
        }
        block.has_residual = if merged && !is_copy {
            !skipped
        } else {
            coder.bit(
                &mut contexts.has_residual[usize::from(is_copy) + usize::from(merged)],
                block.has_residual,
            )
        };
    }

    /// Returns whether the block names a warp.
    #[inline]
    fn code_warp<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        block: &mut Block,
    ) -> bool {
        let given = block.motion.warp();
        let alike = || self.count(|unit| unit.motion.warp().is_some());
        if self.warps == 0 || !coder.bit(&mut contexts.warp.warped[alike()], given.is_some()) {
            return false;
        }
        let index = coder.unary(&mut contexts.warp.index, self.warps - 1, given.unwrap_or(0));
        let mut vector = block.motion.vectors[0];
        if coder.bit(&mut contexts.warp.moved, vector != Vector::ZERO) {
            vector = code_difference(coder, contexts, QUARTER_DIFFERENCE, vector);
        }
        block.motion = Motion::warped(index, vector);
        true
    }

    fn code_vectors<C: Coder>(&self, coder: &mut C, contexts: &mut Contexts, block: &mut Block) {
        let is_copy = block.kind == BlockKind::Copy;
        let is_pair = !is_copy
            && self.setup.tools.contains(Tools::BI_PREDICTION)
            && coder.bit(&mut contexts.pair[size_class(block.area)], block.motion.is_pair());
        let coding = &mut block.vector_coding;
        coding.whole = is_copy || coder.bit(&mut contexts.whole, coding.whole);
        for index in 0..1 + usize::from(is_pair) {
            let reference = &mut block.motion.references[index];
            let last = if is_copy { 0 } else { self.references - 1 };
            *reference = coder.unary(
                &mut contexts.reference[usize::from(is_pair) + index],
                last,
                (*reference).into(),
            ) as u8;
            let predictor = &mut coding.predictors[index];
            *predictor =
                coder.bit(&mut contexts.predictor[usize::from(is_copy)], *predictor != 0).into();
            let sort = usize::from(coding.whole) + usize::from(is_copy);
            coding.differences[index] =
                code_difference(coder, contexts, sort, coding.differences[index]);
        }
    }
}

/// All sorts but [`QUARTER_DIFFERENCE`] are in whole samples.
fn code_difference<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    sort: usize,
    difference: Vector,
) -> Vector {
    let shift = if sort == QUARTER_DIFFERENCE { 0 } else { 2 };
    let mut component = |axis: usize, table: usize, value: i16| {
        let magnitude = coder.magnitude(
            &mut contexts.difference[sort][table],
            (value >> shift).unsigned_abs().into(),
        );
        let is_negative = match sort {
            _ if magnitude == 0 => false,
            // Copies mostly come from above and from the left.
            COPY_DIFFERENCE => coder.bit(&mut contexts.difference_sign[axis], value < 0),
            _ => coder.raw_bit(value < 0),
        };
        let scaled = (magnitude << shift) as i16;
        if is_negative { scaled.wrapping_neg() } else { scaled }
    };
    let x = component(0, 0, difference.x);
    Vector::new(x, component(1, 1 + usize::from(x != 0), difference.y))
}
