//! Reconstruction of blocks, the same in encoder and decoder, with intra block copy (IBC).

use super::{
    Block, BlockData, BlockKind, BlockLayer, Candidates, ChromaMode, Grid, History, Parameters,
    Planes, Setup, TransformBlock, TransformLayout, Vector,
};
use crate::api::tools::{MdisMode, Tools};
use crate::block::predict::brightness::{self, Border, TEMPLATE_LINES, Weights};
use crate::block::predict::intra::{self, Available, Edges, Smoothing};
use crate::block::predict::warp::{self, Warper};
use crate::block::predict::{chroma_from_luma, inter, smoothing};
use crate::block::{palette, transform};
use crate::dsp;
use crate::picture::{Rect, Rows, SUPERBLOCK, Sampling, Size, View, ViewMut};

/// The fewest lines that a kernel copies.
const STRIP_LINES: usize = 4;

/// Memory that a slice keeps from picture to picture, so that it need not be cleared.
pub struct Scratch {
    pub grid: Grid,
    pub inter: inter::Scratch,
    warper: Box<Warper>,
    pub edges: Edges,
    smoothed: Edges,
    samples: [u8; SUPERBLOCK * SUPERBLOCK],
    /// What the residual added to the green plane of the current RGB block.
    green: [i16; SUPERBLOCK * SUPERBLOCK],
}

impl Scratch {
    // Not inlined: the value passes through the stack, which may be small.
    #[inline(never)]
    pub fn new() -> Box<Self> {
        Box::new(Self {
            grid: Grid::new(),
            inter: inter::Scratch::new(),
            warper: Warper::new(),
            edges: Edges::new(),
            smoothed: Edges::new(),
            samples: [0; SUPERBLOCK * SUPERBLOCK],
            green: [0; SUPERBLOCK * SUPERBLOCK],
        })
    }
}

/// One slice of the picture while its blocks are reconstructed.
pub struct Canvas<'a> {
    pub layer: &'a BlockLayer<'a>,
    pub parameters: &'a Parameters,
    pub rows: [Rows<'a>; 3],
    pub scratch: &'a mut Scratch,
    pub history: History,
    pub palettes: palette::History,
}

impl<'a> Canvas<'a> {
    pub fn new(
        layer: &'a BlockLayer,
        parameters: &'a Parameters,
        rows: [Rows<'a>; 3],
        scratch: &'a mut Scratch,
    ) -> Self {
        scratch.grid.start_slice(layer, rows[0].top / SUPERBLOCK);
        Self {
            layer,
            parameters,
            rows,
            scratch,
            history: History::EMPTY,
            palettes: palette::History::default(),
        }
    }

    pub fn setup(&self) -> &'a Setup {
        &self.parameters.setup
    }

    pub fn sampling(&self) -> Sampling {
        self.layer.geometry.sampling
    }

    pub fn candidates(&self, kind: BlockKind, area: Rect) -> Candidates {
        match kind {
            BlockKind::Copy => Candidates::copies(&self.scratch.grid, &self.history, area),
            _ => Candidates::inter(self.layer, self.setup(), &self.scratch.grid, area),
        }
    }

    /// Where a copy to `area` reads, if that is reconstructed, with the template if it needs one.
    pub fn copy_source(&self, area: Rect, vector: Vector, brightness: bool) -> Option<Rect> {
        let x = area.x.checked_add_signed((vector.x >> 2).into())?;
        let y = area.y.checked_add_signed((vector.y >> 2).into())?;
        let lines = if brightness { TEMPLATE_LINES } else { 0 };
        // Subsampled chroma reaches twice as far, and may start one sample earlier.
        let margin = 2 * lines + usize::from(brightness);
        let needed = Rect::new(
            x.checked_sub(margin)?,
            y.checked_sub(margin)?,
            area.width + margin,
            area.height + margin,
        );
        self.scratch.grid.is_reconstructed(self.layer, needed).then_some(Rect { x, y, ..area })
    }

    /// Makes a finished block known to those after it.
    #[inline]
    pub fn record(&mut self, block: &Block, palettes: &[palette::Palette; 2]) {
        if block.planes != Planes::Chroma {
            self.scratch.grid.record(block);
            self.history.record(block);
        }
        if !block.has_vector() {
            for (index, shape) in block.palettes(self.sampling()) {
                self.palettes.update(&shape, &palettes[index]);
            }
        }
    }

    /// Reconstructs one plane of a block whose levels are in the payload.
    #[inline]
    pub fn reconstruct(&mut self, block: &Block, plane: usize, block_data: &mut BlockData) {
        self.predict_whole(block, plane, block_data);
        let is_complete =
            block.has_vector() && block_data.coded[plane] == 0 && self.sampling() != Sampling::Rgb;
        if !is_complete && block.transforms(plane, self.sampling()) {
            self.add_residual(block, plane, block_data, |_, _, _, _, _| {});
        }
    }

    /// Predicts one plane, unless it is intra: that is predicted one transform at a time.
    #[inline]
    pub fn predict_whole(&mut self, block: &Block, plane: usize, block_data: &BlockData) {
        let area = block.area.shrunk(self.sampling().shift(plane));
        if block.has_vector() {
            self.predict_moved(block, plane);
        } else if block.kind == BlockKind::Raw {
            let mut target = self.rows[plane].view_mut(area.x, area.y);
            for (y, values) in
                block_data.levels[plane].chunks(area.width).take(area.height).enumerate()
            {
                target
                    .row(y, area.width)
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sample, &value)| *sample = value as u8);
            }
        } else if let Some((index, shape)) = block.palette(plane, self.sampling()) {
            block_data.palettes[index].paint(
                &shape,
                plane,
                block.qp,
                self.rows[plane].view_mut(area.x, area.y),
            );
        }
    }

    /// Follows [`Canvas::predict_whole`]. Before each transform is added, `quantize` sees its
    /// index, area and prediction, and may put its levels in the payload.
    pub fn add_residual(
        &mut self,
        block: &Block,
        plane: usize,
        block_data: &mut BlockData,
        mut quantize: impl FnMut(&TransformBlock, usize, Rect, View, &mut BlockData),
    ) {
        let layout = TransformLayout::new(block, plane, self.sampling());
        let transform_block =
            TransformBlock::new(block, plane, layout, self.sampling(), self.setup());
        let available = (!block.has_vector()).then(|| self.available(block.area, plane));
        // The planes of RGB rise and fall together, so green's residual predicts the others'.
        let follows_green = self.sampling() == Sampling::Rgb
            && block.planes == Planes::All
            && block.chroma_mode == ChromaMode::Luma;
        for (index, area) in layout.areas().enumerate() {
            if let Some(available) = available {
                self.predict_intra(
                    block,
                    plane,
                    area,
                    available_to_transform(available, layout.area, area),
                );
            }
            if follows_green && plane == 0 {
                self.with_green(block, 0, area, |sample, green| *green = (*sample).into());
            } else if follows_green {
                self.with_green(block, plane, area, |sample, green| {
                    *sample = (i16::from(*sample) + *green).clamp(0, 255) as u8
                });
            }
            quantize(
                &transform_block,
                index,
                area,
                self.rows[plane].view(area.x, area.y),
                block_data,
            );
            if block_data.coded[plane] >> index & 1 != 0 {
                let levels = &block_data.levels[plane][transform_block.levels(index)];
                let extent = block_data.extents[plane][index];
                let target = self.rows[plane].view_mut(area.x, area.y);
                transform::add_inverse(
                    levels,
                    transform_block.step,
                    extent,
                    transform_block.size,
                    transform_block.kernels,
                    target,
                );
            }
            if follows_green && plane == 0 {
                self.with_green(block, 0, area, |sample, green| {
                    *green = i16::from(*sample) - *green
                });
            }
        }
    }

    fn with_green(
        &mut self,
        block: &Block,
        plane: usize,
        area: Rect,
        action: impl Fn(&mut u8, &mut i16),
    ) {
        let mut samples = self.rows[plane].view_mut(area.x, area.y);
        for y in 0..area.height {
            let green = &mut self.scratch.green
                [(area.y - block.area.y + y) * SUPERBLOCK + area.x - block.area.x..];
            samples
                .row(y, area.width)
                .iter_mut()
                .zip(green)
                .for_each(|(sample, green)| action(sample, green));
        }
    }

    /// The reconstructed samples along the edges of a block, in the samples of `plane`.
    #[inline]
    pub fn available(&self, area: Rect, plane: usize) -> Available {
        let luma = self.scratch.grid.available(area);
        let shift = self.sampling().shift(plane);
        Available { left: luma.left >> shift, above: luma.above >> shift }
    }

    pub fn smoothing(&self, mode: u8, second_table: bool, size: Size) -> Smoothing {
        match self.setup().mdis_mode {
            MdisMode::Off => Smoothing::None,
            _ if second_table => smoothing::secondary(mode, size),
            _ => smoothing::primary(mode, size),
        }
    }

    pub fn intra_options(&self, plane: usize) -> intra::Options {
        intra::Options {
            gradient_correction: self.setup().tools.contains(Tools::GRADIENT_CORRECTION),
            angular_correction: self.setup().tools.contains(Tools::ANGULAR_CORRECTION),
            sharp: self.sampling().shift(plane) == 0,
        }
    }

    /// Predicts `area`, in the samples of `plane`, from the samples around it.
    pub fn predict_intra(&mut self, block: &Block, plane: usize, area: Rect, available: Available) {
        let shift = self.sampling().shift(plane);
        let size = area.size();
        let mode =
            if plane == 0 { Some(block.mode) } else { block.chroma_mode.resolve(block.mode) };
        let Some(mode) = mode else {
            let (left, above) = match block.chroma_mode {
                ChromaMode::FROM_LUMA_LEFT => (available.left, 0),
                ChromaMode::FROM_LUMA_ABOVE => (0, available.above),
                _ => (available.left.min(area.height), available.above.min(area.width)),
            };
            let template = chroma_from_luma::Template { left, above };
            let line = ViewMut::new(&mut self.scratch.samples, SUPERBLOCK);
            chroma_from_luma::predict(
                &self.rows[0],
                &self.rows[plane],
                area,
                shift,
                template,
                line,
            );
            let target = self.rows[plane].view_mut(area.x, area.y);
            return dsp::copy(target, View::new(&self.scratch.samples, SUPERBLOCK), size);
        };
        let smoothing = if shift == 0 {
            self.smoothing(mode, block.second_table, size)
        } else {
            Smoothing::None
        };
        let options = self.intra_options(plane);
        let Scratch { edges, smoothed, .. } = self.scratch;
        edges.gather(&self.rows[plane], area, available);
        if smoothing != Smoothing::None {
            edges.smoothed(smoothing, smoothed);
        }
        let edges = if smoothing == Smoothing::None { edges } else { smoothed };
        intra::predict(edges, mode, size, options, self.rows[plane].view_mut(area.x, area.y));
    }

    /// Predicts one plane of an inter block or a copy, whose source must have been checked.
    pub fn predict_moved(&mut self, block: &Block, plane: usize) {
        let shift = self.sampling().shift(plane);
        let area = block.area.shrunk(shift);
        if block.kind == BlockKind::Copy {
            let (x, y) = displaced(area, block.motion.vectors[0], shift);
            let source = self.rows[plane].view(x as usize, y as usize);
            dsp::copy(ViewMut::new(&mut self.scratch.samples, SUPERBLOCK), source, area.size());
            let target = self.rows[plane].view_mut(area.x, area.y);
            dsp::copy(target, View::new(&self.scratch.samples, SUPERBLOCK), area.size());
        } else {
            let target = self.rows[plane].view_mut(area.x, area.y);
            let weights = (!block.brightness).then_some(self.parameters);
            predict_inter(self.layer, weights, self.scratch, block, plane, target);
        }
        if block.brightness {
            self.fit_brightness(block, plane)
                .apply(self.rows[plane].view_mut(area.x, area.y), area.size());
        }
    }

    /// Predicts the luma of an inter block without brightness compensation, off the canvas.
    #[inline]
    pub fn preview(&mut self, block: &Block, target: ViewMut) {
        predict_inter(self.layer, Some(self.parameters), self.scratch, block, 0, target);
    }

    fn fit_brightness(&mut self, block: &Block, plane: usize) -> Weights {
        const LINES: usize = TEMPLATE_LINES;
        let shift = self.sampling().shift(plane);
        let area = block.area.shrunk(shift);
        let available = self.available(block.area, plane);
        // The template's sides are powers of two, so the 24 and 48 of a block give 16 and 32.
        let size = Size::new(1 << area.width.ilog2(), 1 << area.height.ilog2());
        let rows = &self.rows[plane];
        let template = self.parameters.setup.template;
        let around = |x: usize, y: usize| Border {
            left: (available.left > 0).then(|| rows.view(x - LINES, y)),
            above: (available.above > 0).then(|| rows.view(x, y - LINES)),
        };
        let (reference, vector) = block.motion.part(0);
        if block.kind == BlockKind::Copy {
            let (x, y) = displaced(area, vector, shift);
            return brightness::fit(
                template,
                size,
                around(area.x, area.y),
                around(x as usize, y as usize),
            );
        }
        let planes = |reference: usize| &self.layer.references[reference].picture.planes[plane];
        let warp = block.motion.warp().map(|index| &self.layer.warps[index]);
        // Half a sample is added, to round to the nearest one. A warp adds the vector itself.
        let rounded = vector + Vector::new(2 << shift, 2 << shift);
        let (x, y) = displaced(area, if warp.is_some() { Vector::ZERO } else { rounded }, shift);
        // The two strips of the reference's template lie side by side in the scratch.
        let (left, above) = self.scratch.samples.split_at_mut(STRIP_LINES * SUPERBLOCK);
        let strips = [
            (
                ViewMut::new(left, STRIP_LINES),
                x - LINES as isize,
                y,
                Size::new(STRIP_LINES, size.height),
            ),
            (
                ViewMut::new(above, SUPERBLOCK),
                x,
                y - LINES as isize,
                Size::new(size.width, STRIP_LINES),
            ),
        ];
        for (strip, x, y, size) in strips {
            if let Some(warp) = warp {
                let target = warp::Target { corner: [x, y], size, plane, shift };
                self.scratch.warper.predict(warp, vector, planes, target, strip);
            } else {
                let scratch = &mut self.scratch.inter;
                dsp::copy(
                    strip,
                    inter::predict_whole(scratch, planes(reference), x, y, size),
                    size,
                );
            }
        }
        let moved = Border {
            left: (available.left > 0).then(|| View::new(left, STRIP_LINES)),
            above: (available.above > 0).then(|| View::new(above, SUPERBLOCK)),
        };
        brightness::fit(template, size, around(area.x, area.y), moved)
    }
}

/// With `parameters`, their weights for the reference apply, or the mean of those for two.
fn predict_inter(
    layer: &BlockLayer,
    parameters: Option<&Parameters>,
    scratch: &mut Scratch,
    block: &Block,
    plane: usize,
    mut target: ViewMut,
) {
    let motion = block.motion;
    let shift = layer.geometry.sampling.shift(plane);
    let area = block.area.shrunk(shift);
    if let Some(index) = motion.warp() {
        let planes = |reference: usize| &layer.references[reference].picture.planes[plane];
        let place = warp::Target { plane, ..warp::Target::new(area, shift) };
        return scratch.warper.predict(
            &layer.warps[index],
            motion.vectors[0],
            planes,
            place,
            target,
        );
    }
    let scratch = &mut scratch.inter;
    let part = |index| {
        (&layer.references[motion.part(index).0].picture.planes[plane], motion.vectors[index])
    };
    if motion.is_pair() {
        inter::predict_both(scratch, [part(0), part(1)], area, shift, target.offset(0, 0));
    } else {
        inter::predict(scratch, part(0).0, area, part(0).1, shift, target.offset(0, 0));
    }
    if let Some(parameters) = parameters {
        let of = |index: usize| parameters.weights[motion.part(index).0][plane];
        let (first, last) = (of(0), of(motion.is_pair().into()));
        if [first, last] != [Weights::IDENTITY; 2] {
            let mean = Weights {
                weight: first.weight.midpoint(last.weight),
                offset: first.offset.midpoint(last.offset),
            };
            mean.apply(target, area.size());
        }
    }
}

/// The corner of `area` moved by the whole samples of a vector.
fn displaced(area: Rect, vector: Vector, shift: usize) -> (isize, isize) {
    let along = |start: usize, step: i16| start as isize + isize::from(step >> (2 + shift));
    (along(area.x, vector.x), along(area.y, vector.y))
}

/// The neighbours of one transform block. Those of a block are reconstructed in raster order.
#[inline]
pub fn available_to_transform(
    to_block: Available,
    block: Rect,
    transform_block: Rect,
) -> Available {
    let (x, y) = (transform_block.x - block.x, transform_block.y - block.y);
    let reach = transform_block.width + transform_block.height;
    let left = if x == 0 { to_block.left.saturating_sub(y) } else { transform_block.height };
    let above = if y == 0 { to_block.above.saturating_sub(x) } else { block.width - x };
    Available { left: left.min(reach), above: above.min(reach) }
}
