//! The presets of the block layer, as one table.

use super::BlockJob;
use crate::api::tools::{Preset, Tools};
use crate::block::predict::brightness::Template;
use crate::block::{BlockLayer, Setup};

#[derive(Clone, Copy, Debug)]
pub struct Effort {
    pub tools: Tools,
    /// Whether candidates are really coded. Otherwise their cost is estimated from luma's
    /// transform, and only the winners are coded.
    pub exact: bool,
    /// A band for about this many cells.
    pub cells_per_slice: usize,
    pub most_slices: usize,

    pub smallest_side: usize,
    pub binary_side: usize,
    pub binary_depth: u8,
    /// A block without residual stays whole if its error is worth fewer bits than this, for every
    /// 16 samples of its mean side.
    pub calm_bits: u32,
    /// A block that costs fewer bits than this stays whole.
    pub least_split_cost: u32,
    /// The gain in bits that an inter block's outlook must promise for a split to be tried.
    pub split_bits: u32,

    /// An error below this many bits a cell is not transformed to see what that would gain.
    pub negligible_bits: u32,
    pub transform_depth: u8,
    /// How many alternative pairs of kernels are tried.
    pub kernel_trials: u8,
    pub planar_frequencies: usize,

    /// The distance between the directions of the first round of the intra search, and of the last.
    pub direction_step: u8,
    pub finest_direction_step: u8,
    /// How many of a round's directions the next refines.
    pub direction_leaders: usize,
    pub intra_trials: usize,
    pub chroma_trials: usize,
    /// Whether a smooth block with continuous borders takes planar unsearched.
    pub planar_shortcut: bool,

    pub merge_candidates: usize,
    pub inter_trials: usize,
    pub searched_references: usize,
    /// The gain in bits that an outlook must promise for a small shift to be tried, and the
    /// mismatch for motion to be searched.
    pub shift_bits: u32,
    pub search_bits: u32,
    /// The mismatch from which candidates unlike the enclosing block's motion are measured.
    pub far_bits: u32,
    /// The error, in bits a cell, from which the search looks around its start, and how far: in
    /// the first block of a tree that searches, and in those inside it.
    pub explore_bits: u32,
    pub explore_reach: [i16; 2],
    /// Whether every fraction near the best vector is measured, and not guessed.
    pub measures_fractions: bool,
    /// Rounds of refining the two vectors of a pair in turn.
    pub pair_rounds: usize,

    /// A superblock with a sharp edge in this many samples counts as drawn.
    pub samples_per_edge: usize,
    /// The side of the smallest square of a drawing that is searched for along its whole column.
    pub smallest_sweep: usize,
    /// How many places with the same hash a block copy compares.
    pub copy_candidates: usize,
    /// For palettes and loop filters.
    pub thorough: bool,
}

impl Effort {
    pub fn new(job: &BlockJob, layer: &BlockLayer) -> Self {
        // These gain little or nothing for their time.
        let slow = Tools::ASYMMETRIC_SPLIT
            | Tools::MODE_SCANS
            | Tools::ANGULAR_CORRECTION
            | Tools::TRANSFORM_SPLIT
            | Tools::BRIGHTNESS
            | Tools::PLANAR_QP
            | Tools::SAO;
        let dear = Tools::WEIGHTED_PREDICTION | Tools::BI_PREDICTION | Tools::ALF | Tools::RDOQ;
        // Little is predicted from the video between checkpoints.
        let by_worth = |lasting, fleeting| {
            if job.is_golden || !job.video.contains(&true) { lasting } else { fleeting }
        };
        let column = job.preset as usize;
        // The columns are realtime, balanced and best.
        let usual = Self {
            tools: layer.tools - [slow | dear, slow, Tools::empty()][column],
            exact: [false, false, true][column],
            cells_per_slice: [1400, 1400, 20_000][column],
            most_slices: [16, 16, 8][column],
            smallest_side: [8, 8, 4][column],
            binary_side: 64,
            binary_depth: [0, 0, 2][column],
            calm_bits: [by_worth(120, 240), 80, 12][column],
            least_split_cost: [60, 40, 14][column],
            split_bits: [34, 14, 1][column],
            negligible_bits: [by_worth(20, 50), 4, 0][column],
            transform_depth: [0, 0, 1][column],
            kernel_trials: [0, 0, 4][column],
            planar_frequencies: [16, 32, 32][column],
            direction_step: [16, 8, 4][column],
            finest_direction_step: 1,
            direction_leaders: [1, 1, 2][column],
            intra_trials: [1, 2, 4][column],
            chroma_trials: [1, 1, 3][column],
            planar_shortcut: [true, true, false][column],
            merge_candidates: [2, 5, 7][column],
            inter_trials: [1, 1, 3][column],
            // A checkpoint gains most from the one before it.
            searched_references: [1 + usize::from(job.is_golden), 3, 4][column],
            shift_bits: [12, 8, 4][column],
            search_bits: [150, 40, 2][column],
            far_bits: [30, 0, 0][column],
            explore_bits: [300, 60, 0][column],
            explore_reach: [[16, 0], [32, 0], [64, 4]][column],
            measures_fractions: [false, false, true][column],
            pair_rounds: [0, 0, 2][column],
            samples_per_edge: [150, 400, 1000][column],
            smallest_sweep: [32, 16, 8][column],
            copy_candidates: [0, 8, 48][column],
            thorough: [false, false, true][column],
        };
        let is_desktop = layer.tools.contains(Tools::PATTERNS)
            && layer.cell_count() < layer.geometry.cells().area();
        let usual =
            if is_desktop && job.preset == Preset::Realtime { usual.hurried() } else { usual };
        if !layer.references.is_empty() {
            return usual;
        }
        // Much is predicted from a key frame. Estimates know only quad splits down to 8.
        Self {
            exact: [false, true, true][column],
            smallest_side: [8, 4, 4][column],
            binary_side: 32,
            binary_depth: [0, 1, 3][column],
            ..usual
        }
    }

    /// For the photos and video on a live desktop, whose user wants the CPU for other things.
    fn hurried(self) -> Self {
        Self {
            calm_bits: 800,
            least_split_cost: 400,
            split_bits: 50,
            finest_direction_step: 8,
            searched_references: 1,
            shift_bits: 60,
            search_bits: 2000,
            far_bits: 1000,
            samples_per_edge: 40,
            ..self
        }
    }

    pub fn setup(&self, job: &BlockJob) -> Setup {
        Setup {
            tools: self.tools,
            palette: job.palette,
            mdis_mode: job.mdis_mode,
            mdis_side: if self.exact { 8 } else { 32 },
            smallest_side: self.smallest_side,
            binary_side: self.binary_side,
            binary_depth: self.binary_depth,
            transform_depth: self.transform_depth,
            kernel_choice: self.kernel_trials > 0,
            merge_candidates: self.merge_candidates,
            planar_qp_offsets: if self.tools.contains(Tools::PLANAR_QP) {
                [0, 0, 0, -1, -2]
            } else {
                [0; 5]
            },
            planar_frequencies: self.planar_frequencies,
            template: Template::ALL[0],
        }
    }
}
