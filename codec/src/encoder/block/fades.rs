//! Finds how to predict a fade: the weights of a reference (weighted prediction), and the template
//! of brightness compensation.

use super::BlockJob;
use crate::api::tools::{Preset, Tools};
use crate::block::predict::brightness::{self, Border, Template, Weights};
use crate::block::{BlockLayer, MAX_REFERENCES};
use crate::dsp;
use crate::picture::{Picture, Plane, Size, View, ViewMut, cells_of};

/// A weight of 1.
const ONE: i64 = Weights::IDENTITY.weight as i64;
/// Fewer samples than this say too little.
const MIN_SAMPLES: i64 = 16;
/// Weights are used if they leave less than this share of the error.
const MAX_ERROR_PERCENT: i64 = 80;
/// The place in a cell, each way, of the sample that stands for it.
const CELL_CENTRE: usize = 3;
/// The cells of a superblock that are looked at: one in four.
const SAMPLED_CELLS: u64 = 0x8822_4411_8822_4411;

/// The weights of every reference. On a live desktop they are left to warps, which fade one region
/// and not the whole picture.
pub fn all_weights(layer: &BlockLayer, job: &BlockJob) -> [[Weights; 3]; MAX_REFERENCES] {
    let is_left_to_warps =
        job.is_desktop && job.preset == Preset::Realtime && layer.tools.contains(Tools::WARP);
    let is_searched = layer.tools.contains(Tools::WEIGHTED_PREDICTION) && !is_left_to_warps;
    std::array::from_fn(|index| match layer.references.get(index) {
        Some(reference) if is_searched => weights(layer, job.source, reference.picture),
        _ => [Weights::IDENTITY; 3],
    })
}

/// The weights for each plane of a reference: the identity unless they clearly help.
fn weights(layer: &BlockLayer, source: &Picture, reference: &Picture) -> [Weights; 3] {
    let fit = |plane: usize| fit(layer, plane, &source.planes[plane], &reference.planes[plane]);
    match fit(0) {
        Weights::IDENTITY => [Weights::IDENTITY; 3],
        luma => [luma, fit(1), fit(2)],
    }
}

/// Matches the mean and the spread, which motion disturbs less than it does a regression.
fn fit(layer: &BlockLayer, plane: usize, source: &Plane, reference: &Plane) -> Weights {
    let shift = layer.geometry.sampling.shift(plane);
    let pairs = || {
        layer.superblocks(0..layer.geometry.superblocks().height).flat_map(move |(column, row)| {
            let area = layer.geometry.superblock_area(column, row);
            cells_of(layer.superblock_cells(column, row) & SAMPLED_CELLS).map(move |cell| {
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

/// The template that best predicts some squares of the layer from the same place in its first
/// reference. Another than the `inherited` one must make up for the header that it costs.
pub fn template(layer: &BlockLayer, source: &Picture, inherited: Template) -> Template {
    const SIZE: Size = Size::new(16, 16);
    /// A square lies this far into its superblock, in the cells of this mask.
    const MARGIN: usize = 16;
    const CELLS: u64 = 0x0c0c << 16;
    const MAX_SQUARES: usize = 48;
    const MIN_SAVING_PERCENT: u64 = 3;
    let Some(reference) = layer.references.first() else { return inherited };
    let [source, reference] = [source, reference.picture].map(|picture| &picture.planes[0]);
    let covered = (0..layer.cells.len()).filter(|&index| layer.cells[index] & CELLS == CELLS);
    let mut errors = [0; Template::ALL.len()];
    for index in covered.clone().step_by(covered.count().div_ceil(MAX_SQUARES).max(1)) {
        let area = layer.geometry.superblock(index);
        let (x, y) = (area.x + MARGIN, area.y + MARGIN);
        let [own, earlier] = [source, reference].map(|plane| Border {
            left: Some(plane.view(x - brightness::TEMPLATE_LINES, y)),
            above: Some(plane.view(x, y - brightness::TEMPLATE_LINES)),
        });
        for (error, template) in errors.iter_mut().zip(Template::ALL) {
            let mut samples = [0; SIZE.area()];
            dsp::copy(ViewMut::new(&mut samples, SIZE.width), reference.view(x, y), SIZE);
            brightness::fit(template, SIZE, own, earlier)
                .apply(ViewMut::new(&mut samples, SIZE.width), SIZE);
            *error += u64::from(dsp::sad(source.view(x, y), View::new(&samples, SIZE.width), SIZE));
        }
    }
    let handicapped = |&template: &Template| {
        errors[template as usize]
            * (100 + if template == inherited { 0 } else { MIN_SAVING_PERCENT })
            + u64::from(template != inherited)
    };
    Template::ALL.into_iter().min_by_key(handicapped).unwrap_or(inherited)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::{BlockMemory, Reference};
    use crate::picture::{Geometry, Sampling};

    /// The choice where a flat picture has become brighter, but for the samples around the square
    /// that are `misleading`. They are given by their line, from 1, and their place along it.
    fn choice(inherited: Template, misleading: impl Fn(usize, usize) -> bool) -> Template {
        let geometry = Geometry::covering(Size::new(64, 64), Sampling::Rgb);
        let (mut source, picture) = (Picture::new(geometry), Picture::new(geometry));
        source.planes[0].samples.fill(40);
        for (line, along) in
            [1, 2].into_iter().flat_map(|line| (16..32).map(move |along| (line, along)))
        {
            if misleading(line, along) {
                // The errors of the two lines cancel.
                source.planes[0].row_mut(16 - line)[along] = [70, 10][line - 1];
            }
        }
        let memory = BlockMemory::default();
        let references = &[Reference { picture: &picture, memory: &memory, distance: 1 }];
        let layer =
            BlockLayer { geometry, tools: Tools::all(), cells: &[!0], references, warps: &[] };
        template(&layer, &source, inherited)
    }

    #[test]
    fn each_template_is_chosen_where_it_alone_is_right() {
        use Template::*;
        assert_eq!(choice(TwoLines, |line, _| line == 2), OneLine);
        assert_eq!(choice(OneLine, |line, along| line == 2 || along % 2 == 1), OneLineSubsampled);
        assert_eq!(choice(OneLine, |_, _| true), TwoLines);
        assert_eq!(choice(OneLine, |line, along| line == 1 || along % 2 == 0), TwoLinesSubsampled);
        assert_eq!(choice(TwoLines, |_, _| false), TwoLines);
    }
}
