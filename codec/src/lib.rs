//! Tessera, a video codec for screens: sharp text, and a transform codec for the photos and video
//! around it.
//!
//! An [`Encoder`] turns frames into packets, and a [`Decoder`] turns packets back into pictures.
//! Packets written one after another are a `.tess` file, which the [`stream`] module reads. A
//! [`Recording`] gives any frame of one.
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

// From the bottom up: a module imports only from the groups above its own in this list.
// `tests/codec/imports.rs` checks that.
pub mod limits;

// Planes and threads.
mod picture;
mod workers;

// The plain types of the public interface.
mod api;

// Kernels and the arithmetic coder.
mod dsp;
mod entropy;

// Packets, and raw frames to and from planes.
mod container;
mod convert;

// The first layer of a picture: copies and flat colours.
mod map;

// The other two. The sample layer is decoded before the block layer.
mod block;
mod samples;

// The picture header and the reference slots.
mod payload;

// The two directions. Each uses the three layers, and neither uses the other.
mod decoder;
mod encoder;

#[cfg(test)]
mod conformance;

/// Byte streams and files: finding packets in them, timing the packets, and seeking.
///
/// A `.tess` file is packets and nothing else. It has no index and needs no finalising, and two
/// files joined end to end are a file.
pub mod stream {
    pub use crate::container::{
        Packet, PacketKind, PacketReader, Scan, Scanner, SeekPoint, Seeker, Stamp, Timeline,
    };
}

pub use api::error::{Corrupt, DecodeError, FormatMismatch, PacketError, Unsupported};
pub use api::format::{ChromaSiting, Colorimetry, Timing, VideoFormat};
pub use api::frame::{Damage, Frame, FrameError, FrameMut, PixelFormat, RawFrame};
pub use api::recovery::Recovery;
pub use api::tools::{MdisMode, Preset, Tools};
pub use api::usage::{BlockTool, CodedArea, Coding, LayerBytes, Usage};
pub use decoder::{
    DecodedPicture, Decoder, DecoderSettings, FrameState, Recording, RecordingError,
};
pub use encoder::{EncodedPacket, Encoder, EncoderSettings, Stats};
