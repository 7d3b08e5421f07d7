//! Makes patterns lossy, by snapping samples to fewer values before they are coded exactly.
//!
//! Snapping depends on the value alone, so that what repeats in the source repeats afterwards.

use super::levels::Levels;
use crate::picture::{Picture, Rect};
use crate::samples::Channel;
use crate::screen::{Entry, Fill, Layout};

pub struct Snapper {
    planes: [Levels; 3],
}

impl Default for Snapper {
    fn default() -> Self {
        Self { planes: [(); 3].map(|()| Levels::new()) }
    }
}

impl Snapper {
    /// Writes the samples of every region that is spelled out to `target`. `step` is the
    /// quantiser's, in 64ths, or none for a lossless picture.
    pub fn write(&mut self, layout: &Layout, source: &Picture, step: Option<u32>, target: &mut Picture) {
        let step = step.map_or(1, |step| ((step as usize * 22 / 64 + 32) / 64).clamp(1, 128));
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
                for region in regions() {
                    let area = region.area.shrunk(sampling.shift(plane));
                    match region.entry {
                        Entry::Fill(Fill::Flat(colour)) => {
                            levels.count_background(colour[plane], area.size().area())
                        }
                        Entry::Pattern => levels.count(source, area),
                        _ => {}
                    }
                }
                levels.refresh(step);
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
    }
}
