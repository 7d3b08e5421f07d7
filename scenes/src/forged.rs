//! Packets that no encoder makes, built from the format's description. Their checksums match.

pub const KEY: u8 = 6;

fn varint(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// What comes before a body of `length` bytes.
pub fn header(packet_type: u8, number: usize, length: usize) -> Vec<u8> {
    let fields = (u16::from(packet_type) << 12 | number as u16 & 0xfff).to_be_bytes();
    let bytes = [&[0xb7, 0x54][..], &fields, &varint(length)].concat();
    if length < 4096 { bytes } else { sealed(bytes) }
}

pub fn packet(packet_type: u8, number: usize, body: &[u8]) -> Vec<u8> {
    sealed([&header(packet_type, number, body.len())[..], body].concat())
}

/// Picture 0 of a Y444 stream, at time 0.
pub fn key_frame(width: usize, height: usize, payload: &[u8]) -> Vec<u8> {
    let sequence =
        [&[1, 0, 2][..], &varint(width), &varint(height), &[2, 2, 2, 0, 1, 1, 0, 1]].concat();
    packet(KEY, 0, &[&varint(sequence.len())[..], &sequence, &[0; 4], payload].concat())
}
