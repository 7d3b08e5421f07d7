//! States, flushes, QoS, and what passes through beside the pictures.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

#[test]
fn states_and_seeks_may_come_in_any_order_and_leave_nothing_behind() {
    use gst::State::*;
    let video = Video::new(Scene::Scroll, 64, 48);
    let file = file_of(&bytes_of(&encode("key-int-max=10", &video, video.frames(40))));
    let player = Player::of_file(
        file.path(),
        "tesseraparse name=a ! tesseradec name=b \
         ! tesseraenc name=c lookahead=2 idle-interval=1 ! queue ! tesseradec",
    );
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..150 {
        match random
            .choice([Some(Null), Some(Ready), Some(Paused), Some(Playing), None, None])
            .unwrap()
        {
            Some(state) => assert!(player.pipeline.set_state(state).is_ok()),
            None if player.pipeline.current_state() < Paused => {}
            None => drop(
                player.pipeline.seek_simple(gst::SeekFlags::FLUSH, random.u64(..1500).mseconds()),
            ),
        }
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..4000)));
        assert!(player.pipeline.bus().unwrap().pop_filtered(&[gst::MessageType::Error]).is_none());
    }
    player.reach(Null);
    player.element("c").set_property("idle-interval", 0u32);
    assert_eq!(player.run_cleanly().len(), 40);
    let elements = ["a", "b", "c"].map(|name| player.element(name).downgrade());
    drop(player);
    wait_until(|| elements.iter().all(|element| element.upgrade().is_none()));
}

#[test]
fn a_flush_drops_what_was_held_and_starts_again_with_a_key_frame() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let mut rig = Rig::new("tesseraenc lookahead=4", &video.caps());
    (100..107).for_each(|number| drop(rig.push(video.frame(number))));
    rig.flush();
    let mut packets: Vec<_> = video.frames(6).flat_map(|frame| rig.push(frame)).collect();
    packets.extend(rig.finish());
    assert!(bytes_of(&packets) == bytes_of(&encode("lookahead=4", &video, video.frames(6))));

    let mut viewer = Rig::receiver("tesseraparse ! tesseradec");
    assert!(viewer.show(packets[0].clone()).is_some());
    viewer.flush();
    assert!(viewer.show(packets[1].clone()).is_none());
    assert!(viewer.show(packets[0].clone()).is_some());
}

#[test]
fn late_frames_are_dropped_without_harm_to_the_rest() {
    let video = Video::new(Scene::Scroll, 64, 48);
    for (elements, encoded) in
        [("tesseraenc lossless=true", true), ("tesseraenc lossless=true qos=true", false)]
    {
        let mut rig = Rig::new(&format!("{elements} ! tesseradec"), &video.caps());
        rig.show(video.frame(0)).unwrap();
        let late =
            gst::event::Qos::new(gst::QOSType::Underflow, 1.5, 100_000_000, Video::timestamp(0));
        rig.harness.push_upstream_event(late);
        let shown: Vec<_> = (1..15).filter_map(|number| rig.show(video.frame(number))).collect();
        assert!((5..12).contains(&shown.len()), "{} frames", shown.len());
        assert!(shown.iter().all(|shown| shown.samples == video.samples(shown.number())));
        assert_eq!(stat(&rig.element("tesseraenc"), "frames") == 15, encoded);
        rig.complaints().assert_none();
    }
}

#[test]
fn tags_segments_and_metas_pass() {
    let video = Video::new(Scene::Typing, 64, 48);
    let mut rig = Rig::new("tesseraenc ! tesseraparse ! tesseradec", &video.caps());
    let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
    segment.set_start(1.seconds());
    segment.set_base(5.seconds());
    let mut tags = gst::TagList::new();
    tags.make_mut().add::<gst::tags::Title>(&"A talk", gst::TagMergeMode::Append);
    assert!(rig.harness.push_event(gst::event::Segment::new(&segment)));
    assert!(rig.harness.push_event(gst::event::Tag::new(tags)));
    for number in 30..33 {
        let mut frame = video.frame(number);
        let clock = gst::Caps::new_empty_simple("timestamp/x-test");
        gst::ReferenceTimestampMeta::add(frame.make_mut(), &clock, (number as u64).seconds(), None);
        let frame = rig.convert(frame);
        assert_eq!(frame.pts(), Some(Video::timestamp(number)));
        assert_eq!(
            frame.meta::<gst::ReferenceTimestampMeta>().unwrap().timestamp().seconds(),
            number as u64
        );
    }
    let output = rig.harness.sinkpad().unwrap();
    assert_eq!(
        output.sticky_event::<gst::event::Segment>(0).unwrap().segment(),
        segment.upcast_ref()
    );
    let tags = output.sticky_event::<gst::event::Tag>(0).unwrap();
    assert_eq!(tags.tag().get::<gst::tags::Title>().unwrap().get(), "A talk");
    assert_eq!(tags.tag().get::<gst::tags::VideoCodec>().unwrap().get(), "Tessera");
}
