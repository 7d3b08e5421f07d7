//! Tracks that come out of containers: playing, seeking, gaps, and going into another container.

use std::path::Path;
use std::process::Command;

use gst::SeekFlags;
use gst::prelude::*;
use tempfile::NamedTempFile;
use tessera_scenes::Scene;

use crate::seeking::check_seeks;
use crate::support::*;

const CONTAINERS: [(&str, &str); 2] = [("mp4mux", "qtdemux"), ("matroskamux", "matroskademux")];

fn video() -> Video {
    Video::new(Scene::Scroll, 64, 48)
}

/// Frames 0, 1, 2 and so on at the given milliseconds. Each says that it lasts 1/30 s.
fn frames_at(times: impl IntoIterator<Item = u64>) -> Vec<gst::Buffer> {
    let frames = times.into_iter().enumerate().map(|(number, time)| {
        let mut frame = video().frame(number);
        frame.make_mut().set_pts(time.mseconds());
        frame
    });
    frames.collect()
}

/// Records `frames` through `muxer`, beside so many seconds of sound.
fn record(muxer: &str, frames: Vec<gst::Buffer>, sound_seconds: usize) -> NamedTempFile {
    let file = file_of(&[]);
    let sound = match sound_seconds * 50 {
        0 => String::new(),
        count => format!(
            "audiotestsrc wave=silence num-buffers={count} samplesperbuffer=960 \
             ! opusenc complexity=0 ! muxer."
        ),
    };
    let recorder = Player::new(&format!(
        "appsrc name=source ! tesseraenc lossless=true key-int-max=12 ! {muxer} name=muxer \
         ! filesink location={} {sound}",
        file.path().display()
    ));
    recorder.feed(&video().caps(), frames).run_cleanly();
    file
}

fn remux(file: &Path, elements: &str) -> NamedTempFile {
    let copy = file_of(&[]);
    let (from, to) = (file.display(), copy.path().display());
    Player::new(&format!("filesrc location={from} ! {elements} ! filesink location={to}"))
        .run_cleanly();
    copy
}

/// Copies both tracks of `file`. `queue` stands before each pad of the muxer.
fn remux_with_sound(file: &Path, demuxer: &str, muxer: &str, queue: &str) -> NamedTempFile {
    let sound = format!("demuxer.audio_0 ! {queue} ! muxer.audio_0");
    let video = format!("demuxer.video_0 ! {queue} ! tesseraparse ! {muxer} name=muxer");
    remux(file, &format!("{demuxer} name=demuxer {sound} {video}"))
}

#[track_caller]
fn assert_lossless(shown: &[Shown], count: usize) {
    assert_eq!(shown.len(), count);
    assert!(
        shown.iter().enumerate().all(|(number, shown)| shown.samples == video().samples(number))
    );
}

#[test]
fn an_accurate_seek_shows_the_picture_that_was_on_the_screen() {
    for (muxer, sound_seconds) in
        [("identity", 0), ("mp4mux", 0), ("mp4mux", 11), ("matroskamux", 0), ("matroskamux", 11)]
    {
        let file = record(muxer, frames_at([0, 1000, 9000, 10_000]), sound_seconds);
        for player in [
            Player::playbin(file.path()),
            Player::of_file(file.path(), "queue ! decodebin ! video/x-raw"),
        ] {
            player.reach(gst::State::Paused);
            for (time, number) in [(5000, 1), (500, 0), (9999, 2), (9000, 2), (1500, 1), (8999, 1)]
            {
                let shown = player.seek(SeekFlags::ACCURATE, time.mseconds());
                assert!(
                    shown.samples == video().samples(number),
                    "{muxer}, {sound_seconds} s: at {time} ms"
                );
            }
        }
    }
}

#[test]
fn the_last_picture_stays_while_the_sound_goes_on() {
    let file = record("matroskamux", frames_at([0, 1000]), 6);
    let player = Player::playbin(file.path());
    player.reach(gst::State::Paused);
    for time in [1200, 3000, 5900] {
        assert!(
            player.seek(SeekFlags::ACCURATE, time.mseconds()).samples == video().samples(1),
            "{time} ms"
        );
    }
}

#[test]
fn a_containers_durations_are_kept() {
    let file = record("mp4mux", frames_at([0, 1000, 9000]), 0);
    let shown = Player::of_file(file.path(), "qtdemux ! tesseraparse ! tesseradec").run_cleanly();
    assert_eq!([shown[0].duration, shown[1].duration], [Some(1.seconds()), Some(8.seconds())]);
}

#[test]
fn matroska_with_sound_plays_and_seeks() {
    let file = record("matroskamux", video().frames(60).collect(), 2);
    let player = Player::playbin(file.path());
    let straight = player.run_cleanly();
    assert_lossless(&straight, 60);
    assert_eq!(player.pipeline.property::<i32>("n-audio"), 1);
    check_seeks(&Player::playbin(file.path()), &straight);
    for decoder in ["decodebin", "decodebin3"] {
        let elements = format!(
            "{decoder} name=tracks ! audio/x-raw ! queue ! fakesink tracks. ! video/x-raw ! queue"
        );
        assert_lossless(&Player::of_file(file.path(), &elements).run_cleanly(), 60);
    }
}

#[test]
fn only_our_fourcc_is_claimed() {
    let parser = Rig::receiver("tesseraparse").element("tesseraparse");
    for (caps, is_ours) in [
        ("video/x-unknown, codec-id=V_MS/VFW/FOURCC, fourcc=tess", true),
        ("video/x-unknown, codec-id=V_MS/VFW/FOURCC, fourcc=LAGS", false),
        ("video/x-unknown, codec-id=V_MS/VFW/FOURCC", false),
        ("video/x-unknown, codec-id=V_NEW", false),
        ("video/x-avi-unknown, fourcc=(int)0x73736574", true),
        ("video/x-avi-unknown, fourcc=(int)0x5347414c", false),
    ] {
        let caps: gst::Caps = caps.parse().unwrap();
        assert_eq!(parser.static_pad("sink").unwrap().query_accept_caps(&caps), is_ours, "{caps}");
        assert_eq!(parser.factory().unwrap().can_sink_all_caps(&caps), is_ours, "{caps}");
    }
}

#[test]
fn changes_of_size_survive_every_container_in_turn() {
    let sizes = [Video::new(Scene::Scroll, 64, 48), Video::new(Scene::Scroll, 9, 7), video()];
    let parts = sizes.map(|video| bytes_of(&encode("", &video, video.frames(8))));
    let expected = play_cleanly(&parts.concat());
    let mut file = file_of(&parts.concat());
    for elements in [
        "tesseraparse ! mp4mux",
        "qtdemux ! tesseraparse ! matroskamux",
        "matroskademux ! tesseraparse ! qtmux",
        "parsebin ! matroskamux",
        "matroskademux ! tesseraparse",
    ] {
        file = remux(file.path(), elements);
        assert_same_pictures(&Player::of_file(file.path(), "decodebin").run_cleanly(), &expected);
    }
    assert!(std::fs::read(&file).unwrap() == parts.concat());
}

#[test]
fn the_parser_feeds_a_muxer_and_a_decoder_at_once() {
    let file = record("identity", video().frames(20).collect(), 0);
    for (muxer, _) in CONTAINERS {
        let copy = file_of(&[]);
        let recorder = format!("queue ! {muxer} ! filesink location={}", copy.path().display());
        let elements =
            format!("tesseraparse ! tee name=tee ! {recorder} tee. ! queue ! tesseradec");
        assert_lossless(&Player::of_file(file.path(), &elements).run_cleanly(), 20);
        assert_lossless(&Player::playbin(copy.path()).run_cleanly(), 20);
    }
}

#[test]
fn video_that_starts_late_pauses_or_ends_early_is_remuxed_with_its_sound() {
    let unlimited = "queue max-size-time=0 max-size-buffers=0";
    for times in [[2000, 2500, 3000], [0, 100, 3500], [0, 500, 1000]] {
        for (recorder, demuxer) in CONTAINERS {
            let file = record(recorder, frames_at(times), 4);
            for (muxer, _) in CONTAINERS {
                eprintln!("{times:?} from {demuxer} to {muxer}");
                let copy = remux_with_sound(file.path(), demuxer, muxer, unlimited);
                let player = Player::playbin(copy.path());
                assert_lossless(&player.run_cleanly(), 3);
                assert_eq!(player.pipeline.property::<i32>("n-audio"), 1);
                player.reach(gst::State::Paused);
                let shown = player.seek(SeekFlags::ACCURATE, (times[1] + 10).mseconds());
                assert!(shown.samples == video().samples(1));
            }
        }
    }
}

#[test]
fn a_late_start_in_mp4_fills_no_queue_and_keeps_its_size() {
    let file = record("mp4mux", frames_at([2000, 2400, 2800]), 3);
    let copy = remux_with_sound(file.path(), "qtdemux", "mp4mux", "queue");
    let player = Player::of_file(copy.path(), "qtdemux ! tesseraparse name=parser ! tesseradec");
    assert_lossless(&player.run_cleanly(), 3);
    let caps = player.element("parser").static_pad("sink").unwrap().current_caps().unwrap();
    assert_eq!(caps.structure(0).unwrap().get("width"), Ok(64));
}

#[test]
fn a_track_without_a_packet_ends_quietly() {
    for caps in [
        "video/x-gst-fourcc-tess,width=64,height=48",
        "video/x-unknown,codec-id=V_MS/VFW/FOURCC,fourcc=tess",
    ] {
        for rest in ["tesseradec", "mp4mux", "matroskamux"] {
            let player =
                Player::new(&format!("identity name=source ! tesseraparse ! {rest} ! fakesink"));
            player.pipeline.set_state(gst::State::Playing).unwrap();
            let pad = player.element("source").static_pad("sink").unwrap();
            for event in [
                gst::event::StreamStart::new("track"),
                gst::event::Caps::new(&caps.parse().unwrap()),
                gst::event::Segment::new(&gst::FormattedSegment::<gst::ClockTime>::new()),
                gst::event::Gap::new(gst::ClockTime::ZERO, 2.seconds()),
                gst::event::Eos::new(),
            ] {
                assert!(pad.send_event(event), "{caps} to {rest}");
            }
            let complaints = player.run().1;
            assert!(complaints.errors.is_empty(), "{caps} to {rest}: {complaints:?}");
        }
    }
}

#[test]
fn fields_that_are_set_upstream_count_and_a_demuxers_estimates_do_not() {
    let shape = "width=64,height=48";
    for (own_aspect, caps, aspect, rate) in [
        ("1/1", "video/x-tessera,pixel-aspect-ratio=4/3,framerate=25/1".into(), (4, 3), 25),
        ("2/1", format!("video/x-tessera,{shape},pixel-aspect-ratio=1/1"), (1, 1), 30),
        (
            "1/1",
            format!("video/x-gst-fourcc-tess,{shape},pixel-aspect-ratio=4/3,framerate=7/1"),
            (4, 3),
            30,
        ),
        ("2/1", format!("video/x-gst-fourcc-tess,{shape},pixel-aspect-ratio=1/1"), (2, 1), 30),
        (
            "1/1",
            "video/x-gst-fourcc-tess,width=99,height=99,pixel-aspect-ratio=4/3".into(),
            (1, 1),
            30,
        ),
    ] {
        let video = Video::with(Scene::Scroll, 64, 48, &format!("pixel-aspect-ratio={own_aspect}"));
        let mut rig = Rig::new("tesseraparse", &caps.parse().unwrap());
        rig.convert(encode("", &video, video.frames(1)).remove(0));
        let output = rig.output_caps();
        let field = |name| output.structure(0).unwrap().get::<gst::Fraction>(name).unwrap();
        assert_eq!(
            (field("pixel-aspect-ratio"), field("framerate")),
            (aspect.into(), rate.into()),
            "{caps}"
        );
    }
}

#[test]
fn the_discoverer_finds_one_video_stream() {
    let folder = tempfile::tempdir().unwrap();
    let plugin =
        format!("{}gsttessera{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX);
    std::fs::copy(
        std::env::current_exe().unwrap().with_file_name(&plugin),
        folder.path().join(&plugin),
    )
    .unwrap();
    for (muxer, sound_seconds) in [("identity", 0), ("mp4mux", 1), ("qtmux", 0), ("matroskamux", 1)]
    {
        let file = record(muxer, video().frames(30).collect(), sound_seconds);
        let output = Command::new("gst-discoverer-1.0")
            .args(["--timeout", "60"])
            .arg(file.path())
            .env("GST_PLUGIN_PATH", folder.path())
            .env("GST_REGISTRY", folder.path().join("registry"))
            .env("LC_ALL", "C")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        let count =
            |kind: &str| report.lines().filter(|line| line.trim_start().starts_with(kind)).count();
        assert_eq!((count("video"), count("audio")), (1, sound_seconds), "{muxer}: {report}");
        assert!(
            report.contains("Width: 64") && report.contains("Duration: 0:00:01.0"),
            "{muxer}: {report}"
        );
    }
}
