//! Any frame of a `.tess` file, by its number or its time.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::Duration;

use super::{DecodedPicture, Decoder, DecoderSettings};
use crate::api::error::DecodeError;
use crate::api::format::Timing;
use crate::container::{Packet, PacketReader, SeekPoint, Seeker, Timeline};

/// A frame this little ahead of the last one is reached by decoding on, without a search.
const NEAR_FRAMES: u64 = 64;
const NEAR_NANOSECONDS: u64 = 2_000_000_000;

/// Why a [`Recording`] gave no picture.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RecordingError {
    /// The file could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// No packet in the file states a time.
    #[error("it is not a Tessera recording, or nothing of it is whole")]
    NotTessera,
    /// The recording has ended by then.
    #[error("the recording has only {frames} frames, and ends at {:.3} s", duration.as_secs_f64())]
    PastEnd {
        /// Its number of frames.
        frames: u64,
        /// Its length.
        duration: Duration,
    },
    /// The frame's packet is damaged or missing.
    #[error("the frame is lost, because the file is damaged there")]
    Lost,
    /// The frame's packet is there, but gives no picture.
    #[error("the frame cannot be decoded: {0}")]
    Decode(#[from] DecodeError),
}

/// A `.tess` file that is open for reading frames in any order.
///
/// Opening it reads its two ends, and a frame costs a bisection and the decoding from the key frame
/// before it. Frames in rising order are each decoded once. Numbers and times count from the first
/// frame of the file.
///
/// ```no_run
/// use std::time::Duration;
///
/// let mut recording = tessera_codec::Recording::open("screen.tess")?;
/// let first = recording.frame(0)?.to_vec();
/// let picture = recording.frame_at(Duration::from_secs(90))?;
/// println!("{:?}, changed: {}", picture.format(), picture.to_vec() != first);
/// # Ok::<(), tessera_codec::RecordingError>(())
/// ```
pub struct Recording<Source = File> {
    seeker: Seeker,
    reader: PacketReader<Source>,
    timeline: Timeline,
    decoder: Decoder,
    /// The last packet that the decoder had, and what came of it.
    current: Option<(Place, Result<(), DecodeError>)>,
    /// The packet after that, if it has been read.
    next: Option<Place>,
    next_bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Place {
    number: u64,
    timing: Timing,
}

#[derive(Clone, Copy)]
enum Target {
    Number(u64),
    Timestamp(u64),
}

impl Target {
    fn is_reached_after(self, number: u64, timestamp: u64) -> bool {
        match self {
            Self::Number(wanted) => number <= wanted,
            Self::Timestamp(wanted) => timestamp <= wanted,
        }
    }

    fn is_just_after(self, Place { number, timing }: Place) -> bool {
        let too_far = timing.timestamp.saturating_add(NEAR_NANOSECONDS);
        self.is_reached_after(number, timing.timestamp)
            && !self.is_reached_after(number + NEAR_FRAMES, too_far)
    }
}

impl Recording {
    /// Opens a file, with the decoder's default settings.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, RecordingError> {
        Self::new(File::open(path)?, DecoderSettings::default())
    }
}

impl<Source: Read + Seek> Recording<Source> {
    /// Opens anything that holds a whole `.tess` file.
    pub fn new(mut source: Source, settings: DecoderSettings) -> Result<Self, RecordingError> {
        Ok(Self {
            seeker: Seeker::new(&mut source)?.ok_or(RecordingError::NotTessera)?,
            reader: PacketReader::new(source),
            timeline: Timeline::default(),
            decoder: Decoder::new(settings),
            current: None,
            next: None,
            next_bytes: Vec::new(),
        })
    }

    /// From the start of the first frame to the end of the last.
    pub fn duration(&self) -> Duration {
        Duration::from_nanos(self.seeker.times().end - self.seeker.times().start)
    }

    /// The number of frames, with any that are lost between the first and the last.
    pub fn frame_count(&self) -> u64 {
        let (first, last) = self.seeker.numbers();
        u64::from(last.wrapping_sub(first)) + 1
    }

    /// The frame with this number, which counts from 0.
    pub fn frame(&mut self, number: u64) -> Result<DecodedPicture<'_>, RecordingError> {
        if number >= self.frame_count() {
            return Err(self.past_end());
        }
        let found = self.advance(Target::Number(number))?;
        self.picture(found.number == number)
    }

    /// The frame that is on show at this time.
    pub fn frame_at(&mut self, time: Duration) -> Result<DecodedPicture<'_>, RecordingError> {
        if time > self.duration() {
            return Err(self.past_end());
        }
        let timestamp = self.seeker.times().start + time.as_nanos() as u64;
        let found = self.advance(Target::Timestamp(timestamp))?;
        let lasts = self.next.is_none_or(|next| next.number == found.number + 1);
        self.picture(lasts || timestamp < found.timing.end())
    }

    fn past_end(&self) -> RecordingError {
        RecordingError::PastEnd { frames: self.frame_count(), duration: self.duration() }
    }

    fn picture(&self, is_wanted: bool) -> Result<DecodedPicture<'_>, RecordingError> {
        let (_, outcome) = self.current.filter(|_| is_wanted).ok_or(RecordingError::Lost)?;
        outcome?;
        self.decoder.last_picture().ok_or(RecordingError::Lost)
    }

    /// Decodes up to the last packet that is not after `target`.
    fn advance(&mut self, target: Target) -> Result<Place, RecordingError> {
        if !self.current.is_some_and(|(place, _)| target.is_just_after(place)) {
            self.seek(target)?;
        }
        while let Some(place) = self.peek()? {
            if !target.is_reached_after(place.number, place.timing.timestamp) {
                break;
            }
            let packet = Packet::parse(&self.next_bytes).map_err(DecodeError::from)?;
            self.current = Some((place, self.decoder.decode(&packet).map(drop)));
            self.next = None;
        }
        self.current.map(|(place, _)| place).ok_or(RecordingError::Lost)
    }

    fn seek(&mut self, target: Target) -> io::Result<()> {
        (self.current, self.next) = (None, None);
        self.decoder.reset();
        let (first, _) = self.seeker.numbers();
        let is_early = |point: &SeekPoint| {
            target.is_reached_after(point.number.wrapping_sub(first).into(), point.timestamp)
        };
        let source = self.reader.restart();
        let point = self.seeker.locate_by(source, &is_early)?;
        self.timeline = point.timeline;
        source.seek(SeekFrom::Start(point.offset)).map(drop)
    }

    fn peek(&mut self) -> io::Result<Option<Place>> {
        while self.next.is_none() {
            let Some((_, packet)) = self.reader.next_packet()? else { break };
            if let Ok(Some(stamp)) = self.timeline.follow(&packet) {
                let number = self.timeline.last_number().wrapping_sub(self.seeker.numbers().0);
                self.next = Some(Place { number: number.into(), timing: stamp.timing });
                packet.bytes().clone_into(&mut self.next_bytes);
            }
        }
        Ok(self.next)
    }
}

impl<Source> fmt::Debug for Recording<Source> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Recording")
            .field("times", &self.seeker.times())
            .finish_non_exhaustive()
    }
}
