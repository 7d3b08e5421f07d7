//! The design of adaptive loop filters, which are Wiener filters, from sums of products.

use std::array::from_fn;

use crate::block::loop_filter::alf::{Bank, Filter};
use crate::dsp::{CLASSES, Products, TAP_BITS, TAPS};

const ONE: f64 = (1 << TAP_BITS) as f64;
const PRODUCTS: usize = size_of::<Products>() / size_of::<i32>();

/// Where [`Products`] has a row times one that is not after it.
const fn at(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// The factors that turn [`Products`] into the squared error that a filter adds.
pub struct Effect([f32; PRODUCTS]);

impl Effect {
    pub fn new(filter: &Filter) -> Self {
        let taps = filter.map(|tap| f32::from(tap) / ONE as f32);
        let mut factors = [0.0; PRODUCTS];
        for row in 0..TAPS {
            (0..row).for_each(|column| factors[at(row, column)] = 2.0 * taps[row] * taps[column]);
            factors[at(row, row)] = taps[row] * taps[row];
            factors[at(TAPS, row)] = -2.0 * taps[row];
        }
        Self(factors)
    }

    pub fn on(&self, products: &Products) -> f64 {
        let mut sums = [0.0; 8];
        for (factors, products) in self.0.chunks(8).zip(products.chunks(8)) {
            for ((sum, factor), &product) in sums.iter_mut().zip(factors).zip(products) {
                *sum += factor * product as f32;
            }
        }
        sums.iter().sum::<f32>().into()
    }
}

/// The products of many blocks.
#[derive(Clone)]
pub struct Moments([f64; PRODUCTS]);

impl Default for Moments {
    fn default() -> Self {
        Self([0.0; _])
    }
}

impl Moments {
    pub fn add(&mut self, products: &Products) {
        self.0.iter_mut().zip(products).for_each(|(sum, &product)| *sum += f64::from(product));
    }

    fn joined(&self, other: &Self) -> Self {
        Self(from_fn(|index| self.0[index] + other.0[index]))
    }

    fn get(&self, first: usize, second: usize) -> f64 {
        self.0[at(first.max(second), first.min(second))]
    }

    /// Gaussian elimination. Entry `[i][j]` from the diagonal on is the triangular system, and the
    /// last entry is the squared error that the ideal filter adds.
    fn eliminate(&self) -> [[f64; TAPS + 1]; TAPS + 1] {
        let mut matrix: [[f64; TAPS + 1]; TAPS + 1] =
            from_fn(|row| from_fn(|column| self.get(row, column)));
        matrix[TAPS][TAPS] = 0.0;
        for pivot in 0..TAPS {
            // Keeps features that are absent, or copies of each other, from dividing by zero.
            matrix[pivot][pivot] += 1.0 + self.get(pivot, pivot) * 1e-7;
            let above = matrix[pivot];
            let reciprocal = 1.0 / matrix[pivot][pivot];
            for row in pivot + 1..=TAPS {
                let factor = above[row] * reciprocal;
                (row..=TAPS).for_each(|column| matrix[row][column] -= factor * above[column]);
            }
        }
        matrix
    }

    fn ideal_change(&self) -> f64 {
        self.eliminate()[TAPS][TAPS]
    }

    /// The best filter in integers, and what it adds to the squared error, with its bits' cost.
    fn design(&self, costs: &SyntaxCosts) -> (Filter, f64) {
        let matrix = self.eliminate();
        let mut filter = [0; TAPS];
        // Each tap is rounded before the earlier ones are solved, so that they make up for it.
        for tap in (0..TAPS).rev() {
            let later: f64 =
                (tap + 1..TAPS).map(|other| matrix[tap][other] * f64::from(filter[other])).sum();
            let ideal = (ONE * matrix[tap][TAPS] - later) / matrix[tap][tap];
            let cost = |value: i8| {
                let miss = (f64::from(value) - ideal) / ONE;
                matrix[tap][tap] * miss * miss + costs.of(tap, value)
            };
            let nearest = ((ideal + 0.5_f64.copysign(ideal)) as i8).max(-i8::MAX);
            let choices = (0..=nearest.abs()).map(|magnitude| magnitude * nearest.signum());
            filter[tap] =
                choices.min_by(|&first, &second| cost(first).total_cmp(&cost(second))).unwrap_or(0);
        }
        let weight = |tap: usize| f64::from(filter[tap]) / ONE;
        let share = |tap: usize| {
            let spread: f64 = (0..TAPS).map(|other| weight(other) * self.get(tap, other)).sum();
            weight(tap) * (spread - 2.0 * self.get(TAPS, tap)) + costs.of(tap, filter[tap])
        };
        (filter, (0..TAPS).map(share).sum())
    }
}

/// What syntax costs, as a squared error.
pub struct SyntaxCosts {
    /// By tap, and by the bit length of the magnitude plus one.
    pub coefficients: [[f64; 8]; TAPS],
    pub bit: f64,
}

impl SyntaxCosts {
    fn of(&self, tap: usize, value: i8) -> f64 {
        self.coefficients[tap][(value.unsigned_abs() + 1).ilog2() as usize]
    }
}

/// Classes that share a filter.
struct Group {
    classes: u32,
    moments: Moments,
    ideal: f64,
    design: (Filter, f64),
}

impl Group {
    fn new(classes: u32, moments: Moments, costs: &SyntaxCosts) -> Self {
        Self { classes, ideal: moments.ideal_change(), design: moments.design(costs), moments }
    }

    fn loss_with(&self, other: &Self) -> f64 {
        self.moments.joined(&other.moments).ideal_change() - self.ideal - other.ideal
    }
}

/// Merges the classes that lose least by it, down to one, and returns the cheapest bank on the way.
pub fn design_bank(classes: &[Moments], limit: usize, costs: &SyntaxCosts) -> Bank {
    let mut groups: Vec<Group> = Vec::new();
    for (class, moments) in classes.iter().enumerate() {
        // A class with next to nothing to gain is cheapest with the filter of the one before.
        match groups.last_mut() {
            Some(last) if -moments.ideal_change() < 2.0 * costs.bit => {
                *last = Group::new(last.classes | 1 << class, last.moments.joined(moments), costs);
            }
            _ => groups.push(Group::new(1 << class, moments.clone(), costs)),
        }
    }
    let losses_of = |groups: &[Group], later: usize| {
        groups[..later].iter().map(|group| group.loss_with(&groups[later])).collect()
    };
    let mut losses: Vec<Vec<f64>> =
        (0..groups.len()).map(|later| losses_of(&groups, later)).collect();
    let mut best = (Bank::default(), f64::MAX);
    loop {
        let assignment: [u8; CLASSES] = from_fn(|class| {
            groups.iter().position(|group| group.classes >> class & 1 != 0).unwrap_or(0) as u8
        });
        let changes = assignment.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let assignment_bits = changes as f64 * f64::from(1 + groups.len().ilog2());
        let cost =
            groups.iter().map(|group| group.design.1).sum::<f64>() + assignment_bits * costs.bit;
        if cost < best.1 {
            best = (
                Bank {
                    limit,
                    assignment,
                    filters: groups.iter().map(|group| group.design.0).collect(),
                },
                cost,
            );
        }
        let pairs =
            (0..groups.len()).flat_map(|later| (0..later).map(move |earlier| (later, earlier)));
        let Some((later, earlier)) =
            pairs.min_by(|a, b| losses[a.0][a.1].total_cmp(&losses[b.0][b.1]))
        else {
            return best.0;
        };
        let absorbed = groups.remove(later);
        let kept = &mut groups[earlier];
        *kept = Group::new(
            kept.classes | absorbed.classes,
            kept.moments.joined(&absorbed.moments),
            costs,
        );
        losses.remove(later);
        losses[later..].iter_mut().for_each(|row| _ = row.remove(later));
        losses[earlier] = losses_of(&groups, earlier);
        (earlier + 1..groups.len())
            .for_each(|other| losses[other][earlier] = groups[earlier].loss_with(&groups[other]));
    }
}
