//! The syntax of the block layer, written once for writing, counting and reading.
//!
//! Frozen format: see `blocks.md`, `motion.md`, `residual.md` and `contexts.md` in `docs/format/`.

mod contexts;
mod header;
pub mod levels;
mod prediction;
pub mod priors;
mod residual;
mod split;
mod vectors;
mod warps;

pub use contexts::Contexts;
pub use header::code_parameters;
pub use residual::RunningQp;
pub use warps::code_warps;

use crate::block::palette;
use crate::block::{Block, BlockData, BlockKind, Canvas, Setup, Unit};
use crate::entropy::Coder;
use crate::picture::{Rect, Sampling};

/// The surroundings that the syntax of a node or block depends on.
#[derive(Clone, Copy)]
pub struct BlockContext<'a> {
    pub setup: &'a Setup,
    pub sampling: Sampling,
    pub references: usize,
    pub warps: usize,
    pub left: Unit,
    pub above: Unit,
}

impl<'a> BlockContext<'a> {
    #[inline]
    pub fn new(canvas: &Canvas<'a>, area: Rect) -> Self {
        let [left, above] = canvas.scratch.grid.beside(area);
        Self {
            setup: canvas.setup(),
            sampling: canvas.sampling(),
            references: canvas.layer.references.len(),
            warps: canvas.layer.warps.len(),
            left,
            above,
        }
    }

    /// How many of the two neighbours pass a test.
    #[inline]
    fn count(&self, test: impl Fn(&Unit) -> bool) -> usize {
        usize::from(test(&self.left)) + usize::from(test(&self.above))
    }
}

/// The state of one slice's syntax.
pub struct Syntax {
    pub contexts: Contexts,
    pub qp: RunningQp,
    pub neighbourhood: levels::Neighbourhood,
}

impl Syntax {
    pub fn new(contexts: Contexts, qp: RunningQp) -> Box<Self> {
        Box::new(Self { contexts, qp, neighbourhood: levels::Neighbourhood::new() })
    }

    /// One whole block. A reader passes [`Block::new`], and resolves the vectors afterwards.
    #[inline]
    pub fn code_block<C: Coder>(
        &mut self,
        coder: &mut C,
        context: &BlockContext,
        palettes: &palette::History,
        block: &mut Block,
        block_data: &mut BlockData,
    ) {
        context.code_prediction(coder, &mut self.contexts, block);
        if block.kind == BlockKind::Raw {
            for plane in block.plane_range() {
                let count = block.area.shrunk(context.sampling.shift(plane)).size().area();
                for sample in &mut block_data.levels[plane][..count] {
                    *sample = coder.raw(u8::BITS, *sample as u32) as i16;
                }
            }
        } else if !block.has_vector() {
            for (index, shape) in block.palettes(context.sampling) {
                palette::code(
                    coder,
                    &mut self.contexts.palette,
                    palettes,
                    &shape,
                    &mut block_data.palettes[index],
                );
            }
        }
        self.code_residual(coder, context, block, block_data);
    }
}

/// The number of values that [`size_class`] has.
const SIZE_CLASSES: usize = 3;

/// Blocks of up to 64 samples, up to 512, and more.
#[inline]
fn size_class(area: Rect) -> usize {
    let samples = area.size().area();
    usize::from(samples > 64) + usize::from(samples > 512)
}
