//! The search for an intra block, and for the mode or the palette of its luma.

use arrayvec::ArrayVec;

use super::content;
use super::cost::{Cost, Shortlist, WORST};
use super::leaf::Leaf;
use super::motion::Seeds;
use super::slice::Slice;
use super::snapshot::Snapshot;
use crate::api::tools::Tools;
use crate::block::predict::intra::{
    self, DC, Edges, HORIZONTAL, MODES, PLANAR, Smoothing, VERTICAL,
};
use crate::block::syntax::BlockContext;
use crate::block::transform;
use crate::block::{Block, BlockKind, Planes, TransformLayout};
use crate::dsp;
use crate::entropy::{BIT, Counter};
use crate::picture::{Rect, SUPERBLOCK, View, ViewMut};

/// Modes up to this share of the best rough cost get a full one.
pub const CLOSE_PERCENT: u64 = 125;
/// The search goes on while inter prediction costs at least this share of the common modes, and
/// then of the best mode.
const FIRST_INTER_PERCENT: u64 = 75;
const INTER_PERCENT: u64 = 90;
/// Content is new if its best mode costs less than this share of inter prediction.
const NEW_PERCENT: u64 = 40;
/// Directions are refined while the best costs at most this share of planar or DC.
const DIRECTION_PERCENT: u64 = 110;
/// Only directions up to this share of the best one's cost are refined.
const REFINED_PERCENT: u64 = 130;
/// At least this many modes are ranked with the second smoothing table too, if they are within
/// this share of the best rough cost.
const MIN_TWINS: usize = 3;
const TWIN_PERCENT: u64 = 150;
/// The modes from this one on are directions.
const FIRST_DIRECTION: u8 = 2;
/// A block up to this wide starts from the enclosing block's direction, and with this step.
const MAX_SEEDED_WIDTH: usize = 16;
const SEEDED_STEP: u8 = 8;
/// From this width on, an estimate passes over blocks with much detail.
const MIN_BUSY_WIDTH: usize = 32;

type Modes = Shortlist<u8, 6>;

/// About what a luma mode costs, given the most probable ones.
#[inline]
fn estimated_mode_rate(mode: u8, probable: &[u8]) -> u32 {
    const FIRST_PROBABLE: u32 = 3 * BIT / 2;
    const EACH_LATER: u32 = BIT / 2;
    const OTHER_DIRECTION: u32 = 7 * BIT;
    const PLANAR_OR_DC: u32 = 3 * BIT;
    match probable.iter().position(|&listed| listed == mode) {
        Some(index) => FIRST_PROBABLE + index as u32 * EACH_LATER,
        None if mode > DC => OTHER_DIRECTION,
        None => PLANAR_OR_DC,
    }
}

impl Slice<'_> {
    /// Offers `best` an intra or palette block, by full RD. `inter_cost` is the rough cost of inter
    /// prediction, and `known` what an earlier visit to the same area chose.
    pub fn search_intra(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        known: Option<Block>,
        inter_cost: Cost,
        best: &mut Leaf,
    ) {
        // The best snapshot serves this search, so the samples of the best so far move aside.
        let spare = self.work.snapshots.pop().unwrap_or_else(Snapshot::new);
        let mut set_aside = std::mem::replace(&mut self.work.best, spare);
        let mut own = Leaf::new(*blank, 0);
        if blank.planes != Planes::Chroma {
            own.luma = WORST;
            self.search_luma(block_context, known, inter_cost, &mut own);
        }
        if blank.planes != Planes::Luma
            && own.cost() < best.cost()
            && !own.block.has_joint_palette(block_context.sampling)
        {
            self.search_chroma(block_context, known, &mut own);
        }
        if own.cost() < best.cost() && own.cost() < WORST {
            *best = own;
        } else {
            std::mem::swap(&mut self.work.best, &mut set_aside);
        }
        self.work.snapshots.push(set_aside);
    }

    pub fn luma_rate(&mut self, block_context: &BlockContext, block: &Block) -> u32 {
        let contexts = &mut self.syntax.contexts;
        let mut block = *block;
        Counter::measure(|counter| {
            block_context.code_kind(counter, contexts, &mut block);
            if block.kind == BlockKind::Intra {
                block_context.code_luma_mode(
                    counter,
                    contexts,
                    &block_context.mode_list(),
                    &mut block,
                );
            }
        })
    }

    fn try_luma(&mut self, block_context: &BlockContext, block: Block, best: &mut Leaf) {
        let block = Block { planar_refinement: self.planar_refinement(&block), ..block };
        let rate = self.luma_rate(block_context, &block);
        let mut leaf = Leaf::new(block, self.superblock.lambda.cost(0, rate));
        self.evaluate_luma(block_context, &mut leaf);
        if leaf.cost() < best.cost() {
            self.work.best.save(&self.canvas, block.area, 0..1);
            *best = leaf;
        }
    }

    fn search_luma(
        &mut self,
        block_context: &BlockContext,
        known: Option<Block>,
        inter_cost: Cost,
        best: &mut Leaf,
    ) {
        let blank = best.block;
        match known {
            Some(known) if known.kind == BlockKind::Intra => {
                self.try_luma(block_context, known, best);
                let likely = block_context.mode_list().modes[0];
                if likely != known.mode && self.allows_mode(likely) {
                    self.try_luma(block_context, Block { mode: likely, ..known }, best);
                }
                return;
            }
            Some(known)
                if known.kind == BlockKind::Palette
                    && self.try_luma_palette(block_context, best) =>
            {
                return;
            }
            _ => {}
        }
        let modes = self.rank_modes(block_context, &blank, inter_cost, &mut None);
        if modes.lowest() / 100 < inter_cost / INTER_PERCENT {
            let pairs = self.rank_tables(block_context, &blank, &modes);
            let mut tried = ArrayVec::<_, 6>::new();
            for (mode, second_table) in pairs.cheapest(self.effort.intra.luma_trials, CLOSE_PERCENT)
            {
                self.try_luma(block_context, Block { mode, second_table, ..blank }, best);
                tried.push((mode, second_table));
            }
            let second_table = !best.block.second_table;
            if block_context.chooses_smoothing(&blank)
                && !tried.contains(&(best.block.mode, second_table))
            {
                self.try_luma(block_context, Block { second_table, ..best.block }, best);
            }
            if best.coded[0] {
                self.refine_transform(block_context, best, 0..1);
            }
        }
        self.try_luma_palette(block_context, best);
    }

    /// Ranks the best `modes` together with their twins of the second smoothing table.
    fn rank_tables(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        modes: &Modes,
    ) -> Shortlist<(u8, bool), 6> {
        let mut pairs = Shortlist::new((DC, false));
        modes.entries().iter().for_each(|&(cost, mode)| pairs.offer(cost, (mode, false)));
        let size = TransformLayout::new(blank, 0, block_context.sampling).block_size;
        if block_context.chooses_smoothing(blank) && size == blank.area.size() {
            for mode in modes.cheapest(self.effort.intra.luma_trials.max(MIN_TWINS), TWIN_PERCENT) {
                let cost =
                    self.rough_luma(block_context, Block { mode, second_table: true, ..*blank });
                pairs.offer(cost, (mode, true));
            }
        }
        pairs
    }

    /// The rough cost of an intra block with one transform. Its prediction is left on the canvas.
    fn rough_luma(&mut self, block_context: &BlockContext, block: Block) -> Cost {
        let area = block.area;
        self.canvas.predict_intra(&block, 0, area, self.canvas.available(area, 0));
        let error =
            dsp::satd(self.source(0, area), self.canvas.rows[0].view(area.x, area.y), area.size());
        let rate = self.mode_rate(block_context, block);
        self.superblock.lambda.rough(error, rate)
    }

    /// That of a luma mode and of its smoothing table.
    pub fn mode_rate(&mut self, block_context: &BlockContext, mut block: Block) -> u32 {
        let list = block_context.mode_list();
        Counter::measure(|counter| {
            block_context.code_luma_mode(counter, &mut self.syntax.contexts, &list, &mut block)
        })
    }

    pub fn allows_mode(&self, mode: u8) -> bool {
        match mode {
            PLANAR => self.effort.tools.contains(Tools::PLANAR),
            _ => {
                mode == DC
                    || mode.is_multiple_of(2)
                    || self.effort.tools.contains(Tools::FINE_ANGLES)
            }
        }
    }

    /// Ranks luma modes by rough cost, from coarse directions to fine ones. Without full RD, the
    /// best prediction is kept in the trial snapshot. A given `direction` replaces the coarse ones
    /// in a small block, and is then set to the best one.
    fn rank_modes(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        inter_cost: Cost,
        direction: &mut Option<u8>,
    ) -> Modes {
        // A side of 24 or 48 is ranked by its first transform.
        let size = TransformLayout::new(blank, 0, block_context.sampling).block_size;
        let area = Rect::new(blank.area.x, blank.area.y, size.width, size.height);
        let source = self.source(0, area);
        let list = block_context.mode_list();
        let lambda = self.superblock.lambda;
        let (mut plain, mut smoothed) = (Edges::new(), Edges::new());
        plain.gather(&self.canvas.rows[0], area, self.canvas.available(area, 0));
        plain.smoothed(Smoothing::Weak, &mut smoothed);
        let options = self.canvas.intra_options(0);
        let mut modes = Modes::new(DC);
        let mut directions = Modes::new(DC);
        let mut tried = 0_u128;
        let mut measure =
            |slice: &mut Self, mode: u8, modes: &mut Modes, directions: &mut Modes| {
                if usize::from(mode) >= MODES || tried >> mode & 1 != 0 || !slice.allows_mode(mode)
                {
                    return;
                }
                tried |= 1 << mode;
                let is_plain = slice.canvas.smoothing(mode, false, size) == Smoothing::None;
                intra::predict(
                    if is_plain { &plain } else { &smoothed },
                    mode,
                    size,
                    options,
                    slice.work.trial.view_mut(1),
                );
                let rate = if slice.superblock.full_rd {
                    let contexts = &mut slice.syntax.contexts;
                    let mut block = Block { mode, ..*blank };
                    Counter::measure(|counter| {
                        block_context.code_luma_mode(counter, contexts, &list, &mut block)
                    })
                } else {
                    estimated_mode_rate(mode, &list.modes)
                };
                let cost = lambda.rough(dsp::satd(source, slice.work.trial.view(1), size), rate);
                if cost < modes.lowest() && !slice.superblock.full_rd {
                    let [kept, fresh, _] = &mut *slice.work.trial.planes;
                    dsp::copy(ViewMut::new(kept, SUPERBLOCK), View::new(fresh, SUPERBLOCK), size);
                }
                modes.offer(cost, mode);
                if mode > DC {
                    directions.offer(cost, mode);
                }
            };
        measure(self, PLANAR, &mut modes, &mut directions);
        // Planar follows the borders, so an error below a tenth of the quantiser's step shows that
        // they are continuous. The step and the activity are in 16ths.
        let quantizer_step = transform::step(blank.qp) as u32;
        if self.effort.intra.planar_shortcut
            && self.effort.tools.contains(Tools::PLANAR_SHORTCUT)
            && modes.lowest() < lambda.rough(size.area() as u32 * quantizer_step / (16 * 10), 0)
            && content::activity(source, size) < quantizer_step / 4
        {
            return modes;
        }
        for mode in [DC, VERTICAL, HORIZONTAL, list.modes[0], list.modes[1]] {
            measure(self, mode, &mut modes, &mut directions);
        }
        if modes.lowest() / 100 > inter_cost / FIRST_INTER_PERCENT {
            return modes;
        }
        let mut step = self.effort.intra.first_direction_step;
        if let Some(mode) = direction.filter(|_| size.width <= MAX_SEEDED_WIDTH) {
            measure(self, mode, &mut modes, &mut directions);
            step = SEEDED_STEP;
        } else {
            for mode in (FIRST_DIRECTION..MODES as u8).step_by(step.into()) {
                measure(self, mode, &mut modes, &mut directions);
            }
        }
        // Finer directions will not make up a large gap to planar or DC.
        while step > self.effort.intra.last_direction_step
            && directions.lowest() / DIRECTION_PERCENT <= modes.lowest() / 100
        {
            step /= 2;
            let mut centres = [None; 3];
            let chosen = directions.cheapest(self.effort.intra.refined_directions, REFINED_PERCENT);
            centres.iter_mut().zip(chosen).for_each(|(centre, mode)| *centre = Some(mode));
            for mode in centres.into_iter().flatten() {
                measure(
                    self,
                    mode.saturating_sub(step).max(FIRST_DIRECTION),
                    &mut modes,
                    &mut directions,
                );
                measure(self, mode + step, &mut modes, &mut directions);
            }
        }
        *direction = directions.entries().first().map(|entry| entry.1);
        if self.effort.intra.ranks_all_probable_modes {
            list.modes
                .into_iter()
                .for_each(|mode| measure(self, mode, &mut modes, &mut directions));
        }
        modes
    }

    /// Offers `best` the intra mode of the lowest rough cost, without full RD.
    pub fn estimate_intra(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        inter_cost: Cost,
        seeds: &mut Seeds,
        best: &mut Leaf,
    ) {
        self.show_source(blank.area);
        // A large block with much detail will be split, so it gets a prohibitive cost unsearched.
        let source = self.source(0, blank.area);
        let size = blank.area.size();
        let is_busy = size.width >= MIN_BUSY_WIDTH
            && content::activity(source, size)
                > transform::step(blank.qp) as u32 * 16 / size.width as u32;
        if is_busy && inter_cost == WORST {
            best.prediction = WORST / 2;
            best.coded[0] = true;
            return;
        }
        let modes = self.rank_modes(block_context, blank, inter_cost, &mut seeds.direction);
        seeds.is_new |= inter_cost < WORST && modes.lowest() / NEW_PERCENT < inter_cost / 100;
        if let Some(&(_, mode)) = modes.entries().first().filter(|entry| entry.0 < inter_cost) {
            let block = Block { mode, ..*blank };
            let mut leaf = Leaf::new(block, self.prediction_cost(block_context, &block));
            self.estimate_luma(&mut leaf, dsp::sse(source, self.work.trial.view(0), size));
            self.consider(leaf, best);
        }
    }
}
