//! Each property has its documented default and its effect.

use gst::prelude::*;
use tessera_codec::limits::MAX_QP;
use tessera_codec::{
    Encoder, EncoderSettings, Frame, FrameMut, MdisMode, PixelFormat, Preset, Timing, Tools,
    VideoFormat,
};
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

/// The decoded pictures of `frames` frames, one after another.
fn pictures(properties: &str, video: &Video, frames: usize) -> Vec<u8> {
    let shown = play_cleanly(&bytes_of(&encode(properties, video, video.frames(frames))));
    shown.into_iter().flat_map(|shown| shown.samples).collect()
}

/// The first picture as the codec makes it, without the elements.
fn picture_from_the_codec(settings: EncoderSettings, video: &Video) -> Vec<u8> {
    let (width, height) = (video.info.width() as usize, video.info.height() as usize);
    let format = VideoFormat::new(PixelFormat::I420, width, height);
    let mut encoder = Encoder::new(format, settings).unwrap();
    let mut samples = video.samples(0);
    let frame = Frame::packed(format.pixel_format, width, height, &samples).unwrap();
    encoder.send_frame(&frame, Timing::default()).unwrap();
    let mut picture = FrameMut::packed(format.pixel_format, width, height, &mut samples).unwrap();
    encoder.write_reconstruction(&mut picture).unwrap();
    samples
}

/// The codec's own tests show that each of these settings does its job.
#[test]
fn each_switch_gives_the_picture_of_the_codec_setting_that_it_names() {
    type Change = fn(&mut EncoderSettings);
    let switches: [(&str, Change); 8] = [
        ("", |_| {}),
        ("speed-preset=realtime", |settings| settings.preset = Preset::Realtime),
        ("speed-preset=balanced", |settings| settings.preset = Preset::Balanced),
        ("mdis-mode=fixed", |settings| settings.mdis_mode = MdisMode::Fixed),
        ("mdis-mode=off", |settings| settings.mdis_mode = MdisMode::Off),
        ("disable-tools=planar", |settings| settings.tools -= Tools::PLANAR),
        ("disable-tools=deblock", |settings| settings.tools -= Tools::DEBLOCK),
        ("disable-tools=planar+deblock", |settings| {
            settings.tools -= Tools::PLANAR | Tools::DEBLOCK
        }),
    ];
    let video = Video::new(Scene::Camera, 128, 96);
    let mut seen = Vec::new();
    for (property, change) in switches {
        let mut settings = EncoderSettings::default();
        settings.preset = Preset::Best;
        change(&mut settings);
        let picture = pictures(&format!("speed-preset=best {property}"), &video, 1);
        assert!(picture == picture_from_the_codec(settings, &video), "`{property}` sets another");
        assert!(!seen.contains(&picture), "`{property}` has no effect of its own");
        seen.push(picture);
    }
}

#[test]
fn each_slower_preset_gives_a_better_picture_for_the_same_bytes() {
    const FRAMES: usize = 6;
    let video = Video::new(Scene::Camera, 128, 96);
    let source: Vec<_> = (0..FRAMES).flat_map(|number| video.samples(number)).collect();
    let budget = bytes_of(&encode("", &video, video.frames(FRAMES))).len();
    let [realtime, balanced, best] = ["realtime", "balanced", "best"].map(|preset| {
        let properties = |qp| format!("speed-preset={preset} qp={qp}");
        let size =
            |qp| bytes_of(&encode(&properties(qp), &video, video.frames(FRAMES))).len() as f64;
        let quality = |qp| psnr(&pictures(&properties(qp), &video, FRAMES), &source);
        let qp = (20..=MAX_QP).find(|&qp| size(qp) <= budget as f64).unwrap();
        // One QP is a larger step than one preset.
        let share = (budget as f64 - size(qp)) / (size(qp - 1) - size(qp));
        quality(qp) + share * (quality(qp - 1) - quality(qp))
    });
    assert!(
        balanced > realtime + 0.2 && best > balanced + 0.2,
        "{realtime}, {balanced}, {best} dB"
    );
}

#[test]
fn a_switch_takes_its_tool_out_of_the_stats() {
    for (scene, usual, switch, counter) in [
        (Scene::Still, "", "disable-tools=patterns", "pattern-samples"),
        // Text reaches the block layer only without patterns.
        (Scene::Still, "disable-tools=patterns", "palette=false", "palette-samples"),
        (
            Scene::Still,
            "speed-preset=balanced disable-tools=patterns",
            "disable-tools=patterns+block-copy",
            "block-copy-samples",
        ),
        (Scene::Noise, "speed-preset=best qp=0", "disable-tools=raw-blocks", "raw-samples"),
    ] {
        let video = Video::new(scene, 128, 96);
        let [with, without] = ["", switch].map(|switch| {
            let mut rig = Rig::new(&format!("tesseraenc {usual} {switch}"), &video.caps());
            rig.convert(video.frame(0));
            stat(&rig.element("tesseraenc"), counter)
        });
        assert!(with > 0 && without == 0, "{with} {counter}, and {without} with {switch}");
    }
}

#[test]
fn the_named_tools_are_counted_at_the_default_settings() {
    let faults = [
        (Scene::Camera, "mdis-mode=fixed", "adaptive-mdis"),
        (Scene::Zoom, "palette=false", "palette"),
        (Scene::Dissolve, "disable-tools=brightness", "brightness"),
        (Scene::Fade, "disable-tools=weighted-prediction", "weighted-prediction"),
        (Scene::Zoom, "disable-tools=warp", "warp"),
        (Scene::Desktop, "disable-tools=planar-qp", "planar-qp"),
        (Scene::Desktop, "disable-tools=planar-limit", "planar-limit"),
        (Scene::Camera, "disable-tools=angular-correction", "angular-correction"),
    ]
    .into_iter()
    .filter_map(|(scene, switch, tool)| {
        let video = Video::new(scene, 320, 192);
        let [with, without] = ["", switch].map(|switch| {
            let mut rig = Rig::new(&format!("tesseraenc {switch}"), &video.caps());
            video.frames(8).for_each(|frame| drop(rig.convert(frame)));
            stat(&rig.element("tesseraenc"), &format!("{tool}-blocks"))
        });
        (with == 0 || without > 0).then(|| format!("{with} {tool}, and {without} with {switch}"))
    });
    assert_eq!(faults.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_number_of_threads_changes_no_byte() {
    let video = Video::new(Scene::Desktop, 192, 128);
    let [automatic, one, five] = [0, 1, 5].map(|threads| {
        bytes_of(&encode(&format!("speed-preset=best threads={threads}"), &video, video.frames(1)))
    });
    assert!(one == automatic && five == automatic);
}

#[test]
fn the_stats_count_frames_bytes_and_samples() {
    let video = Video::new(Scene::Scroll, 192, 128);
    let mut rig = Rig::new("tesseraenc key-int-max=3", &video.caps());
    let bytes: usize = video.frames(4).map(|frame| rig.convert(frame).size()).sum();
    let encoder = rig.element("tesseraenc");
    assert_eq!(
        ["frames", "key-frames", "bytes"].map(|name| stat(&encoder, name)),
        [4, 2, bytes as u64]
    );
    let stats = encoder.property::<gst::Structure>("stats");
    let samples = stats.iter().filter(|(name, _)| name.ends_with("-samples"));
    assert_eq!(samples.map(|(_, value)| value.get::<u64>().unwrap()).sum::<u64>(), 4 * 192 * 128);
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
    // The decoder's properties wait for its next start.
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
        let mut frames = Vec::new();
        let mut is_lossless = Vec::new();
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

#[test]
fn exact_text_keeps_a_page_exact_at_a_coarse_qp() {
    let video = Video::new(Scene::Scroll, 192, 128);
    let source: Vec<_> = (0..4).flat_map(|number| video.samples(number)).collect();
    assert!(pictures("qp=45 exact-text=true", &video, 4) == source);
    assert!(pictures("qp=45", &video, 4) != source);
}

#[test]
fn adaptive_keys_heed_the_key_interval_only_if_it_is_set() {
    let video = Video::new(Scene::Still, 192, 128);
    let still = video.frame(0);
    let keys = |properties| {
        let frames = (0..310).map(|number| Video::timed(still.clone(), number));
        encode(properties, &video, frames).iter().filter(|packet| is_key(packet)).count()
    };
    assert_eq!(
        ["", "adaptive-keys=true", "adaptive-keys=true key-int-max=300"].map(keys),
        [2, 1, 2]
    );
}
