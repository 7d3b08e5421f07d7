//! Makes patterns lossy, by snapping samples to fewer values before they are coded exactly.
//!
//! Snapping depends on the value alone, so that what repeats in the source repeats afterwards.

use crate::picture::{Picture, Rect, Sampling};
use crate::samples::Channel;
use crate::screen::{Entry, Fill, Layout};

/// Only one row in so many is counted.
const SAMPLED_ROWS: usize = 4;
/// A value is pinned once a picture has it this often in the rows that are counted...
const LEAST_COUNT: u32 = 96;
/// ...and this many times as often as the values around it together.
const PEAK_RATIO: u32 = 2;
const PEAK_REACH: usize = 3;

/// The values of one plane.
#[derive(Clone)]
struct Levels {
    /// Backgrounds and text colours, which stay exact.
    pinned: [bool; 256],
    snapped: [u8; 256],
}

pub struct Snapper {
    planes: [Levels; 3],
    step: usize,
}

impl Default for Snapper {
    fn default() -> Self {
        let levels = Levels { pinned: [false; 256], snapped: std::array::from_fn(|value| value as u8) };
        Self { planes: [(); 3].map(|()| levels.clone()), step: 1 }
    }
}

impl Snapper {
    /// Writes the samples of every region that is spelled out to `target`. `step` is the
    /// quantiser's, in 64ths, or none for a lossless picture.
    pub fn write(&mut self, layout: &Layout, source: &Picture, step: Option<u32>, target: &mut Picture) {
        let step = step.map_or(1, |step| ((step as usize * 2 / 5 + 32) / 64).clamp(1, 128));
        let sampling = layout.geometry.sampling;
        for (plane, levels) in self.planes.iter_mut().enumerate() {
            let regions = || {
                layout
                    .regions()
                    .filter(|region| Channel::all(sampling)[region.channel].planes().contains(&plane))
            };
            let rows = |area: Rect| {
                let area = area.shrunk(sampling.shift(plane));
                (area.y..area.bottom()).map(move |y| (y, area.x..area.right()))
            };
            let source = &source.planes[plane];
            if step > 1 {
                let (mut counts, mut backgrounds) = ([[0; 256]; 4], [0; 256]);
                for region in regions() {
                    match region.entry {
                        Entry::Fill(Fill::Flat(colour)) => {
                            backgrounds[usize::from(colour[plane])] += region.area.size().area()
                        }
                        Entry::Pattern => {
                            let rows = rows(region.area).skip(1).step_by(SAMPLED_ROWS);
                            rows.for_each(|(y, span)| count(&source.row(y)[span], &mut counts));
                        }
                        _ => {}
                    }
                }
                let counts = std::array::from_fn(|value| {
                    counts.iter().map(|counts| counts[value]).sum::<u32>() + (backgrounds[value] / 64) as u32
                });
                if levels.pin_peaks(&counts) | (step != self.step) {
                    levels.space(step, if plane > 0 && sampling != Sampling::Rgb { 128 } else { 255 });
                }
            }
            for region in regions()
                .filter(|region| matches!(region.entry, Entry::Pattern | Entry::Photo(_) | Entry::Raw))
            {
                for (y, span) in rows(region.area) {
                    let (source, target) =
                        (&source.row(y)[span.clone()], &mut target.planes[plane].row_mut(y)[span]);
                    if step > 1 && region.entry == Entry::Pattern {
                        target
                            .iter_mut()
                            .zip(source)
                            .for_each(|(target, &value)| *target = levels.snapped[usize::from(value)]);
                    } else {
                        target.copy_from_slice(source);
                    }
                }
            }
        }
        self.step = step;
    }
}

/// Four histograms take turns, so that a run of one value does not wait on one counter.
fn count(samples: &[u8], counts: &mut [[u32; 256]; 4]) {
    for group in samples.as_chunks::<4>().0 {
        counts.iter_mut().zip(group).for_each(|(counts, &value)| counts[usize::from(value)] += 1);
    }
}

impl Levels {
    /// Returns whether a value is newly pinned.
    fn pin_peaks(&mut self, counts: &[u32; 256]) -> bool {
        let mut changed = false;
        for (value, &count) in counts.iter().enumerate().filter(|&(_, &count)| count >= LEAST_COUNT) {
            let around: u32 =
                counts[value.saturating_sub(PEAK_REACH)..=(value + PEAK_REACH).min(255)].iter().sum();
            if count / PEAK_RATIO >= around - count {
                changed |= !std::mem::replace(&mut self.pinned[value], true);
            }
        }
        changed
    }

    /// Snaps to the pinned values and to a grid through `origin`, which makes way for them.
    fn space(&mut self, step: usize, origin: usize) {
        let near_pin = |value: usize| {
            let reach = step * 3 / 4;
            self.pinned[value.saturating_sub(reach)..=(value + reach).min(255)].contains(&true)
        };
        let is_level =
            |&value: &usize| self.pinned[value] || (value.abs_diff(origin) % step == 0 && !near_pin(value));
        let levels: Vec<usize> = (0..256).filter(is_level).collect();
        for (value, snapped) in self.snapped.iter_mut().enumerate() {
            let next = levels.partition_point(|&level| level < value);
            let around = &levels[next.saturating_sub(1)..levels.len().min(next + 1)];
            let nearest = around.iter().min_by_key(|&&level| (level.abs_diff(value), !self.pinned[level]));
            *snapped = *nearest.unwrap_or(&value) as u8;
        }
    }
}
