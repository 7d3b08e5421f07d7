//! The encoder.

mod block;
mod lookahead;
mod map;
mod picture;
mod rate;
mod refine;
mod samples;
mod schedule;
mod sequence;
mod settings;
mod stream;

pub use settings::EncoderSettings;
pub use stream::{EncodedPacket, Encoder, Stats};
