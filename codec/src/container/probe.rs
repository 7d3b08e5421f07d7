//! Reads parts of a file, for the seeker.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::{ControlFlow, Range};

use super::PacketReader;
use crate::container::packet::Packet;
use crate::container::stamp::Body;

/// Bisection stops at this many bytes, and reads them.
pub const SCAN_BYTES: u64 = 256 << 10;
/// How many times over one search may read a file.
const MAX_READINGS: u64 = 16;

/// A packet that states its time and its place in its stream.
#[derive(Clone, Copy, Debug)]
pub struct Locator {
    pub offset: u64,
    /// Where its stream would start in the file. Locators that agree on it are of one stream.
    pub origin: u64,
}

impl Locator {
    pub fn of(offset: u64, packet: &Packet) -> Option<Self> {
        let position = Body::read(packet, None).ok()??.position?;
        Some(Self { offset, origin: offset.wrapping_sub(position) })
    }
}

/// A file that seems to end once so many bytes have been read from it.
pub struct ReadLimit<File> {
    file: File,
    left: u64,
}

impl<File> ReadLimit<File> {
    /// Allows several readings of a file of `length` bytes, which keeps any search in it linear.
    pub fn new(file: File, length: u64) -> Self {
        Self { file, left: length.saturating_add(SCAN_BYTES).saturating_mul(MAX_READINGS) }
    }

    pub fn is_spent(&self) -> bool {
        self.left == 0
    }
}

impl<File: Read> Read for ReadLimit<File> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.by_ref().take(self.left).read(buffer).inspect(|&count| self.left -= count as u64)
    }
}

impl<File: Seek> Seek for ReadLimit<File> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Narrows `range`, which starts at a locator that is `early`, to at most [`SCAN_BYTES`] that start
/// at such a locator and hold the last of them.
pub fn bisect(
    file: &mut (impl Read + Seek),
    mut range: Range<u64>,
    early: impl Fn(Locator, &Packet) -> bool,
) -> io::Result<Range<u64>> {
    while range.end - range.start > SCAN_BYTES {
        let middle = range.start.midpoint(range.end);
        let probe =
            visit(file, middle..range.end, |offset, packet| match Locator::of(offset, packet) {
                Some(locator) => ControlFlow::Break(early(locator, packet).then_some(offset)),
                None => ControlFlow::Continue(()),
            })?;
        match probe.flatten() {
            Some(offset) => range.start = offset,
            None => range.end = middle,
        }
    }
    Ok(range)
}

pub fn first_locator(
    file: &mut (impl Read + Seek),
    range: Range<u64>,
) -> io::Result<Option<Locator>> {
    visit(file, range, |offset, packet| {
        Locator::of(offset, packet).map_or(ControlFlow::Continue(()), ControlFlow::Break)
    })
}

/// Shows `visitor` the packets that start in `range`, until it breaks off.
pub fn visit<Found>(
    file: &mut (impl Read + Seek),
    range: Range<u64>,
    mut visitor: impl FnMut(u64, &Packet) -> ControlFlow<Found>,
) -> io::Result<Option<Found>> {
    file.seek(SeekFrom::Start(range.start))?;
    let mut reader = PacketReader::new(file);
    while let Some((offset, packet)) =
        reader.next_packet_before(range.end.saturating_sub(range.start))?
    {
        if let ControlFlow::Break(found) = visitor(range.start + offset, &packet) {
            return Ok(Some(found));
        }
    }
    Ok(None)
}
