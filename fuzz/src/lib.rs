//! What the fuzz targets share.

const SYNC: [u8; 2] = [0xb7, 0x54];
/// Bodies of this length and more have a checksum on their header.
const GUARDED_LENGTH: usize = 4096;

/// Reads `bytes` as packets, and gives each the sync word, length and checksums that it should
/// have. A sound stream comes back as it is, and a mutated one gets past the framing.
pub fn sealed_packets(mut bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    std::iter::from_fn(move || {
        let type_and_number = &bytes.split_off(..4)?[2..];
        let length_bytes = 1 + bytes.iter().take(2).take_while(|&&byte| byte >= 0x80).count();
        let digits = bytes.split_off(..length_bytes)?.iter().rev();
        let length = digits.fold(0, |length, &byte| length << 7 | usize::from(byte & 0x7f));
        if length >= GUARDED_LENGTH {
            bytes.split_off(..4)?;
        }
        let body = bytes.split_off(..length.min(bytes.len()))?;
        bytes = bytes.get(4..).unwrap_or_default();
        Some(packet(type_and_number, body))
    })
}

fn packet(type_and_number: &[u8], body: &[u8]) -> Vec<u8> {
    let seal = |bytes: &mut Vec<u8>| bytes.extend(crc32fast::hash(bytes).to_le_bytes());
    let (mut bytes, mut length) = ([&SYNC, type_and_number].concat(), body.len());
    while length >= 0x80 {
        bytes.push(length as u8 | 0x80);
        length >>= 7;
    }
    bytes.push(length as u8);
    if body.len() >= GUARDED_LENGTH {
        seal(&mut bytes);
    }
    bytes.extend(body);
    seal(&mut bytes);
    bytes
}
