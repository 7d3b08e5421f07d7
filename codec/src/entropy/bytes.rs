//! Whole-byte fields, which frame the coded sections of a payload.

use crate::api::error::Corrupt;

/// Appends seven bits a byte, lowest first; the top bit says that more follow.
pub fn put_varint(output: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        output.push(value as u8 | 0x80);
        value >>= 7;
    }
    output.push(value as u8);
}

pub fn take_varint(input: &mut &[u8]) -> Result<u64, Corrupt> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = *input.split_off_first().ok_or(Corrupt("a number is cut short"))?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Corrupt("a number is longer than 64 bits"))
}

/// Appends `section` behind its length.
pub fn put_section(output: &mut Vec<u8>, section: &[u8]) {
    put_varint(output, section.len() as u64);
    output.extend_from_slice(section);
}

pub fn take_section<'a>(input: &mut &'a [u8]) -> Result<&'a [u8], Corrupt> {
    let length = usize::try_from(take_varint(input)?).unwrap_or(usize::MAX);
    input.split_off(..length).ok_or(Corrupt("a section is longer than its packet"))
}
