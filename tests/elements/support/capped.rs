//! Runs a test in a process of its own, with caps on its memory and its CPU time.

use std::process::Command;

const MARK: &str = "TESSERA_TEST_CAPPED";
/// The address space of the test program, GStreamer and a few threads.
const BASE_MEGABYTES: usize = 160;
/// Many times what any capped test needs, and a small part of what it would if it were quadratic.
const CPU_SECONDS: usize = 30;

/// Runs `body`, which must be all of the calling test, with about `megabytes` to allocate.
pub fn capped(megabytes: usize, body: impl FnOnce()) {
    super::init();
    if std::env::var_os(MARK).is_some() {
        return body();
    }
    let kilobytes = (BASE_MEGABYTES + megabytes) << 10;
    let output = Command::new("sh")
        .arg("-c")
        .arg(format!(
            r#"ulimit -c 0 && ulimit -v {kilobytes} && ulimit -t {CPU_SECONDS} && exec "$@""#
        ))
        .arg("sh")
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap(), "--nocapture"])
        // Otherwise glibc reserves 64 MB for each thread, and a backtrace maps the whole program.
        .envs([
            (MARK, "1"),
            ("MALLOC_ARENA_MAX", "1"),
            ("RUST_BACKTRACE", "0"),
            ("GST_REGISTRY_UPDATE", "no"),
        ])
        .output()
        .unwrap();
    let [report, errors] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(
        output.status.success() && report.contains(" 1 passed"),
        "{}\n{report}{errors}",
        output.status
    );
}
