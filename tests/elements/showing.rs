//! A picture stays on the screen until the next: after a seek, and when it is late.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

fn video(rate: &str) -> Video {
    Video::with(Scene::Scroll, 64, 48, &format!("framerate={rate}"))
}

fn frame(video: &Video, number: usize, duration: Option<gst::ClockTime>) -> gst::Buffer {
    let mut frame = video.frame(number);
    frame.make_mut().set_duration(duration);
    frame
}

/// The pictures that a segment from `start` shows of frames `numbers`, and when.
fn shown_from(
    start: gst::ClockTime,
    video: &Video,
    numbers: &[usize],
    duration: Option<gst::ClockTime>,
) -> Vec<(usize, u64)> {
    let packets = encode(
        "lossless=true",
        video,
        numbers.iter().map(|&number| frame(video, number, duration)),
    );
    let mut viewer = Rig::receiver("tesseradec");
    let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
    segment.set_start(start);
    assert!(viewer.harness.push_event(gst::event::Segment::new(&segment)));
    let mut frames: Vec<_> = packets.into_iter().flat_map(|packet| viewer.push(packet)).collect();
    frames.extend(viewer.finish());
    viewer.complaints().assert_none();
    let identify = |frame: &gst::Buffer| {
        let shown = Shown::new(frame, &viewer.output_caps());
        (
            *numbers.iter().find(|&&number| shown.samples == video.samples(number)).unwrap(),
            shown.timestamp.mseconds(),
        )
    };
    frames.iter().map(identify).collect()
}

#[test]
fn a_seek_between_pictures_shows_the_one_that_was_on_the_screen() {
    for (rate, duration) in
        [("30/1", Some(33.mseconds())), ("0/1", Some(5.mseconds())), ("0/1", None)]
    {
        let from = |start, numbers| shown_from(start, &video(rate), numbers, duration);
        assert_eq!(from(5.seconds(), &[0, 30, 270, 300]), [(30, 5000), (270, 9000), (300, 10_000)]);
        assert_eq!(from(9.seconds(), &[0, 30, 270]), [(270, 9000)]);
        assert_eq!(from(5.seconds(), &[0, 30]), [(30, 5000)]);
        // A container has rounded the timestamp of the picture that is meant.
        assert_eq!(from(9.seconds() - 400.useconds(), &[0, 30, 270]), [(270, 9000)]);
    }
}

#[test]
fn a_gap_over_the_target_of_a_seek_brings_the_picture_before_it() {
    let video = video("30/1");
    let mut viewer = Rig::receiver("tesseradec");
    let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
    segment.set_start(5.seconds());
    assert!(viewer.harness.push_event(gst::event::Segment::new(&segment)));
    assert!(viewer.push(encode("", &video, video.frames(1)).remove(0)).is_empty());
    for (start, count) in [(1, 0), (4, 1)] {
        assert!(
            viewer.harness.push_event(
                gst::event::Gap::builder(start.seconds()).duration(2.seconds()).build()
            )
        );
        assert_eq!(viewer.harness.buffers_received(), count);
    }
}

/// Both elements that drop late frames. After frame 0, frames that end before 233 ms are late.
fn late_rigs(video: &Video) -> [Rig; 2] {
    [
        "tesseraenc lossless=true ! tesseradec",
        "tesseraenc lossless=true qos=true ! tesseradec qos=false",
    ]
    .map(|elements| {
        let mut rig = Rig::new(elements, &video.caps());
        rig.show(video.frame(0)).unwrap();
        let late =
            gst::event::Qos::new(gst::QOSType::Underflow, 1.5, 100_000_000, Video::timestamp(0));
        rig.harness.push_upstream_event(late);
        rig
    })
}

#[test]
fn a_frame_that_starts_late_and_lasts_is_shown_at_once() {
    for (rate, duration) in
        [("30/1", Some(10.seconds())), ("0/1", Some(10.seconds())), ("0/1", None)]
    {
        let video = video(rate);
        for mut rig in late_rigs(&video) {
            let shown = rig.show(frame(&video, 1, duration)).expect("a picture");
            assert!(shown.samples == video.samples(1) && shown.number() == 1);
        }
    }
}

#[test]
fn a_late_frame_is_shown_after_all_if_no_other_follows() {
    let video = video("30/1");
    let gap = gst::event::Gap::builder(Video::timestamp(3)).build();
    for event in [None, Some(gap), Some(gst::event::Eos::new())] {
        for mut rig in late_rigs(&video) {
            (1..3).for_each(|number| assert!(rig.harness.push(video.frame(number)).is_ok()));
            event.iter().for_each(|event| assert!(rig.harness.push_event(event.clone())));
            assert!(event.is_none() || rig.harness.buffers_received() > 1);
            // On a busy machine, frame 1 may have waited long enough too.
            let mut pull = || Some(Shown::new(&rig.harness.pull().unwrap(), &rig.output_caps()));
            let shown = std::iter::from_fn(&mut pull)
                .find(|shown| shown.samples == video.samples(2))
                .unwrap();
            let is_in_time = shown.timestamp + shown.duration.unwrap() > 233.mseconds();
            assert!(is_in_time || event.is_some(), "the sink would drop it");
            rig.complaints().assert_none();
        }
    }
}
