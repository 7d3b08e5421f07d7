//! Cheap looks at source samples, which decide what is worth searching.

use crate::block::BlockLayer;
use crate::dsp;
use crate::picture::{CELL, Picture, Rect, SUPERBLOCK, SUPERBLOCK_CELLS, Size, View};

/// Up to this [`edge_spacing`], some part of a superblock is likely to be drawn.
pub const SPARSEST_EDGES: usize = 1000;

/// The samples of a superblock's `cells` for each steep edge that rises straight out of a perfectly
/// flat run. Drawings have many such edges, and photographs next to none.
pub fn edge_spacing(samples: View, size: Size, cells: u64) -> usize {
    let edges = dsp::vectorized(
        #[inline(always)]
        || match size.width {
            SUPERBLOCK => count_edges(samples, Size::new(SUPERBLOCK, size.height), cells),
            _ => count_edges(samples, size, cells),
        },
    );
    let samples = cells.count_ones() as usize * CELL * CELL;
    if edges == 0 { usize::MAX } else { samples.div_ceil(edges as usize) }
}

#[inline(always)]
fn count_edges(samples: View, size: Size, cells: u64) -> u64 {
    const STEEP: u8 = 20;
    /// Looking at every third row is enough.
    const ROW_STEP: usize = 3;
    /// An edge is three equal samples and a fourth that differs.
    const REACH: usize = 3;
    let mut edges = 0;
    for y in (0..size.height - 1).step_by(ROW_STEP) {
        // Copies with room to spare, so that the loop is whole vectors.
        let (mut row, mut below) = ([0; SUPERBLOCK + REACH], [0; SUPERBLOCK + REACH]);
        row[..size.width].copy_from_slice(samples.row(y, size.width));
        below[..size.width].copy_from_slice(samples.row(y + 1, size.width));
        let mut is_edge = [0; SUPERBLOCK];
        for x in 0..SUPERBLOCK {
            let flat = (row[x] ^ row[x + 1])
                | (row[x] ^ row[x + 2])
                | (row[x] ^ below[x])
                | (row[x] ^ below[x + 1]);
            let step = row[x + 2].max(row[x + 3]) - row[x + 2].min(row[x + 3]);
            is_edge[x] = u8::from(
                (flat == 0) & (step >= STEEP) & ((x as u8) < size.width as u8 - REACH as u8),
            );
        }
        if is_edge == [0; SUPERBLOCK] {
            continue;
        }
        for (column, flags) in is_edge.as_chunks::<CELL>().0.iter().enumerate() {
            edges += u64::from(u64::from_le_bytes(*flags).count_ones())
                * (cells >> (y / CELL * SUPERBLOCK_CELLS + column) & 1);
        }
    }
    edges
}

/// Whether nearly all the detail of a superblock is outside its first plane, as with red on black
/// in RGB. Estimates would not see it, and the largest transforms would drop its high frequencies.
pub fn is_coloured(source: &Picture, area: Rect) -> bool {
    const CONTRAST_RATIO: u32 = 4;
    if source.geometry.sampling.shift(1) > 0 {
        return false;
    }
    let inner = Size::new(area.width - 4, area.height - 4);
    let [first, second, third] = source.planes.each_ref().map(|plane| {
        dsp::sad(plane.view(area.x, area.y), plane.view(area.x + 1, area.y + 1), inner)
    });
    second.max(third) > CONTRAST_RATIO * first + inner.area() as u32
}

/// The mean absolute difference between neighbouring rows, plus that between columns, in 16ths.
/// Only the centre is measured, and a block smaller than a cell counts as busy.
pub fn activity(samples: View, size: Size) -> u32 {
    if size.width < CELL || size.height < CELL {
        return u32::MAX;
    }
    let centre = Size::new(size.width / 2, size.height / 2);
    let samples = samples.offset(size.width / 4, size.height / 4);
    let sum = dsp::sad(samples, samples.offset(1, 0), centre)
        + dsp::sad(samples, samples.offset(0, 1), centre);
    16 * sum / centre.area() as u32
}

/// Whether the layer is so full of sharp edges that smoothing would only blur them.
pub fn is_sharp(layer: &BlockLayer, source: &Picture) -> bool {
    /// The superblocks that are looked at.
    const SAMPLES: usize = 32;
    /// Even a few shadows or gradients gain more from smoothing than the rest loses.
    const MIN_SHARP_PER_SOFT: usize = 8;
    let covered = (0..layer.cells.len()).filter(|&index| layer.cells[index] != 0);
    let (mut sharp, mut soft) = (0, 0);
    for index in covered.clone().step_by(covered.count().div_ceil(SAMPLES).max(1)) {
        let area = layer.geometry.superblock(index);
        let samples = source.planes[0].view(area.x, area.y);
        if edge_spacing(samples, area.size(), layer.cells[index]) <= SPARSEST_EDGES {
            sharp += 1;
        } else if activity(samples, area.size()) > 0 {
            soft += 1;
        }
    }
    sharp > MIN_SHARP_PER_SOFT * soft
}
