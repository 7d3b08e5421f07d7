//! Duration and seeking in bare files.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use gst::SeekFlags;
use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

/// Checks that accurate seeks, back and forth, show what a straight decode shows at that time.
#[track_caller]
pub fn check_seeks(player: &Player, straight: &[Shown]) {
    player.reach(gst::State::Paused);
    let mut random = fastrand::Rng::with_seed(3);
    let last = straight.len() - 1;
    let indices: Vec<_> = (0..12).map(|_| random.usize(..last)).collect();
    for index in [last, 0].into_iter().chain(indices) {
        let start = straight[index].timestamp;
        let end = straight.get(index + 1).map_or(start, |next| next.timestamp);
        let time = start + (end - start) * random.u64(1..4) / 4 - straight[0].timestamp;
        assert!(player.seek(SeekFlags::ACCURATE, time).samples == straight[index].samples, "frame {index}");
        assert_eq!(player.pipeline.query_position(), Some(time));
    }
}

#[test]
fn accurate_seeks_show_the_frame_of_a_straight_decode() {
    for properties in ["key-int-max=12", "key-int-max=0", "key-int-max=20 lookahead=8"] {
        let video = Video::new(Scene::Scroll, 64, 48);
        let bytes = bytes_of(&encode(properties, &video, video.frames(60)));
        let (file, straight) = (file_of(&bytes), play_cleanly(&bytes));
        for player in
            [Player::playbin(file.path()), Player::of_file(file.path(), "queue ! tesseraparse ! tesseradec")]
        {
            check_seeks(&player, &straight);
        }
    }
}

#[test]
fn seeks_work_with_a_variable_rate_a_late_start_and_joins() {
    let video = Video::with(Scene::Scroll, 64, 48, "framerate=0/1");
    let frames = video.frames(40).zip(0..).map(|(mut frame, number)| {
        frame.make_mut().set_pts(3600.seconds() + (number * number * 17).mseconds());
        frame.make_mut().set_duration((number == 39).then_some(1.seconds()));
        frame
    });
    let bytes = bytes_of(&encode("key-int-max=9", &video, frames)).repeat(3);
    let (file, straight) = (file_of(&bytes), play_cleanly(&bytes));
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    check_seeks(&player, &straight);
    assert_eq!(player.pipeline.query_duration(), Some((39 * 39 * 17 + 1000).mseconds() * 3));
}

#[test]
fn a_seek_may_snap_to_a_key_frame_or_name_its_end() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let file = file_of(&bytes_of(&encode("key-int-max=12", &video, video.frames(60))));
    let player = Player::of_file(file.path(), "decodebin");
    player.reach(gst::State::Paused);
    assert_eq!(player.seek(SeekFlags::KEY_UNIT, Video::timestamp(34)).number(), 24);
    let (start, stop, set) = (Video::timestamp(15), Video::timestamp(40), gst::SeekType::Set);
    assert!(player.pipeline.seek(-1.0, SeekFlags::FLUSH, set, start, set, stop).is_err());
    player.pipeline.seek(1.0, SeekFlags::FLUSH, set, start, set, stop).unwrap();
    assert_eq!(player.run_cleanly().iter().map(Shown::number).collect::<Vec<_>>(), Vec::from_iter(15..40));
}

#[test]
fn a_long_file_is_not_read_through() {
    let video = Video::new(Scene::Noise, 128, 96);
    let bytes = bytes_of(&encode("lossless=true key-int-max=10", &video, video.frames(1500)));
    let (file, read) = (file_of(&bytes), Arc::new(AtomicUsize::new(0)));
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    let counter = read.clone();
    let pulled = gst::PadProbeType::PULL | gst::PadProbeType::BUFFER;
    player.element("file").static_pad("src").unwrap().add_probe(pulled, move |_, info| {
        counter.fetch_add(info.buffer().map_or(0, |buffer| buffer.size()), Ordering::Relaxed);
        gst::PadProbeReturn::Ok
    });
    player.reach(gst::State::Paused);
    assert_eq!(player.pipeline.query_duration(), Some(50.seconds()));
    assert!(player.seek(SeekFlags::ACCURATE, Video::timestamp(1234)).samples == video.samples(1234));
    assert!((1..bytes.len() / 5).contains(&read.load(Ordering::Relaxed)), "{read:?} of {}", bytes.len());
}
