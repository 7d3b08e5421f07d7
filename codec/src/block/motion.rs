//! Motion vectors.

/// A displacement in quarter luma samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Vector {
    pub x: i16,
    pub y: i16,
}

/// Where a block is predicted from: one place, or the mean of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Motion {
    /// An unused vector is zero, so that equal motion compares equal.
    pub vectors: [Vector; 2],
    /// Indices into the picture's references, or [`Motion::UNUSED`].
    pub references: [u8; 2],
}

impl Motion {
    pub const UNUSED: u8 = u8::MAX;
    pub const NONE: Self = Self { vectors: [Vector { x: 0, y: 0 }; 2], references: [Self::UNUSED; 2] };
}
