//! A line of progress, and remarks, on standard error.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

const INTERVAL: Duration = Duration::from_millis(100);
const CLEAR_LINE: &str = "\r\x1b[K";

/// It shows only on a terminal, and goes when this is dropped.
#[derive(Default)]
pub struct Progress {
    shown: Option<Instant>,
}

impl Progress {
    pub fn show(&mut self, line: impl FnOnce() -> String) {
        if self.shown.is_none_or(|shown| shown.elapsed() >= INTERVAL) {
            self.shown = Some(Instant::now());
            on_terminal(&line());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        on_terminal("");
    }
}

fn on_terminal(line: &str) {
    if std::io::stderr().is_terminal() {
        write!(std::io::stderr(), "{CLEAR_LINE}{line}").ok();
    }
}

pub fn remark(text: impl Display) {
    on_terminal("");
    writeln!(std::io::stderr(), "{text}").ok();
}

pub fn size(bytes: u64) -> String {
    match bytes {
        ..1000 => format!("{bytes} bytes"),
        1000..1_000_000 => format!("{:.1} kB", bytes as f64 / 1e3),
        _ => format!("{:.2} MB", bytes as f64 / 1e6),
    }
}
