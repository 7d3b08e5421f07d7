//! The encoder's public settings.

use crate::api::tools::{MdisMode, Preset, Tools};
use crate::limits::{MAX_LOOKAHEAD, MAX_QP};

/// How to encode. Start from the default and change the fields that you need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EncoderSettings {
    /// The quantiser, 0 to 63 on HEVC's scale: lower is finer. With a `bitrate`, it is where rate
    /// control starts, and the quality to which spare rate raises what was sent coarsely.
    pub qp: u8,
    /// Whether every sample comes back exactly. The quantiser and the bitrate are then ignored.
    /// Turning it on costs a key frame.
    pub lossless: bool,
    /// The rate to stay within, in kbit/s, or 0 for a constant quantiser. It follows the frames'
    /// timestamps, and idle time is never padded.
    pub bitrate: u32,
    /// How long a burst may take to drain at `bitrate`.
    pub buffer_milliseconds: u32,
    /// The finest quantiser that rate control may choose.
    pub qp_min: u8,
    /// The coarsest quantiser that rate control may choose. Below 63 it overrules `bitrate`.
    pub qp_max: u8,
    /// Whether areas that stand still are brought to exact with spare bits.
    pub refine: bool,
    /// Whether text and interface that are not animated come back exactly at any quantiser, while
    /// photos and video stay lossy. With a `bitrate`, they become exact as spare bits allow.
    pub exact_text: bool,
    /// How much time to spend on saving bits.
    pub preset: Preset,
    /// How intra prediction smooths its reference samples.
    pub mdis_mode: MdisMode,
    /// Whether blocks may be coded with a palette.
    pub palette: bool,
    /// The most frames from one key frame to the next, or 0 for key frames only on request.
    pub key_interval: u32,
    /// Whether further key frames go where they pay: at a change of scene, and once so much has
    /// happened that a seek would be slow. For recordings, with a `key_interval` of 0.
    pub adaptive_keys: bool,
    /// The tools that may be used. A change costs a key frame.
    pub tools: Tools,
    /// How many frames the encoder may hold back in order to save bits. A change costs a key frame.
    pub lookahead: u32,
    /// The number of threads, or 0 for one a core. The bytes do not depend on it.
    pub threads: usize,
    /// Pads a key frame to this many bytes, for viewers that wait for so many before they start.
    /// What does not fit the buffer of `bitrate` goes into the next packets. Periodic key frames
    /// are padded twice a second at most.
    pub key_padding: u16,
}

impl Default for EncoderSettings {
    fn default() -> Self {
        Self {
            qp: 27,
            lossless: false,
            bitrate: 0,
            buffer_milliseconds: 1000,
            qp_min: 0,
            qp_max: MAX_QP,
            refine: false,
            exact_text: false,
            preset: Preset::default(),
            mdis_mode: MdisMode::default(),
            palette: true,
            key_interval: 300,
            adaptive_keys: false,
            tools: Tools::all(),
            lookahead: 0,
            threads: 0,
            key_padding: 0,
        }
    }
}

impl EncoderSettings {
    /// The same, with every number within its limits.
    pub(super) fn limited(self) -> Self {
        let [qp, qp_min, qp_max] = [self.qp, self.qp_min, self.qp_max].map(|qp| qp.min(MAX_QP));
        Self {
            qp,
            qp_min: qp_min.min(qp_max),
            qp_max,
            lookahead: self.lookahead.min(MAX_LOOKAHEAD),
            ..self
        }
    }

    /// The tools that a sequence which starts now lists. It leaves out the later tools that it has
    /// no use for, since without them the first release decodes the stream.
    pub(super) fn sequence_tools(&self) -> Tools {
        match self.preset {
            _ if self.lossless => self.tools - Tools::WARP - Tools::QUICK_PATTERNS,
            Preset::Realtime if self.tools.contains(Tools::PATTERNS) => self.tools,
            _ => self.tools - Tools::QUICK_PATTERNS,
        }
    }

    /// The finest and the coarsest QP, if rate control is on.
    pub(super) fn qp_limits(&self) -> Option<(u8, u8)> {
        (self.bitrate > 0 && !self.lossless).then_some((self.qp_min, self.qp_max))
    }
}
