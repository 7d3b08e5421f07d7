//! Packets that no encoder makes, with checksums that match.
//!
//! This follows `docs/format/packets.md` and uses none of the codec's code, so the tests also
//! check the codec against that page.

/// The first bytes of every packet.
pub const SYNC: [u8; 2] = [0xb7, 0x54];
/// Bodies of this length and more have a checksum on their header.
pub const GUARDED_LENGTH: usize = 4096;

/// The type of an inter picture that starts where the one before ends, and lasts as long.
pub const INTER: u8 = 0;
/// The type of a key frame.
pub const KEY: u8 = 6;
/// One of the types that are kept for later versions.
pub const RESERVED: u8 = 11;

const NUMBER_BITS: u32 = 12;
const NUMBER_MASK: u16 = (1 << NUMBER_BITS) - 1;
const CHECKSUM_BYTES: usize = 4;
/// The format allows five. Three hold 2 MiB, and keep a mutated length from eating the body.
const MOST_LENGTH_BYTES: usize = 3;

/// What comes before a body of `length` bytes.
pub fn header(packet_type: u8, number: usize, length: usize) -> Vec<u8> {
    let type_and_number = u16::from(packet_type) << NUMBER_BITS | number as u16 & NUMBER_MASK;
    let bytes = [&SYNC[..], &type_and_number.to_be_bytes(), &varint(length)].concat();
    if length < GUARDED_LENGTH { bytes } else { with_checksum(bytes) }
}

/// A whole packet.
pub fn packet(packet_type: u8, number: usize, body: &[u8]) -> Vec<u8> {
    with_checksum([&header(packet_type, number, body.len())[..], body].concat())
}

/// Picture 0 of a Y444 stream, at time 0.
pub fn key_frame(width: usize, height: usize, payload: &[u8]) -> Vec<u8> {
    const VERSION: u8 = 1;
    const NO_TOOLS: u8 = 0;
    const Y444: u8 = 2;
    /// Primaries, transfer and matrix, then range and chroma siting.
    const UNKNOWN_COLOURS: [u8; 4] = [2, 2, 2, 0];
    const SQUARE_PIXELS: [u8; 2] = [1, 1];
    const VARYING_RATE: [u8; 2] = [0, 1];
    /// The number, timestamp, duration and position.
    const LOCATOR: [u8; 4] = [0; 4];

    let sequence = [
        &[VERSION, NO_TOOLS, Y444][..],
        &varint(width),
        &varint(height),
        &UNKNOWN_COLOURS,
        &SQUARE_PIXELS,
        &VARYING_RATE,
    ]
    .concat();
    packet(KEY, 0, &[&varint(sequence.len())[..], &sequence, &LOCATOR, payload].concat())
}

/// A packet without its framing.
#[derive(Clone, Copy, Debug)]
pub struct Parts<'a> {
    /// The type, from 0 to 15.
    pub packet_type: u8,
    /// The low 12 bits of the picture number.
    pub number: usize,
    /// The type's fields and the payload.
    pub body: &'a [u8],
}

impl<'a> Parts<'a> {
    /// Takes a packet from the front of `bytes`, whatever its sync word and checksums are. A body
    /// that is cut short is taken as far as it goes.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        bytes.split_off(..SYNC.len())?;
        let type_and_number = u16::from_be_bytes(bytes.split_off(..2)?.try_into().ok()?);
        let continued = bytes.iter().take(MOST_LENGTH_BYTES - 1).take_while(|&&byte| byte >= 0x80);
        let digits = bytes.split_off(..continued.count() + 1)?.iter().rev();
        let length = digits.fold(0, |length, &byte| length << 7 | usize::from(byte & 0x7f));
        if length >= GUARDED_LENGTH {
            bytes.split_off(..CHECKSUM_BYTES)?;
        }
        let body = bytes.split_off(..length.min(bytes.len()))?;
        *bytes = bytes.get(CHECKSUM_BYTES..).unwrap_or_default();
        Some(Self {
            packet_type: (type_and_number >> NUMBER_BITS) as u8,
            number: usize::from(type_and_number & NUMBER_MASK),
            body,
        })
    }

    /// The packet of these parts.
    pub fn to_packet(self) -> Vec<u8> {
        packet(self.packet_type, self.number, self.body)
    }
}

/// Reads `bytes` as packets, and gives each the sync word, length and checksums that it should
/// have. A sound stream comes back as it is, and a mutated one gets past the framing.
pub fn reframed(mut bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    std::iter::from_fn(move || Parts::take(&mut bytes).map(Parts::to_packet))
}

fn varint(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn with_checksum(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}
