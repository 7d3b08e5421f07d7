//! Picks each cell's label among its choices.
//!
//! Row by row, the cheapest path through the choices is found, where leaving the labels on the
//! left and above costs about what the map's syntax would spend on it.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::costs::cheapest;
use super::superblock::{CHROMA, Choice, LUMA, SuperblockState};
use crate::map::{Map, label};
use crate::picture::{MAX_COLUMNS, SUPERBLOCK_CELLS, cell_mask, mask_where};

// Costs here are in sixteenths of a bit, so a choice's cost counts twice.
/// Changing to a label that is not the one above.
const NEW_RUN: u32 = 16 * 13;
/// Changing to the label above, where the row above does not change.
const REJOIN: u32 = 16 * 7;
/// Changing where and as the row above does.
const FOLLOW: u32 = 8;
/// Not changing where the row above leaves this label.
const OVERRUN: u32 = 16 * 2;
/// Every cell whose label is not the one above.
const APART: u32 = 1;
const UNREACHABLE: u32 = u32::MAX / 2;

/// The choices of a superblock in which nothing happened.
static STILL: [Choice; 2] = [
    Choice { label: label::UNCHANGED, costs: [0; 64] },
    Choice { label: label::AS_LUMA, costs: [0; 64] },
];

/// Labels every cell of `map`. Only `active` superblocks have choices.
pub fn choose(
    trellis: &mut Trellis,
    superblocks: &mut [SuperblockState],
    active: Range<usize>,
    map: &mut Map,
) {
    let columns = map.cells.width;

    for channel in 0..map.labels.len() {
        let mut rows = [[[Map::first_label(channel); 8]; MAX_COLUMNS]; 2];
        let [mut above, mut row] =
            rows.each_mut().map(|row| &mut row[..columns.div_ceil(SUPERBLOCK_CELLS)]);
        let (luma, labels) = map.labels.split_at_mut(channel);
        let superblock_rows = superblocks
            .chunks_mut(above.len())
            .zip(labels[0].chunks_mut(SUPERBLOCK_CELLS * columns));
        for (index, (superblock_row, labels)) in superblock_rows.enumerate() {
            let label = above[0][0];
            if !active.contains(&(index * above.len()))
                && STILL[..=channel].iter().any(|choice| choice.label == label)
                && above.iter().all(|labels| *labels == [label; 8])
            {
                labels.fill(label);
                continue;
            }
            for superblock in
                superblock_row.iter_mut().filter(|superblock| !superblock.choices[LUMA].is_empty())
            {
                if let Some(luma) = luma.first() {
                    follow_luma(superblock, luma, columns);
                }
                subtract_cheapest(superblock, channel);
            }
            let mut choices = ArrayVec::<&[Choice], MAX_COLUMNS>::new();
            let mut busy = ArrayVec::<u8, MAX_COLUMNS>::new();
            for (column, superblock) in superblock_row.iter().enumerate() {
                let is_still = superblock.choices[LUMA].is_empty();
                choices.push(if is_still {
                    &STILL[..=channel]
                } else {
                    &superblock.choices[channel]
                });
                busy.extend((!is_still).then_some(column as u8));
            }
            for (y, labels) in labels.chunks_mut(columns).enumerate() {
                // After the first row, the labels of still superblocks are as cheap as can be.
                let fits = |column: usize| is_cheapest(choices[column], y, &above[column]);
                if !(if y == 0 {
                    (0..choices.len()).all(fits)
                } else {
                    busy.iter().all(|&column| fits(column.into()))
                }) {
                    trellis.solve(&choices, y, above, row.as_flattened_mut());
                    std::mem::swap(&mut above, &mut row);
                }
                labels.copy_from_slice(&above.as_flattened()[..columns]);
            }
        }
    }
}

/// Adds the choice for chroma to go the way that luma has gone.
fn follow_luma(superblock: &mut SuperblockState, luma: &[u8], columns: usize) {
    let cells = superblock.area.in_cells();
    let mut labels = [0; 64];
    for (y, row) in labels.chunks_mut(8).take(cells.height).enumerate() {
        row[..cells.width]
            .copy_from_slice(&luma[(cells.y + y) * columns + cells.x..][..cells.width]);
    }
    let choices = &mut superblock.choices[CHROMA];
    let mut costs = labels.map(|label| if label == label::BLOCKS { 0 } else { Choice::BARRED });
    for choice in choices.iter_mut() {
        for ((cost, own), label) in costs.iter_mut().zip(&mut choice.costs).zip(labels) {
            // In blocks, chroma's label means nothing.
            *own = if label == label::BLOCKS { 0 } else { *own };
            *cost = if label == choice.label { *own } else { *cost };
        }
    }
    choices.insert(0, Choice { label: label::AS_LUMA, costs });
}

/// Makes the lowest cost in each cell zero, and every cost zero in cells outside the picture.
fn subtract_cheapest(superblock: &mut SuperblockState, channel: usize) {
    let inside = cell_mask(superblock.cells());
    let choices = &mut superblock.choices[channel];
    let lowest = cheapest(choices);
    debug_assert_eq!(
        mask_where(&lowest, |cost| cost == Choice::BARRED) & inside,
        0,
        "a cell has no choice"
    );
    let inside = crate::picture::spread(inside, !0, 0);
    for choice in choices {
        for ((cost, lowest), inside) in choice.costs.iter_mut().zip(lowest).zip(inside) {
            *cost = inside & if *cost == Choice::BARRED { *cost } else { *cost - lowest };
        }
    }
}

/// Whether `labels` are among the cheapest choices for row `y` of a superblock.
#[inline]
fn is_cheapest(choices: &[Choice], y: usize, labels: &[u8; 8]) -> bool {
    let free = |label: u8, cells: u64| {
        choices.iter().any(|choice| {
            choice.label == label && u64::from_le_bytes(*row_costs(choice, y)) & cells == 0
        })
    };
    if *labels == [labels[0]; 8] {
        free(labels[0], !0)
    } else {
        (0..8).all(|x| free(labels[x], 0xff << (8 * x)))
    }
}

#[inline]
fn row_costs(choice: &Choice, y: usize) -> &[u8; 8] {
    &choice.costs.as_chunks().0[y]
}

/// The last run of a path.
#[derive(Clone, Copy)]
struct Run {
    label: u8,
    start: u16,
    /// The index of the run before it among the finished ones.
    previous: u32,
}

/// A labelling of a row up to some cell.
#[derive(Clone, Copy)]
struct Path {
    cost: u32,
    run: Run,
}

/// The cheapest path that ends in each of the present choices.
#[derive(Default)]
pub struct Trellis {
    paths: Vec<Path>,
    spare: Vec<Path>,
    finished: Vec<Run>,
}

impl Trellis {
    fn solve(&mut self, superblocks: &[&[Choice]], y: usize, above: &[[u8; 8]], row: &mut [u8]) {
        let mut corner = above[0][0];
        let mut best = Path { cost: 0, run: Run { label: corner, start: 0, previous: u32::MAX } };
        self.finished.clear();
        self.paths.clear();
        self.paths.push(best);
        for (column, (choices, above)) in superblocks.iter().zip(above).enumerate() {
            if !self
                .paths
                .iter()
                .map(|path| path.run.label)
                .eq(choices.iter().map(|choice| choice.label))
            {
                self.spare.clear();
                self.spare.extend(choices.iter().map(|choice| {
                    let path = self.paths.iter().find(|path| path.run.label == choice.label);
                    let run = Run { label: choice.label, ..best.run };
                    path.copied().unwrap_or(Path { cost: UNREACHABLE, run })
                }));
                std::mem::swap(&mut self.paths, &mut self.spare);
            } else if column > 0
                && std::ptr::eq(*choices, superblocks[column - 1])
                && *above == [corner; 8]
                && best.run.label == corner
            {
                // One still superblock after another.
                continue;
            }
            // No path gains by changing between two cells that are alike in every respect.
            let steps =
                |bytes: &[u8; 8]| u64::from_le_bytes(*bytes) ^ u64::from_le_bytes(*bytes) >> 8;
            let mut ends = choices
                .iter()
                .fold(steps(above) | 1 << 56, |ends, choice| ends | steps(row_costs(choice, y)));
            let mut x = 0;
            while x < 8 {
                let length = ends.trailing_zeros() as usize / 8 + 1;
                let cells = AlikeCells {
                    index: 8 * y + x,
                    x: 8 * column + x,
                    length,
                    above: above[x],
                    corner,
                };
                best = self.advance(choices, cells, best);
                corner = above[x];
                x += length;
                ends = ends.unbounded_shr(8 * length as u32);
            }
        }
        let mut run = Some(best.run);
        let mut end = row.len();
        while let Some(Run { label, start, previous }) = run {
            row[start.into()..end].fill(label);
            run = self.finished.get(previous as usize).copied();
            end = start.into();
        }
    }

    /// Extends every path over some alike cells, and returns the new cheapest one.
    #[inline]
    fn advance(&mut self, choices: &[Choice], cells: AlikeCells, best: Path) -> Path {
        let previous = self.finished.len() as u32;
        self.finished.push(best.run);
        let edge = cells.above != cells.corner;
        let mut cheapest = Path { cost: u32::MAX, run: best.run };
        for (path, choice) in self.paths.iter_mut().zip(choices) {
            let cost = choice.costs[cells.index];
            if cost == Choice::BARRED {
                path.cost = UNREACHABLE;
                continue;
            }
            let apart = choice.label != cells.above;
            let change = best.cost
                + if apart {
                    NEW_RUN
                } else if edge {
                    FOLLOW
                } else {
                    REJOIN
                };
            path.cost += if edge && choice.label == cells.corner { OVERRUN } else { 0 };
            if change < path.cost {
                let run = Run { label: choice.label, start: cells.x as u16, previous };
                *path = Path { cost: change, run };
            }
            // A narrow column would never leave a costly label if rows looked at themselves alone.
            let below = choice.costs.get(cells.index + 8).map_or(cost, |&below| below);
            let prospect = if below == Choice::BARRED { 0 } else { u32::from(cost.min(below)) };
            let narrow = u32::from(cells.length < 8);
            path.cost += cells.length as u32
                * (2 * u32::from(cost) + if apart { APART } else { 2 * narrow * prospect });
            if path.cost < cheapest.cost {
                cheapest = *path;
            }
        }
        cheapest
    }
}

/// Cells in a row with the same costs and the same label above.
#[derive(Clone, Copy)]
struct AlikeCells {
    /// The first one's index in its superblock, and its column in the picture.
    index: usize,
    x: usize,
    length: usize,
    above: u8,
    /// The label above the cell on their left.
    corner: u8,
}
