//! Lets the parser's task read any part of a source that pushes.
//!
//! Upstream's thread writes into a window of the file, and waits when it is far enough ahead. A
//! read outside the window sends a flushing seek upstream, whose flush ends at the sink pad.

use std::io::{self, Read};
use std::sync::{Condvar, Mutex, MutexGuard};

use gst::prelude::*;

use super::imp::CAT;
use super::upstream;

/// Waiting for this many bytes is taken to cost less than a seek.
pub const READ_THROUGH: u64 = 256 << 10;
/// How far upstream may run ahead of the reader.
const READ_AHEAD: u64 = 64 << 10;
/// How much is kept behind the reader, since a search for a key frame ends by going back to it.
const HISTORY: u64 = 1 << 20;
/// Someone else's seek can overtake ours, but a source that never arrives is given up.
const MAX_SEEKS_PER_READ: u32 = 16;

#[derive(Default)]
pub struct Relay {
    window: Mutex<Window>,
    changed: Condvar,
}

#[derive(Default)]
struct Window {
    bytes: Vec<u8>,
    /// Where `bytes` start in the file.
    start: u64,
    /// Where the reader is.
    wanted: u64,
    feed: Feed,
    reader: Reader,
    /// Counts upstream's segments.
    segments: u64,
    is_flushing: bool,
    /// Whether a pad is inactive.
    is_closed: bool,
}

/// What upstream is doing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Feed {
    /// Nothing that joins on to the window, until it is asked to seek.
    #[default]
    Stopped,
    /// It is about to send a segment.
    Seeking,
    /// It sends the bytes after the window.
    Flowing,
    /// The window reaches the end of the file.
    Ended,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Reader {
    #[default]
    Active,
    /// A flushing seek wants the task back.
    Interrupted,
    /// The task has played its segment.
    Finished,
}

impl Window {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    fn is_near(&self, offset: u64) -> bool {
        (self.start..=self.end().saturating_add(READ_THROUGH)).contains(&offset)
    }

    fn forget_old_bytes(&mut self) {
        let behind = self.wanted.min(self.end()).saturating_sub(self.start);
        if behind > 2 * HISTORY && behind > self.bytes.len() as u64 / 2 {
            self.bytes.drain(..(behind - HISTORY) as usize);
            self.start += behind - HISTORY;
        }
    }
}

/// Upstream's side.
impl Relay {
    pub fn write(&self, bytes: &[u8]) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut window = self.window();
        loop {
            if window.is_closed || window.is_flushing {
                return Err(gst::FlowError::Flushing);
            }
            let is_full = window.end() >= window.wanted.saturating_add(READ_AHEAD);
            match window.feed {
                Feed::Seeking => return Ok(gst::FlowSuccess::Ok),
                Feed::Stopped | Feed::Ended => return Err(gst::FlowError::Eos),
                Feed::Flowing if !is_full => break,
                Feed::Flowing if window.reader == Reader::Finished => window.feed = Feed::Stopped,
                Feed::Flowing => window = self.changed.wait(window).unwrap(),
            }
        }
        window.forget_old_bytes();
        window.bytes.extend_from_slice(bytes);
        self.changed.notify_all();
        Ok(gst::FlowSuccess::Ok)
    }

    pub fn start_flush(&self) {
        self.change(|window| {
            window.is_flushing = true;
            window.feed = Feed::Seeking;
        });
    }

    pub fn stop_flush(&self) {
        self.change(|window| window.is_flushing = false);
    }

    pub fn start_segment(&self, offset: u64) {
        self.change(|window| {
            window.bytes.clear();
            window.start = offset;
            window.wanted = offset;
            window.feed = Feed::Flowing;
            window.segments += 1;
        });
    }

    pub fn end(&self) {
        self.change(|window| {
            if window.feed == Feed::Flowing {
                window.feed = Feed::Ended;
            }
        });
    }
}

/// The task's side.
impl Relay {
    /// Reads at `offset` of the file before the sink pad `pad`. Returns 0 at its end.
    pub fn read(&self, pad: &gst::Pad, offset: u64, output: &mut [u8]) -> io::Result<usize> {
        for _ in 0..MAX_SEEKS_PER_READ {
            if let Some(count) = self.read_nearby(offset, output)? {
                return Ok(count);
            }
            if upstream::length(pad).is_some_and(|length| offset >= length) {
                return Ok(0);
            }
            self.seek(pad, offset)?;
        }
        Err(io::Error::new(
            io::ErrorKind::NotSeekable,
            format!("the source does not reach byte {offset}"),
        ))
    }

    /// Returns `None` if it takes a seek to get there.
    fn read_nearby(&self, offset: u64, output: &mut [u8]) -> io::Result<Option<usize>> {
        let mut window = self.window();
        loop {
            if window.is_closed || window.reader == Reader::Interrupted {
                return Err(io::Error::other(gst::FlowError::Flushing));
            }
            if !window.is_near(offset) {
                return Ok(None);
            }
            window.wanted = offset;
            self.changed.notify_all();
            if offset < window.end() {
                return (&window.bytes[(offset - window.start) as usize..]).read(output).map(Some);
            }
            window = match window.feed {
                Feed::Stopped => return Ok(None),
                Feed::Ended => return Ok(Some(0)),
                Feed::Seeking | Feed::Flowing => self.changed.wait(window).unwrap(),
            };
        }
    }

    fn seek(&self, pad: &gst::Pad, offset: u64) -> io::Result<()> {
        gst::debug!(CAT, obj = pad, "Asking for byte {offset}");
        let segments = self.window().segments;
        let flags = gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE;
        let start = gst::format::Bytes::from_u64(offset);
        let set = gst::SeekType::Set;
        let is_taken = pad.push_event(gst::event::Seek::new(
            1.0,
            flags,
            set,
            start,
            set,
            gst::format::Bytes::NONE,
        ));
        let mut window = self.window();
        if window.is_closed {
            return Err(io::Error::other(gst::FlowError::Flushing));
        }
        if !is_taken {
            if window.feed == Feed::Seeking {
                window.feed = Feed::Stopped;
            }
            let cause = format!("the source refuses to seek to byte {offset}");
            return Err(io::Error::new(io::ErrorKind::NotSeekable, cause));
        }
        // A source sends its segment only with its first bytes.
        if window.segments == segments {
            window.bytes.clear();
            window.start = offset;
            window.feed = Feed::Seeking;
            self.changed.notify_all();
        }
        Ok(())
    }

    /// Makes reads fail until [`Relay::resume`].
    pub fn interrupt(&self) {
        self.change(|window| window.reader = Reader::Interrupted);
    }

    /// Says that nothing will be read until [`Relay::resume`], so that upstream need not wait.
    pub fn finish(&self) {
        self.change(|window| {
            if window.reader == Reader::Active {
                window.reader = Reader::Finished;
            }
        });
    }

    pub fn resume(&self) {
        self.change(|window| window.reader = Reader::Active);
    }

    /// Says that the window is not where upstream is.
    pub fn lose_track(&self) {
        self.change(|window| {
            window.bytes.clear();
            window.feed = Feed::Stopped;
        });
    }

    pub fn open(&self) {
        self.change(|window| *window = Window::default());
    }

    pub fn close(&self) {
        self.change(|window| *window = Window { is_closed: true, ..Window::default() });
    }

    fn change(&self, change: impl FnOnce(&mut Window)) {
        change(&mut self.window());
        self.changed.notify_all();
    }

    fn window(&self) -> MutexGuard<'_, Window> {
        self.window.lock().unwrap()
    }
}
