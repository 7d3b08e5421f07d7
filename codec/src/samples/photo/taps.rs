//! What a photo's sample is predicted from.
//!
//! Taps are differences that are small when the base is a good prediction, so weights of zero are
//! a fair start and few weights have to cancel each other.

use super::component::{Component, ComponentAround};
use super::residual::ErrorCues;
use crate::dsp::simd::{Line, Simd};
use crate::samples::filter::TAP_SHIFT;
use crate::samples::grid::Around;
use crate::samples::strip::Kind;

/// The lines of taps: the own neighbours, the photo reference, and the first earlier component.
const OWN_LINE: usize = 0;
const REFERENCE_LINE: usize = 1;
const EARLIER_LINE: usize = 2;
/// What the errors of the two rows above count for in the expected error, nearer ones more.
const ERROR_WEIGHTS: Line = Line([3, 8, 16, 8, 3, 3, 8, 3, 3, 3, 0, 0, 0, 0, 0, 0]);
/// Repeats the lowest of four lanes in all of them.
const EVERY_LANE: u64 = 0x1_0001_0001_0001;

/// How the photo reference relates to the samples around one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Temporal {
    Absent,
    Moving,
    /// The four nearest samples equal theirs.
    Still,
}

/// Everything that is known about a sample before it is coded.
pub struct Inputs<const LINES: usize> {
    /// The prediction if all weights are zero, in sixteenths.
    pub base: i32,
    /// A line for the component's own neighbours, one for its photo reference, and one for each
    /// earlier component.
    pub taps: [Line; LINES],
    pub temporal: Temporal,
    pub cues: ErrorCues,
}

impl<const LINES: usize> Inputs<LINES> {
    #[inline(always)]
    pub fn gather<K: Kind>(
        simd: Simd,
        own: ComponentAround,
        earlier: &[Component],
        has_reference: bool,
    ) -> Self {
        let ComponentAround { samples, reference, errors, .. } = own;
        let mut taps = [Line::default(); LINES];
        let mut changes = causal_changes(simd, own);
        let west = (own.left >> 48) as i16;
        let mut mean = (west - reference.at(-1, 0) + change(own, 0, -1)) >> 1;
        let mut base = reference.at(0, 0);
        let mut temporal = Temporal::Absent;
        if has_reference {
            let still = (west == reference.at(-1, 0))
                & ((samples.four(-1, -1) ^ reference.four(-1, -1)) << 16 == 0);
            temporal = if still { Temporal::Still } else { Temporal::Moving };
            let outer = reference.four(-1, -2) << 32 >> 32
                | lane(reference.at(2, 0), 2)
                | lane(reference.at(0, 2), 3);
            let middle = reference.four(-2, 0) & !lane(-1, 2) | lane(base + mean, 2);
            let around = Line::of([middle, reference.four(-1, -1), reference.four(-1, 1), outer]);
            taps[REFERENCE_LINE] = simd.centre(around, Line([base; 16]), TAP_SHIFT);
        }
        let mut sibling = 0;
        for index in 0..LINES - 2 {
            let other = earlier[index]
                .around(own.place, earlier[index].samples.around(own.place).four(-4, 0));
            if K::GUIDED && index == 0 {
                taps[EARLIER_LINE] = luma_taps(simd, other.samples);
                continue;
            }
            taps[EARLIER_LINE + index] = sibling_taps(simd, other);
            if index + 3 == LINES {
                sibling = 2 * size(other.errors, 0, 0)
                    + size(other.errors, -1, 0)
                    + size(other.errors, 1, 0);
                if !K::GUIDED {
                    changes = simd.centre(changes, causal_changes(simd, other), 0);
                    mean -= (change(other, -1, 0) + change(other, 0, -1)) >> 1;
                    base += change(other, 0, 0);
                }
            }
        }
        taps[OWN_LINE] = simd.centre(changes, Line([mean; 16]), TAP_SHIFT);
        let base = if temporal == Temporal::Still { reference.at(0, 0) } else { base + mean };
        let texture = if has_reference {
            let step = |x, y| (reference.at(x, y) - reference.at(0, 0)).abs();
            step(-1, 0) + step(1, 0) + step(0, -1) + step(0, 1)
        } else {
            let [north_west, north, north_east] =
                [samples.at(-1, -1), samples.at(0, -1), samples.at(1, -1)];
            (west - north).abs()
                + (west - north_west).abs()
                + (north - north_west).abs()
                + (north - north_east).abs()
        };
        let sizes = simd.magnitudes(Line::of([
            errors.four(-2, -1),
            errors.four(-2, -2),
            errors.four(2, -1),
            0,
        ]));
        let above = simd.dot(&[sizes], &[ERROR_WEIGHTS]);
        let errors =
            above + 16 * size(errors, -1, 0) + 8 * size(errors, -2, 0) + 3 * size(errors, -3, 0);
        Self {
            base: 16 * i32::from(base),
            taps,
            temporal,
            cues: ErrorCues { errors, texture: texture.into(), sibling },
        }
    }
}

/// `value` as lane `index` of four.
#[inline(always)]
fn lane(value: i16, index: u32) -> u64 {
    u64::from(value as u16) << (16 * index)
}

#[inline(always)]
fn size(errors: Around<i16>, x: isize, y: isize) -> i32 {
    i32::from(errors.at(x, y)).abs()
}

/// How a sample differs from its photo reference.
#[inline(always)]
fn change(component: ComponentAround, x: isize, y: isize) -> i16 {
    component.samples.at(x, y) - component.reference.at(x, y)
}

/// The changes of sixteen neighbours that are coded already.
#[inline(always)]
fn causal_changes(simd: Simd, component: ComponentAround) -> Line {
    let reference = component.reference;
    simd.centre(
        causal(component.samples, component.left),
        causal(reference, reference.four(-4, 0)),
        0,
    )
}

#[inline(always)]
fn causal(rows: Around<i16>, left: u64) -> Line {
    let outer = rows.four(2, -1) << 32 >> 32 | lane(rows.at(-2, -2), 2) | lane(rows.at(-3, -1), 3);
    Line::of([left, rows.four(-2, -1), rows.four(-1, -2), outer])
}

/// The changes of an earlier component relative to its change here, and its errors in this row.
#[inline(always)]
fn sibling_taps(simd: Simd, other: ComponentAround) -> Line {
    let ComponentAround { samples, reference, errors, .. } = other;
    let here = lane(change(other, 0, 0), 0).wrapping_mul(EVERY_LANE);
    let samples = Line::of([samples.four(-2, 0), samples.four(-1, -1), samples.four(-1, -2), 0]);
    let reference =
        Line::of([reference.four(-2, 0), reference.four(-1, -1), reference.four(-1, -2), 0]);
    let changes =
        simd.centre(simd.centre(samples, reference, 0), Line::of([here, here, here, 0]), TAP_SHIFT);
    simd.add(changes, Line::of([0, 0, 0, errors.four(-1, 0)]))
}

/// Luma's detail, at a quarter of its contrast, which is nearer to chroma's.
#[inline(always)]
fn luma_taps(simd: Simd, luma: Around<i16>) -> Line {
    let here = lane(luma.at(0, 0), 0) * EVERY_LANE;
    let around = Line::of([luma.four(-2, 0), luma.four(-1, -1), luma.four(-1, 1), here]);
    simd.centre(around, Line::of([here; 4]), TAP_SHIFT - 2)
}
