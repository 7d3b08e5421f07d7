//! Chroma predicted from the block's own luma, along a line fitted to its neighbours: the
//! cross-component linear model (CCLM).

use crate::dsp::{self, LumaMap};
use crate::picture::{Rect, Rows, ViewMut};

/// The chroma that is predicted without a template, in eighths.
const GREY: i16 = 8 * 128;
/// A slope of 1 in a [`LumaMap`].
const UNIT_SLOPE: i64 = 2048;
const MAX_SLOPE: i64 = 4 * UNIT_SLOPE;
/// Added to luma's variance, in squared quarters, so that noise on flat luma gives no steep line.
const PRIOR_VARIANCE: i64 = 16;

/// The neighbours to fit on, counted in chroma samples from the block's corner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Template {
    pub left: usize,
    pub above: usize,
}

/// Sums over the template. Luma is in quarters.
#[derive(Default)]
struct Moments {
    count: i64,
    luma: i64,
    chroma: i64,
    squares: i64,
    products: i64,
}

impl Moments {
    #[inline(always)]
    fn add(&mut self, luma: i64, chroma: i64) {
        self.count += 1;
        self.luma += luma;
        self.chroma += chroma;
        self.squares += luma * luma;
        self.products += luma * chroma;
    }

    fn line(&self) -> LumaMap {
        let count = self.count;
        if count == 0 {
            return LumaMap { luma: 0, chroma: GREY, slope: 0 };
        }
        let variance =
            count * self.squares - self.luma * self.luma + PRIOR_VARIANCE * count * count;
        let covariance = count * self.products - self.luma * self.chroma;
        LumaMap {
            luma: ((self.luma + count / 2) / count) as i16,
            chroma: ((8 * self.chroma + count / 2) / count) as i16,
            // The 4 undoes luma's quarters.
            slope: (4 * UNIT_SLOPE * covariance / variance).clamp(-MAX_SLOPE, MAX_SLOPE) as i16,
        }
    }
}

/// Predicts `area` of `chroma`, which is halved `shift` times against `luma`.
pub fn predict(
    luma: &Rows,
    chroma: &Rows,
    area: Rect,
    shift: usize,
    template: Template,
    target: ViewMut,
) {
    let mut moments = Moments::default();
    let mut add_line = |x: usize, y: usize, count: usize, down: bool| {
        let (luma, chroma) = (luma.view(x << shift, y << shift), chroma.view(x, y));
        let (luma_step, chroma_step) =
            if down { (luma.stride << shift, chroma.stride) } else { (1 << shift, 1) };
        for index in 0..count {
            let sample = |offset: usize| i64::from(luma.samples[index * luma_step + offset]);
            let quarters = match shift {
                0 => 4 * sample(0),
                _ => sample(0) + sample(1) + sample(luma.stride) + sample(luma.stride + 1),
            };
            moments.add(quarters, chroma.samples[index * chroma_step].into());
        }
    };
    if template.above > 0 {
        add_line(area.x, area.y - 1, template.above, false);
    }
    if template.left > 0 {
        add_line(area.x - 1, area.y, template.left, true);
    }
    dsp::map_luma(
        luma.view(area.x << shift, area.y << shift),
        shift,
        moments.line(),
        area.size(),
        target,
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::{Plane, Size};

    /// The prediction's largest error where chroma is `200 - luma / 2`.
    fn error(shift: usize, template: Template) -> u8 {
        let (mut luma, mut chroma) = (Plane::new(Size::new(32, 32)), Plane::new(Size::new(16, 16)));
        let value = |x: usize, y: usize| ((37 * x + 59 * y) % 100 * 2) as u8;
        for (x, y) in (0..256).map(|index| (index % 16, index / 16)) {
            chroma.row_mut(y)[x] = 200 - value(x, y) / 2;
            set_luma(&mut luma, x, y, shift, value(x, y));
        }
        let mut block = [0; 32];
        let area = Rect::new(4, 4, 8, 4);
        predict(
            &luma.rows_mut(),
            &chroma.rows_mut(),
            area,
            shift,
            template,
            ViewMut::new(&mut block, 8),
        );
        (0..32)
            .map(|index| block[index].abs_diff(chroma.row(4 + index / 8)[4 + index % 8]))
            .max()
            .unwrap()
    }

    fn set_luma(luma: &mut Plane, x: usize, y: usize, shift: usize, value: u8) {
        (y << shift..(y + 1) << shift)
            .for_each(|row| luma.row_mut(row)[x << shift..(x + 1) << shift].fill(value));
    }

    #[test]
    fn a_linear_relation_is_recovered_from_either_side() {
        for shift in [0, 1] {
            for (left, above) in [(4, 8), (0, 12), (12, 0)] {
                assert_eq!(error(shift, Template { left, above }), 0);
            }
        }
    }

    #[test]
    fn no_neighbours_give_grey() {
        let (mut luma, mut chroma) = (Plane::new(Size::new(8, 8)), Plane::new(Size::new(4, 4)));
        let mut block = [0; 16];
        let area = Rect::new(0, 0, 4, 4);
        predict(
            &luma.rows_mut(),
            &chroma.rows_mut(),
            area,
            1,
            Template::default(),
            ViewMut::new(&mut block, 4),
        );
        assert_eq!(block, [128; 16]);
    }
}
