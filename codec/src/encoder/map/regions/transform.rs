//! A region's zoom and shift, and its fit to patches by the method of Lucas and Kanade.

use std::array::from_fn;

use super::patch::{MOTIONS, Mismatch, Patch, SIDE};
use super::solve::solve;
use crate::block::predict::warp::{ORIGIN_BITS, Placement};

/// Along each axis, the content at `place` was at `scale * place + origin`, in luma samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    pub scale: [f64; 2],
    pub origin: [f64; 2],
}

impl Transform {
    pub const STILL: Self = Self::shift([0.0; 2]);

    pub const fn shift(origin: [f64; 2]) -> Self {
        Self { scale: [1.0; 2], origin }
    }

    pub fn apply(&self, place: [f64; 2]) -> [f64; 2] {
        from_fn(|axis| self.scale[axis] * place[axis] + self.origin[axis])
    }

    /// Goes back by this, and then further by `earlier`.
    pub fn then(&self, earlier: &Self) -> Self {
        Self {
            scale: from_fn(|axis| self.scale[axis] * earlier.scale[axis]),
            origin: earlier.apply(self.origin),
        }
    }

    /// The same at `centre`, but with another scale.
    pub fn rescaled(&self, scale: [f64; 2], centre: [f64; 2]) -> Self {
        let place = self.apply(centre);
        Self { scale, origin: from_fn(|axis| place[axis] - scale[axis] * centre[axis]) }
    }

    /// Drops what moves no sample within `reach` of `centre` by much, for it is likely to be noise.
    pub fn simplified(&self, centre: [f64; 2], reach: [f64; 2]) -> Self {
        /// In samples.
        const NEGLIGIBLE: f64 = 0.06;
        let total = reach[0] + reach[1];
        let mean = (self.scale[0] * reach[0] + self.scale[1] * reach[1]) / total;
        let fits = |scale: f64| {
            (0..2).all(|axis| (self.scale[axis] - scale).abs() * reach[axis] < NEGLIGIBLE)
        };
        let scale = [1.0, mean].into_iter().find(|&scale| fits(scale));
        let mut simple = self.rescaled(scale.map_or(self.scale, |scale| [scale; 2]), centre);
        for origin in simple.origin.iter_mut().filter(|_| scale == Some(1.0)) {
            if (*origin - origin.round()).abs() < NEGLIGIBLE {
                *origin = origin.round();
            }
        }
        simple
    }

    /// The nearest that the format has, around `centre`.
    pub fn placement(&self, centre: [f64; 2]) -> Placement {
        /// No picture is as large as this.
        const FAR: f64 = 65536.0;
        let unit = f64::from(Placement::UNIT);
        let scale = self.scale.map(|scale| {
            ((scale * unit + 0.5) as i32)
                .clamp(*Placement::SCALES.start(), *Placement::SCALES.end())
        });
        let origin = self.rescaled(scale.map(|scale| f64::from(scale) / unit), centre).origin;
        let fixed =
            |origin: f64| (origin.clamp(-FAR, FAR) * f64::from(1 << ORIGIN_BITS)).round() as i32;
        Placement { scale, origin: origin.map(fixed) }
    }
}

/// The evidence of some patches for one step toward a better transform.
pub struct Fit {
    /// What stretches are about, in the samples of the patches' plane.
    centre: [f64; 2],
    /// The luma samples in one of those.
    unit: f64,
    curvature: [[f64; MOTIONS]; MOTIONS],
    drift: [f64; MOTIONS],
}

impl Fit {
    /// For patches of a plane that is halved `shift` times. `centre` is in luma samples.
    pub fn new(centre: [f64; 2], shift: usize) -> Self {
        let unit = f64::from(1 << shift);
        let centre = centre.map(|place| place / unit);
        Self { centre, unit, curvature: [[0.0; _]; _], drift: [0.0; _] }
    }

    pub fn add(&mut self, patch: &Patch, mismatch: &Mismatch) {
        // A stretch about the common centre is one about the patch's own, and a shift.
        let corner = [patch.area.x, patch.area.y];
        let lever: [f64; 2] =
            from_fn(|axis| (corner[axis] + SIDE / 2) as f64 + 0.5 - self.centre[axis]);
        let recentred =
            |[x, y, wide, tall]: [f64; MOTIONS]| [x, y, wide + lever[0] * x, tall + lever[1] * y];
        let trust = f64::from(mismatch.trust);
        let rows = patch.curvature.map(|row| recentred(row.map(f64::from)));
        let drift = recentred(mismatch.drift.map(f64::from));
        for column in 0..MOTIONS {
            let values = recentred(rows.map(|row| row[column]));
            for (sum, value) in self.curvature[column].iter_mut().zip(values) {
                *sum += trust * value;
            }
            self.drift[column] += trust * drift[column];
        }
    }

    /// Moves `transform` by `pace` times what the evidence asks. `tie` is how strongly the two
    /// scales are held equal.
    pub fn improve(mut self, transform: &Transform, pace: f64, tie: f64) -> Transform {
        /// Keeps still what the patches say nothing about.
        const INERTIA: [f64; MOTIONS] = [0.05, 0.05, 4.0, 4.0];
        /// Slopes say nothing about longer steps.
        const MAX_SHIFT: f64 = 2.0;
        const MAX_STRETCH: f64 = 0.2;
        /// A slope spans two samples.
        const SPAN: f64 = 2.0;
        (0..MOTIONS).for_each(|motion| self.curvature[motion][motion] += INERTIA[motion]);
        let excess = (transform.scale[0] / transform.scale[1] - 1.0) / (SPAN * pace);
        for (motion, other, sign) in [(2, 3, 1.0), (3, 2, -1.0)] {
            self.curvature[motion][motion] += tie;
            self.curvature[motion][other] -= tie;
            self.drift[motion] -= sign * tie * excess;
        }
        let step = solve(self.curvature, self.drift, MOTIONS).map(|step| SPAN * pace * step);
        let stretch: [f64; 2] = from_fn(|axis| step[2 + axis].clamp(-MAX_STRETCH, MAX_STRETCH));
        let origin = |axis: usize| {
            self.unit
                * (step[axis].clamp(-MAX_SHIFT, MAX_SHIFT) - stretch[axis] * self.centre[axis])
        };
        Transform { scale: stretch.map(|stretch| 1.0 + stretch), origin: from_fn(origin) }
            .then(transform)
    }
}
