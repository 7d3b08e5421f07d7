//! The elements leave alone what has not changed, and lose nothing by it.

use gst::prelude::*;
use gst_video::VideoRegionOfInterestMeta;
use tessera_scenes::Scene;

use crate::support::*;

const TRUSTING: &str = "tesseraenc lossless=true trust-damage=true ! tesseradec";
const CORNER: (u32, u32, u32, u32) = (0, 0, 8, 8);

fn pages() -> Video {
    Video::new(Scene::Pages, 320, 192)
}

/// The second page as frame `number`, with a region that leaves most of the change out.
fn turned(video: &Video, number: usize, kind: &str) -> gst::Buffer {
    let mut buffer = Video::timed(video.frame(10), number);
    VideoRegionOfInterestMeta::add(buffer.make_mut(), kind, CORNER);
    buffer
}

/// Whether `second` is shown whole, when it follows the first page.
fn is_compared_in_full(description: &str, second: gst::Buffer) -> bool {
    let video = pages();
    let mut rig = Rig::new(description, &video.caps());
    let mut first = video.frame(0);
    first.make_mut().set_offset(0);
    rig.show(first).unwrap();
    rig.show(second).unwrap().samples == video.samples(10)
}

#[test]
fn hints_are_believed_only_when_asked_for_and_when_no_frame_is_missing() {
    let video = pages();
    let changed = |change: fn(&mut gst::BufferRef)| {
        let mut buffer = turned(&video, 1, "damage");
        change(buffer.make_mut());
        buffer
    };
    assert!(!is_compared_in_full(TRUSTING, changed(|_| {})));
    assert!(!is_compared_in_full(TRUSTING, changed(|buffer| buffer.set_offset(1))));
    assert!(is_compared_in_full("tesseraenc lossless=true ! tesseradec", changed(|_| {})));
    for (case, second) in [
        ("no meta", Video::timed(video.frame(10), 1)),
        ("another kind of region", turned(&video, 1, "face")),
        ("a gap in time", turned(&video, 2, "damage")),
        ("a gap in the numbers", changed(|buffer| buffer.set_offset(2))),
        ("a discontinuity", changed(|buffer| buffer.set_flags(gst::BufferFlags::DISCONT))),
    ] {
        assert!(is_compared_in_full(TRUSTING, second), "{case}");
    }
}

#[test]
fn several_regions_add_up() {
    let mut second = turned(&pages(), 1, "damage");
    for half in [(0, 0, 160, 192), (160, 0, u32::MAX, u32::MAX)] {
        VideoRegionOfInterestMeta::add(second.make_mut(), "damage", half);
    }
    assert!(is_compared_in_full(TRUSTING, second));
}

#[test]
fn a_frame_after_one_that_came_too_late_is_compared_in_full() {
    let video = Video::with(Scene::Pages, 320, 192, "framerate=0/1");
    let mut rig = Rig::new("tesseraenc lossless=true trust-damage=true qos=true", &video.caps());
    let mut packets = rig.push(video.frame(0));
    let lateness = Video::timestamp(5).nseconds() as i64;
    let late = gst::event::Qos::new(gst::QOSType::Underflow, 1.0, lateness, gst::ClockTime::ZERO);
    rig.element("tesseraenc").static_pad("src").unwrap().send_event(late);
    assert!(rig.push(Video::timed(video.frame(10), 1)).is_empty());
    packets.extend(rig.push(turned(&video, 60, "damage")));
    assert!(play_cleanly(&bytes_of(&packets)).pop().unwrap().samples == video.samples(10));
}

#[test]
fn a_wrong_hint_is_healed_within_two_seconds() {
    let video = pages();
    let mut rig = Rig::new(TRUSTING, &video.caps());
    rig.show(video.frame(0)).unwrap();
    let shown = (1..=60).filter_map(|number| rig.show(turned(&video, number, "damage"))).last();
    assert!(shown.unwrap().samples == video.samples(10));
}

/// The buffers that reach a sink with no wishes about memory, each after `inspect` has had it.
fn decoded(
    video: &Video,
    frames: usize,
    inspect: fn(usize, &mut gst::Buffer) -> bool,
) -> Vec<(usize, gst::Buffer)> {
    let player = Player::new(
        "appsrc name=source ! tesseraenc lossless=true ! tesseradec \
         ! fakesink name=raw enable-last-sample=false",
    );
    let kept = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let (shared, count) = (kept.clone(), std::sync::atomic::AtomicUsize::new(0));
    let pad = player.element("raw").static_pad("sink").unwrap();
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        let number = count.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        let buffer = info.buffer_mut().unwrap();
        if inspect(number, buffer) {
            shared.lock().unwrap().push((number, buffer.clone()));
        }
        gst::PadProbeReturn::Ok
    });
    player.feed(&video.caps(), video.frames(frames)).run().1.assert_none();
    std::mem::take(&mut kept.lock().unwrap())
}

#[test]
fn an_unchanged_picture_is_not_copied() {
    let buffers = decoded(&pages(), 12, |_, _| true);
    let address = |number: usize| buffers[number].1.map_readable().unwrap().as_ptr();
    assert!(address(1) == address(9) && address(9) != address(10) && address(10) == address(11));
}

#[test]
fn holding_buffers_and_drawing_on_them_spoils_no_other() {
    let video = Video::new(Scene::Typing, 320, 192);
    let buffers = decoded(&video, 40, |number, buffer| {
        if number % 3 == 1 {
            buffer.make_mut().map_writable().unwrap().fill(0);
        }
        // From none held to more than the decoder has of its own.
        number >= 12 && number % 3 == 0
    });
    assert_eq!(buffers.len(), 10);
    for (number, buffer) in buffers {
        assert!(Shown::new(&buffer, &video.caps()).samples == video.samples(number), "{number}");
    }
}
