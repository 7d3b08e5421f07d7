//! The fields between a packet's framing and its picture: which picture it is, and when it shows.
//!
//! A *locator* is the record that places a packet without any other: the picture number less its
//! low 12 bits, the timestamp, the duration, and the bytes of the stream before the packet.
//!
//! | type | fields, all varints |
//! | --- | --- |
//! | inter | the change of start and that of duration, both signed, each if the type says so |
//! | locator | a locator |
//! | repair | a locator, then how many pictures back its reference is |
//! | key | the sequence header, then a locator |
//!
//! The changes are from the last picture's end and duration. So a steady stream spends nothing on
//! time, and a reader that starts anywhere knows the time from the next locator on.

use super::packet::{NUMBER_BITS, NUMBER_MASK, Packet, assemble, types};
use super::sequence::SequenceHeader;
use crate::api::error::{Corrupt, DecodeError};
use crate::api::format::Timing;
use crate::entropy::{put_varint, take_varint};

/// Which picture a packet holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stamp {
    /// Counts pictures from 0 at the start of the stream, and wraps.
    pub number: u32,
    /// When the picture is shown.
    pub timing: Timing,
}

/// What a picture needs in order to be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Key(SequenceHeader),
    Previous,
    /// The picture with this number.
    Repair(u32),
}

/// A packet's body, taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Body<'a> {
    pub basis: Basis,
    /// `None` if the packet is timed from the picture before, and there was none.
    pub stamp: Option<Stamp>,
    /// The bytes of the stream before this packet, if it says.
    pub position: Option<u64>,
    pub payload: &'a [u8],
}

impl<'a> Body<'a> {
    /// `last` is the stamp of the last packet that was read. Returns `None` for an unknown type.
    pub fn read(packet: &Packet<'a>, last: Option<Stamp>) -> Result<Option<Self>, DecodeError> {
        let input = &mut { packet.body };
        let packet_type = packet.packet_type();
        let mut basis = match packet_type {
            ..types::LOCATOR => {
                let stamp = read_relative(packet, input, last)?;
                return Ok(Some(Self {
                    basis: Basis::Previous,
                    stamp,
                    position: None,
                    payload: input,
                }));
            }
            types::LOCATOR | types::REPAIR => Basis::Previous,
            types::KEY => Basis::Key(SequenceHeader::read(input)?),
            _ => return Ok(None),
        };
        let number = (take_varint(input)? as u32) << NUMBER_BITS | packet.short_number();
        let timing = Timing { timestamp: take_varint(input)?, duration: take_varint(input)? };
        let position = Some(take_varint(input)?);
        if packet_type == types::REPAIR {
            basis = Basis::Repair(number.wrapping_sub(take_varint(input)? as u32));
        }
        Ok(Some(Self { basis, stamp: Some(Stamp { number, timing }), position, payload: input }))
    }
}

fn read_relative(
    packet: &Packet,
    input: &mut &[u8],
    last: Option<Stamp>,
) -> Result<Option<Stamp>, Corrupt> {
    let mut take_if =
        |flag| if packet.packet_type() & flag == 0 { Ok(0) } else { take_signed(input) };
    let (start, duration) = (take_if(types::NEW_START)?, take_if(types::NEW_DURATION)?);
    Ok(last.map(|last| {
        // Lost pictures are taken to have lasted as long as the last one seen.
        let lost = packet.short_number().wrapping_sub(last.number).wrapping_sub(1) & NUMBER_MASK;
        let expected =
            last.timing.end().saturating_add(last.timing.duration.saturating_mul(lost.into()));
        let timing = Timing {
            timestamp: expected.saturating_add_signed(start),
            duration: last.timing.duration.saturating_add_signed(duration),
        };
        Stamp { number: last.number.wrapping_add(lost + 1), timing }
    }))
}

/// Turns the pictures of one stream into packets.
#[derive(Clone, Copy, Debug, Default)]
pub struct PacketWriter {
    /// Whether even an unchanged screen has locators, for it may have no key frame for hours.
    pub locates_repeats: bool,
    last: Timing,
    position: u64,
    last_locator: u64,
}

impl PacketWriter {
    /// The bytes after which another locator is due, which bounds the reading in a seek.
    const LOCATOR_SPACING: u64 = 128 << 10;
    /// Smaller pictures usually have no locator, so that an unchanged screen stays within 24 bytes.
    const MIN_LOCATOR_PAYLOAD: usize = 16;

    pub fn write(&mut self, basis: Basis, stamp: Stamp, payload: &[u8]) -> Vec<u8> {
        let locator_due = self.position - self.last_locator >= Self::LOCATOR_SPACING
            && (self.locates_repeats || payload.len() >= Self::MIN_LOCATOR_PAYLOAD);
        let mut fields = Vec::new();
        let packet_type = match basis {
            Basis::Previous => match self.changes(stamp.timing).filter(|_| !locator_due) {
                Some(changes) => put_changes(&mut fields, changes),
                None => {
                    self.put_locator(&mut fields, stamp);
                    types::LOCATOR
                }
            },
            Basis::Repair(reference) => {
                self.put_locator(&mut fields, stamp);
                put_varint(&mut fields, stamp.number.wrapping_sub(reference).into());
                types::REPAIR
            }
            Basis::Key(sequence) => {
                sequence.write(&mut fields);
                self.put_locator(&mut fields, stamp);
                types::KEY
            }
        };
        let packet = assemble(packet_type, stamp.number, &[&fields, payload]);
        self.last = stamp.timing;
        self.position += packet.len() as u64;
        packet
    }

    /// How start and duration differ from what the last picture suggests, if that fits.
    fn changes(&self, timing: Timing) -> Option<[i64; 2]> {
        let start = timing.timestamp.checked_signed_diff(self.last.end())?;
        Some([start, timing.duration.checked_signed_diff(self.last.duration)?])
    }

    fn put_locator(&mut self, fields: &mut Vec<u8>, Stamp { number, timing }: Stamp) {
        self.last_locator = self.position;
        for field in
            [(number >> NUMBER_BITS).into(), timing.timestamp, timing.duration, self.position]
        {
            put_varint(fields, field);
        }
    }
}

/// Returns the packet type that announces the fields.
fn put_changes(fields: &mut Vec<u8>, changes: [i64; 2]) -> u8 {
    let mut packet_type = 0;
    for (change, flag) in changes.into_iter().zip([types::NEW_START, types::NEW_DURATION]) {
        if change != 0 {
            put_varint(fields, (change << 1 ^ change >> 63) as u64);
            packet_type |= flag;
        }
    }
    packet_type
}

/// The lowest bit is the sign: 0, -1, 1, -2 and so on.
fn take_signed(input: &mut &[u8]) -> Result<i64, Corrupt> {
    take_varint(input).map(|code| (code >> 1) as i64 ^ -((code & 1) as i64))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8], last: Option<Stamp>) -> Body<'_> {
        Body::read(&Packet::parse(bytes).unwrap(), last).unwrap().unwrap()
    }

    #[test]
    fn any_timing_survives_and_an_unchanged_picture_stays_small() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut writer = PacketWriter::default();
        let timing = Timing { timestamp: 100 * 3600 * 1_000_000_000, duration: 0 };
        let mut last = Stamp { number: u32::MAX - 9000, timing };
        assert_eq!(read(&writer.write(Basis::Repair(5), last, &[]), None).basis, Basis::Repair(5));
        for _ in 0..20_000 {
            let mut span = || random.u64(..1 << 41) >> random.u32(..64);
            let timing = Timing { timestamp: last.timing.timestamp + span(), duration: span() };
            let stamp = Stamp { number: last.number.wrapping_add(1), timing };
            let bytes = writer.write(Basis::Previous, stamp, &[1, 2, 3]);
            assert!(bytes.len() <= 24);
            let body = read(&bytes, Some(last));
            assert_eq!((body.stamp, body.payload), (Some(stamp), &[1, 2, 3][..]));
            last = stamp;
        }
    }

    #[test]
    fn a_steady_stream_spends_nine_bytes_a_picture_between_locators() {
        let mut writer =
            PacketWriter { last: Timing { timestamp: 0, duration: 40 }, ..Default::default() };
        let mut position = 0;
        let mut locators = 0;
        for number in 1..4000 {
            let stamp = Stamp {
                number,
                timing: Timing { timestamp: u64::from(number) * 40, duration: 40 },
            };
            let bytes = writer.write(Basis::Previous, stamp, &[0; 100]);
            match read(&bytes, None) {
                Body { position: None, .. } => assert_eq!(bytes.len(), 109),
                locator => {
                    assert_eq!((locator.stamp, locator.position), (Some(stamp), Some(position)));
                    locators += 1;
                }
            }
            position += bytes.len() as u64;
        }
        assert_eq!(locators, 3);
    }
}
