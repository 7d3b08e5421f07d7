//! Reads packets from a file or a socket.

use std::io::{self, Read};

use super::scanner::{Scan, Scanner};
use crate::syntax::packet::Packet;

/// Reads the sound packets of a byte stream and skips the rest.
#[derive(Debug)]
pub struct PacketReader<Source> {
    source: Source,
    scanner: Scanner,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that are done with.
    used: usize,
    /// The offset of `buffer` in the stream.
    offset: u64,
    at_end: bool,
}

impl<Source: Read> PacketReader<Source> {
    /// A reader that starts where `source` stands.
    pub fn new(source: Source) -> Self {
        Self { source, scanner: Scanner::default(), buffer: Vec::new(), used: 0, offset: 0, at_end: false }
    }

    /// The next packet and its offset from where the reader started, or `None` at the end.
    pub fn next_packet(&mut self) -> io::Result<Option<(u64, Packet<'_>)>> {
        let (length, body_length) = loop {
            match self.scanner.scan(&self.buffer[self.used..], self.at_end) {
                Scan::Packet(packet) => break (packet.bytes().len(), packet.body.len()),
                Scan::Junk { length, .. } => self.used += length,
                Scan::Incomplete(_) if self.at_end => return Ok(None),
                Scan::Incomplete(_) => self.read_more()?,
            }
        };
        let start = self.used;
        self.used += length;
        let packet = Packet::already_checked(&self.buffer[start..self.used], body_length);
        Ok(Some((self.offset + start as u64, packet)))
    }

    fn read_more(&mut self) -> io::Result<()> {
        // Waiting until half is used keeps the moving of bytes linear.
        if self.used >= self.buffer.len() / 2 {
            self.buffer.drain(..self.used);
            self.offset += std::mem::take(&mut self.used) as u64;
        }
        let filled = self.buffer.len();
        // Reads start small, because a probe in a bisection often needs little.
        let wanted = (self.offset + filled as u64).clamp(1 << 10, 64 << 10) as usize;
        self.buffer.resize(filled + wanted, 0);
        let result = self.source.read(&mut self.buffer[filled..]);
        self.buffer.truncate(filled + result.as_ref().map_or(0, |count| *count));
        match result {
            Ok(count) => self.at_end = count == 0,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
