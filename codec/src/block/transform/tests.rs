//! Known answers for the transforms and the quantiser.

use std::f64::consts::PI;

use super::*;

const SIDES: [usize; 5] = [4, 8, 16, 32, 64];

/// The textbook definitions.
fn textbook(kernel: Kernel, side: usize, frequency: usize, position: usize) -> f64 {
    let (n, k, x) = (side as f64, frequency as f64, position as f64);
    match kernel {
        Kernel::Dct => {
            (if frequency == 0 { 1.0 } else { 2.0 } / n).sqrt() * (PI * k * (x + 0.5) / n).cos()
        }
        Kernel::Dst7 => (2.0 / (n + 0.5)).sqrt() * (PI * (k + 0.5) * (x + 1.0) / (n + 0.5)).sin(),
        Kernel::Dct8 => (2.0 / (n + 0.5)).sqrt() * (PI * (k + 0.5) * (x + 0.5) / (n + 0.5)).cos(),
        Kernel::Skip => f64::from(frequency == position),
    }
}

fn cases() -> impl Iterator<Item = (Size, Kernels)> {
    let sizes = SIDES.into_iter().flat_map(|width| SIDES.map(|height| Size::new(width, height)));
    let mixed = Kernels { horizontal: Kernel::Dst7, vertical: Kernel::Dct8 };
    let cases = sizes
        .flat_map(move |size| [Kernels::DCT, mixed, Kernels::SKIP].map(|kernels| (size, kernels)));
    cases.filter(|&(size, kernels)| kernels == Kernels::DCT || coded_size(size) == size)
}

#[test]
fn factors_are_the_rounded_definitions() {
    for (kernel, side) in [Kernel::Dct, Kernel::Dst7, Kernel::Dct8]
        .into_iter()
        .flat_map(|kernel| SIDES.map(|side| (kernel, side)))
    {
        let factor = basis::factors(kernel, side);
        for (frequency, position) in (0..side * side).map(|index| (index / side, index % side)) {
            let expected = (8192.0 * textbook(kernel, side, frequency, position)).round();
            assert_eq!(f64::from(factor(frequency, position)), expected);
        }
    }
}

#[test]
fn steps_double_every_six() {
    for qp in 0..64 {
        assert_eq!(f64::from(step(qp)), (16.0 * ((f64::from(qp) - 4.0) / 6.0).exp2()).round());
    }
}

#[test]
fn a_basis_function_gives_one_coefficient_and_comes_back() {
    for (size, kernels) in cases() {
        let amplitude =
            if kernels == Kernels::SKIP { 50.0 } else { 50.0 * (size.area() as f64).sqrt() };
        let wave = |at: usize| {
            let across = textbook(kernels.horizontal, size.width, 3, at % size.width);
            (amplitude * across * textbook(kernels.vertical, size.height, 2, at / size.width))
                .round() as i16
        };
        let residual: Vec<i16> = (0..size.area()).map(wave).collect();
        let coded = coded_size(size);
        let (mut coefficients, mut levels) = (vec![0; coded.area()], vec![0; coded.area()]);
        forward(&residual, size, kernels, &mut coefficients);
        let peak = f64::from(coefficients[2 * coded.width + 3]) / 16.0;
        assert!((peak - amplitude).abs() < 1.0 + amplitude / 200.0, "{size:?} {kernels:?}: {peak}");

        let step = (16.0 * amplitude / 10.0).round() as i32;
        assert_eq!(quantize(&coefficients, step, 128, &mut levels), 1);
        let mut samples = vec![128; size.area()];
        add_inverse(
            &levels,
            step,
            Size::new(4, 3),
            size,
            kernels,
            ViewMut::new(&mut samples, size.width),
        );
        assert!(
            samples
                .iter()
                .zip(&residual)
                .all(|(&sample, &wave)| i16::from(sample).abs_diff(128 + wave) <= 1)
        );
    }
}

#[test]
fn the_largest_residual_survives_and_the_extent_changes_nothing() {
    for (size, kernels) in cases().filter(|&(_, kernels)| kernels == Kernels::DCT) {
        let coded = coded_size(size);
        let (mut coefficients, mut levels) = (vec![0; coded.area()], vec![0; coded.area()]);
        forward(&vec![-255; size.area()], size, kernels, &mut coefficients);
        assert_eq!(quantize(&coefficients, 16, 128, &mut levels), 1);
        let inverse = |levels: &[i16], extent| {
            let mut samples = vec![255; size.area()];
            add_inverse(levels, 16, extent, size, kernels, ViewMut::new(&mut samples, size.width));
            samples
        };
        assert_eq!(inverse(&levels, coded), vec![0; size.area()]);
        for level in [i16::MIN, -1000, -333, -32, -6, 9, i16::MAX] {
            levels[0] = level;
            assert_eq!(inverse(&levels, Size::new(1, 1)), inverse(&levels, coded));
        }
    }
}

#[test]
fn quantisation_is_exact_division() {
    let coefficients: Vec<i32> = (-262_144..262_144).collect();
    let mut levels = vec![0; coefficients.len()];
    for step in [0, 13, 27, 63].map(step) {
        quantize(&coefficients, step, 85, &mut levels);
        let expected = |value: i32| (value.abs() + step * 85 / 256) / step * value.signum();
        assert!(
            coefficients
                .iter()
                .zip(&levels)
                .all(|(&value, &level)| i32::from(level) == expected(value))
        );
    }
}
