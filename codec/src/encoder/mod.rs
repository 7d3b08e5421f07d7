//! The encoder.

mod blocks;
mod filter;
mod lookahead;
mod palette;
mod picture;
mod rate;
mod refine;
mod schedule;
mod screen;
mod sequence;
mod settings;
mod stream;

pub use settings::EncoderSettings;
pub use stream::{EncodedPacket, Encoder, Stats};
