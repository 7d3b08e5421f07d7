//! Recovery from loss without a key frame.

use std::collections::VecDeque;

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

#[test]
fn a_repair_is_a_fraction_of_a_key_frame() {
    let video = Video::new(Scene::Typing, 480, 320);
    let mut sender = Rig::new("tesseraenc key-int-max=0", &video.caps());
    let mut unlucky = Rig::receiver("tesseradec");
    let mut lucky = Rig::receiver("tesseradec");
    let mut sizes = Vec::new();
    for number in 0..16 {
        if number == 12 {
            sender.element("tesseraenc").emit_by_name::<()>("request-repair", &[&8u32]);
        }
        let packet = sender.convert(video.frame(number));
        assert_eq!(is_key(&packet), number == 0);
        sizes.push(packet.size());
        // A receiver that lost nothing decodes the repair too.
        let expected = lucky.show(packet.clone()).unwrap();
        if number != 9 {
            let shown = unlucky.show(packet).map(|shown| shown.samples == expected.samples);
            assert_eq!(shown, (!(9..12).contains(&number)).then_some(true), "frame {number}");
        }
    }
    assert!(sizes[12] < sizes[0] / 4, "{sizes:?}");
}

#[test]
fn a_picture_that_the_encoder_does_not_have_gets_a_key_frame() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let mut sender = Rig::new("tesseraenc key-int-max=10", &video.caps());
    video.frames(13).for_each(|frame| drop(sender.push(frame)));
    // One from before the last key frame, and one from the future.
    for (number, last_good) in [(13, 8u32), (14, 500)] {
        sender.element("tesseraenc").emit_by_name::<()>("request-repair", &[&last_good]);
        assert!(is_key(&sender.convert(video.frame(number))));
    }
}

/// Sends `count` frames to viewers that each lose the packets that `lost` names, and whose requests
/// take three frames to come back. Returns the frames that each one missed, and the encoder.
fn broadcast(
    properties: &str,
    scene: Scene,
    count: usize,
    lost: &[&[usize]],
) -> (Vec<Vec<usize>>, Rig) {
    let video = Video::new(scene, 128, 96);
    let mut sender = Rig::new(&format!("tesseraenc key-int-max=0 {properties}"), &video.caps());
    let mut reference = Rig::receiver("tesseradec");
    let mut viewers: Vec<_> =
        lost.iter().map(|_| (Rig::receiver("tesseradec"), Vec::new())).collect();
    let mut under_way = VecDeque::from([Vec::new(), Vec::new(), Vec::new()]);
    for number in 0..count {
        for request in under_way.pop_front().unwrap() {
            assert!(sender.harness.push_upstream_event(request));
        }
        let packet = sender.convert(video.frame(number));
        let expected = reference.show(packet.clone()).unwrap();
        for ((viewer, missed), lost) in viewers.iter_mut().zip(lost) {
            match (!lost.contains(&number)).then(|| viewer.show(packet.clone())).flatten() {
                Some(shown) => {
                    assert!(shown.samples == expected.samples, "{scene:?}: frame {number} is wrong")
                }
                None => missed.push(number),
            }
        }
        under_way.push_back(viewers.iter_mut().flat_map(|(viewer, _)| viewer.requests()).collect());
    }
    (viewers.into_iter().map(|(_, missed)| missed).collect(), sender)
}

#[test]
fn a_lost_repair_is_repaired_and_a_repeated_request_is_not() {
    // The loss of 12 is reported while the answer to the loss of 10 is on its way; 24 is an answer.
    let (missed, mut sender) = broadcast("", Scene::Typing, 40, &[&[10, 12, 20, 24]]);
    assert_eq!(missed, [(10..14).chain(20..28).collect::<Vec<_>>()]);
    let encoder = sender.element("tesseraenc");
    assert_eq!((stat(&encoder, "key-frames"), stat(&encoder, "repair-frames")), (1, 3));
}

#[test]
fn viewers_with_random_losses_never_see_a_wrong_picture() {
    let mut random = fastrand::Rng::with_seed(4);
    for scene in [Scene::Scroll, Scene::Pages, Scene::Desktop, Scene::Camera, Scene::Cursor] {
        for properties in ["", "bitrate=60 vbv-buf-capacity=200 refine=true"] {
            let lost =
                [(); 3].map(|()| (0..70).filter(|_| random.u8(..100) < 4).collect::<Vec<_>>());
            let (missed, _) = broadcast(properties, scene, 90, &lost.each_ref().map(Vec::as_slice));
            for (missed, lost) in missed.iter().zip(&lost) {
                assert!(
                    missed.len() <= 5 * lost.len(),
                    "{scene:?} {properties}: lost {lost:?}, missed {missed:?}"
                );
            }
        }
    }
}

#[test]
fn a_live_stream_can_repair_from_a_second_ago() {
    let video = Video::new(Scene::Typing, 480, 320);
    let mut sender = Rig::new("tesseraenc key-int-max=0 bitrate=2000", &video.caps());
    let mut viewer = Rig::receiver("tesseradec");
    for number in 0..75 {
        let packet = sender.convert(video.frame(number));
        assert!(number > 45 || viewer.show(packet).is_some());
    }
    sender.element("tesseraenc").emit_by_name::<()>("request-repair", &[&45u32]);
    let repair = sender.convert(video.frame(75));
    assert!(!is_key(&repair) && viewer.show(repair).is_some());
}
