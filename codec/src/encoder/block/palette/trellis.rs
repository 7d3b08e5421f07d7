//! Finds the cheapest runs for a palette, row by row, each given the row above.
//!
//! A run may pass over samples that a different index would suit better, so this also decides
//! where the map is lossy. Costs are squared errors in sixteenths.

use std::array::from_fn;

use super::Terms;
use crate::block::palette::runs::{Decisions, LENGTH_CLASSES, Marks, Model, length_class};
use crate::block::palette::{Colour, Palette, Run};
use crate::dsp;
use crate::entropy::{BIT, Context};
use crate::picture::SUPERBLOCK;

/// More than any path costs, and small enough to be added to one.
const NEVER: i32 = 1 << 29;
/// The most that one sample's error counts, which keeps a row's cost below [`NEVER`].
const ERROR_LIMIT: i32 = 1 << 22;
/// The same for the cost of its bits.
const LAMBDA_LIMIT: u32 = 1 << 20;

/// Fills in the runs and the indices of `palette`, given its colours.
pub fn find_runs(samples: &[Colour], terms: &Terms, model: &Model, palette: &mut Palette) {
    palette.runs.clear();
    palette.indices.clear();
    // The lanes are the alphabet, rounded up to whole vectors.
    match palette.alphabet() {
        1 => palette.indices.resize(samples.len(), 0),
        ..=8 => search::<8>(samples, terms, model, palette),
        9..=16 => search::<16>(samples, terms, model, palette),
        _ => search::<40>(samples, terms, model, palette),
    }
}

/// The costs of the [`Decisions`] for false and for true.
#[derive(Clone, Copy)]
struct DecisionCosts {
    ends: [[[i32; 2]; 3]; 2],
    copy_above: [i32; 2],
}

/// The run that a path is in after a sample.
#[derive(Clone, Copy, Default)]
struct State {
    copy_above: bool,
    index: u8,
    length: u16,
}

/// The paths that could end just before a sample.
#[derive(Clone, Copy)]
struct Junction<const LANES: usize> {
    /// For each index, the cost of ending a copy-left run here, and that run's length.
    left_costs: [i32; LANES],
    left_lengths: [i32; LANES],
    above_length: u16,
    /// Whether a copy-left run that starts here is best reached from a copy-above run.
    after_above: bool,
}

impl<const LANES: usize> Junction<LANES> {
    fn best(&self, may_copy_above: bool) -> State {
        if may_copy_above && self.after_above {
            return State { copy_above: true, index: 0, length: self.above_length };
        }
        let index = (0..LANES).min_by_key(|&index| self.left_costs[index]).unwrap_or(0);
        State { copy_above: false, index: index as u8, length: self.left_lengths[index] as u16 }
    }
}

struct Trellis<'a, const LANES: usize> {
    terms: &'a Terms<'a>,
    decision_costs: Vec<DecisionCosts>,
    index_cost: i32,
    /// The palette by component, and the least that a sample costs with each index.
    components: [[i32; LANES]; 3],
    floors: [i32; LANES],
    /// The index of an escape, and the cost of its bits.
    escape: Option<(usize, i32)>,
    marks: Marks,
    junctions: Vec<Junction<LANES>>,
}

fn search<const LANES: usize>(
    samples: &[Colour],
    terms: &Terms,
    model: &Model,
    palette: &mut Palette,
) {
    let width = palette.scan_size(terms.shape).width;
    let mut trellis = Trellis::<LANES>::new(terms, model, palette);
    let mut state = State::default();
    let mut plan = [State::default(); SUPERBLOCK];
    for (y, row) in samples.chunks_exact(width).enumerate() {
        if y > 0 && row == &samples[(y - 1) * width..][..width] {
            // The same choices are best again, unless one run covers both rows already.
            let copy_above = state.copy_above || usize::from(state.length) < width;
            plan[..width].fill(State { copy_above, ..state });
        } else {
            let above = &palette.indices[y.saturating_sub(1) * width..];
            dsp::vectorized(
                #[inline(always)]
                || trellis.advance(row, above, state),
            );
            trellis.trace_back(&mut plan[..width]);
        }
        for (x, &planned) in plan[..width].iter().enumerate() {
            state = append(palette, width, state, planned);
            trellis.marks.set(x, Run { copy_above: state.copy_above, length: state.length });
        }
        trellis.marks.next_row();
    }
    palette.runs.push(Run { copy_above: state.copy_above, length: state.length });
}

/// Adds one sample. Where the syntax cannot start the planned run, the present one gives the same
/// index and goes on.
#[inline]
fn append(palette: &mut Palette, width: usize, state: State, planned: State) -> State {
    let index_of = |state: State| {
        if state.copy_above { palette.indices[palette.indices.len() - width] } else { state.index }
    };
    let index = index_of(planned);
    let goes_on =
        state.length > 0 && index == index_of(state) && (state.copy_above || !planned.copy_above);
    palette.indices.push(index);
    if goes_on {
        return State { length: state.length + 1, ..state };
    }
    if state.length > 0 {
        palette.runs.push(Run { copy_above: state.copy_above, length: state.length });
    }
    State { length: 1, ..planned }
}

impl<'a, const LANES: usize> Trellis<'a, LANES> {
    fn new(terms: &'a Terms, model: &Model, palette: &Palette) -> Self {
        // A wrong index is copied by the rows below, so errors weigh more than they seem to here.
        let lambda = u64::from(terms.lambda.min(LAMBDA_LIMIT)) * 3 / 4;
        // A rate and lambda are both in 256ths, and a cost is in 16ths.
        let cost_of = |rate: u32| ((u64::from(rate) * lambda) >> (8 + 8 - 4)) as i32;
        let both = |context: Context| [cost_of(context.cost(false)), cost_of(context.cost(true))];
        let decision_costs = |decisions: &Decisions| DecisionCosts {
            ends: decisions.ends.map(|contexts| contexts.map(both)),
            copy_above: both(decisions.copy_above),
        };
        let choices = palette.alphabet() as u32 - 1;
        let bits = choices.ilog2();
        Self {
            terms,
            decision_costs: model.iter().map(decision_costs).collect(),
            index_cost: cost_of(BIT * bits + BIT * (choices - (1 << bits)) / (1 << bits)),
            components: from_fn(|component| {
                from_fn(|index| {
                    palette.colours.get(index).map_or(0, |colour| colour[component].into())
                })
            }),
            floors: from_fn(|index| if index < palette.colours.len() { 0 } else { ERROR_LIMIT }),
            escape: palette
                .has_escapes
                .then(|| (palette.colours.len(), cost_of(BIT * terms.escape_bits()))),
            marks: Marks::default(),
            junctions: Vec::with_capacity(SUPERBLOCK + 1),
        }
    }

    #[inline(always)]
    fn errors(&self, sample: Colour) -> [i32; LANES] {
        let mut errors = self.floors;
        for (values, value) in
            self.components.iter().zip(sample).take(self.terms.shape.planes.len())
        {
            for index in 0..LANES {
                let difference = values[index] - i32::from(value);
                errors[index] += 16 * difference * difference;
            }
        }
        if let Some((index, cost)) = self.escape {
            errors[index] = cost + 16 * self.terms.escape(sample).1 as i32;
        }
        errors
    }

    /// Finds the cheapest path through `row` to every state. `above` is empty in the first row.
    #[inline(always)]
    fn advance(&mut self, row: &[Colour], above: &[u8], start: State) {
        let mut costs = [NEVER; LANES];
        let mut lengths = [i32::from(start.length); LANES];
        let mut above_cost = NEVER;
        let mut above_length = start.length;
        match start {
            State { length: 0, .. } => costs = [0; LANES],
            State { copy_above: true, .. } => above_cost = 0,
            State { index, .. } => costs[usize::from(index)] = 0,
        }
        self.junctions.clear();
        for (x, &sample) in row.iter().enumerate() {
            let decision_costs = &self.decision_costs[self.marks.surroundings(x)];
            let errors = self.errors(sample);
            let [short, medium, long] = decision_costs.ends[0];
            let mut left_costs = costs;
            let mut going_on = costs;
            for index in 0..LANES {
                let is_medium = lengths[index] >= LENGTH_CLASSES[0].into();
                let is_long = lengths[index] >= LENGTH_CLASSES[1].into();
                let cost_of = |ends: usize| {
                    if is_long {
                        long[ends]
                    } else if is_medium {
                        medium[ends]
                    } else {
                        short[ends]
                    }
                };
                going_on[index] += cost_of(0);
                left_costs[index] += cost_of(1);
            }
            let left_end = left_costs.iter().fold(i32::MAX, |least, &cost| least.min(cost));
            let [go_on, end] = decision_costs.ends[1][length_class(above_length)];
            let above_on = above_cost + go_on;
            let above_end = above_cost + end;
            let left_again =
                left_end + if above.is_empty() { 0 } else { decision_costs.copy_above[0] };
            let after_above = above_end < left_again;
            self.junctions.push(Junction {
                left_costs,
                left_lengths: lengths,
                above_length,
                after_above,
            });

            let left_start = left_again.min(above_end) + self.index_cost;
            for index in 0..LANES {
                lengths[index] = if going_on[index] <= left_start { lengths[index] + 1 } else { 1 };
                costs[index] = going_on[index].min(left_start) + errors[index];
            }
            if let Some(&index) = above.get(x) {
                let above_start = left_end + decision_costs.copy_above[1];
                above_length = if above_on <= above_start { above_length + 1 } else { 1 };
                above_cost = above_on.min(above_start) + errors[usize::from(index)];
            }
        }
        let after_above = costs.iter().all(|&cost| above_cost <= cost);
        self.junctions.push(Junction {
            left_costs: costs,
            left_lengths: lengths,
            above_length,
            after_above,
        });
    }

    /// The state at each sample of the cheapest path.
    fn trace_back(&self, plan: &mut [State]) {
        let mut end = plan.len();
        let mut may_copy_above = true;
        while end > 0 {
            let state = self.junctions[end].best(may_copy_above);
            let start = end.saturating_sub(state.length.into());
            plan[start..end].fill(state);
            end = start;
            may_copy_above = !state.copy_above;
        }
    }
}
