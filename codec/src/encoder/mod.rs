//! The encoder: frames in, packets out. It only chooses, so all of it is free to change.
//!
//! A frame goes from [`stream`], through the [`lookahead`] if there is one, to [`sequence`], which
//! codes it under [`rate`] control. [`picture`] keeps the references and runs the search of each
//! layer: [`map`], [`samples`] and [`block`]. [`refine`] picks still cells to code again more
//! finely, and [`schedule`] decides on key frames and repairs.

mod block;
mod damage;
mod key_frames;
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
