//! How hard the block search tries: its settings, grouped by what they govern, and the presets.
//!
//! [`Effort::of_preset`] has the three presets side by side. A setting whose name ends in `_bits`
//! is a threshold on a cost or on an error, which is converted to bits at the superblock's lambda.

use super::{BlockJob, Brief};
use crate::api::tools::{Preset, Tools};
use crate::block::predict::brightness::Template;
use crate::block::transform::CODED_SIDE;
use crate::block::{BlockLayer, Setup};

/// Tools that gain little for their time. Only `best` searches them.
const MARGINAL_TOOLS: Tools = Tools::ASYMMETRIC_SPLIT
    .union(Tools::MODE_SCANS)
    .union(Tools::TRANSFORM_SPLIT)
    .union(Tools::SAO);
/// Tools that gain well, but take more time than `realtime` always has.
const SLOW_TOOLS: Tools = Tools::BI_PREDICTION.union(Tools::ALF);

/// For planar blocks with a longer side of 4, 8, 16, 32 and 64.
const PLANAR_QP_OFFSETS: [i8; 5] = [0, 0, 0, -2, -7];
/// The side from which a block chooses its smoothing table. The flag pays from here on, for photos
/// and for drawings: 16 takes 0.1% more bits, and 4 no fewer.
const MDIS_SIDE: usize = 8;

/// The kinds of superblock that `realtime` searches differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Video,
    /// What is new, animated, or being refined.
    Other,
}

impl Content {
    pub const ALL: [Self; 2] = [Self::Video, Self::Other];

    pub fn of(brief: &Brief) -> Self {
        let is_video = brief.is_video && !brief.is_refined && !brief.is_drawn && brief.warps == 0;
        if is_video { Self::Video } else { Self::Other }
    }
}

/// The settings of the search for one superblock.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The tools that are searched, a subset of the sequence's.
    pub tools: Tools,
    /// Whether candidates are really coded, which gives their true cost. Otherwise the cost is
    /// estimated from luma's transform and only the winners are coded, which is much faster.
    pub full_rd: bool,
    pub slices: SliceEffort,
    pub partition: PartitionEffort,
    pub residual: ResidualEffort,
    pub intra: IntraEffort,
    pub inter: InterEffort,
    pub motion: MotionEffort,
    pub screen: ScreenEffort,
    /// Whether the deblocking level and SAO's bands are searched, and ALF is designed for every
    /// picture. Each takes further passes over the samples.
    pub thorough_loop_filters: bool,
}

/// The division into slices. More slices keep more threads busy, in the decoder too, but each
/// costs bits: it has contexts of its own, and cannot predict from the slice above.
#[derive(Clone, Copy, Debug)]
pub struct SliceEffort {
    /// There is a slice for about this many cells. Lower gives small changes more threads.
    pub cells_per_slice: usize,
    /// The limit on their number. Higher gives large pictures more threads.
    pub max_count: usize,
}

/// Which splits are tried.
#[derive(Clone, Copy, Debug)]
pub struct PartitionEffort {
    /// The shortest side of a block. Lower follows fine detail, and adds a level to the search.
    pub smallest_side: usize,
    /// The longest side of a node that starts a binary tree. Higher offers large areas more
    /// shapes, each of which is searched.
    pub binary_side: usize,
    /// The most binary splits in a row. Each fits edges better, and multiplies the candidates.
    pub binary_depth: u8,
    /// A block without residual stays whole if it costs less than this for every 16 samples of
    /// its mean side. Higher is faster, and overlooks small things in calm areas.
    pub calm_bits: u32,
    /// Any block that costs less than this stays whole. Higher is faster, and forgoes the small
    /// gains of splitting cheap blocks.
    pub min_cost_bits: u32,
    /// The gain that an inter block's residual analysis must promise for a split to be tried.
    /// Higher is faster, and follows the edges of moving things less closely.
    pub min_gain_bits: u32,
}

/// Which transforms are tried.
#[derive(Clone, Copy, Debug)]
pub struct ResidualEffort {
    /// An error below this for each cell is left as it is, untransformed. Higher saves transforms,
    /// and loses faint detail.
    pub negligible_bits: u32,
    /// How many times a luma transform may be halved. Each suits more local errors, and codes the
    /// residual once more.
    pub transform_depth: u8,
    /// How many alternative pairs of kernels (MTS) are tried. Each may compact a residual better,
    /// and codes it once more. With 0, blocks do not signal a choice.
    pub kernel_trials: u8,
    /// The frequencies that a planar block's residual has each way. Lower leaves fewer levels to
    /// code, and no fine texture in large planar blocks.
    pub planar_frequencies: usize,
}

/// The search for intra modes. Modes are ranked by rough cost, and the first few get a full one.
#[derive(Clone, Copy, Debug)]
pub struct IntraEffort {
    /// The distance between the directions of the first round. Higher ranks fewer, and may miss
    /// a narrow minimum.
    pub first_direction_step: u8,
    /// The same for the last round. Each doubling saves a round, and fits edges less well.
    pub last_direction_step: u8,
    /// How many of a round's directions the next one refines, up to 3. More escape a false
    /// minimum, at two predictions each.
    pub refined_directions: usize,
    /// Whether all most probable modes (MPM) are ranked, and not only two. They are cheap to
    /// signal, but take a prediction each.
    pub ranks_all_probable_modes: bool,
    /// Whether a smooth block with continuous borders takes planar unsearched. It saves the
    /// ranking on gradients, where another mode seldom wins.
    pub planar_shortcut: bool,
    /// How many luma modes full RD codes. More correct the ranking, at a residual each.
    pub luma_trials: usize,
    /// How many of the listed chroma modes full RD ranks beside luma's own. More help where colour
    /// does not follow luma's direction, at two predictions each.
    pub listed_chroma_modes: u8,
    /// The same for the modes that predict chroma from luma (CCLM).
    pub chroma_from_luma_modes: u8,
    /// How many chroma modes full RD codes. More correct the ranking, at two residuals each.
    pub chroma_trials: usize,
}

/// The choice among known vectors, and when to look for new ones.
#[derive(Clone, Copy, Debug)]
pub struct InterEffort {
    /// The length of the merge list. Longer saves coding vectors, and has more to predict and rank.
    pub merge_candidates: usize,
    /// How many motions, or block copies, full RD codes. More correct the ranking, at a residual
    /// each.
    pub trials: usize,
    /// The gain that a residual analysis must promise for a small shift to be tried. Higher saves
    /// a prediction, and leaves vectors less precise.
    pub shift_bits: u32,
    /// The mismatch from which motion is searched. Higher is faster, and leaves more blocks with
    /// the motion of a neighbour.
    pub search_bits: u32,
    /// The mismatch from which merge candidates unlike the enclosing block's motion are ranked.
    /// Higher saves their predictions, and finds the edges of moving things later.
    pub far_candidate_bits: u32,
}

/// The motion search, once [`InterEffort::search_bits`] has asked for one.
#[derive(Clone, Copy, Debug)]
pub struct MotionEffort {
    /// How many references are searched, besides those with a hint. More find what was covered or
    /// coded more finely, at a whole search each.
    pub references: usize,
    /// The error for each cell from which the search looks far around its start. Higher is faster,
    /// and misses motion that no neighbour knows.
    pub explore_bits: u32,
    /// How far it then looks, in samples, in the first block of a tree that searches. Each
    /// doubling catches faster motion, and measures eight more places.
    pub outer_reach: i16,
    /// The same in the blocks inside that one, which start from its result.
    pub inner_reach: i16,
    /// Whether the fractions near the best vector are measured, at an interpolation each.
    /// Otherwise one is guessed from the errors of whole vectors, less precisely.
    pub measures_fractions: bool,
    /// Rounds of refining the two vectors of a pair in turn. Each fits them better to each other,
    /// at about seven interpolations.
    pub pair_rounds: usize,
}

/// The tools for text and drawings, which are searched only in superblocks that look drawn.
#[derive(Clone, Copy, Debug)]
pub struct ScreenEffort {
    /// A superblock with a sharp edge in this many samples counts as drawn. Higher catches sparser
    /// drawings, and sends more superblocks through full RD.
    pub samples_per_edge: usize,
    /// The side of the smallest square that is searched for along its whole column. Lower finds
    /// smaller things that scrolled, at hundreds of comparisons a block.
    pub smallest_sweep: usize,
    /// How many places with the same hash a block copy (IBC) compares. More find closer copies, at
    /// a comparison each. With 0 there are no copies, and no index to build.
    pub copy_candidates: usize,
    /// Whether palettes of other sizes than the likeliest are tried, at a trellis each.
    pub thorough_palettes: bool,
}

impl Effort {
    /// The job's preset, adapted to its picture and to a kind of superblock. All kinds have the
    /// same [`Self::setup`]. `has_fade` says that some region changes its brightness or its size.
    pub fn new(job: &BlockJob, layer: &BlockLayer, content: Content, has_fade: bool) -> Self {
        let mut effort = Self::of_preset(job.preset, layer.tools);
        if job.preset == Preset::Realtime {
            effort = match content {
                Content::Video if layer.references.is_empty() => effort,
                Content::Video => effort.for_video(job),
                Content::Other if job.is_desktop => effort.for_live_desktop(),
                Content::Other => effort.for_faint_errors(),
            };
            // The filter's time is won back on video, but a desktop's worst pictures have none.
            let is_video = |brief: &Brief| Content::of(brief) == Content::Video;
            if !job.is_desktop && job.briefs.iter().all(is_video) {
                effort.tools |= layer.tools & Tools::ALF;
            }
        }
        if job.preset != Preset::Best && !has_fade {
            effort.tools -= Tools::BRIGHTNESS;
        }
        if layer.references.is_empty() {
            effort = effort.for_key_frame(job.preset);
        }
        effort
    }

    /// The presets. `tools` are those that the sequence allows.
    #[rustfmt::skip]
    fn of_preset(preset: Preset, tools: Tools) -> Self {
        let unused = pick(preset, MARGINAL_TOOLS | SLOW_TOOLS, MARGINAL_TOOLS, Tools::empty());
        Self {
            tools: tools - unused,
            //                                          realtime  balanced      best
            full_rd:                       pick(preset,    false,    false,     true),
            thorough_loop_filters:         pick(preset,    false,    false,     true),
            slices: SliceEffort {
                cells_per_slice:           pick(preset,     3000,     3000,   20_000),
                max_count:                 pick(preset,       16,       16,        8),
            },
            partition: PartitionEffort {
                smallest_side:             pick(preset,        8,        8,        4),
                binary_side:               pick(preset,       64,       64,       64),
                binary_depth:              pick(preset,        0,        0,        2),
                calm_bits:                 pick(preset,      120,       80,       12),
                min_cost_bits:             pick(preset,       60,       40,       14),
                min_gain_bits:             pick(preset,       24,       14,        1),
            },
            residual: ResidualEffort {
                negligible_bits:           pick(preset,       20,        4,        0),
                transform_depth:           pick(preset,        0,        0,        1),
                kernel_trials:             pick(preset,        0,        0,        4),
                planar_frequencies:        pick(preset,       16,       32,       32),
            },
            intra: IntraEffort {
                //                                      realtime  balanced      best
                first_direction_step:      pick(preset,       16,        8,        4),
                last_direction_step:       pick(preset,        1,        1,        1),
                refined_directions:        pick(preset,        1,        1,        2),
                ranks_all_probable_modes:  pick(preset,    false,    false,     true),
                planar_shortcut:           pick(preset,     true,     true,    false),
                luma_trials:               pick(preset,        1,        2,        4),
                listed_chroma_modes:       pick(preset,        1,        1,        4),
                chroma_from_luma_modes:    pick(preset,        1,        1,        3),
                chroma_trials:             pick(preset,        1,        1,        3),
            },
            inter: InterEffort {
                merge_candidates:          pick(preset,        4,        5,        7),
                trials:                    pick(preset,        1,        1,        3),
                shift_bits:                pick(preset,       12,        8,        4),
                search_bits:               pick(preset,      100,       40,        2),
                far_candidate_bits:        pick(preset,       30,        0,        0),
            },
            motion: MotionEffort {
                //                                      realtime  balanced      best
                references:                pick(preset,        1,        3,        4),
                explore_bits:              pick(preset,      300,       60,        0),
                outer_reach:               pick(preset,       16,       32,       64),
                inner_reach:               pick(preset,        0,        0,        4),
                measures_fractions:        pick(preset,    false,    false,     true),
                pair_rounds:               pick(preset,        0,        0,        2),
            },
            screen: ScreenEffort {
                samples_per_edge:          pick(preset,      150,      400,     1000),
                smallest_sweep:            pick(preset,       32,       16,        8),
                copy_candidates:           pick(preset,        0,        8,       48),
                thorough_palettes:         pick(preset,    false,    false,     true),
            },
        }
    }

    /// In `realtime`: a golden picture gains most from the golden picture before it, and little is
    /// predicted from the video between them.
    fn for_video(mut self, job: &BlockJob) -> Self {
        if job.is_golden {
            self.motion.references = 2;
        } else {
            self.partition.calm_bits = if job.is_desktop { 120 } else { 300 };
            self.residual.negligible_bits = 50;
        }
        if job.is_desktop {
            self.partition.min_gain_bits = 16;
            self.inter.shift_bits = 8;
        } else {
            self.partition.min_cost_bits = 120;
            self.partition.min_gain_bits = 30;
            self.inter.search_bits = 130;
        }
        self
    }

    /// In `realtime`: faint errors stay on show in what is still, and add up in a fade.
    fn for_faint_errors(mut self) -> Self {
        self.residual.negligible_bits = 6;
        self
    }

    /// In `realtime`: a new photo or an animation may fill the screen at once, and warps have
    /// found most of its motion.
    fn for_live_desktop(mut self) -> Self {
        self.partition.calm_bits = 800;
        self.partition.min_cost_bits = 400;
        self.partition.min_gain_bits = 50;
        self.intra.last_direction_step = 8;
        self.inter.search_bits = 200;
        self.screen.samples_per_edge = 40;
        self.for_faint_errors()
    }

    /// Much is predicted from a key frame. Without full RD, there are only quad splits down to 8.
    #[rustfmt::skip]
    fn for_key_frame(mut self, preset: Preset) -> Self {
        //                                          realtime  balanced      best
        self.full_rd                 = pick(preset,    false,     true,     true);
        self.partition.smallest_side = pick(preset,        8,        4,        4);
        self.partition.binary_side   = pick(preset,       32,       32,       64);
        self.partition.binary_depth  = pick(preset,        0,        1,        3);
        self
    }

    /// The part of the settings that the stream signals.
    pub fn setup(&self, job: &BlockJob) -> Setup {
        // Steps show most in the large gradients of a desktop. A photo's grain hides them.
        let has_offsets = self.tools.contains(Tools::PLANAR_QP) && job.is_desktop;
        let planar_qp_offsets = if has_offsets { PLANAR_QP_OFFSETS } else { [0; 5] };
        Setup {
            tools: self.tools,
            palette: job.palette,
            mdis_mode: job.mdis_mode,
            mdis_side: MDIS_SIDE,
            smallest_side: self.partition.smallest_side,
            binary_side: self.partition.binary_side,
            binary_depth: self.partition.binary_depth,
            transform_depth: self.residual.transform_depth,
            kernel_choice: self.residual.kernel_trials > 0,
            merge_candidates: self.inter.merge_candidates,
            planar_qp_offsets,
            planar_frequencies: if self.tools.contains(Tools::PLANAR_LIMIT) {
                self.residual.planar_frequencies
            } else {
                CODED_SIDE
            },
            template: Template::ALL[0],
        }
    }
}

/// The value that `preset` has in a row of the table.
fn pick<Value>(preset: Preset, realtime: Value, balanced: Value, best: Value) -> Value {
    match preset {
        Preset::Realtime => realtime,
        Preset::Balanced => balanced,
        Preset::Best => best,
    }
}
