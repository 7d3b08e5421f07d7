//! The codec's enumerations as GLib types.

use tessera_codec::{MdisMode, Preset, Tools};

#[derive(Clone, Copy, Debug, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTesseraMdisMode")]
pub enum MdisModeValue {
    #[enum_value(name = "Larger blocks choose between two tables of filters")]
    Adaptive,
    #[enum_value(name = "One table gives the filter for each size and mode")]
    Fixed,
    #[enum_value(name = "No smoothing")]
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTesseraSpeedPreset")]
pub enum PresetValue {
    #[enum_value(name = "For live desktops")]
    Realtime,
    #[enum_value(name = "For recordings")]
    Balanced,
    #[enum_value(name = "The fewest bits")]
    Best,
}

/// Converts both ways between two enumerations whose variants have the same names.
macro_rules! mirror {
    ($codec:ident, $value:ident: $($variant:ident),*) => {
        impl From<$codec> for $value {
            fn from(from: $codec) -> Self {
                match from {
                    $($codec::$variant => Self::$variant,)*
                    _ => unreachable!("settings come from the default and the properties"),
                }
            }
        }

        impl From<$value> for $codec {
            fn from(from: $value) -> Self {
                match from { $($value::$variant => Self::$variant),* }
            }
        }
    };
}

mirror!(MdisMode, MdisModeValue: Adaptive, Fixed, Off);
mirror!(Preset, PresetValue: Realtime, Balanced, Best);

#[glib::flags(name = "GstTesseraTools")]
pub enum ToolFlags {
    #[flags_value(name = "Samples predicted from the samples around them by hash tables")]
    PATTERNS = Tools::PATTERNS.bits(),
    #[flags_value(name = "Copies from the picture being coded")]
    BLOCK_COPY = Tools::BLOCK_COPY.bits(),
    #[flags_value(name = "Blocks split in halves")]
    BINARY_SPLIT = Tools::BINARY_SPLIT.bits(),
    #[flags_value(name = "Blocks split 1:3")]
    ASYMMETRIC_SPLIT = Tools::ASYMMETRIC_SPLIT.bits(),
    #[flags_value(name = "Transforms smaller than their block")]
    TRANSFORM_SPLIT = Tools::TRANSFORM_SPLIT.bits(),
    #[flags_value(name = "Residuals coded without a transform")]
    TRANSFORM_SKIP = Tools::TRANSFORM_SKIP.bits(),
    #[flags_value(name = "Sine transforms in place of the DCT")]
    SECONDARY_TRANSFORM = Tools::SECONDARY_TRANSFORM.bits(),
    #[flags_value(name = "Coefficient scans that follow the intra direction")]
    MODE_SCANS = Tools::MODE_SCANS.bits(),
    #[flags_value(name = "Edge correction of vertical, horizontal and DC prediction")]
    GRADIENT_CORRECTION = Tools::GRADIENT_CORRECTION.bits(),
    #[flags_value(name = "Edge correction of the directions near the outer diagonals")]
    ANGULAR_CORRECTION = Tools::ANGULAR_CORRECTION.bits(),
    #[flags_value(name = "A finer quantiser for planar blocks")]
    PLANAR_QP = Tools::PLANAR_QP.bits(),
    #[flags_value(name = "Chroma predicted from the block's luma")]
    CHROMA_FROM_LUMA = Tools::CHROMA_FROM_LUMA.bits(),
    #[flags_value(name = "Brightness compensation from the samples around a block")]
    BRIGHTNESS = Tools::BRIGHTNESS.bits(),
    #[flags_value(name = "A weight and an offset for each reference picture, for fades")]
    WEIGHTED_PREDICTION = Tools::WEIGHTED_PREDICTION.bits(),
    #[flags_value(name = "Prediction from two pictures at once")]
    BI_PREDICTION = Tools::BI_PREDICTION.bits(),
    #[flags_value(name = "Vector candidates from the reference picture's motion")]
    TEMPORAL_CANDIDATES = Tools::TEMPORAL_CANDIDATES.bits(),
    #[flags_value(name = "Blocks of uncoded samples")]
    RAW_BLOCKS = Tools::RAW_BLOCKS.bits(),
    #[flags_value(name = "The deblocking filter")]
    DEBLOCK = Tools::DEBLOCK.bits(),
    #[flags_value(name = "Deblocking of six samples a side between large transforms")]
    LONG_DEBLOCK = Tools::LONG_DEBLOCK.bits(),
    #[flags_value(name = "Sample adaptive offset")]
    SAO = Tools::SAO.bits(),
    #[flags_value(name = "The adaptive loop filter")]
    ALF = Tools::ALF.bits(),
    #[flags_value(name = "Zooms, fractional shifts, fades and blends of whole regions")]
    WARP = Tools::WARP.bits(),
    #[flags_value(name = "A faster model for patterns, in slices")]
    QUICK_PATTERNS = Tools::QUICK_PATTERNS.bits(),
    #[flags_value(name = "Only the lowest frequencies in the residual of a planar block")]
    PLANAR_LIMIT = Tools::PLANAR_LIMIT.bits(),
    #[flags_value(name = "Planar prediction without a search where a block is smooth")]
    PLANAR_SHORTCUT = Tools::PLANAR_SHORTCUT.bits(),
    #[flags_value(name = "The 32 odd intra directions")]
    FINE_ANGLES = Tools::FINE_ANGLES.bits(),
    #[flags_value(name = "Planar intra prediction")]
    PLANAR = Tools::PLANAR.bits(),
    #[flags_value(name = "Rate-distortion optimised quantisation")]
    RDOQ = Tools::RDOQ.bits(),
    #[flags_value(name = "A QP that follows how long content will be referenced")]
    ADAPTIVE_QP = Tools::ADAPTIVE_QP.bits(),
    #[flags_value(name = "Pictures coded ahead of their time, with a lookahead")]
    REORDERING = Tools::REORDERING.bits(),
}

#[cfg(test)]
mod tests {
    use glib::prelude::*;

    use super::*;

    #[test]
    fn every_tool_has_a_flag_of_its_own_name() {
        let class = glib::FlagsClass::with_type(ToolFlags::static_type()).unwrap();
        let flags: Vec<_> =
            class.values().iter().map(|flag| (flag.nick().to_owned(), flag.value())).collect();
        let tools = Tools::all()
            .iter_names()
            .map(|(name, tool)| (name.to_lowercase().replace('_', "-"), tool.bits()));
        assert_eq!(flags, tools.collect::<Vec<_>>());
    }
}
