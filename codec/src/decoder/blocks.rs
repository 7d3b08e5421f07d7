//! The decoder of the block layer.

use crate::block::{BlockMemory, BlockRecord, Layer};
use crate::error::Corrupt;
use crate::picture::{Geometry, Picture};
use crate::workers::Workers;

pub struct BlockDecoder {
    records: Vec<BlockRecord>,
}

impl BlockDecoder {
    pub fn new(_geometry: Geometry) -> Self {
        Self { records: Vec::new() }
    }

    /// Reconstructs the layer's cells in `picture`. No other cell changes.
    pub fn decode(
        &mut self,
        layer: &Layer,
        mut data: &[u8],
        workers: &Workers,
        picture: &mut Picture,
    ) -> Result<BlockMemory, Corrupt> {
        let _ = workers;
        for (plane, x, y, length) in layer.cell_rows() {
            let row = data.split_off(..length).ok_or(Corrupt("raw blocks are cut short"))?;
            picture.planes[plane].row_mut(y)[x..][..length].copy_from_slice(row);
        }
        Ok(BlockMemory::default())
    }

    /// The blocks of the last layer.
    pub fn records(&self) -> impl Iterator<Item = &BlockRecord> {
        self.records.iter()
    }
}
