//! Finds the weights with which a few predictions add up to a region: its fade or cross-fade.
//!
//! The parts of a region may fade differently, so each fit follows the patches that agree with it,
//! and the next one starts from those that are left.

use std::array::from_fn;

use arrayvec::ArrayVec;

use super::patch::{SAMPLES, Samples};
use super::solve::solve;
use crate::block::predict::warp::{MAX_TERMS, Placement, Term};
use crate::encoder::map::appraisal::BlockModel;

/// The most terms to choose from. The first is always the base picture as it is.
pub const MAX_CHOICES: usize = 7;
/// The source follows the choices.
const SOURCE: usize = MAX_CHOICES;
/// The cells in a patch.
const CELLS: f32 = 4.0;
/// A wrong mean level takes one coefficient to mend, so it counts for a tenth of its samples.
const LEVEL_WEIGHT: f32 = SAMPLES as f32 / 10.0;
/// The share of a patch's variance that is left without a reference.
const INTRA_ERROR: f32 = 0.5;
/// Another term is worth its time if it leaves at most this share of the error.
const MAX_ERROR_LEFT: f64 = 0.85;
/// In a fit, the weight of a patch that already has something better.
const DISSENTING_WEIGHT: f32 = 0.1;

/// The products of a patch of the source and of its predictions, each less its mean.
pub struct Moments {
    products: [[f32; MAX_CHOICES + 1]; MAX_CHOICES + 1],
    means: [f32; MAX_CHOICES + 1],
    /// The new cells that the patch stands for.
    cells: f32,
    /// The squared error of the best prediction so far.
    error: f32,
}

/// The weights of some choices, and an offset.
#[derive(Clone, Default)]
pub struct Blend {
    pub weights: ArrayVec<(usize, f32), MAX_TERMS>,
    pub offset: f32,
}

impl Moments {
    pub fn new(source: &Samples, predictions: &[Samples], cells: u32) -> Self {
        let mut moments =
            Self { products: [[0.0; _]; _], means: [0.0; _], cells: cells as f32, error: 0.0 };
        let all = predictions.iter().enumerate().chain([(SOURCE, source)]);
        for (row, first) in all.clone() {
            moments.means[row] = first.mean.into();
            for (column, second) in all.clone().take_while(|&(column, _)| column <= row) {
                moments.products[row][column] = first.dot(second);
                moments.products[column][row] = moments.products[row][column];
            }
        }
        let plain = Blend { weights: [(0, 1.0)].into_iter().collect(), offset: 0.0 };
        moments.error = moments.error_of(&plain).min(INTRA_ERROR * source.dot(source));
        moments
    }

    fn error_of(&self, blend: &Blend) -> f32 {
        let mut error = self.products[SOURCE][SOURCE];
        let mut level = self.means[SOURCE] - blend.offset;
        for &(row, weight) in &blend.weights {
            let products = &self.products[row];
            let others: f32 =
                blend.weights.iter().map(|&(column, other)| other * products[column]).sum();
            error += weight * (others - 2.0 * products[SOURCE]);
            level -= weight * self.means[row];
        }
        error.max(0.0) + LEVEL_WEIGHT * level * level
    }

    /// The bits that an error of `error` would save, which may be negative.
    fn gain(&self, error: f32, model: BlockModel) -> f32 {
        self.cells * (model.cell_bits(self.error / CELLS) - model.cell_bits(error / CELLS))
    }

    /// Takes `blend` if it is the best so far.
    pub fn adopt(&mut self, blend: &Blend) -> bool {
        let error = self.error_of(blend);
        let is_better = error < self.error;
        self.error = self.error.min(error);
        is_better
    }
}

/// The normal equations of all choices and of the offset, which has the index of the source.
struct Equations {
    matrix: [[f64; MAX_CHOICES + 1]; MAX_CHOICES + 1],
    values: [f64; MAX_CHOICES + 1],
    energy: f64,
}

impl Equations {
    fn new(patches: &[Moments], count: usize, weight_of: impl Fn(&Moments) -> f32) -> Self {
        let mut sums = Self { matrix: [[0.0; _]; _], values: [0.0; _], energy: 0.0 };
        for patch in patches {
            let weight = f64::from(weight_of(patch));
            if weight == 0.0 {
                continue;
            }
            let level = weight * f64::from(LEVEL_WEIGHT);
            let mut means = patch.means.map(f64::from);
            let source = std::mem::replace(&mut means[SOURCE], 1.0);
            for row in (0..count).chain([SOURCE]) {
                let mut products =
                    if row == SOURCE { [0.0; _] } else { patch.products[row].map(f64::from) };
                sums.values[row] += weight * products[SOURCE] + level * means[row] * source;
                products[SOURCE] = 0.0;
                let line = &mut sums.matrix[row];
                *line = from_fn(|column| {
                    line[column] + weight * products[column] + level * means[row] * means[column]
                });
            }
            sums.energy +=
                weight * f64::from(patch.products[SOURCE][SOURCE]) + level * source * source;
        }
        sums
    }

    /// The best blend of `chosen`, with its weighted error.
    fn fit(&self, chosen: &[usize]) -> (f64, Blend) {
        const RIDGE: f64 = 1e-7;
        const LIMIT: f32 = Term::MAX_WEIGHT as f32 / Term::UNIT_WEIGHT as f32;
        let index = |place: usize| chosen.get(place).copied().unwrap_or(SOURCE);
        let matrix: [[f64; MAX_TERMS + 1]; MAX_TERMS + 1] = from_fn(|row| {
            from_fn(|column| {
                let value = self.matrix[index(row)][index(column)];
                if row == column { value * (1.0 + RIDGE) + RIDGE } else { value }
            })
        });
        let values = from_fn(|row| self.values[index(row)]);
        let weights = solve(matrix, values, chosen.len() + 1);
        let explained: f64 = (0..=chosen.len()).map(|row| weights[row] * values[row]).sum();
        let blend = Blend {
            weights: chosen
                .iter()
                .zip(weights)
                .map(|(&choice, weight)| (choice, weight as f32))
                .collect(),
            offset: weights[chosen.len()] as f32,
        };
        let is_valid = blend.weights.iter().all(|(_, weight)| weight.abs() <= LIMIT);
        (if is_valid { self.energy - explained } else { f64::MAX }, blend)
    }

    /// Adds the choice that helps most, for as long as it is worth its time. The first one moves,
    /// if any does.
    fn best(&self, choices: &[Term]) -> Blend {
        let moves = |choice: usize| choices[choice].placement != Placement::STILL;
        let any_moves = (0..choices.len()).any(moves);
        let mut chosen = ArrayVec::<usize, MAX_TERMS>::new();
        let mut best = (f64::MAX, Blend::default());
        while !chosen.is_full() {
            let allowed = |&choice: &usize| {
                if chosen.is_empty() {
                    moves(choice) == any_moves
                } else {
                    !chosen.contains(&choice)
                }
            };
            let with = |choice: usize| {
                self.fit(
                    &chosen.iter().copied().chain([choice]).collect::<ArrayVec<_, MAX_TERMS>>(),
                )
            };
            let next = (0..choices.len())
                .filter(allowed)
                .map(with)
                .min_by(|first, second| first.0.total_cmp(&second.0));
            let Some(next) = next.filter(|next| next.0 < best.0 * MAX_ERROR_LEFT) else { break };
            chosen = next.1.weights.iter().map(|&(choice, _)| choice).collect();
            best = next;
        }
        best.1
    }
}

/// The next blend of `choices` that many `patches` agree on, with the bits that it saves.
pub fn find(patches: &[Moments], choices: &[Term], model: BlockModel) -> (f32, Blend) {
    const ROUNDS: usize = 3;
    // The cost of an error grows as its logarithm, whose slope these weights follow.
    let floor = CELLS * model.knee();
    let slope = |patch: &Moments, error: f32| patch.cells / (error + floor);
    let unserved = |patch: &Moments| {
        let share = patch.error / (patch.error + floor);
        slope(patch, patch.error) * share * share
    };
    let mut blend = Equations::new(patches, choices.len(), unserved).best(choices);
    for _ in 0..ROUNDS {
        let agreeing = |patch: &Moments| {
            let error = patch.error_of(&blend);
            let advantage = (patch.error + floor) / (error + floor);
            slope(patch, error)
                * (advantage * advantage).min(1.0)
                * if error < patch.error { 1.0 } else { DISSENTING_WEIGHT }
        };
        blend = Equations::new(patches, choices.len(), agreeing).best(choices);
    }
    let gain = |patch: &Moments| patch.gain(patch.error_of(&blend), model).max(0.0);
    (if blend.weights.is_empty() { 0.0 } else { patches.iter().map(gain).sum() }, blend)
}

/// The squared error that the best blend of two predictions leaves, apart from its mean.
pub fn error_of_pair(source: &Samples, first: &Samples, second: &Samples) -> f32 {
    let slack = SAMPLES as f32;
    let [first_energy, second_energy] = [first, second].map(|samples| samples.dot(samples) + slack);
    let (shared, along_first) = (first.dot(second), source.dot(first));
    let along_rest = source.dot(second) - shared * along_first / first_energy;
    let rest_energy = (second_energy - shared * shared / first_energy).max(slack);
    (source.dot(source)
        - along_first * along_first / first_energy
        - along_rest * along_rest / rest_energy)
        .max(0.0)
}
