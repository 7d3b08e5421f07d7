//! Raw video in NUT, which unlike Y4M carries RGB and timestamps to and from ffmpeg and mpv.

mod reader;
mod writer;

use gst_video::VideoFormat;
pub use reader::Reader;
pub use writer::Writer;

pub const SIGNATURE: &[u8] = b"nut/multimedia container\0";

/// The start codes of the packets that are not frames. No frame starts with their first byte.
const MAIN_HEADER: u64 = 0x4e4d_7a56_1f5f_04ad;
const STREAM_HEADER: u64 = 0x4e53_1140_5bf2_f9db;
const SYNC_POINT: u64 = 0x4e4b_e4ad_eeca_4569;
const START_BYTE: u8 = b'N';
/// The header of a longer packet has a checksum of its own.
const MAX_UNGUARDED: u64 = 4096;
const VIDEO_CLASS: u64 = 0;

/// What a frame's header holds.
mod flag {
    pub const KEY: u64 = 1;
    pub const CODED_TIME: u64 = 8;
    pub const STREAM: u64 = 16;
    pub const SIZE: u64 = 32;
    pub const CHECKSUM: u64 = 64;
    pub const RESERVED: u64 = 128;
    pub const SIDE_DATA: u64 = 256;
    pub const ELIDED_HEADER: u64 = 1024;
    pub const MATCH_TIME: u64 = 2048;
    pub const CODED_FLAGS: u64 = 4096;
    pub const INVALID: u64 = 8192;
}

/// By the tags that ffmpeg gives them.
const FORMATS: [(&[u8; 4], VideoFormat); 18] = [
    (b"I420", VideoFormat::I420),
    (b"NV12", VideoFormat::Nv12),
    (b"Y42B", VideoFormat::Y42b),
    (b"444P", VideoFormat::Y444),
    (b"Y800", VideoFormat::Gray8),
    (b"RGB\x18", VideoFormat::Rgb),
    (b"BGR\x18", VideoFormat::Bgr),
    (b"RGB\0", VideoFormat::Rgbx),
    (b"BGR\0", VideoFormat::Bgrx),
    (b"\0RGB", VideoFormat::Xrgb),
    (b"\0BGR", VideoFormat::Xbgr),
    (b"RGBA", VideoFormat::Rgba),
    (b"BGRA", VideoFormat::Bgra),
    (b"ARGB", VideoFormat::Argb),
    (b"ABGR", VideoFormat::Abgr),
    (b"G3\0\x08", VideoFormat::Gbr),
    (b"Y3\x0b\x0a", VideoFormat::I42010le),
    (b"Y3\0\x0a", VideoFormat::Y44410le),
];
