//! Brightness compensation, known as local illumination compensation (LIC), and weighted
//! prediction: `p' = w p + f`.

use crate::dsp::{self, UNIT_WEIGHT, WEIGHT_BITS};
use crate::picture::{Size, View, ViewMut};

/// How many lines around a block a template may read.
pub const TEMPLATE_LINES: usize = 2;
/// The variance of the reference's template at which the fitted weight is halfway to 1.
const PRIOR_VARIANCE: i64 = 64;
/// The largest weight that the kernel takes.
const MAX_WEIGHT: i16 = 128 * UNIT_WEIGHT - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weights {
    /// In 64ths.
    pub weight: i16,
    pub offset: i16,
}

impl Weights {
    pub const IDENTITY: Self = Self { weight: UNIT_WEIGHT, offset: 0 };

    #[inline]
    pub fn apply(self, block: ViewMut, size: Size) {
        if self != Self::IDENTITY {
            dsp::weigh(block, self.weight.clamp(-MAX_WEIGHT, MAX_WEIGHT), self.offset, size);
        }
    }
}

impl Default for Weights {
    fn default() -> Self {
        Self::IDENTITY
    }
}

/// The neighbours that weights are fitted on. None includes the corner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Template {
    #[default]
    OneLine,
    OneLineSubsampled,
    TwoLines,
    TwoLinesSubsampled,
}

impl Template {
    pub const ALL: [Self; 4] =
        [Self::OneLine, Self::OneLineSubsampled, Self::TwoLines, Self::TwoLinesSubsampled];
}

/// The two columns to the left of a block and the two rows above it, where they exist.
#[derive(Clone, Copy, Debug, Default)]
pub struct Border<'a> {
    pub left: Option<View<'a>>,
    pub above: Option<View<'a>>,
}

/// The weights that turn the reference's border into the block's, on the sides that both have.
/// Each side gives the same number of evenly spread samples, a power of two.
pub fn fit(
    template: Template,
    size: Size,
    around_block: Border,
    around_reference: Border,
) -> Weights {
    let (left, above) = (
        around_reference.left.zip(around_block.left),
        around_reference.above.zip(around_block.above),
    );
    let shortest = match (left, above) {
        (None, None) => return Weights::IDENTITY,
        (Some(_), None) => size.height,
        (None, Some(_)) => size.width,
        (Some(_), Some(_)) => size.width.min(size.height),
    };
    let subsampled = matches!(template, Template::OneLineSubsampled | Template::TwoLinesSubsampled);
    let first_line =
        usize::from(matches!(template, Template::OneLine | Template::OneLineSubsampled));
    let bits = shortest.ilog2() - u32::from(subsampled);
    let mut sums = Sums::default();
    for line in first_line..2 {
        if let Some((reference, block)) = left {
            (0..1 << bits)
                .for_each(|index| sums.add(reference, block, line, (index * size.height) >> bits));
        }
        if let Some((reference, block)) = above {
            (0..1 << bits)
                .for_each(|index| sums.add(reference, block, (index * size.width) >> bits, line));
        }
    }
    sums.weights()
}

/// Over the template, with x from the reference and y from the block.
#[derive(Default)]
struct Sums {
    count: i64,
    x: i64,
    y: i64,
    xx: i64,
    xy: i64,
}

impl Sums {
    #[inline(always)]
    fn add(&mut self, reference: View, block: View, column: usize, row: usize) {
        let sample = |view: View| i64::from(view.samples[row * view.stride + column]);
        let (x, y) = (sample(reference), sample(block));
        self.count += 1;
        self.x += x;
        self.y += y;
        self.xx += x * x;
        self.xy += x * y;
    }

    fn weights(&self) -> Weights {
        let pull = PRIOR_VARIANCE * self.count * self.count;
        let numerator = self.count * self.xy - self.x * self.y + pull;
        let denominator = self.count * self.xx - self.x * self.x + pull;
        let one = i64::from(UNIT_WEIGHT);
        let weight = ((one * numerator + denominator / 2) / denominator).clamp(0, 2 * one);
        let offset = (one * self.y - weight * self.x + one / 2 * self.count)
            >> (WEIGHT_BITS + self.count.trailing_zeros());
        Weights { weight: weight as i16, offset: offset as i16 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fits an 8x4 block on the two rows above it.
    fn fit_rows(template: Template, block: [[u8; 8]; 2], reference: [[u8; 8]; 2]) -> Weights {
        let border = |rows| Border { left: None, above: Some(View::new(rows, 8)) };
        fit(
            template,
            Size::new(8, 4),
            border(block.as_flattened()),
            border(reference.as_flattened()),
        )
    }

    #[test]
    fn the_fit_follows_the_formula() {
        // N = 8, Sx = 800, Sy = 560, Sxx = 160000, Sxy = 96000 and k = 4096, so
        // w = 324096 / 644096 = 32.2 / 64 and f = (560 - 400) / 8.
        let weights = fit_rows(
            Template::OneLine,
            [[20, 120, 20, 120, 20, 120, 20, 120]; 2],
            [[0, 200, 0, 200, 0, 200, 0, 200]; 2],
        );
        assert_eq!(weights, Weights { weight: 32, offset: 20 });
    }

    #[test]
    fn each_template_reads_its_own_samples() {
        let block =
            [[140, 180, 140, 180, 140, 180, 140, 180], [100, 120, 100, 120, 100, 120, 100, 120]];
        let fitted = Template::ALL.map(|template| fit_rows(template, block, [[100; 8]; 2]));
        assert_eq!(fitted, [10, 0, 35, 20].map(|offset| Weights { weight: 64, offset }));
    }

    #[test]
    fn both_sides_of_a_rectangle_weigh_the_same() {
        let border = |left, above| Border {
            left: Some(View::new(left, 2)),
            above: Some(View::new(above, 24)),
        };
        let fitted = fit(
            Template::OneLine,
            Size::new(24, 4),
            border(&[60; 8], &[80; 48]),
            border(&[50; 8], &[50; 48]),
        );
        assert_eq!(fitted, Weights { weight: 64, offset: 20 });
    }

    #[test]
    fn weights_round_and_clip() {
        let mut block = [[0, 11, 100, 255]; 4];
        Weights { weight: 96, offset: -10 }
            .apply(ViewMut::new(block.as_flattened_mut(), 4), Size::new(4, 4));
        assert_eq!(block, [[0, 7, 140, 255]; 4]);
    }
}
