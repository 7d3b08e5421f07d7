//! How a block is divided into transform blocks, and their kernels (MTS), scans and steps.

use std::ops::Range;

use super::{Block, BlockKind, Scan, Setup, TransformChoice};
use crate::api::tools::Tools;
use crate::block::predict::intra::{HORIZONTAL, VERTICAL};
use crate::block::transform::{self, Kernel, Kernels};
use crate::limits::MAX_QP;
use crate::picture::{Rect, Sampling, Size};

/// The longest side for which there are sine kernels and transform skip.
const SPECIAL_SIDE: usize = 32;
/// The longest side along which an intra block has the DST, unless it is planar or has a choice.
const IMPLICIT_DST_SIDE: usize = 16;
/// The longest side for which the scan follows the intra mode.
const MODE_SCAN_SIDE: usize = 8;
/// How many modes from horizontal or vertical the scan still follows.
const MODE_SCAN_REACH: u8 = 4;

/// Equal transform blocks that cover one plane of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransformLayout {
    /// In the plane's samples.
    pub area: Rect,
    pub block_size: Size,
}

impl TransformLayout {
    pub const MAX_BLOCKS: usize = 16;

    /// Starts from the largest powers of two that divide the sides. Each level of depth halves
    /// luma's longer side, or both sides of a square.
    #[inline]
    pub fn new(block: &Block, plane: usize, sampling: Sampling) -> Self {
        let area = block.area.shrunk(sampling.shift(plane));
        let block_size =
            Size::new(1 << area.width.trailing_zeros(), 1 << area.height.trailing_zeros());
        let depth = if plane == 0 { block.transform_depth } else { 0 };
        (0..depth).fold(Self { area, block_size }, |layout, _| layout.halved())
    }

    fn halved(self) -> Self {
        let Size { width, height } = self.block_size;
        Self {
            block_size: Size::new(
                width >> usize::from(width >= height),
                height >> usize::from(height >= width),
            ),
            ..self
        }
    }

    /// The greatest depth that `block` may have.
    pub fn max_depth(block: &Block, setup: &Setup) -> u8 {
        if !setup.tools.contains(Tools::TRANSFORM_SPLIT) {
            return 0;
        }
        let mut layout = Self::new(&Block { transform_depth: 0, ..*block }, 0, Sampling::Yuv444);
        let deeper = |_: &u8| {
            layout = layout.halved();
            layout.block_size.width.min(layout.block_size.height) >= 4
                && layout.count() <= Self::MAX_BLOCKS
        };
        (0..setup.transform_depth).take_while(deeper).count() as u8
    }

    #[inline]
    pub fn columns(self) -> usize {
        self.area.width >> self.block_size.width.trailing_zeros()
    }

    #[inline]
    pub fn count(self) -> usize {
        self.columns() * (self.area.height >> self.block_size.height.trailing_zeros())
    }

    /// The transform blocks in raster order.
    #[inline]
    pub fn areas(self) -> impl Iterator<Item = Rect> {
        let mut next =
            Rect::new(self.area.x, self.area.y, self.block_size.width, self.block_size.height);
        (0..self.count()).map(move |_| {
            let area = next;
            next.x += next.width;
            if next.x == self.area.right() {
                next.x = self.area.x;
                next.y += next.height;
            }
            area
        })
    }

    pub fn allows_special_kernels(self) -> bool {
        self.block_size.width.max(self.block_size.height) <= SPECIAL_SIDE
    }
}

/// What the transform blocks of one plane of a block have in common.
#[derive(Clone, Copy, Debug)]
pub struct TransformBlock {
    pub plane: usize,
    pub size: Size,
    pub kernels: Kernels,
    /// The levels that are stored, row by row.
    pub stored: Size,
    /// The levels that may differ from zero.
    pub scanned: Size,
    pub scan: Scan,
    /// The quantiser step, on the scale of the coefficients.
    pub step: i32,
    pub is_intra: bool,
}

impl TransformBlock {
    pub fn new(
        block: &Block,
        plane: usize,
        layout: TransformLayout,
        sampling: Sampling,
        setup: &Setup,
    ) -> Self {
        let size = layout.block_size;
        let stored = transform::coded_size(layout.block_size);
        let kernels = kernels(block, plane, layout, sampling, setup);
        let is_planar = plane == 0 && block.is_planar();
        let limit = if is_planar && kernels.horizontal != Kernel::Skip {
            setup.planar_frequencies
        } else {
            usize::MAX
        };
        let qp_offset = if plane == 0 { block.planar_qp_offset(setup) } else { 0 };
        let qp = block.qp.saturating_add_signed(qp_offset).min(MAX_QP);
        Self {
            plane,
            size,
            kernels,
            stored,
            scanned: Size::new(stored.width.min(limit), stored.height.min(limit)),
            scan: scan(block, plane, size, setup),
            step: transform::step(qp),
            is_intra: block.kind == BlockKind::Intra,
        }
    }

    /// Where the levels of the transform block with this index lie in the payload.
    #[inline]
    pub fn levels(&self, index: usize) -> Range<usize> {
        index * self.stored.area()..(index + 1) * self.stored.area()
    }

    pub fn is_skipped(&self) -> bool {
        self.kernels == Kernels::SKIP
    }
}

fn kernels(
    block: &Block,
    plane: usize,
    layout: TransformLayout,
    sampling: Sampling,
    setup: &Setup,
) -> Kernels {
    use Kernel::{Dct, Dct8, Dst7, Skip};
    let is_intra = block.kind == BlockKind::Intra;
    let (horizontal, vertical) = match block.transform {
        TransformChoice::Skip if sampling.shift(plane) == 0 && layout.allows_special_kernels() => {
            (Skip, Skip)
        }
        _ if plane > 0 => (Dct, Dct),
        TransformChoice::Alternative(index) if is_intra => {
            [(Dct, Dct), (Dct8, Dst7), (Dst7, Dct8), (Dct8, Dct8)][usize::from(index)]
        }
        TransformChoice::Alternative(index) => {
            [(Dst7, Dst7), (Dct8, Dst7), (Dst7, Dct8), (Dct8, Dct8)][usize::from(index)]
        }
        // An intra residual grows away from the edges that predicted it, as the DST's first
        // basis function does.
        _ if is_intra && setup.tools.contains(Tools::SECONDARY_TRANSFORM) => {
            let longest = if setup.kernel_choice || block.is_planar() {
                SPECIAL_SIDE
            } else {
                IMPLICIT_DST_SIDE
            };
            let kernel = |side| if side <= longest { Dst7 } else { Dct };
            (kernel(layout.block_size.width), kernel(layout.block_size.height))
        }
        _ => (Dct, Dct),
    };
    Kernels { horizontal, vertical }
}

/// A small residual is streaked along the direction of its prediction, so its levels lie across.
fn scan(block: &Block, plane: usize, size: Size, setup: &Setup) -> Scan {
    let applies = plane == 0
        && block.kind == BlockKind::Intra
        && size.width.max(size.height) <= MODE_SCAN_SIDE;
    match block.mode {
        _ if !applies || !setup.tools.contains(Tools::MODE_SCANS) => Scan::Diagonal,
        mode if mode.abs_diff(VERTICAL) <= MODE_SCAN_REACH => Scan::Rows,
        mode if mode.abs_diff(HORIZONTAL) <= MODE_SCAN_REACH => Scan::Columns,
        _ => Scan::Diagonal,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::Planes;

    fn intra(width: usize, height: usize, mode: u8) -> Block {
        Block {
            mode,
            ..Block::new(Rect::new(0, 0, width, height), Planes::All, BlockKind::Intra, 30)
        }
    }

    fn luma_transform(block: &Block, setup: Setup) -> TransformBlock {
        let setup = Setup { tools: Tools::all(), ..setup };
        TransformBlock::new(
            block,
            0,
            TransformLayout::new(block, 0, Sampling::Yuv420),
            Sampling::Yuv420,
            &setup,
        )
    }

    #[test]
    fn a_block_of_16_by_8_is_one_transform_or_two_or_eight() {
        let layout = |transform_depth| {
            TransformLayout::new(&Block { transform_depth, ..intra(16, 8, 0) }, 0, Sampling::Yuv420)
        };
        let found = [0, 1, 2].map(|depth| (layout(depth).block_size, layout(depth).count()));
        assert_eq!(found, [(Size::new(16, 8), 1), (Size::new(8, 8), 2), (Size::new(4, 4), 8)]);
        let setup = Setup { tools: Tools::all(), transform_depth: 3, ..Setup::default() };
        assert_eq!(TransformLayout::max_depth(&intra(16, 8, 0), &setup), 2);
        assert_eq!(TransformLayout::max_depth(&intra(24, 24, 0), &setup), 0);
    }

    #[test]
    fn planar_blocks_have_their_own_qp_kernel_and_limit() {
        let setup = Setup {
            planar_qp_offsets: [0, -1, -2, -3, -4],
            planar_frequencies: 8,
            ..Setup::default()
        };
        let planar = luma_transform(&Block { planar_refinement: 2, ..intra(32, 32, 0) }, setup);
        assert_eq!(
            (planar.step, planar.scanned, planar.kernels.vertical),
            (transform::step(25), Size::new(8, 8), Kernel::Dst7)
        );
        let other = luma_transform(&intra(32, 32, 1), setup);
        assert_eq!(
            (other.step, other.scanned, other.kernels.vertical),
            (transform::step(30), Size::new(32, 32), Kernel::Dct)
        );
    }

    #[test]
    fn the_scan_follows_size_and_mode() {
        let scan = |side, mode| luma_transform(&intra(side, side, mode), Setup::default()).scan;
        assert_eq!(
            [scan(8, 50), scan(4, 20), scan(8, 34), scan(16, 50)],
            [Scan::Rows, Scan::Columns, Scan::Diagonal, Scan::Diagonal]
        );
    }
}
