use super::*;

fn plane(sample: impl Fn(usize, usize) -> usize) -> Plane {
    let mut plane = Plane::new(Size::new(64, 64));
    for y in 0..64 {
        (0..64).for_each(|x| plane.row_mut(y)[x] = sample(x, y) as u8);
    }
    plane
}

fn warp(terms: &[Term], offset: i16) -> Warp {
    Warp { terms: terms.iter().copied().collect(), offsets: [offset; 3] }
}

/// The block of 8 by 4 at (16, 16).
fn block(warp: &Warp, vector: Vector, planes: &[&Plane], shift: usize) -> [[u8; 8]; 4] {
    let mut block = [[0; 8]; 4];
    let target = Target::new(Rect::new(16, 16, 8, 4), shift);
    let output = ViewMut::new(block.as_flattened_mut(), 8);
    Warper::new().predict(warp, vector, |index| planes[index], target, output);
    block
}

fn shifted(x: i32, y: i32) -> Term {
    Term::plain(0, Placement { origin: [x, y], ..Placement::STILL })
}

#[test]
fn every_phase_keeps_a_flat_colour() {
    for taps in TAPS.as_flattened() {
        assert_eq!(taps.iter().map(|&tap| i32::from(tap)).sum::<i32>(), 64);
    }
}

#[test]
fn an_impulse_shows_the_taps_of_each_filter() {
    let column = plane(|x, _| if x == 20 { 164 } else { 100 });
    let first_row = |term, shift| block(&warp(&[term], 0), Vector::ZERO, &[&column], shift)[0];
    // A quarter of a sample is phase 8, and the sample at 17 has its last tap on the impulse.
    assert_eq!(first_row(shifted(8, 0), 0), [100, 101, 95, 118, 157, 91, 102, 100]);
    assert_eq!(first_row(shifted(-8, 0), 0), [100, 100, 102, 91, 157, 118, 95, 101]);
    let bilinear = Term { filter: Filter::Bilinear, ..shifted(8, 0) };
    assert_eq!(first_row(bilinear, 0), [100, 100, 100, 116, 148, 100, 100, 100]);
    // Halved chroma moves half as far.
    assert_eq!(first_row(bilinear, 1), [100, 100, 100, 108, 156, 100, 100, 100]);
}

#[test]
fn a_scale_is_about_the_corner_of_the_picture() {
    let ramps = plane(|x, y| 2 * x + 4 * (y % 32));
    let scaled = |scale| {
        let placement = Placement { scale, origin: [0; 2] };
        let term = Term { filter: Filter::Bilinear, ..Term::plain(0, placement) };
        block(&warp(&[term], 0), Vector::ZERO, &[&ramps], 0)
    };
    // The centre of column 16 is at 16.5, and twice that lies between columns 32 and 33.
    let wide = scaled([2 * Placement::UNIT, Placement::UNIT]);
    assert_eq!(wide[0], [65, 69, 73, 77, 81, 85, 89, 93].map(|across| across + 4 * 16));
    // Half of 16.5 is three quarters of the way from row 7 to row 8.
    let tall = scaled([Placement::UNIT, Placement::UNIT / 2]);
    assert_eq!(tall.map(|row| row[0]), [31, 33, 35, 37].map(|down| down + 2 * 16));
}

#[test]
fn terms_add_up_and_are_rounded_and_clipped_once() {
    let (ramp, flat) = (plane(|x, _| 30 * (x % 8)), plane(|_, _| 101));
    let term = |reference, weight| Term { weight, ..Term::plain(reference, Placement::STILL) };
    // 1.5 x - 50.5 + 0.75.
    let fade = warp(&[term(0, 384), term(1, -128)], 3);
    assert_eq!(
        block(&fade, Vector::ZERO, &[&ramp, &flat], 0)[0],
        [0, 0, 40, 85, 130, 175, 220, 255]
    );
}

#[test]
fn a_vector_moves_only_the_terms_that_move_with_the_first() {
    let ramp = plane(|x, _| 2 * x);
    let still = Term::plain(0, Placement::STILL);
    let sum = warp(&[shifted(32, 0), still, shifted(32, 0)], 0);
    // Columns 19, 16 and 19.
    assert_eq!(block(&sum, Vector::new(8, 0), &[&ramp], 0)[0][0], 38 + 32 + 38);
}

#[test]
fn edges_repeat_for_any_placement() {
    let ramp = plane(|x, y| x + 3 * y);
    for scale in [*Placement::SCALES.start(), Placement::UNIT, *Placement::SCALES.end()] {
        for (origin, corner) in [(-(1 << 25), 0), (1 << 25, 252)] {
            let term = Term::plain(0, Placement { scale: [scale; 2], origin: [origin; 2] });
            let vector = Vector::new(i16::MIN, i16::MAX);
            assert_eq!(block(&warp(&[term], 0), vector, &[&ramp], 0), [[corner; 8]; 4]);
        }
    }
}

#[test]
fn a_placement_stands_for_the_vector_at_a_sample() {
    let zoom = Placement { scale: [Placement::UNIT / 2; 2], origin: [10 * 32, 0] };
    // 100.5 goes to 60.25, and 0.5 to 0.25.
    assert_eq!(zoom.vector_at(100, 0), Vector::new(-161, -1));
}
