//! The kernels of distortion, transforms and prediction, through the tools that call them.

use fastrand::Rng;

use super::{compare, compare_and_time, noise};
use crate::block::Vector;
use crate::block::predict::brightness::Weights;
use crate::block::predict::intra::{self, Available, Edges, Options, Smoothing};
use crate::block::predict::warp::{self, Filter, Placement, Term, Warp, Warper};
use crate::block::predict::{chroma_from_luma, inter};
use crate::block::transform::{self, Kernel, Kernels};
use crate::dsp;
use crate::limits::MAX_QP;
use crate::picture::{Plane, Rect, Size, View};

const BLOCK_SIDES: &[usize] = &[4, 8, 12, 16, 24, 32, 48, 64];
const TRANSFORM_SIDES: &[usize] = &[4, 8, 16, 32, 64];
/// A middling quantiser, which rounds up by a third of a step, in 256ths.
const STEP: i32 = 900;
const ROUNDING: i32 = 85;
/// Planar, DC, and directions of each kind: whole and fractional, from the left and from above.
const TIMED_MODES: [u8; 7] = [0, 1, 5, 18, 27, 50, 55];

/// Gives `check` every size, with a plane to read and one to write at (1, 1).
fn for_sizes(sides: &[usize], mut check: impl FnMut(&mut Rng, Size, &mut Plane, &Plane)) {
    let mut random = Rng::with_seed(1);
    for size in
        sides.iter().flat_map(|&width| sides.iter().map(move |&height| Size::new(width, height)))
    {
        let mut source = noise(&mut random, Size::new(136, 136));
        let target = noise(&mut random, Size::new(66, 66));
        check(&mut random, size, &mut source, &target);
    }
}

#[test]
fn distortion() {
    for_sizes(BLOCK_SIDES, |_, size, first, second| {
        let (first, second) = (first.view(3, 1), second.view(1, 1));
        compare_and_time("sad", size, &0, |sum| *sum = dsp::sad(first, second, size));
        compare_and_time("sse", size, &0, |sum| *sum = dsp::sse(first, second, size));
        compare_and_time("satd", size, &0, |sum| *sum = dsp::satd(first, second, size));
        compare_and_time("subtract", size, &[0; 4096], |residual| {
            dsp::subtract(first, second, size, residual)
        });
    });
}

#[test]
fn drift() {
    for_sizes(&[8, 16, 24, 64], |_, size, source, prediction| {
        let view = |x, y| source.view(x, y);
        let slopes =
            dsp::Slopes { across: [view(2, 1), view(0, 1)], down: [view(1, 2), view(1, 0)] };
        compare_and_time("drift", size, &[[0; 8]; 64], |cells| {
            dsp::measure_drift(view(1, 1), prediction.view(1, 1), slopes, size, cells)
        });
    });
}

#[test]
fn distortion_of_black_against_white() {
    let (black, white) = (View::new(&[0; 64], 0), View::new(&[255; 64], 0));
    let measures =
        |size| [dsp::sad, dsp::sse, dsp::satd].map(|measure| measure(black, white, size));
    assert_eq!(measures(Size::new(4, 4)), [16 * 255, 16 * 255 * 255, 8 * 255]);
    assert_eq!(measures(Size::new(64, 64)), [4096 * 255, 4096 * 255 * 255, 1024 * 255]);
}

#[test]
fn transforms() {
    for_sizes(TRANSFORM_SIDES, |random, size, source, target| {
        let coded = transform::coded_size(size);
        let mut residual = vec![0; size.area()];
        dsp::subtract(source.view(0, 0), target.view(0, 0), size, &mut residual);
        let sine = Kernels { horizontal: Kernel::Dst7, vertical: Kernel::Dct8 };
        let all = [("dct", Kernels::DCT), ("sine", sine), ("skip", Kernels::SKIP)];
        for &(name, kernels) in &all[..if coded == size { 3 } else { 1 }] {
            let forward = |coefficients: &mut Vec<i32>| {
                transform::forward(&residual, size, kernels, coefficients)
            };
            let mut coefficients = vec![0; coded.area()];
            let mut levels = vec![0; coded.area()];
            compare_and_time(&format!("forward {name}"), size, &coefficients, forward);
            forward(&mut coefficients);
            compare_and_time(
                &format!("quantize {name}"),
                size,
                &(0, levels.clone()),
                |(count, levels)| {
                    *count = transform::quantize(&coefficients, STEP, ROUNDING, levels);
                },
            );
            transform::quantize(&coefficients, STEP, ROUNDING, &mut levels);
            compare_and_time(&format!("inverse {name}"), size, target, |target| {
                transform::add_inverse(&levels, STEP, coded, size, kernels, target.view_mut(1, 1));
            });
            for bits in 1..16 {
                let extent =
                    Size::new(random.usize(1..=coded.width), random.usize(1..=coded.height));
                for (index, level) in levels.iter_mut().enumerate() {
                    let inside =
                        index % coded.width < extent.width && index / coded.width < extent.height;
                    *level = i16::from(inside) * (random.i16(..) >> (15 - bits));
                }
                let step = transform::step(random.u8(..=MAX_QP));
                compare((name, size, extent), target, |target| {
                    transform::add_inverse(
                        &levels,
                        step,
                        extent,
                        size,
                        kernels,
                        target.view_mut(1, 1),
                    );
                });
            }
        }
    });
}

#[test]
fn intra_prediction() {
    for_sizes(TRANSFORM_SIDES, |random, size, source, target| {
        let rows = source.rows_mut();
        let area = Rect::new(2, 2, size.width, size.height);
        let mut edges = Edges::new();
        let mut smoothed = Edges::new();
        let available = Available { left: 128, above: 128 };
        edges.gather(&rows, area, available);
        compare_and_time("gather", size, &(), |()| edges.gather(&rows, area, available));
        compare_and_time("smooth and predict", size, target, |target| {
            edges.smoothed(Smoothing::Strong, &mut smoothed);
            intra::predict(
                &smoothed,
                intra::PLANAR,
                size,
                Options::default(),
                target.view_mut(1, 1),
            );
        });
        for (mode, sharp) in (0..intra::MODES as u8).flat_map(|mode| [(mode, false), (mode, true)])
        {
            let options = Options { gradient_correction: true, angular_correction: true, sharp };
            let predict = |target: &mut Plane| {
                intra::predict(&edges, mode, size, options, target.view_mut(1, 1))
            };
            if sharp && TIMED_MODES.contains(&mode) {
                compare_and_time(&format!("intra {mode}"), size, target, predict);
            } else {
                compare((mode, size, sharp), target, predict);
            }
        }
        let mut chroma = noise(random, Size::new(72, 72));
        for shift in [0, 1] {
            let template = chroma_from_luma::Template { left: size.height, above: size.width };
            compare_and_time(&format!("chroma from luma {shift}"), size, target, |target| {
                chroma_from_luma::predict(
                    &rows,
                    &chroma.rows_mut(),
                    area,
                    shift,
                    template,
                    target.view_mut(1, 1),
                );
            });
        }
    });
}

#[test]
fn inter_prediction() {
    let mut scratch = inter::Scratch::new();
    for_sizes(BLOCK_SIDES, |random, size, source, target| {
        let area = Rect::new(16, 16, size.width, size.height);
        for shift in [0, 1] {
            for (x, y) in [(0, 0), (2, 0), (0, 2), (2, 2)] {
                compare_and_time(
                    &format!("{} taps at {x},{y}", 8 >> shift),
                    size,
                    target,
                    |target| {
                        inter::predict(
                            &mut scratch,
                            source,
                            area,
                            Vector { x, y },
                            shift,
                            target.view_mut(1, 1),
                        );
                    },
                );
            }
            for _ in 0..12 {
                let vectors =
                    [(); 2].map(|()| Vector { x: random.i16(-600..600), y: random.i16(-600..600) });
                compare((size, shift, vectors), target, |target| {
                    let sources = vectors.map(|vector| (&*source, vector));
                    inter::predict_both(&mut scratch, sources, area, shift, target.view_mut(1, 1));
                });
            }
        }
        let shift = random.u32(..10);
        let weights = Weights { weight: random.i16(..) >> shift, offset: random.i16(..) >> shift };
        compare_and_time("weigh", size, target, |target| {
            weights.apply(target.view_mut(1, 1), size)
        });
    });
}

#[test]
fn warps() {
    let mut warper = Warper::new();
    for_sizes(BLOCK_SIDES, |random, size, source, target| {
        for round in 0..6 {
            let term = |random: &mut Rng| {
                let (least, most) = Placement::SCALES.into_inner();
                let scales = [least, Placement::UNIT, most, random.i32(least..most)];
                let origins = [0, random.i32(-999..999)];
                let placement = Placement {
                    scale: [(); 2].map(|()| scales[random.usize(..4)]),
                    origin: [(); 2].map(|()| origins[random.usize(..2)]),
                };
                let filter = [Filter::Sharp, Filter::Bilinear][random.usize(..2)];
                let weight = random.i16(-Term::MAX_WEIGHT..=Term::MAX_WEIGHT) >> (round % 3);
                Term { reference: 0, placement, filter, weight }
            };
            let warp = Warp {
                terms: (0..=round / 2).map(|_| term(random)).collect(),
                offsets: [random.i16(-999..999); 3],
            };
            let place = warp::Target::new(Rect::new(4, 4, size.width, size.height), round % 2);
            compare_and_time(&format!("warp of {}", warp.terms.len()), size, target, |target| {
                warper.predict(&warp, Vector::ZERO, |_| source, place, target.view_mut(1, 1));
            });
        }
    });
}

#[test]
fn searches_and_products() {
    for_sizes(&[16], |random, size, source, _| {
        let probe = |_| dsp::Probe { offset: random.usize(..9000), value: random.u8(..2) * 255 };
        let probes: Vec<_> = (0..256).map(probe).collect();
        compare_and_time("sliding sad", size, &[0; 64], |sums| {
            *sums = dsp::sliding_sad(&probes, &source.samples)
        });
        let [first, second] = [(); 2].map(|()| [(); 256].map(|()| random.i16(-2040..=2040)));
        compare_and_time("dot", size, &0, |sum| *sum = dsp::dot(&first, &second));
    });
}
