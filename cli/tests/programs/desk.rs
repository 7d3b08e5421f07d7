//! A virtual screen, and the processes that run on it.

use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// The size of a frame of the virtual screen.
pub const FRAME_BYTES: usize = 320 * 240 * 4;
/// Elements that write what passes them to the file `witness` at once.
pub const WITNESS: &str = "tee name=witness \
    ! queue ! filesink location=witness buffer-mode=unbuffered async=false witness.";

/// A folder to work in, with the plugin on GStreamer's path and a virtual screen.
pub struct Desk {
    folder: tempfile::TempDir,
    pub display: String,
    _server: Running,
}

/// A process that does not outlive its test.
pub struct Running(Child);

/// The folder that holds this test, and the plugin that was built with it.
pub fn build_folder() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

impl Desk {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("plugins")).unwrap();
        let plugin = "libgsttessera.so";
        std::os::unix::fs::symlink(
            build_folder().join(plugin),
            folder.path().join("plugins").join(plugin),
        )
        .unwrap();
        let arguments = [
            "-displayfd",
            "1",
            "-screen",
            "0",
            "320x240x24",
            "-retro",
            "-noreset",
            "-nolisten",
            "tcp",
        ];
        let mut server = Running::start(Command::new("Xvfb").args(arguments));
        Self { folder, display: format!(":{}", server.line()), _server: server }
    }

    /// Starts a line of the shell, in which the command and the examples are on the path.
    pub fn start(&self, line: &str) -> Running {
        let examples = build_folder().with_file_name("examples");
        let command = std::path::Path::new(env!("CARGO_BIN_EXE_tessera")).parent().unwrap();
        Running::start(
            Command::new("sh")
                .args(["-c", &format!("exec {line}")])
                .current_dir(&self.folder)
                .env(
                    "PATH",
                    format!(
                        "{}:{}:{}",
                        command.display(),
                        examples.display(),
                        std::env::var("PATH").unwrap()
                    ),
                )
                .env_remove("WAYLAND_DISPLAY")
                .env("DISPLAY", &self.display)
                .env("GST_PLUGIN_PATH", self.folder.path().join("plugins"))
                .env("GST_REGISTRY", self.folder.path().join("registry"))
                .env("LC_ALL", "C.UTF-8"),
        )
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        self.start(line).succeed()
    }

    /// Runs a line that must fail, and say `cause`.
    #[track_caller]
    pub fn refuses(&self, line: &str, cause: &str) {
        let (succeeded, output) = self.start(line).finish();
        assert!(!succeeded && output.contains(cause), "{line}: {output}");
        assert!(!output.contains("panicked") && !output.contains("gst_"), "{line}: {output}");
    }

    pub fn info(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(&format!("tessera info --json {arguments}"))).unwrap()
    }

    pub fn picture(&self, file: &str) -> image::RgbImage {
        image::open(self.path(file)).unwrap().into_rgb8()
    }

    /// Writes `count` [`picture`]s without loss, with ten of them and one key frame a second.
    pub fn write_recording(&self, file: &str, count: usize) {
        std::fs::create_dir(self.path("source")).unwrap();
        (0..count).for_each(|number| {
            picture(number).save(self.path(&format!("source/{number}.png"))).unwrap()
        });
        self.run(&format!(
            "tessera convert source {file} --rate 10 --lossless --set key-int-max=10"
        ));
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub fn size_of(&self, file: &str) -> u64 {
        std::fs::metadata(self.path(file)).map_or(0, |file| file.len())
    }

    pub fn count_frames(&self, file: &str) -> usize {
        self.run(&format!(
            "gst-launch-1.0 filesrc location={file} ! decodebin ! video/x-raw \
             ! filesink location=raw"
        ));
        self.raw_frames_in("raw")
    }

    pub fn raw_frames_in(&self, file: &str) -> usize {
        self.size_of(file) as usize / FRAME_BYTES
    }

    /// Kills a recorder whose source has a [`WITNESS`] after some seconds, and checks its `file`.
    #[track_caller]
    pub fn assert_survives_a_kill(&self, line: &str, file: &str) {
        /// That of `ximagesrc`, and the lowest in any line.
        const FRAME_RATE: usize = 25;
        println!("{line}");
        std::fs::remove_file(self.path("witness")).ok();
        let mut recorder = self.start(line);
        wait_until(|| self.raw_frames_in("witness") >= 2 * FRAME_RATE);
        recorder.signal("KILL");
        recorder.finish();
        let captured = self.raw_frames_in("witness");
        let kept = self.count_frames(file);
        assert!(kept + FRAME_RATE >= captured, "{kept} of {captured} frames are kept by {line}");
    }
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        BufReader::with_capacity(1, self.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert!(!line.is_empty(), "the process ended early: {}", self.finish().1);
        line.trim().into()
    }

    pub fn signal(&self, name: &str) {
        Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap();
    }

    /// Whether the process succeeded, and all that it printed.
    pub fn finish(&mut self) -> (bool, String) {
        wait_until(|| self.0.try_wait().unwrap().is_some());
        let mut output = String::new();
        let mut streams = self.0.stdout.take().unwrap().chain(self.0.stderr.take().unwrap());
        streams.read_to_string(&mut output).unwrap();
        (self.0.wait().unwrap().success(), output)
    }

    #[track_caller]
    pub fn succeed(mut self) -> String {
        let (succeeded, output) = self.finish();
        assert!(succeeded, "{output}");
        output
    }

    #[track_caller]
    pub fn interrupt(self) -> String {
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
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A frame of scrolling text, of an odd size.
pub fn picture(number: usize) -> image::RgbImage {
    let format = tessera_codec::VideoFormat::new(tessera_codec::PixelFormat::Rgbx, 101, 67);
    let pixels = tessera_scenes::Scene::Scroll.render(&format, number);
    image::DynamicImage::from(image::RgbaImage::from_raw(101, 67, pixels).unwrap()).into_rgb8()
}

/// The number that stands before `words` in `text`.
#[track_caller]
pub fn number_before(text: &str, words: &str) -> f64 {
    let before = text.split_once(words).unwrap_or_else(|| panic!("no {words:?} in {text}")).0;
    before.split_whitespace().last().unwrap().parse().unwrap()
}
