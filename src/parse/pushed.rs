//! Buffers and events that upstream pushes.

use gst::prelude::*;
use gst::subclass::prelude::*;

use super::framing::Framer;
use super::imp::{CAT, Mode, TesseraParse};
use super::playback::Playback;
use super::upstream;
use crate::common;

impl TesseraParse {
    pub(super) fn chain(&self, buffer: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        if !std::mem::replace(&mut self.state().input.has_data, true) {
            self.relay_if_harmless()?;
        }
        let bytes = buffer.map_readable().map_err(|error| self.fail(&error))?;
        if self.state().mode == Mode::Relayed {
            return self.relay.write(&bytes);
        }
        if buffer.flags().contains(gst::BufferFlags::DISCONT) {
            // What went wrong with the old bytes will go wrong with the new ones.
            self.drain().ok();
            self.state().output.interrupt();
        }
        let mut state = self.state();
        state.framer.label(&buffer);
        let appended = state.framer.append(&bytes);
        drop(state);
        appended.map_err(|error| self.fail(&error))?;
        let flow = self.deliver_all();
        self.estimate_duration();
        flow
    }

    /// Hands a bare file over to the task at its first byte, so that it has a duration at once.
    fn relay_if_harmless(&self) -> Result<(), gst::FlowError> {
        let state = self.state();
        let is_start_of_bytes = state.mode == Mode::Pushed
            && state.input.segment_format == Some(gst::Format::Bytes)
            && state.framer.end() == 0;
        drop(state);
        // A seek that holds the lock is about to do the same.
        if is_start_of_bytes
            && upstream::may_seek_unasked(&self.sink_pad)
            && let Ok(_guard) = self.seek_lock.try_lock()
        {
            gst::debug!(CAT, imp = self, "Reading upstream as a file");
            self.state().mode = Mode::Relayed;
            self.relay.start_segment(0);
            self.relay.resume();
            self.start_task().map_err(|error| self.fail(&error))?;
        }
        Ok(())
    }

    fn deliver_all(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut flow = Ok(gst::FlowSuccess::Ok);
        // Upstream may go on pushing to an unlinked pad, and its bytes must not pile up.
        while let Ok(_) | Err(gst::FlowError::NotLinked) = flow {
            let Some(found) = self.state().framer.find() else { break };
            flow = self.deliver(found);
        }
        flow
    }

    /// Delivers what is left of the bytes so far.
    fn drain(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.state().framer.close();
        self.deliver_all()
    }

    pub(super) fn sink_event(&self, event: gst::Event) -> bool {
        let mode = self.state().mode;
        match (mode, event.view()) {
            (_, gst::EventView::Caps(caps)) => {
                self.state().input.set_caps(caps.caps_owned());
                true
            }
            (Mode::Pushed, _) => self.pushed_event(event),
            (Mode::Relayed, _) => self.relayed_event(event),
            // The task makes its own.
            (Mode::Pulled, gst::EventView::StreamStart(_) | gst::EventView::Segment(_)) => true,
            (Mode::Pulled, _) => self.forward(event),
        }
    }

    fn pushed_event(&self, event: gst::Event) -> bool {
        use gst::EventView::*;
        match event.view() {
            StreamStart(_) if common::starts_another_stream(&self.sink_pad, &event) => {
                self.end_pictures();
                self.start_another_stream();
            }
            FlushStop(_) => {
                let mut state = self.state();
                state.framer = Framer::default();
                state.output.clock.segment.reset();
                state.output.clock.starts_at_next_picture = true;
                state.output.announcements.renew_segment(event.seqnum());
                state.output.restart();
            }
            Segment(segment) => {
                self.start_segment(segment);
                return true;
            }
            // A gap in a stream of bytes has no time that downstream could place.
            Gap(gap) => return !self.state().input.is_timed() || self.deliver_gap(gap),
            Eos(_) | SegmentDone(_) | StreamGroupDone(_) => {
                self.end_pictures();
                if event.type_() == gst::EventType::Eos && self.state().input.has_data {
                    self.check_for_pictures().ok();
                }
                self.announce_without_picture();
            }
            _ if event.is_sticky() && event.type_() > gst::EventType::Caps => {
                self.state().output.announcements.defer(event);
                self.announce_if_ready();
                return true;
            }
            _ => {}
        }
        self.forward(event)
    }

    fn start_segment(&self, event: &gst::event::Segment) {
        self.end_pictures();
        let mut state = self.state();
        let previous = state.input.segment_format.replace(event.segment().format());
        state.framer.jump_to(first_byte(event));
        let output = &mut state.output;
        if let Some(segment) = event.segment().downcast_ref::<gst::ClockTime>() {
            output.clock.segment = segment.clone();
            output.clock.origin = None;
            output.clock.starts_at_next_picture = false;
        } else if previous.is_none_or(|format| format == gst::Format::Time) {
            output.clock.segment.reset();
            output.clock.starts_at_next_picture = true;
        } else if !output.clock.starts_at_next_picture {
            // More bytes of the same stream play on in the same segment.
            return;
        }
        output.announcements.renew_segment(event.seqnum());
        output.restart();
        drop(state);
        self.announce_if_ready();
    }

    /// Sends the events that were kept back, unless they must wait for a picture.
    fn announce_if_ready(&self) {
        let waits = self.state().output.clock.starts_at_next_picture;
        if !waits && self.src_pad.has_current_caps() {
            self.announce_segment();
        }
    }

    /// Sends all that is left of a segment. Its last picture stays to the end of it.
    fn end_pictures(&self) {
        self.drain().ok();
        let segment = self.state().output.clock.segment.clone();
        let end = segment.stop().or_else(|| segment.position_from_stream_time(segment.duration()));
        self.release(end).ok();
    }

    /// The next stream has times of its own, and plays after this one.
    fn start_another_stream(&self) {
        let mut state = self.state();
        state.framer = Framer::default();
        state.playback = Playback::default();
        state.input.has_data = false;
        state.output.announcements.start_stream();
        if !state.input.is_timed() {
            let clock = &mut state.output.clock;
            let base = clock.segment.to_running_time(clock.played).or(clock.segment.base());
            clock.segment.reset();
            clock.segment.set_base(base);
            clock.origin = None;
            clock.starts_at_next_picture = true;
        }
    }

    /// Upstream's flushes, segments and ends are answers to the relay, and stop there.
    fn relayed_event(&self, event: gst::Event) -> bool {
        use gst::EventView::*;
        match event.view() {
            StreamStart(_) if common::starts_another_stream(&self.sink_pad, &event) => {
                self.stop_relaying();
                return self.pushed_event(event);
            }
            FlushStart(_) => self.relay.start_flush(),
            FlushStop(_) => self.relay.stop_flush(),
            Segment(segment) if segment.segment().format() != gst::Format::Bytes => {
                self.stop_relaying();
                return self.pushed_event(event);
            }
            Segment(segment) => self.relay.start_segment(first_byte(segment)),
            Eos(_) | SegmentDone(_) => self.relay.end(),
            StreamStart(_) | StreamGroupDone(_) | Gap(_) => {}
            _ if event.is_serialized() => self.state().output.announcements.defer(event),
            _ => return self.forward(event),
        }
        true
    }

    /// Takes the stream back from the task, as upstream is no longer the file that it was reading.
    fn stop_relaying(&self) {
        self.relay.interrupt();
        self.src_pad.pause_task().ok();
        let mut state = self.state();
        state.mode = Mode::Pushed;
        state.framer = Framer::default();
    }

    fn forward(&self, event: gst::Event) -> bool {
        // Upstream knows nothing of the parser's own flush, and takes a refusal for an error.
        gst::Pad::event_default(&self.sink_pad, Some(&*self.obj()), event)
            || self.src_pad.pad_flags().contains(gst::PadFlags::FLUSHING)
    }
}

/// Where in the stream the bytes after `event` are, as far as it says.
fn first_byte(event: &gst::event::Segment) -> u64 {
    let segment = event.segment().downcast_ref::<gst::format::Bytes>();
    segment.and_then(|segment| segment.start()).map_or(0, u64::from)
}
