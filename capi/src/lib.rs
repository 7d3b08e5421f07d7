//! The C interface of the codec. `include/tessera.h` is generated from it.
//!
//! Structures end in reserved bytes, so that later versions can add fields without changing a size.

#![deny(unsafe_op_in_unsafe_fn)]

mod decoder;
mod encoder;
mod frame;
mod status;

use std::ffi::c_char;

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn tessera_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
