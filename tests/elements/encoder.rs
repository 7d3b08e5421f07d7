//! What `GstVideoEncoder` and its neighbours expect of the encoder.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

fn video() -> Video {
    Video::with(Scene::Scroll, 64, 48, "framerate=25/1")
}

#[test]
fn a_gap_or_the_end_of_a_segment_passes_at_once_after_the_frames_held() {
    let video = video();
    let gap = gst::event::Gap::builder(Video::timestamp(3)).duration(5.seconds()).build();
    for event in [gap, gst::event::SegmentDone::new(Video::timestamp(3))] {
        let mut rig = Rig::new("tesseraenc lookahead=8", &video.caps());
        assert!(video.frames(3).all(|frame| rig.push(frame).is_empty()));
        assert!(rig.harness.push_event(event.clone()));
        assert_eq!(rig.harness.buffers_received(), 3);
        assert_eq!(rig.events().last().map(|last| last.type_()), Some(event.type_()));
    }
}

#[test]
fn the_source_is_told_how_many_buffers_are_kept() {
    for (properties, least) in [("", 0), ("lookahead=8", 9), ("idle-interval=100", 2)] {
        let rig = Rig::new(&format!("tesseraenc {properties}"), &video().caps());
        let mut query = gst::query::Allocation::new(Some(&video().caps()), true);
        assert!(rig.harness.srcpad().unwrap().peer_query(&mut query));
        assert_eq!(query.allocation_pools().next().unwrap().2, least, "{properties}");
        assert_eq!(query.allocation_metas().count(), 1);
    }
}

#[test]
fn the_reported_latency_follows_the_lookahead_and_the_frame_rate() {
    let video = video();
    let mut rig = Rig::new("tesseraenc", &video.caps());
    rig.convert(video.frame(0));
    rig.element("tesseraenc").set_property("lookahead", 5u32);
    rig.push(video.frame(1));
    assert_eq!(rig.harness.query_latency(), Some(200.mseconds()));
    rig.harness.set_src_caps(Video::with(Scene::Scroll, 64, 48, "framerate=10/1").caps());
    assert_eq!(rig.harness.query_latency(), Some(500.mseconds()));
}

#[test]
fn a_refused_buffer_does_not_lend_its_time_to_the_next() {
    let video = video();
    let mut rig = Rig::new("tesseraenc", &video.caps());
    assert_eq!(rig.harness.push(Video::timed(gst::Buffer::new(), 0)), Err(gst::FlowError::Error));
    assert_eq!(rig.convert(video.frame(1)).pts(), Some(Video::timestamp(1)));
}

#[test]
fn the_caps_take_the_name_that_a_new_peer_knows() {
    for elements in ["tesseraenc", "tesseraenc ! tesseraparse"] {
        let video = video();
        let mut rig = Rig::new(&format!("{elements} ! capsfilter"), &video.caps());
        for (number, name) in
            ["video/x-tessera", "video/x-mp4-part", "video/x-tessera"].into_iter().enumerate()
        {
            rig.element("capsfilter").set_property("caps", gst::Caps::new_empty_simple(name));
            rig.convert(video.frame(number));
            let caps = rig.output_caps();
            let structure = caps.structure(0).unwrap();
            assert_eq!(
                (structure.name().as_str(), structure.get::<i32>("width").unwrap()),
                (name, 64),
                "{elements}"
            );
        }
    }
}

#[test]
fn a_size_asked_for_downstream_reaches_the_source() {
    for elements in ["tesseraenc", "tesseraenc ! tesseraparse"] {
        for rest in [
            "video/x-tessera,width=48,height=32 ! tesseradec",
            "tesseradec ! video/x-raw,width=48,height=32",
        ] {
            let player = Player::new(&format!(
                "videotestsrc num-buffers=1 ! {elements} ! {rest} ! {}",
                Player::SINK
            ));
            let info = &player.run_cleanly()[0].info;
            assert_eq!((info.width(), info.height()), (48, 32), "{elements} ! {rest}");
        }
    }
}

#[test]
fn a_rate_with_only_a_maximum_stays_variable() {
    init();
    let video = video();
    let caps = "video/x-raw,format=I420,width=64,height=48,framerate=0/1,max-framerate=60/1"
        .parse()
        .unwrap();
    let mut rig = Rig::new("tesseraenc", &caps);
    let packets = [0, 1, 90].map(|number| {
        let mut frame = video.frame(number);
        frame.make_mut().set_duration(None);
        rig.convert(frame)
    });
    let rates = |caps: gst::Caps| {
        ["framerate", "max-framerate"]
            .map(|name| caps.structure(0).unwrap().get::<gst::Fraction>(name).ok())
    };
    let variable = [Some(gst::Fraction::new(0, 1)), Some(gst::Fraction::new(60, 1))];
    assert_eq!(rates(rig.output_caps()), variable);
    assert!(packets.iter().all(|packet| packet.duration().is_none()));

    let mut viewer = Rig::new("tesseradec", &rig.output_caps());
    viewer.convert(packets[0].clone());
    assert_eq!(rates(viewer.output_caps()), variable);
    let shown = play_cleanly(&bytes_of(&packets));
    assert_eq!(shown[1].info.fps(), gst::Fraction::new(0, 1));
    assert_eq!(shown[1].duration, Some(Video::timestamp(90) - Video::timestamp(1)));
}
