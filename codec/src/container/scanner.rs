//! Finds packets among bytes.

use crate::api::error::PacketError;
use crate::container::packet::{GUARDED_LENGTH, Packet, SYNC};

/// What stands at the start of some bytes.
#[derive(Clone, Copy, Debug)]
pub enum Scan<'a> {
    /// A sound packet.
    Packet(Packet<'a>),
    /// Bytes to skip.
    #[non_exhaustive]
    Junk {
        /// How many.
        length: usize,
        /// Why the first of them does not start a packet.
        cause: PacketError,
    },
    /// Nothing can be said before there are this many bytes.
    Incomplete(usize),
}

/// Splits a byte stream into packets and junk, in linear time whatever it holds.
#[derive(Clone, Debug, Default)]
pub struct Scanner {
    /// How many of the coming bytes lie inside a long packet whose checksum failed.
    suspect_bytes: usize,
}

impl Scanner {
    /// Looks at the start of `bytes`. The next call must begin after the packet or junk that this
    /// one reports. `at_end` says that no more bytes will come, so a packet cut short is junk.
    pub fn scan<'a>(&mut self, bytes: &'a [u8], at_end: bool) -> Scan<'a> {
        let mut length = 0;
        let mut first_cause = None;
        // Runs of junk are reported whole, so that a caller's work for each report stays small.
        loop {
            let rest = &bytes[length..];
            let cause = match (Packet::parse(rest), first_cause) {
                (Ok(packet), None) => {
                    self.suspect_bytes = self.suspect_bytes.saturating_sub(packet.bytes().len());
                    return Scan::Packet(packet);
                }
                (Err(PacketError::CutShort { needed }), _) if !at_end || rest.is_empty() => {
                    return first_cause
                        .map_or(Scan::Incomplete(needed), |cause| Scan::Junk { length, cause });
                }
                (Ok(_), Some(cause)) => return Scan::Junk { length, cause },
                (Err(cause), _) => cause,
            };
            first_cause.get_or_insert(cause);
            length += self.skip(rest, cause);
        }
    }

    /// Gives up the packet for which [`scan`](Self::scan) asked for more than will ever come, as
    /// past the end of a file. Returns how many of the same `bytes` to skip.
    pub fn abandon(&mut self, bytes: &[u8]) -> usize {
        if bytes.is_empty() { 0 } else { self.skip(bytes, PacketError::NoSync) }
    }

    /// How far to go on from a place where no sound packet starts.
    fn skip(&mut self, rest: &[u8], cause: PacketError) -> usize {
        let next_sync = || 1 + rest[1..].iter().take_while(|&&byte| byte != SYNC[0]).count();
        let step = match cause {
            // A packet that lost its tail overlaps the next, so its inside is searched. But a
            // second failure in there is skipped whole: no byte is summed over and over.
            PacketError::Checksum { length } if length > 2 * GUARDED_LENGTH => {
                if self.suspect_bytes == 0 {
                    self.suspect_bytes = length;
                    next_sync()
                } else {
                    length
                }
            }
            _ => next_sync(),
        };
        self.suspect_bytes = self.suspect_bytes.saturating_sub(step);
        step
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::container::packet::assemble;

    /// The numbers of the packets found, when the bytes arrive `piece` at a time.
    fn numbers(bytes: &[u8], piece: usize) -> Vec<u32> {
        let mut scanner = Scanner::default();
        let mut found = Vec::new();
        let mut start = 0;
        let mut end = 0;
        while start < bytes.len() {
            match scanner.scan(&bytes[start..end], end == bytes.len()) {
                Scan::Packet(packet) => {
                    found.push(packet.short_number());
                    start += packet.bytes().len();
                }
                Scan::Junk { length, .. } => start += length,
                Scan::Incomplete(_) => end = bytes.len().min(end + piece),
            }
        }
        found
    }

    #[test]
    fn packets_are_found_after_junk_and_inside_one_that_was_cut() {
        let packet = |number, length| assemble(0, number, &[&vec![0xb7; length]]);
        let (long, short) = (packet(8, 20_000), packet(9, 90));
        let parts = [
            &SYNC.repeat(50)[..],
            &packet(1, 5),
            &long[..900],
            &packet(2, 30_000),
            &short[..50],
            &packet(3, 0),
        ];
        for piece in [1, 7, 100_000] {
            assert_eq!(numbers(&parts.concat(), piece), [1, 2, 3]);
        }
    }
}
