//! What the sorter knows of one superblock.

use super::Scene;
use super::classify::Look;
use super::index::Anchors;
use crate::dsp::cells::{Grid, flat_cells};
use crate::picture::{Rect, Sampling, Size, View, cell_mask};
use crate::samples::Channel;
use crate::screen::{Entry, Fill, Shift, label};

/// Pictures in a row that must send a superblock to the block layer before it counts as video.
const VIDEO_STREAK: u8 = 3;

/// Where an entry was compared with the source. Masks come in pairs, one for each channel.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub label: u8,
    /// The cells that were compared, counted from the superblock's corner.
    pub cells: Rect,
    /// Those that the entry gives as exactly as the picture that it copies from was coded.
    pub exact: [u64; 2],
    /// Each detailed cell's share of the entry's own bits, as a price.
    pub toll: u8,
}

/// What a label would cost in each cell, in eighths of a bit.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub label: u8,
    pub prices: [u8; 64],
}

impl Choice {
    /// The price in a cell that cannot have the label.
    pub const BARRED: u8 = u8::MAX;
}

pub struct Superblock {
    /// In luma samples.
    pub area: Rect,
    /// The cells that differ from the base picture.
    pub changed: [u64; 2],
    /// The changed cells that no entry gives exactly so far.
    pub open: [u64; 2],
    /// Whether `changed` holds cells that are still, but not yet exact.
    pub refining: bool,
    /// Whether it is to be exact even in a lossy picture.
    pub exact: bool,
    /// Known only if it is needed.
    pub look: Option<Look>,
    /// Whether most of its text is new, and whether that is because it is animated.
    pub busy: bool,
    pub animated: bool,
    /// Whether so few of its glyphs repeat that it may have noise.
    pub noisy: bool,
    /// Where exact photo samples are predicted from, and the label that says so.
    pub likeness: (Shift, u8),
    /// The pictures since it last changed.
    pub age: u8,
    /// The cells of one colour, and the first sample of every cell in each plane. Both are valid
    /// only if something changed.
    pub flat: [u64; 2],
    pub colours: [[u8; 64]; 3],
    /// The present anchors, and those from before the last change.
    pub anchors: [Anchors; 2],
    pub matches: Vec<Match>,
    /// For each channel. Empty if every cell is unchanged and there is no match.
    pub choices: [Vec<Choice>; 2],
    streak: u8,
}

impl Superblock {
    pub fn new(area: Rect) -> Self {
        Self {
            area,
            changed: [0; 2],
            open: [0; 2],
            refining: false,
            exact: false,
            look: None,
            busy: false,
            animated: false,
            noisy: false,
            likeness: (Shift::NONE, label::PHOTO),
            age: 0,
            flat: [0; 2],
            colours: [[0; 64]; 3],
            anchors: Default::default(),
            matches: Vec::new(),
            choices: Default::default(),
            streak: 0,
        }
    }

    /// All of its cells, counted from its corner.
    pub fn cells(&self) -> Rect {
        Rect { x: 0, y: 0, ..self.area.in_cells() }
    }

    pub fn is_changed(&self) -> bool {
        self.changed != [0; 2]
    }

    /// Searching video for exact copies would be a waste of time.
    pub fn is_video(&self) -> bool {
        self.streak >= VIDEO_STREAK
    }

    /// Whether it must not be copied into, because that would only inherit old errors.
    pub fn is_sealed(&self) -> bool {
        self.refining || self.exact
    }

    pub fn changed_cells(&self) -> usize {
        (self.changed[0] | self.changed[1]).count_ones() as usize
    }

    /// The open cells that are worth a search.
    pub fn wanted(&self, channel: usize) -> u64 {
        if self.is_sealed() { 0 } else { self.open[channel] & !self.flat[channel] }
    }

    pub fn find_match(&self, label: u8) -> Option<&Match> {
        self.matches.iter().find(|found| found.label == label)
    }

    pub fn add_match(&mut self, found: Match) {
        self.open = [0, 1].map(|channel| self.open[channel] & !found.exact[channel]);
        self.matches.push(found);
    }

    /// Starts a picture. `planes` are the source from this superblock's corner on.
    pub fn begin(&mut self, changed: [u64; 2], planes: [View; 3], sampling: Sampling) {
        (self.changed, self.open, self.look) = (changed, changed, None);
        (self.refining, self.exact) = (false, false);
        self.matches.clear();
        if !self.is_changed() {
            return;
        }
        let cells: Size = self.cells().size();
        for (flat, channel) in self.flat.iter_mut().zip(Channel::all(sampling)) {
            let grid = Grid { cells, side: channel.cell() };
            *flat = channel
                .planes()
                .fold(!0, |flat, plane| flat & flat_cells(planes[plane], grid, &mut self.colours[plane]));
        }
    }

    /// Opens the cells whose reconstruction is not exact, and returns whether there are any.
    pub fn refine(&mut self, scene: &Scene) -> bool {
        let (sampling, cells) = (scene.geometry.sampling, self.cells());
        let mut inexact = [0; 2];
        for (mask, &channel) in inexact.iter_mut().zip(Channel::all(sampling)) {
            let exact = scene.equal_cells(
                scene.reconstructions(),
                Entry::Fill(Fill::UNCHANGED),
                channel,
                (self.area, cells),
            );
            *mask = cell_mask(cells) & !exact;
        }
        let planes = std::array::from_fn(|plane| {
            let place = self.area.shrunk(sampling.shift(plane));
            scene.source.planes[plane].view(place.x, place.y)
        });
        self.begin(inexact, planes, sampling);
        (self.refining, self.streak) = (self.is_changed(), 0);
        self.refining
    }

    /// Ends a picture in which the cells of `blocks` went to the block layer.
    pub fn finish(&mut self, blocks: u64, natural: bool) {
        let moving = (blocks & self.changed[0]).count_ones() as usize;
        let video = natural || (4 * moving > self.cells().size().area() && !self.refining);
        self.streak = if video { self.streak.saturating_add(1) } else { 0 };
    }
}
