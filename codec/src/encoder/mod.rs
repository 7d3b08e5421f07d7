//! The encoder.

pub mod blocks;
mod filter;
mod palette;
mod picture;
mod screen;
mod settings;
mod stream;

pub use settings::EncoderSettings;
pub use stream::{EncodedPacket, Encoder, Stats};
