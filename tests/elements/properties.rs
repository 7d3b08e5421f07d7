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
        for spec in element.list_properties().iter().filter(|spec| spec.owner_type() == element.type_()) {
            let row = section.lines().find(|line| line.starts_with(&format!("| `{}` |", spec.name())));
            let default =
                row.unwrap_or_else(|| panic!("{} is not documented", spec.name())).split('|').nth(2).unwrap();
            if !default.trim().is_empty() {
                let documented =
                    glib::Value::deserialize(default.trim_matches([' ', '`']), spec.value_type()).unwrap();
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
        assert_eq!(["frames", "key-frames", "bytes"].map(|name| stat(&encoder, name)), [4, 2, bytes as u64]);
        let stats = encoder.property::<gst::Structure>("stats");
        let samples = stats.iter().filter(|(name, _)| name.ends_with("-samples"));
        assert_eq!(samples.map(|(_, value)| value.get::<u64>().unwrap()).sum::<u64>(), 4 * 192 * 128);
        ["pattern-samples", "palette-samples"].map(|name| stat(&encoder, name) > 0)
    };
    assert!(run("")[0]);
    assert_eq!(run("disable-tools=patterns"), [false, true]);
    assert_eq!(run("disable-tools=patterns palette=false"), [false, false]);
}
