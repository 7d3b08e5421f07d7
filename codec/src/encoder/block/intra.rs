//! The search for intra modes and palettes.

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
use crate::block::{Block, BlockKind, ChromaMode, Planes, TransformLayout, available_to_transform};
use crate::dsp;
use crate::entropy::{BIT, Counter};
use crate::picture::{Rect, SUPERBLOCK, Sampling, View, ViewMut};

/// Modes up to this share of the leader's rough cost are priced.
pub const CLOSE_PERCENT: u64 = 125;
/// The search goes on while inter prediction costs at least this share of the common modes, and
/// then of the best mode.
const FIRST_RIVAL_PERCENT: u64 = 75;
const RIVAL_PERCENT: u64 = 90;
/// Directions are refined while the best costs at most this share of planar or DC.
const DIRECTION_PERCENT: u64 = 110;

type Modes = Shortlist<u8, 6>;

impl Slice<'_> {
    /// Offers `best` an intra or palette block. `rival` is the rough cost of inter prediction.
    pub fn search_intra(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        known: Option<Block>,
        rival: Cost,
        best: &mut Leaf,
    ) {
        // The best snapshot serves this search, so the rival's samples move aside.
        let spare = self.work.snapshots.pop().unwrap_or_else(Snapshot::new);
        let mut rival_samples = std::mem::replace(&mut self.work.best, spare);
        let mut own = Leaf::new(*blank, 0);
        if blank.planes != Planes::Chroma {
            own.luma = WORST;
            self.search_luma(block_context, known, rival, &mut own);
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
            std::mem::swap(&mut self.work.best, &mut rival_samples);
        }
        self.work.snapshots.push(rival_samples);
    }

    fn luma_rate(&mut self, block_context: &BlockContext, block: &Block) -> u32 {
        let (contexts, mut block) = (&mut self.syntax.contexts, *block);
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
        let rate = self.luma_rate(block_context, &block);
        let mut leaf = Leaf::new(block, self.superblock.lambda.cost(0, rate));
        self.price_luma(block_context, &mut leaf);
        if leaf.cost() < best.cost() {
            self.work.best.save(&self.canvas, block.area, 0..1);
            *best = leaf;
        }
    }

    fn search_luma(
        &mut self,
        block_context: &BlockContext,
        known: Option<Block>,
        rival: Cost,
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
        let modes = self.rank_modes(block_context, &blank, rival, &mut None);
        if modes.lowest() / 100 < rival / RIVAL_PERCENT {
            for mode in modes.leaders(self.effort.intra.luma_trials, CLOSE_PERCENT) {
                self.try_luma(block_context, Block { mode, ..blank }, best);
            }
            if block_context.chooses_smoothing(&blank) {
                self.try_luma(block_context, Block { second_table: true, ..best.block }, best);
            }
            if best.coded[0] {
                self.refine_transform(block_context, best, 0..1);
            }
        }
        self.try_luma_palette(block_context, best);
    }

    fn allows_mode(&self, mode: u8) -> bool {
        match mode {
            PLANAR => self.effort.tools.contains(Tools::PLANAR),
            _ => {
                mode == DC
                    || mode.is_multiple_of(2)
                    || self.effort.tools.contains(Tools::FINE_ANGLES)
            }
        }
    }

    /// Ranks luma modes by rough cost, from coarse directions to fine ones, and keeps the leader's
    /// prediction in the trial snapshot. `direction` replaces the coarse ones, and becomes the best.
    fn rank_modes(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        rival: Cost,
        direction: &mut Option<u8>,
    ) -> Modes {
        // A side of 24 or 48 is judged by its first transform.
        let size = TransformLayout::new(blank, 0, block_context.sampling).block_size;
        let area = Rect::new(blank.area.x, blank.area.y, size.width, size.height);
        let (source, list, lambda) =
            (self.source(0, area), block_context.mode_list(), self.superblock.lambda);
        let (mut plain, mut smoothed) = (Edges::new(), Edges::new());
        plain.gather(&self.canvas.rows[0], area, self.canvas.available(area, 0));
        plain.smoothed(Smoothing::Weak, &mut smoothed);
        let options = self.canvas.intra_options(0);
        let (mut modes, mut directions, mut tried) = (Modes::new(DC), Modes::new(DC), 0_u128);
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
                let rate = match list.modes.iter().position(|&listed| listed == mode) {
                    _ if slice.superblock.full_rd => {
                        let (contexts, mut block) =
                            (&mut slice.syntax.contexts, Block { mode, ..*blank });
                        Counter::measure(|counter| {
                            block_context.code_luma_mode(counter, contexts, &list, &mut block)
                        })
                    }
                    Some(index) => (3 + index as u32) * BIT / 2,
                    None => {
                        if mode > DC {
                            7 * BIT
                        } else {
                            3 * BIT
                        }
                    }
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
        // Planar follows the borders, so an error below a tenth of the step shows that they are continuous.
        let step = transform::step(blank.qp) as u32;
        if self.effort.intra.planar_shortcut
            && modes.lowest() < lambda.rough(size.area() as u32 * step / 160, 0)
            && content::activity(source, size) < step / 4
        {
            return modes;
        }
        for mode in [DC, VERTICAL, HORIZONTAL, list.modes[0], list.modes[1]] {
            measure(self, mode, &mut modes, &mut directions);
        }
        if modes.lowest() / 100 > rival / FIRST_RIVAL_PERCENT {
            return modes;
        }
        let mut step = self.effort.intra.first_direction_step;
        if let Some(mode) = direction.filter(|_| size.width <= 16) {
            measure(self, mode, &mut modes, &mut directions);
            step = 8;
        } else {
            for mode in (2..MODES as u8).step_by(step.into()) {
                measure(self, mode, &mut modes, &mut directions);
            }
        }
        // Finer directions will not make up a large gap to planar or DC.
        while step > self.effort.intra.last_direction_step
            && directions.lowest() / DIRECTION_PERCENT <= modes.lowest() / 100
        {
            step /= 2;
            let mut leaders = [None; 3];
            let chosen = directions.leaders(self.effort.intra.refined_directions, 130);
            leaders.iter_mut().zip(chosen).for_each(|(leader, mode)| *leader = Some(mode));
            for mode in leaders.into_iter().flatten() {
                measure(self, mode.saturating_sub(step).max(2), &mut modes, &mut directions);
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

    pub fn estimate_intra(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        rival: Cost,
        seeds: &mut Seeds,
        best: &mut Leaf,
    ) {
        self.show_source(blank.area);
        // A large block with much detail will be split, so it is not priced at all.
        let (source, size) = (self.source(0, blank.area), blank.area.size());
        let is_busy = size.width >= 32
            && content::activity(source, size)
                > transform::step(blank.qp) as u32 * 16 / size.width as u32;
        if is_busy && rival == WORST {
            (best.prediction, best.coded[0]) = (WORST / 2, true);
            return;
        }
        let modes = self.rank_modes(block_context, blank, rival, &mut seeds.direction);
        if let Some(&(_, mode)) = modes.entries().first().filter(|leader| leader.0 < rival) {
            let block = Block { mode, ..*blank };
            let mut leaf = Leaf::new(block, self.prediction_cost(block_context, &block));
            self.estimate_luma(&mut leaf, dsp::sse(source, self.work.trial.view(0), size));
            self.consider(leaf, best);
        }
    }

    /// Finds a palette for the planes of `block` from `plane` on, and paints it.
    fn price_palette(&mut self, block: Block, plane: usize, leaf: &mut Leaf) -> Option<Cost> {
        let (sampling, lambda) = (self.canvas.sampling(), self.superblock.lambda);
        let (index, shape) = block.palette(plane, sampling)?;
        let source =
            [0, 1, 2].map(|plane| self.source(plane, block.area.shrunk(sampling.shift(plane))));
        let (contexts, history) = (&mut self.syntax.contexts.palette, &self.canvas.palettes);
        let search = &mut self.work.palette_search;
        let choice = search.search(
            source,
            &shape,
            block.qp,
            lambda.squared,
            contexts,
            history,
            self.effort.screen.thorough_palettes,
        )?;
        for plane in shape.planes.clone() {
            let area = block.area.shrunk(sampling.shift(plane));
            choice.palette.paint(
                &shape,
                plane,
                block.qp,
                self.canvas.rows[plane].view_mut(area.x, area.y),
            );
        }
        leaf.palettes.get_or_insert_default()[index] = choice.palette;
        Some(lambda.cost(choice.distortion, choice.cost))
    }

    /// Returns whether a palette became the best.
    fn try_luma_palette(&mut self, block_context: &BlockContext, best: &mut Leaf) -> bool {
        let (area, lambda) = (best.block.area, self.superblock.lambda);
        if !self.superblock.is_drawn
            || !block_context.allows_palette(area)
            || best.cost() < lambda.bits(16)
        {
            return false;
        }
        let block = Block::new(area, best.block.planes, BlockKind::Palette, best.block.qp);
        let mut leaf = Leaf::new(block, lambda.cost(0, self.luma_rate(block_context, &block)));
        let Some(cost) = self.price_palette(block, 0, &mut leaf) else {
            return false;
        };
        leaf.luma = cost;
        let is_joint = block.has_joint_palette(block_context.sampling);
        if is_joint && best.cost() < WORST {
            // A palette of three planes has to beat all three of the other block's.
            let mut samples = self.work.snapshots.pop().unwrap_or_else(Snapshot::new);
            samples.save(&self.canvas, area, 0..3);
            let mut whole = best.clone();
            self.search_chroma(block_context, None, &mut whole);
            samples.restore(&mut self.canvas, area, 0..3);
            self.work.snapshots.push(samples);
            if whole.cost() <= leaf.cost() {
                return false;
            }
        } else if best.cost() <= leaf.cost() {
            return false;
        }
        self.work.best.save(&self.canvas, area, if is_joint { 0..3 } else { 0..1 });
        *best = leaf;
        true
    }

    /// Adds chroma to `best`, whose luma is settled.
    fn search_chroma(
        &mut self,
        block_context: &BlockContext,
        known: Option<Block>,
        best: &mut Leaf,
    ) {
        let (luma, lambda) = (best.clone(), self.superblock.lambda);
        if luma.block.planes == Planes::Chroma {
            best.prediction = lambda.cost(
                0,
                Counter::measure(|counter| {
                    block_context.code_kind(counter, &mut self.syntax.contexts, &mut { luma.block })
                }),
            );
        } else if block_context.sampling == Sampling::Rgb {
            // Green's residual predicts the others, so it must be that of the winner.
            self.add_residual(&Block { chroma_mode: ChromaMode::Luma, ..luma.block }, 0);
        } else {
            self.work.best.restore(&mut self.canvas, luma.block.area, 0..1);
        }
        let base = best.prediction;
        let rate = |slice: &mut Self, mut block: Block| {
            Counter::measure(|counter| {
                block_context.code_chroma_mode(counter, &mut slice.syntax.contexts, &mut block)
            })
        };
        let with = |chroma_mode| Block { chroma_mode, ..luma.block };

        let mut modes = Shortlist::<ChromaMode, 4>::new(ChromaMode::Luma);
        match known.map(|known| known.chroma_mode) {
            Some(mode) if mode != ChromaMode::Palette => modes.offer(0, mode),
            _ => {
                let effort = &self.effort.intra;
                let has_from_luma = block_context.setup.tools.contains(Tools::CHROMA_FROM_LUMA);
                let from_luma = if has_from_luma { effort.chroma_from_luma_modes } else { 0 };
                let listed = (0..effort.listed_chroma_modes).map(ChromaMode::Listed);
                let all = listed.chain((0..from_luma).map(ChromaMode::FromLuma));
                for mode in std::iter::once(ChromaMode::Luma).chain(all) {
                    if mode.resolve(luma.block.mode).is_none_or(|resolved| {
                        mode == ChromaMode::Luma || self.allows_mode(resolved)
                    }) {
                        let error =
                            self.rough_chroma(&with(mode), 1) + self.rough_chroma(&with(mode), 2);
                        // The rough error does not see what green's residual predicts.
                        let error = if block_context.sampling == Sampling::Rgb
                            && mode == ChromaMode::Luma
                        {
                            error / 2
                        } else {
                            error
                        };
                        modes.offer(lambda.rough(error, rate(self, with(mode))), mode);
                    }
                }
            }
        }
        best.chroma = WORST;
        let keep = |slice: &mut Self, leaf: Leaf, best: &mut Leaf| {
            if leaf.cost() < best.cost() {
                slice.work.best.save(&slice.canvas, leaf.block.area, 1..3);
                *best = leaf;
            }
        };
        for mode in modes.leaders(self.effort.intra.chroma_trials, CLOSE_PERCENT) {
            let mut leaf = Leaf {
                block: with(mode),
                prediction: base + lambda.cost(0, rate(self, with(mode))),
                ..luma.clone()
            };
            self.price_chroma(block_context, &mut leaf);
            keep(self, leaf, best);
        }
        if self.superblock.is_drawn
            && block_context.allows_palette(luma.block.area)
            && best.chroma > lambda.bits(16)
        {
            let block = with(ChromaMode::Palette);
            let mut leaf =
                Leaf { block, prediction: base + lambda.cost(0, rate(self, block)), ..luma };
            if let Some(cost) = self.price_palette(block, 1, &mut leaf) {
                keep(self, Leaf { chroma: cost, ..leaf }, best);
            }
        }
    }

    /// The rough error of the prediction of a chroma plane's first transform.
    fn rough_chroma(&mut self, block: &Block, plane: usize) -> u32 {
        let transform_layout = TransformLayout::new(block, plane, self.canvas.sampling());
        let area = Rect::new(
            transform_layout.area.x,
            transform_layout.area.y,
            transform_layout.block_size.width,
            transform_layout.block_size.height,
        );
        let available = available_to_transform(
            self.canvas.available(block.area, plane),
            transform_layout.area,
            area,
        );
        self.canvas.predict_intra(block, plane, area, available);
        dsp::satd(
            self.source(plane, area),
            self.canvas.rows[plane].view(area.x, area.y),
            area.size(),
        )
    }
}
