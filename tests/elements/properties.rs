//! Each property has its documented default and its effect.

use gst::prelude::*;
use tessera_scenes::{Scene, psnr};

use crate::support::*;

#[test]
fn the_defaults_are_the_documented_ones() {
    init();
    let page = include_str!("../../docs/elements.md");
    for factory in ["tesseraenc", "tesseradec"] {
        let element = gst::ElementFactory::make(factory).build().unwrap();
        let section = page.split("\n## ").find(|section| section.starts_with(factory)).unwrap();
        for spec in
            element.list_properties().iter().filter(|spec| spec.owner_type() == element.type_())
        {
            let row =
                section.lines().find(|line| line.starts_with(&format!("| `{}` |", spec.name())));
            let default = row
                .unwrap_or_else(|| panic!("{} is not documented", spec.name()))
                .split('|')
                .nth(2)
                .unwrap();
            if !default.trim().is_empty() {
                let documented =
                    glib::Value::deserialize(default.trim_matches([' ', '`']), spec.value_type())
                        .unwrap();
                assert!(documented.eq(&element.property_value(spec.name())), "{}", spec.name());
                assert!(documented.eq(spec.default_value()), "{}", spec.name());
            }
        }
    }
}

#[test]
fn qp_and_the_key_interval_change_while_playing() {
    let video = Video::new(Scene::Camera, 96, 64);
    let mut rig = Rig::new("tesseraenc qp=45 key-int-max=0", &video.caps());
    let encoder = rig.element("tesseraenc");
    let mut packets: Vec<_> = video.frames(6).map(|frame| rig.convert(frame)).collect();
    encoder.set_properties(&[("qp", &15u32), ("key-int-max", &9u32), ("palette", &false)]);
    encoder.set_property_from_str("mdis-mode", "off");
    packets.extend((6..20).map(|number| rig.convert(video.frame(number))));
    assert_eq!((0..20).filter(|&number| is_key(&packets[number])).collect::<Vec<_>>(), [0, 9, 18]);
    let shown = play_cleanly(&bytes_of(&packets));
    let quality = |number: usize| psnr(&shown[number].samples, &video.samples(number));
    assert!(quality(7) > quality(5) + 6.0, "{} dB after {}", quality(7), quality(5));
}

#[test]
fn every_switch_reaches_the_codec() {
    let video = Video::new(Scene::Desktop, 192, 128);
    let stream = |properties: &str| {
        bytes_of(&encode(&format!("speed-preset=best {properties}"), &video, video.frames(1)))
    };
    let plain = stream("");
    for properties in
        ["speed-preset=realtime", "mdis-mode=fixed", "mdis-mode=off", "disable-tools=planar+sao"]
    {
        assert!(stream(properties) != plain, "{properties}");
    }
    assert!(stream("threads=1") == plain && stream("threads=5") == plain);
}

#[test]
fn the_stats_count_frames_bytes_and_tools() {
    let video = Video::new(Scene::Scroll, 192, 128);
    let run = |properties: &str| {
        let mut rig = Rig::new(&format!("tesseraenc key-int-max=3 {properties}"), &video.caps());
        let bytes: usize = video.frames(4).map(|frame| rig.convert(frame).size()).sum();
        let encoder = rig.element("tesseraenc");
        assert_eq!(
            ["frames", "key-frames", "bytes"].map(|name| stat(&encoder, name)),
            [4, 2, bytes as u64]
        );
        let stats = encoder.property::<gst::Structure>("stats");
        let samples = stats.iter().filter(|(name, _)| name.ends_with("-samples"));
        assert_eq!(
            samples.map(|(_, value)| value.get::<u64>().unwrap()).sum::<u64>(),
            4 * 192 * 128
        );
        ["pattern-samples", "palette-samples"].map(|name| stat(&encoder, name) > 0)
    };
    assert!(run("")[0]);
    assert_eq!(run("disable-tools=patterns"), [false, true]);
    assert_eq!(run("disable-tools=patterns palette=false"), [false, false]);
}

#[test]
fn properties_are_flagged_as_they_behave() {
    init();
    for (factory, flag) in [
        ("tesseraenc", gst::PARAM_FLAG_MUTABLE_PLAYING),
        ("tesseradec", gst::PARAM_FLAG_MUTABLE_READY),
    ] {
        let element = gst::ElementFactory::make(factory).build().unwrap();
        for spec in
            element.list_properties().iter().filter(|spec| spec.owner_type() == element.type_())
        {
            assert_eq!(spec.flags().contains(flag), spec.name() != "stats", "{}", spec.name());
        }
    }
    // The decoder's wait for the next start.
    let video = Video::new(Scene::Scroll, 64, 48);
    let mut rig = Rig::new("tesseraenc lossless=true key-int-max=1 ! tesseradec", &video.caps());
    rig.show(video.frame(0)).unwrap();
    rig.element("tesseradec").set_properties(&[("max-pixels", &1u32), ("threads", &3u32)]);
    assert!(rig.show(video.frame(1)).unwrap().samples == video.samples(1));
}

#[test]
fn any_setting_may_change_at_any_frame() {
    const CHOICES: [(&str, &[&str]); 7] = [
        ("lossless", &["false", "true"]),
        ("lookahead", &["0", "3", "8"]),
        ("speed-preset", &["realtime", "balanced", "best"]),
        ("threads", &["0", "1", "3"]),
        ("disable-tools", &["0", "patterns", "planar+sao"]),
        ("bitrate", &["0", "5000"]),
        ("refine", &["false", "true"]),
    ];
    let mut random = fastrand::Rng::with_seed(3);
    for scene in [Scene::Cursor, Scene::Desktop, Scene::Camera] {
        let video = Video::new(scene, 80, 48);
        let mut rig = Rig::new("tesseraenc key-int-max=0 ! tesseradec", &video.caps());
        let encoder = rig.element("tesseraenc");
        let (mut frames, mut is_lossless) = (Vec::new(), Vec::new());
        for number in 0..120 {
            if number % 2 == 1 {
                let (name, values) = random.choice(CHOICES).unwrap();
                encoder.set_property_from_str(name, random.choice(values).unwrap());
            }
            is_lossless.push(encoder.property::<bool>("lossless"));
            frames.extend(rig.push(video.frame(number)));
            let lookahead = encoder.property::<u32>("lookahead") as usize;
            assert!(number + 1 - frames.len() <= lookahead, "frame {number}");
            let latency = rig.harness.query_latency().unwrap();
            assert_eq!(latency, Video::timestamp(1) * lookahead as u64);
        }
        frames.extend(rig.finish());
        rig.complaints().assert_none();
        assert_eq!(frames.len(), 120);
        for (number, frame) in frames.iter().enumerate() {
            let shown = Shown::new(frame, &rig.output_caps());
            let least = if is_lossless[number] { f64::INFINITY } else { 30.0 };
            let quality = psnr(&shown.samples, &video.samples(number));
            assert!(
                shown.number() == number && quality >= least,
                "{scene:?}: frame {number}, {quality} dB"
            );
        }
    }
}

#[test]
fn lossless_makes_a_still_screen_exact_from_the_next_frame() {
    let video = Video::new(Scene::Cursor, 96, 64);
    let mut rig = Rig::new("tesseraenc qp=40 ! tesseradec", &video.caps());
    let mut is_exact = |number, lossless: bool| {
        rig.element("tesseraenc").set_property("lossless", lossless);
        rig.show(video.frame(number)).unwrap().samples == video.samples(number)
    };
    assert_eq!([is_exact(0, false), is_exact(1, false), is_exact(2, true)], [false, false, true]);
}

#[test]
fn a_longer_lookahead_makes_the_source_ask_for_buffers_again() {
    let video = Video::new(Scene::Still, 32, 32);
    let mut rig = Rig::new("tesseraenc", &video.caps());
    rig.convert(video.frame(0));
    let source = rig.harness.srcpad().unwrap();
    source.check_reconfigure();
    rig.element("tesseraenc").set_property("lookahead", 8u32);
    assert!(source.check_reconfigure());
}
