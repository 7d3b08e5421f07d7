//! The decoder of the block layer.

use std::ops::Range;

use arrayvec::ArrayVec;

use crate::api::error::Corrupt;
use crate::block::loop_filter::{FilterInput, Filters};
use crate::block::syntax::{RunningQp, Site, Syntax, code_parameters};
use crate::block::{
    Block, BlockKind, BlockMemory, BlockRecord, Canvas, Coverage, Layer, MAX_BANDS, Node, Parameters,
    Payload, Planes, Scratch, Split,
};
use crate::entropy::{Reader, take_section};
use crate::picture::Picture;
use crate::workers::Workers;

#[derive(Default)]
pub struct BlockDecoder {
    bands: Vec<BandMemory>,
    filters: Filters,
}

struct BandMemory {
    scratch: Box<Scratch>,
    payload: Box<Payload>,
    records: Vec<BlockRecord>,
}

impl BlockDecoder {
    /// Reconstructs the layer's cells in `picture`. No other cell changes.
    pub fn decode(
        &mut self,
        layer: &Layer,
        mut data: &[u8],
        workers: &Workers,
        picture: &mut Picture,
    ) -> Result<BlockMemory, Corrupt> {
        self.bands.iter_mut().for_each(|band| band.records.clear());
        let (inherited, mut parameters) = (layer.inherited(), Parameters::default());
        let mut readers = ArrayVec::<_, MAX_BANDS>::new();
        readers.push(Reader::new(take_section(&mut data)?)?);
        code_parameters(&mut readers[0], layer, &inherited.setup, &mut parameters)?;
        let bands = layer.bands(parameters.bands);
        #[cfg(test)]
        crate::conformance::layer(&parameters, bands.len());
        for index in 1..bands.len() {
            let is_last = index + 1 == bands.len();
            readers.push(Reader::new(if is_last { data } else { take_section(&mut data)? })?);
        }
        while self.bands.len() < bands.len() {
            self.bands.push(BandMemory {
                scratch: Scratch::new(),
                payload: Payload::new(),
                records: Vec::new(),
            });
        }

        let rows = picture.bands_mut(bands.iter().map(|band| layer.band_end(band)));
        let jobs = self.bands.iter_mut().zip(rows).zip(&mut readers).zip(bands.iter().cloned()).enumerate();
        let syntaxes = workers.map(jobs, |(index, (((memory, rows), reader), superblock_rows))| {
            let mut band = Band {
                canvas: Canvas::new(layer, &parameters, rows, &mut memory.scratch),
                syntax: Syntax::new(inherited.contexts(&parameters, index), RunningQp::new(&parameters)),
                payload: &mut memory.payload,
                records: &mut memory.records,
            };
            band.decode(reader, superblock_rows).map(|()| band.syntax)
        });
        let syntaxes: Vec<_> = syntaxes.into_iter().collect::<Result<_, _>>()?;
        let contexts = syntaxes.iter().map(|syntax| syntax.contexts.clone()).collect();

        let records: ArrayVec<&[BlockRecord], MAX_BANDS> =
            self.bands.iter().map(|band| &band.records[..]).take(readers.len()).collect();
        let input = FilterInput { layer, records: &records, qp: parameters.qp, previous: &inherited.filters };
        let mut memory = layer.bequeath(&parameters, contexts, &records);
        memory.filters = self.filters.decode(&input, &mut readers[0], workers, picture)?;
        Ok(memory)
    }

    /// The blocks of the last layer.
    pub fn records(&self) -> impl Iterator<Item = &BlockRecord> {
        self.bands.iter().flat_map(|band| &band.records)
    }
}

struct Band<'a> {
    canvas: Canvas<'a>,
    syntax: Box<Syntax>,
    payload: &'a mut Payload,
    records: &'a mut Vec<BlockRecord>,
}

impl Band<'_> {
    fn decode(&mut self, reader: &mut Reader, rows: Range<usize>) -> Result<(), Corrupt> {
        let layer = self.canvas.layer;
        for (column, row) in layer.superblocks(rows) {
            self.canvas.scratch.grid.start(layer, column, row);
            self.decode_node(reader, Node::superblock(column, row), layer.superblock_cells(column, row))?;
            self.canvas.scratch.grid.finish();
        }
        Ok(())
    }

    fn decode_node(&mut self, reader: &mut Reader, node: Node, cells: u64) -> Result<(), Corrupt> {
        let coverage = node.coverage(cells);
        if coverage == Coverage::Empty {
            return Ok(());
        }
        let site = Site::new(&self.canvas, node.area);
        let allowed = node.splits(coverage, site.setup);
        let split = site.code_split(reader, &mut self.syntax.contexts, &node, allowed, Split::None);
        #[cfg(test)]
        crate::conformance::split(split);
        match split {
            Split::None => self.decode_block(reader, &site, node),
            split => {
                node.children(split, coverage).try_for_each(|child| self.decode_node(reader, child, cells))
            }
        }
    }

    fn decode_block(&mut self, reader: &mut Reader, site: &Site, node: Node) -> Result<(), Corrupt> {
        let canvas = &mut self.canvas;
        let mut block = Block::new(node.area, node.planes, BlockKind::Intra, 0);
        if node.planes == Planes::Chroma {
            block.mode = canvas.scratch.grid.last_mode(node.area);
        }
        self.syntax.code_block(reader, site, &canvas.palettes, &mut block, self.payload);
        if block.has_vector() {
            let motion = canvas.candidates(block.kind, block.area).resolve(canvas.layer, &block);
            block.motion = motion.ok_or(Corrupt("a block merges with a candidate that does not exist"))?;
        }
        if block.kind == BlockKind::Copy
            && canvas.copy_source(block.area, block.motion.vectors[0], block.brightness).is_none()
        {
            return Err(Corrupt("a block is copied from samples that are not decoded yet"));
        }
        #[cfg(test)]
        crate::conformance::block(canvas, &block, self.payload);
        for plane in block.plane_range() {
            canvas.reconstruct(&block, plane, self.payload);
        }
        canvas.record(&block, &self.payload.palettes);
        self.records.push(block.record(site.sampling, self.payload.coded));
        Ok(())
    }
}
