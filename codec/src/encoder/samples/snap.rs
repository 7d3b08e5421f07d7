//! Makes patterns lossy, by snapping samples to fewer values before they are coded exactly.
//!
//! Snapping depends on the value alone, so that what repeats in the source repeats afterwards.

use super::levels::SnapLevels;
use crate::map::{Entry, Fill, Layout, Region};
use crate::picture::{Channel, Picture, Rect, SUPERBLOCK, spans};

/// Levels lie this many 64ths of the block layer's quantiser step apart: about a third.
const SPACING_PER_STEP: usize = 22;
/// Half the range of a sample.
const MAX_SPACING: usize = 128;

/// Keeps the levels of each plane from picture to picture.
pub struct Snapper {
    planes: [SnapLevels; 3],
}

impl Default for Snapper {
    fn default() -> Self {
        Self { planes: [(); 3].map(|()| SnapLevels::new()) }
    }
}

impl Snapper {
    /// Writes the sample layer's cells to `target`, in the superblocks that `is_chosen`
    /// accepts by their index. `step` is the quantiser's, in 64ths, or none for exact samples.
    pub fn write(
        &mut self,
        layout: &Layout,
        is_chosen: &dyn Fn(usize) -> bool,
        source: &Picture,
        step: Option<u32>,
        target: &mut Picture,
    ) {
        let step = step.map_or(1, level_spacing);
        let sampling = layout.geometry.sampling;
        for (plane, levels) in self.planes.iter_mut().enumerate() {
            let parts = |is_wanted: fn(Entry) -> bool| {
                let has_plane = move |region: &Region| {
                    Channel::all(sampling)[region.channel].planes().contains(&plane)
                };
                let regions = layout
                    .regions()
                    .filter(move |region| is_wanted(region.entry) && has_plane(region));
                regions.flat_map(move |region| {
                    let parts = chosen_parts(layout, region.area, is_chosen);
                    parts.map(move |area| (region.entry, area.shrunk(sampling.shift(plane))))
                })
            };
            let source = &source.planes[plane];
            if step > 1 {
                for (entry, area) in
                    parts(|entry| matches!(entry, Entry::Pattern | Entry::Fill(Fill::Flat(_))))
                {
                    match entry {
                        Entry::Fill(Fill::Flat(colour)) => {
                            levels.count_background(colour[plane], area.size().area())
                        }
                        _ => levels.count(source, area),
                    }
                }
                levels.refresh(step);
            }
            for (entry, area) in
                parts(|entry| matches!(entry, Entry::Pattern | Entry::Photo(_) | Entry::Raw))
            {
                for y in area.y..area.bottom() {
                    let source = &source.row(y)[area.x..area.right()];
                    let target = &mut target.planes[plane].row_mut(y)[area.x..area.right()];
                    if step > 1 && entry == Entry::Pattern {
                        target.iter_mut().zip(source).for_each(|(target, &value)| {
                            *target = levels.snapped[usize::from(value)]
                        });
                    } else {
                        target.copy_from_slice(source);
                    }
                }
            }
        }
    }
}

/// The distance between levels, in sample values, for a quantiser's step in 64ths.
fn level_spacing(step_in_64ths: u32) -> usize {
    let spacing_in_64ths = step_in_64ths as usize * SPACING_PER_STEP / 64;
    ((spacing_in_64ths + 32) / 64).clamp(1, MAX_SPACING)
}

/// The parts of a region's `area` that lie in chosen superblocks.
fn chosen_parts(
    layout: &Layout,
    area: Rect,
    is_chosen: &dyn Fn(usize) -> bool,
) -> impl Iterator<Item = Rect> {
    let first_column = area.x / SUPERBLOCK;
    let first = layout.geometry.locate(area.x, area.y).0;
    let columns = area.right().div_ceil(SUPERBLOCK) - first_column;
    spans(columns, move |column| is_chosen(first + column)).map(move |span| {
        let [left, right] = [span.start, span.end]
            .map(|column| ((first_column + column) * SUPERBLOCK).clamp(area.x, area.right()));
        Rect { x: left, width: right - left, ..area }
    })
}
