//! Reads packets from a file or a socket.

use std::fmt;
use std::io::{self, Read};

use super::scanner::{Scan, Scanner};
use crate::container::packet::Packet;

/// The bytes that one read asks for.
const MIN_READ: u64 = 1 << 10;
const MAX_READ: u64 = 64 << 10;

/// Reads the sound packets of a byte stream and skips the rest.
///
/// Its memory follows the bytes that have come, not the lengths that headers claim.
pub struct PacketReader<Source> {
    source: Source,
    scanner: Scanner,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that are done with.
    used: usize,
    /// The bytes of `buffer` that were read. The rest is kept, so that a short read zeroes little.
    filled: usize,
    /// The offset of `buffer` in the stream.
    offset: u64,
    at_end: bool,
}

impl<Source: Read> PacketReader<Source> {
    /// A reader that starts where `source` stands.
    pub fn new(source: Source) -> Self {
        Self {
            source,
            scanner: Scanner::default(),
            buffer: Vec::new(),
            used: 0,
            filled: 0,
            offset: 0,
            at_end: false,
        }
    }

    /// The next packet and its offset from where the reader started, or `None` at the end.
    pub fn next_packet(&mut self) -> io::Result<Option<(u64, Packet<'_>)>> {
        self.next_packet_before(u64::MAX)
    }

    /// Forgets what was read ahead, and lends the source. Offsets count from where that is left.
    pub(crate) fn restart(&mut self) -> &mut Source {
        self.scanner = Scanner::default();
        (self.used, self.filled, self.offset, self.at_end) = (0, 0, 0, false);
        &mut self.source
    }

    /// As [`Self::next_packet`], but junk is only searched for a packet that starts before `end`.
    pub(super) fn next_packet_before(&mut self, end: u64) -> io::Result<Option<(u64, Packet<'_>)>> {
        let (length, body_length) = loop {
            if self.offset + self.used as u64 >= end {
                return Ok(None);
            }
            match self.scanner.scan(&self.buffer[self.used..self.filled], self.at_end) {
                Scan::Packet(packet) => break (packet.bytes().len(), packet.body.len()),
                Scan::Junk { length, .. } => self.used += length,
                Scan::Incomplete(_) if self.at_end => return Ok(None),
                Scan::Incomplete(needed) => self.fill(needed)?,
            }
        };
        let start = self.used;
        self.used += length;
        let packet = Packet::already_checked(&self.buffer[start..self.used], body_length);
        Ok(Some((self.offset + start as u64, packet)))
    }

    /// Reads until `needed` bytes are unused or the source ends.
    fn fill(&mut self, needed: usize) -> io::Result<()> {
        // Waiting until half is used keeps the moving of bytes linear.
        if self.used >= self.filled / 2 {
            self.buffer.copy_within(self.used..self.filled, 0);
            self.filled -= self.used;
            self.offset += std::mem::take(&mut self.used) as u64;
        }
        while self.filled - self.used < needed && !self.at_end {
            // Reads start small, because a probe in a bisection often needs little.
            let end =
                self.filled + (self.offset + self.filled as u64).clamp(MIN_READ, MAX_READ) as usize;
            if let Some(growth) = end.checked_sub(self.buffer.len()) {
                self.buffer.try_reserve(growth)?;
                self.buffer.resize(end, 0);
            }
            match self.source.read(&mut self.buffer[self.filled..end]) {
                Ok(count) => {
                    self.filled += count;
                    self.at_end = count == 0;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl<Source> fmt::Debug for PacketReader<Source> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("PacketReader")
            .field("offset", &(self.offset + self.used as u64))
            .finish_non_exhaustive()
    }
}
