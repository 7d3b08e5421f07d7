//! Tessera, a video codec for screens.

#![deny(unsafe_code)]

mod block;
mod decoder;
mod dsp;
mod encoder;
mod entropy;
mod error;
mod filter;
mod frame;
mod lossless;
mod palette;
mod pattern;
mod picture;
mod predict;
mod samples;
mod screen;
mod syntax;
mod tools;
mod transform;
mod usage;
mod workers;

pub use error::Corrupt;
pub use frame::{Frame, FrameError, FrameMut, PixelFormat, RawFrame};
pub use tools::{MdisMode, Preset, Tools};
pub use usage::{CodedArea, Coding, Usage};
