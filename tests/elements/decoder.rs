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
    let marked: Vec<_> =
        frames.map(|frame| frame.flags().contains(gst::BufferFlags::DISCONT)).collect();
    assert_eq!(marked, [true, false, true, false]);
}

#[test]
fn requests_keep_the_least_interval() {
    let packets = packets(Scene::Typing, "key-int-max=0", 70);
    for (interval, count) in [(0, 5), (900_000_000, 3), (u64::MAX, 0)] {
        let mut viewer =
            Rig::receiver(&format!("tesseradec min-force-key-unit-interval={interval}"));
        packets[1..].iter().for_each(|packet| drop(viewer.push(packet.clone())));
        assert_eq!(viewer.requests().len(), count, "{interval}");
    }
}

#[test]
fn a_switch_to_another_stream_waits_for_its_key_frame() {
    let (first, second) =
        (packets(Scene::Scroll, "", 4), packets(Scene::Still, "key-int-max=6", 7));
    let mut viewer = Rig::receiver("tesseradec");
    for packet in first {
        assert!(viewer.harness.push_event(gst::event::StreamStart::new("first")));
        assert!(viewer.show(packet).is_some());
    }
    assert!(viewer.harness.push_event(gst::event::StreamStart::new("second")));
    let shown: Vec<_> =
        second[4..].iter().map(|packet| viewer.show(packet.clone()).is_some()).collect();
    assert_eq!(shown, [false, false, true]);
    viewer.complaints().assert_none();
}

#[test]
fn the_trick_mode_for_key_frames_shows_only_those() {
    let file = file_of(&bytes_of(&packets(Scene::Scroll, "key-int-max=10", 35)));
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    player.reach(gst::State::Paused);
    player.seek(
        gst::SeekFlags::TRICKMODE | gst::SeekFlags::TRICKMODE_KEY_UNITS,
        gst::ClockTime::ZERO,
    );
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
        assert_eq!(
            viewer.show(encode("", &video, video.frames(1)).remove(0)).unwrap().info,
            video.info
        );
        viewer.complaints().assert_none();
    }
}

#[test]
fn mp4_plays_backwards() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let file = file_of(&[]);
    let location = file.path().display();
    Player::new(&format!(
        "appsrc name=source ! tesseraenc lossless=true key-int-max=7 \
         ! mp4mux ! filesink location={location}"
    ))
    .feed(&video.caps(), video.frames(30))
    .run_cleanly();
    let player = Player::of_file(file.path(), "qtdemux ! tesseraparse ! tesseradec");
    player.reach(gst::State::Paused);
    let flags = gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE;
    let set = gst::SeekType::Set;
    player.pipeline.seek(-1.0, flags, set, 0.seconds(), set, 1.seconds()).unwrap();
    let shown = player.run_cleanly();
    assert_eq!(shown.iter().map(Shown::number).collect::<Vec<_>>(), Vec::from_iter((0..30).rev()));
    assert!(shown.iter().all(|shown| shown.samples == video.samples(shown.number())));
}

#[test]
fn the_coded_caps_overrule_the_stream() {
    let video = Video::new(Scene::Scroll, 64, 48);
    for fields in [
        "pixel-aspect-ratio=4/3",
        "framerate=25/1",
        "colorimetry=bt709,chroma-site=jpeg",
        "chroma-site=mpeg2,colorimetry=1:4:7:1",
    ] {
        let elements =
            format!("tesseraenc ! capssetter caps=\"video/x-tessera,{fields}\" ! tesseradec");
        let mut rig = Rig::new(&elements, &video.caps());
        rig.show(video.frame(0)).unwrap();
        assert_eq!(rig.output_caps(), Video::with(Scene::Scroll, 64, 48, fields).caps());
    }
}

#[test]
fn what_the_stream_changes_later_overrules_the_coded_caps() {
    let mut viewer = Rig::receiver("tesseradec");
    viewer.harness.set_src_caps_str("video/x-tessera,pixel-aspect-ratio=4/3,colorimetry=bt709");
    for (fields, expected) in [
        ("", "pixel-aspect-ratio=4/3,colorimetry=bt709,chroma-site=jpeg"),
        ("format=BGRx", "format=BGRx,pixel-aspect-ratio=4/3"),
        ("pixel-aspect-ratio=2/1", "pixel-aspect-ratio=2/1,colorimetry=bt709,chroma-site=jpeg"),
    ] {
        let video = Video::with(Scene::Scroll, 64, 48, fields);
        viewer.show(encode("", &video, video.frames(1)).remove(0)).unwrap();
        assert_eq!(viewer.output_caps(), Video::with(Scene::Scroll, 64, 48, expected).caps());
    }
}

/// As a source makes it.
fn stream_start(id: &str) -> gst::Event {
    gst::event::StreamStart::builder(id).group_id(gst::GroupId::next()).build()
}

/// Sends frames over `rtpgstpay`, less the events in front of the first, and then `start` and more
/// frames. Returns whether each of those is shown.
fn shown_after_a_missed_start(elements: &str, start: Option<gst::Event>) -> Vec<bool> {
    let packets = packets(Scene::Scroll, "key-int-max=0", 70);
    let mut sender = Rig::receiver("rtpgstpay config-interval=1");
    assert!(sender.harness.push_event(stream_start("screen")));
    // The start is repeated only along with tags, which an encoder always sends.
    let mut tags = gst::TagList::new();
    tags.make_mut().add::<gst::tags::VideoCodec>(&"Tessera", gst::TagMergeMode::Replace);
    assert!(sender.harness.push_event(gst::event::Tag::new(tags)));
    let mut datagrams: Vec<_> =
        packets[..3].iter().flat_map(|packet| sender.push(packet.clone())).collect();
    const EVENT_TYPE_OFFSET: usize = 13;
    datagrams.retain(|datagram| datagram.map_readable().unwrap()[EVENT_TYPE_OFFSET] == 0);
    let mut viewer = Rig::new(&format!("rtpgstdepay ! {elements}"), &sender.output_caps());
    assert!(viewer.harness.push_event(stream_start("socket")));
    assert_eq!(datagrams.into_iter().flat_map(|datagram| viewer.push(datagram)).count(), 3);
    start.into_iter().for_each(|start| assert!(sender.harness.push_event(start)));
    let mut is_shown = |packet: &gst::Buffer| {
        sender.push(packet.clone()).into_iter().flat_map(|datagram| viewer.push(datagram)).count()
            == 1
    };
    let shown = packets[3..].iter().map(&mut is_shown).collect();
    assert_ne!(viewer.harness.sinkpad().unwrap().stream_id().unwrap(), "socket");
    shown
}

#[test]
fn a_viewer_that_missed_the_start_of_an_rtp_stream_plays_on_but_sees_a_switch() {
    init();
    for elements in ["tesseradec", "tesseraparse ! tesseradec"] {
        assert!(
            shown_after_a_missed_start(elements, None).iter().all(|is_shown| *is_shown),
            "{elements}"
        );
        let switch = stream_start("other");
        assert!(
            shown_after_a_missed_start(elements, Some(switch)).iter().all(|is_shown| !is_shown)
        );
    }
}
