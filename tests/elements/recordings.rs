//! Bare files: whole, cut, joined and damaged.

use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

/// Thirty frames with a key frame every ten, and the pictures that they give.
fn recording() -> (Vec<gst::Buffer>, Vec<Shown>) {
    let video = Video::new(Scene::Scroll, 96, 64);
    let packets = encode("key-int-max=10", &video, video.frames(30));
    let shown = play_cleanly(&bytes_of(&packets));
    assert_eq!(shown.iter().map(Shown::number).collect::<Vec<_>>(), Vec::from_iter(0..30));
    (packets, shown)
}

#[test]
fn a_file_cut_anywhere_plays_every_whole_frame() {
    let (packets, expected) = recording();
    for whole in [1, 10, 17, 29] {
        for extra in [0, 1, 5, packets[whole].size() - 1] {
            let (shown, complaints) =
                play(&bytes_of(&packets)[..bytes_of(&packets[..whole]).len() + extra]);
            assert_same_pictures(&shown, &expected[..whole]);
            if extra == 0 {
                complaints.assert_none()
            } else {
                complaints.assert_only_warning("cut short")
            }
        }
    }
}

#[test]
fn eos_ends_at_once_with_as_many_frames_out_as_in() {
    for lookahead in [0, 8] {
        for count in [0, 1, 25] {
            let source =
                format!("videotestsrc num-buffers={count} ! video/x-raw,width=64,height=48");
            let codec = format!("tesseraenc lookahead={lookahead} ! tesseraparse ! tesseradec");
            assert_eq!(
                Player::new(&format!("{source} ! {codec} ! {}", Player::SINK)).run_cleanly().len(),
                count
            );
        }
    }
}

#[test]
fn an_interrupted_live_recording_holds_every_frame_that_went_in() {
    let file = file_of(&[]);
    let recorder = Player::new(&format!(
        "videotestsrc is-live=true ! video/x-raw,width=64,height=48,framerate=100/1 ! tee name=tee \
         ! tesseraenc lookahead=4 ! filesink async=false location={} tee. ! {}",
        file.path().display(),
        Player::SINK,
    ));
    recorder.reach(gst::State::Playing);
    (0..10).for_each(|_| drop(recorder.next_frame()));
    recorder.pipeline.send_event(gst::event::Eos::new());
    let captured = 10 + recorder.run_cleanly().len();
    assert_eq!(play_cleanly(&std::fs::read(&file).unwrap()).len(), captured);
}

#[test]
fn a_file_is_found_by_its_content() {
    let (packets, expected) = recording();
    let file = file_of(&bytes_of(&packets));
    assert_same_pictures(&Player::playbin(file.path()).run_cleanly(), &expected);
    for elements in ["decodebin", "decodebin3", "parsebin ! tesseradec", "queue ! decodebin"] {
        assert_same_pictures(&Player::of_file(file.path(), elements).run_cleanly(), &expected);
    }
    let headless = file_of(&bytes_of(&packets)[40..]);
    assert_same_pictures(&Player::of_file(headless.path(), "decodebin").run().0, &expected[10..]);
}

#[test]
fn other_data_is_not_claimed_and_is_refused_by_name() {
    init();
    let mut junk = forged::SYNC.repeat(50_000);
    junk.splice(0..0, *b"not a video");
    let (_, found) = gst::SliceTypeFind::type_find(&junk);
    assert!(found.is_none_or(|caps| caps.structure(0).unwrap().name() != "video/x-tessera"));
    let (shown, complaints) = play(&junk);
    assert!(shown.is_empty() && !complaints.errors.is_empty());
    assert!(complaints.warnings[0].contains("no Tessera sync word"), "{complaints:?}");
}

#[test]
fn what_this_decoder_cannot_handle_is_an_error_that_names_it() {
    play(&forged::packet(forged::KEY, 0, &[1, 9])).1.assert_error("format version 9");
    let file = file_of(&bytes_of(&recording().0));
    let run = |elements| Player::of_file(file.path(), elements).run().1;
    run("tesseraparse ! tesseradec max-pixels=6143").assert_error("max-pixels limit of 6143");
    run("tesseraparse ! tesseradec max-pixels=6144").assert_none();
    run("identity ! tesseradec").assert_error("tesseraparse");
}

#[test]
fn irregular_timestamps_survive_a_bare_file() {
    let video = Video::with(Scene::Typing, 64, 48, "framerate=0/1");
    let times = [
        7_000_000_123,
        7_016_000_000,
        7_016_000_001,
        9_500_000_000,
        3_609_500_000_007,
        3_609_533_000_000,
    ];
    let frames = times.iter().enumerate().map(|(number, &time)| {
        let mut frame = video.frame(number);
        frame.make_mut().set_pts(time.nseconds());
        frame.make_mut().set_duration((number == 3).then_some(5.mseconds()));
        frame
    });
    let shown = play_cleanly(&bytes_of(&encode("", &video, frames)));
    assert_eq!(shown.iter().map(|shown| shown.timestamp.nseconds()).collect::<Vec<_>>(), times);
    assert_eq!(
        (shown[2].duration, shown[3].duration),
        (Some((times[3] - times[2]).nseconds()), Some(5.mseconds()))
    );
    assert_eq!(shown[0].info.fps(), gst::Fraction::new(0, 1));
}

#[test]
fn small_pieces_unknown_packets_and_joins_change_no_picture() {
    let (packets, once) = recording();
    let unknown = forged::packet(forged::RESERVED, 0, b"from a later version");
    let bytes = [
        &unknown[..],
        &bytes_of(&packets[..13]),
        &unknown,
        &bytes_of(&packets[13..]),
        &bytes_of(&packets),
    ]
    .concat();
    let file = file_of(&bytes);
    let in_pieces = Player::of_file(file.path(), "queue ! tesseraparse ! tesseradec");
    in_pieces.element("file").set_property("blocksize", 7u32);
    let mut rig = Rig::receiver("tesseraparse ! tesseradec");
    let untimed = bytes
        .chunks(7)
        .filter_map(|piece| rig.show(gst::Buffer::from_slice(piece.to_vec())))
        .collect();
    for shown in [play_cleanly(&bytes), in_pieces.run_cleanly(), untimed] {
        assert_same_pictures(&shown, &[&once[..], &once].concat());
        let times: Vec<_> = shown.iter().map(|shown| shown.timestamp).collect();
        assert_eq!(times, (0..60).map(Video::timestamp).collect::<Vec<_>>());
    }
}

#[test]
fn damage_gives_a_warning_and_then_right_pictures_from_the_next_key_frame() {
    let (packets, expected) = recording();
    let mut random = fastrand::Rng::with_seed(8);
    for round in 0..30 {
        let victim = random.usize(0..20);
        let mut bytes = bytes_of(&packets);
        let at = bytes_of(&packets[..victim]).len() + random.usize(1..packets[victim].size() - 1);
        match round % 3 {
            0 => bytes[at] ^= 1 << random.u8(..8),
            1 => drop(bytes.remove(at)),
            // More than the base class of parsers would skip.
            _ => drop(bytes.splice(at..at, vec![0x55; if round == 2 { 3 << 20 } else { 100 }])),
        }
        let (shown, complaints) = play(&bytes);
        complaints.assert_only_warning("Skipping data at byte");
        let numbers: Vec<_> = (0..victim).chain((victim / 10 + 1) * 10..30).collect();
        assert_eq!(shown.iter().map(Shown::number).collect::<Vec<_>>(), numbers);
        assert!(shown.iter().all(|shown| shown.samples == expected[shown.number()].samples));
    }
}
