//! Cuts bytes into pictures and times them, in time proportional to their number.

use std::collections::{TryReserveError, VecDeque};
use std::ops::Range;

use tessera_codec::stream::{PacketKind, Scan, Scanner, Timeline};
use tessera_codec::{DecodeError, PacketError, Timing, Unsupported, VideoFormat};

/// One packet that holds a picture.
pub struct Picture {
    /// The packet, with the times, flags and metas that upstream gave it.
    pub buffer: gst::Buffer,
    /// What a key frame states; `None` for other pictures.
    pub format: Option<VideoFormat>,
    /// What the stream states; `None` if it was entered midway and has not yet said.
    pub timing: Option<Timing>,
}

pub enum Found {
    Picture(Picture),
    /// The start of a run of bytes that are skipped.
    Damage {
        offset: u64,
        cause: DecodeError,
    },
    Unsupported(Unsupported),
}

/// What upstream attached to the buffer that brought some bytes.
struct Label {
    bytes: Range<u64>,
    /// A buffer without memory.
    metadata: gst::Buffer,
}

#[derive(Default)]
pub struct Framer {
    bytes: Vec<u8>,
    /// How many of `bytes` are done with.
    used: usize,
    /// Where the first unused byte is in the stream.
    offset: u64,
    /// How many unused bytes the scanner has asked for.
    needed: usize,
    /// Whether no bytes will follow on from these.
    is_closed: bool,
    /// Whether the packet that is waited for has been given up.
    is_abandoned: bool,
    /// Whether bytes were skipped since the last picture.
    is_in_damage: bool,
    labels: VecDeque<Label>,
    scanner: Scanner,
    timeline: Timeline,
}

impl Framer {
    /// A framer for the bytes from `offset` on.
    pub fn new(offset: u64, timeline: Timeline) -> Self {
        Self { offset, timeline, ..Self::default() }
    }

    /// The offset of the first byte that is not yet part of a picture or of damage.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The offset of the next byte to come.
    pub fn end(&self) -> u64 {
        self.offset + (self.bytes.len() - self.used) as u64
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<(), TryReserveError> {
        // Waiting until half is used keeps the moving of bytes linear.
        if self.used >= self.bytes.len() / 2 {
            self.bytes.drain(..std::mem::take(&mut self.used));
        }
        self.bytes.try_reserve(bytes.len())?;
        self.bytes.extend_from_slice(bytes);
        self.is_closed = false;
        Ok(())
    }

    /// Keeps the times, flags and metas of `buffer`, whose bytes are appended next, for the first
    /// picture that starts in it.
    pub fn label(&mut self, buffer: &gst::BufferRef) {
        if buffer.dts_or_pts().is_some() || buffer.iter_meta::<gst::Meta>().next().is_some() {
            let bytes = self.end()..self.end() + buffer.size() as u64;
            let metadata = buffer.copy_region(gst::BUFFER_COPY_METADATA, ..);
            self.labels.extend(metadata.map(|metadata| Label { bytes, metadata }));
        }
    }

    /// Says that nothing follows on from the bytes so far, so that a packet cut short is damage.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    /// Says that the bytes that come next are those from `offset` on. Time runs on.
    pub fn jump_to(&mut self, offset: u64) {
        *self = Self::new(offset, self.timeline);
    }

    /// Gives up the packet that is waited for, if it would end past `length`. Reading on to find
    /// that out would take in the rest of a file for a header that claims too much.
    pub fn abandon_past(&mut self, length: u64) -> bool {
        self.is_abandoned = self.end() > self.offset && self.offset + self.needed as u64 > length;
        self.is_abandoned
    }

    /// The next thing in the bytes, or `None` if more are needed.
    pub fn find(&mut self) -> Option<Found> {
        loop {
            let bytes = &self.bytes[self.used..];
            let is_abandoned = std::mem::take(&mut self.is_abandoned);
            let (length, cause) = match self.scanner.scan(bytes, self.is_closed) {
                Scan::Incomplete(needed) if is_abandoned => {
                    (self.scanner.abandon(bytes), PacketError::CutShort { needed }.into())
                }
                Scan::Incomplete(needed) => {
                    self.needed = needed;
                    return None;
                }
                Scan::Junk { length, cause, .. } => (length, cause.into()),
                Scan::Packet(packet) if packet.kind() == PacketKind::Unknown => {
                    self.advance(packet.bytes().len());
                    continue;
                }
                Scan::Packet(packet) => {
                    match packet
                        .format()
                        .and_then(|format| Ok((format, self.timeline.follow(&packet)?)))
                    {
                        Ok((format, stamp)) => {
                            let buffer = self.cut(packet.bytes().len());
                            let timing = stamp.map(|stamp| stamp.timing);
                            return Some(Found::Picture(Picture { buffer, format, timing }));
                        }
                        Err(DecodeError::Unsupported(cause)) => {
                            self.advance(packet.bytes().len());
                            return Some(Found::Unsupported(cause));
                        }
                        Err(cause) => (packet.bytes().len(), cause),
                    }
                }
            };
            let offset = self.offset;
            self.advance(length);
            if !std::mem::replace(&mut self.is_in_damage, true) {
                return Some(Found::Damage { offset, cause });
            }
        }
    }

    /// Takes the next `length` bytes as a buffer.
    fn cut(&mut self, length: usize) -> gst::Buffer {
        let bytes = self.offset..self.offset + length as u64;
        let label = self.labels.front().filter(|label| label.bytes.contains(&bytes.start));
        let is_whole = label.is_some_and(|label| label.bytes == bytes);
        let label = if label.is_some() { self.labels.pop_front() } else { None };
        let mut buffer = label.map(|label| label.metadata).unwrap_or_default();
        let packet = buffer.make_mut();
        packet
            .append_memory(gst::Memory::from_mut_slice(self.bytes[self.used..][..length].to_vec()));
        packet.set_offset(bytes.start);
        packet.set_offset_end(gst::format::Buffers::OFFSET_NONE);
        packet.set_duration(packet.duration().filter(|_| is_whole));
        self.is_in_damage = false;
        self.advance(length);
        buffer
    }

    fn advance(&mut self, length: usize) {
        self.used += length;
        self.offset += length as u64;
        while self.labels.front().is_some_and(|label| label.bytes.end <= self.offset) {
            self.labels.pop_front();
        }
    }
}
