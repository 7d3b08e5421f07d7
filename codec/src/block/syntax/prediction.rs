//! The kind of a block, and its intra modes.

use super::{BlockContext, Contexts, size_class};
use crate::api::tools::{MdisMode, Tools};
use crate::block::predict::intra::{DC, PLANAR};
use crate::block::{Block, BlockKind, ChromaMode, LIST_LENGTH, ModeList, Planes};
use crate::entropy::Coder;
use crate::picture::Rect;

impl BlockContext<'_> {
    /// All of a block's syntax but its palettes and its residual.
    #[inline]
    pub fn code_prediction<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        block: &mut Block,
    ) {
        let skipped = self.code_kind(coder, contexts, block);
        if block.has_vector() {
            return self.code_motion(coder, contexts, block, skipped);
        }
        if block.kind == BlockKind::Intra && block.planes != Planes::Chroma {
            self.code_luma_mode(coder, contexts, &self.mode_list(), block);
        }
        if block.kind != BlockKind::Raw
            && block.planes != Planes::Luma
            && !block.has_joint_palette(self.sampling)
        {
            self.code_chroma_mode(coder, contexts, block);
        }
    }

    /// Returns whether the block is skipped.
    #[inline]
    pub fn code_kind<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        block: &mut Block,
    ) -> bool {
        let size = size_class(block.area);
        let given = block.kind;
        let tools = self.setup.tools;
        let alike = |kind| self.count(|unit| unit.kind == Some(kind));
        let may_move = self.references > 0 && block.planes == Planes::All;
        let has_luma = block.planes != Planes::Chroma;
        let skipped = may_move
            && coder
                .bit(&mut contexts.skip[size][self.count(|unit| unit.skipped)], block.is_skipped());
        let mut is = |kind, contexts: &mut [[_; 3]; 3]| {
            coder.bit(&mut contexts[size][alike(kind)], given == kind)
        };
        block.kind = if skipped || may_move && is(BlockKind::Inter, &mut contexts.inter) {
            BlockKind::Inter
        } else if has_luma
            && tools.contains(Tools::BLOCK_COPY)
            && is(BlockKind::Copy, &mut contexts.copy)
        {
            BlockKind::Copy
        } else if has_luma
            && self.allows_palette(block.area)
            && is(BlockKind::Palette, &mut contexts.is_palette)
        {
            BlockKind::Palette
        } else if tools.contains(Tools::RAW_BLOCKS)
            && coder.bit(&mut contexts.raw, given == BlockKind::Raw)
        {
            BlockKind::Raw
        } else {
            BlockKind::Intra
        };
        skipped
    }

    pub fn allows_palette(&self, area: Rect) -> bool {
        self.setup.palette && area.size().area() > 16
    }

    pub fn mode_list(&self) -> ModeList {
        ModeList::new(self.left.mode, self.above.mode)
    }

    pub fn chooses_smoothing(&self, block: &Block) -> bool {
        self.setup.mdis_mode == MdisMode::Adaptive
            && block.area.width.min(block.area.height) >= self.setup.mdis_side
    }

    #[inline]
    pub fn code_luma_mode<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        list: &ModeList,
        block: &mut Block,
    ) {
        let size = size_class(block.area);
        let given = block.mode;
        block.mode = if coder.bit(&mut contexts.listed[list.sort], list.contains(given)) {
            let index = list.modes.iter().position(|&mode| mode == given).unwrap_or(0);
            list.modes[coder.unary(&mut contexts.list_index[list.sort], LIST_LENGTH - 1, index)]
        } else if !list.contains(PLANAR)
            && coder.bit(&mut contexts.unlisted[0][size], given == PLANAR)
        {
            PLANAR
        } else if !list.contains(DC) && coder.bit(&mut contexts.unlisted[1][size], given == DC) {
            DC
        } else {
            let others = list.other_directions();
            let rank =
                coder.truncated(others.count_ones(), (others & ((1 << given) - 1)).count_ones());
            if C::READS {
                (0..rank).fold(others, |rest, _| rest & (rest - 1)).trailing_zeros() as u8
            } else {
                given
            }
        };
        if self.chooses_smoothing(block) {
            let flagged = self.count(|unit| unit.adjusted && unit.kind == Some(BlockKind::Intra));
            let context = &mut contexts.second_table[size][usize::from(block.mode > DC)][flagged];
            block.second_table = coder.bit(context, block.second_table);
        }
    }

    #[inline]
    pub fn code_chroma_mode<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        block: &mut Block,
    ) {
        let given = block.chroma_mode;
        let index = match given {
            ChromaMode::Listed(index) | ChromaMode::FromLuma(index) => index.into(),
            _ => 0,
        };
        let after_palette = usize::from(block.kind == BlockKind::Palette);
        block.chroma_mode = if self.allows_palette(block.area)
            && coder.bit(&mut contexts.chroma_palette[after_palette], given == ChromaMode::Palette)
        {
            ChromaMode::Palette
        } else if self.setup.tools.contains(Tools::CHROMA_FROM_LUMA)
            && coder.bit(
                &mut contexts.from_luma[size_class(block.area)],
                matches!(given, ChromaMode::FromLuma(_)),
            )
        {
            ChromaMode::FromLuma(coder.unary(&mut contexts.from_luma_edges, 2, index) as u8)
        } else if coder.bit(&mut contexts.chroma_as_luma, given == ChromaMode::Luma) {
            ChromaMode::Luma
        } else {
            ChromaMode::Listed(coder.tree(&mut contexts.chroma_listed, index) as u8)
        };
    }
}
