//! Finds the weights that turn a reference into a faded picture (weighted prediction).

use crate::block::BlockLayer;
use crate::block::predict::brightness::Weights;
use crate::picture::{Picture, Plane, cells_of};

/// A weight of 1.
const ONE: i64 = Weights::IDENTITY.weight as i64;
/// Fewer samples than this say too little.
const MIN_SAMPLES: i64 = 16;
/// Weights are used if they leave less than this share of the error.
const MAX_ERROR_PERCENT: i64 = 80;
/// The place in a cell, each way, of the sample that stands for it.
const CELL_CENTRE: usize = 3;

/// The weights for each plane of a reference: the identity unless they clearly help.
pub fn weights(layer: &BlockLayer, source: &Picture, reference: &Picture) -> [Weights; 3] {
    let fit = |plane: usize| fit(layer, plane, &source.planes[plane], &reference.planes[plane]);
    match fit(0) {
        Weights::IDENTITY => [Weights::IDENTITY; 3],
        luma => [luma, fit(1), fit(2)],
    }
}

/// Matches the mean and the spread, which motion disturbs less than it does a regression.
fn fit(layer: &BlockLayer, plane: usize, source: &Plane, reference: &Plane) -> Weights {
    let shift = layer.geometry.sampling.shift(plane);
    // One sample from each cell of the layer.
    let pairs = || {
        layer.superblocks(0..layer.geometry.superblocks().height).flat_map(move |(column, row)| {
            let area = layer.geometry.superblock_area(column, row);
            cells_of(layer.superblock_cells(column, row)).map(move |cell| {
                let (x, y) = (area.cell(cell).x + CELL_CENTRE, area.cell(cell).y + CELL_CENTRE);
                [source, reference].map(|plane| i64::from(plane.row(y >> shift)[x >> shift]))
            })
        })
    };
    let mut count = 0;
    let mut sums = [0; 2];
    let mut squares = [0; 2];
    for pair in pairs() {
        count += 1;
        for side in 0..2 {
            sums[side] += pair[side];
            squares[side] += pair[side] * pair[side];
        }
    }
    if count < MIN_SAMPLES {
        return Weights::IDENTITY;
    }
    let [new, old] = [0, 1].map(|side| (count * squares[side] - sums[side] * sums[side]).isqrt());
    let weight = if old < count { ONE } else { ((ONE * new + old / 2) / old).min(255) };
    let offset = (ONE * sums[0] - weight * sums[1] + ONE / 2 * count)
        .div_euclid(ONE * count)
        .clamp(-256, 255);
    let error = |weight: i64, offset: i64| -> i64 {
        pairs()
            .map(|[new, old]| {
                (new - (((weight * old + ONE / 2) >> ONE.ilog2()) + offset).clamp(0, 255)).abs()
            })
            .sum()
    };
    if (weight, offset) != (ONE, 0)
        && 100 * error(weight, offset) < MAX_ERROR_PERCENT * error(ONE, 0)
    {
        Weights { weight: weight as i16, offset: offset as i16 }
    } else {
        Weights::IDENTITY
    }
}
