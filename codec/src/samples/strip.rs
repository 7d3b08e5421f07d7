//! What the models see of a picture while they code one row of cells.

use super::grid::{BELOW, Grid, Place};
use super::{Channel, Layer, Likeness, Way};
use crate::dsp::simd::Simd;
use crate::picture::{CELL, Picture};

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
    pub values: Grid,
    /// For chroma, the four luma samples at each position, in raster order from the lowest byte.
    pub luma: Grid,
    /// The cells' likenesses.
    pub likeness: Grid,
    /// Whether each cell has a likeness.
    pub alike: Vec<bool>,
    row: usize,
    way: Way,
    /// The columns of the cells and of their neighbours, each with the column of the cell that
    /// it is or that it borders.
    reach: Vec<(isize, usize)>,
    /// A guess at the background, which stands in for samples that are missing.
    background: u32,
    votes: u32,
}

impl Strip {
    pub fn forget(&mut self) {
        (self.background, self.votes) = (0, 0);
    }

    /// Chooses the cells of a row that have `way`, and says whether there are any.
    pub fn select<K: Kind>(&mut self, layer: &Layer, picture: &Picture, row: usize, way: Way) -> bool {
        let columns = picture.geometry.cells().width;
        let ways = &layer.ways[row * columns..][..columns];
        // Without an early exit, this test becomes vector code.
        if !ways.iter().fold(false, |any, &other| any | (other == way)) {
            return false;
        }
        (self.row, self.way) = (row, way);
        self.starts.clear();
        self.reach.clear();
        for column in (0..ways.len()).filter(|&column| ways[column] == way) {
            self.starts.push(column * K::SIDE);
            let here = column as isize;
            match self.reach.last() {
                Some(&(last, _)) if last == here => drop(self.reach.pop()),
                Some(&(last, _)) if last == here - 1 => {}
                _ => self.reach.push((here - 1, column)),
            }
            self.reach.extend([(here, column), (here + 1, column)]);
        }
        true
    }

    /// The left edges of the cells and of their neighbours.
    #[inline(always)]
    pub fn reach<K: Kind>(&self) -> impl Iterator<Item = isize> {
        self.reach.iter().map(|&(column, _)| column * K::SIDE as isize)
    }

    /// Loads the cells, their neighbours, and `above` rows over them.
    pub fn load<K: Kind>(&mut self, layer: &Layer, picture: &Picture, above: usize) {
        Simd::run(
            #[inline(always)]
            |simd| {
                self.load_values::<K>(simd, layer, picture, above.min(K::SIDE));
                if K::GUIDED {
                    self.load_luma(simd, layer, picture);
                }
            },
        );
    }

    #[inline(always)]
    fn load_values<K: Kind>(&mut self, simd: Simd, layer: &Layer, picture: &Picture, above: usize) {
        let (side, columns) = (K::SIDE as isize, picture.geometry.cells().width);
        let top = self.row * K::SIDE;
        for &(column, _) in &self.reach {
            let x = column * side;
            let way = |row: Option<usize>| match row {
                Some(row) if (column as usize) < columns => layer.ways[row * columns + column as usize],
                _ => Way::Later,
            };
            if way(self.row.checked_sub(1)) == Way::Later {
                for y in -(above as isize)..0 {
                    self.values.row_mut(x, y, K::SIDE).fill(self.background);
                }
            } else {
                pack::<K>(
                    simd,
                    &mut self.values,
                    [x, -(above as isize)],
                    picture,
                    [x as usize, top - above],
                    above,
                );
            }
            let own = way(Some(self.row));
            if own == Way::Later || (own, self.way) == (Way::Photo, Way::Pattern) {
                // A missing cell continues the row above it.
                let mut row = [0; CELL];
                row[..K::SIDE].copy_from_slice(self.values.row_mut(x, -1, K::SIDE));
                for y in 0..side {
                    self.values.row_mut(x, y, K::SIDE).copy_from_slice(&row[..K::SIDE]);
                }
            } else {
                pack::<K>(simd, &mut self.values, [x, 0], picture, [x as usize, top], K::SIDE);
            }
        }
    }

    /// Loads a row above and below as well. Luma is zero where it is missing.
    #[inline(always)]
    fn load_luma(&mut self, simd: Simd, layer: &Layer, picture: &Picture) {
        const SIDE: usize = Pair::SIDE;
        let (cells, plane) = (picture.geometry.cells(), &picture.planes[0]);
        for &(column, _) in &self.reach {
            for y in -1..=SIDE as isize {
                let top = (self.row * CELL).wrapping_add_signed(2 * y);
                let known = top / CELL < cells.height
                    && (column as usize) < cells.width
                    && layer.luma_ways[top / CELL * cells.width + column as usize] != Way::Later;
                let mut quads = [0; SIDE];
                if known {
                    let view = plane.view(column as usize * CELL, top);
                    quads = simd.squares(read(view.row(0, CELL)), read(view.row(1, CELL)));
                }
                self.luma.row_mut(column * SIDE as isize, y, SIDE).copy_from_slice(&quads);
            }
        }
    }

    /// Loads the likeness of each cell, or zeros. A neighbour follows the cell on its left if it can.
    pub fn load_likeness<K: Kind>(&mut self, layer: &Layer, picture: &Picture) {
        let first = self.row * picture.geometry.cells().width;
        self.alike.clear();
        for &(column, owner) in &self.reach {
            let likeness = (layer.likeness)(first + owner);
            if column == owner as isize {
                self.alike.push(likeness.is_some());
            }
            let x = column * K::SIDE as isize;
            match likeness {
                Some(likeness) => Simd::run(
                    #[inline(always)]
                    |simd| {
                        pack_shifted::<K>(
                            simd,
                            &mut self.likeness,
                            likeness,
                            x,
                            (self.row * K::SIDE) as isize,
                        )
                    },
                ),
                None => {
                    for y in -(BELOW as isize)..(K::SIDE + BELOW) as isize {
                        self.likeness.row_mut(x, y, K::SIDE).fill(0);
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
            self.votes = if value == self.background { (self.votes + 1).min(16) } else { self.votes - 1 };
        }
    }

    /// Writes the cells into the picture.
    pub fn store<K: Kind>(&self, picture: &mut Picture) {
        Simd::run(
            #[inline(always)]
            |simd| {
                for (component, plane) in picture.planes[K::CHANNEL.planes()].iter_mut().enumerate() {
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

/// Copies `rows` rows of a cell's width from the picture to the grid.
#[inline(always)]
fn pack<K: Kind>(
    simd: Simd,
    grid: &mut Grid,
    to: [isize; 2],
    picture: &Picture,
    from: [usize; 2],
    rows: usize,
) {
    let planes = &picture.planes[K::CHANNEL.planes()];
    let view = |component: usize| planes[component % K::COMPONENTS].view(from[0], from[1]);
    let views = [view(0), view(1), view(2)];
    for y in 0..rows {
        let mut words = [0; CELL];
        for view in views[..K::COMPONENTS].iter().rev() {
            words = simd.push_bytes(words, read(view.row(y, K::SIDE)));
        }
        grid.row_mut(to[0], to[1] + y as isize, K::SIDE).copy_from_slice(&words[..K::SIDE]);
    }
}

/// Copies the likeness of the cell at `x`, `top`, and the rows around it. Edge samples repeat for ever.
#[inline(always)]
fn pack_shifted<K: Kind>(simd: Simd, grid: &mut Grid, likeness: Likeness, x: isize, top: isize) {
    let planes = &likeness.picture.planes[K::CHANNEL.planes()];
    let (width, height) = (planes[0].width as isize, planes[0].height as isize);
    let shift = |vector: i32| (vector.clamp(-1 << 20, 1 << 20) >> u8::from(K::GUIDED)) as isize;
    let (first, rows) = (-(BELOW as isize), K::SIDE + 2 * BELOW);
    let (left, top) = (x + shift(likeness.x), top + first + shift(likeness.y));
    if (0..=width - K::SIDE as isize).contains(&left) && (0..=height - rows as isize).contains(&top) {
        return pack::<K>(simd, grid, [x, first], likeness.picture, [left as usize, top as usize], rows);
    }
    for row in 0..rows as isize {
        let y = (top + row).clamp(0, height - 1) as usize;
        for (word, x) in grid.row_mut(x, first + row, K::SIDE).iter_mut().zip(left..) {
            let x = x.clamp(0, width - 1) as usize;
            *word = planes.iter().rev().fold(0, |all, plane| all << 8 | u32::from(plane.row(y)[x]));
        }
    }
}
