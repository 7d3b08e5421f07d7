//! The decoder of the block layer.

use std::ops::Range;

use arrayvec::ArrayVec;

use crate::api::error::Corrupt;
use crate::block::loop_filter::{FilterInput, Filters};
use crate::block::syntax::{BlockContext, RunningQp, Syntax, code_parameters, code_warps};
use crate::block::{
    Block, BlockData, BlockKind, BlockLayer, BlockMemory, BlockRecord, Canvas, Coverage,
    MAX_SLICES, Node, Parameters, Planes, Scratch, Split,
};
use crate::entropy::{Reader, take_section};
use crate::picture::Picture;
use crate::workers::Workers;

#[derive(Default)]
pub struct BlockDecoder {
    slices: Vec<SliceMemory>,
    filters: Filters,
}

/// A slice's working memory, which is kept from picture to picture.
struct SliceMemory {
    scratch: Box<Scratch>,
    block_data: Box<BlockData>,
    records: Vec<BlockRecord>,
}

impl BlockDecoder {
    /// Reconstructs the layer's cells in `picture`. No other cell changes.
    pub fn decode(
        &mut self,
        layer: &BlockLayer,
        mut data: &[u8],
        workers: &Workers,
        picture: &mut Picture,
    ) -> Result<BlockMemory, Corrupt> {
        self.slices.iter_mut().for_each(|slice| slice.records.clear());
        let inherited = layer.inherited();
        let mut parameters = Parameters::default();
        let mut readers = ArrayVec::<_, MAX_SLICES>::new();
        readers.push(Reader::new(take_section(&mut data)?)?);
        code_parameters(&mut readers[0], layer, &inherited.setup, &mut parameters)?;
        let warps = code_warps(&mut readers[0], layer)?;
        let layer = &BlockLayer { warps: &warps, ..*layer };
        let slices = layer.slices(parameters.slices);
        #[cfg(test)]
        crate::conformance::layer(&parameters, slices.len());
        for index in 1..slices.len() {
            let is_last = index + 1 == slices.len();
            readers.push(Reader::new(if is_last { data } else { take_section(&mut data)? })?);
        }
        while self.slices.len() < slices.len() {
            self.slices.push(SliceMemory {
                scratch: Scratch::new(),
                block_data: BlockData::new(),
                records: Vec::new(),
            });
        }

        let rows = picture.split_rows_mut(slices.iter().map(|slice| layer.slice_end(slice)));
        let jobs = self
            .slices
            .iter_mut()
            .zip(rows)
            .zip(&mut readers)
            .zip(slices.iter().cloned())
            .enumerate();
        let syntaxes = workers.map(jobs, |(index, (((memory, rows), reader), superblock_rows))| {
            let mut slice = Slice {
                canvas: Canvas::new(layer, &parameters, rows, &mut memory.scratch),
                syntax: Syntax::new(
                    inherited.contexts(&parameters, index),
                    RunningQp::new(&parameters),
                ),
                block_data: &mut memory.block_data,
                records: &mut memory.records,
            };
            slice.decode(reader, superblock_rows).map(|()| slice.syntax)
        });
        let syntaxes: Vec<_> = syntaxes.into_iter().collect::<Result<_, _>>()?;
        let contexts = syntaxes.iter().map(|syntax| syntax.contexts.clone()).collect();

        let records: ArrayVec<&[BlockRecord], MAX_SLICES> =
            self.slices.iter().map(|slice| &slice.records[..]).take(readers.len()).collect();
        let input = FilterInput {
            layer,
            records: &records,
            qp: parameters.qp,
            previous: &inherited.filters,
        };
        let mut memory = layer.save_state(&parameters, contexts, &records);
        memory.filters = self.filters.decode(&input, &mut readers[0], workers, picture)?;
        Ok(memory)
    }

    /// The blocks of the last layer.
    pub fn records(&self) -> impl Iterator<Item = &BlockRecord> {
        self.slices.iter().flat_map(|slice| &slice.records)
    }
}

/// A slice that is being decoded.
struct Slice<'a> {
    canvas: Canvas<'a>,
    syntax: Box<Syntax>,
    block_data: &'a mut BlockData,
    records: &'a mut Vec<BlockRecord>,
}

impl Slice<'_> {
    fn decode(&mut self, reader: &mut Reader, rows: Range<usize>) -> Result<(), Corrupt> {
        let layer = self.canvas.layer;
        for (column, row) in layer.superblocks(rows) {
            self.canvas.scratch.grid.start(layer, column, row);
            self.decode_node(
                reader,
                Node::superblock(column, row),
                layer.superblock_cells(column, row),
            )?;
            self.canvas.scratch.grid.finish();
        }
        Ok(())
    }

    fn decode_node(&mut self, reader: &mut Reader, node: Node, cells: u64) -> Result<(), Corrupt> {
        let coverage = node.coverage(cells);
        if coverage == Coverage::Empty {
            return Ok(());
        }
        let block_context = BlockContext::new(&self.canvas, node.area);
        let allowed = node.splits(coverage, block_context.setup);
        let split = block_context.code_split(
            reader,
            &mut self.syntax.contexts,
            &node,
            allowed,
            Split::None,
        );
        #[cfg(test)]
        crate::conformance::split(split);
        match split {
            Split::None => self.decode_block(reader, &block_context, node),
            split => node
                .children(split, coverage)
                .try_for_each(|child| self.decode_node(reader, child, cells)),
        }
    }

    fn decode_block(
        &mut self,
        reader: &mut Reader,
        block_context: &BlockContext,
        node: Node,
    ) -> Result<(), Corrupt> {
        let canvas = &mut self.canvas;
        let mut block = Block::new(node.area, node.planes, BlockKind::Intra, 0);
        if node.planes == Planes::Chroma {
            block.mode = canvas.scratch.grid.last_mode(node.area);
        }
        self.syntax.code_block(
            reader,
            block_context,
            &canvas.palettes,
            &mut block,
            self.block_data,
        );
        if block.has_vector() {
            let motion = canvas.candidates(block.kind, block.area).resolve(canvas.layer, &block);
            block.motion =
                motion.ok_or(Corrupt("a block merges with a candidate that does not exist"))?;
        }
        if block.kind == BlockKind::Copy
            && canvas.copy_source(block.area, block.motion.vectors[0], block.brightness).is_none()
        {
            return Err(Corrupt("a block is copied from samples that are not decoded yet"));
        }
        #[cfg(test)]
        crate::conformance::block(canvas, &block, self.block_data);
        for plane in block.plane_range() {
            canvas.reconstruct(&block, plane, self.block_data);
        }
        canvas.record(&block, &self.block_data.palettes);
        self.records.push(BlockRecord::new(
            &block,
            canvas.parameters,
            block_context.sampling,
            self.block_data.coded,
        ));
        Ok(())
    }
}
