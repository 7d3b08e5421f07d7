//! The kernels of the loop filters.

use std::array::from_fn;

use fastrand::Rng;

use super::{compare, compare_and_time, noise};
use crate::dsp::{self, BlockMask, Categories, Neighbourhood, Segments, Weights, Window};
use crate::picture::{Plane, Size};

const SUPERBLOCK: Size = Size::new(64, 64);

/// Only the first case of each kernel is timed.
fn check<State: Clone + PartialEq>(
    name: &str,
    case: u32,
    size: Size,
    state: &State,
    kernel: impl FnMut(&mut State),
) {
    if case == 0 {
        compare_and_time(name, size, state, kernel)
    } else {
        compare((name, case), state, kernel)
    }
}

/// Noise of 1 to 8 bits, by the case, above a random floor.
fn graded_noise(random: &mut Rng, size: Size, case: u32) -> Plane {
    let mut plane = noise(random, size);
    let shift = 7 - case % 8;
    let floor = random.u8(..=255 - (255 >> shift));
    plane.samples.iter_mut().for_each(|sample| *sample = floor + (*sample >> shift));
    plane
}

#[test]
fn deblocking() {
    let mut random = Rng::with_seed(1);
    let size = Size::new(16, 16);
    for case in 0..2000 {
        let plane = graded_noise(&mut random, size, case);
        // Each segment has alpha, beta and tc, and then its reach.
        let byte = |index| {
            if index % 4 == 3 { [1, 3, 6][random.usize(..3)] } else { random.u8(..) >> (case % 3) }
        };
        let segments = Segments(u128::from_le_bytes(from_fn(byte)));
        check("deblock rows", case, size, &plane, |plane| {
            dsp::deblock_rows(plane.view_mut(0, 0), segments)
        });
        check("deblock columns", case, size, &plane, |plane| {
            dsp::deblock_columns(plane.view_mut(0, 0), segments)
        });
    }
}

#[test]
fn offsets_and_adaptive_filters() {
    let mut random = Rng::with_seed(1);
    for case in 0..24 {
        let mut window = Window::EMPTY;
        let plane = noise(&mut random, SUPERBLOCK);
        let samples = graded_noise(&mut random, Size::new(Window::STRIDE, Window::ROWS), case);
        window.0.iter_mut().enumerate().for_each(|(y, row)| row.copy_from_slice(samples.row(y)));
        let mask = BlockMask(from_fn(|_| if case == 0 { u16::MAX } else { random.u16(..) }));
        let categories = if case % 5 < 4 {
            Categories::Edge(case as u8 % 5)
        } else {
            Categories::Band(random.u8(..32))
        };
        let offsets = from_fn(|_| random.i8(-7..=7));
        check("add offsets", case, SUPERBLOCK, &plane, |plane| {
            dsp::add_offsets(&window, &mask, categories, offsets, plane.view_mut(0, 0));
        });
        check("tally errors", case, SUPERBLOCK, &None, |tallies| {
            *tallies = Some(dsp::tally_errors(&window, &mask, categories, plane.view(0, 0)));
        });

        let luma = [None, Some((&window, 0)), Some((&window, 1))][case as usize % 3];
        let mask = if case % 3 == 2 {
            BlockMask(from_fn(|y| if y < 8 { mask.0[y] & 255 } else { 0 }))
        } else {
            mask
        };
        let input = Neighbourhood { window: &window, luma, mask: &mask, limit: random.i16(1..256) };
        let weights: [Weights; dsp::CLASSES * dsp::ORIENTATIONS.len()] =
            from_fn(|_| from_fn(|_| [random.i16(-128..128); 4]));
        check("filter adaptively", case, SUPERBLOCK, &plane, |plane| {
            dsp::filter_adaptively(input, &weights, plane.view_mut(0, 0));
        });
        let empty = (<[Vec<_>; dsp::CLASSES]>::default(), Vec::new());
        check("observe and multiply", case, SUPERBLOCK, &empty, |(classes, products)| {
            classes.iter_mut().for_each(Vec::clear);
            dsp::observe(input, plane.view(0, 0), classes);
            *products = classes.iter().map(|blocks| dsp::sum_products(blocks)).collect();
        });
    }
}
