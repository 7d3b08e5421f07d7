//! Finds the weights that turn a reference into a faded picture.

use crate::block::BlockLayer;
use crate::block::predict::brightness::Weights;
use crate::picture::{Picture, Plane, cells_of};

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
                let (x, y) = (area.cell(cell).x + 3, area.cell(cell).y + 3);
                [source, reference].map(|plane| i64::from(plane.row(y >> shift)[x >> shift]))
            })
        })
    };
    let (mut count, mut sums, mut squares) = (0, [0; 2], [0; 2]);
    for pair in pairs() {
        count += 1;
        for side in 0..2 {
            sums[side] += pair[side];
            squares[side] += pair[side] * pair[side];
        }
    }
    if count < 16 {
        return Weights::IDENTITY;
    }
    let [new, old] = [0, 1].map(|side| (count * squares[side] - sums[side] * sums[side]).isqrt());
    let weight = if old < count { 64 } else { ((64 * new + old / 2) / old).min(255) };
    let offset =
        (64 * sums[0] - weight * sums[1] + 32 * count).div_euclid(64 * count).clamp(-256, 255);
    let error = |weight: i64, offset: i64| -> i64 {
        pairs()
            .map(|[new, old]| (new - (((weight * old + 32) >> 6) + offset).clamp(0, 255)).abs())
            .sum()
    };
    if (weight, offset) != (64, 0) && 5 * error(weight, offset) < 4 * error(64, 0) {
        Weights { weight: weight as i16, offset: offset as i16 }
    } else {
        Weights::IDENTITY
    }
}
