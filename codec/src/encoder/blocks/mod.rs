//! The encoder of the block layer.

use crate::block::{BlockMemory, BlockRecord, Layer};
use crate::picture::{Geometry, Picture};
use crate::tools::{MdisMode, Preset};
use crate::workers::Workers;

/// What the encoder alone knows of a picture.
#[derive(Clone, Copy)]
pub struct BlockJob<'a> {
    pub source: &'a Picture,
    /// The user's QP, or `None` for raw blocks, which are exact.
    pub qp: Option<u8>,
    pub preset: Preset,
    pub mdis_mode: MdisMode,
    pub palette: bool,
    /// Scrolls and drags found in this picture: a reference's index and a displacement in samples.
    pub hints: &'a [(usize, i32, i32)],
}

pub struct BlockEncoder {
    records: Vec<BlockRecord>,
}

impl BlockEncoder {
    pub fn new(_geometry: Geometry) -> Self {
        Self { records: Vec::new() }
    }

    /// Codes the layer's cells, appends them to `output` and reconstructs them in `picture`,
    /// loop filters included. No other cell of `picture` changes.
    pub fn encode(
        &mut self,
        layer: &Layer,
        job: &BlockJob,
        workers: &Workers,
        picture: &mut Picture,
        output: &mut Vec<u8>,
    ) -> BlockMemory {
        let _ = workers;
        for (plane, x, y, length) in layer.cell_rows() {
            let row = &job.source.planes[plane].row(y)[x..][..length];
            picture.planes[plane].row_mut(y)[x..][..length].copy_from_slice(row);
            output.extend_from_slice(row);
        }
        BlockMemory::default()
    }

    /// The blocks of the last layer.
    pub fn records(&self) -> impl Iterator<Item = &BlockRecord> {
        self.records.iter()
    }
}
