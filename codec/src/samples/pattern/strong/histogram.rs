//! How often each value of a component has come in a literal.
//!
//! Text uses few of the 256 values, and snapped text very few. Their counts, weighed by closeness
//! to a guess and without the values that are ruled out, make a whole distribution.

use crate::samples::pattern::shapes::log2;

/// What one sighting adds to a count. Counts start at one.
const SIGHTING: u32 = 16;
/// When a count reaches this, all are halved.
const MAX_COUNT: u32 = 1 << 13;
/// The longest log odds that the masses give.
const MAX_ODDS: i16 = 3000;

#[derive(Clone)]
pub struct Histogram {
    counts: [u32; 256],
}

/// The mass under each node of a byte's binary tree, whose leaves start at 256.
pub struct Masses([u32; 512]);

/// By spread, and by the error plus 255.
static CLOSENESS: [[u16; 512]; 4] = {
    let mut closeness = [[0; 512]; 4];
    let mut index = 0;
    while index < 4 * 512 {
        let spread = 8i64 << (3 * (index / 512));
        let error = (index % 512) as i64 - 255;
        let share = (spread << 16) / (spread + error * error);
        closeness[index / 512][index % 512] = 1 + ((share * share.isqrt()) >> 9) as u16;
        index += 1;
    }
    closeness
};

impl Histogram {
    pub const NEW: Self = Self { counts: [1; 256] };

    #[inline(always)]
    pub fn record(&mut self, value: u8) {
        self.counts[usize::from(value)] += SIGHTING;
        if self.counts[usize::from(value)] >= MAX_COUNT {
            self.counts.iter_mut().for_each(|count| *count = count.div_ceil(2));
        }
    }

    /// `spread`, from 0 to 3, says how far off `guess` may be.
    #[inline(always)]
    pub fn masses(&self, guess: u8, spread: usize, excluded: impl Iterator<Item = u8>) -> Masses {
        let mut masses = [0; 512];
        let closeness = &CLOSENESS[spread][usize::from(255 - guess)..];
        for ((mass, count), &closeness) in masses[256..].iter_mut().zip(self.counts).zip(closeness)
        {
            *mass = (count * u32::from(closeness)) >> 5;
        }
        for value in excluded {
            masses[256 + usize::from(value)] = 0;
        }
        for level in (0..8).rev() {
            let (parents, children) = masses.split_at_mut(2 << level);
            for (parent, pair) in parents[1 << level..].iter_mut().zip(children.as_chunks::<2>().0)
            {
                *parent = pair[0] + pair[1];
            }
        }
        Masses(masses)
    }
}

impl Masses {
    /// The log odds that the value lies under the upper child of `node`.
    #[inline(always)]
    pub fn odds(&self, node: usize) -> i16 {
        let size = |child: usize| log2(i64::from(self.0[child]) + 1);
        (size(2 * node + 1) - size(2 * node)).clamp(-MAX_ODDS, MAX_ODDS)
    }
}
