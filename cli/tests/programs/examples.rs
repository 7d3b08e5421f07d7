//! The example programs.

use std::process::Command;

use crate::desk::*;

#[test]
fn an_application_that_links_the_crate_needs_no_plugin_file() {
    let empty = tempfile::tempdir().unwrap();
    let without_plugins = |command: &mut Command| {
        command
            .env("GST_PLUGIN_PATH_1_0", empty.path())
            .env("GST_PLUGIN_SYSTEM_PATH_1_0", empty.path());
        Running::start(
            command.env("GST_REGISTRY_1_0", empty.path().join("registry")).env("LC_ALL", "C"),
        )
    };
    let (found, output) =
        without_plugins(Command::new("gst-inspect-1.0").arg("tesseraenc")).finish();
    assert!(!found && output.contains("No such element"), "{output}");

    let embed = build_folder().with_file_name("examples").join("embed");
    assert!(
        without_plugins(&mut Command::new(embed)).succeed().contains("30 frames came back exact")
    );
}

#[test]
fn the_demo_and_the_inspector_run() {
    let desk = Desk::new();
    let report = desk.run("demo --frames 5");
    assert!(
        report.contains("5 frames of 1280x720 BGRx") && number_before(&report, " dB") > 40.0,
        "{report}"
    );
    assert_eq!(number_before(&report, " bytes") as u64, desk.size_of("demo.tess"));
    assert!(
        desk.run("demo demo.tess --output again.tess --properties lossless=true").contains("exact")
    );
    assert!(desk.run("inspect demo.tess").contains("1280x720"));
    assert!(desk.run("inspect demo.tess --frame 0 --tool palette").contains("blocks with palette"));
    for (line, complaint) in [
        ("inspect demo.tess --frame 0 --tool x", "adaptive-mdis"),
        ("demo demo.tess", "overwrite"),
        ("demo missing.mp4", "missing.mp4"),
    ] {
        let (succeeded, output) = desk.start(line).finish();
        assert!(!succeeded && output.contains(complaint), "{output}");
    }
}

#[test]
fn the_recorder_ends_cleanly() {
    let desk = Desk::new();
    let recorder = desk.start("record screen.tess");
    wait_until(|| desk.size_of("screen.tess") > 0);
    let frames = number_before(&recorder.interrupt(), " frames\n");
    assert_eq!(desk.count_frames("screen.tess"), frames as usize);
    assert!(desk.start("record screen.tess").finish().1.contains("exists"));

    let sound = "--sound='audiotestsrc is-live=true'";
    for file in ["talk.mp4", "talk.mkv"] {
        let report = desk.run(&format!("record {file} --seconds 1.5 {sound}"));
        assert!(report.contains(" MB ") && report.contains(" frames/s"), "{report}");
        assert_eq!(desk.count_frames(file), number_before(&report, " frames\n") as usize);
        let found = desk.run(&format!("gst-discoverer-1.0 {file}"));
        assert!(found.contains("Opus") && found.contains("Width: 320"), "{found}");
    }
    assert!(desk.run("gst-discoverer-1.0 talk.mp4").contains("video/x-gst-fourcc-tess"));
}

#[test]
fn a_killed_recorder_loses_at_most_a_second() {
    let desk = Desk::new();
    let sound = "--sound='audiotestsrc is-live=true'";
    for (file, options) in [("a.tess", ""), ("a.mkv", sound), ("a.mp4", sound), ("a.mov", "")] {
        let line =
            format!("record {file} {options} --source 'ximagesrc use-damage=false ! {WITNESS}'");
        desk.assert_survives_a_kill(&line, file);
    }
}

#[test]
fn a_shared_screen_arrives_through_loss_for_one_viewer_after_another() {
    let desk = Desk::new();
    let mut sender = desk.start("share send --listen 127.0.0.1:0 --loss 15");
    let address = sender.line().replace("listening on ", "");
    for _ in 0..2 {
        let sink = "--sink 'fakesink sync=false'";
        let viewed = desk.run(&format!("share view --sender {address} --frames 45 {sink}"));
        assert!(number_before(&viewed, " frames") >= 45.0);
    }
    assert!(number_before(&sender.interrupt(), " retransmissions") > 0.0);
}
