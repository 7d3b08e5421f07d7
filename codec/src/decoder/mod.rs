//! The decoder.

mod blocks;
mod picture;
mod stream;

pub use stream::{DecodedPicture, Decoder, DecoderSettings};
