//! Deblocking of 16 lines across one boundary. `p` is the side before it and `q` the side after,
//! both counted away from it.

use crate::dsp::area::AreaMut;
use crate::dsp::lanes::Lanes;
use crate::picture::{Size, ViewMut};

/// The thresholds of four segments of four lines each, small enough to travel in registers. From
/// the lowest byte on, each segment has:
/// - alpha: a line whose step across the boundary is this large has a real edge;
/// - beta: a segment whose sides bend this much has real detail, so zero turns it off;
/// - tc: the most that the weak filter changes a sample;
/// - the reach: the most samples that change on each side, which is 1, 3 or 6.
#[derive(Clone, Copy, Debug)]
pub struct Segments(pub u128);

impl Segments {
    /// How many samples are read on each side.
    #[inline(always)]
    pub fn depth(self) -> usize {
        /// In each segment, the bit that only a reach of 6 has.
        const LONG_REACH: u128 = 0x0400_0000_0400_0000_0400_0000_0400_0000;
        if self.0 & LONG_REACH != 0 { 8 } else { 4 }
    }
}

#[inline(always)]
pub fn deblock_rows<L: Lanes>(target: ViewMut, segments: Segments) {
    if segments.depth() == 8 {
        rows::<L, 8>(target, segments)
    } else {
        rows::<L, 4>(target, segments)
    }
}

#[inline(always)]
fn rows<L: Lanes, const DEPTH: usize>(target: ViewMut, segments: Segments) {
    let mut area = AreaMut::new(target, Size::new(16, 2 * DEPTH));
    let mut sides = [[L::splat(0); 8]; 2];
    let [p, q] = &mut sides;
    for (index, (p, q)) in p.iter_mut().zip(q).enumerate().take(DEPTH) {
        *p = L::load(area.as_area().rows::<16, 1>(0, DEPTH - 1 - index)[0]);
        *q = L::load(area.as_area().rows::<16, 1>(0, DEPTH + index)[0]);
    }
    if filter::<L, DEPTH>(&mut sides, segments) {
        for (index, (p, q)) in sides[0].iter().zip(&sides[1]).enumerate().take(DEPTH * 3 / 4) {
            area.put(0, DEPTH - 1 - index, &[p.to_samples()]);
            area.put(0, DEPTH + index, &[q.to_samples()]);
        }
    }
}

#[inline(always)]
pub fn deblock_columns<L: Lanes>(target: ViewMut, segments: Segments) {
    if segments.depth() == 8 {
        let mut area = AreaMut::new(target, Size::new(16, 16));
        let mut sides =
            [reversed(L::load_columns(area.as_area(), 0)), L::load_columns(area.as_area(), 8)];
        if filter::<L, 8>(&mut sides, segments) {
            L::store_columns(&mut area, 0, reversed(sides[0]));
            L::store_columns(&mut area, 8, sides[1]);
        }
    } else {
        let mut area = AreaMut::new(target, Size::new(8, 16));
        let [p3, p2, p1, p0, q0, q1, q2, q3] = L::load_columns(area.as_area(), 0);
        let mut sides = [[p0, p1, p2, p3, p3, p3, p3, p3], [q0, q1, q2, q3, q3, q3, q3, q3]];
        if filter::<L, 4>(&mut sides, segments) {
            let [p, q] = sides;
            L::store_columns(&mut area, 0, [p3, p[2], p[1], p[0], q[0], q[1], q[2], q3]);
        }
    }
}

#[inline(always)]
fn reversed<L: Lanes>(side: [L; 8]) -> [L; 8] {
    [side[7], side[6], side[5], side[4], side[3], side[2], side[1], side[0]]
}

#[inline(always)]
fn bend<L: Lanes>(first: L, middle: L, last: L) -> L {
    (first + last).distance(middle + middle)
}

/// Returns whether any line is filtered.
#[inline(always)]
fn filter<L: Lanes, const DEPTH: usize>(sides: &mut [[L; 8]; 2], segments: Segments) -> bool {
    let [p, q] = *sides;
    let bytes = segments.0.to_le_bytes();
    let [alpha, beta, tc, reach] =
        [L::spread(bytes, 0), L::spread(bytes, 1), L::spread(bytes, 2), L::spread(bytes, 3)];
    let bends = [bend(p[0], p[1], p[2]).quad_sums(), bend(q[0], q[1], q[2]).quad_sums()];
    let detail = bends[0] + bends[1];
    let step = p[0].distance(q[0]);
    let filtered = detail.below(beta.times(2)) & step.below(alpha);
    if !filtered.any() {
        return false;
    }
    let wide = filtered & L::splat(1).below(reach);
    let change = ((q[0] - p[0]).times(4) + p[1] - q[1]).rounded(3).within(tc) & filtered;
    weak(&mut sides[0], change, (tc >> 1) & wide & bends[0].times(8).below(beta.times(3)));
    weak(
        &mut sides[1],
        L::splat(0) - change,
        (tc >> 1) & wide & bends[1].times(8).below(beta.times(3)),
    );

    let slope = (p[0].distance(p[3]) + q[0].distance(q[3])).quad_sums();
    let smooth =
        wide & detail.max(slope).times(2).below(beta) & step.quad_sums().below(tc.times(10));
    if !smooth.any() {
        return true;
    }
    merge(&mut sides[0], &p, strong(&p, &q), smooth, tc);
    merge(&mut sides[1], &q, strong(&q, &p), smooth, tc);
    if DEPTH == 8 {
        let far = bend(p[3], p[4], p[5])
            + bend(q[3], q[4], q[5])
            + bend(p[0], p[3], p[6])
            + bend(q[0], q[3], q[6]);
        let flat = smooth & L::splat(3).below(reach) & far.quad_sums().times(2).below(beta);
        if flat.any() {
            merge(&mut sides[0], &p, long(&p, &q), flat, tc);
            merge(&mut sides[1], &q, long(&q, &p), flat, tc);
        }
    }
    true
}

/// The weak filter. The second sample follows the first by at most `limit`.
#[inline(always)]
fn weak<L: Lanes>(side: &mut [L; 8], change: L, limit: L) {
    side[1] = side[1] + (((side[0] + side[2]).rounded(1) - side[1] + change) >> 1).within(limit);
    side[0] = side[0] + change;
}

/// The strong filter.
#[inline(always)]
fn strong<L: Lanes>(q: &[L; 8], p: &[L; 8]) -> [L; 3] {
    let middle = q[1] + q[0] + p[0];
    [
        (q[2] + middle + middle + p[1]).rounded(3),
        (q[2] + middle).rounded(2),
        (q[3].times(2) + q[2].times(3) + middle).rounded(3),
    ]
}

/// The long filter. Most samples lie on a line from the filtered first one to the two that stay.
#[inline(always)]
fn long<L: Lanes>(q: &[L; 8], p: &[L; 8]) -> [L; 6] {
    let first = q[3] + p[2] + (q[2] + p[1]).times(2) + (q[1] + p[0]).times(3) + q[0].times(4);
    let fifth = q[5].times(4) + (q[4] + q[3]).times(3) + (q[2] + q[1]).times(2) + q[0] + p[0];
    let (near, far) = (first.rounded(2), (q[6] + q[7]).times(2));
    let mut samples = [first.rounded(4); 6];
    samples[4] = fifth.rounded(4);
    for (index, weight) in [(1, 27), (2, 22), (3, 17), (5, 7)] {
        samples[index] = (far.times(32) + (near - far).times(weight)).rounded(7);
    }
    samples
}

/// Takes `filtered` where `mask` is set, with a limit on the change that falls from three `tc`.
#[inline(always)]
fn merge<L: Lanes, const COUNT: usize>(
    side: &mut [L; 8],
    before: &[L; 8],
    filtered: [L; COUNT],
    mask: L,
    tc: L,
) {
    for index in 0..COUNT {
        let limit = tc.times((6 - 6 * index / COUNT) as i16) >> 1;
        side[index] = mask
            .select(before[index] + (filtered[index] - before[index]).within(limit), side[index]);
    }
}
