//! Decodes the pictures of one sequence.

use super::blocks::BlockDecoder;
use crate::block::Layer;
use crate::error::Corrupt;
use crate::frame::{FrameMut, PixelFormat};
use crate::picture::{Picture, Size};
use crate::tools::Tools;
use crate::usage::CodedArea;
use crate::workers::Workers;

pub struct PictureDecoder {
    tools: Tools,
    picture: Picture,
    blocks: BlockDecoder,
}

impl PictureDecoder {
    /// `tools` are those that the sequence header allows.
    pub fn new(format: PixelFormat, size: Size, tools: Tools) -> Self {
        let geometry = format.geometry(size);
        Self { tools, picture: Picture::new(geometry), blocks: BlockDecoder::new(geometry) }
    }

    /// Decodes a payload. `number` and `key` are those that the encoder was given. After an error
    /// the last good picture can still be exported, and the next picture must be a key frame.
    pub fn decode(
        &mut self,
        payload: &[u8],
        _number: u32,
        _key: bool,
        workers: &Workers,
    ) -> Result<(), Corrupt> {
        let geometry = self.picture.geometry;
        let cells = crate::screen::all_cells(geometry);
        let layer = Layer { geometry, tools: self.tools, cells: &cells, references: &[] };
        self.blocks.decode(&layer, payload, workers, &mut self.picture).map(drop)
    }

    /// Writes the last picture to `frame`, which has this decoder's format and size.
    pub fn export(&self, frame: &mut FrameMut, _workers: &Workers) {
        self.picture.export(frame);
    }

    /// How each part of the last picture was coded.
    pub fn areas(&self) -> Vec<CodedArea> {
        self.blocks.records().filter_map(CodedArea::of_block).collect()
    }
}
