//! With `exact_text`, text that is not animated is exact at any QP, and photos are not.

use std::ops::Range;

use tessera_codec::{EncoderSettings, PixelFormat, Preset, Tools, VideoFormat};
use tessera_scenes::Scene;

use crate::clips::Clip;
use crate::measure::{at_qp, run, usual, without};

const WIDTH: usize = 384;
const HEIGHT: usize = 256;

fn exact_text(qp: u8) -> EncoderSettings {
    let mut settings = at_qp(qp, usual(Preset::Realtime));
    settings.exact_text = true;
    settings
}

/// For each frame of a scene, whether all planes are exact in an area.
struct Exactness(Clip, Vec<u8>);

impl Exactness {
    fn of(
        scene: Scene,
        pixel_format: PixelFormat,
        frames: usize,
        settings: EncoderSettings,
    ) -> Self {
        let clip = Clip::of(scene, VideoFormat::new(pixel_format, WIDTH, HEIGHT), frames);
        let pictures = run(&clip, settings).pictures;
        Self(clip, pictures)
    }

    fn holds(&self, number: usize, columns: Range<usize>, rows: Range<usize>) -> bool {
        let Self(clip, pictures) = self;
        let source = &clip.frames[number];
        let picture = &pictures[number * source.len()..][..source.len()];
        // Each plane's first byte, and its bytes for four pixels across and for two rows down.
        let luma = WIDTH * HEIGHT;
        let planes: &[_] = match clip.format.pixel_format {
            PixelFormat::I420 => &[(0, 4, 2), (luma, 2, 1), (luma * 5 / 4, 2, 1)],
            _ => &[(0, 16, 2)],
        };
        planes.iter().all(|&(first, across, down)| {
            (rows.start * down / 2..rows.end * down / 2).all(|y| {
                let row = first + y * WIDTH * across / 4;
                let part = row + columns.start * across / 4..row + columns.end * across / 4;
                source[part.clone()] == picture[part]
            })
        })
    }
}

#[test]
fn text_beside_a_photo_is_exact_from_the_first_frame() {
    let without_patterns = without(Tools::PATTERNS, exact_text(40));
    let mut best = exact_text(40);
    best.preset = Preset::Best;
    for settings in [exact_text(20), exact_text(63), without_patterns, best] {
        for pixel_format in [PixelFormat::I420, PixelFormat::Bgrx] {
            let exactness = Exactness::of(Scene::Cursor, pixel_format, 6, settings);
            for number in 0..6 {
                assert!(exactness.holds(number, 0..WIDTH, 0..HEIGHT / 2), "{number} {settings:?}");
                assert!(exactness.holds(number, 0..WIDTH / 2, 0..HEIGHT), "{number} {settings:?}");
                assert!(!exactness.holds(number, 256..WIDTH, 192..HEIGHT), "{settings:?}");
            }
        }
    }
    let usual =
        Exactness::of(Scene::Cursor, PixelFormat::I420, 1, at_qp(40, usual(Preset::Realtime)));
    assert!(!usual.holds(0, 0..WIDTH, 0..HEIGHT / 2));
}

#[test]
fn text_that_is_typed_scrolled_or_replaced_is_exact_in_every_frame() {
    for scene in [Scene::Typing, Scene::Scroll, Scene::Pages, Scene::RedText] {
        let exactness = Exactness::of(scene, PixelFormat::I420, 12, exact_text(44));
        assert!((0..12).all(|number| exactness.holds(number, 0..WIDTH, 0..HEIGHT)), "{scene:?}");
    }
}

#[test]
fn text_is_exact_soon_after_it_has_zoomed() {
    let exactness = Exactness::of(Scene::Zoom, PixelFormat::I420, 16, exact_text(36));
    let is_exact = |number| exactness.holds(number, 64..256, 64..192);
    assert!(is_exact(1) && !is_exact(6) && is_exact(15));
}

#[test]
fn under_a_bitrate_text_becomes_exact_with_spare_bits() {
    let mut settings = exact_text(30);
    settings.bitrate = 300;
    let exactness = Exactness::of(Scene::Cursor, PixelFormat::I420, 60, settings);
    let is_exact = |number| exactness.holds(number, 64..WIDTH, 0..HEIGHT / 2);
    assert!(!is_exact(0) && is_exact(59));
    assert!(!exactness.holds(59, 256..WIDTH, 192..HEIGHT));
}
