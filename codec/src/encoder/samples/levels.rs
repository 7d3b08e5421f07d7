//! Designs the values to which one plane's patterns are snapped.
//!
//! They are the levels of a scalar quantiser made for the plane's histogram, so that backgrounds
//! and text colours stay exact and rare values share a level.

use crate::picture::{CELL, Plane, Rect};
use crate::samples::pattern::log2;

/// One row in so many is counted, a different one in each column of cells.
const SAMPLED_ROWS: usize = 4;
/// The bits that it takes to learn the patterns of a new level, scaled down like the counts.
const LEVEL_BITS: u64 = 200 / SAMPLED_ROWS as u64;
/// An error in a flat area is easier to see than one on an edge.
const FLAT_WEIGHT: u32 = 2;
/// Counts are halved when they add up to more, so that the levels follow the content.
const MAX_SAMPLES: u64 = 1 << 20;

/// Counts by value, of samples that equal none, one and both of their left and upper neighbours.
type Histogram = [[u32; 256]; 3];
const NOVEL: usize = 0;
const EDGE: usize = 1;
const FLAT: usize = 2;

/// A fill counts as one in so many of its samples, and raises no count past the limit.
const FILL_DIVISOR: usize = 64;
const MAX_FILL_COUNT: u32 = 1024;
/// The widest range of values that share a level, in steps.
const WIDEST_BIN: usize = 4;

/// The cheapest way to quantise the values below some end.
#[derive(Clone, Copy, Default)]
struct Design {
    cost: u64,
    /// The first value and the level of its last bin.
    start: usize,
    level: usize,
}

/// The sample values that one plane's lossy patterns may have, and the counts behind them.
#[derive(Clone)]
pub struct SnapLevels {
    /// The level of each value.
    pub snapped: [u8; 256],
    step: usize,
    counts: Box<Histogram>,
    /// What has been counted since the last design.
    fresh: Box<Histogram>,
}

/// Neighbouring values that would share a level.
#[derive(Clone, Copy, Default)]
struct Bin {
    weight: u64,
    sum: u64,
    squares: u64,
    /// The samples that equal no neighbour, which take nearly all of the bits.
    novel: u64,
}

impl Bin {
    fn error(self, level: usize) -> u64 {
        let level = level as u64;
        self.squares + level * level * self.weight - 2 * level * self.sum
    }
}

fn weight(counts: &Histogram, value: usize) -> u64 {
    u64::from(counts[NOVEL][value] + counts[EDGE][value] + FLAT_WEIGHT * counts[FLAT][value])
}

impl SnapLevels {
    pub fn new() -> Self {
        Self {
            snapped: std::array::from_fn(|value| value as u8),
            step: 1,
            counts: Box::new([[0; 256]; 3]),
            fresh: Box::new([[0; 256]; 3]),
        }
    }

    /// Counts samples that are about to be snapped.
    pub fn count(&mut self, plane: &Plane, area: Rect) {
        for x in (area.x..area.right()).step_by(CELL) {
            let width = CELL.min(area.right() - x);
            for y in (area.y + x / CELL % SAMPLED_ROWS..area.bottom()).step_by(SAMPLED_ROWS) {
                let (row, above) = (plane.row(y), plane.row(y.saturating_sub(1)));
                let mut left = row[x.saturating_sub(1)];
                for (&value, &above) in row[x..][..width].iter().zip(&above[x..]) {
                    self.fresh[usize::from(value == left) + usize::from(value == above)]
                        [usize::from(value)] += 1;
                    left = value;
                }
            }
        }
    }

    /// Counts a fill of `samples` samples, which patterns beside it should match.
    pub fn count_background(&mut self, value: u8, samples: usize) {
        let count = &mut self.fresh[FLAT][usize::from(value)];
        *count = (*count + (samples / FILL_DIVISOR) as u32).min((*count).max(MAX_FILL_COUNT));
    }

    /// Designs the levels anew if `step` has changed, or if what was counted has outgrown them.
    /// Levels end up about `step` apart where values are evenly spread.
    pub fn refresh(&mut self, step: usize) {
        let total = |counts: &Histogram| {
            counts.as_flattened().iter().map(|&count| u64::from(count)).sum::<u64>()
        };
        let (old, fresh) = (total(&self.counts), total(&self.fresh));
        let misfit = |value: usize| {
            let error = value.abs_diff(self.snapped[value].into());
            let count = if error > step {
                weight(&self.fresh, value)
            } else {
                self.fresh[FLAT][value].into()
            };
            count * (error * error) as u64 > (step * step) as u64 * LEVEL_BITS / 2
        };
        if step == self.step && fresh <= old / 2 && !(0..256).any(misfit) {
            return;
        }
        let shift = ((old + fresh) / MAX_SAMPLES + 1).ilog2();
        for (count, fresh) in
            self.counts.as_flattened_mut().iter_mut().zip(self.fresh.as_flattened_mut())
        {
            *count = (*count + std::mem::take(fresh)) >> shift;
        }
        // Moving a level would change every glyph that uses it, so only unused ones may go.
        let mut kept = [false; 256];
        for value in (0..256).filter(|&value| step == self.step && weight(&self.counts, value) > 0)
        {
            kept[value] = usize::from(self.snapped[value]) == value;
        }
        let levels = design(&self.counts, &kept, step);
        for (value, snapped) in self.snapped.iter_mut().enumerate() {
            let next = levels.partition_point(|&level| level < value);
            let around = &levels[next.saturating_sub(1)..levels.len().min(next + 1)];
            *snapped =
                *around.iter().min_by_key(|level| level.abs_diff(value)).unwrap_or(&value) as u8;
        }
        self.step = step;
    }
}

/// The levels, in rising order and with all that are `kept`, that give the least sum of squared
/// error and bits, where a bit is worth `step * step / 4`.
fn design(counts: &Histogram, kept: &[bool; 256], step: usize) -> Vec<usize> {
    let all_novel = log2(counts[NOVEL].iter().map(|&count| i64::from(count)).sum::<i64>() + 1);
    let mut best = [Design::default(); 257];
    for end in 1..=256 {
        best[end].cost = u64::MAX;
        let mut bin = Bin::default();
        let mut old_level = None;
        // The width is bounded for the sake of the values that were not counted.
        for start in (end.saturating_sub(WIDEST_BIN * step)..end).rev() {
            if kept[start] && old_level.replace(start).is_some() {
                break;
            }
            let weight = weight(counts, start);
            let value = start as u64;
            bin.weight += weight;
            bin.sum += weight * value;
            bin.squares += weight * value * value;
            bin.novel += u64::from(counts[NOVEL][start]);
            let centre = (bin.sum + bin.weight / 2)
                .checked_div(bin.weight)
                .map_or((start + end) / 2, |mean| mean as usize);
            let level = old_level.unwrap_or(centre);
            // Context saves about half of what the novel samples' share suggests. The logarithms
            // are in 256ths.
            let surprise = (all_novel - log2(bin.novel as i64 + 1)) as u64;
            let bits =
                bin.novel * surprise / (2 * 256) + if bin.weight > 0 { LEVEL_BITS } else { 1 };
            let cost = best[start].cost + 4 * bin.error(level) + (step * step) as u64 * bits;
            if cost < best[end].cost {
                best[end] = Design { cost, start, level };
            }
        }
    }
    let ends =
        std::iter::successors(Some(256), |&end| Some(best[end].start).filter(|&start| start > 0));
    let mut levels: Vec<usize> = ends.map(|end| best[end].level).collect();
    levels.reverse();
    levels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::Size;

    const AREA: Rect = Rect::new(0, 0, 128, 128);

    /// Counts strokes of `ink` on `paper`, with an edge of any value between them.
    fn show(levels: &mut SnapLevels, paper: u8, ink: u8) {
        let mut plane = Plane::new(Size::new(128, 128));
        let mut random = fastrand::Rng::with_seed(1);
        for (index, sample) in plane.samples.iter_mut().enumerate() {
            *sample = match index % 8 {
                0..4 => paper,
                4 => random.u8(ink..=paper),
                _ => ink,
            };
        }
        levels.count(&plane, AREA);
        levels.refresh(20);
    }

    fn used(levels: &SnapLevels) -> Vec<u8> {
        (0..=255).filter(|&value| levels.snapped[usize::from(value)] == value).collect()
    }

    #[test]
    fn paper_and_ink_stay_exact_and_edges_share_levels() {
        let mut levels = SnapLevels::new();
        show(&mut levels, 231, 37);
        assert_eq!([levels.snapped[231], levels.snapped[37]], [231, 37]);
        assert!((5..=12).contains(&used(&levels).len()), "{:?}", used(&levels));
        assert!((0..256).all(|value: usize| value.abs_diff(levels.snapped[value].into()) <= 80));
    }

    #[test]
    fn a_new_background_gets_a_level_and_the_old_levels_stay() {
        let mut levels = SnapLevels::new();
        (0..4).for_each(|_| show(&mut levels, 231, 37));
        let before = used(&levels);
        show(&mut levels, 222, 37);
        assert!(levels.snapped[222].abs_diff(222) <= 1, "{:?}", used(&levels));
        assert!(before.iter().all(|level| used(&levels).contains(level)));
    }
}
