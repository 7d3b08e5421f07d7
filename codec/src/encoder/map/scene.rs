//! A source picture beside its references, and comparisons between them.

use std::ops::Range;

use arrayvec::ArrayVec;

use crate::dsp::cells::{CellGrid, add_cell_errors, equal_cells, mark_differences};
use crate::encoder::refine::coarseness::CoarsenessMap;
use crate::limits::SLOTS;
use crate::map::{Entry, Fill, Painter, Shift};
use crate::payload::Slot;
use crate::picture::{
    CELL, Channel, Geometry, MAX_COLUMNS, Picture, Rect, SUPERBLOCK, Size, TrackedPicture, View,
    ViewMut,
};

/// What the encoder keeps beside a reconstruction.
pub struct Original {
    pub source: TrackedPicture,
    pub coarseness: CoarsenessMap,
}

impl Original {
    pub fn new(geometry: Geometry) -> std::io::Result<Self> {
        Ok(Self {
            source: TrackedPicture::new(geometry)?,
            coarseness: CoarsenessMap::new(geometry),
        })
    }
}

/// A rectangle of cells within a superblock.
#[derive(Clone, Copy)]
pub struct Part {
    /// The whole superblock, in luma samples.
    pub area: Rect,
    /// Counted from its corner.
    pub cells: Rect,
}

/// All the pictures that the map search looks at: the source being coded, and its references.
pub struct Scene<'a> {
    pub geometry: Geometry,
    pub lossless: bool,
    pub source: &'a Picture,
    pub references: &'a [&'a Slot<Original>],
    pub reconstructions: ArrayVec<&'a Picture, SLOTS>,
    /// What a cell must equal to be a copy. A cell that equals an earlier source inherits whatever
    /// that was coded as, which only a lossless picture cannot accept.
    pub originals: ArrayVec<&'a Picture, SLOTS>,
    /// Cells coarser than this are not copied from older pictures, which would undo their
    /// refinement.
    pub coarsest_copy: Option<u8>,
    /// Whether new text is coded exactly unless it is animated.
    pub exact_text: bool,
}

impl<'a> Scene<'a> {
    pub fn new(source: &'a Picture, references: &'a [&'a Slot<Original>], lossless: bool) -> Self {
        let original = |slot: &&'a Slot<Original>| {
            if lossless { slot.picture() } else { &slot.extra.source.picture }
        };
        Self {
            geometry: source.geometry,
            lossless,
            source,
            references,
            reconstructions: references.iter().map(|slot| slot.picture()).collect(),
            originals: references.iter().map(original).collect(),
            coarsest_copy: None,
            exact_text: false,
        }
    }

    pub fn channels(&self) -> &'static [Channel] {
        Channel::all(self.geometry.sampling)
    }

    pub fn reconstructions(&self) -> Painter<'_> {
        Painter { geometry: self.geometry, references: &self.reconstructions }
    }

    /// The *reach* of `entry`: the cells of a part for which it copies from inside the picture.
    pub fn reach(&self, entry: Entry, Part { area, cells }: Part) -> Option<Rect> {
        let clip = |cells: Range<usize>, origin: usize, shift: i16, length: usize| {
            let origin = origin as isize + isize::from(shift);
            let before = (-origin).max(0) as usize;
            let after = (length as isize - origin).max(0) as usize;
            cells.start.max(before.div_ceil(CELL))..cells.end.min(after / CELL)
        };
        let (mut across, mut down) = (cells.x..cells.right(), cells.y..cells.bottom());
        for shift in entry.copies() {
            across = clip(across, area.x, shift.x, self.geometry.width);
            down = clip(down, area.y, shift.y, self.geometry.height);
        }
        (!across.is_empty() && !down.is_empty())
            .then(|| Rect::new(across.start, down.start, across.len(), down.len()))
    }

    /// Whether `entry` would bring back something too coarse in a part, which is within reach.
    pub fn is_too_coarse(&self, entry: Entry, Part { area, cells }: Part) -> bool {
        let Some(limit) = self.coarsest_copy else { return false };
        entry.copies().filter(|shift| shift.reference != 0).any(|shift| {
            let place =
                shift.apply(area.part(cells), self.geometry).expect("the part is within reach");
            self.references[usize::from(shift.reference)].extra.coarseness.coarsest_in(place)
                > limit
        })
    }

    /// The cells of each channel in which `entry` gives the source from the originals. Chroma that
    /// falls between samples seldom does, and is not tried.
    pub fn matched_cells(&self, entry: Entry, part: Part) -> [u64; 2] {
        let painter = Painter { geometry: self.geometry, references: &self.originals };
        let mut matched = [0; 2];
        for (matched, &channel) in matched.iter_mut().zip(self.channels()) {
            if channel != Channel::Chroma || !entry.copies().any(|shift| shift.is_odd()) {
                *matched = self.equal_cells(painter, entry, channel, part);
            }
        }
        matched
    }

    /// [`Self::matched_cells`] for superblocks side by side, which fill `area` and are wholly
    /// within reach of `shift`. Long rows come from memory much faster than one superblock's do.
    pub fn match_span(&self, shift: Shift, area: Rect, matched: &mut [Option<[u64; 2]>]) {
        let place = shift.apply(area, self.geometry).expect("the span is within reach");
        let cells = area.in_cells().size();
        let original = self.originals[usize::from(shift.reference)];
        let marks = &mut [0; MAX_COLUMNS][..matched.len()];
        for (index, channel) in
            self.channels().iter().enumerate().filter(|&(index, _)| index == 0 || !shift.is_odd())
        {
            let grid = CellGrid { cells: Size::new(cells.width, 1), side: channel.cell() };
            for row in 0..cells.height {
                marks.fill(0);
                for plane in channel.planes() {
                    let [area, place] =
                        [area, place].map(|area| area.shrunk(self.geometry.sampling.shift(plane)));
                    let source = self.source.planes[plane].view(area.x, area.y + row * grid.side);
                    mark_differences(
                        source,
                        original.planes[plane].view(place.x, place.y + row * grid.side),
                        grid,
                        marks,
                    );
                }
                for (matched, &marks) in matched.iter_mut().zip(&*marks) {
                    matched.get_or_insert_default()[index] |= u64::from(!marks) << (8 * row);
                }
            }
        }
    }

    /// The cells of a part, within reach, in which `painter` makes the source of `entry`.
    pub fn equal_cells(&self, painter: Painter, entry: Entry, channel: Channel, part: Part) -> u64 {
        let mut equal = !0;
        for plane in channel.planes() {
            if equal != 0 {
                equal &= self.compare(painter, entry, plane, part, equal_cells);
            }
        }
        equal << (8 * part.cells.y + part.cells.x)
    }

    /// The squared error that `entry` would leave in the cells of a part, within reach. The part's
    /// first cell has index zero.
    pub fn errors(&self, entry: Entry, channel: Channel, part: Part) -> [u32; 64] {
        let mut errors = [0; 64];
        for plane in channel.planes() {
            let add =
                |source: View, copy: View, grid| add_cell_errors(source, copy, grid, &mut errors);
            self.compare(self.reconstructions(), entry, plane, part, add);
        }
        errors
    }

    /// Passes the source and the samples of `entry` to `kernel`.
    fn compare<Output>(
        &self,
        painter: Painter,
        entry: Entry,
        plane: usize,
        Part { area, cells }: Part,
        kernel: impl FnOnce(View, View, CellGrid) -> Output,
    ) -> Output {
        let halvings = self.geometry.sampling.shift(plane);
        let area = area.part(cells);
        let source = self.source.planes[plane].view(area.x >> halvings, area.y >> halvings);
        let grid = CellGrid { cells: cells.size(), side: CELL >> halvings };
        match entry {
            Entry::Fill(Fill::Copy(shift)) if halvings == 0 || !shift.is_odd() => {
                let place = shift
                    .apply(area, self.geometry)
                    .expect("the part is within reach")
                    .shrunk(halvings);
                let reference = painter.references[usize::from(shift.reference)];
                kernel(source, reference.planes[plane].view(place.x, place.y), grid)
            }
            Entry::Fill(Fill::Flat(colour)) => {
                kernel(source, View::new(&[colour[plane]; SUPERBLOCK], 0), grid)
            }
            _ => {
                let (mut whole, mut quarter);
                let (samples, stride): (&mut [u8], _) = if halvings == 0 {
                    whole = [0; SUPERBLOCK * SUPERBLOCK];
                    (&mut whole, SUPERBLOCK)
                } else {
                    quarter = [0; SUPERBLOCK * SUPERBLOCK / 4];
                    (&mut quarter, SUPERBLOCK / 2)
                };
                painter.paint(entry, plane, area, ViewMut::new(samples, stride));
                kernel(source, View::new(samples, stride), grid)
            }
        }
    }
}
