//! Small pictures in which motion can be searched far, whatever happens to the brightness.

use arrayvec::ArrayVec;

use super::patch::{SAMPLES, SIDE};
use crate::dsp::{Probe, sliding_sad, vectorized};
use crate::picture::{Geometry, Plane, Rect, Size};

/// A thumbnail is halved this many times against luma.
pub const HALVINGS: usize = 2;
/// The side of the square whose mean is taken for the background.
const SURROUND: usize = 8;
/// The places along a row that a search compares at once.
const LANES: usize = 64;
/// The value of a sample that equals its background.
const NEUTRAL: i16 = 128;

/// Whether the thumbnail of a picture has room for a patch, with a sample on every side.
pub fn fits(geometry: Geometry) -> bool {
    geometry.width.min(geometry.height) >> HALVINGS >= SIDE + 2
}

/// The thumbnails of two pictures: luma at a quarter of the size, less its background, and with
/// faint contrast amplified.
pub struct Thumbnails {
    /// Each with the serial number of its picture.
    made: [(Plane, u64); 2],
    shrinker: Shrinker,
}

impl Thumbnails {
    pub fn new(geometry: Geometry) -> Self {
        let size = Size::new(geometry.width >> HALVINGS, geometry.height >> HALVINGS);
        // A search loads past the end of a row, also of the last.
        let plane = || Plane {
            width: size.width,
            ..Plane::new(Size::new(size.width + LANES, size.height))
        };
        let columns = [(); 2].map(|()| vec![0; size.width + SURROUND]);
        Self {
            made: [(); 2].map(|()| (plane(), 0)),
            shrinker: Shrinker { means: Plane::new(size), columns },
        }
    }

    /// Those of the source and of the base, given their luma and their serial numbers.
    pub fn of(&mut self, pictures: [(&Plane, u64); 2]) -> [&Plane; 2] {
        // The last source is likely to be the base now.
        self.made.swap(0, 1);
        for ((thumbnail, shown), (luma, serial)) in self.made.iter_mut().zip(pictures) {
            if std::mem::replace(shown, serial) != serial {
                self.shrinker.shrink(luma, thumbnail);
            }
        }
        self.made.each_ref().map(|(thumbnail, _)| thumbnail)
    }
}

struct Shrinker {
    means: Plane,
    /// Sums over a few rows, with the first and the last repeated: by 1, 2, 1, and of the surround.
    columns: [Vec<i16>; 2],
}

impl Shrinker {
    fn shrink(&mut self, luma: &Plane, thumbnail: &mut Plane) {
        vectorized(
            #[inline(always)]
            || {
                for y in 0..self.means.height {
                    average(luma, y, self.means.row_mut(y));
                }
                for y in 0..self.means.height {
                    self.sharpen(y, thumbnail.row_mut(y));
                }
            },
        );
    }

    /// Makes row `y` of the thumbnail from the means.
    #[inline(always)]
    fn sharpen(&mut self, y: usize, output: &mut [u8]) {
        const REACH: usize = SURROUND / 2;
        let width = output.len();
        let last = self.means.height - 1;
        let row = |down: usize| self.means.row((y + down).saturating_sub(REACH).min(last));
        let [near, far] = self.columns.each_mut().map(|sums| &mut sums[REACH..][..width]);
        near.fill(0);
        far.fill(0);
        for down in [REACH - 1, REACH, REACH, REACH + 1] {
            add(near, row(down));
        }
        for down in 0..SURROUND {
            add(far, row(down));
        }
        for sums in &mut self.columns {
            let (first, last) = (sums[REACH], sums[REACH + width - 1]);
            sums[..REACH].fill(first);
            sums[REACH + width..].fill(last);
        }
        let [near, far] = &self.columns;
        let windows = near[REACH - 1..].windows(3).zip(far.windows(SURROUND));
        for (output, (near, far)) in output.iter_mut().zip(windows) {
            let smooth = near[0] + 2 * near[1] + near[2];
            // In 16ths of a level. Three ever flatter lines stand in for a logarithm.
            let contrast = smooth - (far.iter().sum::<i16>() >> 2);
            let size = contrast.abs();
            let size = (size >> 1).min(24 + (size >> 3)).min(52 + (size >> 6));
            *output = (NEUTRAL + if contrast < 0 { -size } else { size }) as u8;
        }
    }
}

#[inline(always)]
fn add(sums: &mut [i16], samples: &[u8]) {
    for (sum, &sample) in sums.iter_mut().zip(samples) {
        *sum += i16::from(sample);
    }
}

/// Row `y` of the means of 4 by 4 samples.
#[inline(always)]
fn average(luma: &Plane, y: usize, means: &mut [u8]) {
    const BYTES: u32 = 0x00ff_00ff;
    let row = |down: usize| luma.row(4 * y + down).as_chunks::<4>().0.iter();
    let pairs = |samples: &[u8; 4]| {
        let word = u32::from_le_bytes(*samples);
        (word & BYTES) + (word >> 8 & BYTES)
    };
    let squares = row(0).zip(row(1)).zip(row(2).zip(row(3)));
    for (mean, ((first, second), (third, fourth))) in means.iter_mut().zip(squares) {
        let sums = pairs(first) + pairs(second) + pairs(third) + pairs(fourth);
        *mean = ((sums + (sums >> 16) + 8) >> 4) as u8;
    }
}

/// The whole displacement, within `reach`, at which `reference` is most like the patch at `area` of
/// `source`.
pub fn search(source: &Plane, area: Rect, reference: &Plane, reach: Size) -> [isize; 2] {
    let span = |start: usize, reach: usize, last: usize| {
        start.saturating_sub(reach)..(start + reach).min(last) + 1
    };
    // Every third sample, on diagonals.
    let probes: ArrayVec<Probe, SAMPLES> = (0..SAMPLES)
        .step_by(3)
        .map(|index| (index % SIDE, index / SIDE))
        .map(|(x, y)| Probe {
            offset: y * reference.stride + x,
            value: source.row(area.y + y)[area.x + x],
        })
        .collect();
    let across = span(area.x, reach.width, reference.width - SIDE);
    let mut best = (usize::MAX, [0; 2]);
    for top in span(area.y, reach.height, reference.height - SIDE) {
        for left in across.clone().step_by(LANES) {
            let sums = sliding_sad(&probes, reference.view(left, top).samples);
            let sums = &sums[..LANES.min(across.end - left)];
            if sums.iter().fold(u16::MAX, |least, &sum| least.min(sum)) as usize >= best.0 {
                continue;
            }
            for (x, &sum) in (left..).zip(sums) {
                // Of places that are alike, the nearest wins.
                let cost = usize::from(sum) + x.abs_diff(area.x) + top.abs_diff(area.y);
                best = best
                    .min((cost, [x as isize - area.x as isize, top as isize - area.y as isize]));
            }
        }
    }
    best.1
}
