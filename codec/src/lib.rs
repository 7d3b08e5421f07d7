//! Tessera, a video codec for screens: sharp text, and a transform codec for the photos and video
//! around it.
//!
//! An [`Encoder`] turns frames into packets, and a [`Decoder`] turns packets back into pictures.
//! Packets written one after another are a `.tess` file, which the [`stream`] module reads.
//!
//! ```
//! use tessera_codec::stream::PacketReader;
//! use tessera_codec::{Decoder, Encoder, EncoderSettings, Frame, PixelFormat, Timing, VideoFormat};
//!
//! let mut settings = EncoderSettings::default();
//! settings.lossless = true;
//! let mut encoder = Encoder::new(VideoFormat::new(PixelFormat::Bgrx, 64, 48), settings)?;
//!
//! let pixels = [30, 20, 200, 255].repeat(64 * 48);
//! encoder.send_frame(&Frame::packed(PixelFormat::Bgrx, 64, 48, &pixels)?, Timing::default())?;
//! encoder.flush();
//! let mut file = Vec::new();
//! while let Some(packet) = encoder.receive_packet() {
//!     file.extend(packet.bytes);
//! }
//!
//! let mut decoder = Decoder::new(Default::default());
//! let mut reader = PacketReader::new(&file[..]);
//! let mut frames = Vec::new();
//! while let Some((_offset, packet)) = reader.next_packet()? {
//!     frames.extend(decoder.decode(&packet)?.map(|picture| picture.to_vec()));
//! }
//! assert_eq!(frames, [pixels]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![deny(unsafe_code)]
#![warn(missing_debug_implementations)]

mod block;
#[cfg(test)]
mod census;
mod decoder;
mod dsp;
mod encoder;
mod entropy;
mod error;
mod filter;
mod format;
mod frame;
pub mod limits;
mod lossless;
mod palette;
mod pattern;
mod picture;
mod predict;
mod recovery;
mod samples;
mod screen;
pub mod stream;
mod syntax;
mod tools;
mod transform;
mod usage;
mod workers;

pub use decoder::{DecodedPicture, Decoder, DecoderSettings};
pub use encoder::{EncodedPacket, Encoder, EncoderSettings, Stats};
pub use error::{Corrupt, DecodeError, FormatMismatch, PacketError, Unsupported};
pub use format::{ChromaSiting, Colorimetry, Timing, VideoFormat};
pub use frame::{Frame, FrameError, FrameMut, PixelFormat, RawFrame};
pub use recovery::Recovery;
pub use tools::{MdisMode, Preset, Tools};
pub use usage::{CodedArea, Coding, Usage};
