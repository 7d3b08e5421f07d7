//! Measures how much of each part of a frame was there in the frame before.

use super::motion::{PATCH, fraction, track};
use crate::block::predict::inter;
use crate::block::transform;
use crate::dsp;
use crate::picture::{Plane, Rect, Size, View};

/// With a residual this many times the quantiser's noise, half of the old error is coded away.
const HALF_KEPT_RESIDUAL: f32 = 4.0;
/// A patch's detail is its deviation over the quantiser's, up to a limit, plus a floor.
const MAX_DETAIL: f32 = 4.0;
const DETAIL_FLOOR: f32 = 0.1;
/// A patch is new if the frame before predicts less than this share of its variance.
const MIN_USEFUL: f32 = 0.5;
/// Video moves in more than one of this many patches.
const PATCHES_PER_MOVING: usize = 64;

#[derive(Clone, Copy, Default)]
pub struct Patch {
    /// Where it was, in samples.
    pub vector: (i32, i32),
    /// The share of the earlier frame's coding error that it would inherit.
    pub kept: f32,
    /// How much it has to code, which is its weight in its superblock's QP.
    pub detail: f32,
}

pub struct Persistence {
    /// In patches.
    pub size: Size,
    pub patches: Vec<Patch>,
    /// Whether most of the frame is new.
    pub is_cut: bool,
    /// Whether the change is mostly of the slight kind that video has everywhere, and not the
    /// matches and new drawing of a desktop.
    pub is_video: bool,
}

impl Persistence {
    /// `earlier` is the result for `before`, whose motion is the first guess.
    pub fn measure(luma: &Plane, before: Option<&Plane>, earlier: Option<&Self>, qp: u8) -> Self {
        let size = Size::new(luma.width.div_ceil(PATCH), luma.height.div_ceil(PATCH));
        let mut patches = vec![Patch { detail: 1.0, ..Patch::default() }; size.area()];
        let Some(before) = before else {
            return Self { size, patches, is_cut: true, is_video: false };
        };
        // The variance of the quantiser's error is a twelfth of the squared step.
        let noise = (transform::step(qp) as f32 / 16.0).powi(2) / 12.0;
        let mut scratch = inter::Scratch::new();
        let (mut new, mut moving, mut copied) = (0, 0, 0);
        for index in 0..patches.len() {
            let (x, y) = (index % size.width * PATCH, index / size.width * PATCH);
            let area = Rect::new(x, y, PATCH.min(luma.width - x), PATCH.min(luma.height - y));
            let neighbours = [1, size.width, size.width - 1]
                .map(|back| patches[index.saturating_sub(back)].vector);
            let guesses =
                neighbours.into_iter().chain(earlier.map(|earlier| earlier.patches[index].vector));
            let vector = track(luma, before, area, guesses, &mut scratch);
            let (_, error) = fraction(luma, before, area, vector, &mut scratch);
            let error = error as f32 / area.size().area() as f32;
            let variance = variance(luma, area);
            // A residual that drowns in the quantiser's noise leaves the old error in place.
            let unchanged = 1.0 / (1.0 + error / (noise * HALF_KEPT_RESIDUAL));
            let useful = (1.0 - error / (variance + noise)).max(0.0);
            patches[index] = Patch {
                vector,
                kept: unchanged * useful,
                detail: (variance / noise).sqrt().min(MAX_DETAIL) + DETAIL_FLOOR,
            };
            new += usize::from(useful < MIN_USEFUL);
            moving += usize::from(error > 0.0 && useful >= MIN_USEFUL);
            copied += usize::from(error == 0.0 && vector != (0, 0));
        }
        let is_video = moving > 2 * (new + copied) && PATCHES_PER_MOVING * moving > patches.len();
        // Most of what changed is new, and that is over a quarter of the frame.
        let is_cut = 2 * new > moving + new && 4 * new > patches.len();
        Self { size, patches, is_cut, is_video }
    }
}

fn variance(luma: &Plane, area: Rect) -> f32 {
    let samples = luma.view(area.x, area.y);
    let black = View::new(&[0; PATCH], 0);
    let [sum, squares] = [dsp::sad, dsp::sse]
        .map(|measure| measure(samples, black, area.size()) as f32 / area.size().area() as f32);
    (squares - sum * sum).max(0.0)
}
