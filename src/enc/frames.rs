//! A frame's way through the encoder: into the codec, and out as a buffer.

use std::sync::atomic::Ordering;

use gst::subclass::prelude::*;
use gst_video::prelude::*;
use gst_video::{VideoCodecFrame, VideoCodecFrameFlags};
use tessera_codec::stream::PacketKind;
use tessera_codec::{EncodedPacket, Recovery, Stats, Timing};

use super::imp::{CAT, State, TesseraEnc};
use super::input::MappedFrame;
use super::live::{self, FileSync};
use crate::caps;

impl TesseraEnc {
    /// Whether `qos` finds that the frame will have ended before it can be shown. One of unknown
    /// duration may last for ever.
    pub(super) fn is_late(&self, frame: &VideoCodecFrame) -> bool {
        let spare = self.obj().max_encode_time(frame);
        if spare >= 0
            || frame.flags().contains(VideoCodecFrameFlags::FORCE_KEYFRAME)
            || self.idle.is_repeating()
        {
            return false;
        }
        let duration =
            frame.duration().or_else(|| self.state.lock().unwrap().as_ref()?.frame_duration());
        let rate = self.obj().input_segment().rate().abs();
        duration.is_some_and(|duration| {
            !duration.is_zero() && duration.nseconds() as f64 / rate < -spare as f64
        })
    }

    pub(super) fn drop_late(
        &self,
        frame: VideoCodecFrame,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        gst::debug!(CAT, imp = self, "Dropping a late frame");
        self.interrupt_hints();
        if let Some((buffer, timestamp)) = frame.input_buffer_owned().zip(frame.pts()) {
            let lateness = gst::ClockTime::from_nseconds(
                self.obj().max_encode_time(&frame).min(0).unsigned_abs(),
            );
            self.idle.frame_dropped(buffer, timestamp, lateness, self.obj().sink_pad());
        }
        self.obj().finish_frame(frame)
    }

    pub(super) fn encode(
        &self,
        mut frame: VideoCodecFrame,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        let element = self.obj();
        let forced = frame.flags().contains(VideoCodecFrameFlags::FORCE_KEYFRAME);
        self.report_latency();
        if let Err(cause) = self.send(&mut frame, forced) {
            // Left with the base class, the frame would be given the next one's packet.
            element.finish_frame(frame).ok();
            self.interrupt_hints();
            gst::element_imp_error!(
                self,
                gst::StreamError::Format,
                ("A buffer does not fit its caps: {cause}")
            );
            return Err(gst::FlowError::Error);
        }
        drop(frame);
        self.push_packets()
    }

    fn send(&self, frame: &mut VideoCodecFrame, key: bool) -> Result<(), String> {
        let mut settings = *self.settings.lock().unwrap();
        if settings.adaptive_keys && !self.has_key_interval.load(Ordering::Relaxed) {
            settings.key_interval = 0;
        }
        let known = self.state.lock().unwrap().as_ref().and_then(|state| state.is_live);
        let is_live = known.unwrap_or_else(|| live::is_live(self.obj().sink_pad()));
        settings.key_padding = if is_live { live::TYPE_FINDER_BYTES } else { 0 };
        let repairs = std::mem::take(&mut *self.repairs.lock().unwrap());
        let segment = self.obj().input_segment().downcast().unwrap_or_default();
        let output = self.obj().output_state().and_then(|output| output.caps_owned());
        let is_muxed = output.is_some_and(|caps| caps.iter().any(caps::is_muxed));

        let mut state = self.state.lock().unwrap();
        let state = state.as_mut().ok_or("there are none")?;
        let usual_duration = state.frame_duration();
        let duration = frame.duration().or(usual_duration);
        state.is_live = Some(is_live);
        let State { encoder, input, timestamps, hints, .. } = state;
        encoder.set_settings(settings);
        repairs
            .into_iter()
            .chain(key.then_some(Recovery::KeyFrame))
            .for_each(|request| encoder.request(request));
        let time = timestamps.next(&segment, frame.pts(), duration);
        // Sinks show a stream with no timestamps as it comes, which made-up ones would spoil.
        if timestamps.source_is_timed() || is_muxed {
            frame.set_pts(time.pts);
        }
        let timing = Timing {
            timestamp: time.running_time.nseconds(),
            duration: duration.map_or(0, gst::ClockTime::nseconds),
        };
        let buffer = frame.input_buffer().ok_or("it is missing")?;
        let mapped = MappedFrame::new(buffer, input.info(), encoder.format().pixel_format)?;
        let damage = hints.next(buffer, usual_duration);
        let sent = match damage.filter(|_| self.trusts_damage.load(Ordering::Relaxed)) {
            Some(damage) => encoder.send_damaged_frame(&mapped.frame()?, timing, &damage),
            None => encoder.send_frame(&mapped.frame()?, timing),
        };
        sent.map_err(|error| error.to_string())
    }

    pub(super) fn interrupt_hints(&self) {
        if let Some(state) = &mut *self.state.lock().unwrap() {
            state.hints.interrupt();
        }
    }

    pub(super) fn drain(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        if let Some(state) = &mut *self.state.lock().unwrap() {
            state.encoder.flush();
        }
        self.push_packets()
    }

    fn next_packet(&self) -> Option<(EncodedPacket, Stats)> {
        let mut state = self.state.lock().unwrap();
        let encoder = &mut state.as_mut()?.encoder;
        Some((encoder.receive_packet()?, encoder.stats()))
    }

    /// Packets come in the order of their frames, so each is that of the oldest frame left.
    fn push_packets(&self) -> Result<gst::FlowSuccess, gst::FlowError> {
        let element = self.obj();
        let mut flow = Ok(gst::FlowSuccess::Ok);
        while let Some((packet, stats)) = self.next_packet() {
            *self.stats.lock().unwrap() = stats;
            gst::trace!(
                CAT,
                imp = self,
                "{:?} {}: {} bytes",
                packet.kind,
                packet.stamp.number,
                packet.bytes.len()
            );
            let mut frame = element.oldest_frame().ok_or(gst::FlowError::Error)?;
            if packet.kind == PacketKind::Key {
                frame.set_flags(VideoCodecFrameFlags::SYNC_POINT);
            }
            frame.set_dts(frame.pts());
            let mut buffer = gst::Buffer::from_mut_slice(packet.bytes);
            let syncs = self.with_file_sync(|sync| sync.is_due(buffer.size())) == Some(true);
            if syncs {
                buffer.make_mut().set_flags(gst::BufferFlags::SYNC_AFTER);
            }
            frame.set_output_buffer(buffer);
            // A packet kept after a failure could later leave under the caps of another format.
            flow = flow.and(element.finish_frame(frame));
            if syncs {
                self.with_file_sync(FileSync::finish);
            }
        }
        flow
    }

    /// Does nothing unless the source is live.
    fn with_file_sync<Output>(
        &self,
        action: impl FnOnce(&mut FileSync) -> Output,
    ) -> Option<Output> {
        let mut state = self.state.lock().unwrap();
        state
            .as_mut()
            .filter(|state| state.is_live == Some(true))
            .map(|state| action(&mut state.file_sync))
    }
}
