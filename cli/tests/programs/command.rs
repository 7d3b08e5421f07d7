//! `tessera record`, `frame`, `info` and `play`.

use std::time::{Duration, Instant};

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{AtomEnum, ConnectionExt, CreateWindowAux, PropMode, WindowClass};
use x11rb::wrapper::ConnectionExt as _;

use crate::desk::*;

#[test]
fn a_still_screen_takes_one_key_frame_and_ten_bytes_a_frame() {
    let desk = Desk::new();
    let report = desk.run("tessera record 'a ! b.tess' --duration 1.5 --rate 240");
    assert!(!report.contains('\r'), "progress is only for a terminal: {report}");
    let info = desk.info("--verify 'a ! b.tess'");
    assert_eq!([&info["width"], &info["height"], &info["key_frames"]], [320, 240, 1]);
    let [framing, frames] =
        [&info["layer_bytes"]["framing"], &info["frames"]].map(|count| count.as_u64().unwrap());
    // The key frame is padded, and a frame that the machine missed makes the next a little longer.
    assert!(frames > 30 && framing < 2048 + 13 * frames, "{info}");
    desk.refuses("tessera record 'a ! b.tess'", "--force");
    assert_eq!(desk.info("'a ! b.tess'"), info);
}

#[test]
fn a_killed_recorder_loses_at_most_a_second() {
    let desk = Desk::new();
    for file in ["a.tess", "a.mkv", "a.mp4"] {
        let mut recorder = desk.start(&format!("tessera record {file}"));
        wait_until(|| desk.size_of(file) > 0);
        let start = Instant::now();
        std::thread::sleep(Duration::from_secs(2));
        let recorded = start.elapsed().as_secs_f64();
        recorder.signal("KILL");
        recorder.finish();
        let kept = desk.info(file)["duration"].as_f64().unwrap();
        assert!(kept + 1.0 >= recorded, "{file} has {kept} s of {recorded}");
    }
}

#[test]
fn a_window_or_a_region_is_recorded_and_never_the_screen_in_its_place() {
    let desk = Desk::new();
    let (server, _) = x11rb::connect(Some(&desk.display)).unwrap();
    let (window, root) = (server.generate_id().unwrap(), server.setup().roots[0].root);
    let orange = CreateWindowAux::new().background_pixel(0xff_80_00);
    server
        .create_window(0, window, root, 20, 30, 90, 50, 0, WindowClass::INPUT_OUTPUT, 0, &orange)
        .unwrap();
    server
        .change_property8(
            PropMode::REPLACE,
            window,
            AtomEnum::WM_NAME,
            AtomEnum::STRING,
            b"My editor",
        )
        .unwrap();
    server.map_window(window).unwrap().check().unwrap();
    for (options, size) in [
        ("--window 'My editor'".into(), (90, 50)),
        (format!("--window {window:#x} --region 11x7+79+43"), (11, 7)),
        ("--region 90x50+20+30".into(), (90, 50)),
    ] {
        desk.run(&format!("tessera record -f a.tess --lossless --duration 0.3 {options}"));
        desk.run("tessera frame -f a.tess -n 0 -o a.png");
        assert!(
            desk.picture("a.png")
                == image::RgbImage::from_pixel(size.0, size.1, [255, 128, 0].into()),
            "{options}"
        );
    }
    for (options, cause) in [
        ("b.tess --window Mail", "no window"),
        ("b.tess --window 0x12345", "no window"),
        ("b.tess --region 320x240+1+0", "320x240"),
        ("b.tess --sound", "no sound"),
        ("b.tess --set qp=64", "0 to 63"),
        ("b.avi", ".tess"),
    ] {
        desk.refuses(&format!("tessera record {options}"), cause);
    }
    desk.refuses("env DISPLAY= tessera record b.tess", "no screen");
    assert!(!desk.path("b.tess").exists());
}

#[test]
fn any_frame_comes_back_by_number_and_by_time_from_every_container() {
    let desk = Desk::new();
    desk.write_recording("a.tess", 25);
    desk.run("tessera convert a.tess a.mp4");
    desk.run("tessera convert a.tess a.mkv");
    for file in ["a.tess", "a.mp4", "a.mkv", "- < a.tess"] {
        for (which, number) in
            [("--number 0", 0), ("--number 24", 24), ("--at 1.3", 13), ("--at 0:00.99", 9)]
        {
            desk.run(&format!("tessera frame {which} -f -o a.png {file}"));
            assert!(desk.picture("a.png") == picture(number), "{file} {which}");
        }
        desk.refuses(&format!("tessera frame --number 25 -o b.png {file}"), "only 25 frames");
        desk.refuses(&format!("tessera frame --at 2.6 -o b.png {file}"), "2.500 s");
        let info = desk.info(&format!("--verify {file}"));
        assert_eq!([&info["frames"], &info["key_frames"], &info["width"]], [25, 3, 101]);
        assert!(
            info["duration"] == 2.5 && info["layer_bytes"]["samples"].as_u64() > Some(1000),
            "{info}"
        );
    }
    assert!(desk.run("tessera frame a.tess -n 0 --tint -o tinted.png").contains("green"));
    assert!(desk.picture("tinted.png") != picture(0));
    desk.refuses("tessera frame a.tess -n 0 -o a.png", "--force");
    desk.refuses("tessera frame a.tess -n 0 -f -o ./a.tess", "replace the input");
    desk.refuses(
        "tessera frame a.png -n 0 -o b.png",
        "a.png: frame 0: it is not a Tessera recording",
    );
    assert!(!desk.path("b.png").exists());
}

#[test]
fn verifying_names_the_damage_and_the_lost_times() {
    let desk = Desk::new();
    desk.write_recording("a.tess", 25);
    let mut bytes = std::fs::read(desk.path("a.tess")).unwrap();
    let mut reader = tessera_codec::stream::PacketReader::new(&bytes[..]);
    let offset = std::iter::from_fn(|| Some(reader.next_packet().unwrap()?.0)).nth(13).unwrap();
    bytes[offset as usize + 7] ^= 1;
    std::fs::write(desk.path("b.tess"), &bytes[..bytes.len() - 3]).unwrap();
    desk.refuses("tessera info --verify b.tess", &format!("at byte {offset}, "));
    desk.refuses("tessera info --verify b.tess", "0:00:01.300 to 0:00:02.000 is lost, 7 frames");
    desk.refuses(
        "tessera info --verify b.tess",
        "cut short or damaged: all from 0:00:02.400 on is lost",
    );
    desk.refuses("tessera frame b.tess --at 1.5 -o a.png", "missing");
    desk.run("tessera frame b.tess --at 2.1 -o a.png");
    assert!(desk.picture("a.png") == picture(21));
}

#[test]
fn a_recording_plays_to_its_end() {
    let desk = Desk::new();
    desk.write_recording("'50% #1.tess'", 10);
    let start = Instant::now();
    desk.run("tessera play '50% #1.tess' --start 0.2");
    assert!(start.elapsed() >= Duration::from_millis(700));
    desk.refuses("tessera play missing.tess", "missing.tess: No such file");
}

#[test]
fn the_manual_and_the_completions_know_every_command() {
    let desk = Desk::new();
    for line in ["tessera manual", "tessera completions fish"] {
        desk.run(&format!("{line} > text"));
        let text = std::fs::read_to_string(desk.path("text")).unwrap();
        assert!(["record", "convert", "region", "verify"].iter().all(|word| text.contains(word)));
    }
}
