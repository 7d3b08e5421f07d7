//! The public encoder: frames in, packets out.

use std::collections::VecDeque;

use super::picture::{PictureEncoder, PictureParameters};
use super::settings::EncoderSettings;
use crate::error::{FormatMismatch, Unsupported};
use crate::format::{Timing, VideoFormat};
use crate::frame::{Frame, FrameMut};
use crate::limits::MAX_QP;
use crate::recovery::{Recovery, is_after};
use crate::syntax::packet::PacketKind;
use crate::syntax::sequence::SequenceHeader;
use crate::syntax::stamp::{Basis, PacketWriter, Stamp};
use crate::usage::Usage;
use crate::workers::Workers;

/// One encoded frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EncodedPacket {
    /// The packet. Written one after another, packets make a `.tess` file.
    pub bytes: Vec<u8>,
    /// What the picture needs in order to be decoded.
    pub kind: PacketKind,
    /// Which picture it is.
    pub stamp: Stamp,
}

/// Totals over the packets that an encoder has made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The number of packets.
    pub frames: u64,
    /// How many of them are key frames.
    pub key_frames: u64,
    /// Their size, framing included.
    pub bytes: u64,
    /// The samples coded by each tool.
    pub usage: Usage,
}

/// Encodes one stream.
///
/// Every frame gives one packet, in the order in which the frames were sent. The packet is ready at
/// once unless [`lookahead`](EncoderSettings::lookahead) is above 0.
pub struct Encoder {
    format: VideoFormat,
    settings: EncoderSettings,
    workers: Workers,
    /// `None` until the first frame of a sequence.
    pictures: Option<PictureEncoder>,
    /// Frames that were sent and have no payload yet.
    pending: VecDeque<(Basis, Stamp)>,
    ready: VecDeque<EncodedPacket>,
    writer: PacketWriter,
    payload: Vec<u8>,
    last: Option<Stamp>,
    last_key: u32,
    key_requested: bool,
    stats: Stats,
}

impl Encoder {
    /// An encoder for frames of the given format.
    pub fn new(format: VideoFormat, settings: EncoderSettings) -> Result<Self, Unsupported> {
        format.check_size()?;
        Ok(Self {
            format,
            settings,
            workers: Workers::new(settings.threads),
            pictures: None,
            pending: VecDeque::new(),
            ready: VecDeque::new(),
            writer: PacketWriter::default(),
            payload: Vec::new(),
            last: None,
            last_key: 0,
            key_requested: false,
            stats: Stats::default(),
        })
    }

    /// The format of the frames to be sent.
    pub fn format(&self) -> VideoFormat {
        self.format
    }

    /// Changes the format from the next frame on. Any change costs a key frame.
    pub fn set_format(&mut self, format: VideoFormat) -> Result<(), Unsupported> {
        format.check_size()?;
        if format != self.format {
            self.end_sequence();
            self.format = format;
        }
        Ok(())
    }

    /// Changes the settings from the next frame on.
    pub fn set_settings(&mut self, settings: EncoderSettings) {
        if (settings.tools, settings.lookahead) != (self.settings.tools, self.settings.lookahead) {
            self.end_sequence();
        }
        if settings.threads != self.settings.threads {
            self.workers = Workers::new(settings.threads);
        }
        self.settings = settings;
    }

    /// Makes the next frame that is sent a key frame or a repair frame.
    pub fn request(&mut self, request: Recovery) {
        self.key_requested |= match request {
            Recovery::Repair { last_seen: Some(seen), .. } => !is_after(self.last_key, seen),
            _ => true,
        };
    }

    /// Takes the next frame. A timestamp before the last one is raised to it, because seeking
    /// relies on their order.
    pub fn send_frame(&mut self, frame: &Frame, timing: Timing) -> Result<(), FormatMismatch> {
        self.format.check_frame(frame)?;
        let stamp = self.last.map_or(Stamp { number: 0, timing }, |last| Stamp {
            number: last.number.wrapping_add(1),
            timing: Timing { timestamp: timing.timestamp.max(last.timing.timestamp), ..timing },
        });
        self.last = Some(stamp);
        let basis = self.choose_basis(stamp.number);
        self.pending.push_back((basis, stamp));
        let settings = &self.settings;
        let parameters = PictureParameters {
            number: stamp.number,
            key: matches!(basis, Basis::Key(_)),
            qp: settings.qp.min(MAX_QP),
            lossless: settings.lossless,
            preset: settings.preset,
            mdis_mode: settings.mdis_mode,
            palette: settings.palette,
            repair_from: None,
            ahead: 0,
            refine: 0,
            refine_exact: false,
        };
        self.code_picture(frame, &parameters);
        Ok(())
    }

    /// The next packet, if one is ready.
    pub fn receive_packet(&mut self) -> Option<EncodedPacket> {
        self.ready.pop_front()
    }

    /// Makes the packets of all frames sent so far ready. More frames may follow.
    pub fn flush(&mut self) {
        debug_assert!(self.pending.is_empty(), "pictures are coded as they are sent");
    }

    /// Drops the frames and packets that have not been received. The next frame starts a new
    /// stream, whose numbers and times begin again.
    pub fn reset(&mut self) {
        self.pending.clear();
        self.ready.clear();
        (self.pictures, self.last, self.writer) = (None, None, PacketWriter::default());
    }

    /// Writes what a decoder will show for the newest packet, without the cost of decoding it.
    /// Fails if `frame` is not of the present format, or if no packet of that format has been made.
    pub fn write_reconstruction(&self, frame: &mut FrameMut) -> Result<(), FormatMismatch> {
        self.format.check_frame(frame)?;
        self.pictures.as_ref().ok_or(FormatMismatch)?.export(frame, &self.workers);
        Ok(())
    }

    /// Totals since the encoder was made.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn end_sequence(&mut self) {
        self.flush();
        self.pictures = None;
    }

    fn choose_basis(&mut self, number: u32) -> Basis {
        let interval = self.settings.key_interval;
        let due = interval != 0 && number.wrapping_sub(self.last_key) >= interval;
        if std::mem::take(&mut self.key_requested) || due || self.pictures.is_none() {
            self.last_key = number;
            return Basis::Key(SequenceHeader { format: self.format, tools: self.settings.tools });
        }
        Basis::Previous
    }

    fn code_picture(&mut self, frame: &Frame, parameters: &PictureParameters) {
        let pictures = self
            .pictures
            .get_or_insert_with(|| PictureEncoder::new(frame.format, frame.size, self.settings.tools));
        let usage = pictures.encode(frame, parameters, &self.workers, &mut self.payload);
        self.finish_packet(usage);
    }

    /// Wraps `self.payload`, which is that of the oldest pending frame.
    fn finish_packet(&mut self, usage: Usage) {
        let (basis, stamp) = self.pending.pop_front().expect("every payload belongs to a frame");
        let bytes = self.writer.write(basis, stamp, &self.payload);
        self.payload.clear();
        let kind = match basis {
            Basis::Key(_) => PacketKind::Key,
            Basis::Previous => PacketKind::Inter,
            Basis::Repair(_) => PacketKind::Repair,
        };
        self.stats.frames += 1;
        self.stats.key_frames += u64::from(kind == PacketKind::Key);
        self.stats.bytes += bytes.len() as u64;
        self.stats.usage += usage;
        self.ready.push_back(EncodedPacket { bytes, kind, stamp });
    }
}
