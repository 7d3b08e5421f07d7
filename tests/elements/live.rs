//! Delay, key frame requests, late joiners and lost packets.

use gst::prelude::*;
use gst_video::{DownstreamForceKeyUnitEvent, UpstreamForceKeyUnitEvent};
use tessera_scenes::Scene;

use crate::support::*;

#[test]
fn each_frame_comes_out_before_the_next_goes_in() {
    let video = Video::new(Scene::Desktop, 96, 64);
    let mut rig = Rig::new("tesseraenc ! tesseraparse ! tesseradec", &video.caps());
    for frame in video.frames(20) {
        let shown = rig.show(frame.clone()).unwrap();
        assert_eq!((Some(shown.timestamp), shown.duration), (frame.pts(), frame.duration()));
    }
    assert_eq!(rig.harness.query_latency(), Some(gst::ClockTime::ZERO));
}

#[test]
fn it_prerolls_beside_another_branch_of_a_tee() {
    let branch = "queue max-size-buffers=1";
    let codec = "tesseraenc ! tesseraparse ! tesseradec";
    Player::new(&format!(
        "videotestsrc ! tee name=tee ! {branch} ! {codec} ! fakesink tee. ! {branch} ! fakesink"
    ))
    .reach(gst::State::Paused);
}

#[test]
fn lookahead_is_reported_as_latency_and_keeps_times_and_order() {
    let video = Video::with(Scene::Camera, 64, 48, "framerate=25/1");
    let mut rig = Rig::new("tesseraenc lookahead=8", &video.caps());
    let mut packets: Vec<_> = video.frames(20).flat_map(|frame| rig.push(frame)).collect();
    assert!(packets.len() >= 12);
    assert_eq!(rig.harness.query_latency(), Some(320.mseconds()));
    packets.extend(rig.finish());
    let times: Vec<_> =
        packets.iter().map(|packet| (packet.pts().unwrap(), packet.dts().unwrap())).collect();
    assert_eq!(
        times,
        (0..20)
            .map(|number| (Video::timestamp(number), Video::timestamp(number)))
            .collect::<Vec<_>>()
    );
}

#[test]
fn a_forced_key_frame_comes_next_and_decodes_alone() {
    for lookahead in [0, 4] {
        let video = Video::new(Scene::Scroll, 96, 64);
        let mut rig =
            Rig::new(&format!("tesseraenc key-int-max=0 lookahead={lookahead}"), &video.caps());
        let mut packets = Vec::new();
        for number in 0..15 {
            match number {
                5 => assert!(
                    rig.harness.push_upstream_event(UpstreamForceKeyUnitEvent::builder().build())
                ),
                11 => {
                    assert!(rig.harness.push_event(DownstreamForceKeyUnitEvent::builder().build()))
                }
                _ => {}
            }
            packets.extend(rig.push(video.frame(number)));
        }
        packets.extend(rig.finish());
        assert_eq!(
            (0..15).filter(|&number| is_key(&packets[number])).collect::<Vec<_>>(),
            [0, 5, 11]
        );
        assert_eq!(
            rig.events().iter().filter(|event| gst_video::ForceKeyUnitEvent::is(event)).count(),
            2
        );
        let whole = play_cleanly(&bytes_of(&packets));
        for key in [5, 11] {
            assert_same_pictures(&play_cleanly(&bytes_of(&packets[key..])), &whole[key..]);
        }
    }
}

#[test]
fn a_late_viewer_asks_for_a_key_frame_and_starts_there() {
    for elements in ["tesseradec", "tesseraparse ! tesseradec"] {
        let video = Video::new(Scene::Scroll, 96, 64);
        let mut sender = Rig::new("tesseraenc lossless=true key-int-max=0", &video.caps());
        video.frames(5).for_each(|frame| drop(sender.push(frame)));
        let mut viewer = Rig::receiver(elements);
        for number in 5..8 {
            assert!(viewer.show(sender.convert(video.frame(number))).is_none());
        }
        let [request] = viewer.requests().try_into().expect("one request");
        assert!(sender.harness.push_upstream_event(request));
        for number in 8..12 {
            assert!(
                viewer.show(sender.convert(video.frame(number))).unwrap().samples
                    == video.samples(number)
            );
        }
        viewer.complaints().assert_none();
    }
}

#[test]
fn a_lost_request_is_repeated() {
    let video = Video::new(Scene::Typing, 64, 48);
    let mut packets = encode("key-int-max=0", &video, video.frames(40));
    packets.remove(3);
    let mut viewer = Rig::receiver("tesseradec");
    assert_eq!(packets.into_iter().filter_map(|packet| viewer.show(packet)).count(), 3);
    let last_good: Vec<u32> = viewer
        .requests()
        .iter()
        .map(|event| event.structure().unwrap().get("tessera-last-good").unwrap())
        .collect();
    assert_eq!(last_good, [2, 2, 2]);
    assert_eq!(viewer.complaints().warnings.len(), 1);
}

#[test]
fn an_unchanged_screen_costs_a_few_bytes_also_after_hours() {
    let video = Video::new(Scene::Still, 1280, 720);
    let frame = video.frame(0);
    let numbers = (0..10).chain((1..20).map(|step| step * step * 3001));
    let mut rig = Rig::new("tesseraenc", &video.caps());
    let sizes: Vec<_> =
        numbers.map(|number| rig.convert(Video::timed(frame.clone(), number)).size()).collect();
    assert!(sizes[1..].iter().all(|size| *size <= 24), "{sizes:?}");
    assert_eq!(stat(&rig.element("tesseraenc"), "unchanged-samples"), 28 * 1280 * 720);
}

#[test]
fn key_frames_on_a_still_screen_do_not_pulse() {
    let video = Video::new(Scene::Cursor, 256, 160);
    let shown = play_cleanly(&bytes_of(&encode("key-int-max=8 qp=32", &video, video.frames(26))));
    let quality =
        |number: usize| tessera_scenes::psnr(&shown[number].samples, &video.samples(number));
    for key in [8, 16, 24] {
        assert!(
            (quality(key) - quality(key - 1)).abs() < 1.0,
            "{} dB after {}",
            quality(key),
            quality(key - 1)
        );
    }
}
