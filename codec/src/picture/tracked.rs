//! Pictures that know which of their superblocks they have in common.

use super::{Geometry, Picture};

/// A picture from a pool. Reusing one takes a copy of only the superblocks whose revisions differ.
pub struct TrackedPicture {
    pub picture: Picture,
    /// For each superblock, its *revision*: the serial number of the picture that last changed it.
    /// Equal revisions at one place promise equal samples. Zero promises nothing.
    pub revisions: Vec<u64>,
}

impl TrackedPicture {
    pub fn new(geometry: Geometry) -> std::io::Result<Self> {
        Ok(Self {
            picture: Picture::try_new(geometry)?,
            revisions: vec![0; geometry.superblocks().area()],
        })
    }

    /// Has the system provide the memory now, and not at its first use.
    pub fn touch(&mut self) {
        const PAGE: usize = 4096;
        let pages =
            self.picture.planes.iter_mut().flat_map(|plane| plane.samples.iter_mut().step_by(PAGE));
        pages.for_each(|byte| *byte = std::hint::black_box(0));
        self.revisions.fill(0);
    }
}
