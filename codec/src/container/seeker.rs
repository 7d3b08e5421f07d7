//! Finds the duration of a file without an index, and seeks in it, by bisection.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::{ControlFlow, Range};

use super::Timeline;
use super::probe::{Locator, ReadLimit, SCAN_BYTES, bisect, first_locator, visit};
use crate::container::packet::{Packet, PacketKind};

/// Whether a picture is at or before the one that is sought.
type IsEarly<'a> = &'a dyn Fn(&SeekPoint) -> bool;

/// A key frame from which to decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SeekPoint {
    /// Where its packet starts in the file.
    pub offset: u64,
    /// When it is shown.
    pub timestamp: u64,
    /// Times the packets from `offset` on as a timeline that had followed the whole file would.
    pub timeline: Timeline,
    /// That of its picture, counted on over joins.
    pub(crate) number: u32,
}

/// Finds times in a file while reading little of it. Opening a single stream reads its two
/// ends; each join of two streams costs one bisection.
#[derive(Clone, Debug)]
pub struct Seeker {
    /// The first locator of each stream that the file was joined from.
    streams: Vec<SeekPoint>,
    length: u64,
    times: Range<u64>,
    /// That of the last picture, counted on over joins.
    last_number: u32,
}

impl Seeker {
    /// Finds a file's streams and duration. Returns `None` if no packet in it states a time, or if
    /// it is so damaged that this would read it many times over.
    pub fn new(file: &mut (impl Read + Seek)) -> io::Result<Option<Self>> {
        Self::open(file, true)
    }

    /// The same for one stream whose packets lie among other bytes, as in MP4. [`Self::new`] would
    /// read all of such a file, since each gap could be a join.
    pub fn of_one_stream(file: &mut (impl Read + Seek)) -> io::Result<Option<Self>> {
        Self::open(file, false)
    }

    fn open(file: &mut (impl Read + Seek), has_joins: bool) -> io::Result<Option<Self>> {
        let length = file.seek(SeekFrom::End(0))?;
        let mut file = ReadLimit::new(file, length);
        let seeker = Self::find_streams(&mut file, length, has_joins)?;
        Ok(seeker.filter(|_| !file.is_spent()))
    }

    fn find_streams(
        file: &mut (impl Read + Seek),
        length: u64,
        has_joins: bool,
    ) -> io::Result<Option<Self>> {
        let Some(first) = first_locator(file, 0..length)? else { return Ok(None) };
        let mut seeker = Self { streams: Vec::new(), length, times: 0..0, last_number: 0 };
        let mut timeline = Timeline::default();
        seeker.enter(file, first, &mut timeline)?;
        // Most files are one stream, and over a network every jump costs a request.
        let tail =
            first_locator(file, length.saturating_sub(SCAN_BYTES).max(first.offset)..length)?;
        if has_joins {
            let mut start = first;
            while let Some(next) = seeker.leave(file, start, tail, &mut timeline)? {
                seeker.enter(file, next, &mut timeline)?;
                start = next;
            }
        } else {
            let last = match tail {
                Some(tail) => tail.offset,
                None => bisect(file, first.offset..length, |_, _| true)?.start,
            };
            timeline = Timeline::default();
            visit(file, last..length, |_, packet| {
                timeline.follow(packet).ok();
                ControlFlow::<()>::Continue(())
            })?;
        }
        let (Some(first), Some(last)) = (seeker.streams.first(), timeline.last_timing()) else {
            return Ok(None);
        };
        seeker.times = first.timestamp..last.end().max(first.timestamp);
        seeker.last_number = timeline.last_number();
        Ok(Some(seeker))
    }

    /// From the start of the first picture to the end of the last, in nanoseconds.
    pub fn times(&self) -> Range<u64> {
        self.times.clone()
    }

    /// Those of the first picture and of the last, counted on over joins.
    pub(crate) fn numbers(&self) -> (u32, u32) {
        (self.streams[0].number, self.last_number)
    }

    /// The last key frame at or before `time`, or else the start of the stream that holds `time`.
    /// In a badly damaged file it may be an earlier one.
    pub fn locate(&self, file: &mut (impl Read + Seek), time: u64) -> io::Result<SeekPoint> {
        self.locate_by(file, &|point| point.timestamp <= time)
    }

    /// The same for the last key frame that `is_early`.
    pub(crate) fn locate_by(
        &self,
        file: &mut (impl Read + Seek),
        is_early: IsEarly,
    ) -> io::Result<SeekPoint> {
        let file = &mut ReadLimit::new(file, self.length);
        let index = self.stream_at(is_early);
        let stream = self.streams[index];
        // Key frames may be far apart, so strides grow, but slowly: over a network the bytes that
        // the last one overshoots by are fetched in vain.
        let mut range = self.range_at(file, index, is_early)?;
        let mut stride = SCAN_BYTES;
        loop {
            let mut found = None;
            visit(file, range.clone(), |offset, packet| {
                found = stream.key_at(offset, packet).filter(is_early).or(found);
                ControlFlow::<()>::Continue(())
            })?;
            if found.is_some() || range.start == stream.offset {
                return Ok(found.unwrap_or(stream));
            }
            range = range.start.saturating_sub(stride).max(stream.offset)..range.start;
            stride = stride.saturating_add(stride / 4);
        }
    }

    /// The first key frame at or after `time`, if there is one. This reads all that lies between.
    pub fn locate_next(
        &self,
        file: &mut (impl Read + Seek),
        time: u64,
    ) -> io::Result<Option<SeekPoint>> {
        let file = &mut ReadLimit::new(file, self.length);
        let is_early: IsEarly = &|point| point.timestamp <= time.saturating_sub(1);
        let first = self.stream_at(is_early);
        let start = self.range_at(file, first, is_early)?.start;
        for (index, stream) in self.streams.iter().enumerate().skip(first) {
            let found =
                visit(file, start.max(stream.offset)..self.end_of(index), |offset, packet| {
                    let key = stream.key_at(offset, packet).filter(|key| key.timestamp >= time);
                    key.map_or(ControlFlow::Continue(()), ControlFlow::Break)
                })?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// The index of the stream that holds the last early picture.
    fn stream_at(&self, is_early: IsEarly) -> usize {
        self.streams.partition_point(is_early).saturating_sub(1)
    }

    fn end_of(&self, index: usize) -> u64 {
        self.streams.get(index + 1).map_or(self.length, |next| next.offset)
    }

    /// The bytes of a stream that hold its last early locator.
    fn range_at(
        &self,
        file: &mut (impl Read + Seek),
        index: usize,
        is_early: IsEarly,
    ) -> io::Result<Range<u64>> {
        let stream = self.streams[index];
        bisect(file, stream.offset..self.end_of(index), |locator, packet| {
            stream.moved_to(locator.offset, packet).is_some_and(|point| is_early(&point))
        })
    }

    /// Brings `timeline` over the locator `start`, and notes it if it begins a stream.
    fn enter(
        &mut self,
        file: &mut (impl Read + Seek),
        start: Locator,
        timeline: &mut Timeline,
    ) -> io::Result<()> {
        visit(file, start.offset..self.length, |offset, packet| {
            if let Ok(Some(stamp)) = timeline.follow(packet) {
                let point = SeekPoint {
                    offset,
                    timestamp: stamp.timing.timestamp,
                    timeline: timeline.reentered(),
                    number: timeline.last_number(),
                };
                if self.streams.last().is_none_or(|last| last.timeline != point.timeline) {
                    self.streams.push(point);
                }
            }
            ControlFlow::Break(())
        })?;
        Ok(())
    }

    /// Brings `timeline` over the bytes after `start` that have lost and gained nothing, and
    /// returns the first locator after them. `tail` is a locator near the end of the file.
    fn leave(
        &self,
        file: &mut (impl Read + Seek),
        start: Locator,
        tail: Option<Locator>,
        timeline: &mut Timeline,
    ) -> io::Result<Option<Locator>> {
        let last = match tail {
            Some(tail) if tail.origin == start.origin => tail.offset.max(start.offset),
            _ => self.approach_end(file, start)?,
        };
        visit(file, last..self.length, |offset, packet| match Locator::of(offset, packet) {
            Some(locator) if locator.origin != start.origin && offset > start.offset => {
                ControlFlow::Break(locator)
            }
            _ => {
                // A packet that cannot be timed is left for the decoder to report.
                if offset > start.offset {
                    timeline.follow(packet).ok();
                }
                ControlFlow::Continue(())
            }
        })
    }

    /// The offset of a locator near the last one that agrees with `start`.
    fn approach_end(&self, file: &mut (impl Read + Seek), start: Locator) -> io::Result<u64> {
        let same_stream = |locator: Locator, _: &Packet| locator.origin == start.origin;
        // Trying the near bytes first spares a file of many short streams a bisection for each.
        let soon = self.length.min(start.offset + SCAN_BYTES);
        let ends_soon =
            visit(file, start.offset..soon, |offset, packet| match Locator::of(offset, packet) {
                Some(locator) if !same_stream(locator, packet) => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            })?;
        match ends_soon {
            Some(()) => Ok(start.offset),
            None => Ok(bisect(file, start.offset..self.length, same_stream)?.start),
        }
    }
}

impl SeekPoint {
    /// The point of another packet of the same stream, if that states its time.
    fn moved_to(self, offset: u64, packet: &Packet) -> Option<Self> {
        let mut timeline = self.timeline;
        let timestamp = timeline.follow(packet).ok()??.timing.timestamp;
        Some(Self { offset, timestamp, number: timeline.last_number(), ..self })
    }

    fn key_at(self, offset: u64, packet: &Packet) -> Option<Self> {
        self.moved_to(offset, packet).filter(|_| packet.kind() == PacketKind::Key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::container::PacketReader;
    use crate::container::sequence::SequenceHeader;
    use crate::container::stamp::{Basis, PacketWriter, Stamp};
    use crate::{PixelFormat, Timing, Tools, VideoFormat};

    /// A file that counts the bytes read from it.
    struct Counted(io::Cursor<Vec<u8>>, usize);

    impl Read for Counted {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.read(buffer).inspect(|count| self.1 += count)
        }
    }

    impl Seek for Counted {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }

    fn stream(pictures: u32, key_interval: u32) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(pictures.into());
        let sequence = SequenceHeader {
            format: VideoFormat::new(PixelFormat::I420, 8, 8),
            tools: Tools::all(),
        };
        let mut writer = PacketWriter::default();
        let mut timestamp = 500;
        let mut bytes = Vec::new();
        for number in 0..pictures {
            let basis =
                if number % key_interval == 0 { Basis::Key(sequence) } else { Basis::Previous };
            let timing = Timing { timestamp, duration: u64::from(pictures % 2) * 10 };
            bytes.extend(writer.write(
                basis,
                Stamp { number, timing },
                &vec![0xb7; random.usize(..6000)],
            ));
            timestamp += random.u64(10..90);
        }
        bytes
    }

    /// Compares the seeker with a straight reading, and returns the most that one operation read.
    fn check(bytes: Vec<u8>) -> usize {
        let mut reader = PacketReader::new(&bytes[..]);
        let mut timeline = Timeline::default();
        let mut keys = Vec::new();
        while let Some((offset, packet)) = reader.next_packet().unwrap() {
            if let (Some(stamp), PacketKind::Key) =
                (timeline.follow(&packet).unwrap(), packet.kind())
            {
                keys.push((offset, stamp.timing.timestamp));
            }
        }
        let mut file = Counted(io::Cursor::new(bytes), 0);
        let seeker = Seeker::new(&mut file).unwrap().unwrap();
        assert_eq!(seeker.times(), keys[0].1..timeline.last_timing().unwrap().end());
        let mut most = 0;
        for &(_, time) in keys.iter().step_by(keys.len().div_ceil(12)).chain(keys.last()) {
            for time in [time - 1, time, time + 300] {
                most = most.max(std::mem::take(&mut file.1));
                let point = seeker.locate(&mut file, time).unwrap();
                let expected = keys.iter().rfind(|key| key.1 <= time).unwrap_or(&keys[0]);
                assert_eq!((point.offset, point.timestamp), *expected);
                let next = seeker.locate_next(&mut file.0, time).unwrap();
                let expected = keys.iter().find(|key| key.1 >= time);
                assert_eq!(next.map(|point| (point.offset, point.timestamp)).as_ref(), expected);
            }
        }
        most
    }

    #[test]
    fn a_long_file_is_opened_and_sought_without_being_read() {
        for key_interval in [100, u32::MAX] {
            let bytes = stream(10_001, key_interval);
            let length = bytes.len();
            assert!(check(bytes) < length / 10);
        }
    }

    #[test]
    fn opening_one_stream_reads_only_its_ends() {
        let mut file = Counted(io::Cursor::new(stream(10_001, 100)), 0);
        Seeker::new(&mut file).unwrap().unwrap();
        assert!(file.1 < SCAN_BYTES as usize * 3 / 2, "{} bytes", file.1);
    }

    #[test]
    fn one_stream_among_other_bytes_is_opened_and_sought_without_being_read() {
        let bare = stream(10_001, 100);
        let (mut reader, mut bytes) = (PacketReader::new(&bare[..]), Vec::new());
        while let Some((_, packet)) = reader.next_packet().unwrap() {
            bytes.extend([&[7; 300], packet.bytes()].concat());
        }
        bytes.extend([7; 300_000]);
        let (length, bare) = (bytes.len(), &mut io::Cursor::new(&bare));
        let file = &mut Counted(io::Cursor::new(bytes), 0);
        let expected = Seeker::new(bare).unwrap().unwrap();
        let seeker = Seeker::of_one_stream(file).unwrap().unwrap();
        assert_eq!(seeker.times(), expected.times());
        let time = seeker.times().end / 3;
        let found = seeker.locate(file, time).unwrap().timestamp;
        assert_eq!(found, expected.locate(bare, time).unwrap().timestamp);
        assert!(file.1 < length / 10, "{} bytes of {length}", file.1);
    }

    #[test]
    fn joins_and_damage_give_the_times_of_a_straight_reading() {
        let (long, short) = (stream(900, 250), stream(3, 2));
        let mut damaged = long.clone();
        damaged.drain(300_000..310_000);
        check(
            [&long[..], &long, &short, &short, &damaged, &long[..700_000], &stream(1, 1)].concat(),
        );
    }

    #[test]
    fn many_short_streams_are_opened_and_endless_false_headers_are_given_up() {
        check(stream(3, 2).repeat(300));
        // Each header claims the rest of the file, which every probe would then read.
        let header = &crate::container::packet::assemble(0, 0, &[&vec![0; 8 << 20]])[..12];
        let bytes = [&stream(1, 1), header].concat().repeat(500);
        let length = bytes.len();
        let mut file = Counted(io::Cursor::new(bytes), 0);
        assert!(Seeker::new(&mut file).unwrap().is_none());
        assert!(file.1 <= 16 * length + 16 * SCAN_BYTES as usize);
    }

    #[test]
    fn junk_is_not_read_again_by_every_probe() {
        let good = stream(3, 2);
        let bytes = [&good[..], &[0xb7, 0x54, 0].repeat(3 << 20)].concat();
        let length = bytes.len();
        let mut file = Counted(io::Cursor::new(bytes), 0);
        let seeker = Seeker::new(&mut file).unwrap().unwrap();
        assert!(std::mem::take(&mut file.1) < length * 9 / 4);
        assert!(
            (1..good.len() as u64).contains(&seeker.locate(&mut file, u64::MAX).unwrap().offset)
        );
        assert!(file.1 < length * 5 / 4, "{} bytes of {length}", file.1);
    }

    #[test]
    fn a_file_of_junk_has_no_times() {
        assert!(
            Seeker::new(&mut io::Cursor::new([0xb7, 0x54, 0x60].repeat(1000))).unwrap().is_none()
        );
    }
}
