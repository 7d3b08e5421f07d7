//! Corrections that join an intra prediction to the edge that it was not predicted from: a form of
//! position-dependent prediction combination (PDPC).

use super::edges::Edges;
use super::intra::{DIAGONAL_DISTANCE, SLOPES};
use crate::dsp::{self, EdgeBlend, clip};
use crate::picture::{Size, ViewMut};

/// The nearest that a corrected direction is to horizontal or vertical, in modes.
pub(super) const FIRST_CORRECTED: usize = 8;

/// Gradient correction of planar: how far a sample leans toward an edge, in 64ths, by its distance.
#[inline]
pub fn planar_pulls(size: Size) -> &'static [u8; 16] {
    match size.area() {
        ..64 => &[32, 8, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        64..1024 => &[32, 16, 8, 4, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        _ => &[32, 26, 19, 14, 10, 7, 5, 4, 3, 2, 1, 1, 0, 0, 0, 0],
    }
}

/// Gradient correction of DC: the first row and column lean toward their neighbours.
pub fn blend_flat(edges: &Edges, mean: u8, size: Size, mut target: ViewMut) {
    let blend = |first: u8, second: u8| {
        ((u16::from(first) + u16::from(second) + 2 * u16::from(mean) + 2) >> 2) as u8
    };
    for (sample, &above) in target.row(0, size.width).iter_mut().zip(edges.above()) {
        *sample = blend(above, mean);
    }
    for (y, &left) in edges.left()[..size.height].iter().enumerate() {
        target.samples[y * target.stride] = blend(left, mean);
    }
    target.samples[0] = blend(edges.above()[0], edges.left()[0]);
}

/// Gradient correction of horizontal and vertical: two lines follow the change along the other
/// edge.
pub fn add_gradient(edges: &Edges, from_left: bool, size: Size, mut target: ViewMut) {
    let corner = i32::from(edges.corner());
    let correct = |sample: u8, side: u8, line: usize| {
        clip(i32::from(sample) + ((i32::from(side) - corner) >> (line + 1)))
    };
    for line in 0..2 {
        if from_left {
            for (sample, &above) in target.row(line, size.width).iter_mut().zip(edges.above()) {
                *sample = correct(edges.left()[line], above, line);
            }
        } else {
            for (y, &left) in edges.left()[..size.height].iter().enumerate() {
                target.samples[y * target.stride + line] = correct(edges.above()[line], left, line);
            }
        }
    }
}

/// Angular correction: up to four lines are blended with the neighbour at the far end of their
/// direction. `distance` counts modes from horizontal or vertical, away from the corner.
#[inline]
pub fn blend_direction(
    edges: &Edges,
    from_left: bool,
    distance: usize,
    size: Size,
    target: ViewMut,
) {
    /// Where each line's direction meets the other edge, as whole samples and 32nds.
    const CROSSINGS: [[[u8; 4]; 2]; SLOPES.len()] = {
        let mut crossings = [[[0; 4]; 2]; SLOPES.len()];
        let mut index = 4 * FIRST_CORRECTED;
        while index < 4 * SLOPES.len() {
            let slope = SLOPES[index / 4];
            let line = index % 4;
            let position = (32 * 32 * (line as i32 + 1) + slope / 2) / slope;
            crossings[index / 4][0][line] = (position / 32) as u8;
            crossings[index / 4][1][line] = (position % 32) as u8;
            index += 1;
        }
        crossings
    };
    if distance < FIRST_CORRECTED {
        return;
    }
    let (side, length) =
        if from_left { (edges.above(), size.width) } else { (edges.left(), size.height) };
    let weights =
        if distance == DIAGONAL_DISTANCE || size.area() > 32 { [8, 4, 2, 1] } else { [8, 2, 0, 0] };
    let [offsets, phases] = CROSSINGS[distance];
    dsp::blend_edge(side, &EdgeBlend { rows: from_left, offsets, phases, weights }, length, target);
}
