//! Short clips, each of which suits some coding tools.

use std::f64::consts::PI;

use fastrand::Rng;
use tessera_codec::{PixelFormat, VideoFormat};
use tessera_scenes::Scene;

/// Whole superblocks, so that the picture's edges force no split.
const WIDTH: usize = 192;
const HEIGHT: usize = 128;
const GREY: f64 = 128.0;

pub struct Clip {
    pub format: VideoFormat,
    pub frames: Vec<Vec<u8>>,
}

impl Clip {
    pub fn of(scene: Scene, format: VideoFormat, frames: usize) -> Self {
        Self { format, frames: (0..frames).map(|number| scene.render(&format, number)).collect() }
    }
}

fn format() -> VideoFormat {
    VideoFormat::new(PixelFormat::I420, WIDTH, HEIGHT)
}

impl FromIterator<Vec<u8>> for Clip {
    fn from_iter<Frames: IntoIterator<Item = Vec<u8>>>(frames: Frames) -> Self {
        Self { format: format(), frames: frames.into_iter().collect() }
    }
}

pub fn scene(scene: Scene, frames: usize) -> Clip {
    Clip::of(scene, format(), frames)
}

/// A frame whose Y, U and V at each pixel are `colour`'s, as differences from grey.
fn coloured(colour: impl Fn(f64, f64) -> [f64; 3]) -> Vec<u8> {
    let mut samples = Vec::new();
    for (plane, step) in [1, 2, 2].into_iter().enumerate() {
        for y in (0..HEIGHT).step_by(step) {
            let row = (0..WIDTH).step_by(step).map(|x| colour(x as f64, y as f64)[plane]);
            samples.extend(row.map(|value| (GREY + value).round() as u8));
        }
    }
    samples
}

fn grey(frames: usize, luma: impl Fn(f64, f64, f64) -> f64) -> Clip {
    (0..frames).map(|time| coloured(|x, y| [luma(x, y, time as f64), 0.0, 0.0])).collect()
}

/// A random value from -1 to 1 for each square of side 1.
fn random(x: f64, y: f64) -> f64 {
    let seed = Rng::with_seed(x.floor().to_bits()).u64(..) ^ y.floor().to_bits();
    Rng::with_seed(seed).f64() * 2.0 - 1.0
}

/// Smooth hills from -1 to 1, about 1 apart.
fn hills(x: f64, y: f64) -> f64 {
    let mix = |from: f64, to: f64, at: f64| {
        from + (to - from) * (1.0 - (at.rem_euclid(1.0) * PI).cos()) / 2.0
    };
    let row = |y| mix(random(x, y), random(x + 1.0, y), x);
    mix(row(y), row(y + 1.0), y)
}

fn texture(x: f64, y: f64) -> f64 {
    40.0 * hills(x / 11.0, y / 11.0) + 20.0 * hills(x / 3.0, y / 3.0)
}

/// Soft shapes without detail.
pub fn clouds() -> Clip {
    grey(1, |x, y, _| 70.0 * hills(x / 13.0, y / 13.0))
}

/// A shallow bowl, which large transforms leave in steps.
pub fn bowl() -> Clip {
    grey(1, |x, y, _| (x - 50.0).hypot(y - 20.0) * 0.7 - 30.0)
}

/// Rays in every direction from a point.
pub fn rays() -> Clip {
    grey(1, |x, y, _| 60.0 * ((y + 12.0).atan2(x - 96.0) * 60.0).sin())
}

/// Ridges that rise to the right at 45 degrees, and slowly change along their length.
pub fn diagonals() -> Clip {
    grey(1, |x, y, _| 70.0 * hills((x + y) / 4.0, (x - y) / 30.0))
}

/// Lines of one pixel at 45 degrees, which any smoothing blurs.
pub fn hatching() -> Clip {
    grey(1, |x, y, _| 30.0 * random(x - y, 0.0))
}

/// Upright and level ridges, added together.
pub fn plaid() -> Clip {
    grey(1, |x, y, _| 45.0 * (hills(x / 3.0, 0.0) + hills(0.0, y / 9.0)))
}

/// Separate squares of 8 that swell from their top left, as the DST's first basis function does.
pub fn swells() -> Clip {
    let swell = |at: f64| ((at % 16.0 - 7.0).max(0.0) * PI / 17.0).sin();
    grey(1, |x, y, _| 60.0 * random(x / 16.0, y / 16.0) * swell(x) * swell(y))
}

/// Wide hills with faint detail, which suit large planar blocks.
pub fn haze() -> Clip {
    grey(1, |x, y, _| 50.0 * hills(x / 40.0, y / 40.0) + 8.0 * hills(x / 5.0, y / 5.0))
}

/// A texture that pans slowly, so that what is coded early lasts.
pub fn pan() -> Clip {
    grey(60, |x, y, time| texture(x + time * 0.375, y + time * 0.125))
}

/// A texture whose chroma follows its luma.
pub fn tinted() -> Clip {
    Clip::from_iter([coloured(|x, y| [1.0, 0.8, -0.6].map(|gain| gain * texture(x, y)))])
}

/// Round patches of two levels with hard edges, around which a transform rings.
pub fn patches() -> Clip {
    grey(1, |x, y, _| 50.0 * hills(x / 7.0, y / 7.0).signum())
}

/// Single bright pixels on a soft ground.
pub fn stars() -> Clip {
    grey(1, |x, y, _| 9.0 * hills(x / 30.0, y / 30.0) + 80.0 * f64::from(random(x, y) > 0.92))
}

/// Soft shapes, which are others in the first quarter of every 32 rows. The last third has patches.
pub fn shelves() -> Clip {
    grey(1, |x, y, _| {
        let shelf = (y / 32.0).floor() * 2.0 + f64::from(y % 32.0 < 8.0);
        let patches = 50.0 * hills(x / 7.0, y / 7.0).signum();
        if x < 128.0 { 80.0 * hills(x / 15.0 + shelf * 50.0, y / 15.0) } else { patches }
    })
}

/// A panning texture, in which scattered squares of 4 change in each frame.
pub fn sparks() -> Clip {
    grey(3, |x, y, time| {
        let is_lit = time > 0.0 && random(x / 4.0 + time * 100.0, y / 4.0) > 0.7;
        texture(x + time / 2.0, y) + 30.0 * f64::from(is_lit) * hills(x / 2.0 + time * 9.0, y / 2.0)
    })
}

/// A texture whose contrast jumps in every frame.
pub fn flicker() -> Clip {
    grey(3, |x, y, time| texture(x, y) * (0.7 + 0.4 * time))
}

/// A texture, another, and the mean of the two.
pub fn dissolve() -> Clip {
    [0.0, 1.0, 0.5]
        .map(|mix| {
            coloured(|x, y| [texture(x, y) * (1.0 - mix) + texture(x + 500.0, y) * mix, 0.0, 0.0])
        })
        .into_iter()
        .collect()
}
