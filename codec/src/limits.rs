//! The limits of the format and of the encoder's settings.
//!
//! A header past one is refused before anything is allocated.
//! [`DecoderSettings`](crate::DecoderSettings) limits a picture's area.

/// The largest width or height of a picture.
pub const MAX_SIDE: usize = 16384;

/// The largest packet: room for the largest picture, uncompressed.
pub const MAX_PACKET_BYTES: usize = 1 << 30;

/// The coarsest quantiser. The step doubles every 6, as in HEVC.
pub const MAX_QP: u8 = 63;

/// The most frames that an encoder holds back.
pub const MAX_LOOKAHEAD: u32 = 64;

/// The most pictures that a decoder must keep.
pub(crate) const SLOTS: usize = 12;

/// The version that sequence headers state.
pub(crate) const VERSION: u8 = 1;
