//! What `GstVideoDecoder` and its neighbours expect of the decoder.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

fn packets(scene: Scene, properties: &str, count: usize) -> Vec<gst::Buffer> {
    let video = Video::new(scene, 64, 48);
    encode(properties, &video, video.frames(count))
}

#[test]
fn max_errors_ends_a_stream_that_stays_damaged() {
    let mut packets = packets(Scene::Scroll, "key-int-max=0", 6);
    packets.remove(1);
    let mut viewer = Rig::receiver("tesseradec max-errors=2");
    let flows: Vec<_> =
        packets.into_iter().take(4).map(|packet| viewer.harness.push(packet).is_ok()).collect();
    assert_eq!(flows, [true, true, true, false]);
    viewer.complaints().assert_error("a reference picture is missing");
}

#[test]
fn the_picture_after_a_loss_is_a_discontinuity() {
    let mut packets = packets(Scene::Scroll, "key-int-max=4", 6);
    packets.remove(2);
    let mut viewer = Rig::receiver("tesseradec");
    let frames = packets.into_iter().flat_map(|packet| viewer.push(packet));
    let marked: Vec<_> = frames.map(|frame| frame.flags().contains(gst::BufferFlags::DISCONT)).collect();
    assert_eq!(marked, [true, false, true, false]);
}

#[test]
fn requests_keep_the_least_interval() {
    let packets = packets(Scene::Typing, "key-int-max=0", 70);
    for (interval, count) in [(0, 5), (900_000_000, 3), (u64::MAX, 0)] {
        let mut viewer = Rig::receiver(&format!("tesseradec min-force-key-unit-interval={interval}"));
        packets[1..].iter().for_each(|packet| drop(viewer.push(packet.clone())));
        assert_eq!(viewer.requests().len(), count, "{interval}");
    }
}

#[test]
fn a_switch_to_another_stream_waits_for_its_key_frame() {
    let (first, second) = (packets(Scene::Scroll, "", 4), packets(Scene::Still, "key-int-max=6", 7));
    let mut viewer = Rig::receiver("tesseradec");
    for packet in first {
        assert!(viewer.harness.push_event(gst::event::StreamStart::new("first")));
        assert!(viewer.show(packet).is_some());
    }
    assert!(viewer.harness.push_event(gst::event::StreamStart::new("second")));
    let shown: Vec<_> = second[4..].iter().map(|packet| viewer.show(packet.clone()).is_some()).collect();
    assert_eq!(shown, [false, false, true]);
    viewer.complaints().assert_none();
}

#[test]
fn the_trick_mode_for_key_frames_shows_only_those() {
    let file = file_of(&bytes_of(&packets(Scene::Scroll, "key-int-max=10", 35)));
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    player.reach(gst::State::Paused);
    player.seek(gst::SeekFlags::TRICKMODE | gst::SeekFlags::TRICKMODE_KEY_UNITS, gst::ClockTime::ZERO);
    assert_eq!(player.run_cleanly().iter().map(Shown::number).collect::<Vec<_>>(), [0, 10, 20, 30]);
}

#[test]
fn a_segment_past_the_last_picture_ends_without_an_error() {
    let mut viewer = Rig::receiver("tesseradec");
    let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
    segment.set_start(10.seconds());
    assert!(viewer.harness.push_event(gst::event::Segment::new(&segment)));
    assert!(packets(Scene::Scroll, "", 3).into_iter().all(|packet| viewer.push(packet).is_empty()));
    assert!(viewer.finish().is_empty());
    viewer.complaints().assert_none();
}

#[test]
fn a_gap_before_the_first_packet_passes_and_does_not_fix_the_format() {
    for elements in ["tesseradec", "tesseraparse ! tesseradec"] {
        let video = Video::with(Scene::Scroll, 64, 48, "format=BGRx");
        let mut viewer = Rig::receiver(elements);
        assert!(viewer.harness.push_event(gst::event::Gap::builder(gst::ClockTime::ZERO).build()));
        assert!(viewer.events().iter().any(|event| event.type_() == gst::EventType::Gap));
        assert_eq!(viewer.show(encode("", &video, video.frames(1)).remove(0)).unwrap().info, video.info);
        viewer.complaints().assert_none();
    }
}

#[test]
fn mp4_plays_backwards() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let file = file_of(&[]);
    let location = file.path().display();
    Player::new(&format!(
        "appsrc name=source ! tesseraenc lossless=true key-int-max=7 ! mp4mux ! filesink location={location}"
    ))
    .feed(&video.caps(), video.frames(30))
    .run_cleanly();
    let player = Player::of_file(file.path(), "qtdemux ! tesseraparse ! tesseradec");
    player.reach(gst::State::Paused);
    let (flags, set) = (gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE, gst::SeekType::Set);
    player.pipeline.seek(-1.0, flags, set, 0.seconds(), set, 1.seconds()).unwrap();
    let shown = player.run_cleanly();
    assert_eq!(shown.iter().map(Shown::number).collect::<Vec<_>>(), Vec::from_iter((0..30).rev()));
    assert!(shown.iter().all(|shown| shown.samples == video.samples(shown.number())));
}
