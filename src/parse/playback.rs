//! The task that plays a bare file: it surveys the file, carries out seeks, and reads.

use std::io;
use std::sync::Arc;

use gst::prelude::*;
use gst::subclass::prelude::*;
use tessera_codec::stream::{SeekPoint, Seeker};

use super::file::{PadFile, flow_of};
use super::framing::Framer;
use super::imp::{CAT, Mode, TesseraParse};
use super::request::{Request, Snap};
use super::time;

const READ_BYTES: usize = 64 << 10;

type Step = Result<(), gst::FlowError>;

#[derive(Default)]
pub struct Playback {
    pub last_seek: Option<gst::Seqnum>,
    /// From the bytes and the time so far, while there is no survey.
    pub estimated_duration: Option<gst::ClockTime>,
    survey: Survey,
    /// The seeks that the segment does not reflect yet.
    requests: Vec<Request>,
    /// The seek whose key frame is yet to be found.
    unplaced: Option<Request>,
}

#[derive(Clone, Default)]
enum Survey {
    #[default]
    Due,
    /// It waits for a seek that needs it, as the source may fail when it is asked to seek.
    Postponed,
    /// `seeker` is `None` if the file gave no times. Seeks then read it from the start.
    Done { seeker: Option<Arc<Seeker>>, length: Option<u64> },
}

impl Playback {
    pub fn request(&mut self, request: Request) {
        self.last_seek = Some(request.seqnum);
        self.requests.push(request);
    }

    pub fn has_requests(&self) -> bool {
        !self.requests.is_empty()
    }

    pub fn postpone_survey(&mut self) {
        self.survey = Survey::Postponed;
    }

    /// The exact duration.
    pub fn duration(&self) -> Option<gst::ClockTime> {
        self.seeker().map(|seeker| time(seeker.times().end - seeker.times().start))
    }

    fn seeker(&self) -> Option<&Arc<Seeker>> {
        match &self.survey {
            Survey::Done { seeker, .. } => seeker.as_ref(),
            _ => None,
        }
    }
}

impl TesseraParse {
    /// The task holds this pad's stream lock. A pushed sink pad needs its own for upstream.
    pub(super) fn task_pad(&self) -> &gst::Pad {
        if self.state().mode == Mode::Pulled { &self.sink_pad } else { &self.src_pad }
    }

    pub(super) fn start_task(&self) -> Result<(), glib::BoolError> {
        let weak = self.downgrade();
        let mut scratch = vec![0; READ_BYTES];
        self.task_pad().start_task(move || {
            if let Some(this) = weak.upgrade() {
                let last_seek = this.state().playback.last_seek;
                if let Err(flow) = this.step(&mut scratch) {
                    this.finish(flow, last_seek);
                }
            }
        })
    }

    fn step(&self, scratch: &mut [u8]) -> Step {
        let file = &mut PadFile::new(&self.sink_pad, &self.relay);
        self.survey(file)?;
        self.start_stream();
        self.follow_requests(file)?;
        let mut state = self.state();
        let found = state.framer.find();
        let is_at_end = state.framer.is_closed();
        drop(state);
        match found {
            Some(found) => self.deliver(found).map(drop),
            None if is_at_end => {
                self.release(None)?;
                self.check_for_pictures().and(Err(gst::FlowError::Eos))
            }
            None => self.read(file, scratch),
        }
    }

    /// Sends the stream's start, unless it has gone out. A source that is pulled sends no events.
    fn start_stream(&self) {
        if self.src_pad.sticky_event::<gst::event::StreamStart>(0).is_some() {
            return;
        }
        let upstreams =
            self.sink_pad.sticky_event::<gst::event::StreamStart>(0).map(gst::Event::from);
        self.src_pad.push_event(upstreams.unwrap_or_else(|| {
            let id = self.src_pad.create_stream_id(&*self.obj(), None);
            gst::event::StreamStart::builder(&id).group_id(gst::GroupId::next()).build()
        }));
        let caps = self.sink_pad.peer_query_caps(None);
        if caps.is_fixed() {
            self.state().input.set_caps(caps);
        }
    }

    /// Finds the duration: at the start, and for a seek if the file has grown since.
    fn survey(&self, file: &mut PadFile) -> Step {
        let state = self.state();
        let is_needed = state.playback.requests.iter().any(|request| !request.is_restart());
        let survey = state.playback.survey.clone();
        drop(state);
        let is_due = match survey {
            Survey::Due => true,
            Survey::Postponed => is_needed,
            Survey::Done { length, .. } => is_needed && length != file.length(),
        };
        if !is_due {
            return Ok(());
        }
        let length = file.length();
        let seeker = match Seeker::new(file) {
            Ok(seeker) => seeker.map(Arc::new),
            Err(error) => {
                gst::debug!(CAT, imp = self, "The survey failed: {error}");
                flow_of(&error).map_or(Ok(None), Err)?
            }
        };
        let mut state = self.state();
        let origin = seeker.as_ref().map(|seeker| seeker.times().start);
        state.playback.survey = Survey::Done { seeker, length };
        let Some(duration) = state.playback.duration() else { return Ok(()) };
        let output = &mut state.output;
        output.clock.origin = origin;
        output.clock.starts_at_next_picture = false;
        output.clock.segment.set_duration(duration);
        output.announcements.bitrate = length.and_then(|length| bitrate(length, duration));
        drop(state);
        self.post(gst::message::DurationChanged::builder().src(&*self.obj()).build());
        Ok(())
    }

    fn follow_requests(&self, file: &mut PadFile) -> Step {
        let mut state = self.state();
        let duration = state.playback.duration();
        for request in std::mem::take(&mut state.playback.requests) {
            request.apply(&mut state.output.clock, duration);
            state.playback.unplaced = Some(request);
        }
        let Some(request) = state.playback.unplaced else { return Ok(()) };
        let seeker = state.playback.seeker().cloned();
        let target = state.output.clock.start();
        let stop = state.output.clock.segment.stop();
        drop(state);

        let mut start = target;
        let mut framer = Framer::default();
        if let Some(seeker) = seeker {
            let origin = seeker.times().start;
            let stated = |time: gst::ClockTime| origin.saturating_add(time.nseconds());
            let key =
                find_key_frame(&seeker, file, stated(target), stop.map(stated), request.snap())
                    .map_err(|error| self.read_failure(&error))?;
            let key_time = time(key.timestamp.saturating_sub(origin));
            gst::debug!(
                CAT,
                imp = self,
                "The key frame for {target} is at {key_time}, byte {}",
                key.offset
            );
            if request.snap().is_some() {
                start = key_time;
            }
            framer = Framer::new(key.offset, key.timeline);
        }

        let mut state = self.state();
        state.playback.unplaced = None;
        state.framer = framer;
        state.output.clock.move_start(start);
        state.output.key_interval = request.key_interval;
        state.output.announcements.renew_segment(request.seqnum);
        state.output.restart();
        drop(state);
        if request.flags.contains(gst::SeekFlags::SEGMENT) {
            self.post(
                gst::message::SegmentStart::builder(start)
                    .src(&*self.obj())
                    .seqnum(request.seqnum)
                    .build(),
            );
        }
        Ok(())
    }

    fn read(&self, file: &PadFile, scratch: &mut [u8]) -> Step {
        if file.length().is_some_and(|length| self.state().framer.abandon_past(length)) {
            return Ok(());
        }
        let offset = self.state().framer.end();
        match file.read_at(offset, scratch).map_err(|error| self.read_failure(&error))? {
            0 => self.state().framer.close(),
            count => {
                let appended = self.state().framer.append(&scratch[..count]);
                appended.map_err(|error| self.fail(&error))?;
            }
        }
        Ok(())
    }

    fn read_failure(&self, error: &io::Error) -> gst::FlowError {
        flow_of(error).unwrap_or_else(|| {
            gst::element_imp_error!(
                self,
                gst::ResourceError::Read,
                ("Cannot read the stream: {error}")
            );
            gst::FlowError::Error
        })
    }

    /// Pauses the task and says why, unless a seek has come since `last_seek`.
    fn finish(&self, flow: gst::FlowError, last_seek: Option<gst::Seqnum>) {
        let pad = self.task_pad();
        let mut state = self.state();
        if state.playback.last_seek != last_seek {
            return;
        }
        // A seek files its request under the same lock, and starts the task afterwards.
        gst::debug!(CAT, imp = self, "Pausing: {flow}");
        pad.pause_task().ok();
        if flow == gst::FlowError::Flushing {
            return;
        }
        self.relay.finish();
        let seqnum = state.output.announcements.seqnum;
        let clock = &mut state.output.clock;
        let end = clock
            .segment
            .stop()
            .or(clock.segment.duration().max(Some(clock.played)))
            .unwrap_or_default();
        clock.played = end;
        clock.segment.set_position(end);
        let is_segment_seek = clock.segment.flags().contains(gst::SegmentFlags::SEGMENT);
        drop(state);

        if flow != gst::FlowError::Eos {
            gst::element_imp_error!(
                self,
                gst::StreamError::Failed,
                ("Internal data stream error."),
                ["streaming stopped, reason {}", flow_name(flow)]
            );
        } else if self.announce_without_picture() && is_segment_seek {
            self.post(
                gst::message::SegmentDone::builder(end)
                    .src(&*self.obj())
                    .seqnum_if_some(seqnum)
                    .build(),
            );
            self.src_pad
                .push_event(gst::event::SegmentDone::builder(end).seqnum_if_some(seqnum).build());
            return;
        }
        self.src_pad.push_event(gst::event::Eos::builder().seqnum_if_some(seqnum).build());
    }

    pub(super) fn post(&self, message: gst::Message) {
        // It fails only without a bus, and then nobody listens.
        self.obj().post_message(message).ok();
    }
}

/// The key frame to play from for `target`. Times are as the stream states them.
fn find_key_frame(
    seeker: &Seeker,
    file: &mut PadFile,
    target: u64,
    stop: Option<u64>,
    snap: Option<Snap>,
) -> io::Result<SeekPoint> {
    let mut next = || {
        let key = seeker.locate_next(file, target)?;
        io::Result::Ok(key.filter(|key| stop.is_none_or(|stop| key.timestamp < stop)))
    };
    match snap {
        None | Some(Snap::Before) => seeker.locate(file, target),
        Some(Snap::After) => next()?.map_or_else(|| seeker.locate(file, target), Ok),
        Some(Snap::Nearest) => {
            let after = next()?;
            let before = seeker.locate(file, target)?;
            let distance = |key: &SeekPoint| key.timestamp.abs_diff(target);
            Ok(after.filter(|after| distance(after) < distance(&before)).unwrap_or(before))
        }
    }
}

/// In bits a second.
fn bitrate(bytes: u64, duration: gst::ClockTime) -> Option<u32> {
    let bits = u128::from(bytes) * u128::from(u8::BITS);
    (bits * u128::from(*gst::ClockTime::SECOND))
        .checked_div(duration.nseconds().into())?
        .try_into()
        .ok()
}

/// The name that other elements give in the same message, and that users search for.
fn flow_name(flow: gst::FlowError) -> &'static str {
    match flow {
        gst::FlowError::NotLinked => "not-linked",
        gst::FlowError::NotNegotiated => "not-negotiated",
        gst::FlowError::NotSupported => "not-supported",
        _ => "error",
    }
}
