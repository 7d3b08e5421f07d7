//! The map and its entries, each of which is one way to get the samples of a cell.

use crate::picture::{Channel, Geometry, Rect, Size};

/// A place in a reference picture, relative to the cell that uses it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shift {
    /// An index into the picture's references, of which the base is the first.
    pub reference: u8,
    /// In whole luma samples.
    pub x: i16,
    pub y: i16,
}

impl Shift {
    /// The same place in the base picture.
    pub const NONE: Self = Self { reference: 0, x: 0, y: 0 };

    /// Whether halved chroma falls between samples.
    pub fn is_odd(self) -> bool {
        (self.x | self.y) & 1 != 0
    }

    /// The shifted area, if all of it lies in the picture.
    pub fn apply(self, area: Rect, geometry: Geometry) -> Option<Rect> {
        let (x, y) =
            (area.x.checked_add_signed(self.x.into())?, area.y.checked_add_signed(self.y.into())?);
        let shifted = Rect { x, y, ..area };
        (shifted.right() <= geometry.width && shifted.bottom() <= geometry.height)
            .then_some(shifted)
    }
}

/// Samples that cost no bits beyond the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fill {
    Copy(Shift),
    /// A value for each plane.
    Flat([u8; 3]),
}

impl Fill {
    pub const UNCHANGED: Self = Self::Copy(Shift::NONE);
}

/// Two fills that meet inside each cell, as at the edge of a scrolled or dragged area.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SplitFill {
    /// The upper or left part, then the other.
    pub parts: [Fill; 2],
    pub side_by_side: bool,
    /// The luma rows or columns of the first part, from 1 to 7.
    pub offset: u8,
}

/// How a cell is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    Fill(Fill),
    Split(SplitFill),
    /// By the sample layer's pattern coder, which is for text and interface.
    Pattern,
    /// By the sample layer's lossless photo coder, with the place of its photo reference.
    Photo(Shift),
    /// Stored as it is.
    Raw,
    /// By the block layer.
    Blocks,
}

/// The labels of the entries that every map has.
pub mod label {
    pub const UNCHANGED: u8 = 0;
    pub const BLOCKS: u8 = 1;
    /// Chroma cannot choose blocks by itself, so there their label means "the entry of luma".
    pub const AS_LUMA: u8 = BLOCKS;
    pub const PATTERN: u8 = 2;
    pub const PHOTO: u8 = 3;
    pub const RAW: u8 = 4;
}

/// A label for each cell and channel, which is an index into the entries.
pub struct Map {
    pub cells: Size,
    pub entries: Vec<Entry>,
    /// In raster order. Only 4:2:0 has a second channel. Where luma is in blocks, so is chroma,
    /// whatever its label.
    pub labels: Vec<Vec<u8>>,
    /// The references of the block layer, as indices into those of the picture.
    pub block_references: Vec<u8>,
}

impl Map {
    pub const MAX_ENTRIES: usize = 256;
    pub const MAX_BLOCK_REFERENCES: usize = 8;
    /// The entries that every map starts with, in the order of their [`label`]s.
    pub const FIXED: [Entry; 5] = [
        Entry::Fill(Fill::UNCHANGED),
        Entry::Blocks,
        Entry::Pattern,
        Entry::Photo(Shift::NONE),
        Entry::Raw,
    ];

    pub fn new(geometry: Geometry) -> Self {
        let cells = geometry.cells();
        let labels = vec![vec![0; cells.area()]; Channel::all(geometry.sampling).len()];
        Self { cells, entries: Self::FIXED.to_vec(), labels, block_references: Vec::new() }
    }

    /// Becomes equal to a map of the same geometry, in its own memory.
    pub fn copy_from(&mut self, other: &Self) {
        self.entries.clone_from(&other.entries);
        self.labels.clone_from(&other.labels);
        self.block_references.clone_from(&other.block_references);
    }

    /// The label of the imaginary row above the picture.
    pub fn first_label(channel: usize) -> u8 {
        if channel == 0 { label::UNCHANGED } else { label::AS_LUMA }
    }
}

impl Entry {
    /// The fills that it consists of.
    pub fn fills(&self) -> &[Fill] {
        match self {
            Self::Fill(fill) => std::slice::from_ref(fill),
            Self::Split(split) => &split.parts,
            _ => &[],
        }
    }

    /// The places that it copies from.
    pub fn copies(&self) -> impl Iterator<Item = Shift> {
        self.fills().iter().filter_map(|fill| match fill {
            Fill::Copy(shift) => Some(*shift),
            Fill::Flat(_) => None,
        })
    }
}
