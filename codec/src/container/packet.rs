//! The framing of packets. A stream is packets and nothing else.
//!
//! | field | size |
//! | --- | --- |
//! | sync word, `B7 54` | 2 bytes |
//! | type (top 4 bits) and the low 12 bits of the picture number | 2 bytes, big-endian |
//! | length of the body | varint |
//! | CRC-32 of the fields above, only if the body has 4096 bytes or more | 4 bytes, little-endian |
//! | body | |
//! | CRC-32 of all of the above | 4 bytes, little-endian |
//!
//! The first checksum keeps a stray sync word from making a reader wait for, and sum, a huge body.

use std::fmt;

use crate::api::error::{DecodeError, PacketError};
use crate::api::format::VideoFormat;
use crate::container::sequence::SequenceHeader;
use crate::entropy::{put_varint, take_varint};
use crate::limits::MAX_PACKET_BYTES;

pub const SYNC: [u8; 2] = [0xb7, 0x54];
/// How many bits of the picture number every packet has.
pub const NUMBER_BITS: u32 = 12;
pub const NUMBER_MASK: u32 = (1 << NUMBER_BITS) - 1;
/// Bodies of this length and more have a checksum on their header.
pub const GUARDED_LENGTH: usize = 4096;
const CHECKSUM_BYTES: usize = 4;
const LENGTH_OFFSET: usize = 4;
const MAX_LENGTH_BYTES: usize = 5;

/// The packet types. Types below [`LOCATOR`](types::LOCATOR) are inter pictures, timed from the
/// picture before. Types above [`KEY`](types::KEY) are for later versions, and are skipped.
pub mod types {
    /// Set in the type of an inter picture that does not start where the one before ends.
    pub const NEW_START: u8 = 1;
    /// Set in the type of an inter picture that does not last as long as the one before.
    pub const NEW_DURATION: u8 = 2;
    /// An inter picture with its whole number, time and place in the stream.
    pub const LOCATOR: u8 = 4;
    pub const REPAIR: u8 = 5;
    pub const KEY: u8 = 6;
}

/// What a packet holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PacketKind {
    /// A picture that decodes alone.
    Key,
    /// A picture that needs the one before.
    Inter,
    /// A picture that needs only an earlier one that it names.
    Repair,
    /// Something from a later version, which decoders skip.
    Unknown,
}

/// A whole packet whose checksum matches.
#[derive(Clone, Copy)]
pub struct Packet<'a> {
    bytes: &'a [u8],
    pub(crate) body: &'a [u8],
}

impl<'a> Packet<'a> {
    /// Reads the packet at the start of `bytes`.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, PacketError> {
        let (body_start, length) = parse_header(bytes)?;
        let bytes = bytes.get(..length).ok_or(PacketError::CutShort { needed: length })?;
        if !ends_in_checksum(bytes) {
            return Err(PacketError::Checksum { length });
        }
        Ok(Self::already_checked(bytes, length - CHECKSUM_BYTES - body_start))
    }

    pub(crate) fn already_checked(bytes: &'a [u8], body_length: usize) -> Self {
        let body_end = bytes.len() - CHECKSUM_BYTES;
        Self { bytes, body: &bytes[body_end - body_length..body_end] }
    }

    /// The packet, from its sync word to its checksum.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// What the packet holds.
    pub fn kind(&self) -> PacketKind {
        match self.packet_type() {
            0..=types::LOCATOR => PacketKind::Inter,
            types::REPAIR => PacketKind::Repair,
            types::KEY => PacketKind::Key,
            _ => PacketKind::Unknown,
        }
    }

    /// The format that a key frame states; `None` for other packets.
    pub fn format(&self) -> Result<Option<VideoFormat>, DecodeError> {
        let read = || SequenceHeader::read(&mut { self.body }).map(|header| header.format);
        (self.kind() == PacketKind::Key).then(read).transpose()
    }

    pub(crate) fn packet_type(&self) -> u8 {
        self.bytes[2] >> 4
    }

    /// The low [`NUMBER_BITS`] of the picture number.
    pub(crate) fn short_number(&self) -> u32 {
        u32::from(u16::from_be_bytes([self.bytes[2], self.bytes[3]])) & NUMBER_MASK
    }
}

impl fmt::Debug for Packet<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Packet")
            .field("kind", &self.kind())
            .field("length", &self.bytes.len())
            .finish_non_exhaustive()
    }
}

/// Returns where the body starts and where the packet ends.
fn parse_header(bytes: &[u8]) -> Result<(usize, usize), PacketError> {
    if bytes.iter().zip(SYNC).any(|(&byte, sync)| byte != sync) {
        return Err(PacketError::NoSync);
    }
    let rest = bytes.get(LENGTH_OFFSET..).unwrap_or_default();
    let mut field = &rest[..rest.len().min(MAX_LENGTH_BYTES)];
    let available = field.len();
    let body_length = take_varint(&mut field).map_err(|_| match available {
        MAX_LENGTH_BYTES => PacketError::Header,
        _ => PacketError::CutShort { needed: LENGTH_OFFSET + available + 1 },
    })?;
    let mut body_start = LENGTH_OFFSET + available - field.len();
    if body_length >= GUARDED_LENGTH as u64 {
        body_start += CHECKSUM_BYTES;
        if !ends_in_checksum(
            bytes.get(..body_start).ok_or(PacketError::CutShort { needed: body_start })?,
        ) {
            return Err(PacketError::Header);
        }
    }
    match body_length + (body_start + CHECKSUM_BYTES) as u64 {
        length if length > MAX_PACKET_BYTES as u64 => Err(PacketError::TooLong { length }),
        length => Ok((body_start, length as usize)),
    }
}

fn ends_in_checksum(bytes: &[u8]) -> bool {
    bytes
        .split_last_chunk()
        .is_some_and(|(covered, sum)| crc32fast::hash(covered).to_le_bytes() == *sum)
}

fn append_checksum(packet: &mut Vec<u8>) {
    packet.extend(crc32fast::hash(packet).to_le_bytes());
}

/// Makes a packet whose body is `parts`, one after another.
pub fn assemble(packet_type: u8, number: u32, parts: &[&[u8]]) -> Vec<u8> {
    let body_length: usize = parts.iter().map(|part| part.len()).sum();
    let mut packet =
        Vec::with_capacity(LENGTH_OFFSET + MAX_LENGTH_BYTES + body_length + 2 * CHECKSUM_BYTES);
    packet.extend(SYNC);
    packet.extend(
        (u16::from(packet_type) << NUMBER_BITS | (number & NUMBER_MASK) as u16).to_be_bytes(),
    );
    put_varint(&mut packet, body_length as u64);
    if body_length >= GUARDED_LENGTH {
        append_checksum(&mut packet);
    }
    parts.iter().for_each(|part| packet.extend_from_slice(part));
    append_checksum(&mut packet);
    packet
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fields_stand_where_the_table_says() {
        let bytes = assemble(types::REPAIR, 0x7123, &[b"a", b"bc"]);
        assert_eq!(bytes[..8], [0xb7, 0x54, 0x51, 0x23, 3, b'a', b'b', b'c']);
        assert_eq!(bytes[8..], crc32fast::hash(&bytes[..8]).to_le_bytes());
        let packet = Packet::parse(&bytes).unwrap();
        assert_eq!(
            (packet.kind(), packet.short_number(), packet.body),
            (PacketKind::Repair, 0x123, &b"abc"[..])
        );
    }

    #[test]
    fn every_cut_asks_for_more_and_every_flipped_bit_is_noticed() {
        for length in [0, 127, 128, GUARDED_LENGTH - 1, GUARDED_LENGTH] {
            let mut bytes = assemble(0, 1, &[&vec![7; length]]);
            assert_eq!(Packet::parse(&bytes).unwrap().body.len(), length);
            for at in 0..bytes.len() {
                let error = Packet::parse(&bytes[..at]).unwrap_err();
                let PacketError::CutShort { needed } = error else { panic!("{error}") };
                assert!(needed > at && needed <= bytes.len());
                bytes[at] ^= 1 << (at % 8);
                assert!(Packet::parse(&bytes).is_err());
                bytes[at] ^= 1 << (at % 8);
            }
        }
    }

    #[test]
    fn a_length_past_the_limit_is_refused_from_the_header_alone() {
        let mut header = vec![0xb7, 0x54, 0, 0];
        put_varint(&mut header, 1 << 30);
        append_checksum(&mut header);
        assert_eq!(
            Packet::parse(&header).err(),
            Some(PacketError::TooLong { length: (1 << 30) + 17 })
        );
    }
}
