//! The choice of levels under dependent quantisation: the cheapest path through its four states.
//!
//! All paths are priced with one neighbourhood, that of the path that leads at each place. Exact
//! contexts for each would cost more time than they save bits. Costs are relative to a transform
//! without levels.

use std::hint::select_unpredictable;

use super::cost::Lambda;
use crate::block::{GROUP, Tile};
use crate::entropy::{BIT, Counter};
use crate::picture::Size;
use crate::syntax::block::Syntax;
use crate::syntax::block::levels::{Groups, Model, State, find_last, has_levels};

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
            // Sixteen zeros lead every state back to itself.
            let skipped = costs.map(|cost| cost + lambda * i64::from(flag.cost(false)));
            if group > 0 && !has_levels(levels, stride, group_x, group_y) {
                (costs, self.skips[group]) = (skipped, u8::MAX);
                continue;
            }
            if group > 0 {
                costs = costs.map(|cost| cost + lambda * i64::from(flag.cost(true)));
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
                let flags = State::ALL.map(|state| *model.significant(state, x + y, around));
                let zero = |state: usize| costs[state] + lambda * i64::from(flags[state].cost(false));
                let links = &mut self.links[(group * GROUP * GROUP + index) % (32 * 32)];
                if 2 * coefficient < step {
                    costs = [zero(0), zero(2), zero(1), zero(3)];
                    *links = [0, 2, 1, 3].map(|before| Link { before, magnitude: 0 });
                    continue;
                }
                // For each quantiser, the even and the odd magnitude around the coefficient.
                let multiple = ((coefficient * reciprocal) >> 32).min(i64::from(i16::MAX) - 2);
                let choices = [0, 2].map(|state| {
                    let below = (multiple + state as i64 / 2) / 2;
                    [(below + 1) & !1, below | 1].map(|magnitude| {
                        if magnitude == 0 {
                            return Choice { magnitude: 0, cost: 0 };
                        }
                        let state = State::ALL[state];
                        let rate = BIT
                            + Counter::measure(|counter| {
                                model.code_magnitude(counter, state, x + y, around, magnitude as u32)
                            });
                        let cost = distortion(state.multiple(magnitude as u32).into(), coefficient)
                            + lambda * i64::from(rate);
                        Choice { magnitude: magnitude as u16, cost }
                    })
                });
                let through = |state: usize, parity: usize| {
                    let Choice { magnitude, cost } = choices[state / 2][parity];
                    (
                        costs[state] + cost + lambda * i64::from(flags[state].cost(magnitude != 0)),
                        Link { before: state as u8, magnitude },
                    )
                };
                let better = |left: (i64, Link), right: (i64, Link)| {
                    select_unpredictable(right.0 < left.0, right, left)
                };
                let mut next = [
                    better(through(0, 0), through(1, 1)),
                    better(through(2, 0), through(3, 1)),
                    better(through(0, 1), through(1, 0)),
                    better(through(2, 1), through(3, 0)),
                ];
                // A path that has gained more than any start could is not worth comparing with one.
                let [even, odd] = choices[0];
                if levels[y * stride + x] != 0 && (odd.cost < next[2].0 || even.cost < next[0].0) {
                    let rate = Counter::measure(|counter| {
                        model.code_last(counter, 0, tile.scanned.width, x);
                        model.code_last(counter, 1, tile.scanned.height, y);
                    });
                    for (state, Choice { magnitude, cost }) in [(0, even), (2, odd)] {
                        if magnitude != 0 {
                            next[state] = better(
                                next[state],
                                (cost + lambda * i64::from(rate), Link { before: START, magnitude }),
                            );
                        }
                    }
                }
                (costs, *links) = (next.map(|entry| entry.0), next.map(|entry| entry.1));
                let leader = better(better(next[0], next[1]), better(next[2], next[3]));
                neighbourhood.spread(x, y, leader.1.magnitude.into(), 1);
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
        if total + lambda * i64::from(k!("CBF", 128)) >= 0 {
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
