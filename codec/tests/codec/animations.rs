//! Zooms, fades and translucent windows cost few bits, and leave a sharp picture behind.

use tessera_codec::{Coding, Encoder, EncoderSettings, PixelFormat, Preset, Tools, VideoFormat};
use tessera_scenes::{Scene, forged, psnr};

use crate::clips::Clip;
use crate::measure::{run, saving, usual, without};
use crate::support::send;

const ANIMATIONS: [Scene; 3] = [Scene::Zoom, Scene::Dissolve, Scene::Translucent];
/// Every animation has ended a few frames before.
const FRAMES: usize = 16;

fn clip(scene: Scene, pixel_format: PixelFormat) -> Clip {
    Clip::of(scene, VideoFormat::new(pixel_format, 448, 320), FRAMES)
}

fn default() -> EncoderSettings {
    usual(Preset::Realtime)
}

#[test]
fn warps_save_bytes_on_zooms_and_fades_in_yuv_and_in_rgb() {
    for (scene, least) in [(Scene::Zoom, 20.0), (Scene::Dissolve, 20.0)] {
        for pixel_format in [PixelFormat::I420, PixelFormat::Bgrx] {
            let mut clip = clip(scene, pixel_format);
            // The photo has been seen before, so a blend of two pictures predicts the dissolve.
            clip.frames.rotate_right(usize::from(scene == Scene::Dissolve));
            let saving = saving(&clip, default(), without(Tools::WARP, default()));
            assert!(saving > least, "{scene:?} in {pixel_format:?} saves {saving:.1}%");
        }
    }
}

#[test]
fn zooming_text_goes_to_blocks_from_the_first_frame() {
    let clip = clip(Scene::Zoom, PixelFormat::I420);
    let [before, after] = [2, 8].map(|frames| {
        let first = Clip { frames: clip.frames[..frames].to_vec(), ..clip };
        run(&first, default()).samples(Coding::Pattern)
    });
    assert!(after - before < before / 4, "{before} samples of patterns, and then {after}");
}

#[test]
fn turning_patterns_off_is_never_a_gain() {
    for scene in ANIMATIONS.into_iter().chain([Scene::Scroll, Scene::Desktop, Scene::Gradient]) {
        let off = without(Tools::PATTERNS, default());
        let saving = saving(&clip(scene, PixelFormat::I420), default(), off);
        // Without patterns the blocks get a longer search, which is all that a gradient notices.
        assert!(saving > -3.0, "{scene:?} loses {saving:.1}%");
    }
}

#[test]
fn what_an_animation_leaves_is_brought_to_the_quality_of_the_qp_and_then_costs_nothing() {
    for scene in ANIMATIONS {
        let clip = clip(scene, PixelFormat::I420);
        let outcome = run(&clip, default());
        let pictures: Vec<_> = outcome.pictures.chunks(clip.format.packed_length()).collect();
        let quality = |number: usize| psnr(pictures[number], &clip.frames[number]);
        let alone = Clip { frames: clip.frames[FRAMES - 1..].to_vec(), ..clip };
        let (moving, settled, key) = (quality(6), quality(FRAMES - 1), run(&alone, default()).psnr);
        // A key frame has text as patterns, whose errors are far below those of the QP.
        assert!(
            settled > key - 3.0 && settled > moving + 1.0,
            "{scene:?}: {moving}, {settled} and {key} dB"
        );
        assert!(outcome.sizes[FRAMES - 1] < 16, "{scene:?}: {:?}", outcome.sizes);
    }
}

/// The first release refuses a sequence with any tool after its own.
#[test]
fn streams_without_extensions_list_only_the_tools_of_the_first_release() {
    const FIRST_RELEASE: u64 = (1 << 21) - 1;
    let format = VideoFormat::new(PixelFormat::I420, 16, 16);
    let frame = Scene::Still.render(&format, 0);
    let mut lossless = default();
    lossless.lossless = true;
    let mut encoder = Encoder::new(format, lossless).unwrap();
    let mut tools_after = |settings| {
        encoder.set_settings(settings);
        encoder.request(tessera_codec::Recovery::KeyFrame);
        let packet = send(&mut encoder, &frame, 0).remove(0).bytes;
        // The sequence header's length and version come first.
        let bytes = &forged::Parts::take(&mut &packet[..]).unwrap().body[2..];
        let length = 1 + bytes.iter().take_while(|&&byte| byte >= 0x80).count();
        bytes[..length].iter().rev().fold(0, |bits, &byte| bits << 7 | u64::from(byte & 0x7f))
    };
    assert_eq!(tools_after(lossless), FIRST_RELEASE);
    let extensions = Tools::WARP | Tools::QUICK_PATTERNS;
    assert_eq!(tools_after(default()), FIRST_RELEASE | u64::from(extensions.bits()));
    assert_eq!(tools_after(without(extensions, default())), FIRST_RELEASE);
}
