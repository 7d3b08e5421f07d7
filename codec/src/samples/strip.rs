//! What the models see of a picture while they code one row of cells.

use std::ops::Range;

use super::band::Band;
use super::grid::{BELOW, Place, SampleGrid};
use super::{PhotoReference, SampleCells, Way};
use crate::dsp::simd::Simd;
use crate::entropy::Coder;
use crate::picture::{CELL, Channel, Rect, Rows, SUPERBLOCK_CELLS, Size, View};

/// The most votes that the background keeps, so that a new one can take over soon.
const MAX_VOTES: u32 = 16;

/// A channel's properties as constants, so that each gets loops of its own.
pub trait Kind {
    const CHANNEL: Channel;
    const COMPONENTS: usize = Self::CHANNEL.planes().end - Self::CHANNEL.planes().start;
    const SIDE: usize = Self::CHANNEL.cell();
    /// Whether the strip has luma beside its values.
    const GUIDED: bool = matches!(Self::CHANNEL, Channel::Chroma);
}

pub struct Single;
pub struct Pair;
pub struct Triple;

impl Kind for Single {
    const CHANNEL: Channel = Channel::Luma;
}

impl Kind for Pair {
    const CHANNEL: Channel = Channel::Chroma;
}

/// Also serves [`Channel::Yuv`].
impl Kind for Triple {
    const CHANNEL: Channel = Channel::Rgb;
}

/// The cells of one row that have the same way, and their surroundings.
#[derive(Default)]
pub struct Strip {
    /// The left edge of each cell, in the channel's samples.
    pub starts: Vec<usize>,
    /// The first component is in the lowest byte. Inside the cells, a decoder has stale samples
    /// until it writes them.
    pub values: SampleGrid,
    /// For chroma, the four luma samples at each position, in raster order from the lowest byte.
    pub luma: SampleGrid,
    /// The cells' photo references.
    pub photo_reference: SampleGrid,
    /// Whether each cell has a photo reference.
    pub has_reference: Vec<bool>,
    row: usize,
    way: Way,
    /// The columns of the cells and of their neighbours, in runs.
    reach: Vec<Range<isize>>,
    /// A guess at the background, which stands in for samples that are missing.
    background: u32,
    votes: u32,
    /// For each column of superblocks, the bits that an encoder's patterns took in this row.
    pub spent: Vec<u32>,
}

impl Strip {
    pub fn forget(&mut self) {
        self.background = 0;
        self.votes = 0;
    }

    pub fn copy_background(&mut self, other: &Self) {
        self.background = other.background;
        self.votes = other.votes;
    }

    /// Charges the bits that `coder` has written since position `since` to the cell at `x`.
    #[inline(always)]
    pub fn charge<K: Kind, C: Coder>(&mut self, coder: &C, x: usize, since: &mut u32) {
        if !C::READS {
            let before = std::mem::replace(since, coder.position());
            self.spent[x / K::SIDE / SUPERBLOCK_CELLS] += since.wrapping_sub(before);
        }
    }

    /// Chooses the cells of a row that have `way`, and says whether there are any.
    pub fn select<K: Kind>(
        &mut self,
        sample_cells: &SampleCells,
        columns: usize,
        row: usize,
        way: Way,
    ) -> bool {
        let ways = &sample_cells.ways[row * columns..][..columns];
        // Without an early exit, this test becomes vector code.
        if !ways.iter().fold(false, |any, &other| any | (other == way)) {
            return false;
        }
        self.row = row;
        self.spent.clear();
        self.spent.resize(columns.div_ceil(SUPERBLOCK_CELLS), 0);
        self.way = way;
        self.starts.clear();
        self.reach.clear();
        let mut end = 0;
        while let Some(gap) = ways[end..].iter().position(|&other| other == way) {
            let start = end + gap;
            end = start + ways[start..].iter().take_while(|&&other| other == way).count();
            self.starts.extend((start..end).map(|column| column * K::SIDE));
            match self.reach.last_mut() {
                Some(run) if run.end >= start as isize - 1 => run.end = end as isize + 1,
                _ => self.reach.push(start as isize - 1..end as isize + 1),
            }
        }
        true
    }

    /// The left edges of the cells and of their neighbours.
    #[inline(always)]
    pub fn reach<K: Kind>(&self) -> impl Iterator<Item = isize> {
        self.reach.iter().cloned().flatten().map(|column| column * K::SIDE as isize)
    }

    /// Loads the cells, their neighbours, and `above` rows over them.
    pub fn load<K: Kind>(&mut self, sample_cells: &SampleCells, band: &Band, above: usize) {
        Simd::run(
            #[inline(always)]
            |simd| {
                self.load_values::<K>(simd, sample_cells, band, above.min(K::SIDE));
                if K::GUIDED {
                    self.load_luma(simd, sample_cells, band);
                }
            },
        );
    }

    /// Copies whole runs first, and then covers up the cells that are missing.
    #[inline(always)]
    fn load_values<K: Kind>(
        &mut self,
        simd: Simd,
        sample_cells: &SampleCells,
        band: &Band,
        above: usize,
    ) {
        let side = K::SIDE as isize;
        let cells = band.cells;
        let top = (self.row - band.rows.start) * K::SIDE;
        let rows = if top == 0 { 0 } else { above };
        for run in &self.reach {
            let (x, width) = inside::<K>(run, cells.width);
            let area = Rect::new(x, top - rows, width, rows + K::SIDE);
            pack::<K>(simd, &mut self.values, x as isize, -(rows as isize), &band.planes, area);
        }
        for column in self.reach.iter().cloned().flatten() {
            let x = column * side;
            if top == 0
                || way_at(sample_cells.ways, cells, column, self.row as isize - 1) == Way::Later
            {
                for y in -(above as isize)..0 {
                    self.values.row_mut(x, y, K::SIDE).fill(self.background);
                }
            }
            let own = way_at(sample_cells.ways, cells, column, self.row as isize);
            if own == Way::Later || (own, self.way) == (Way::Photo, Way::Pattern) {
                // A missing cell continues the row above it.
                let mut row = [0; CELL];
                row[..K::SIDE].copy_from_slice(self.values.row(x, -1, K::SIDE));
                for y in 0..side {
                    self.values.row_mut(x, y, K::SIDE).copy_from_slice(&row[..K::SIDE]);
                }
            }
        }
    }

    /// Loads a row above and below as well. Luma is zero where it is missing.
    #[inline(always)]
    fn load_luma(&mut self, simd: Simd, sample_cells: &SampleCells, band: &Band) {
        const SIDE: isize = Pair::SIDE as isize;
        let cells = band.cells;
        let row = self.row as isize;
        for run in &self.reach {
            let (x, width) = inside::<Pair>(run, cells.width);
            for y in -isize::from(row > 0)..SIDE + isize::from(self.row + 1 < cells.height) {
                let view = band.luma.offset(2 * x, 2 * (row * SIDE + y) as usize);
                let [upper, lower] =
                    [view.row(0, 2 * width).as_chunks().0, view.row(1, 2 * width).as_chunks().0];
                let squares = self.luma.row_mut(x as isize, y, width).as_chunks_mut().0;
                for ((squares, &upper), &lower) in squares.iter_mut().zip(upper).zip(lower) {
                    *squares = simd.squares(u64::from_le_bytes(upper), u64::from_le_bytes(lower));
                }
            }
        }
        for (row, rows) in [(row - 1, -1..0), (row, 0..SIDE), (row + 1, SIDE..SIDE + 1)] {
            for column in self.reach.iter().cloned().flatten() {
                if way_at(sample_cells.luma_ways, cells, column, row) == Way::Later {
                    rows.clone()
                        .for_each(|y| self.luma.row_mut(column * SIDE, y, Pair::SIDE).fill(0));
                }
            }
        }
    }

    /// Loads the photo reference of each cell, or zeros. A neighbour takes that of the cell on its
    /// left if that is chosen, and otherwise that of the cell on its right.
    pub fn load_photo_reference<K: Kind>(&mut self, sample_cells: &SampleCells, cells: Size) {
        let top = (self.row * K::SIDE) as isize;
        self.has_reference.clear();
        for column in self.reach.iter().cloned().flatten() {
            let chosen = |&column: &isize| {
                way_at(sample_cells.ways, cells, column, self.row as isize) == self.way
            };
            let owner = [column, column - 1].into_iter().find(chosen).unwrap_or(column + 1);
            let reference = (sample_cells.photo_reference)(self.row * cells.width + owner as usize);
            if column == owner {
                self.has_reference.push(reference.is_some());
            }
            let x = column * K::SIDE as isize;
            match reference {
                Some(reference) => Simd::run(
                    #[inline(always)]
                    |simd| pack_shifted::<K>(simd, &mut self.photo_reference, reference, x, top),
                ),
                None => {
                    for y in -(BELOW as isize)..(K::SIDE + BELOW) as isize {
                        self.photo_reference.row_mut(x, y, K::SIDE).fill(0);
                    }
                }
            }
        }
    }

    /// Lets the last sample of each coded cell vote on the background.
    #[inline(always)]
    pub fn finish<K: Kind>(&mut self) {
        for &x in &self.starts {
            let value = self.values.around(Place::new(x + K::SIDE - 1, K::SIDE - 1)).at(0, 0);
            if self.votes == 0 {
                self.background = value;
            }
            self.votes = if value == self.background {
                (self.votes + 1).min(MAX_VOTES)
            } else {
                self.votes - 1
            };
        }
    }

    /// Writes the cells into the channel's planes.
    pub fn store<K: Kind>(&self, planes: &mut [Rows]) {
        Simd::run(
            #[inline(always)]
            |simd| {
                for (component, plane) in planes[..K::COMPONENTS].iter_mut().enumerate() {
                    for &x in &self.starts {
                        let mut view = plane.view_mut(x, self.row * K::SIDE);
                        for y in 0..K::SIDE {
                            let words = self.values.around(Place::new(x, y)).lanes(0, 0);
                            let bytes = simd.take_bytes(words, component).to_le_bytes();
                            view.row(y, K::SIDE).copy_from_slice(&bytes[..K::SIDE]);
                        }
                    }
                }
            },
        );
    }
}

/// Up to eight samples, the first lowest.
#[inline(always)]
fn read(samples: &[u8]) -> u64 {
    let mut bytes = [0; 8];
    bytes[..samples.len()].copy_from_slice(samples);
    u64::from_le_bytes(bytes)
}

/// Cells outside the picture are never decoded.
#[inline(always)]
fn way_at(ways: &[Way], cells: Size, column: isize, row: isize) -> Way {
    let (column, row) = (column as usize, row as usize);
    if column < cells.width && row < cells.height {
        ways[row * cells.width + column]
    } else {
        Way::Later
    }
}

/// The left edge and the width of the part of a run that lies inside the picture.
#[inline(always)]
fn inside<K: Kind>(run: &Range<isize>, columns: usize) -> (usize, usize) {
    let (start, end) = (run.start.max(0) as usize, columns.min(run.end as usize));
    (start * K::SIDE, (end - start) * K::SIDE)
}

/// Copies an area that is a whole number of cells wide from a channel's planes to the grid.
#[inline(always)]
fn pack<K: Kind>(
    simd: Simd,
    grid: &mut SampleGrid,
    x: isize,
    top: isize,
    planes: &[View],
    area: Rect,
) {
    for y in 0..area.height {
        let row = |component: usize| {
            planes[component % K::COMPONENTS]
                .offset(area.x, area.y + y)
                .row(0, area.width)
                .chunks_exact(K::SIDE)
        };
        let cells = grid.row_mut(x, top + y as isize, area.width).chunks_exact_mut(K::SIDE);
        for (((cell, first), second), third) in cells.zip(row(0)).zip(row(1)).zip(row(2)) {
            let mut words = [0; CELL];
            for samples in [first, second, third][..K::COMPONENTS].iter().rev() {
                words = simd.push_bytes(words, read(samples));
            }
            cell.copy_from_slice(&words[..K::SIDE]);
        }
    }
}

/// Copies the photo reference of the cell at `x`, `top`, and the rows around it. Edge samples
/// repeat for ever.
#[inline(always)]
fn pack_shifted<K: Kind>(
    simd: Simd,
    grid: &mut SampleGrid,
    reference: PhotoReference,
    x: isize,
    top: isize,
) {
    let planes = &reference.picture.planes[K::CHANNEL.planes()];
    let (width, height) = (planes[0].width as isize, planes[0].height as isize);
    let shift = |vector: i32| (vector.clamp(-1 << 20, 1 << 20) >> u8::from(K::GUIDED)) as isize;
    let first = -(BELOW as isize);
    let rows = K::SIDE + 2 * BELOW;
    let (left, top) = (x + shift(reference.x), top + first + shift(reference.y));
    if (0..=width - K::SIDE as isize).contains(&left) && (0..=height - rows as isize).contains(&top)
    {
        return pack::<K>(
            simd,
            grid,
            x,
            first,
            &[0, 1, 2].map(|component| planes[component % K::COMPONENTS].view(0, 0)),
            Rect::new(left as usize, top as usize, K::SIDE, rows),
        );
    }
    for row in 0..rows as isize {
        let y = (top + row).clamp(0, height - 1) as usize;
        for (word, x) in grid.row_mut(x, first + row, K::SIDE).iter_mut().zip(left..) {
            let x = x.clamp(0, width - 1) as usize;
            *word = planes.iter().rev().fold(0, |all, plane| all << 8 | u32::from(plane.row(y)[x]));
        }
    }
}
