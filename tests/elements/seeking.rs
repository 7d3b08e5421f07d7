//! Duration and seeking in bare files.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use gst::prelude::*;
use gst::{SeekFlags, SeekType};
use tempfile::NamedTempFile;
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
        assert!(
            player.seek(SeekFlags::ACCURATE, time).samples == straight[index].samples,
            "frame {index}"
        );
        assert_eq!(player.pipeline.query_position(), Some(time));
    }
}

#[test]
fn accurate_seeks_show_the_frame_of_a_straight_decode() {
    for properties in ["key-int-max=12", "key-int-max=0", "key-int-max=20 lookahead=8"] {
        let video = Video::new(Scene::Scroll, 64, 48);
        let bytes = bytes_of(&encode(properties, &video, video.frames(60)));
        let file = file_of(&bytes);
        let straight = play_cleanly(&bytes);
        for player in [
            Player::playbin(file.path()),
            Player::of_file(file.path(), "queue ! tesseraparse ! tesseradec"),
        ] {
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
    let file = file_of(&bytes);
    let straight = play_cleanly(&bytes);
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
    let start = Video::timestamp(15);
    let stop = Video::timestamp(40);
    let set = gst::SeekType::Set;
    assert!(player.pipeline.seek(-1.0, SeekFlags::FLUSH, set, start, set, stop).is_err());
    player.pipeline.seek(1.0, SeekFlags::FLUSH, set, start, set, stop).unwrap();
    assert_eq!(
        player.run_cleanly().iter().map(Shown::number).collect::<Vec<_>>(),
        Vec::from_iter(15..40)
    );
}

#[test]
fn a_long_file_is_not_read_through() {
    let video = Video::new(Scene::Noise, 128, 96);
    let bytes = bytes_of(&encode("lossless=true key-int-max=10", &video, video.frames(1500)));
    let file = file_of(&bytes);
    let read = Arc::new(AtomicUsize::new(0));
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    let counter = read.clone();
    let pulled = gst::PadProbeType::PULL | gst::PadProbeType::BUFFER;
    player.element("file").static_pad("src").unwrap().add_probe(pulled, move |_, info| {
        counter.fetch_add(info.buffer().map_or(0, |buffer| buffer.size()), Ordering::Relaxed);
        gst::PadProbeReturn::Ok
    });
    player.reach(gst::State::Paused);
    assert_eq!(player.pipeline.query_duration(), Some(50.seconds()));
    assert!(
        player.seek(SeekFlags::ACCURATE, Video::timestamp(1234)).samples == video.samples(1234)
    );
    assert!(
        (1..bytes.len() / 5).contains(&read.load(Ordering::Relaxed)),
        "{read:?} of {}",
        bytes.len()
    );
}

/// A bare file that is pulled, and one that is pushed.
const PARSERS: [&str; 2] = ["tesseraparse name=parser", "queue ! tesseraparse name=parser"];

/// Thirty frames, one a second, with key frames at 0, 10 and 20 s.
fn slow_recording() -> NamedTempFile {
    let video = Video::with(Scene::Scroll, 64, 48, "framerate=1/1");
    let frames = video.frames(30).zip(0u64..).map(|(mut frame, second)| {
        frame.make_mut().set_pts(second.seconds());
        frame.make_mut().set_duration(1.seconds());
        frame
    });
    file_of(&bytes_of(&encode("key-int-max=10", &video, frames)))
}

fn with_each_parser(check: impl Fn(&Player)) {
    let file = slow_recording();
    for parser in PARSERS {
        eprintln!("{parser}");
        let player = Player::of_file(file.path(), &format!("{parser} ! tesseradec"));
        player.reach(gst::State::Paused);
        check(&player);
    }
}

/// Plays to the end, and returns the second at which each frame was shown.
fn seconds_shown(player: &Player) -> Vec<u64> {
    player.run_cleanly().iter().map(|shown| shown.timestamp.seconds()).collect()
}

/// A seek whose bounds may be negative, as they are when they count from the end.
fn seek_event(
    rate: f64,
    flags: SeekFlags,
    start: (SeekType, i64),
    stop: (SeekType, i64),
) -> gst::Event {
    let value =
        |seconds: i64| gst::GenericFormattedValue::new(gst::Format::Time, seconds * 1_000_000_000);
    gst::event::Seek::new(rate, flags, start.0, value(start.1), stop.0, value(stop.1))
}

const UNCHANGED: (SeekType, i64) = (SeekType::None, 0);

fn segment_of(player: &Player) -> gst::FormattedSegment<gst::ClockTime> {
    let pad = player.element("sink").static_pad("sink").unwrap();
    pad.sticky_event::<gst::event::Segment>(0).unwrap().segment().clone().downcast().unwrap()
}

#[test]
fn a_seek_snaps_to_the_key_frame_before_after_or_nearest() {
    with_each_parser(|player| {
        for (snap, target, key) in [
            (SeekFlags::empty(), 19, 10),
            (SeekFlags::SNAP_BEFORE, 15, 10),
            (SeekFlags::SNAP_BEFORE, 20, 20),
            (SeekFlags::SNAP_AFTER, 15, 20),
            (SeekFlags::SNAP_AFTER, 10, 10),
            (SeekFlags::SNAP_AFTER, 0, 0),
            (SeekFlags::SNAP_AFTER, 25, 20),
            (SeekFlags::SNAP_NEAREST, 14, 10),
            (SeekFlags::SNAP_NEAREST, 16, 20),
            (SeekFlags::SNAP_NEAREST, 1000, 20),
        ] {
            let shown = player.seek(SeekFlags::KEY_UNIT | snap, target.seconds());
            assert_eq!(shown.timestamp, key.seconds(), "{snap:?} to {target}");
            assert_eq!(player.pipeline.query_position(), Some(key.seconds()));
        }
    });
}

#[test]
fn a_seek_may_count_from_the_end_or_leave_a_bound_as_it_is() {
    use SeekType::{End, Set};
    with_each_parser(|player| {
        let seek = |start, stop| {
            player.reach(gst::State::Paused);
            player.pipeline.send_event(seek_event(1.0, SeekFlags::FLUSH, start, stop))
        };
        let play = |start, stop| {
            assert!(seek(start, stop));
            seconds_shown(player)
        };
        assert_eq!(play((End, -3), UNCHANGED), [27, 28, 29]);
        assert_eq!(play((End, -99), (Set, 2)), [0, 1]);
        assert_eq!(play((Set, 24), (End, -4)), [24, 25]);
        assert_eq!(play((Set, 23), UNCHANGED), [23, 24, 25]);
        assert_eq!(play((Set, 28), (Set, 99)), [28, 29]);
        assert!(seek((Set, 12), (End, 0)));
        assert_eq!(play(UNCHANGED, (Set, 14)), [12, 13]);
        assert!(!seek((Set, 15), UNCHANGED), "it would start after its stop");
    });
}

#[test]
fn a_seek_past_the_end_ends_and_the_next_one_plays() {
    with_each_parser(|player| {
        player.pipeline.seek_simple(SeekFlags::FLUSH, 1000.seconds()).unwrap();
        assert!(seconds_shown(player).iter().all(|second| *second >= 29));
        player.reach(gst::State::Paused);
        player.pipeline.seek_simple(SeekFlags::FLUSH, 28.seconds()).unwrap();
        assert_eq!(seconds_shown(player), [28, 29]);
    });
}

#[test]
fn the_rate_changes_with_a_flush_or_at_once() {
    with_each_parser(|player| {
        player.seek(SeekFlags::ACCURATE, 12.seconds());
        assert!(player.pipeline.send_event(seek_event(
            2.0,
            SeekFlags::FLUSH,
            UNCHANGED,
            UNCHANGED
        )));
        player.reach(gst::State::Paused);
        let segment = segment_of(player);
        assert_eq!(
            (segment.rate(), segment.to_running_time(14.seconds())),
            (2.0, Some(1.seconds()))
        );

        let instant = |rate| seek_event(rate, SeekFlags::INSTANT_RATE_CHANGE, UNCHANGED, UNCHANGED);
        assert!(!player.pipeline.send_event(instant(-1.0)));
        assert!(player.pipeline.send_event(instant(8.0)));
        let pad = player.element("parser").static_pad("src").unwrap();
        assert_eq!(pad.sticky_event::<gst::event::InstantRateChange>(0).unwrap().get().0, 4.0);
        assert_eq!(seconds_shown(player), Vec::from_iter(12..30));
    });
}

#[test]
fn a_trick_mode_keeps_its_interval_between_key_frames() {
    with_each_parser(|player| {
        for (start, interval, expected) in [(0, 15, vec![0, 20]), (5, 0, vec![5, 10, 20])] {
            let flags = SeekFlags::FLUSH | SeekFlags::TRICKMODE | SeekFlags::TRICKMODE_KEY_UNITS;
            let set = SeekType::Set;
            let seek = gst::event::Seek::builder(
                4.0,
                flags,
                set,
                start.seconds(),
                set,
                gst::ClockTime::NONE,
            );
            assert!(
                player.pipeline.send_event(seek.trickmode_interval(interval.seconds()).build())
            );
            assert_eq!(seconds_shown(player), expected);
            player.reach(gst::State::Paused);
        }
    });
}

#[test]
fn segments_follow_each_other_without_a_flush_and_carry_their_seeks_numbers() {
    use SeekType::Set;
    with_each_parser(|player| {
        let bus = player.pipeline.bus().unwrap();
        let first = seek_event(1.0, SeekFlags::FLUSH | SeekFlags::SEGMENT, (Set, 12), (Set, 15));
        let second = seek_event(1.0, SeekFlags::SEGMENT, UNCHANGED, (Set, 17));
        for (seek, end) in [(first, 15), (second, 17)] {
            assert!(player.pipeline.send_event(seek.clone()));
            player.reach(gst::State::Playing);
            let done = bus.timed_pop_filtered(TIMEOUT, &[gst::MessageType::SegmentDone]).unwrap();
            let gst::MessageView::SegmentDone(position) = done.view() else { unreachable!() };
            assert_eq!((done.seqnum(), position.get()), (seek.seqnum(), end.seconds().into()));
        }
        assert!(player.pipeline.send_event(seek_event(
            1.0,
            SeekFlags::empty(),
            (Set, 3),
            (Set, 5)
        )));
        assert_eq!(seconds_shown(player), [12, 13, 14, 15, 16, 3, 4]);
        assert_eq!(segment_of(player).base(), Some(5.seconds()));
    });
}

#[test]
fn a_seek_without_a_flush_returns_while_paused_and_follows_what_was_sent() {
    with_each_parser(|player| {
        assert!(player.pipeline.send_event(seek_event(
            1.0,
            SeekFlags::empty(),
            (SeekType::Set, 27),
            UNCHANGED
        )));
        assert_eq!(seconds_shown(player), [0, 27, 28, 29]);
        assert_eq!(segment_of(player).base(), Some(1.seconds()));
    });
}

#[test]
fn a_seek_may_come_before_the_first_picture() {
    let file = slow_recording();
    for parser in PARSERS {
        for _ in 0..10 {
            let player = Player::of_file(file.path(), &format!("{parser} ! tesseradec"));
            player.pipeline.set_state(gst::State::Paused).unwrap();
            let seek = seek_event(1.0, SeekFlags::FLUSH, (SeekType::End, -2), UNCHANGED);
            assert!(player.element("parser").send_event(seek), "{parser}");
            assert_eq!(seconds_shown(&player), [28, 29], "{parser}");
        }
    }
}

#[test]
fn a_seek_reaches_what_was_recorded_after_the_file_was_opened() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let packets = encode("lossless=true key-int-max=10", &video, video.frames(60));
    let file = file_of(&bytes_of(&packets[..30]));
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    player.reach(gst::State::Paused);
    assert_eq!(player.pipeline.query_duration(), Some(1.seconds()));
    let mut recorder = std::fs::File::options().append(true).open(&file).unwrap();
    recorder.write_all(&bytes_of(&packets[30..])).unwrap();
    assert!(player.seek(SeekFlags::ACCURATE, Video::timestamp(45)).samples == video.samples(45));
    assert_eq!(player.pipeline.query_duration(), Some(2.seconds()));
}

#[test]
fn a_flush_comes_first_and_only_the_streaming_thread_pulls() {
    let file = slow_recording();
    let player = Player::of_file(file.path(), "tesseraparse ! tesseradec");
    player.reach(gst::State::Paused);
    let pad = player.element("file").static_pad("src").unwrap();
    let application = std::thread::current().id();
    let stalls = Arc::new(AtomicUsize::new(0));
    let counter = stalls.clone();
    // The next read stalls until the source is flushed, as on a dead network share.
    pad.add_probe(gst::PadProbeType::PULL | gst::PadProbeType::BUFFER, move |pad, _| {
        assert_ne!(std::thread::current().id(), application);
        if counter.fetch_add(1, Ordering::SeqCst) == 0 {
            wait_until(|| pad.pad_flags().contains(gst::PadFlags::FLUSHING));
        }
        gst::PadProbeReturn::Ok
    });
    player.pipeline.seek_simple(SeekFlags::FLUSH, 5.seconds()).unwrap();
    wait_until(|| stalls.load(Ordering::SeqCst) > 0);
    assert_eq!(player.seek(SeekFlags::ACCURATE, 28.seconds()).timestamp, 28.seconds());
    assert_eq!(seconds_shown(&player), [28, 29]);
}
