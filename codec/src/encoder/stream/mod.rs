//! The public encoder: frames in, packets out.

mod padding;

use std::collections::VecDeque;
use std::fmt;

use self::padding::Padding;
use super::key_frames::KeyPlanner;
use super::lookahead::Lookahead;
use super::rate::RateControl;
use super::schedule::Schedule;
use super::sequence::{FrameJob, SequenceEncoder};
use super::settings::EncoderSettings;
use crate::api::error::{FormatMismatch, Unsupported};
use crate::api::format::{Timing, VideoFormat};
use crate::api::frame::{Damage, Frame, FrameMut};
use crate::api::recovery::Recovery;
use crate::api::usage::Usage;
use crate::container::packet::PacketKind;
use crate::container::sequence::SequenceHeader;
use crate::container::stamp::{Basis, PacketWriter, Stamp};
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
    /// How many of them are repair frames.
    pub repair_frames: u64,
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
    sequence: Option<SequenceEncoder>,
    rate: RateControl,
    schedule: Schedule,
    keys: KeyPlanner,
    /// Frames that were sent and have no packet yet.
    lookahead: Lookahead,
    ready: VecDeque<EncodedPacket>,
    writer: PacketWriter,
    padding: Padding,
    payload: Vec<u8>,
    last: Option<Stamp>,
    stats: Stats,
}

impl fmt::Debug for Encoder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Encoder")
            .field("format", &self.format)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}

impl Encoder {
    /// An encoder for frames of the given format.
    pub fn new(format: VideoFormat, settings: EncoderSettings) -> Result<Self, Unsupported> {
        format.check_size()?;
        Ok(Self {
            format,
            settings: settings.limited(),
            workers: Workers::new(settings.threads),
            sequence: None,
            rate: RateControl::default(),
            schedule: Schedule::default(),
            keys: KeyPlanner::default(),
            lookahead: Lookahead::default(),
            ready: VecDeque::new(),
            writer: PacketWriter::default(),
            padding: Padding::default(),
            payload: Vec::new(),
            last: None,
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
        let settings = settings.limited();
        // An exact picture cannot copy from those that were not.
        let becomes_lossless = settings.lossless && !self.settings.lossless;
        if becomes_lossless
            || settings.tools != self.settings.tools
            || settings.lookahead != self.settings.lookahead
        {
            self.end_sequence();
        }
        if settings.threads != self.settings.threads {
            self.workers = Workers::new(settings.threads);
        }
        self.settings = settings;
    }

    /// Makes the next frame that is sent a key frame or a repair frame.
    pub fn request(&mut self, request: Recovery) {
        // Which pictures a repair can start from is only known once those before it are coded.
        if matches!(request, Recovery::Repair { .. }) {
            self.flush();
        }
        self.schedule.request(request);
    }

    /// Takes the next frame. A timestamp before the last one is raised to it, because seeking
    /// relies on their order.
    ///
    /// # Panics
    ///
    /// If the system refuses the memory for a picture.
    pub fn send_frame(&mut self, frame: &Frame, timing: Timing) -> Result<(), FormatMismatch> {
        self.send(frame, timing, None)
    }

    /// Takes a frame that differs from the one sent before it only within `damage`. The time then
    /// follows the damage and not the frame's area, unless there is a lookahead.
    ///
    /// A change elsewhere shows within two seconds of timestamps, as long as frames keep coming.
    /// Even a lossless stream is wrong until then.
    ///
    /// # Panics
    ///
    /// As [`Self::send_frame`].
    pub fn send_damaged_frame(
        &mut self,
        frame: &Frame,
        timing: Timing,
        damage: &[Damage],
    ) -> Result<(), FormatMismatch> {
        self.send(frame, timing, Some(damage))
    }

    fn send(
        &mut self,
        frame: &Frame,
        timing: Timing,
        damage: Option<&[Damage]>,
    ) -> Result<(), FormatMismatch> {
        self.format.check_frame(frame)?;
        let stamp = self.last.map_or(Stamp { number: 0, timing }, |last| Stamp {
            number: last.number.wrapping_add(1),
            timing: Timing { timestamp: timing.timestamp.max(last.timing.timestamp), ..timing },
        });
        self.last = Some(stamp);
        // The planner has not seen a key frame that is still held.
        if self.settings.adaptive_keys && self.keys.is_due() && !self.lookahead.holds_key_frame() {
            self.schedule.request(Recovery::KeyFrame);
        }
        self.encode(frame, stamp, damage);
        Ok(())
    }

    fn encode(&mut self, frame: &Frame, stamp: Stamp, damage: Option<&[Damage]>) {
        let basis = self.choose_basis(stamp.number);
        let tools = self.settings.sequence_tools();
        let has_other_tools =
            self.sequence.as_ref().is_some_and(|sequence| sequence.tools != tools);
        if has_other_tools && matches!(basis, Basis::Key(_)) {
            self.end_sequence();
        }
        let sequence =
            self.sequence.get_or_insert_with(|| SequenceEncoder::new(&self.format, tools));
        if self.settings.lookahead == 0 {
            let job = FrameJob {
                frame,
                damage,
                basis,
                stamp,
                settings: &self.settings,
                workers: &self.workers,
            };
            let usage = sequence.encode(&job, &mut self.rate, &mut self.payload);
            // Rate control cannot take back a picture that fits.
            if self.settings.adaptive_keys
                && basis == Basis::Previous
                && self.settings.qp_limits().is_none()
                && self.keys.is_new_scene(
                    self.payload.len(),
                    sequence.pictures.sample_bytes(),
                    &usage,
                )
            {
                self.payload.clear();
                self.schedule.request(Recovery::KeyFrame);
                return self.encode(frame, stamp, None);
            }
            self.finish_packet(basis, stamp, usage);
        } else {
            self.lookahead.push(frame, basis, stamp, self.settings);
            self.encode_held(self.settings.lookahead as usize);
        }
    }

    /// The next packet, if one is ready.
    pub fn receive_packet(&mut self) -> Option<EncodedPacket> {
        self.ready.pop_front()
    }

    /// Makes the packets of all frames sent so far ready. More frames may follow.
    pub fn flush(&mut self) {
        self.encode_held(0);
    }

    /// Drops the frames and packets that have not been received. The next frame starts a new
    /// stream, whose numbers and times begin again.
    pub fn reset(&mut self) {
        self.lookahead = Lookahead::default();
        self.ready.clear();
        self.sequence = None;
        self.last = None;
        self.writer = PacketWriter::default();
        self.rate = RateControl::default();
        self.schedule = Schedule::default();
        self.padding = Padding::default();
    }

    /// Writes what a decoder will show for the newest packet, without the cost of decoding it.
    /// Fails if `frame` is not of the present format, or if no packet of that format has been made.
    pub fn write_reconstruction(&self, frame: &mut FrameMut) -> Result<(), FormatMismatch> {
        self.format.check_frame(frame)?;
        self.sequence.as_ref().ok_or(FormatMismatch)?.pictures.export(frame, &self.workers);
        Ok(())
    }

    /// Totals since the encoder was made.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn end_sequence(&mut self) {
        self.flush();
        self.sequence = None;
        self.lookahead = Lookahead::default();
    }

    /// Makes packets until only `keep` frames are held.
    fn encode_held(&mut self, keep: usize) {
        let mut usage = Usage::default();
        while self.lookahead.len() > keep {
            let sequence = self.sequence.as_mut().expect("held frames belong to a sequence");
            let step = self.lookahead.next_step();
            sequence.pictures.set_importance(self.lookahead.importance(step));
            self.lookahead.prepare(step, &self.format, &self.workers);
            let held = self.lookahead.frame(step);
            let size = self.format.size();
            let frame =
                Frame::packed(self.format.pixel_format, size.width, size.height, &held.bytes)
                    .expect("a held frame is whole");
            let basis = held.basis;
            let stamp = held.stamp;
            let job = FrameJob {
                frame: &frame,
                damage: None,
                basis,
                stamp,
                settings: &held.settings,
                workers: &self.workers,
            };
            if step.ahead > 0 {
                usage += sequence.encode_ahead(&job, step.ahead as u16, &mut self.payload);
            } else {
                usage += sequence.encode(&job, &mut self.rate, &mut self.payload);
                self.lookahead.pop();
                self.finish_packet(basis, stamp, std::mem::take(&mut usage));
            }
        }
    }

    fn choose_basis(&mut self, number: u32) -> Basis {
        let can_repair = |reference| {
            self.sequence
                .as_ref()
                .is_some_and(|sequence| sequence.pictures.can_repair_from(reference))
        };
        let interval = if self.sequence.is_some() { self.settings.key_interval } else { 1 };
        match self.schedule.next(number, interval, can_repair) {
            None => Basis::Previous,
            Some(Recovery::Repair { last_good, .. }) => Basis::Repair(last_good),
            Some(Recovery::KeyFrame) => Basis::Key(SequenceHeader {
                format: self.format,
                tools: self.settings.sequence_tools(),
            }),
        }
    }

    /// Wraps `self.payload`.
    fn finish_packet(&mut self, basis: Basis, stamp: Stamp, usage: Usage) {
        self.padding.extend(&mut self.payload, basis, stamp, &self.settings);
        self.writer.locates_repeats = self.settings.adaptive_keys;
        let bytes = self.writer.write(basis, stamp, &self.payload);
        self.padding.count(bytes.len());
        self.payload.clear();
        self.rate.spend(bytes.len());
        let kind = match basis {
            Basis::Key(_) => PacketKind::Key,
            Basis::Previous => PacketKind::Inter,
            Basis::Repair(_) => PacketKind::Repair,
        };
        self.keys.note(kind == PacketKind::Key, bytes.len(), &usage);
        self.stats.frames += 1;
        self.stats.key_frames += u64::from(kind == PacketKind::Key);
        self.stats.repair_frames += u64::from(kind == PacketKind::Repair);
        self.stats.bytes += bytes.len() as u64;
        self.stats.usage += usage;
        self.ready.push_back(EncodedPacket { bytes, kind, stamp });
    }
}
