//! The decoder.

mod blocks;
pub(crate) mod picture;
mod stream;

pub use stream::{DecodedPicture, Decoder, DecoderSettings};
