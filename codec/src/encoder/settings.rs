//! What the user chooses.

use crate::tools::{MdisMode, Preset, Tools};

/// How to encode. Start from the default and change the fields that you need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EncoderSettings {
    /// The quantiser, 0 to 63 on HEVC's scale: lower is finer.
    pub qp: u8,
    /// Whether every sample comes back exactly. The quantiser is then ignored.
    pub lossless: bool,
    /// How much time to spend on saving bits.
    pub preset: Preset,
    /// How intra prediction smooths its reference samples.
    pub mdis_mode: MdisMode,
    /// Whether blocks may be coded with a palette.
    pub palette: bool,
    /// The most frames from one key frame to the next, or 0 for key frames only on request.
    pub key_interval: u32,
    /// The tools that may be used. A change costs a key frame.
    pub tools: Tools,
    /// How many frames the encoder may hold back in order to save bits. A change costs a key frame.
    pub lookahead: u32,
    /// The number of threads, or 0 for one a core. The bytes do not depend on it.
    pub threads: usize,
}

impl Default for EncoderSettings {
    fn default() -> Self {
        Self {
            qp: 27,
            lossless: false,
            preset: Preset::default(),
            mdis_mode: MdisMode::default(),
            palette: true,
            key_interval: 300,
            tools: Tools::all(),
            lookahead: 0,
            threads: 0,
        }
    }
}
