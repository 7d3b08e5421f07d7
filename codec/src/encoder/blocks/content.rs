//! Cheap looks at source samples, which decide what is worth searching.

use crate::dsp;
use crate::picture::{CELL, SUPERBLOCK, Size, View};

/// Whether a superblock's `cells` look drawn and not photographed: steep edges rise straight out
/// of perfectly flat runs, at least once in `samples_per_edge`.
pub fn is_drawn(samples: View, size: Size, cells: u64, samples_per_edge: usize) -> bool {
    const STEEP: u8 = 20;
    let mut edges = 0;
    for y in (0..size.height - 1).step_by(3) {
        let (row, below) = (samples.row(y, size.width), samples.row(y + 1, size.width));
        let mut is_edge = [0; SUPERBLOCK];
        for x in 0..size.width - 3 {
            let flat =
                (row[x] ^ row[x + 1]) | (row[x] ^ row[x + 2]) | (row[x] ^ below[x]) | (row[x] ^ below[x + 1]);
            is_edge[x] = u8::from((flat == 0) & (row[x + 2].abs_diff(row[x + 3]) >= STEEP));
        }
        for (column, flags) in is_edge.as_chunks::<CELL>().0.iter().enumerate() {
            // The product adds the eight bytes in the top one.
            let count = u64::from_le_bytes(*flags).wrapping_mul(0x0101_0101_0101_0101) >> 56;
            edges += count * (cells >> (y / CELL * 8 + column) & 1);
        }
    }
    edges as usize * samples_per_edge >= cells.count_ones() as usize * CELL * CELL
}

/// The mean absolute difference between neighbouring rows, plus that between columns, in 16ths.
pub fn activity(samples: View, size: Size) -> u32 {
    if size.width < 8 || size.height < 8 {
        return u32::MAX;
    }
    let centre = Size::new(size.width / 2, size.height / 2);
    let samples = samples.offset(size.width / 4, size.height / 4);
    let sum =
        dsp::sad(samples, samples.offset(1, 0), centre) + dsp::sad(samples, samples.offset(0, 1), centre);
    16 * sum / centre.area() as u32
}
