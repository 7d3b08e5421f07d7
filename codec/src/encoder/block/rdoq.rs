//! Rate-distortion optimised quantisation (RDOQ).
//!
//! One backward pass lowers each level where that pays, empties groups that do not pay for
//! themselves, and notes the best place to end. Costs are relative to a transform without levels.

use super::cost::Lambda;
use crate::block::syntax::Syntax;
use crate::block::syntax::levels::{Around, Groups, Model, find_last, has_levels};
use crate::block::transform::CODED_SIDE;
use crate::block::{GROUP, TransformBlock};
use crate::entropy::{BIT, Counter};
use crate::picture::Size;

/// Levels arrive rounded a little below the nearest, since the last eighth seldom pays. In 256ths.
pub const ROUNDING: i32 = 116;
/// About how much more it costs to flag a transform as coded than as empty.
const CODED_FLAG_RATE: u32 = BIT / 2;

/// A cost, and the rate that is part of it.
#[derive(Clone, Copy, Default)]
struct Sum {
    cost: i64,
    rate: i32,
}

impl Sum {
    #[inline(always)]
    fn plus_rate(self, lambda: i64, rate: i32) -> Self {
        Self { cost: self.cost + lambda * i64::from(rate), rate: self.rate + rate }
    }
}

/// A place where the levels might end, with what ending there adds to the whole pass's sum.
#[derive(Clone, Copy)]
struct Ending {
    change: Sum,
    group: usize,
    index: usize,
}

/// Lowers `levels` and shrinks `extent`. Returns their rate, or nothing if none is worth keeping.
pub fn optimize(
    transform_block: &TransformBlock,
    lambda: Lambda,
    syntax: &mut Syntax,
    coefficients: &[i32],
    levels: &mut [i16],
    extent: &mut Size,
) -> Option<u32> {
    let mut model = Model::new(&mut syntax.contexts, transform_block);
    let neighbourhood = &mut syntax.neighbourhood;
    let groups = transform_block.scan.groups(transform_block.scanned);
    let within = transform_block.scan.within_group();
    let stride = transform_block.stored.width;
    let step = i64::from(transform_block.step);
    let lambda = i64::from(lambda.squared);
    let place = |group: usize, index: usize| {
        let ((group_x, group_y), (x, y)) = (groups.place(group), within.place(index));
        (group_x * GROUP + x, group_y * GROUP + y)
    };
    let (last_x, last_y) = find_last(transform_block, levels, *extent);
    let last_group = groups.index(last_x / GROUP, last_y / GROUP);
    neighbourhood.clear(transform_block.scanned);
    let mut sum = Sum::default();
    let mut coded_groups = Groups::default();
    let mut ending = None::<Ending>;
    let mut may_end = true;
    let mut last_rates = [[0; CODED_SIDE]; 2];
    for group in (0..=last_group).rev() {
        let (group_x, group_y) = groups.place(group);
        let flag = model.group[coded_groups.context(group_x, group_y)];
        let flag_rate =
            |value| if group == 0 || ending.is_none() { 0 } else { flag.cost(value) as i32 };
        let emptied = sum.plus_rate(lambda, flag_rate(false));
        let kept_rate = flag_rate(true);
        if !has_levels(levels, stride, group_x, group_y) && group > 0 {
            sum = emptied;
            continue;
        }
        let ending_before = ending;
        let may_end_before = may_end;
        // Ending in this group drops its flag too.
        sum = sum.plus_rate(lambda, kept_rate);
        let first = if group == last_group {
            within.index(last_x % GROUP, last_y % GROUP)
        } else {
            GROUP * GROUP - 1
        };
        let mut any = false;
        for index in (0..=first).rev() {
            let (x, y) = place(group, index);
            let around = neighbourhood.around(x, y);
            let level = &mut levels[y * stride + x];
            let significant = *model.significant(x + y, around);
            if *level == 0 {
                sum = sum.plus_rate(lambda, significant.cost(false) as i32);
                continue;
            }
            let coefficient = i64::from(coefficients[y * stride + x].abs());
            let mut cost_of = |magnitude: u32| {
                let value = i64::from(magnitude) * step;
                let distortion = Sum { cost: (value * (value - 2 * coefficient)) << 8, rate: 0 };
                distortion.plus_rate(lambda, level_rate(&mut model, x + y, around, magnitude))
            };
            let mut magnitude = u32::from(level.unsigned_abs());
            let mut own = cost_of(magnitude);
            if magnitude > 1 && i64::from(magnitude) * step > coefficient {
                let lower = cost_of(magnitude - 1);
                if lower.cost < own.cost {
                    own = lower;
                    magnitude -= 1;
                }
            }
            let (flagged, zero) = (significant.cost(true) as i32, significant.cost(false) as i32);
            if magnitude == 1 && own.plus_rate(lambda, flagged).cost > lambda * i64::from(zero) {
                *level = 0;
                sum = sum.plus_rate(lambda, zero);
                continue;
            }
            if may_end {
                let mut rate_of = |axis: usize, side: usize, place: usize| {
                    let known = &mut last_rates[axis][place % CODED_SIDE];
                    if *known == 0 {
                        *known =
                            Counter::measure(|counter| model.code_last(counter, axis, side, place))
                                as u16;
                    }
                    u32::from(*known)
                };
                let Size { width, height } = transform_block.scanned;
                let rate = rate_of(0, width, x) + rate_of(1, height, y);
                let change = Sum { cost: -sum.cost, rate: -sum.rate }
                    .plus_rate(lambda, rate as i32 - flagged);
                if ending.is_none_or(|best| change.cost < best.change.cost) {
                    ending = Some(Ending { change, group, index });
                }
                may_end = magnitude == 1;
            }
            sum = Sum { cost: sum.cost + own.cost, rate: sum.rate + own.rate }
                .plus_rate(lambda, flagged);
            *level = level.signum() * magnitude as i16;
            neighbourhood.spread(x, y, magnitude, 1);
            any = true;
        }
        let is_last = ending_before.is_none();
        if group == 0 || any && (is_last || sum.cost < emptied.cost) {
            coded_groups.insert(group_x, group_y);
            continue;
        }
        for (x, y) in (0..=first).map(|index| place(group, index)) {
            let level = std::mem::take(&mut levels[y * stride + x]);
            if level != 0 {
                neighbourhood.spread(x, y, level.unsigned_abs().into(), -1);
            }
        }
        sum = emptied;
        ending = ending_before;
        may_end = may_end_before;
    }
    let ending = ending?;
    if sum.cost + ending.change.cost + lambda * i64::from(CODED_FLAG_RATE) >= 0 {
        return None;
    }
    for (x, y) in (ending.index + 1..GROUP * GROUP).map(|index| place(ending.group, index)) {
        levels[y * stride + x] = 0;
    }
    let mut reach = Size::default();
    for group in 0..=last_group {
        let (x, y) = groups.place(group);
        if coded_groups.contains(x, y) && group > ending.group {
            (0..GROUP)
                .for_each(|row| levels[(y * GROUP + row) * stride + x * GROUP..][..GROUP].fill(0));
        } else if coded_groups.contains(x, y) {
            reach = Size::new(reach.width.max((x + 1) * GROUP), reach.height.max((y + 1) * GROUP));
        }
    }
    *extent = Size::new(extent.width.min(reach.width), extent.height.min(reach.height));
    Some((sum.rate + ending.change.rate) as u32)
}

/// The rate of a level's magnitude and sign.
#[inline(always)]
fn level_rate(model: &mut Model, diagonal: usize, around: Around, magnitude: u32) -> i32 {
    (BIT + Counter::measure(|counter| model.code_magnitude(counter, diagonal, around, magnitude)))
        as i32
}
