//! The presets of the block layer, as one table.

use super::BlockJob;
use crate::block::{Layer, Setup};
use crate::predict::brightness::Template;
use crate::tools::{Preset, Tools};

pub fn knob(name: &'static str, default: i64) -> i64 {
    std::env::var(name).ok().and_then(|value| value.parse().ok()).unwrap_or(default)
}
#[macro_export]
macro_rules! k {
    ($name:literal, $default:expr) => {{
        static V: std::sync::LazyLock<i64> =
            std::sync::LazyLock::new(|| $crate::encoder::blocks::effort::knob($name, i64::MIN));
        if *V == i64::MIN { $default } else { *V as _ }
    }};
}

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub tools: Tools,
    /// Whether candidates are really coded. Otherwise their cost is estimated from luma's
    /// transform, and only the winners are coded.
    pub exact: bool,
    /// A band for about this many cells.
    pub cells_per_band: usize,
    pub most_bands: usize,

    pub smallest_side: usize,
    pub binary_side: usize,
    pub binary_depth: u8,
    /// A block without residual stays whole if its error is worth fewer bits than this, for every
    /// 16 samples of its mean side.
    pub calm_bits: u32,
    /// The gains in bits that an inter block's outlook must promise before it is split, before a small shift is tried,
    /// and before its motion is searched.
    pub split_bits: u32,
    pub shift_bits: u32,
    pub search_bits: u32,
/// The mismatch in bits from which candidates unlike the enclosing block's motion are measured.
pub far_bits: u32,
/// The error, in bits a cell, from which the motion search looks far around its start.
pub explore_bits: u32,

    pub transform_depth: u8,
    /// How many alternative pairs of kernels are tried.
    pub kernel_trials: u8,
    pub planar_frequencies: usize,

    /// The distance between the directions of the first round of the intra search.
    pub direction_step: u8,
    /// How many of a round's directions the next refines.
    pub direction_leaders: usize,
    pub intra_trials: usize,
    pub chroma_trials: usize,
    /// Whether a smooth block with continuous borders takes planar unsearched.
    pub planar_shortcut: bool,

    pub merge_candidates: usize,
    pub inter_trials: usize,
    pub searched_references: usize,
    /// Whether every fraction near the best vector is measured, and not guessed.
    pub measures_fractions: bool,
    /// Rounds of refining the two vectors of a pair in turn.
    pub pair_rounds: usize,

    /// The side of the smallest square of a drawing that is searched for along its whole column.
    pub smallest_sweep: usize,
    /// How many places with the same hash a block copy compares.
    pub copy_candidates: usize,
    /// For palettes and loop filters.
    pub thorough: bool,
}

impl Effort {
    pub fn new(preset: Preset, layer: &Layer, plan: &super::quality::Plan) -> Self {
 let is_passing = plan.context_set >= 2;
        let is_key = layer.references.is_empty();
        let column = preset as usize;
        let slow = Tools::ASYMMETRIC_SPLIT
            | Tools::BRIGHTNESS
            | Tools::PLANAR_QP
            | Tools::SAO
            | Tools::DEPENDENT_QUANTIZATION;
        let slower_than_realtime = Tools::TRANSFORM_SPLIT
            | Tools::BI_PREDICTION
            | Tools::TEMPORAL_CANDIDATES
            | Tools::WEIGHTED_PREDICTION
            | Tools::ALF;
        let omitted = [slow | slower_than_realtime, slow, Tools::empty()][column];
        let omitted = Tools::from_bits_retain(k!("OMIT", omitted.bits()));
        // Realtime, balanced, best.
        Self {
            tools: layer.tools - omitted,
            exact: k!("EXACT", [false, is_key, true][column] as u8) != 0,
            cells_per_band: [1500, 1500, 16_000][column],
            most_bands: [16, 16, 8][column],
            smallest_side: k!("SMALL", [8, if is_key { 4 } else { 8 }, 4][column]),
            binary_side: k!(
                "BSIDE",
                [64, if is_key { 32 } else { 64 }, if is_key { 32 } else { 64 }][column]
            ),
            binary_depth: k!("BDEPTH", [0, is_key.into(), if is_key { 3 } else { 2 }][column]),
            calm_bits: k!("CALM", [40, 30, 12][column]),
            split_bits: if is_passing { k!("SPLITP", [12, 6, 1][column]) } else { k!("SPLIT", [12, 6, 1][column]) },
            shift_bits: k!("SHIFT", [8, 6, 4][column]),
            search_bits: k!("SEARCH", [40, 20, 2][column]),
            far_bits: k!("FAR", [1, 0, 0][column]), explore_bits: [40, 20, 0][column],
transform_depth: k!("TDEPTH", [0, 0, 1][column]),
            kernel_trials: k!("KERN", [0, 0, 4][column]),
            planar_frequencies: [16, 32, 32][column],
            direction_step: k!("DSTEP", [16, 8, 4][column]),
            direction_leaders: k!("DLEAD", [1, 1, 2][column]),
            intra_trials: k!("ITRI", [1, 2, 4][column]),
            chroma_trials: k!("CTRI", [1, 1, 3][column]),
            planar_shortcut: [true, true, false][column],
            merge_candidates: k!("MERGE", [3, 5, 7][column]),
            inter_trials: k!("PTRI", [1, 1, 3][column]),
            searched_references: k!("REFS", [1, 2, 4][column]),
            measures_fractions: k!("FRAC", [false, false, true][column] as u8) != 0,
            pair_rounds: k!("PAIR", [0, 0, 2][column]),
            smallest_sweep: k!("SWEEP", [32, 16, 8][column]),
            copy_candidates: k!("COPYC", [0, 8, 48][column]),
            thorough: [false, false, true][column],
        }
    }

    pub fn setup(&self, job: &BlockJob) -> Setup {
        Setup {
            tools: self.tools,
            palette: job.palette,
            mdis_mode: job.mdis_mode,
            mdis_side: k!("MDIS", if self.exact { 8 } else { 32 }),
            smallest_side: self.smallest_side,
            binary_side: self.binary_side,
            binary_depth: self.binary_depth,
            transform_depth: self.transform_depth,
            kernel_choice: self.kernel_trials > 0,
            merge_candidates: self.merge_candidates,
            chroma_qp_offset: k!("CQP", 0),
            planar_qp_offsets: if self.tools.contains(Tools::PLANAR_QP) { [0, 0, 0, -1, -2] } else { [0; 5] },
            planar_frequencies: self.planar_frequencies,
            template: Template::ALL[k!("TEMPL", 0)],
        }
    }
}
