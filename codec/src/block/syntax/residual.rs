//! The residual of a block: its transform blocks, which of them have levels, their kernels and
//! their QP.

use super::{BlockContext, Contexts, SIZE_CLASSES, Syntax, levels, size_class};
use crate::api::tools::Tools;
use crate::block::{
    Block, BlockData, BlockKind, Parameters, TransformBlock, TransformChoice, TransformLayout,
};
use crate::entropy::Coder;
use crate::limits::MAX_QP;

/// An encoder changes QP mostly between squares of this side, and a context knows that.
const QP_SQUARE: usize = 32;

/// The QP of the slice's last block that needed one.
#[derive(Clone, Copy, Debug)]
pub struct RunningQp {
    value: u8,
    varies: bool,
    square: (usize, usize),
}

impl RunningQp {
    pub fn new(parameters: &Parameters) -> Self {
        Self { value: parameters.qp, varies: parameters.varying_qp, square: (usize::MAX, 0) }
    }

    fn code<C: Coder>(&mut self, coder: &mut C, contexts: &mut Contexts, block: &Block) {
        let square = (block.area.x / QP_SQUARE, block.area.y / QP_SQUARE);
        let is_elsewhere = std::mem::replace(&mut self.square, square) != square;
        let contexts = &mut contexts.qp_change[usize::from(is_elsewhere)];
        let change =
            coder.unary(contexts, MAX_QP.into(), block.qp.abs_diff(self.value).into()) as u8;
        let falls = change != 0 && coder.raw_bit(block.qp < self.value);
        self.value =
            if falls { self.value.saturating_sub(change) } else { MAX_QP.min(self.value + change) };
    }
}

impl Syntax {
    #[inline]
    pub(super) fn code_residual<C: Coder>(
        &mut self,
        coder: &mut C,
        context: &BlockContext,
        block: &mut Block,
        block_data: &mut BlockData,
    ) {
        let contexts = &mut self.contexts;
        if C::READS {
            block_data.coded = [0; 3];
        }
        if block.has_residual {
            context.code_chroma_flags(coder, contexts, block, &mut block_data.coded);
            context.code_luma_flags(coder, contexts, block, &mut block_data.coded);
        }
        let has_palette =
            || !block.has_vector() && block.palettes(context.sampling).next().is_some();
        if self.qp.varies && (block_data.coded != [0; 3] || has_palette()) {
            self.qp.code(coder, contexts, block);
        }
        block.qp = self.qp.value;
        for plane in (0..3).filter(|&plane| block_data.coded[plane] != 0) {
            let layout = TransformLayout::new(block, plane, context.sampling);
            let transform_block =
                TransformBlock::new(block, plane, layout, context.sampling, context.setup);
            for index in
                (0..layout.count()).filter(|index| block_data.coded[plane] >> index & 1 != 0)
            {
                let levels = &mut block_data.levels[plane][transform_block.levels(index)];
                let extent = &mut block_data.extents[plane][index];
                levels::code(
                    coder,
                    contexts,
                    &mut self.neighbourhood,
                    &transform_block,
                    levels,
                    extent,
                );
            }
        }
    }
}

impl BlockContext<'_> {
    #[inline]
    pub fn code_chroma_flags<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        block: &Block,
        coded: &mut [u16; 3],
    ) {
        if !block.transforms(1, self.sampling) {
            return;
        }
        let contexts =
            &mut contexts.chroma_coded[usize::from(!block.has_vector())][size_class(block.area)];
        for index in 0..TransformLayout::new(block, 1, self.sampling).count() {
            let first = coder.bit(&mut contexts[0], coded[1] >> index & 1 != 0);
            let second =
                coder.bit(&mut contexts[1 + usize::from(first)], coded[2] >> index & 1 != 0);
            coded[1] |= u16::from(first) << index;
            coded[2] |= u16::from(second) << index;
        }
    }

    /// Luma's transform depth and flags, and what is only said of a luma residual that has levels.
    #[inline]
    pub fn code_luma_flags<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        block: &mut Block,
        coded: &mut [u16; 3],
    ) {
        if !block.transforms(0, self.sampling) {
            return;
        }
        let is_intra = usize::from(block.kind == BlockKind::Intra);
        let size = size_class(block.area);
        let deepest = TransformLayout::max_depth(block, self.setup).into();
        let depth_contexts = &mut contexts.transform_depth[is_intra][size];
        block.transform_depth =
            coder.unary(depth_contexts, deepest, block.transform_depth.into()) as u8;
        let layout = TransformLayout::new(block, 0, self.sampling);
        let count = layout.count();
        let mut context = size;
        for index in 0..count {
            // A block with a vector says first whether it has any residual.
            let is_implied = block.has_vector()
                && index + 1 == count
                && (coded[0] & ((1 << index) - 1)) | coded[1] | coded[2] == 0;
            let flag = is_implied
                || coder
                    .bit(&mut contexts.luma_coded[is_intra][context], coded[0] >> index & 1 != 0);
            coded[0] |= u16::from(flag) << index;
            context = SIZE_CLASSES + usize::from(flag);
        }
        if coded[0] == 0 {
            return;
        }
        let given = block.transform;
        let special = layout.allows_special_kernels();
        let index = if let TransformChoice::Alternative(index) = given { index.into() } else { 0 };
        block.transform = if special
            && self.setup.tools.contains(Tools::TRANSFORM_SKIP)
            && coder
                .bit(&mut contexts.transform_skip[is_intra][size], given == TransformChoice::Skip)
        {
            TransformChoice::Skip
        } else if special
            && self.chooses_kernels()
            && coder.bit(&mut contexts.alternative[is_intra][size], given != TransformChoice::Usual)
        {
            TransformChoice::Alternative(
                coder.tree(&mut contexts.alternative_index[is_intra], index) as u8,
            )
        } else {
            TransformChoice::Usual
        };
        if block.is_planar() && self.setup.tools.contains(Tools::PLANAR_QP) {
            let most = Block::MAX_PLANAR_REFINEMENT.into();
            let given = block.planar_refinement.into();
            block.planar_refinement =
                coder.unary(&mut contexts.planar_refinement, most, given) as u8;
        }
    }

    pub fn chooses_kernels(&self) -> bool {
        self.setup.kernel_choice && self.setup.tools.contains(Tools::SECONDARY_TRANSFORM)
    }
}
