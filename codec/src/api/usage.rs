//! Which tool coded which part of a picture.

use crate::picture::Rect;

/// A way to code samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coding {
    /// The same as at this place in the picture before.
    Unchanged,
    /// Copied from another place or from an older picture.
    Copy,
    /// One colour.
    Flat,
    /// Text or interface, coded sample by sample by the pattern coder.
    Pattern,
    /// A photo or video, coded exactly.
    Lossless,
    /// A block predicted from its neighbours.
    Intra,
    /// A block predicted from other pictures.
    Inter,
    /// A block predicted from elsewhere in its own picture.
    BlockCopy,
    /// A block with a palette.
    Palette,
    /// Stored as it is.
    Raw,
}

impl Coding {
    /// Every way.
    pub const ALL: &[Self] = &[
        Self::Unchanged,
        Self::Copy,
        Self::Flat,
        Self::Pattern,
        Self::Lossless,
        Self::Intra,
        Self::Inter,
        Self::BlockCopy,
        Self::Palette,
        Self::Raw,
    ];

    /// A short name in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Unchanged => "unchanged",
            Self::Copy => "copy",
            Self::Flat => "flat",
            Self::Pattern => "pattern",
            Self::Lossless => "lossless",
            Self::Intra => "intra",
            Self::Inter => "inter",
            Self::BlockCopy => "block-copy",
            Self::Palette => "palette",
            Self::Raw => "raw",
        }
    }
}

/// A rectangle of pixels whose luma or green was coded in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodedArea {
    /// The left column.
    pub x: usize,
    /// The top row.
    pub y: usize,
    /// The area may reach up to seven pixels past the frame's right edge.
    pub width: usize,
    /// The area may reach up to seven pixels past the frame's bottom edge.
    pub height: usize,
    /// How it was coded.
    pub coding: Coding,
}

impl CodedArea {
    pub(crate) fn new(area: Rect, coding: Coding) -> Self {
        Self { x: area.x, y: area.y, width: area.width, height: area.height, coding }
    }
}

/// The number of luma or green samples coded in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage([u64; Coding::ALL.len()]);

impl Usage {
    /// The samples coded in the given way.
    pub fn samples(&self, coding: Coding) -> u64 {
        self.0[coding as usize]
    }

    pub(crate) fn add(&mut self, coding: Coding, samples: usize) {
        self.0[coding as usize] += samples as u64;
    }
}

impl std::ops::AddAssign for Usage {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(sum, samples)| *sum += samples);
    }
}
