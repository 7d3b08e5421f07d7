//! The decoder.

mod block;
pub(crate) mod picture;
mod stream;

pub use stream::{DecodedPicture, Decoder, DecoderSettings};
