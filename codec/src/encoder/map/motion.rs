//! Estimates motion that gives no match, with one vector a superblock.
//!
//! Lossless video is predicted along it, and it shows which text is animated.

use arrayvec::ArrayVec;

use super::scene::Part;
use super::search::Search;
use super::superblock::LUMA;
use crate::dsp::{sad, vectorized};
use crate::map::{Entry, Fill, Map, Shift, label};
use crate::picture::{Rect, Size, View, cell_mask};

/// The open cells that make a superblock worth a vector.
const MIN_CELLS: u32 = 8;
/// A walk takes up to `MAX_STEPS` steps of each of these lengths in turn.
const STRIDES: [i16; 3] = [8, 2, 1];
const MAX_STEPS: usize = 12;
const DIRECTIONS: [(i16, i16); 4] = [(1, 0), (-1, 0), (0, 1), (0, -1)];
/// Text has too many false minima for a walk, so a few superblocks try every vertical distance.
const FULL_SEARCHES: usize = 4;
const FULL_SEARCH_REACH: i16 = 64;
/// The share of its variance, in 64ths, that the base picture must explain in animated text.
const MIN_EXPLAINED: u64 = 42;

/// Vectors for the block layer to try.
pub type Hints = ArrayVec<Shift, FULL_SEARCHES>;

/// A vector and how far it is from the source. The lesser is the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    difference: u32,
    shift: Shift,
}

impl Search<'_> {
    /// Marks text that keeps changing while it stays nearly the same, as in a fade, a zoom or a
    /// scroll by fractions of a sample. Patterns would code it anew in every picture, while the
    /// block layer predicts it. Returns the vectors that may help there.
    pub fn find_animation(&mut self) -> Hints {
        let mut busy = std::mem::take(&mut self.scratch.busy);
        let mut animated = std::mem::take(&mut self.scratch.animated);
        busy.clear();
        animated.clear();
        for (index, superblock) in self.superblocks.iter_mut().enumerate() {
            let drawn = cell_mask(superblock.cells())
                & !superblock.flat[LUMA]
                & !superblock.classes.unwrap_or_default().photo;
            let open = (drawn & superblock.wanted(LUMA)).count_ones();
            let is_busy = open >= MIN_CELLS / 2 && 4 * open >= 3 * drawn.count_ones();
            superblock.animated = false;
            if std::mem::replace(&mut superblock.busy, is_busy)
                && is_busy
                && !self.scene.references.is_empty()
            {
                busy.push(index);
            }
        }
        let full_search = |&index: &usize| {
            let shifts =
                (-FULL_SEARCH_REACH..=FULL_SEARCH_REACH).map(|y| Shift { y, ..Shift::NONE });
            shifts.min_by_key(|&shift| self.difference(self.superblocks[index].area, shift))
        };
        let mut found: Hints = busy
            .iter()
            .skip(busy.len() / FULL_SEARCHES / 2)
            .step_by(busy.len().div_ceil(FULL_SEARCHES).max(1))
            .filter_map(full_search)
            .collect();
        found.sort_unstable();
        let hints: Hints = found.chunk_by(PartialEq::eq).map(|same| same[0]).collect();
        for &index in &busy {
            let shift = self.descend(index, &hints);
            self.superblocks[index].motion = shift;
            let overlap = self.overlap(self.superblocks[index].area, shift);
            animated.extend(
                overlap
                    .filter(|&(source, copy, size)| is_explained(source, copy, size))
                    .map(|_| index),
            );
        }
        // An animation covers an area. It also has edges, where the vector points at nothing.
        let most = 2 * animated.len() > busy.len();
        for &index in if most { &busy } else { &animated } {
            let around = self.neighbours(index).into_iter().flatten();
            if around.clone().any(|other| animated.binary_search(&other).is_ok()) {
                self.superblocks[index].animated = true;
                around.for_each(|other| {
                    self.superblocks[other].animated |= self.superblocks[other].busy
                });
            }
        }
        let hints = if animated.is_empty() { Hints::new() } else { hints };
        self.scratch.busy = busy;
        self.scratch.animated = animated;
        hints
    }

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
        let shift = self.descend(index, &[]);
        if self.difference(area, shift) > self.difference(area, Shift::NONE) / 4 * 3 {
            Shift::NONE
        } else {
            shift
        }
    }

    /// Starts from the best of `hints` and the vectors around the superblock, which are this
    /// picture's before it and the last picture's from it on, and walks downhill.
    fn descend(&self, index: usize, hints: &[Shift]) -> Shift {
        let around = self.neighbours(index).into_iter().flatten().chain([index]);
        let starts =
            around.map(|index| self.superblocks[index].motion).chain(hints.iter().copied());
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

/// Whether `copy`, with some gain and offset, comes close to `source`. Differences between
/// neighbours are compared, so that a shared background or rule proves nothing.
fn is_explained(source: View, copy: View, size: Size) -> bool {
    let (mut first, mut second, mut shared) = (0, 0, 0);
    vectorized(
        #[inline(always)]
        || {
            for y in 0..size.height {
                let (source, copy) = (source.row(y, size.width), copy.row(y, size.width));
                for ((&a, &next_a), (&b, &next_b)) in
                    source.iter().zip(&source[2..]).zip(copy.iter().zip(&copy[2..]))
                {
                    let (a, b) =
                        (i32::from(next_a) - i32::from(a), i32::from(next_b) - i32::from(b));
                    first += a * a;
                    second += b * b;
                    shared += a * b;
                }
            }
        },
    );
    shared > 0 && 64 * (shared as u64).pow(2) > MIN_EXPLAINED * first as u64 * second as u64
}
