//! The payload header, which stands before a piece of a packet in each datagram.

const START: u16 = 1 << 15;
const KEY_NUMBER_MASK: u16 = (1 << 14) - 1;

/// Names a key frame and the pictures that build on it.
///
/// Picture numbers begin at 0 in every stream. Without this, a receiver that missed the key frame
/// of a restarted sender could take the new pictures for those of the old stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyNumber(u16);

impl KeyNumber {
    pub fn random() -> Self {
        Self(glib::random_int() as u16 & KEY_NUMBER_MASK)
    }

    pub fn next(self) -> Self {
        Self((self.0 + 1) & KEY_NUMBER_MASK)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// Whether the piece is the first of its packet.
    pub start: bool,
    pub key_number: KeyNumber,
}

impl Header {
    pub const LENGTH: usize = 2;

    pub fn to_bytes(self) -> [u8; Self::LENGTH] {
        (if self.start { START } else { 0 } | self.key_number.0).to_be_bytes()
    }

    /// Splits a payload into its header and its piece.
    pub fn split(payload: &[u8]) -> Option<(Self, &[u8])> {
        let (bytes, piece) = payload.split_first_chunk()?;
        let bits = u16::from_be_bytes(*bytes);
        let key_number = KeyNumber(bits & KEY_NUMBER_MASK);
        Some((Self { start: bits & START != 0, key_number }, piece))
    }
}
