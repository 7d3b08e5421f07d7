//! Sizes, rectangles and the layout of planes.

/// The side of a cell in luma samples: the unit in which a picture is sorted into layers.
pub const CELL: usize = 8;
/// The side of a superblock in luma samples: the root of a tree of blocks.
pub const SUPERBLOCK: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub width: usize,
    pub height: usize,
}

impl Size {
    pub const fn new(width: usize, height: usize) -> Self {
        Self { width, height }
    }

    pub const fn area(self) -> usize {
        self.width * self.height
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Rect {
    pub const fn new(x: usize, y: usize, width: usize, height: usize) -> Self {
        Self { x, y, width, height }
    }

    pub const fn size(self) -> Size {
        Size::new(self.width, self.height)
    }

    pub const fn right(self) -> usize {
        self.x + self.width
    }

    pub const fn bottom(self) -> usize {
        self.y + self.height
    }

    /// The same area on a grid that is `1 << shift` times as coarse.
    pub const fn shrunk(self, shift: usize) -> Self {
        Self::new(self.x >> shift, self.y >> shift, self.width >> shift, self.height >> shift)
    }
}

/// What the three planes hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    Yuv420,
    Yuv444,
    /// G, B and R, in that order: green takes the part of luma.
    Rgb,
}

impl Sampling {
    /// How many times `plane` is halved in each direction.
    pub const fn shift(self, plane: usize) -> usize {
        (plane > 0 && matches!(self, Self::Yuv420)) as usize
    }
}

/// The coded size of a picture, which is its visible size rounded up to whole cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub width: usize,
    pub height: usize,
    pub sampling: Sampling,
}

impl Geometry {
    pub const fn covering(visible: Size, sampling: Sampling) -> Self {
        Self {
            width: visible.width.next_multiple_of(CELL),
            height: visible.height.next_multiple_of(CELL),
            sampling,
        }
    }

    pub const fn plane_size(self, plane: usize) -> Size {
        let shift = self.sampling.shift(plane);
        Size::new(self.width >> shift, self.height >> shift)
    }

    /// The number of cells across and down.
    pub const fn cells(self) -> Size {
        Size::new(self.width / CELL, self.height / CELL)
    }

    /// The number of superblocks across and down, partial ones included.
    pub const fn superblocks(self) -> Size {
        Size::new(self.width.div_ceil(SUPERBLOCK), self.height.div_ceil(SUPERBLOCK))
    }

    /// The luma samples of a superblock that lie inside the picture.
    pub fn superblock_area(self, column: usize, row: usize) -> Rect {
        let (x, y) = (column * SUPERBLOCK, row * SUPERBLOCK);
        Rect::new(x, y, SUPERBLOCK.min(self.width - x), SUPERBLOCK.min(self.height - y))
    }
}
