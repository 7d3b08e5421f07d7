//! Keeps the encoder going while its source is silent.
//!
//! A thread sends an empty gap buffer into the element's own sink pad, which the encoder reads as
//! "the last picture again". So a repeat takes the same locks and path as any other frame.

use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use gst::prelude::*;

#[derive(Default)]
pub struct IdleTimer {
    shared: Arc<Shared>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Default)]
struct Shared {
    watch: Mutex<Watch>,
    changed: Condvar,
}

#[derive(Default)]
struct Watch {
    /// Zero for never.
    interval: Duration,
    playing: bool,
    stopping: bool,
    /// `None` while there is no picture to repeat.
    last: Option<LastFrame>,
}

#[derive(Clone, Copy)]
struct LastFrame {
    timestamp: gst::ClockTime,
    arrived: Instant,
    /// Time spent encoding and pushing is not the source's silence.
    finished: Instant,
}

pub fn is_repeat(buffer: &gst::BufferRef) -> bool {
    buffer.size() == 0 && buffer.flags().contains(gst::BufferFlags::GAP)
}

impl IdleTimer {
    pub fn interval(&self) -> Duration {
        self.shared.lock().interval
    }

    pub fn set_interval(&self, interval: Duration, pad: &gst::Pad) {
        self.shared.update(|watch| watch.interval = interval);
        self.start_if_needed(pad);
    }

    pub fn set_playing(&self, playing: bool, pad: &gst::Pad) {
        self.shared.update(|watch| {
            watch.playing = playing;
            // Timestamps stand still during a pause.
            if let Some(last) = &mut watch.last {
                (last.arrived, last.finished) = (Instant::now(), Instant::now());
            }
        });
        self.start_if_needed(pad);
    }

    /// Starts the wait anew after a frame, be it a repeat or not.
    pub fn frame_done(&self, timestamp: Option<gst::ClockTime>, arrived: Instant) {
        let last = timestamp.map(|timestamp| LastFrame { timestamp, arrived, finished: Instant::now() });
        self.shared.update(|watch| watch.last = last);
    }

    /// Repeats nothing until the next frame.
    pub fn forget_frame(&self) {
        self.shared.lock().last = None;
    }

    /// Ends the thread. The pads must be inactive, or it could be blocked downstream.
    pub fn stop(&self) {
        let mut thread = self.thread.lock().unwrap();
        self.shared.update(|watch| (watch.stopping, watch.last) = (true, None));
        thread.take().map(JoinHandle::join);
        self.shared.lock().stopping = false;
    }

    fn start_if_needed(&self, pad: &gst::Pad) {
        let mut thread = self.thread.lock().unwrap();
        let watch = self.shared.lock();
        if thread.is_none() && watch.playing && !watch.interval.is_zero() {
            let (shared, pad) = (self.shared.clone(), pad.clone());
            *thread = std::thread::Builder::new().name("tessera-idle".into()).spawn(move || shared.run(&pad)).ok();
        }
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Watch> {
        self.watch.lock().unwrap()
    }

    fn update(&self, change: impl FnOnce(&mut Watch)) {
        change(&mut self.lock());
        self.changed.notify_one();
    }

    fn run(&self, pad: &gst::Pad) {
        while self.wait_for_silence() {
            // A real frame may win the race for the stream lock, so the silence is checked again.
            let _streaming = pad.stream_lock();
            let mut watch = self.lock();
            let due = watch.time_left() == Some(Duration::ZERO);
            let Some(last) = watch.last.take_if(|_| due) else { continue };
            drop(watch);
            let mut repeat = gst::Buffer::new();
            let elapsed = gst::ClockTime::try_from(last.arrived.elapsed()).unwrap_or_default();
            repeat.make_mut().set_pts(last.timestamp.saturating_add(elapsed));
            repeat.make_mut().set_flags(gst::BufferFlags::GAP);
            // If this fails, the source meets the same failure with its next frame and reports it.
            pad.chain(repeat).ok();
        }
    }

    /// Returns false when the thread is to end.
    fn wait_for_silence(&self) -> bool {
        let mut watch = self.lock();
        while !watch.stopping {
            watch = match watch.time_left() {
                Some(Duration::ZERO) => return true,
                Some(left) => self.changed.wait_timeout(watch, left).unwrap().0,
                None => self.changed.wait(watch).unwrap(),
            };
        }
        false
    }
}

impl Watch {
    fn time_left(&self) -> Option<Duration> {
        let last = self.last.filter(|_| self.playing && !self.interval.is_zero())?;
        Some(self.interval.saturating_sub(last.finished.elapsed()))
    }
}
