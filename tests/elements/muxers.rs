//! Recordings through muxers: changes in mid-stream, viewers beside them, and `encodebin`.

use std::path::Path;

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

/// Each takes a stream and writes it to `{file}`. The last starts a new file at each key frame.
const RECORDERS: [&str; 10] = [
    "filesink location={file}",
    "mp4mux ! filesink location={file}",
    "mp4mux fragment-duration=100 ! filesink location={file}",
    "qtmux ! filesink location={file}",
    "matroskamux ! filesink location={file}",
    "tesseraparse ! mp4mux ! filesink location={file}",
    "tesseraparse ! queue ! matroskamux ! filesink location={file}",
    "splitmuxsink location={file}%03d",
    "splitmuxsink location={file}%03d muxer-factory=matroskamux async-finalize=true",
    "splitmuxsink location={file}%03d max-size-time=1",
];

/// What a source sends.
#[derive(Clone)]
enum Item {
    Frame(Video, usize, Option<gst::ClockTime>),
    Segment(gst::Segment),
}

fn timed(video: &Video, numbers: std::ops::Range<usize>) -> impl Iterator<Item = Item> {
    numbers.map(|number| Item::Frame(video.clone(), number, Some(Video::timestamp(number))))
}

/// Records `items` without loss, and checks that every picture comes back. Returns them.
#[track_caller]
fn assert_recorded(recorder: &str, items: &[Item]) -> Vec<Shown> {
    let folder = tempfile::tempdir().unwrap();
    let elements = recorder.replace("{file}", folder.path().join("part").to_str().unwrap());
    let player =
        Player::new(&format!("identity name=source ! tesseraenc lossless=true ! {elements}"));
    player.pipeline.set_state(gst::State::Playing).unwrap();
    let pad = player.element("source").static_pad("sink").unwrap();
    pad.send_event(gst::event::StreamStart::new("screen"));
    let mut segment = Some(gst::FormattedSegment::<gst::ClockTime>::new().upcast());
    let mut expected = Vec::new();
    for item in items {
        match item {
            Item::Segment(next) => segment = Some(next.clone()),
            Item::Frame(video, number, timestamp) => {
                assert!(
                    pad.send_event(gst::event::Caps::new(&video.caps())),
                    "{recorder}: {}",
                    video.caps()
                );
                if let Some(segment) = segment.take() {
                    pad.send_event(gst::event::Segment::new(&segment));
                }
                let mut frame = video.frame(*number);
                let has_duration = timestamp.is_some() && video.info.fps().numer() > 0;
                let duration = frame.duration().filter(|_| has_duration);
                frame.make_mut().set_pts(*timestamp);
                frame.make_mut().set_duration(duration);
                assert_eq!(pad.chain(frame), Ok(gst::FlowSuccess::Ok), "{recorder}");
                expected.push((video, *number));
            }
        }
    }
    pad.send_event(gst::event::Eos::new());
    player.run_cleanly();
    drop(player);

    let mut parts: Vec<_> =
        folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    parts.sort();
    let shown: Vec<_> = parts.iter().flat_map(|part| play_file(part)).collect();
    assert_eq!(shown.len(), expected.len(), "{recorder}");
    for (index, (shown, (video, number))) in shown.iter().zip(expected).enumerate() {
        assert_eq!(shown.info, video.info, "{recorder}: frame {index}");
        assert!(shown.samples == video.samples(number), "{recorder}: frame {index}");
    }
    shown
}

fn play_file(path: &Path) -> Vec<Shown> {
    Player::of_file(path, "decodebin").run_cleanly()
}

fn video() -> Video {
    Video::new(Scene::Scroll, 48, 32)
}

#[test]
fn no_change_of_caps_costs_a_recording() {
    let videos = [
        (48, 32, ""),
        (64, 40, ""),
        (64, 40, "format=BGRx"),
        (64, 40, "format=BGRx,framerate=60/1"),
        (64, 40, "colorimetry=bt709,chroma-site=mpeg2"),
        (64, 40, "pixel-aspect-ratio=4/3"),
        (3, 5, ""),
        (1, 1, "framerate=0/1"),
    ]
    .map(|(width, height, fields)| Video::with(Scene::Scroll, width, height, fields));
    for recorder in RECORDERS {
        for videos in [videos.to_vec(), videos.iter().rev().cloned().collect()] {
            let parts = videos
                .iter()
                .enumerate()
                .flat_map(|(index, video)| timed(video, 2 * index..2 * index + 2));
            assert_recorded(recorder, &parts.collect::<Vec<_>>());
        }
    }
}

#[test]
fn no_timestamps_cost_a_recording() {
    const NONE: u64 = u64::MAX;
    let cases: [&[u64]; 7] = [
        &[NONE; 6],
        &[NONE, 500, NONE, NONE, 550, 700],
        &[0, 33, 33, 66, 100, 100],
        &[7; 6],
        &[0, 100, 90, 66, 133, 120],
        &[5000, 5033, 0, 33, 66, 5500],
        &[0, 33, 3_600_000, 3_600_033, 66, 100],
    ];
    for recorder in RECORDERS {
        for (index, milliseconds) in cases.iter().enumerate() {
            let rate = if index % 2 == 0 { "framerate=0/1" } else { "" };
            let video = Video::with(Scene::Scroll, 48, 32, rate);
            let frames = milliseconds.iter().enumerate().map(|(number, &time)| {
                Item::Frame(video.clone(), number, (time != NONE).then(|| time.mseconds()))
            });
            let shown = assert_recorded(recorder, &frames.collect::<Vec<_>>());
            let rises = shown.is_sorted_by(|first, second| first.timestamp < second.timestamp);
            assert!(rises || recorder.contains("splitmuxsink"), "{recorder}: {milliseconds:?}");
        }
    }
}

#[test]
fn a_source_that_starts_again_in_a_new_segment_keeps_its_pace() {
    let video = video();
    let mut segment = gst::FormattedSegment::<gst::ClockTime>::new();
    segment.set_stop(Video::timestamp(12));
    let clip =
        || std::iter::once(Item::Segment(segment.clone().upcast())).chain(timed(&video, 0..12));
    for recorder in &RECORDERS[..7] {
        let shown = assert_recorded(recorder, &clip().chain(clip()).collect::<Vec<_>>());
        assert_eq!(
            shown.iter().map(Shown::number).collect::<Vec<_>>(),
            Vec::from_iter(0..24),
            "{recorder}"
        );
    }
}

#[test]
fn a_source_that_counts_in_bytes_is_recorded() {
    let video = video();
    let segment = Item::Segment(gst::FormattedSegment::<gst::format::Bytes>::new().upcast());
    let items: Vec<_> = std::iter::once(segment).chain(timed(&video, 0..3)).collect();
    RECORDERS.iter().for_each(|recorder| drop(assert_recorded(recorder, &items)));
}

#[test]
fn a_viewer_beside_a_recording_gets_every_frame_at_its_own_size() {
    let small = video();
    let large = Video::with(Scene::Scroll, 64, 40, "pixel-aspect-ratio=4/3");
    let items: Vec<_> = timed(&small, 0..3).chain(timed(&large, 3..6)).collect();
    for muxer in ["mp4mux", "qtmux", "matroskamux"] {
        for viewer in [
            "tesseradec",
            "decodebin",
            "decodebin3",
            "tesseraparse ! tesseradec",
            "rtpgstpay ! rtpgstdepay ! tesseradec",
            "rtptesserapay ! rtptesseradepay ! tesseradec",
        ] {
            // The viewer's pictures are recorded once more, to be compared.
            let branches = |recording: &str, viewing: &str| {
                format!(
                    "tee name=tee ! queue ! {muxer} ! filesink location={recording} \
                     tee. ! queue ! {viewer} ! tesseraenc lossless=true \
                     ! filesink location={viewing}"
                )
            };
            let other = file_of(&[]);
            assert_recorded(&branches("{file}", other.path().to_str().unwrap()), &items);
            assert_recorded(&branches(other.path().to_str().unwrap(), "{file}"), &items);
        }
    }
}

#[test]
fn a_recording_may_start_while_a_viewer_watches() {
    let video = video();
    let file = file_of(&[]);
    let viewer = Player::new(&format!(
        "appsrc name=source format=time ! tesseraenc lossless=true key-int-max=4 ! tee name=tee \
         ! tesseradec ! {}",
        Player::SINK
    ));
    let source = viewer.element("source").downcast::<gst_app::AppSrc>().unwrap();
    source.set_caps(Some(&video.caps()));
    viewer.pipeline.set_state(gst::State::Playing).unwrap();
    for number in 0..8 {
        if number == 4 {
            let elements = format!(
                "queue ! muxer.video_0 mp4mux name=muxer ! filesink async=false location={}",
                file.path().display()
            );
            let recorder = gst::parse::bin_from_description(&elements, true).unwrap();
            viewer.pipeline.add(&recorder).unwrap();
            recorder.sync_state_with_parent().unwrap();
            viewer.element("tee").link(&recorder).unwrap();
        }
        source.push_buffer(video.frame(number)).unwrap();
        assert!(viewer.next_frame().samples == video.samples(number));
    }
    source.end_of_stream().unwrap();
    viewer.run_cleanly();
    let recorded = play_file(file.path());
    assert!(
        recorded
            .iter()
            .map(|shown| shown.samples.clone())
            .eq((4..8).map(|number| video.samples(number)))
    );
}

#[test]
fn encodebin_records_with_sound() {
    let video = Video::with(Scene::RedText, 48, 32, "format=BGRx");
    let expected = play_cleanly(&bytes_of(&encode("", &video, video.frames(10))));
    for (profile, container) in [
        ("video/quicktime,variant=iso:video/x-tessera", "video/quicktime, variant=(string)iso"),
        ("mp4mux:tesseraenc", "video/quicktime, variant=(string)iso"),
        ("video/quicktime,variant=apple:video/x-tessera", "video/quicktime, variant=(string)apple"),
        ("video/x-matroska:video/x-tessera", "video/x-matroska"),
        ("video/x-matroska:tesseraenc", "video/x-matroska"),
    ] {
        for bin in ["encodebin", "encodebin2"] {
            let file = file_of(&[]);
            let recorder = Player::new(&format!(
                "{bin} name=bin profile=\"{profile}:audio/x-opus\" ! filesink location={} \
                 appsrc name=source ! bin.video_%u \
                 audiotestsrc num-buffers=15 samplesperbuffer=960 ! bin.audio_%u",
                file.path().display()
            ));
            recorder.feed(&video.caps(), video.frames(10)).run_cleanly();
            let (_, found) = gst::SliceTypeFind::type_find(std::fs::read(&file).unwrap());
            assert_eq!(
                found.unwrap().to_string(),
                container.replace(", variant=(string)apple", "")
            );
            let player = Player::playbin(file.path());
            assert_same_pictures(&player.run_cleanly(), &expected);
            assert_eq!(player.pipeline.property::<i32>("n-audio"), 1, "{bin} with {profile}");
        }
    }
}

#[test]
fn profiles_without_tessera_get_none_of_its_elements() {
    for profile in [
        "video/x-matroska:video/x-wmv",
        "video/x-matroska:audio/x-opus",
        "video/quicktime,variant=iso:audio/x-opus",
    ] {
        let kind = if profile.contains("wmv") { "video" } else { "audio" };
        let player = Player::new(&format!(
            "{kind}testsrc ! bin.{kind}_%u encodebin name=bin profile=\"{profile}\" ! fakesink"
        ));
        let elements = player.pipeline.iterate_recurse().into_iter();
        let names: Vec<_> =
            elements.filter_map(|element| Some(element.unwrap().factory()?.name())).collect();
        assert!(names.iter().any(|name| name.ends_with("mux")), "{profile}: {names:?}");
        assert!(!names.iter().any(|name| name.starts_with("tessera")), "{profile}: {names:?}");
    }
}

#[test]
fn real_wmv_is_not_claimed() {
    init();
    for fields in
        ["wmvversion=1", "wmvversion=3", "wmvversion=3,format=WMV3", "wmvversion=3,format=WVC1"]
    {
        let caps: gst::Caps = format!("video/x-wmv,width=64,height=48,{fields}").parse().unwrap();
        for factory in ["tesseraenc", "tesseradec", "tesseraparse"] {
            let factory = gst::ElementFactory::find(factory).unwrap();
            assert!(
                !factory.can_sink_all_caps(&caps) && !factory.can_src_any_caps(&caps),
                "{caps}"
            );
        }
    }
}
