//! Motion compensation. Outside a reference picture, its edge samples repeat.

use crate::block::Vector;
use crate::dsp::{self, Precise, Taps};
use crate::picture::{Plane, Rect, Size, View, ViewMut};

/// For 1 to 3 quarters of a sample.
static QUARTER_TAPS: [[i8; 8]; 3] = [
    [-1, 4, -10, 58, 17, -5, 1, 0],
    [-1, 4, -11, 40, 40, -11, 4, -1],
    [0, 1, -5, 17, 58, -10, 4, -1],
];

/// For 1 to 7 eighths of a sample.
static EIGHTH_TAPS: [[i8; 4]; 7] = [
    [-2, 58, 10, -2],
    [-4, 54, 16, -2],
    [-6, 46, 28, -4],
    [-4, 36, 36, -4],
    [-4, 28, 46, -6],
    [-2, 16, 54, -4],
    [-2, 10, 58, -2],
];

/// The side of the largest window: a block and what its filters reach.
const PADDED_SIDE: usize = 80;

/// A copy of a window that reaches outside its picture. Its rows have room to write too much.
type PaddedBlock = [[u8; 2 * PADDED_SIDE]; PADDED_SIDE];

/// Working memory for one thread.
#[derive(Clone, Debug)]
pub struct Scratch {
    window: Box<PaddedBlock>,
    predictions: Box<[Precise; 2]>,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self {
            window: Box::new([[0; _]; _]),
            predictions: Box::new([const { Precise([[[0; _]; _]; _]) }; 2]),
        }
    }
}

/// A block's place in its reference: whole samples, and the quarters or eighths that remain.
#[derive(Clone, Copy)]
struct Place {
    x: isize,
    y: isize,
    phases: [usize; 2],
}

impl Place {
    #[inline]
    fn new(area: Rect, vector: Vector, shift: usize) -> Self {
        let bits = 2 + shift;
        Self {
            x: area.x as isize + isize::from(vector.x >> bits),
            y: area.y as isize + isize::from(vector.y >> bits),
            phases: [vector.x as usize % (1 << bits), vector.y as usize % (1 << bits)],
        }
    }

    #[inline]
    fn taps<const COUNT: usize>(self, table: &'static [[i8; COUNT]]) -> Taps<COUNT> {
        Taps {
            horizontal: table.get(self.phases[0].wrapping_sub(1)),
            vertical: table.get(self.phases[1].wrapping_sub(1)),
        }
    }
}

/// Predicts `area` of a plane that is halved `shift` times against luma.
pub fn predict(
    scratch: &mut Scratch,
    plane: &Plane,
    area: Rect,
    vector: Vector,
    shift: usize,
    target: ViewMut,
) {
    let place = Place::new(area, vector, shift);
    if place.phases == [0, 0] {
        return dsp::copy(
            target,
            predict_whole(scratch, plane, place.x, place.y, area.size()),
            area.size(),
        );
    }
    interpolate(scratch, 0, plane, place, area.size(), shift);
    dsp::average(&scratch.predictions[0], &scratch.predictions[0], area.size(), target);
}

/// The mean of two predictions, rounded once.
pub fn predict_both(
    scratch: &mut Scratch,
    sources: [(&Plane, Vector); 2],
    area: Rect,
    shift: usize,
    target: ViewMut,
) {
    for (slot, (plane, vector)) in sources.into_iter().enumerate() {
        interpolate(scratch, slot, plane, Place::new(area, vector, shift), area.size(), shift);
    }
    dsp::average(&scratch.predictions[0], &scratch.predictions[1], area.size(), target);
}

#[inline]
fn interpolate(
    scratch: &mut Scratch,
    slot: usize,
    plane: &Plane,
    place: Place,
    size: Size,
    shift: usize,
) {
    let Scratch { window: spare, predictions } = scratch;
    if shift == 0 {
        let taps = place.taps(&QUARTER_TAPS);
        dsp::interpolate_8(
            window(spare, plane, place, taps, size),
            taps,
            size,
            &mut predictions[slot],
        );
    } else {
        let taps = place.taps(&EIGHTH_TAPS);
        dsp::interpolate_4(
            window(spare, plane, place, taps, size),
            taps,
            size,
            &mut predictions[slot],
        );
    }
}

#[inline]
fn window<'a, const COUNT: usize>(
    spare: &'a mut PaddedBlock,
    plane: &'a Plane,
    place: Place,
    taps: Taps<COUNT>,
    size: Size,
) -> View<'a> {
    let (x, y) = (place.x - taps.lead().0 as isize, place.y - taps.lead().1 as isize);
    let (used, loaded) = (taps.used(size), taps.loaded(size));
    // What is loaded but not used may be any samples, such as the next row's.
    let can_load =
        |view: &View| (loaded.height - 1) * view.stride + loaded.width <= view.samples.len();
    inside(plane, x, y, used)
        .filter(can_load)
        .unwrap_or_else(|| repeat_edges(spare, plane, x, y, used))
}

/// The samples at a whole position, for sides up to 80. They are copied only if some lie outside.
#[inline]
pub fn predict_whole<'a>(
    scratch: &'a mut Scratch,
    plane: &'a Plane,
    x: isize,
    y: isize,
    size: Size,
) -> View<'a> {
    inside(plane, x, y, size)
        .unwrap_or_else(|| repeat_edges(&mut scratch.window, plane, x, y, size))
}

#[inline]
fn inside(plane: &Plane, x: isize, y: isize, size: Size) -> Option<View<'_>> {
    let (x, y) = (usize::try_from(x).ok()?, usize::try_from(y).ok()?);
    (x + size.width <= plane.width && y + size.height <= plane.height).then(|| plane.view(x, y))
}

fn repeat_edges<'a>(
    window: &'a mut PaddedBlock,
    plane: &Plane,
    x: isize,
    y: isize,
    size: Size,
) -> View<'a> {
    let place = |column: isize| (column - x).clamp(0, size.width as isize) as usize;
    let (start, end) = (place(0), place(plane.width as isize));
    let first = x.clamp(0, plane.width as isize - 1) as usize;
    for (row, output) in (y..).zip(&mut window[..size.height]) {
        // Pieces of a constant length are quickest. Each covers what the one before wrote too much.
        let row = &plane.samples[row.clamp(0, plane.height as isize - 1) as usize * plane.stride..];
        if start > 0 {
            output[..PADDED_SIDE].fill(row[0]);
        }
        match row[first..].first_chunk::<PADDED_SIDE>() {
            Some(samples) => output[start..][..PADDED_SIDE].copy_from_slice(samples),
            None => output[start..end].copy_from_slice(&row[first..][..end - start]),
        }
        if end < size.width {
            output[end..][..PADDED_SIDE].fill(row[plane.width - 1]);
        }
    }
    View::new(window.as_flattened(), 2 * PADDED_SIDE)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plane(sample: impl Fn(usize, usize) -> u8) -> Plane {
        let mut plane = Plane::new(Size::new(40, 40));
        (0..1600).for_each(|index| {
            plane.row_mut(index / 40)[index % 40] = sample(index % 40, index / 40)
        });
        plane
    }

    fn block(plane: &Plane, x: i16, y: i16, shift: usize) -> [[u8; 8]; 8] {
        let mut block = [[0; 8]; 8];
        let target = ViewMut::new(block.as_flattened_mut(), 8);
        predict(
            &mut Scratch::new(),
            plane,
            Rect::new(16, 16, 8, 8),
            Vector { x, y },
            shift,
            target,
        );
        block
    }

    #[test]
    fn an_impulse_shows_the_taps() {
        let column = plane(|x, _| if x == 20 { 164 } else { 100 });
        assert_eq!(block(&column, 1, 0, 0)[0], [100, 101, 95, 117, 158, 90, 104, 99]);
        assert_eq!(block(&column, 2, 3, 0)[5], [99, 104, 89, 140, 140, 89, 104, 99]);
        assert_eq!(block(&column, -5, 0, 1)[0], [100, 100, 100, 96, 128, 146, 94, 100]);
        let row = plane(|_, y| if y == 20 { 164 } else { 100 });
        assert_eq!(block(&row, 0, 4, 1).map(|row| row[0]), [100, 100, 96, 136, 136, 96, 100, 100]);
    }

    #[test]
    fn edges_repeat_for_any_vector() {
        let ramp = plane(|x, y| (x + 5 * y) as u8);
        assert_eq!(block(&ramp, i16::MIN + 1, i16::MIN + 2, 0), [[0; 8]; 8]);
        assert_eq!(block(&ramp, i16::MAX, i16::MAX, 1), [[234; 8]; 8]);
        assert_eq!(block(&ramp, -76, -80, 0)[5], [5, 5, 5, 5, 6, 7, 8, 9]);
        assert_eq!(block(&ramp, 80, -80, 0)[0], [36, 37, 38, 39, 39, 39, 39, 39]);
    }

    #[test]
    fn two_predictions_are_rounded_once() {
        // 16.5 and 16 would give 17 if each were rounded first.
        let ramp = plane(|x, _| x as u8);
        let mut block = [0; 16];
        let sources = [(&ramp, Vector { x: 2, y: 0 }), (&ramp, Vector::default())];
        predict_both(
            &mut Scratch::new(),
            sources,
            Rect::new(16, 16, 4, 4),
            0,
            ViewMut::new(&mut block, 4),
        );
        assert_eq!(block[..4], [16, 17, 18, 19]);
    }
}
