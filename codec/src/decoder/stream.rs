//! The public decoder: packets in, pictures out.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::picture::PictureDecoder;
use crate::api::error::{Corrupt, DecodeError, FormatMismatch, Unsupported};
use crate::api::format::VideoFormat;
use crate::api::frame::{Damage, FrameMut, PixelFormat};
use crate::api::recovery::{Recovery, is_after};
use crate::api::usage::{CodedArea, LayerBytes};
use crate::container::packet::Packet;
use crate::container::sequence::SequenceHeader;
use crate::container::stamp::{Basis, Body, Stamp};
use crate::payload::header::PictureHeader;
use crate::picture::{SUPERBLOCK, spans};
use crate::workers::Workers;

/// How to decode. Start from the default and change the fields that you need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecoderSettings {
    /// The number of threads, or 0 for one a core.
    pub threads: usize,
    /// Larger pictures are refused. The default, 2^27, holds four 8K screens. A short stream can
    /// make the decoder take some 50 bytes a pixel, so lower this for streams from strangers.
    pub max_pixels: usize,
}

impl Default for DecoderSettings {
    fn default() -> Self {
        Self { threads: 0, max_pixels: 1 << 27 }
    }
}

/// Decodes a stream. Every picture comes out of the call that took its packet.
///
/// A picture is either exactly what the encoder meant or an error. After an error, keep sending
/// packets: decoding starts again at the first one that can be trusted.
pub struct Decoder {
    max_pixels: usize,
    workers: Workers,
    sequence: Option<Sequence>,
    /// The last packet, whether or not it could be decoded.
    last_seen: Option<Stamp>,
    request: Option<Recovery>,
    /// The packets that must still fail before another request is made without new cause.
    failures_until_request: u32,
}

/// The state that a key frame sets up.
struct Sequence {
    /// No other sequence in the process has it.
    identity: usize,
    header: SequenceHeader,
    pictures: PictureDecoder,
    /// The picture that `pictures` can go on from. A corrupt payload leaves none.
    last_good: Option<Stamp>,
    /// Whether anything was missed since then. The short numbers of later packets could match by
    /// chance, so this is remembered.
    gap: bool,
}

/// A picture, held by the decoder until the next packet.
pub struct DecodedPicture<'a> {
    sequence: &'a Sequence,
    workers: &'a Workers,
    stamp: Stamp,
}

/// Which picture a frame holds, for [`DecodedPicture::update`]. The default is none.
#[derive(Clone, Debug, Default)]
pub struct FrameState {
    /// The picture's sequence, and the layout in which it was written.
    origin: Option<(usize, PixelFormat)>,
    revisions: Vec<u64>,
}

impl Decoder {
    /// A decoder that waits for a key frame.
    pub fn new(settings: DecoderSettings) -> Self {
        let workers = Workers::new(settings.threads);
        Self {
            max_pixels: settings.max_pixels,
            workers,
            sequence: None,
            last_seen: None,
            request: None,
            failures_until_request: 0,
        }
    }

    /// Decodes the next packet. Gives `None` for a packet of a type that this version skips.
    pub fn decode(&mut self, packet: &Packet) -> Result<Option<DecodedPicture<'_>>, DecodeError> {
        let stamp = match self.decode_picture(packet) {
            Ok(stamp) => stamp,
            Err(error) => {
                self.note_failure();
                return Err(error);
            }
        };
        let picture =
            |(stamp, sequence)| DecodedPicture { sequence, workers: &self.workers, stamp };
        Ok(stamp.zip(self.sequence.as_ref()).map(picture))
    }

    /// The picture that was decoded last, unless a reset or a corrupt packet has come since.
    pub fn last_picture(&self) -> Option<DecodedPicture<'_>> {
        let sequence = self.sequence.as_ref()?;
        Some(DecodedPicture { sequence, workers: &self.workers, stamp: sequence.last_good? })
    }

    /// What to ask of the encoder, if the last packet gave cause. A request is repeated now and
    /// then until a picture decodes, in case it or its answer is lost.
    pub fn take_request(&mut self) -> Option<Recovery> {
        self.request.take()
    }

    /// Forgets the stream so far, as after a seek. Memory is kept for the next key frame.
    pub fn reset(&mut self) {
        self.forget();
        self.request = None;
        self.failures_until_request = 0;
    }

    fn decode_picture(&mut self, packet: &Packet) -> Result<Option<Stamp>, DecodeError> {
        let body = Body::read(packet, self.last_seen).inspect_err(|_| self.forget())?;
        let Some(Body { basis, stamp, payload, .. }) = body else { return Ok(None) };
        let stamp = stamp.ok_or(DecodeError::NoKeyFrame)?;
        let last = self.last_seen.replace(stamp);
        // What was lost just now, or a repair that does not fit, may have been the answer.
        if basis != Basis::Previous
            || last.is_some_and(|last| stamp.number != last.number.wrapping_add(1))
        {
            self.failures_until_request = 0;
        }
        let sequence = match basis {
            Basis::Key(header) => Sequence::start(&mut self.sequence, header, self.max_pixels)?,
            _ => self.sequence.as_mut().ok_or(DecodeError::NoKeyFrame)?,
        };
        sequence.check_basis(basis, stamp.number)?;
        if let Basis::Repair(reference) = basis {
            let repair = PictureHeader::read(&mut { payload })?.repair;
            repair
                .filter(|repair| !is_after(repair.number, reference))
                .ok_or(Corrupt("a repair packet does not go back to its reference"))?;
        }
        sequence.last_good = None;
        sequence.pictures.decode(
            payload,
            stamp.number,
            matches!(basis, Basis::Key(_)),
            &self.workers,
        )?;
        sequence.last_good = Some(stamp);
        sequence.gap = false;
        self.request = None;
        self.failures_until_request = 0;
        Ok(Some(stamp))
    }

    fn note_failure(&mut self) {
        const PACKETS_PER_REQUEST: u32 = 15;
        if self.failures_until_request == 0 {
            self.failures_until_request = PACKETS_PER_REQUEST;
            let last_seen = self.last_seen.map(|stamp| stamp.number);
            self.request =
                Some(match self.sequence.as_ref().and_then(|sequence| sequence.last_good) {
                    Some(stamp) => Recovery::Repair { last_good: stamp.number, last_seen },
                    None => Recovery::KeyFrame,
                });
        }
        self.failures_until_request -= 1;
    }

    fn forget(&mut self) {
        self.last_seen = None;
        if let Some(sequence) = &mut self.sequence {
            sequence.last_good = None;
        }
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Decoder")
            .field("format", &self.sequence.as_ref().map(|sequence| sequence.header.format))
            .field("last_seen", &self.last_seen)
            .finish_non_exhaustive()
    }
}

impl Sequence {
    fn start(
        place: &mut Option<Self>,
        header: SequenceHeader,
        limit: usize,
    ) -> Result<&mut Self, Unsupported> {
        // The old pictures go before the new ones come, and must not outlive a refusal.
        place.take_if(|sequence| sequence.header != header);
        let pixels = header.format.size().area();
        if pixels > limit {
            return Err(Unsupported::Pixels { pixels, limit });
        }
        static SEQUENCES: AtomicUsize = AtomicUsize::new(0);
        Ok(place.get_or_insert_with(|| Self {
            identity: SEQUENCES.fetch_add(1, Ordering::Relaxed),
            header,
            pictures: PictureDecoder::new(
                header.format.pixel_format,
                header.format.size(),
                header.tools,
            ),
            last_good: None,
            gap: false,
        }))
    }

    fn check_basis(&mut self, basis: Basis, number: u32) -> Result<(), DecodeError> {
        if let Basis::Key(_) = basis {
            return Ok(());
        }
        let last_good = self.last_good.ok_or(DecodeError::NoKeyFrame)?.number;
        if !is_after(number, last_good) {
            // Another stream, whose key frame was missed. Its numbers say nothing about ours.
            self.last_good = None;
            return Err(DecodeError::NoKeyFrame);
        }
        self.gap = match basis {
            Basis::Repair(reference) => is_after(reference, last_good),
            _ => self.gap || number != last_good.wrapping_add(1),
        };
        if self.gap { Err(DecodeError::MissingReference { last_good }) } else { Ok(()) }
    }
}

impl DecodedPicture<'_> {
    /// The picture's size, pixel format and colours.
    pub fn format(&self) -> VideoFormat {
        self.sequence.header.format
    }

    /// The picture's number and timing, as the encoder stated them.
    pub fn stamp(&self) -> Stamp {
        self.stamp
    }

    /// Writes the samples to `frame`, which must be of the picture's size. Its pixel format may be
    /// any that [has the same samples](crate::PixelFormat::has_samples_of).
    pub fn write_to(&self, frame: &mut FrameMut) -> Result<(), FormatMismatch> {
        self.update(frame, &mut FrameState::default())
    }

    /// As [`Self::write_to`], but writes only what differs from the picture that `frame` has
    /// already. `state` goes with the frame, whose samples nothing else may change meanwhile.
    pub fn update(
        &self,
        frame: &mut FrameMut,
        state: &mut FrameState,
    ) -> Result<(), FormatMismatch> {
        let format = self.format();
        if frame.size != format.size() || !frame.format.has_samples_of(format.pixel_format) {
            return Err(FormatMismatch);
        }
        let Some(shown) = self.sequence.pictures.shown() else { return Ok(()) };
        let origin = Some((self.sequence.identity, frame.format));
        if std::mem::replace(&mut state.origin, origin) != origin {
            state.revisions.clear();
        }
        let differs = |index: usize| state.revisions.get(index) != Some(&shown.revisions[index]);
        shown.picture.export_some(frame, &differs, self.workers);
        state.revisions.clone_from(&shown.revisions);
        Ok(())
    }

    /// The rectangles that [`Self::update`] would write to the frame with `state`. They lie within
    /// the picture, start at even positions, and do not overlap.
    pub fn changes(&self, state: &FrameState) -> Vec<Damage> {
        let Some(shown) = self.sequence.pictures.shown() else { return Vec::new() };
        let is_known = state.origin.is_some_and(|(identity, _)| identity == self.sequence.identity);
        let VideoFormat { width, height, .. } = self.format();
        let columns = width.div_ceil(SUPERBLOCK);
        let mut changes = Vec::new();
        for (row, y) in (0..height).step_by(SUPERBLOCK).enumerate() {
            let differs = |column: usize| {
                let index = row * columns + column;
                !is_known || state.revisions[index] != shown.revisions[index]
            };
            changes.extend(spans(columns, differs).map(|span| Damage {
                x: span.start * SUPERBLOCK,
                y,
                width: width.min(span.end * SUPERBLOCK) - span.start * SUPERBLOCK,
                height: SUPERBLOCK.min(height - y),
            }));
        }
        changes
    }

    /// Whether the frame with `state` has this picture already.
    pub fn is_in(&self, state: &FrameState) -> bool {
        state.origin.is_some_and(|(identity, _)| identity == self.sequence.identity)
            && self
                .sequence
                .pictures
                .shown()
                .is_some_and(|shown| shown.revisions == state.revisions)
    }

    /// What each layer took of the picture's packet.
    pub fn layer_bytes(&self) -> LayerBytes {
        self.sequence.pictures.layer_bytes()
    }

    /// The samples, without padding between rows or planes.
    pub fn to_vec(&self) -> Vec<u8> {
        let format = self.format();
        let mut bytes = vec![0; format.packed_length()];
        let frame = FrameMut::packed(format.pixel_format, format.width, format.height, &mut bytes);
        self.write_to(&mut frame.expect("the length is the format's")).expect("so is the frame");
        bytes
    }

    /// Which tool coded each part of the picture.
    pub fn areas(&self) -> Vec<CodedArea> {
        self.sequence.pictures.areas()
    }
}

impl fmt::Debug for DecodedPicture<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("DecodedPicture")
            .field("format", &self.format())
            .field("stamp", &self.stamp)
            .finish_non_exhaustive()
    }
}
