//! The decoder: packets in, pictures out.
//!
//! [`stream`] checks that a packet can be trusted, [`picture`] decodes its map and sample layer,
//! and [`block`] its block layer. The syntax and the reconstruction are in the layers' own modules,
//! which the encoder shares.

mod block;
pub(crate) mod picture;
mod recording;
mod stream;

pub use recording::{Recording, RecordingError};
pub use stream::{DecodedPicture, Decoder, DecoderSettings, FrameState};
