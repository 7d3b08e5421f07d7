//! The examples and the documented pipelines, run as a user would run them.

#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// A folder to work in, with the plugin on GStreamer's path and a virtual screen.
struct Desk {
    folder: tempfile::TempDir,
    display: String,
    _server: Running,
}

/// A process that does not outlive its test.
struct Running(Child);

/// The folder that holds this test, and the plugin that was built with it.
fn build_folder() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

impl Desk {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("plugins")).unwrap();
        let plugin = "libgsttessera.so";
        std::os::unix::fs::symlink(build_folder().join(plugin), folder.path().join("plugins").join(plugin))
            .unwrap();
        let arguments =
            ["-displayfd", "1", "-screen", "0", "320x240x24", "-retro", "-noreset", "-nolisten", "tcp"];
        let mut server = Running::start(Command::new("Xvfb").args(arguments));
        Self { folder, display: format!(":{}", server.line()), _server: server }
    }

    /// Starts a line of the shell, in which the examples are on the path.
    fn start(&self, line: &str) -> Running {
        let examples = build_folder().with_file_name("examples");
        Running::start(
            Command::new("sh")
                .args(["-c", &format!("exec {line}")])
                .current_dir(&self.folder)
                .env("PATH", format!("{}:{}", examples.display(), std::env::var("PATH").unwrap()))
                .env("DISPLAY", &self.display)
                .env("GST_PLUGIN_PATH", self.folder.path().join("plugins"))
                .env("GST_REGISTRY", self.folder.path().join("registry"))
                .env("LC_ALL", "C.UTF-8"),
        )
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        self.start(line).succeed()
    }

    fn size_of(&self, file: &str) -> u64 {
        std::fs::metadata(self.folder.path().join(file)).map_or(0, |file| file.len())
    }

    fn count_frames(&self, file: &str) -> usize {
        self.run(&format!(
            "gst-launch-1.0 filesrc location={file} ! decodebin ! video/x-raw ! filesink location=raw"
        ));
        (self.size_of("raw") / (320 * 240 * 4)) as usize
    }
}

impl Running {
    fn start(command: &mut Command) -> Self {
        Self(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    fn line(&mut self) -> String {
        let mut line = String::new();
        BufReader::with_capacity(1, self.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert!(!line.is_empty(), "the process ended early: {}", self.finish().1);
        line.trim().into()
    }

    fn signal(&self, name: &str) {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap();
    }

    /// Whether the process succeeded, and all that it printed.
    fn finish(&mut self) -> (bool, String) {
        wait_until(|| self.0.try_wait().unwrap().is_some());
        let (mut output, mut streams) =
            (String::new(), self.0.stdout.take().unwrap().chain(self.0.stderr.take().unwrap()));
        streams.read_to_string(&mut output).unwrap();
        (self.0.wait().unwrap().success(), output)
    }

    #[track_caller]
    fn succeed(mut self) -> String {
        let (succeeded, output) = self.finish();
        assert!(succeeded, "{output}");
        output
    }

    #[track_caller]
    fn interrupt(self) -> String {
        self.signal("INT");
        self.succeed()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.0.try_wait().is_ok_and(|status| status.is_none()) {
            // Xvfb removes its socket only if it is asked politely.
            self.signal("TERM");
            std::thread::sleep(Duration::from_millis(100));
            self.0.kill().ok();
            self.0.wait().ok();
        }
    }
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The number that stands before `words` in `text`.
#[track_caller]
fn number_before(text: &str, words: &str) -> f64 {
    let before = text.split_once(words).unwrap_or_else(|| panic!("no {words:?} in {text}")).0;
    before.split_whitespace().last().unwrap().parse().unwrap()
}

#[test]
fn an_application_that_links_the_crate_needs_no_plugin_file() {
    let empty = tempfile::tempdir().unwrap();
    let without_plugins = |command: &mut Command| {
        command.env("GST_PLUGIN_PATH_1_0", empty.path()).env("GST_PLUGIN_SYSTEM_PATH_1_0", empty.path());
        Running::start(command.env("GST_REGISTRY_1_0", empty.path().join("registry")).env("LC_ALL", "C"))
    };
    let (found, output) = without_plugins(Command::new("gst-inspect-1.0").arg("tesseraenc")).finish();
    assert!(!found && output.contains("No such element"), "{output}");

    let embed = build_folder().with_file_name("examples").join("embed");
    assert!(without_plugins(&mut Command::new(embed)).succeed().contains("30 frames came back exact"));
}

#[test]
fn the_demo_and_the_inspector_run() {
    let desk = Desk::new();
    let report = desk.run("demo --frames 5");
    assert!(report.contains("5 frames of 1280x720 BGRx") && number_before(&report, " dB") > 40.0, "{report}");
    assert_eq!(number_before(&report, " bytes") as u64, desk.size_of("demo.tess"));
    assert!(desk.run("demo demo.tess --output again.tess --properties lossless=true").contains("exact"));
    assert!(desk.run("inspect demo.tess").contains("1280x720"));
    for (line, complaint) in [("demo demo.tess", "overwrite"), ("demo missing.mp4", "missing.mp4")] {
        let (succeeded, output) = desk.start(line).finish();
        assert!(!succeeded && output.contains(complaint), "{output}");
    }
}

#[test]
fn the_recorder_ends_cleanly_and_survives_being_killed() {
    let desk = Desk::new();
    let recorder = desk.start("record screen.tess");
    wait_until(|| desk.size_of("screen.tess") > 0);
    let frames = number_before(&recorder.interrupt(), " frames\n");
    assert_eq!(desk.count_frames("screen.tess"), frames as usize);
    assert!(desk.start("record screen.tess").finish().1.contains("exists"));

    let recorder = desk.start("record killed.tess");
    wait_until(|| desk.size_of("killed.tess") > 0);
    recorder.signal("KILL");
    assert!(desk.count_frames("killed.tess") > 0);

    let report = desk.run("record talk.mp4 --seconds 1.5 --sound='audiotestsrc is-live=true'");
    assert!(report.contains(" MB ") && report.contains(" frames/s"), "{report}");
    assert_eq!(desk.count_frames("talk.mp4"), number_before(&report, " frames\n") as usize);
    let found = desk.run("gst-discoverer-1.0 talk.mp4");
    assert!(found.contains("Opus") && found.contains("video/x-tessera"), "{found}");
}

#[test]
fn a_shared_screen_arrives_through_loss_by_repairs() {
    let desk = Desk::new();
    let mut sender = desk.start("share send --listen 127.0.0.1:0 --loss 15");
    let address = sender.line().replace("listening on ", "");
    let viewed = desk.run(&format!("share view --sender {address} --frames 60 --sink 'fakesink sync=false'"));
    assert!(number_before(&viewed, " frames") >= 60.0);
    assert!(number_before(&sender.interrupt(), " repair frames") > 0.0);
}

/// Each block of shell on the page is run, with its lines side by side. Real sound devices and
/// windows give way to stand-ins, and ports to a free one.
#[test]
fn the_documented_pipelines_run() {
    let desk = Desk::new();
    let blocks = include_str!("../docs/pipelines.md").split("```sh\n").skip(1);
    for block in blocks.map(|rest| rest.split("```").next().unwrap()).filter(|block| block.contains("gst-")) {
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let block = block
            .replace("\\\n", "")
            .replace("port=5004", &format!("port={port}"))
            .replace("autoaudiosrc", "audiotestsrc is-live=true")
            .replace("autoaudiosink", "fakesink")
            .replace("autovideosink", "filesink location=shown buffer-mode=unbuffered");
        std::fs::remove_file(desk.folder.path().join("shown")).ok();
        let mut running = Vec::new();
        for line in block.lines().filter(|line| !line.starts_with('#')) {
            println!("{line}");
            let mut process = desk.start(line);
            while line.starts_with("gst-launch") && !process.line().starts_with("New clock") {}
            running.push(process);
        }
        if block.contains("location=shown") {
            wait_until(|| desk.size_of("shown") > 0);
        } else if block.contains("ximagesrc") {
            std::thread::sleep(Duration::from_millis(500));
        }
        for process in running.into_iter().rev() {
            if block.contains("ximagesrc") {
                process.interrupt()
            } else {
                process.succeed()
            };
        }
    }
    assert!(desk.run("gst-discoverer-1.0 h264.mp4").contains("H.264"));
}
