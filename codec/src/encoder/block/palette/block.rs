//! A block's samples as colours, and how often each occurs.

use super::Terms;
use crate::block::palette::Colour;
use crate::picture::{SUPERBLOCK, Size, View};

/// Slots in the table of colours: twice the largest block.
const SLOTS: usize = 2 * SUPERBLOCK * SUPERBLOCK;
/// A drawing repeats a neighbour in one of this many samples, or more often.
const SAMPLES_PER_REPEAT: u32 = 8;
/// Where a drawing changes, it does so by more than this on average.
const MIN_MEAN_STEP: u32 = 3;

pub struct SourceBlock {
    rows: Vec<Colour>,
    /// Empty until it is asked for.
    columns: Vec<Colour>,
    /// Each colour with its count, the most common first.
    pub histogram: Vec<(Colour, u32)>,
    /// An open-addressed table of places in `histogram`, counted from 1.
    slots: Vec<u16>,
}

impl Default for SourceBlock {
    fn default() -> Self {
        Self { rows: Vec::new(), columns: Vec::new(), histogram: Vec::new(), slots: vec![0; SLOTS] }
    }
}

impl SourceBlock {
    /// Reads the block, and says whether a palette could suit it.
    pub fn load(&mut self, source: [View; 3], terms: &Terms) -> bool {
        let size = terms.shape.size;
        let planes = &source[terms.shape.planes.clone()];
        if !planes.iter().any(|&plane| looks_drawn(plane, size))
            && !planes.iter().all(|&plane| is_flat(plane, size))
        {
            return false;
        }
        self.columns.clear();
        self.rows.clear();
        self.rows.resize(size.area(), [0; 3]);
        for (y, colours) in self.rows.chunks_exact_mut(size.width).enumerate() {
            for (component, plane) in planes.iter().enumerate() {
                colours
                    .iter_mut()
                    .zip(plane.row(y, size.width))
                    .for_each(|(colour, &value)| colour[component] = value);
            }
        }
        self.count_colours();
        true
    }

    fn count_colours(&mut self) {
        let slots = &mut self.slots[..(2 * self.rows.len()).next_power_of_two()];
        slots.fill(0);
        self.histogram.clear();
        for run in self.rows.chunk_by(Colour::eq) {
            let [first, second, third] = run[0];
            let hash = u32::from_le_bytes([first, second, third, 0]).wrapping_mul(0x9e37_79b1);
            let mut slot = (hash >> (32 - SLOTS.ilog2())) as usize;
            loop {
                slot = (slot + 1) & (slots.len() - 1);
                if slots[slot] == 0 {
                    self.histogram.push((run[0], 0));
                    slots[slot] = self.histogram.len() as u16;
                }
                let (colour, count) = &mut self.histogram[usize::from(slots[slot]) - 1];
                if *colour == run[0] {
                    *count += run.len() as u32;
                    break;
                }
            }
        }
        self.histogram.sort_unstable_by_key(|&([first, second, third], count)| {
            u64::from(!count) << 32 | u64::from(u32::from_le_bytes([first, second, third, 0]))
        });
    }

    /// The colours in scan order.
    pub fn scan(&mut self, transposed: bool, size: Size) -> &[Colour] {
        if transposed && self.columns.is_empty() {
            for x in 0..size.width {
                self.columns.extend(self.rows[x..].iter().step_by(size.width));
            }
        }
        if transposed { &self.columns } else { &self.rows }
    }
}

/// The samples that differ by more than `tolerance` from both the one on their left and the one
/// above. Each would start a run.
pub fn novel_samples(plane: View, size: Size, tolerance: u8) -> u32 {
    let in_row = |y: usize| {
        let (above, row) = (plane.row(y - 1, size.width), plane.row(y, size.width));
        let samples = row.iter().zip(&row[1..]).zip(&above[1..]);
        samples
            .map(|((&left, &sample), &above)| {
                u8::from(sample.abs_diff(left).min(sample.abs_diff(above)) > tolerance)
            })
            .sum::<u8>()
    };
    (1..size.height).map(|y| u32::from(in_row(y))).sum()
}

/// Whether samples change less down the columns than along the rows.
pub fn runs_down(plane: View, size: Size) -> bool {
    let change = |x: usize, y: usize| -> u32 {
        let pairs = (0..size.height - 1).flat_map(|row| {
            plane.row(row, size.width - 1).iter().zip(plane.offset(x, y).row(row, size.width - 1))
        });
        pairs.map(|(&first, &second)| u32::from(first.abs_diff(second))).sum()
    };
    change(0, 1) < change(1, 0)
}

fn is_flat(plane: View, size: Size) -> bool {
    (0..size.height)
        .all(|y| plane.row(y, size.width).iter().all(|&sample| sample == plane.samples[0]))
}

/// Whether many samples repeat a neighbour exactly while others differ sharply. Photographs have
/// one or the other.
fn looks_drawn(plane: View, size: Size) -> bool {
    let (mut repeats, mut steps, mut change) = (0, 0, 0);
    for y in 1..size.height {
        let (above, row) = (plane.row(y - 1, size.width), plane.row(y, size.width));
        for ((&left, &sample), &above) in row.iter().zip(&row[1..]).zip(&above[1..]) {
            let (across, down) = (sample.abs_diff(left), sample.abs_diff(above));
            repeats += u32::from(across.min(down) == 0);
            steps += u32::from(across.max(down) != 0);
            change += u32::from(across.max(down));
        }
    }
    let inner = ((size.width - 1) * (size.height - 1)) as u32;
    SAMPLES_PER_REPEAT * repeats >= inner && change > MIN_MEAN_STEP * steps
}
