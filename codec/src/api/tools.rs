//! The switches that choose between coding tools.

bitflags::bitflags! {
    /// A set of coding tools. `docs/tools.md` says what each gains.
    ///
    /// The bits from 0 up are those of the sequence header. The highest bits are choices of the
    /// encoder that a decoder need not know of.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Tools: u32 {
        /// Samples predicted from the samples around them by hash tables.
        const PATTERNS = 1 << 0;
        /// Copies from the picture being coded (IBC).
        const BLOCK_COPY = 1 << 1;
        /// Blocks split in halves.
        const BINARY_SPLIT = 1 << 2;
        /// Blocks split 1:3.
        const ASYMMETRIC_SPLIT = 1 << 3;
        /// Transforms smaller than their block.
        const TRANSFORM_SPLIT = 1 << 4;
        /// Residuals coded without a transform.
        const TRANSFORM_SKIP = 1 << 5;
        /// Sine transforms in place of the DCT (MTS).
        const SECONDARY_TRANSFORM = 1 << 6;
        /// Coefficient scans that follow the intra direction.
        const MODE_SCANS = 1 << 7;
        /// Edge correction of vertical, horizontal and DC prediction.
        const GRADIENT_CORRECTION = 1 << 8;
        /// Edge correction of the directions near the outer diagonals.
        const ANGULAR_CORRECTION = 1 << 9;
        /// A finer quantiser for planar blocks.
        const PLANAR_QP = 1 << 10;
        /// Chroma predicted from the block's luma (CCLM).
        const CHROMA_FROM_LUMA = 1 << 11;
        /// Brightness compensation from the samples around a block (LIC).
        const BRIGHTNESS = 1 << 12;
        /// A weight and an offset for each reference picture, for fades.
        const WEIGHTED_PREDICTION = 1 << 13;
        /// Prediction from two pictures at once.
        const BI_PREDICTION = 1 << 14;
        /// Vector candidates from the reference picture's motion (TMVP).
        const TEMPORAL_CANDIDATES = 1 << 15;
        /// Blocks of uncoded samples.
        const RAW_BLOCKS = 1 << 16;
        /// The deblocking filter.
        const DEBLOCK = 1 << 17;
        /// Deblocking of six samples a side between large transforms.
        const LONG_DEBLOCK = 1 << 18;
        /// Sample adaptive offset.
        const SAO = 1 << 19;
        /// The adaptive loop filter.
        const ALF = 1 << 20;
        /// Prediction through a region's zoom, fractional shift, fade or blend. The first release
        /// cannot decode it.
        const WARP = 1 << 21;
        /// At the preset `realtime`, a faster model for patterns, whose slices use several threads.
        /// The first release cannot decode it.
        const QUICK_PATTERNS = 1 << 22;

        /// Only the lowest frequencies in the residual of a planar block.
        const PLANAR_LIMIT = 1 << 25;
        /// Planar prediction without a search where a block is smooth.
        const PLANAR_SHORTCUT = 1 << 26;
        /// The 32 odd intra directions.
        const FINE_ANGLES = 1 << 27;
        /// Planar intra prediction.
        const PLANAR = 1 << 28;
        /// Rate-distortion optimised quantisation.
        const RDOQ = 1 << 29;
        /// A QP that follows how long content will be referenced.
        const ADAPTIVE_QP = 1 << 30;
        /// Pictures coded ahead of their time, with a lookahead.
        const REORDERING = 1 << 31;
    }
}

impl Tools {
    /// Those that the sequence header lists.
    pub(crate) const SIGNALLED: Self =
        Self::from_bits_retain((Self::QUICK_PATTERNS.bits() << 1) - 1);
}

/// How intra prediction smooths its reference samples (mode-dependent intra smoothing).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MdisMode {
    /// Larger blocks choose between two tables of filters.
    #[default]
    Adaptive,
    /// One table gives the filter for each size and mode.
    Fixed,
    /// No smoothing.
    Off,
}

/// How much time the encoder spends on saving bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// For live desktops.
    #[default]
    Realtime,
    /// For recordings.
    Balanced,
    /// The fewest bits.
    Best,
}
