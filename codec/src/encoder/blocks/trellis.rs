//! The choice of levels under dependent quantisation: the cheapest path through its four states.
//!
//! All paths are priced with one neighbourhood, that of the path that leads at each place. Exact
//! contexts for each would cost more time than they save bits. Costs are relative to a transform
//! without levels.

use std::hint::select_unpredictable;

use super::cost::Lambda;
use super::rdoq::CODED_FLAG_RATE;
use crate::block::{GROUP, Tile};
use crate::entropy::{BIT, Context, Counter};
use crate::picture::Size;
use crate::syntax::block::Syntax;
use crate::syntax::block::levels::{Groups, Model, State, find_last, has_levels};

/// Plain quantisation with this rounding marks the coefficients that may end a transform.
pub const ROUNDING: i32 = 80;

const STATES: usize = 4;
/// In place of a state before: the path starts here.
const START: u8 = STATES as u8;
const NEVER: i64 = i64::MAX / 4;

/// How the best path came into a state.
#[derive(Clone, Copy, Default)]
struct Link {
    before: u8,
    magnitude: u16,
}

pub struct Trellis {
    /// For each place in scan order.
    links: [[Link; STATES]; 32 * 32],
    /// For each group, a bit for every state whose best path leaves the group empty.
    skips: [u8; 64],
}

/// One of the two nearest values of a quantiser.
#[derive(Clone, Copy)]
struct Choice {
    magnitude: u16,
    /// Without the flag that says whether it is zero.
    cost: i64,
}

impl Choice {
    const ZERO: Self = Self { magnitude: 0, cost: 0 };
}

#[derive(Clone, Copy)]
struct Path {
    cost: i64,
    link: Link,
}

impl Path {
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        select_unpredictable(other.cost < self.cost, other, self)
    }
}

/// The paths as they reach a place, and its contexts for whether a level is zero.
struct Place {
    costs: [i64; STATES],
    flags: [Context; 3],
    lambda: i64,
}

impl Place {
    #[inline(always)]
    fn path(&self, state: usize, choice: Choice) -> Path {
        let flag = self.flags[State::ALL[state].context()].cost(choice.magnitude != 0);
        let cost = self.costs[state] + choice.cost + self.lambda * i64::from(flag);
        Path { cost, link: Link { before: state as u8, magnitude: choice.magnitude } }
    }
}

impl Trellis {
    pub fn new() -> Self {
        Self { links: [[Link::default(); STATES]; 32 * 32], skips: [0; 64] }
    }

    /// `levels` arrive marking the coefficients that are large enough to matter. Replaces them and
    /// `extent`, and returns their rate, or nothing if none is worth keeping.
    pub fn optimize(
        &mut self,
        tile: &Tile,
        lambda: Lambda,
        syntax: &mut Syntax,
        coefficients: &[i32],
        levels: &mut [i16],
        extent: &mut Size,
    ) -> Option<u32> {
        let (mut model, neighbourhood) = (Model::new(&mut syntax.contexts, tile), &mut syntax.neighbourhood);
        let (groups, within, stride) =
            (tile.scan.groups(tile.scanned), tile.scan.within_group(), tile.stored.width);
        let (step, lambda) = (i64::from(tile.step), i64::from(lambda.squared));
        let reciprocal = (1 << 32) / step + 1;
        let distortion =
            |multiple: i64, coefficient: i64| (multiple * step * (multiple * step - 2 * coefficient)) << 8;
        let (last_x, last_y) = find_last(tile, levels, *extent);
        let last_group = groups.index(last_x / GROUP, last_y / GROUP);
        neighbourhood.clear(tile.scanned);
        let (mut costs, mut coded_groups) = ([NEVER; STATES], Groups::default());
        for group in (0..=last_group).rev() {
            let (group_x, group_y) = groups.place(group);
            let flag = model.group[coded_groups.context(group_x, group_y)];
            let after_flag = |value| {
                let cost = lambda * i64::from(flag.cost(value));
                [costs[0] + cost, costs[1] + cost, costs[2] + cost, costs[3] + cost]
            };
            // Sixteen zeros lead every state back to itself.
            let skipped = after_flag(false);
            if group > 0 && !has_levels(levels, stride, group_x, group_y) {
                (costs, self.skips[group]) = (skipped, u8::MAX);
                continue;
            }
            if group > 0 {
                costs = after_flag(true);
            }
            let first = if group == last_group {
                within.index(last_x % GROUP, last_y % GROUP)
            } else {
                GROUP * GROUP - 1
            };
            for index in (0..=first).rev() {
                let (x, y) = within.place(index);
                let (x, y) = (group_x * GROUP + x, group_y * GROUP + y);
                let (around, coefficient) =
                    (neighbourhood.around(x, y), i64::from(coefficients[y * stride + x].abs()));
                let flags = *model.significant(x + y, around);
                let place = Place { costs, flags, lambda };
                let links = &mut self.links[(group * GROUP * GROUP + index) % (32 * 32)];
                let next = if 2 * coefficient < step {
                    [
                        place.path(0, Choice::ZERO),
                        place.path(2, Choice::ZERO),
                        place.path(1, Choice::ZERO),
                        place.path(3, Choice::ZERO),
                    ]
                } else {
                    let multiple = ((coefficient * reciprocal) >> 32).min(i64::from(i16::MAX) - 2) as u32;
                    // For each quantiser, the even and the odd magnitude around the coefficient.
                    let mut choices = [[Choice::ZERO; 2]; 2];
                    for (quantizer, choices) in choices.iter_mut().enumerate() {
                        let (below, state) = ((multiple + quantizer as u32) / 2, State::ALL[2 * quantizer]);
                        for (choice, magnitude) in choices.iter_mut().zip([(below + 1) & !1, below | 1]) {
                            if magnitude > 0 {
                                let mut counter = Counter { cost: BIT };
                                model.code_magnitude(&mut counter, state, x + y, around, magnitude);
                                let cost = distortion(state.multiple(magnitude).into(), coefficient)
                                    + lambda * i64::from(counter.cost);
                                *choice = Choice { magnitude: magnitude as u16, cost };
                            }
                        }
                    }
                    let [[even, odd], [other_even, other_odd]] = choices;
                    let mut next = [
                        place.path(0, even).or(place.path(1, odd)),
                        place.path(2, other_even).or(place.path(3, other_odd)),
                        place.path(0, odd).or(place.path(1, even)),
                        place.path(2, other_odd).or(place.path(3, other_even)),
                    ];
                    // A path that has gained more than any start could is not worth comparing with one.
                    if levels[y * stride + x] != 0 && (odd.cost < next[2].cost || even.cost < next[0].cost) {
                        let mut counter = Counter::default();
                        model.code_last(&mut counter, 0, tile.scanned.width, x);
                        model.code_last(&mut counter, 1, tile.scanned.height, y);
                        for (state, Choice { magnitude, cost }) in [(0, even), (2, odd)] {
                            let start = Path {
                                cost: cost + lambda * i64::from(counter.cost),
                                link: Link { before: START, magnitude },
                            };
                            if magnitude != 0 {
                                next[state] = next[state].or(start);
                            }
                        }
                    }
                    neighbourhood.spread(
                        x,
                        y,
                        next[0].or(next[1]).or(next[2].or(next[3])).link.magnitude.into(),
                        1,
                    );
                    next
                };
                for state in 0..STATES {
                    (costs[state], links[state]) = (next[state].cost, next[state].link);
                }
            }
            self.skips[group] = 0;
            let lowest = costs.into_iter().min();
            for state in (0..STATES).filter(|_| group > 0) {
                self.skips[group] |= u8::from(skipped[state] <= costs[state]) << state;
                costs[state] = costs[state].min(skipped[state]);
            }
            if lowest == costs.into_iter().min() {
                coded_groups.insert(group_x, group_y);
            }
        }

        let (mut state, total) =
            (0..STATES).map(|state| (state, costs[state])).min_by_key(|entry| entry.1)?;
        if total + lambda * i64::from(CODED_FLAG_RATE) >= 0 {
            return None;
        }
        levels.fill(0);
        let mut rate = total;
        *extent = Size::default();
        for group in 0..=last_group {
            if self.skips[group] >> state & 1 != 0 {
                continue;
            }
            let (group_x, group_y) = groups.place(group);
            for index in 0..GROUP * GROUP {
                let Link { before, magnitude } = self.links[group * GROUP * GROUP + index][state];
                state = usize::from(before) % STATES;
                if magnitude != 0 {
                    let (x, y) = within.place(index);
                    let (x, y) = (group_x * GROUP + x, group_y * GROUP + y);
                    let (multiple, coefficient) =
                        (State::ALL[state].multiple(magnitude.into()), coefficients[y * stride + x]);
                    levels[y * stride + x] = if coefficient < 0 { -multiple } else { multiple };
                    rate -= distortion(multiple.into(), coefficient.abs().into());
                    *extent = Size::new(extent.width.max(x + 1), extent.height.max(y + 1));
                }
                if before == START {
                    return Some((rate / lambda) as u32);
                }
            }
        }
        unreachable!("every path has a start")
    }
}
