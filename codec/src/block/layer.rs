//! What the block layer takes from the picture around it, and leaves for later ones.

use std::ops::Range;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::predict::warp::Warp;
use super::{BlockRecord, MAX_SLICES, Motion, MotionField, Parameters, Setup};
use crate::api::tools::Tools;
use crate::block::loop_filter;
use crate::block::syntax::Contexts;
use crate::picture::{Geometry, Picture, Rect, SUPERBLOCK};

pub const MAX_REFERENCES: usize = 8;
pub const CONTEXT_SETS: usize = 4;

/// What a picture's block layer leaves for the pictures that refer to it. A picture without
/// blocks passes on that of its first reference.
#[derive(Clone, Debug, Default)]
pub struct BlockMemory {
    pub setup: Setup,
    pub filters: loop_filter::Memory,
    pub motion: Option<Arc<MotionField>>,
    /// The probabilities at the end of each slice, for each set.
    contexts: [Option<Arc<[Contexts]>>; CONTEXT_SETS],
}

impl BlockMemory {
    /// The probabilities that a slice starts from. A set that is still unused borrows from the
    /// nearest one before it.
    pub fn contexts(&self, parameters: &Parameters, slice: usize) -> Contexts {
        match self.contexts[..=parameters.context_set].iter().rev().flatten().next() {
            Some(slices) => slices[slice.min(slices.len() - 1)].clone(),
            None => Contexts::initial(parameters),
        }
    }
}

/// A picture that blocks may be predicted from.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub picture: &'a Picture,
    pub memory: &'a BlockMemory,
    /// How many pictures earlier it is shown; negative if later.
    pub distance: i32,
}

/// The cells of one picture's block layer and its references, the same in encoder and decoder.
#[derive(Clone, Copy)]
pub struct BlockLayer<'a> {
    pub geometry: Geometry,
    /// The tools that the sequence header allows.
    pub tools: Tools,
    /// For each superblock in raster order, bit `8 * row + column` is set for every cell of this
    /// layer. The picture's other cells are complete before the layer starts.
    pub cells: &'a [u64],
    /// None in a key frame, and at most eight. Probabilities continue from the first.
    pub references: &'a [Reference<'a>],
    /// They follow the layer's header, so a decoder starts with none.
    pub warps: &'a [Warp],
}

impl BlockLayer<'_> {
    /// `motion` without its warp: the vector by which that moves the centre of `area`.
    #[inline]
    pub fn unwarped(&self, motion: Motion, area: Rect) -> Motion {
        let Some(warp) = motion.warp() else { return motion };
        let term = &self.warps[warp].terms[0];
        let centre = term.placement.vector_at(area.x + area.width / 2, area.y + area.height / 2);
        Motion::single(term.reference.into(), centre + motion.vectors[0])
    }

    pub fn inherited(&self) -> BlockMemory {
        self.references.first().map(|reference| reference.memory.clone()).unwrap_or_default()
    }

    /// What this picture leaves behind, but for its filters.
    pub fn save_state(
        &self,
        parameters: &Parameters,
        contexts: Arc<[Contexts]>,
        records: &[&[BlockRecord]],
    ) -> BlockMemory {
        let mut memory = self.inherited();
        let keeps_motion = parameters.setup.tools.contains(Tools::TEMPORAL_CANDIDATES);
        memory.motion = keeps_motion.then(|| Arc::new(MotionField::new(self, records)));
        memory.contexts[parameters.context_set] = Some(contexts);
        memory.setup = parameters.setup;
        memory
    }

    pub fn superblock_cells(&self, column: usize, row: usize) -> u64 {
        self.cells[row * self.geometry.superblocks().width + column]
    }

    pub fn cell_count(&self) -> usize {
        self.cells.iter().map(|cells| cells.count_ones() as usize).sum()
    }

    /// Divides the superblock rows into at most `count` slices with about as many cells in each.
    pub fn slices(&self, count: usize) -> ArrayVec<Range<usize>, MAX_SLICES> {
        let superblocks = self.geometry.superblocks();
        let total = self.cell_count();
        let mut slices = ArrayVec::new();
        let mut start = 0;
        let mut above = 0;
        for (row, cells) in self.cells.chunks(superblocks.width).enumerate() {
            let within: usize = cells.iter().map(|cells| cells.count_ones() as usize).sum();
            // A row belongs to the slice in which its middle falls.
            let is_past = (2 * above + within) * count > 2 * total * (slices.len() + 1);
            if is_past && above > 0 && within > 0 {
                slices.push(start..row);
                start = row;
            }
            above += within;
        }
        slices.push(start..superblocks.height);
        slices
    }

    /// The luma row after a slice.
    pub fn slice_end(&self, slice: &Range<usize>) -> usize {
        (slice.end * SUPERBLOCK).min(self.geometry.height)
    }

    /// The column and row of each superblock of a slice that has cells in this layer.
    pub fn superblocks(&self, slice: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        let columns = self.geometry.superblocks().width;
        let all = slice.flat_map(move |row| (0..columns).map(move |column| (column, row)));
        all.filter(|&(column, row)| self.superblock_cells(column, row) != 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::{Sampling, Size};

    #[test]
    fn slices_share_the_cells_and_not_the_rows() {
        let geometry = Geometry::covering(Size::new(64, 6 * 64), Sampling::Yuv420);
        let slices = |cells, count| {
            BlockLayer { geometry, tools: Tools::all(), cells, references: &[], warps: &[] }
                .slices(count)
                .to_vec()
        };
        assert_eq!(slices(&[!0; 6], 3), [0..2, 2..4, 4..6]);
        assert_eq!(slices(&[0, 0, 0, !0, !0, 0], 2), [0..4, 4..6]);
        assert_eq!(slices(&[0, !0, 0, 0, 0, 0], 4).len(), 1);
    }
}
