//! The encoder chooses each tool, and each does what it is for.
//!
//! That the bytes change with a switch proves nothing, as it has a bit in the header. Even the
//! pictures may change for no good reason: a flag that is never set still costs bits, and so sways
//! the search. So each tool has to give [`Evidence`] that only its use explains.

use tessera_codec::{
    BlockTool, Coding, EncoderSettings, MdisMode, PixelFormat, Preset, Tools, VideoFormat,
};
use tessera_scenes::Scene;

use crate::clips::{self, Clip};
use crate::measure::{at_qp, plain, run, saving, usual, with, without};

/// What must differ between a clip coded with a tool and without it.
#[derive(Clone, Copy, Debug)]
enum Evidence {
    /// Samples are coded this way with the tool, and none without.
    Codes(Coding),
    /// Blocks use it with the tool, and none without.
    Counts(BlockTool),
    /// Blocks have a width and height like this with the tool, and none without.
    Shapes(fn(usize, usize) -> bool),
    /// The tool saves this percentage of the bytes. Each figure is about half of what was
    /// measured. A flag that is never set moves the result by about 1.
    Saves(f64),
    /// The same blocks come out better by this many dB.
    Improves(f64),
    /// The pictures differ. This is only for tools that apply without a choice, and so
    /// have no flag in any block.
    ChangesPictures,
    /// The same pictures take more bytes or fewer, by more than a header could explain.
    ChangesModel,
}

impl Evidence {
    /// Says what was found, if the evidence is missing.
    fn check(self, clip: &Clip, on: EncoderSettings, off: EncoderSettings) -> Result<(), String> {
        let outcomes = || [on, off].map(|settings| run(clip, settings));
        let (is_there, found) = match self {
            Self::Codes(coding) => {
                let [on, off] = outcomes().map(|outcome| outcome.samples(coding));
                (on > 0 && off == 0, format!("{on} samples, and {off} without"))
            }
            Self::Counts(tool) => {
                let [on, off] = outcomes().map(|outcome| outcome.uses(tool));
                (on > 0 && off == 0, format!("{on} blocks, and {off} without"))
            }
            Self::Shapes(is_like) => {
                let [on, off] = outcomes().map(|outcome| outcome.blocks(is_like));
                (on > 0 && off == 0, format!("{on} blocks, and {off} without"))
            }
            Self::Saves(least) => {
                let saving = saving(clip, on, off);
                (saving >= least, format!("saves {saving:.1}%"))
            }
            Self::Improves(least) => {
                let [on, off] = outcomes();
                let gain = on.psnr - off.psnr;
                let is_alike = on.areas == off.areas;
                (gain >= least && is_alike, format!("gains {gain:.2} dB; same blocks: {is_alike}"))
            }
            Self::ChangesModel => {
                let [on, off] = outcomes();
                let [with, without] = [on.sizes[0], off.sizes[0]];
                let is_there = on.pictures == off.pictures && with.abs_diff(without) > 16;
                (is_there, format!("{with} bytes, and {without} without"))
            }
            Self::ChangesPictures => {
                let [on, off] = outcomes();
                (on.pictures != off.pictures, "the same pictures".into())
            }
        };
        if is_there { Ok(()) } else { Err(format!("{self:?} expected, but: {found}")) }
    }
}

#[test]
fn every_tool_shows_on_a_clip_that_suits_it() {
    use Evidence::*;
    let [realtime, balanced, best] = [Preset::Realtime, Preset::Balanced, Preset::Best].map(plain);
    let best_in_squares = without(Tools::BINARY_SPLIT | Tools::ASYMMETRIC_SPLIT, best);
    let unweighted = without(Tools::WEIGHTED_PREDICTION, best_in_squares);
    let deblocked = with(Tools::DEBLOCK, at_qp(40, realtime));
    let text = || clips::scene(Scene::Still, 1);
    let photo = clips::scene(Scene::Camera, 1);
    let oblong = Shapes(|width, height| width != height);
    let three_quarters = Shapes(|width, height| !(width * height).is_power_of_two());

    // Each is tried at the fastest preset at which it makes a difference.
    let trials = [
        (Tools::PATTERNS, text(), realtime, Codes(Coding::Pattern)),
        (Tools::BLOCK_COPY, text(), balanced, Codes(Coding::BlockCopy)),
        (Tools::RAW_BLOCKS, clips::scene(Scene::Noise, 1), at_qp(0, balanced), Codes(Coding::Raw)),
        (Tools::BINARY_SPLIT, photo, balanced, oblong),
        (Tools::ASYMMETRIC_SPLIT, clips::shelves(), best, three_quarters),
        (Tools::TRANSFORM_SPLIT, clips::sparks(), best_in_squares, Saves(3.5)),
        (Tools::TRANSFORM_SKIP, text(), realtime, Saves(30.0)),
        (Tools::SECONDARY_TRANSFORM, clips::swells(), at_qp(26, realtime), Saves(18.0)),
        (Tools::MODE_SCANS, clips::patches(), best, ChangesPictures),
        (Tools::RDOQ, clips::stars(), at_qp(24, balanced), Saves(5.0)),
        (Tools::FINE_ANGLES, clips::rays(), at_qp(36, realtime), Saves(3.0)),
        (Tools::PLANAR, clips::clouds(), at_qp(24, realtime), Saves(6.0)),
        (Tools::PLANAR_QP, clips::bowl(), at_qp(40, realtime), Counts(BlockTool::PlanarQp)),
        (Tools::PLANAR_LIMIT, clips::haze(), realtime, Counts(BlockTool::PlanarLimit)),
        (Tools::PLANAR_SHORTCUT, clips::bowl(), at_qp(44, realtime), ChangesPictures),
        (Tools::GRADIENT_CORRECTION, clips::plaid(), realtime, Saves(5.0)),
        (Tools::ANGULAR_CORRECTION, clips::diagonals(), realtime, ChangesPictures),
        (Tools::CHROMA_FROM_LUMA, clips::tinted(), realtime, Saves(20.0)),
        (Tools::BRIGHTNESS, clips::flicker(), unweighted, Saves(9.0)),
        (Tools::WEIGHTED_PREDICTION, clips::scene(Scene::Fade, 4), balanced, Saves(17.0)),
        (Tools::BI_PREDICTION, clips::dissolve(), at_qp(26, balanced), Saves(13.0)),
        (Tools::TEMPORAL_CANDIDATES, clips::pan(), at_qp(36, realtime), Saves(6.0)),
        (Tools::ADAPTIVE_QP, clips::pan(), realtime, Saves(2.0)),
        (Tools::DEBLOCK, clips::clouds(), at_qp(36, realtime), Improves(0.2)),
        (Tools::LONG_DEBLOCK, clips::bowl(), deblocked, Improves(0.05)),
        (Tools::SAO, clips::stars(), at_qp(34, best_in_squares), Improves(1.0)),
        (Tools::WARP, clips::scene(Scene::Zoom, 10), realtime, Saves(20.0)),
        (Tools::QUICK_PATTERNS, text(), usual(Preset::Realtime), ChangesModel),
        (Tools::ALF, clips::patches(), balanced, Improves(1.5)),
    ];
    // Reordering has a test of its own.
    assert_eq!(trials.iter().map(|&(tool, ..)| tool).collect::<Tools>(), !Tools::REORDERING);
    let faults = trials.into_iter().filter_map(|(tool, clip, settings, evidence)| {
        let fault = evidence.check(&clip, with(tool, settings), without(tool, settings)).err()?;
        Some(format!("{tool:?}: {fault}"))
    });
    let faults: Vec<_> = faults.collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn palettes_take_the_text_that_patterns_do_not() {
    let off = plain(Preset::Realtime);
    let mut on = off;
    on.palette = true;
    Evidence::Codes(Coding::Palette).check(&clips::scene(Scene::Still, 1), on, off).unwrap();
}

fn smoothing(mode: MdisMode, preset: Preset) -> EncoderSettings {
    let mut settings = plain(preset);
    settings.mdis_mode = mode;
    settings
}

#[test]
fn fixed_smoothing_helps_soft_ridges_and_blurs_hatching() {
    let [fixed, off] =
        [MdisMode::Fixed, MdisMode::Off].map(|mode| smoothing(mode, Preset::Realtime));
    Evidence::Saves(4.0).check(&clips::diagonals(), fixed, off).unwrap();
    Evidence::Saves(30.0).check(&clips::hatching(), off, fixed).unwrap();
}

#[test]
fn adaptive_smoothing_spares_hatching() {
    let [adaptive, fixed] =
        [MdisMode::Adaptive, MdisMode::Fixed].map(|mode| smoothing(mode, Preset::Realtime));
    Evidence::Saves(30.0).check(&clips::hatching(), adaptive, fixed).unwrap();
}

#[test]
fn adaptive_smoothing_is_off_in_a_picture_of_sharp_edges() {
    let [adaptive, off] =
        [MdisMode::Adaptive, MdisMode::Off].map(|mode| smoothing(mode, Preset::Realtime));
    let is_off = |clip| run(&clip, adaptive).pictures == run(&clip, off).pictures;
    assert!(is_off(clips::scene(Scene::Still, 1)) && !is_off(clips::clouds()));
}

#[test]
fn key_frames_have_every_kind_of_split_at_best() {
    let outcome = run(&clips::shelves(), plain(Preset::Best));
    assert!(
        outcome.uses(BlockTool::AsymmetricSplit) > 0 && outcome.uses(BlockTool::TransformSplit) > 0
    );
}

#[test]
fn a_lookahead_reorders_video_and_leaves_text_alone() {
    let mut ahead = at_qp(32, usual(Preset::Balanced));
    ahead.lookahead = 16;
    let with_and_without = |scene| {
        let clip = clips::scene(scene, 17);
        [ahead, without(Tools::REORDERING, ahead)].map(|settings| run(&clip, settings))
    };
    // The second packet carries three hidden pictures, and the packets that show them next to
    // nothing.
    let [reordered, in_order] = with_and_without(Scene::Camera);
    let sizes = format!("{:?} and {:?}", reordered.sizes, in_order.sizes);
    assert!(reordered.sizes[1] > 2 * in_order.sizes[1], "{sizes}");
    for shown in [2, 4, 8] {
        assert!(reordered.sizes[shown] < in_order.sizes[shown].min(16), "{sizes}");
    }
    assert!((reordered.psnr - in_order.psnr).abs() < 1.5);
    let [reordered, in_order] = with_and_without(Scene::Scroll);
    assert!(reordered.pictures == in_order.pictures);
}

#[test]
fn blocks_keep_detail_that_the_first_plane_lacks() {
    let clip = Clip::of(Scene::RedText, VideoFormat::new(PixelFormat::Bgrx, 192, 128), 3);
    for preset in [Preset::Realtime, Preset::Balanced] {
        let psnr = run(&clip, without(Tools::PATTERNS, usual(preset))).psnr;
        assert!(psnr > 40.0, "{preset:?}: {psnr} dB");
    }
}
