//! Estimates the motion along which lossless video is predicted, with one vector a superblock.

use super::scene::Part;
use super::search::Search;
use super::superblock::LUMA;
use crate::dsp::sad;
use crate::map::{Entry, Fill, Map, Shift, label};
use crate::picture::{Rect, Size, View};

/// The open cells that make a superblock worth a vector.
const MIN_CELLS: u32 = 8;
/// A walk takes up to `MAX_STEPS` steps of each of these lengths in turn.
const STRIDES: [i16; 3] = [8, 2, 1];
const MAX_STEPS: usize = 12;
const DIRECTIONS: [(i16, i16); 4] = [(1, 0), (-1, 0), (0, 1), (0, -1)];

/// A vector and how far it is from the source. The lesser is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    difference: u32,
    shift: Shift,
}

impl Search<'_> {
    /// Sets the photo reference of every superblock.
    pub fn find_photo_references(&mut self) {
        for index in 0..self.superblocks.len() {
            let superblock = &self.superblocks[index];
            let photo =
                superblock.classes.map_or(0, |classes| classes.photo) & superblock.wanted(LUMA);
            let wanted = photo.count_ones() >= MIN_CELLS && !self.scene.references.is_empty();
            let shift = if wanted { self.choose_photo_reference(index) } else { Shift::NONE };
            let known = self.entries.iter().position(|&entry| entry == Entry::Photo(shift));
            let label = known.or_else(|| {
                (self.entries.len() < Map::MAX_ENTRIES).then(|| {
                    self.entries.push(Entry::Photo(shift));
                    self.entries.len() - 1
                })
            });
            self.superblocks[index].motion = shift;
            self.superblocks[index].photo_label = label.map_or(label::PHOTO, |label| label as u8);
        }
    }

    /// Still parts of a superblock match exactly without a vector, which gains more than the
    /// mean difference shows.
    fn choose_photo_reference(&self, index: usize) -> Shift {
        let area = self.superblocks[index].area;
        let shift = self.descend(index);
        if self.difference(area, shift) > self.difference(area, Shift::NONE) / 4 * 3 {
            Shift::NONE
        } else {
            shift
        }
    }

    /// Starts from the best of the vectors around the superblock, which are this
    /// picture's before it and the last picture's from it on, and walks downhill.
    fn descend(&self, index: usize) -> Shift {
        let around = self.scene.geometry.neighbours(index).into_iter().flatten().chain([index]);
        let starts = around.map(|index| self.superblocks[index].motion);
        let area = self.superblocks[index].area;
        let try_shift = |shift| Candidate { difference: self.difference(area, shift), shift };
        let start = starts.map(try_shift).fold(try_shift(Shift::NONE), Ord::min);
        let mut best = start;
        for stride in STRIDES {
            for _ in 0..MAX_STEPS {
                let Shift { x, y, .. } = best.shift;
                let step = |(across, down)| Shift {
                    reference: 0,
                    x: x + stride * across,
                    y: y + stride * down,
                };
                match DIRECTIONS.into_iter().map(step).map(try_shift).min() {
                    Some(next) if next.difference < best.difference => best = next,
                    _ => break,
                }
            }
        }
        // A vector of its own costs several bytes, so it must gain a 16th.
        let pays = best.difference < start.difference - start.difference / 16;
        if pays { best.shift } else { start.shift }
    }

    /// The mean difference in luma, times 256.
    fn difference(&self, area: Rect, shift: Shift) -> u32 {
        self.overlap(area, shift).map_or(u32::MAX, |(source, copy, size)| {
            256 * sad(source, copy, size) / size.area() as u32
        })
    }

    /// Every other row of luma in the source and in the base picture, over the part of `area` that
    /// `shift` keeps inside the picture. That must be half of it.
    fn overlap(&self, area: Rect, shift: Shift) -> Option<(View<'_>, View<'_>, Size)> {
        let all = Rect { x: 0, y: 0, ..area.in_cells() };
        let cells = self.scene.reach(Entry::Fill(Fill::Copy(shift)), Part { area, cells: all })?;
        let part =
            Some(area.part(cells)).filter(|part| 2 * part.size().area() >= area.size().area())?;
        let place = shift.apply(part, self.scene.geometry)?;
        let source = self.scene.source.planes[0].view(part.x, part.y);
        let copy = self.scene.originals[0].planes[0].view(place.x, place.y);
        let [source, copy] = [source, copy].map(|view| View::new(view.samples, 2 * view.stride));
        Some((source, copy, Size::new(part.width, part.height / 2)))
    }
}
