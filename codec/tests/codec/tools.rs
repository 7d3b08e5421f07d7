//! The encoder really chooses each tool.

use tessera_codec::{
    Coding, Encoder, EncoderSettings, MdisMode, PixelFormat, Preset, Stats, Tools, VideoFormat,
};
use tessera_scenes::{Scene, psnr};

use crate::support::{decode, decoder, send};

struct Outcome {
    pictures: Vec<u8>,
    psnr: f64,
    stats: Stats,
    sizes: Vec<usize>,
}

fn best(qp: u8, tools: Tools) -> EncoderSettings {
    let mut settings = EncoderSettings::default();
    (settings.preset, settings.qp, settings.tools, settings.threads) = (Preset::Best, qp, tools, 1);
    settings
}

fn run(scene: Scene, frames: usize, settings: EncoderSettings) -> Outcome {
    let format = VideoFormat::new(PixelFormat::I420, 128, 96);
    let (mut encoder, mut decoder) = (Encoder::new(format, settings).unwrap(), decoder(1));
    let sources: Vec<_> = (0..frames).map(|number| scene.render(&format, number)).collect();
    let mut packets = Vec::new();
    for (number, source) in sources.iter().enumerate() {
        packets.extend(send(&mut encoder, source, number));
    }
    encoder.flush();
    packets.extend(std::iter::from_fn(|| encoder.receive_packet()));
    let pictures: Vec<u8> =
        packets.iter().flat_map(|packet| decode(&mut decoder, &packet.bytes).unwrap()).collect();
    Outcome {
        psnr: psnr(&pictures, &sources.concat()),
        pictures,
        stats: encoder.stats(),
        sizes: packets.iter().map(|packet| packet.bytes.len()).collect(),
    }
}

#[test]
fn every_switch_changes_the_pictures() {
    // Text reaches the block layer only without patterns, and the transforms only without palettes.
    let mut without_palette = best(30, !Tools::PATTERNS);
    without_palette.palette = false;
    let trials = [
        (Scene::Camera, 5, best(26, Tools::all())),
        (Scene::Still, 1, best(34, !Tools::PATTERNS)),
        (Scene::Still, 1, without_palette),
        (Scene::Fade, 4, best(30, Tools::all())),
        (Scene::Noise, 1, best(0, Tools::all())),
        (Scene::Still, 1, best(40, Tools::all())),
        (Scene::Desktop, 5, best(30, !Tools::PATTERNS)),
    ];
    let usual = trials.map(|(scene, frames, settings)| run(scene, frames, settings).pictures);
    let matters = |change: &dyn Fn(&mut EncoderSettings)| {
        trials.iter().zip(&usual).any(|(&(scene, frames, mut settings), usual)| {
            change(&mut settings);
            run(scene, frames, settings).pictures != *usual
        })
    };
    let idle =
        (!Tools::REORDERING).iter().filter(|&tool| !matters(&|settings| settings.tools -= tool));
    assert_eq!(idle.collect::<Tools>(), Tools::empty());
    assert!(matters(&|settings| settings.mdis_mode = MdisMode::Fixed));
    assert!(matters(&|settings| settings.mdis_mode = MdisMode::Off));
}

#[test]
fn palettes_copies_and_raw_blocks_win_where_they_should() {
    let share = |scene, settings, coding| run(scene, 1, settings).stats.usage.samples(coding);
    let mut text = best(30, !Tools::PATTERNS);
    assert!(share(Scene::Still, text, Coding::Palette) > 0);
    assert!(share(Scene::Still, text, Coding::BlockCopy) > 0);
    assert!(share(Scene::Noise, best(0, Tools::all()), Coding::Raw) > 0);
    text.palette = false;
    assert_eq!(share(Scene::Still, text, Coding::Palette), 0);
}

#[test]
fn a_lookahead_reorders_video_and_leaves_text_alone() {
    let ahead = |scene, tools| {
        let mut settings = best(32, tools);
        (settings.preset, settings.lookahead) = (Preset::Balanced, 16);
        run(scene, 17, settings)
    };
    // The second packet carries three hidden pictures, and the packets that show them next to nothing.
    let [reordered, in_order] =
        [Tools::all(), !Tools::REORDERING].map(|tools| ahead(Scene::Camera, tools));
    assert!(
        reordered.sizes[1] > 2 * in_order.sizes[1],
        "{:?} and {:?}",
        reordered.sizes,
        in_order.sizes
    );
    assert!([2, 4, 8].iter().all(|&shown| reordered.sizes[shown] < in_order.sizes[shown].min(16)));
    assert!((reordered.psnr - in_order.psnr).abs() < 1.5);
    assert!(
        ahead(Scene::Scroll, Tools::all()).pictures
            == ahead(Scene::Scroll, !Tools::REORDERING).pictures
    );
}
