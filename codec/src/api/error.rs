//! The errors of the public interface.

use crate::limits::{MAX_PACKET_BYTES, MAX_SIDE, VERSION};

/// A payload that breaks a rule of the format. The text names the rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Corrupt(pub(crate) &'static str);

/// Bytes that are not a whole, sound packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PacketError {
    /// The bytes do not begin as a packet does.
    #[error("no Tessera sync word")]
    NoSync,
    /// The packet goes on past the end of the bytes.
    #[error("a packet is cut short: it needs at least {needed} bytes")]
    CutShort {
        /// More can be said once there are this many bytes.
        needed: usize,
    },
    /// The fields in front of the body are damaged, so the packet's length is unknown.
    #[error("a packet header is damaged")]
    Header,
    /// The packet is longer than the format allows.
    #[error("a packet of {length} bytes is past the limit of {} bytes", MAX_PACKET_BYTES)]
    TooLong {
        /// The length that the header states.
        length: u64,
    },
    /// The packet is damaged.
    #[error("the checksum of a packet of {length} bytes does not match")]
    Checksum {
        /// The length that the header states.
        length: usize,
    },
}

/// A stream that may be sound, but that this encoder or decoder does not handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsupported {
    /// Another version of the format.
    #[error(
        "the stream has format version {0}; this decoder knows version {known}",
        known = VERSION
    )]
    Version(u8),
    /// Coding tools from a later version, as a mask of their bits.
    #[error("the stream uses unknown coding tools (bits {0:#x})")]
    Tools(u64),
    /// A pixel format from a later version.
    #[error("the stream has the unknown pixel format {0}")]
    PixelFormat(u8),
    /// Samples of other than 8 bits.
    #[error("the stream has a bit depth of {0}; only 8 is supported")]
    BitDepth(u8),
    /// A side of zero, or longer than the format allows.
    #[error("a picture size of {0}x{1} is outside the limits of 1 to {max} a side", max = MAX_SIDE)]
    Size(usize, usize),
    /// More pixels than the decoder's settings allow.
    #[error(
        "a picture of {pixels} pixels is past the max-pixels limit of {limit}; raise it to go on"
    )]
    Pixels {
        /// The picture's area.
        pixels: usize,
        /// The limit in force.
        limit: usize,
    },
    /// The system refused the memory for a picture.
    #[error("out of memory for a picture")]
    Memory,
}

/// Why a packet gave no picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The packet is damaged, cut short or not Tessera's.
    #[error(transparent)]
    Packet(#[from] PacketError),
    /// The packet's checksum matches, but its content breaks a rule of the format.
    #[error("invalid picture: {0}")]
    Corrupt(#[from] Corrupt),
    /// The stream needs another decoder or wider limits.
    #[error(transparent)]
    Unsupported(#[from] Unsupported),
    /// Decoding can only start at a key frame.
    #[error("waiting for a key frame")]
    NoKeyFrame,
    /// The picture builds on one that was lost or damaged.
    #[error("a reference picture is missing: the last good picture is number {last_good}")]
    MissingReference {
        /// The number of the last picture that was decoded.
        last_good: u32,
    },
}

/// A frame of another size or pixel format than the stream's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the frame's size or pixel format is not the stream's")]
#[non_exhaustive]
pub struct FormatMismatch;
