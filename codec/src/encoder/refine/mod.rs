//! Refinement: spends spare bytes on coding again what was sent too coarsely.
//!
//! A picture refines either drawn cells or photo cells, whichever are coarser, and text counts as
//! coarser than it is. They go to one *rung* of a ladder of QPs: the finest to which all of them
//! can be brought in about a second. So a slow link improves the whole screen in several passes,
//! and a fast one in one.

pub mod coarseness;
mod residual;
pub mod settle;

use std::cmp::Reverse;

use self::coarseness::{COARSEST_TEXT_QP, CoarsenessMap, EXACT};
use self::residual::Residual;
use super::map::{Scene, SuperblockState};
use crate::limits::MAX_QP;
use crate::picture::{cell_mask, cells_of, mask_where};

/// The cells of a superblock that a cursor or a typed letter changes.
const SMALL_CHANGE: u32 = 12;
/// In a superblock that keeps changing, fewer photo cells than this are part of a video.
const MIN_PHOTO_CELLS: u32 = 8;
/// The QPs by which a cell must improve for the last lossy rung to be worth its bytes.
const MIN_GAIN: u8 = 2;
/// Photos are refined before text only if they are this many QPs coarser.
const TEXT_PRIORITY: u8 = 24;

/// The two kinds of cell that are refined in turn. Drawn cells are text and interface.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Drawn,
    Photo,
}

impl Content {
    /// The QPs between two rungs. Patterns are coded anew each time, while blocks send only
    /// what is missing.
    fn rung_spacing(self) -> u8 {
        match self {
            Self::Drawn => 12,
            Self::Photo => 6,
        }
    }

    fn coarsest_qp(self) -> u8 {
        match self {
            Self::Drawn => COARSEST_TEXT_QP,
            Self::Photo => MAX_QP,
        }
    }

    /// The share of the buffer's room to aim for. Text is harder to predict.
    fn caution(self) -> f64 {
        match self {
            Self::Drawn => 0.7,
            Self::Photo => 0.85,
        }
    }
}

/// What a picture may spend on refinement.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// The QP to reach.
    pub qp: u8,
    /// Whether cells go on from there to exact, and then stay so through small changes.
    pub exact: bool,
    /// Whether drawn cells go on to exact even if the others do not.
    pub exact_text: bool,
    pub superblocks: usize,
    /// The bytes that are spare. If above zero, at least one cell is refined.
    pub bytes: f64,
    /// The bytes that would overflow the buffer.
    pub room: f64,
    /// The bytes that one pass over the screen may take.
    pub pass_bytes: f64,
    /// The true size over the estimate, for each [`Refinement::class`].
    pub corrections: [f64; Refinement::CLASSES],
}

impl Budget {
    /// Makes so many superblocks exact, whatever that takes.
    pub fn exact(superblocks: usize) -> Self {
        let bytes = f64::INFINITY;
        let corrections = [1.0; Refinement::CLASSES];
        Self {
            qp: 0,
            exact: true,
            exact_text: true,
            superblocks,
            bytes,
            room: bytes,
            pass_bytes: bytes,
            corrections,
        }
    }

    /// The coarseness to reach.
    pub fn target(&self) -> u8 {
        coarseness::of_qp(self.qp)
    }

    /// What is coarser than this is better coded anew, at coarseness `own`, than copied.
    pub fn coarsest_copy(&self, own: u8) -> u8 {
        own.max(self.target()) + Content::Drawn.rung_spacing()
    }

    /// The least coarseness from which a cell is worth bringing to `rung`.
    fn threshold(&self, content: Content, rung: u8) -> u8 {
        match rung {
            EXACT => EXACT + 1,
            _ if rung == self.target() => rung + MIN_GAIN,
            _ => rung + content.rung_spacing() * 2 / 3,
        }
    }

    fn makes_exact(&self, content: Content) -> bool {
        self.exact || self.exact_text && content == Content::Drawn
    }

    /// The least coarseness from which a cell is worth refining at all.
    fn least(&self, content: Content) -> u8 {
        if self.makes_exact(content) { EXACT + 1 } else { self.target() + MIN_GAIN }
    }

    /// From the finest to the coarsest.
    fn ladder(&self, content: Content) -> impl Iterator<Item = u8> {
        let qps =
            (self.qp..=content.coarsest_qp().max(self.qp)).step_by(content.rung_spacing().into());
        self.makes_exact(content).then_some(EXACT).into_iter().chain(qps.map(coarseness::of_qp))
    }
}

/// What a picture refines.
#[derive(Clone, Copy, Debug, Default)]
pub struct Refinement {
    pub content: Content,
    /// The coarseness that the cells get.
    pub rung: u8,
    pub cells: usize,
    /// Their bytes, before the budget's correction.
    pub estimate: f64,
    /// The coarsest drawn cell that waited, whether or not there was room for it.
    pub text_backlog: u8,
}

impl Refinement {
    pub const CLASSES: usize = 3;

    /// The coder that does the work: patterns, blocks, or that of exact photos.
    pub fn class(&self) -> usize {
        self.content as usize + usize::from(self.content == Content::Photo && self.rung == EXACT)
    }
}

/// A superblock with cells to refine.
struct Candidate {
    index: usize,
    /// Zero for the cells that are not to be refined.
    coarseness: [u8; 64],
}

/// A superblock's residual, which holds until either of its pictures changes there.
struct CachedResidual {
    /// Those of the source and of the reconstruction.
    revisions: [u64; 2],
    residual: Residual,
}

/// Chooses the cells that each picture refines.
#[derive(Default)]
pub struct Refiner {
    /// For each superblock.
    residuals: Vec<Option<Box<CachedResidual>>>,
    candidates: Vec<Candidate>,
}

impl Refiner {
    /// Opens the cells of `superblocks` that are to be coded again. `map` is the base picture's,
    /// and is lowered where cells turn out to be better than it says. `revisions` are the source's.
    pub fn plan(
        &mut self,
        scene: &Scene,
        revisions: &[u64],
        budget: &Budget,
        superblocks: &mut [SuperblockState],
        map: &mut CoarsenessMap,
    ) -> Refinement {
        if budget.exact {
            keep_exact(superblocks, map);
        }
        self.find_candidates(scene, revisions, budget, superblocks, map);
        let refinement = self.open_coarsest(scene, budget, superblocks);
        if refinement.cells > 0 {
            return refinement;
        }
        // A superblock that changes is refined whole or not at all, and must not hold up the rest.
        self.candidates.retain(|candidate| !superblocks[candidate.index].is_changed());
        self.open_coarsest(scene, budget, superblocks)
    }

    fn open_coarsest(
        &mut self,
        scene: &Scene,
        budget: &Budget,
        superblocks: &mut [SuperblockState],
    ) -> Refinement {
        let [drawn, photo] = [Content::Drawn, Content::Photo].map(|content| {
            self.candidates
                .iter()
                .map(|candidate| self.coarsest(candidate, content))
                .fold(EXACT, u8::max)
        });
        let is_text = drawn != EXACT && drawn + TEXT_PRIORITY >= photo;
        let (content, coarsest) =
            if is_text { (Content::Drawn, drawn) } else { (Content::Photo, photo) };
        let mut refinement = Refinement { content, text_backlog: drawn, ..Refinement::default() };
        if coarsest != EXACT && budget.bytes > 0.0 {
            refinement.rung = self.choose_rung(budget, content, coarsest);
            self.open_cells(scene, budget, superblocks, &mut refinement);
        }
        refinement
    }

    fn find_candidates(
        &mut self,
        scene: &Scene,
        revisions: &[u64],
        budget: &Budget,
        superblocks: &[SuperblockState],
        map: &mut CoarsenessMap,
    ) {
        self.candidates.clear();
        let least = budget.least(Content::Drawn);
        if map.coarsest() < least {
            return;
        }
        self.residuals.resize_with(superblocks.len(), || None);
        for (index, superblock) in superblocks.iter().enumerate() {
            let area = superblock.area;
            if wanted_cells(superblock, &map.superblock(area), least) == 0 {
                continue;
            }
            let revisions = [revisions[index], scene.references[0].reconstruction.revisions[index]];
            let known = &mut self.residuals[index];
            known.take_if(|known| known.revisions != revisions);
            let measure =
                || CachedResidual { revisions, residual: Residual::measure(scene, superblock) };
            let residual = &known.get_or_insert_with(|| Box::new(measure())).residual;
            let still = cell_mask(superblock.cells()) & !superblock.changed_mask();
            let good = still & residual.good_enough(budget.qp);
            for channel in 0..scene.channels().len() {
                map.update(channel, area, good, |value| value.min(budget.target()));
                map.update(channel, area, still & residual.exact(channel), |_| EXACT);
            }
            let values = map.superblock(area);
            let mut wanted = wanted_cells(superblock, &values, least);
            let photo = residual.cells(Content::Photo);
            wanted &= !photo | mask_where(&values, |value| value >= budget.least(Content::Photo));
            // Only text is urgent enough to be refined while it moves.
            wanted &= !photo | superblock.resting_cells();
            if !superblock.is_at_rest() && (wanted & photo & still).count_ones() < MIN_PHOTO_CELLS {
                wanted &= !photo;
            }
            if wanted != 0 {
                let coarseness =
                    std::array::from_fn(|cell| values[cell] * (wanted >> cell & 1) as u8);
                self.candidates.push(Candidate { index, coarseness });
            }
        }
    }

    fn residual(&self, candidate: &Candidate) -> &Residual {
        &self.residuals[candidate.index].as_ref().expect("every candidate was measured").residual
    }

    fn coarsest(&self, candidate: &Candidate, content: Content) -> u8 {
        let cells = self.residual(candidate).cells(content);
        (0..64)
            .map(|cell| candidate.coarseness[cell] * (cells >> cell & 1) as u8)
            .fold(EXACT, u8::max)
    }

    /// The candidate's cells of one content that are at least as coarse as `threshold`.
    fn cells(&self, candidate: &Candidate, content: Content, threshold: u8) -> u64 {
        self.residual(candidate).cells(content)
            & mask_where(&candidate.coarseness, |value| value >= threshold)
    }

    fn choose_rung(&self, budget: &Budget, content: Content, coarsest: u8) -> u8 {
        let mut chosen = EXACT;
        for rung in
            budget.ladder(content).take_while(|&rung| budget.threshold(content, rung) <= coarsest)
        {
            let estimate = |candidate: &Candidate| {
                let cells = self.cells(candidate, content, budget.threshold(content, rung));
                self.residual(candidate).estimate(content, cells, rung)
            };
            let correction =
                budget.corrections[Refinement { content, rung, ..Default::default() }.class()];
            chosen = rung;
            if self.candidates.iter().map(estimate).sum::<f64>() * correction <= budget.pass_bytes {
                break;
            }
        }
        chosen
    }

    /// Takes the coarsest superblocks that fit, and part of one if not even that fits.
    fn open_cells(
        &mut self,
        scene: &Scene,
        budget: &Budget,
        superblocks: &mut [SuperblockState],
        refinement: &mut Refinement,
    ) {
        let Refinement { content, rung, .. } = *refinement;
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.sort_by_cached_key(|candidate| Reverse(self.coarsest(candidate, content)));
        let correction = budget.corrections[refinement.class()];
        let room = budget.room * content.caution() / correction;
        let chosen = candidates
            .iter()
            .map(|candidate| {
                (candidate, self.cells(candidate, content, budget.threshold(content, rung)))
            })
            .filter(|&(_, cells)| cells != 0);
        for (candidate, mut cells) in chosen.take(budget.superblocks) {
            let superblock = &mut superblocks[candidate.index];
            let residual = self.residual(candidate);
            // What has changed in the superblock is coded along with them.
            let changed = superblock.changed_mask();
            let estimate = |cells: u64| -> f64 {
                let part = |content| {
                    residual.estimate(content, (cells | changed) & residual.cells(content), rung)
                };
                let spares_video = content == Content::Drawn && rung != EXACT;
                part(Content::Drawn) + if spares_video { 0.0 } else { part(Content::Photo) }
            };
            // The first superblock may borrow from later pictures, so that few have to be cut up.
            let allowed =
                if refinement.cells > 0 { room.min(budget.bytes / correction) } else { room };
            if refinement.estimate + estimate(cells) > allowed {
                if changed != 0 {
                    continue;
                } else if refinement.cells > 0 {
                    break;
                }
                let first_cells = |last: usize| cells & u64::MAX >> (63 - last);
                let fitting =
                    cells_of(cells).map(first_cells).take_while(|&part| estimate(part) <= allowed);
                cells = fitting.last().unwrap_or(cells & cells.wrapping_neg());
            }
            refinement.estimate += estimate(cells);
            refinement.cells += cells.count_ones() as usize;
            let inexact = [0, 1].map(|channel| cells & !residual.exact(channel));
            superblock.refine(scene, inexact, rung == EXACT);
        }
        self.candidates = candidates;
    }
}

/// The cells of a superblock that are at least as coarse as `least`, and will stay to be looked at.
fn wanted_cells(superblock: &SuperblockState, values: &[u8; 64], least: u8) -> u64 {
    let coarse = |least: u8| mask_where(values, |value| value >= least);
    let illegible = coarse(coarseness::of_qp(COARSEST_TEXT_QP) + 1);
    coarse(least) & (superblock.resting_cells() | illegible & superblock.lasting_cells())
}

/// Has small changes to exact cells coded exactly.
fn keep_exact(superblocks: &mut [SuperblockState], map: &CoarsenessMap) {
    for superblock in superblocks.iter_mut().filter(|superblock| superblock.is_changed()) {
        let changed = superblock.changed_mask();
        superblock.exact = changed.count_ones() <= SMALL_CHANGE
            && map.superblock(superblock.area).iter().all(|&value| value == EXACT);
    }
}
