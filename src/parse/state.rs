//! The parser's place in the stream, and its times.
//!
//! The base class works in stream time, which is 0 at the first picture. Buffers leave with the
//! timestamps that the encoder saw, under a segment that starts at the first of them. So a viewer
//! that joins an hour into a stream does not wait an hour.

use std::ops::Range;
use std::sync::Arc;

use gst::prelude::*;
use tessera_codec::stream::{Scanner, SeekPoint, Seeker, Timeline};
use tessera_codec::{Timing, VideoFormat};

#[derive(Default)]
pub struct State {
    pub cursor: Cursor,
    /// What the source caps say.
    pub format: Option<VideoFormat>,
    pub packets_without_format: u32,
    /// The timestamp of the first picture.
    origin: Option<u64>,
    /// Whether another stream begins with the next segment.
    pub stream_is_ending: bool,
    /// Whether upstream has a time segment, so that its timestamps count and not the packets'.
    pub upstream_is_timed: bool,
    /// The outer `None` means that the file has not been surveyed yet.
    pub seeker: Option<Option<Arc<Seeker>>>,
    pub last_seek: Option<SeekPoint>,
}

/// What holds only while the bytes follow each other.
#[derive(Clone, Default)]
pub struct Cursor {
    pub offset: u64,
    pub scanner: Scanner,
    pub timeline: Timeline,
    /// Whether junk was skipped since the last packet.
    pub after_junk: bool,
    /// Whether the next packet is to be marked as a discontinuity.
    pub discont: bool,
    /// The inside of the last long packet that was waited for. The cursor only comes there if that
    /// packet was not sound, and then has a backlog.
    pub awaited: Range<u64>,
    /// Whether the base class has pushed a packet, and so the segment too.
    pub is_flowing: bool,
    /// The stream time of the packet on its way out.
    time: Option<gst::ClockTime>,
    /// The last timestamp from upstream, and the stream time of its packet.
    last_upstream: Option<(gst::ClockTime, gst::ClockTime)>,
}

impl Cursor {
    pub fn has_backlog(&self) -> bool {
        self.awaited.contains(&self.offset)
    }
}

impl State {
    /// Puts the cursor at `offset`, where `input` starts. After a jump it is a new one.
    pub fn move_to(&mut self, offset: u64, input: &gst::BufferRef) {
        if self.cursor.offset != offset {
            let point = self.last_seek.filter(|point| point.offset == offset);
            let timeline = point.map(|point| point.timeline).unwrap_or_default();
            self.cursor = Cursor { offset, timeline, ..Cursor::default() };
        }
        // The base class marks only the first frame, which may be one to drop.
        self.cursor.discont |= input.flags().contains(gst::BufferFlags::DISCONT);
        // A drain cuts a wait short, and what comes after it is no backlog.
        self.cursor.awaited.end = self.cursor.awaited.end.min(offset + input.size() as u64);
    }

    /// Takes a cursor that has examined `length` more bytes.
    pub fn advance(&mut self, cursor: Cursor, length: usize) {
        self.cursor = Cursor { offset: cursor.offset + length as u64, ..cursor };
    }

    /// Takes note of a segment from upstream.
    pub fn start_segment(&mut self, format: gst::Format) {
        (self.cursor, self.upstream_is_timed) = (Cursor::default(), format == gst::Format::Time);
        if std::mem::take(&mut self.stream_is_ending) {
            self.origin = None;
        }
    }

    pub fn has_started(&self) -> bool {
        self.origin.is_some()
    }

    /// Gives the packet at the cursor its flags and its stream time.
    pub fn describe(&mut self, packet: &mut gst::BufferRef, key: bool, timing: Option<Timing>) {
        let start_of_file = self.seeker.iter().flatten().map(|seeker| seeker.times().start).next();
        self.origin = self.origin.or(start_of_file).or(timing.map(|timing| timing.timestamp));
        self.cursor.time =
            timing.zip(self.origin).map(|(timing, origin)| time(timing.timestamp.saturating_sub(origin)));
        packet.set_pts(self.cursor.time);
        packet.set_dts(self.cursor.time);
        packet.set_duration(timing.filter(|timing| timing.duration > 0).map(|timing| time(timing.duration)));
        if key {
            packet.unset_flags(gst::BufferFlags::DELTA_UNIT);
        } else {
            packet.set_flags(gst::BufferFlags::DELTA_UNIT);
        }
        self.cursor.after_junk = false;
        if std::mem::take(&mut self.cursor.discont) {
            packet.set_flags(gst::BufferFlags::DISCONT);
        }
    }

    /// Moves a segment from stream time to the timestamps that the buffers have.
    pub fn shifted_segment(&self, event: &gst::Event) -> Option<gst::Event> {
        let gst::EventView::Segment(segment) = event.view() else { return None };
        let mut segment = segment.segment().clone().downcast::<gst::ClockTime>().ok()?;
        let origin = time(self.origin.filter(|_| !self.upstream_is_timed)?);
        segment.set_start(segment.start().opt_saturating_add(origin));
        segment.set_stop(segment.stop().opt_saturating_add(origin));
        segment.set_position(segment.position().opt_saturating_add(origin));
        Some(gst::event::Segment::builder(&segment).seqnum(event.seqnum()).build())
    }

    /// Upstream's timestamp counts where there is one, and the packets' own times fill in between.
    pub fn output_timestamp(&mut self, given: Option<gst::ClockTime>) -> Option<gst::ClockTime> {
        let cursor = &mut self.cursor;
        if self.upstream_is_timed && given.is_some() {
            cursor.last_upstream = given.zip(cursor.time);
            return given;
        }
        let (timestamp, at) = cursor.last_upstream.unwrap_or((time(self.origin?), gst::ClockTime::ZERO));
        Some(timestamp.saturating_add(cursor.time?.saturating_sub(at)))
    }
}

/// Times from a stream may be anything; this keeps sums of them clear of GStreamer's "none".
pub fn time(nanoseconds: u64) -> gst::ClockTime {
    gst::ClockTime::from_nseconds(nanoseconds.min(1 << 61))
}
