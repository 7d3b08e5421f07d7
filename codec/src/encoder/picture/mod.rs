//! Encodes the pictures of one sequence.

use super::blocks::{BlockEncoder, BlockJob};
use crate::block::Layer;
use crate::frame::{Frame, FrameMut, PixelFormat};
use crate::picture::{Picture, Size};
use crate::tools::{MdisMode, Preset, Tools};
use crate::usage::{Coding, Usage};
use crate::workers::Workers;

/// What may change from picture to picture.
#[derive(Clone, Copy, Debug)]
pub struct PictureParameters {
    /// The picture's place in display order. It may wrap.
    pub number: u32,
    /// Must be set for the first picture.
    pub key: bool,
    pub qp: u8,
    pub lossless: bool,
    pub preset: Preset,
    pub mdis_mode: MdisMode,
    pub palette: bool,
}

pub struct PictureEncoder {
    tools: Tools,
    source: Picture,
    picture: Picture,
    blocks: BlockEncoder,
}

impl PictureEncoder {
    /// `tools` are those that the sequence header allows.
    pub fn new(format: PixelFormat, size: Size, tools: Tools) -> Self {
        let geometry = format.geometry(size);
        let (source, picture) = (Picture::new(geometry), Picture::new(geometry));
        Self { tools, source, picture, blocks: BlockEncoder::new(geometry) }
    }

    /// Appends the payload of `frame`, which has this encoder's format and size, to `output`.
    pub fn encode(
        &mut self,
        frame: &Frame,
        parameters: &PictureParameters,
        workers: &Workers,
        output: &mut Vec<u8>,
    ) -> Usage {
        self.source.import(frame);
        let geometry = self.source.geometry;
        let cells = crate::screen::all_cells(geometry);
        let layer = Layer { geometry, tools: self.tools, cells: &cells, references: &[] };
        let job = BlockJob {
            source: &self.source,
            qp: (!parameters.lossless).then_some(parameters.qp),
            preset: parameters.preset,
            mdis_mode: parameters.mdis_mode,
            palette: parameters.palette,
            hints: &[],
        };
        self.blocks.encode(&layer, &job, workers, &mut self.picture, output);
        let mut usage = Usage::default();
        usage.add(Coding::Raw, geometry.plane_size(0).area());
        usage
    }

    /// Writes what a decoder shows for the last picture to `frame`, which has this encoder's
    /// format and size.
    pub fn export(&self, frame: &mut FrameMut, _workers: &Workers) {
        self.picture.export(frame);
    }
}
