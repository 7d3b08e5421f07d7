//! What the sorter knows of one superblock.

use super::Scene;
use super::appraisal::Appraisal;
use super::classify::CellClasses;
use super::index::Anchors;
use super::layers::Experience;
use super::lifetime::Lifetime;
use super::scene::Part;
use crate::dsp::cells::{CellGrid, flat_cells};
use crate::map::{Shift, label};
use crate::picture::{Channel, Rect, Sampling, Size, View};

/// The index of the first channel, which outside 4:2:0 has all three planes.
pub const LUMA: usize = 0;
/// The index of the second, which only 4:2:0 has.
pub const CHROMA: usize = 1;

/// Pictures in a row that must send a superblock to the block layer before it counts as video.
const VIDEO_STREAK: u8 = 3;
/// A superblock is at rest after this many pictures without a change.
const REST_AGE: u8 = 3;
/// The share of repeated glyphs, in 256ths, from which text is taken to be free of noise, and
/// below which they only repeat by chance.
const CLEAN_REPEATS: u8 = 160;
const CHANCE_REPEATS: u8 = 40;
const FLEETING_PICTURES: u32 = 15;
/// What happens to a cell is remembered for one or two periods of this many pictures.
const PERIOD: u8 = 8;

/// Where an entry was compared with the source. Masks come in pairs, one for each channel.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub label: u8,
    /// The cells that were compared, counted from the superblock's corner.
    pub cells: Rect,
    /// Those whose source the entry gives: as a colour, or from the originals of the references.
    pub matched: [u64; 2],
    /// Each detailed cell's share of the entry's own bits, in eighths of a bit.
    pub entry_cost: u8,
}

/// What a label would cost in each cell, in eighths of a bit.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub label: u8,
    pub costs: [u8; 64],
}

impl Choice {
    /// The cost in a cell that cannot have the label.
    pub const BARRED: u8 = u8::MAX;
}

/// What the sorter knows of one superblock: masks of its cells in this picture, and some history.
///
/// A pair of masks has one for [`LUMA`] and one for [`CHROMA`]. A superblock in which nothing
/// happens touches only the first cache line, with the fields up to the lifetime.
#[repr(C, align(64))]
pub struct SuperblockState {
    /// The cells that differ from the base picture.
    pub changed: [u64; 2],
    /// The changed cells that have no match so far.
    pub open: [u64; 2],
    /// The pictures since it last changed.
    pub age: u8,
    /// The pictures in a row in which it looked like video.
    pub video_streak: u8,
    /// Whether it took part in the last picture.
    is_used: bool,
    pub lifetime: Lifetime,
    /// In luma samples.
    pub area: Rect,
    /// The cells of `changed` that are there to be made finer.
    pub refined: u64,
    /// Whether it is to be exact even in a lossy picture.
    pub exact: bool,
    /// Known only if it is needed.
    pub classes: Option<CellClasses>,
    pub appraisal: Appraisal,
    /// Whether its drawn cells cost less as blocks than as patterns.
    pub prefers_blocks: bool,
    pub experience: Experience,
    /// The share of the glyphs around it that have been seen before, in 256ths.
    pub repeats: u8,
    /// Whether it has been coded since its text was last known to be exact.
    pub is_unchecked: bool,
    /// In a lossless picture, the place of its photo reference.
    pub motion: Shift,
    /// The label of the photo entry with that reference.
    pub photo_label: u8,
    /// The cells of one colour, and the first sample of every cell in each plane. Both are valid
    /// only if something changed.
    pub flat: [u64; 2],
    pub colours: [[u8; 64]; 3],
    pub anchors: Anchors,
    /// Those from before the last change.
    pub previous_anchors: Anchors,
    pub matches: Vec<Match>,
    /// For each channel. Empty if every cell is unchanged and there is no match.
    pub choices: [Vec<Choice>; 2],
    /// In this period and the last: the cells that changed, and those that no copy explained.
    moved: [u64; 2],
    renewed: [u64; 2],
    /// The pictures of this period so far.
    period_age: u8,
}

impl SuperblockState {
    pub fn new(area: Rect) -> Self {
        Self {
            area,
            changed: [0; 2],
            open: [0; 2],
            refined: 0,
            exact: false,
            classes: None,
            appraisal: Appraisal::NONE,
            lifetime: Lifetime::UNKNOWN,
            prefers_blocks: false,
            experience: Experience::default(),
            repeats: 0,
            is_unchecked: false,
            motion: Shift::NONE,
            photo_label: label::PHOTO,
            age: 0,
            flat: [0; 2],
            colours: [[0; 64]; 3],
            anchors: Anchors::default(),
            previous_anchors: Anchors::default(),
            matches: Vec::new(),
            choices: Default::default(),
            video_streak: 0,
            is_used: false,
            moved: [0; 2],
            renewed: [0; 2],
            period_age: 0,
        }
    }

    /// All of its cells, counted from its corner.
    pub fn cells(&self) -> Rect {
        Rect { x: 0, y: 0, ..self.area.in_cells() }
    }

    /// A rectangle of its `cells`.
    pub fn part(&self, cells: Rect) -> Part {
        Part { area: self.area, cells }
    }

    /// The cells that changed in either channel.
    pub fn changed_mask(&self) -> u64 {
        self.changed[LUMA] | self.changed[CHROMA]
    }

    pub fn is_changed(&self) -> bool {
        self.changed != [0; 2]
    }

    /// Searching video for matches would be a waste of time.
    pub fn is_video(&self) -> bool {
        self.video_streak >= VIDEO_STREAK
    }

    /// Whether so few of its glyphs repeat that it may have noise.
    pub fn is_noisy(&self) -> bool {
        self.repeats < CLEAN_REPEATS
    }

    /// Whether its drawn cells have no glyphs to speak of, and will soon be replaced.
    pub fn is_fleeting(&self) -> bool {
        self.repeats < CHANCE_REPEATS && self.lifetime.is_below(FLEETING_PICTURES)
    }

    /// Whether its new cells zoom, fade or keep changing.
    pub fn is_animated(&self) -> bool {
        !self.is_refining()
            && self.appraisal.is_valid
            && (self.appraisal.warps != 0 || self.is_fleeting())
    }

    pub fn is_at_rest(&self) -> bool {
        self.age >= REST_AGE
    }

    pub fn is_refining(&self) -> bool {
        self.refined != 0
    }

    /// The cells that have not changed for a while.
    pub fn resting_cells(&self) -> u64 {
        if self.is_at_rest() { !0 } else { !(self.moved[0] | self.moved[1] | self.changed_mask()) }
    }

    /// The cells whose content is likely to stay, though it may be moving.
    pub fn lasting_cells(&self) -> u64 {
        if self.age > 0 { !0 } else { !(self.renewed[0] | self.renewed[1]) }
    }

    /// Whether it must not be copied into, because that would only inherit old errors.
    pub fn is_sealed(&self) -> bool {
        self.is_refining() || self.exact
    }

    pub fn changed_cells(&self) -> usize {
        self.changed_mask().count_ones() as usize
    }

    /// The changed cells that are neither flat nor copies.
    pub fn new_mask(&self) -> u64 {
        self.open[LUMA] & !self.flat[LUMA]
    }

    pub fn new_cells(&self) -> usize {
        self.new_mask().count_ones() as usize
    }

    /// The open cells that are worth a search.
    pub fn wanted(&self, channel: usize) -> u64 {
        if self.is_sealed() { 0 } else { self.open[channel] & !self.flat[channel] }
    }

    pub fn find_match(&self, label: u8) -> Option<&Match> {
        self.matches.iter().find(|found| found.label == label)
    }

    pub fn add_match(&mut self, found: Match) {
        self.open = [0, 1].map(|channel| self.open[channel] & !found.matched[channel]);
        self.matches.push(found);
        self.is_used = true;
    }

    /// Starts a picture in which it is as in the base.
    pub fn begin_unchanged(&mut self) {
        if self.is_used {
            self.clear([0; 2]);
        }
        self.age = self.age.saturating_add(1);
    }

    fn clear(&mut self, changed: [u64; 2]) {
        self.changed = changed;
        self.is_used = changed != [0; 2];
        self.open = changed;
        self.classes = None;
        self.refined = 0;
        self.exact = false;
        self.matches.clear();
        self.choices.iter_mut().for_each(Vec::clear);
        self.prefers_blocks = false;
        self.appraisal.is_valid = false;
        self.appraisal.warps = 0;
    }

    /// Starts a picture. `planes` are the source from this superblock's corner on.
    pub fn begin(&mut self, changed: [u64; 2], planes: [View; 3], sampling: Sampling) {
        self.clear(changed);
        let cells: Size = self.cells().size();
        for (flat, channel) in self.flat.iter_mut().zip(Channel::all(sampling)) {
            let grid = CellGrid { cells, side: channel.cell() };
            *flat = channel.planes().fold(!0, |flat, plane| {
                flat & flat_cells(planes[plane], grid, &mut self.colours[plane])
            });
        }
    }

    /// Opens more `cells` of each channel, to be coded again.
    pub fn refine(&mut self, scene: &Scene, cells: [u64; 2], exact: bool) {
        let sampling = scene.geometry.sampling;
        let planes = std::array::from_fn(|plane| {
            let place = self.area.shrunk(sampling.shift(plane));
            scene.source.planes[plane].view(place.x, place.y)
        });
        self.begin([0, 1].map(|channel| self.changed[channel] | cells[channel]), planes, sampling);
        self.refined = cells[LUMA] | cells[CHROMA];
        self.exact = exact;
    }

    /// Notes what has happened to the cells, once the search is over. `scrolls` says that much of
    /// the picture was found elsewhere.
    pub fn note_changes(&mut self, scrolls: bool) {
        if self.age > REST_AGE && !self.is_changed() {
            return self.lifetime.note(0, scrolls);
        }
        self.lifetime.note(self.wanted(LUMA), scrolls);
        self.period_age = (self.period_age + 1) % PERIOD;
        for recent in [&mut self.moved, &mut self.renewed] {
            if self.age >= REST_AGE {
                *recent = [0; 2];
            } else if self.period_age == 0 {
                *recent = [0, recent[0]];
            }
        }
        self.moved[0] |= self.changed_mask() & !self.refined;
        // Chroma stays open after a scroll by an odd distance, and a sealed superblock has no
        // copies.
        self.renewed[0] |= if self.is_sealed() { 0 } else { self.open[LUMA] };
    }

    /// Ends a picture in which the cells of `blocks` went to the block layer.
    pub fn finish(&mut self, blocks: u64, natural: bool) {
        if !natural && !self.is_changed() {
            self.video_streak = 0;
            return;
        }
        self.is_unchecked |= self.is_changed();
        let moving = (blocks & self.changed[LUMA]).count_ones() as usize;
        let video = natural || (4 * moving > self.cells().size().area() && !self.is_refining());
        self.video_streak = if video { self.video_streak.saturating_add(1) } else { 0 };
    }
}
