//! Scalar kernels of intra prediction.

use crate::dsp::parameters::*;
use crate::picture::{Size, View, ViewMut};

pub fn planar(above: &Edge, left: &Edge, pulls: &[u8; 16], size: Size, mut target: ViewMut) {
    let side = size.width.max(size.height) as u16;
    let (step_x, step_y) = (side / size.width as u16, side / size.height as u16);
    let (right, bottom) = (u16::from(above[size.width - 1]), u16::from(left[size.height - 1]));
    for (y, &left) in left[..size.height].iter().enumerate() {
        let down = (y as u16 + 1) * step_y;
        for (x, (sample, &above)) in target.row(y, size.width).iter_mut().zip(above).enumerate() {
            let across = (x as u16 + 1) * step_x;
            let horizontal = (side - across) * u16::from(left) + across * right;
            let vertical = (side - down) * u16::from(above) + down * bottom;
            *sample = ((horizontal + vertical + side) >> (side.ilog2() + 1)) as u8;
        }
        let pull = |distance: usize| pulls.get(distance).map_or(0, |&pull| i16::from(pull));
        let reach = if pull(y) > 0 { size.width } else { size.width.min(pulls.len()) };
        for (x, (sample, &above)) in target.row(y, reach).iter_mut().zip(above).enumerate() {
            let [value, left, above] = [*sample, left, above].map(i16::from);
            *sample =
                (value + ((pull(x) * (left - value) + pull(y) * (above - value) + 32) >> 6)) as u8;
        }
    }
}

pub fn angular(line: &Line, direction: Direction, size: Size, mut target: ViewMut) {
    if direction.from_left {
        let mut column = [0; 64];
        for x in 0..size.width {
            project(line, direction, x, &mut column[..size.height]);
            for (y, &sample) in column[..size.height].iter().enumerate() {
                target.samples[y * target.stride + x] = sample;
            }
        }
    } else {
        (0..size.height).for_each(|y| project(line, direction, y, target.row(y, size.width)));
    }
}

/// Predicts the row or column that has `distance` others between it and `line`.
#[inline(always)]
fn project(line: &Line, direction: Direction, distance: usize, output: &mut [u8]) {
    let position = (distance as i32 + 1) * direction.slope;
    let phase = (position & 31) as i8;
    let taps =
        if direction.sharp { CUBIC[phase as usize] } else { [0, 64 - 2 * phase, 2 * phase, 0] };
    let samples = &line[(LINE_START as i32 - 1 + (position >> 5)) as usize..][..output.len() + 3];
    for (output, window) in output.iter_mut().zip(samples.windows(4)) {
        let sum: i16 = (0..4).map(|tap| i16::from(taps[tap]) * i16::from(window[tap])).sum();
        *output = ((sum + 32) >> 6).clamp(0, 255) as u8;
    }
}

pub fn blend_edge(side: &Edge, blend: &EdgeBlend, length: usize, target: ViewMut) {
    let (across, along) = if blend.rows { (target.stride, 1) } else { (1, target.stride) };
    for line in 0..4 {
        let phase = i16::from(blend.phases[line]);
        let weight = i16::from(blend.weights[line]);
        for (index, pair) in side[blend.offsets[line].into()..].windows(2).take(length).enumerate()
        {
            let neighbour =
                ((32 - phase) * i16::from(pair[0]) + phase * i16::from(pair[1]) + 16) >> 5;
            let sample = &mut target.samples[line * across + index * along];
            *sample = (((16 - weight) * i16::from(*sample) + weight * neighbour + 8) >> 4) as u8;
        }
    }
}

pub fn map_luma(luma: View, shift: usize, map: LumaMap, size: Size, mut target: ViewMut) {
    let chroma = |quarters: i32| {
        let change = rounded_shift((quarters - i32::from(map.luma)) * i32::from(map.slope), 10);
        clip(rounded_shift(i32::from(map.chroma) + change, 3))
    };
    for y in 0..size.height {
        let row = target.row(y, size.width).iter_mut();
        if shift == 0 {
            row.zip(luma.row(y, size.width))
                .for_each(|(sample, &luma)| *sample = chroma(4 * i32::from(luma)));
        } else {
            let [upper, lower] =
                [0, 1].map(|row| luma.row(2 * y + row, 2 * size.width).as_chunks::<2>().0);
            for (sample, (upper, lower)) in row.zip(upper.iter().zip(lower)) {
                *sample =
                    chroma([upper[0], upper[1], lower[0], lower[1]].map(i32::from).iter().sum());
            }
        }
    }
}
