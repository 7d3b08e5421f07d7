//! Known answers for intra prediction, its smoothing and its corrections.

use super::*;
use crate::picture::{Plane, Rect};

const CORRECTED: Options =
    Options { gradient_correction: true, angular_correction: true, sharp: false };

/// Edges from functions of the position along them, around a corner of 100.
fn edges_with(
    size: Size,
    available: Available,
    above: fn(usize) -> usize,
    left: fn(usize) -> usize,
) -> Edges {
    let mut plane = Plane::new(Size::new(129, 129));
    plane.row_mut(0)[0] = 100;
    for index in 0..128 {
        plane.row_mut(0)[index + 1] = above(index) as u8;
        plane.row_mut(index + 1)[0] = left(index) as u8;
    }
    let mut edges = Edges::new();
    edges.gather(&plane.rows_mut(), Rect::new(1, 1, size.width, size.height), available);
    edges
}

fn edges(size: Size, above: fn(usize) -> usize, left: fn(usize) -> usize) -> Edges {
    edges_with(size, Available { left: 128, above: 128 }, above, left)
}

fn block(edges: &Edges, mode: u8, size: Size, options: Options) -> Vec<Vec<u8>> {
    let mut samples = vec![0; size.area()];
    predict(edges, mode, size, options, ViewMut::new(&mut samples, size.width));
    samples.chunks(size.width).map(<[u8]>::to_vec).collect()
}

const SMALL: Size = Size::new(4, 4);

#[test]
fn planar_leans_on_the_last_samples_beside_the_block() {
    let edges = edges(SMALL, |x| 10 * (x + 1), |y| 100 + 20 * y);
    let predicted = block(&edges, PLANAR, SMALL, Options::default());
    // At (0, 0): H = 3 * 100 + 40 and V = 3 * 10 + 160. At (3, 3): H = 4 * 40 and V = 4 * 160.
    assert_eq!(predicted[0], [66, 63, 59, 55]);
    assert_eq!(predicted[3], [145, 130, 115, 100]);
}

#[test]
fn planar_weighs_a_rectangle_by_its_sides() {
    let size = Size::new(8, 4);
    let predicted = block(&edges(size, |_| 0, |_| 64), PLANAR, size, Options::default());
    // H / 8 = 56, 48 ... 0 and V / 4 = 16.
    assert_eq!(predicted[0], [36, 32, 28, 24, 20, 16, 12, 8]);
}

#[test]
fn corrected_planar_leans_toward_the_near_edges() {
    // Uncorrected, the first row is 32, 24, 16, 8, and it leans 32/64 toward T and 32, 8, 2, 0
    // toward L.
    assert_eq!(block(&edges(SMALL, |_| 0, |_| 64), PLANAR, SMALL, CORRECTED)[0], [32, 17, 10, 4]);
}

#[test]
fn missing_neighbours_are_substituted() {
    let with = |left, above| edges_with(SMALL, Available { left, above }, |x| 10 + x, |y| 50 + y);
    assert_eq!(with(0, 4).left()[..8], [10; 8]);
    assert_eq!(with(0, 4).above()[..8], [10, 11, 12, 13, 13, 13, 13, 13]);
    assert_eq!(with(8, 0).above()[..8], [50; 8]);
    assert_eq!(block(&with(0, 0), PLANAR, SMALL, CORRECTED), [[128; 4]; 4]);
}

#[test]
fn smoothing_bends_round_the_corner() {
    let edges = edges(SMALL, |x| if x == 3 { 160 } else { 0 }, |_| 20);
    let mut smoothed = Edges::new();
    edges.smoothed(Smoothing::Weak, &mut smoothed);
    assert_eq!((smoothed.left()[0], smoothed.corner()), (40, 55));
    assert_eq!(smoothed.above()[..6], [25, 0, 40, 80, 40, 0]);
    edges.smoothed(Smoothing::Strong, &mut smoothed);
    assert_eq!(smoothed.above()[..7], [21, 33, 30, 60, 30, 20, 0]);
}

#[test]
fn diagonals_copy_their_edges() {
    let edges = edges(SMALL, |x| 10 + x, |y| 50 + y);
    assert_eq!(block(&edges, 66, SMALL, Options::default())[3], [14, 15, 16, 17]);
    assert_eq!(block(&edges, 2, SMALL, Options::default())[1], [52, 53, 54, 55]);
    assert_eq!(block(&edges, DIAGONAL, SMALL, Options::default())[2], [51, 50, 100, 10]);
}

#[test]
fn fine_angles_interpolate() {
    // Mode 60 moves half a sample a row.
    let edges = edges(SMALL, |x| if x == 2 { 164 } else { 100 }, |_| 100);
    assert_eq!(block(&edges, 60, SMALL, Options::default())[0], [100, 132, 132, 100]);
    assert_eq!(
        block(&edges, 60, SMALL, Options { sharp: true, ..Options::default() })[0],
        [96, 136, 136, 96]
    );
}

#[test]
fn modes_from_the_left_mirror_those_from_above() {
    let (first, second) = (|x| x * x * 7 % 251, |y| y * y * 13 % 241);
    let (wide, tall) = (Size::new(32, 8), Size::new(8, 32));
    for (mode, sharp) in (2..DIAGONAL).flat_map(|mode| [(mode, false), (mode, true)]) {
        let options = Options { sharp, ..CORRECTED };
        let straight = block(&edges(wide, first, second), mode, wide, options);
        let mirrored = block(&edges(tall, second, first), 68 - mode, tall, options);
        assert!(
            (0..256).all(|at| straight[at / 32][at % 32] == mirrored[at % 32][at / 32]),
            "mode {mode}"
        );
    }
}

#[test]
fn gradient_correction_follows_the_other_edge() {
    let edges = edges(SMALL, |_| 50, |y| 93 + 20 * y);
    let vertical = block(&edges, VERTICAL, SMALL, CORRECTED);
    assert_eq!(
        (&vertical[0][..], &vertical[3][..]),
        (&[46, 48, 50, 50][..], &[76, 63, 50, 50][..])
    );
    // The mean is (4 * 50 + 492 + 4) / 8 = 87.
    let flat = block(&edges, DC, SMALL, CORRECTED);
    assert_eq!((&flat[0][..], &flat[3][..]), (&[79, 78, 78, 78][..], &[104, 87, 87, 87][..]));
}

#[test]
fn angular_correction_blends_along_the_direction() {
    let size = Size::new(8, 8);
    let edges = edges(size, |_| 0, |y| 16 * y);
    // L[x + y + 1] times 8, 4, 2 and 1 sixteenths.
    assert_eq!(block(&edges, 66, size, CORRECTED)[2], [24, 16, 10, 6, 0, 0, 0, 0]);
    // Mode 58 has slope 12/32, so column x meets the left edge 8/3 (x + 1) rows further down.
    assert_eq!(block(&edges, 58, size, CORRECTED)[0], [22, 22, 16, 11, 0, 0, 0, 0]);
    assert_eq!(block(&edges, 57, size, CORRECTED)[0], [0; 8]);
}
