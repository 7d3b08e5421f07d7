//! Keeps the encoder going while its source is silent.
//!
//! A thread sends the last buffer into the element's own sink pad again, with a later timestamp.
//! So a repeat takes the same locks and path as any other frame.
//!
//! A frame that was dropped for being late is sent again in the same way if no other follows it,
//! since the viewer's screen would stay stale.

use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use gst::prelude::*;

use crate::common::MAX_STALE;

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
    /// Whether the frame under way is a repeat.
    repeating: bool,
    /// The source's timestamps must pass this, because repeats have gone out up to it.
    floor: Option<gst::ClockTime>,
}

struct LastFrame {
    buffer: gst::Buffer,
    timestamp: gst::ClockTime,
    arrived: Instant,
    /// Time spent encoding and pushing is not the source's silence.
    finished: Option<Instant>,
    /// If it was dropped, by how much it was late.
    lateness: Option<gst::ClockTime>,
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
                last.arrived = Instant::now();
                last.finished = last.finished.map(|_| Instant::now());
            }
        });
        self.start_if_needed(pad);
    }

    /// Takes note of a frame, and returns the timestamp to give it.
    pub fn frame_begins(
        &self,
        buffer: Option<gst::Buffer>,
        timestamp: Option<gst::ClockTime>,
    ) -> Option<gst::ClockTime> {
        let watch = &mut *self.shared.lock();
        if watch.repeating {
            return timestamp;
        }
        // A frame that was captured just before a repeat may arrive just after it.
        let overtaken =
            watch.floor.filter(|floor| timestamp.is_some_and(|timestamp| timestamp <= *floor));
        watch.floor = overtaken.map(|floor| floor + gst::ClockTime::MSECOND);
        let timestamp = watch.floor.or(timestamp);
        let kept = buffer.zip(timestamp).filter(|_| !watch.interval.is_zero());
        watch.last = kept.map(|(buffer, timestamp)| LastFrame {
            buffer,
            timestamp,
            arrived: Instant::now(),
            finished: None,
            lateness: None,
        });
        timestamp
    }

    /// Takes note that the frame under way is not encoded.
    pub fn frame_dropped(
        &self,
        buffer: gst::Buffer,
        timestamp: gst::ClockTime,
        lateness: gst::ClockTime,
        pad: &gst::Pad,
    ) {
        self.shared.lock().last = Some(LastFrame {
            buffer,
            timestamp,
            arrived: Instant::now(),
            finished: None,
            lateness: Some(lateness),
        });
        self.start_if_needed(pad);
    }

    /// Sends the last frame again at once if it was dropped. Only for the streaming thread.
    pub fn send_dropped(&self, pad: &gst::Pad) {
        let repeat = self.shared.lock().begin_dropped();
        repeat.into_iter().for_each(|repeat| self.shared.send(repeat, pad));
    }

    pub fn is_repeating(&self) -> bool {
        self.shared.lock().repeating
    }

    /// Starts the wait anew.
    pub fn frame_ends(&self) {
        if let Some(last) = &mut self.shared.lock().last {
            last.finished = Some(Instant::now());
            self.shared.changed.notify_one();
        }
    }

    /// Repeats nothing until the next frame.
    pub fn forget_frame(&self) {
        self.shared.lock().last = None;
    }

    /// The same, when timestamps may start again.
    pub fn reset(&self) {
        self.shared.update(|watch| {
            watch.last = None;
            watch.floor = None;
        });
    }

    /// Ends the thread. The pads must be inactive, or it could be blocked downstream.
    pub fn stop(&self) {
        let thread = self.thread.lock().unwrap().take();
        self.shared.update(|watch| watch.stopping = true);
        thread.map(JoinHandle::join);
        self.shared.lock().stopping = false;
        self.reset();
    }

    fn start_if_needed(&self, pad: &gst::Pad) {
        let mut thread = self.thread.lock().unwrap();
        let watch = self.shared.lock();
        if thread.is_none() && watch.playing && watch.wait().is_some() {
            let shared = self.shared.clone();
            let pad = pad.clone();
            *thread = std::thread::Builder::new()
                .name("tessera-idle".into())
                .spawn(move || shared.run(&pad))
                .ok();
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
            let Some(repeat) = self.lock().begin_repeat() else { continue };
            self.send(repeat, pad);
        }
    }

    fn send(&self, repeat: gst::Buffer, pad: &gst::Pad) {
        // If this fails, the source meets the same failure with its next frame and reports it.
        pad.chain(repeat).ok();
        let watch = &mut *self.lock();
        watch.repeating = false;
        watch.last.take_if(|_| watch.interval.is_zero());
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
    /// How long a silence is borne, unless that is for ever.
    fn wait(&self) -> Option<Duration> {
        let for_dropped =
            self.last.as_ref().and_then(|last| last.lateness).map(|_| MAX_STALE.into());
        Some(self.interval)
            .filter(|interval| !interval.is_zero())
            .into_iter()
            .chain(for_dropped)
            .min()
    }

    fn time_left(&self) -> Option<Duration> {
        let finished = self.last.as_ref()?.finished.filter(|_| self.playing)?;
        Some(self.wait()?.saturating_sub(finished.elapsed()))
    }

    /// The buffer to send, if one is due.
    fn begin_repeat(&mut self) -> Option<gst::Buffer> {
        self.time_left().filter(Duration::is_zero)?;
        let last = self.last.as_ref()?;
        let elapsed = gst::ClockTime::try_from(last.arrived.elapsed()).ok()?;
        // The sink would drop a repeat that is as late as its frame.
        self.repeat_after(elapsed.saturating_add(last.lateness.unwrap_or_default()))
    }

    fn begin_dropped(&mut self) -> Option<gst::Buffer> {
        self.last.as_ref()?.lateness?;
        self.repeat_after(gst::ClockTime::ZERO)
    }

    fn repeat_after(&mut self, elapsed: gst::ClockTime) -> Option<gst::Buffer> {
        let last = self.last.as_mut()?;
        last.timestamp = last.timestamp.checked_add(elapsed)?;
        last.arrived = Instant::now();
        last.finished = None;
        last.lateness = None;
        self.floor = Some(last.timestamp);
        self.repeating = true;
        let mut repeat = last.buffer.copy();
        let writable = repeat.make_mut();
        writable.set_pts(last.timestamp);
        writable.set_dts(None);
        writable.unset_flags(gst::BufferFlags::DISCONT);
        Some(repeat)
    }
}
