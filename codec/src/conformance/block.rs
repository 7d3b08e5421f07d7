//! Counts which parts of the block layer a stream uses.

use std::cmp::Ordering::{Equal, Greater, Less};

use super::{choice, count, is_running, tool};
use crate::api::tools::{MdisMode, Tools};
use crate::block::loop_filter::{FilterUnits, Filters, alf, sao};
use crate::block::predict::brightness::{Template, Weights};
use crate::block::predict::intra::{DC, HORIZONTAL, MODES, VERTICAL};
use crate::block::predict::warp::{Filter, MAX_TERMS, Placement, Warp};
use crate::block::transform::Kernels;
use crate::block::{
    Block, BlockData, BlockKind, CONTEXT_SETS, Candidates, Canvas, ChromaMode, Parameters, Planes,
    Scan, Setup, Split, TransformBlock, TransformChoice, TransformLayout, Vector,
};
use crate::dsp::Categories;
use crate::picture::Sampling;

pub fn layer(parameters: &Parameters, slices: usize) {
    count("several slices", slices > 1);
    choice("context set", parameters.context_set, 0..CONTEXT_SETS);
}

pub fn split(split: Split) {
    use Split::*;
    let quarters = [TopQuarter, LeftQuarter, BottomQuarter, RightQuarter];
    if is_running() {
        choice("split", split, [None, Quad, Horizontal, Vertical].into_iter().chain(quarters));
        tool(Tools::BINARY_SPLIT, matches!(split, Horizontal | Vertical));
        tool(Tools::ASYMMETRIC_SPLIT, quarters.contains(&split));
    }
}

/// A block that has been read, and is not yet recorded on the canvas.
pub fn block(canvas: &Canvas, block: &Block, block_data: &BlockData) {
    use BlockKind::*;
    if !is_running() {
        return;
    }
    let samplings = [Sampling::Yuv420, Sampling::Yuv444, Sampling::Rgb];
    let kinds =
        [Intra, Inter, Copy, Palette, Raw].map(|kind| samplings.map(|sampling| (kind, sampling)));
    choice("block", (block.kind, canvas.sampling()), kinds.concat());
    choice("planes", block.planes, [Planes::All, Planes::Luma, Planes::Chroma]);
    count("a block with a QP of its own", block.qp != canvas.parameters.qp);
    tool(Tools::BLOCK_COPY, block.kind == Copy);
    tool(Tools::RAW_BLOCKS, block.kind == Raw);
    match block.kind {
        Intra => intra(canvas.setup(), block),
        Inter | Copy => moved(canvas, block),
        Palette | Raw => {}
    }
    for (index, shape) in block.palettes(canvas.sampling()) {
        let palette = &block_data.palettes[index];
        choice("palette planes", shape.planes, [0..1, 1..3, 0..3]);
        count("a palette with reused colours", palette.reused != 0);
        count("a palette with escapes", palette.has_escapes);
        count("a transposed palette", palette.transposed);
        count("a run that copies from above", palette.runs.iter().any(|run| run.copy_above));
    }
    if block.transforms(0, canvas.sampling()) && block_data.coded[0] != 0 {
        residual(canvas, block);
    }
}

fn intra(setup: &Setup, block: &Block) {
    if block.planes != Planes::Chroma {
        choice("intra mode", block.mode, 0..MODES as u8);
        choice("smoothing", setup.mdis_mode, [MdisMode::Adaptive, MdisMode::Fixed, MdisMode::Off]);
        count("the second smoothing table", block.second_table);
        let corrected = |correction, modes: &[u8]| {
            tool(correction, setup.tools.contains(correction) && modes.contains(&block.mode))
        };
        corrected(Tools::GRADIENT_CORRECTION, &[DC, HORIZONTAL, VERTICAL]);
        corrected(Tools::ANGULAR_CORRECTION, &[2, MODES as u8 - 1]);
    }
    if block.planes != Planes::Luma {
        let others = (0..4).map(ChromaMode::Listed).chain((0..3).map(ChromaMode::FromLuma));
        choice(
            "chroma mode",
            block.chroma_mode,
            others.chain([ChromaMode::Luma, ChromaMode::Palette]),
        );
        tool(Tools::CHROMA_FROM_LUMA, matches!(block.chroma_mode, ChromaMode::FromLuma(_)));
    }
}

fn warped(canvas: &Canvas, block: &Block, warp: &Warp) {
    choice("a warp", canvas.sampling(), [Sampling::Yuv420, Sampling::Yuv444, Sampling::Rgb]);
    choice("terms of a warp", warp.terms.len(), 1..=MAX_TERMS);
    count("a warp with a vector", block.motion.vectors[0] != Vector::ZERO);
    count("a warp with brightness compensation", block.brightness);
    for term in &warp.terms {
        choice(
            "a term's scale",
            term.placement.scale[0].cmp(&Placement::UNIT),
            [Less, Equal, Greater],
        );
        choice("a term's filter", term.filter, [Filter::Sharp, Filter::Bilinear]);
        count("a term with a negative weight", term.weight < 0);
    }
}

fn moved(canvas: &Canvas, block: &Block) {
    let merges = block.vector_coding.merge.is_some();
    choice(
        "merged, with a residual",
        [merges, block.has_residual],
        [[false; 2], [false, true], [true, false], [true; 2]],
    );
    tool(Tools::BRIGHTNESS, block.brightness);
    if block.brightness {
        choice("brightness template", canvas.setup().template, Template::ALL);
        choice("brightness", block.kind, [BlockKind::Inter, BlockKind::Copy]);
    }
    tool(Tools::WARP, block.motion.warp().is_some());
    if let Some(warp) = block.motion.warp() {
        warped(canvas, block, &canvas.layer.warps[warp]);
    } else if block.kind == BlockKind::Inter {
        let (reference, vector) = block.motion.part(0);
        choice(
            "quarter samples",
            (vector.x & 3, vector.y & 3),
            (0..16).map(|phase| (phase % 4, phase / 4)),
        );
        count("prediction from a later picture", canvas.layer.references[reference].distance < 0);
        tool(Tools::BI_PREDICTION, block.motion.is_pair());
        let is_weighted = canvas.parameters.weights[reference][0] != Weights::IDENTITY;
        tool(Tools::WEIGHTED_PREDICTION, is_weighted && !block.brightness);
        let setup =
            Setup { tools: canvas.setup().tools - Tools::TEMPORAL_CANDIDATES, ..*canvas.setup() };
        let others = Candidates::inter(canvas.layer, &setup, &canvas.scratch.grid, block.area);
        tool(Tools::TEMPORAL_CANDIDATES, merges && !others.as_slice().contains(&block.motion));
    }
}

fn residual(canvas: &Canvas, block: &Block) {
    let transform_block = TransformBlock::new(
        block,
        0,
        TransformLayout::new(block, 0, canvas.sampling()),
        canvas.sampling(),
        canvas.setup(),
    );
    let alternatives = (0..TransformChoice::ALTERNATIVES).map(TransformChoice::Alternative);
    choice(
        "transform",
        block.transform,
        alternatives.chain([TransformChoice::Usual, TransformChoice::Skip]),
    );
    choice("transform width", transform_block.size.width, [4, 8, 16, 32, 64]);
    choice("transform height", transform_block.size.height, [4, 8, 16, 32, 64]);
    choice("transform depth", block.transform_depth, 0..3);
    choice("scan", transform_block.scan, [Scan::Diagonal, Scan::Rows, Scan::Columns]);
    count(
        "a planar residual with few frequencies",
        transform_block.scanned != transform_block.stored,
    );
    tool(Tools::TRANSFORM_SPLIT, block.transform_depth > 0);
    tool(Tools::TRANSFORM_SKIP, transform_block.is_skipped());
    tool(
        Tools::SECONDARY_TRANSFORM,
        transform_block.kernels != Kernels::DCT && !transform_block.is_skipped(),
    );
    tool(Tools::MODE_SCANS, transform_block.scan != Scan::Diagonal);
    tool(Tools::PLANAR_QP, block.planar_refinement > 0);
}

/// What the loop filters of a layer have done.
pub fn filters(
    units: &FilterUnits,
    deblocked: Option<&Filters>,
    offsets: &sao::Parameters,
    banks: &[alf::Parameters; 3],
) {
    if !is_running() {
        return;
    }
    for reach in deblocked.into_iter().flat_map(|filters| filters.deblocker.reaches(units)) {
        choice("deblocking reach", reach, [1, 3, 6]);
        tool(Tools::DEBLOCK, true);
        tool(Tools::LONG_DEBLOCK, reach > 3);
    }
    for offsets in offsets.units.iter().flatten().flatten() {
        (0..4).for_each(|edge| {
            count(
                &format!("offsets across edge {edge}"),
                offsets.categories == Categories::Edge(edge),
            )
        });
        count("offsets by band", matches!(offsets.categories, Categories::Band(_)));
        tool(Tools::SAO, true);
    }
    for (plane, parameters) in banks.iter().enumerate() {
        if let Some(bank) = &parameters.bank {
            choice("adaptive filter in plane", plane, 0..3);
            count("a bank of several filters", bank.filters.len() > 1);
            count("an adaptive filter that is off in places", parameters.switches.contains(&false));
            tool(Tools::ALF, parameters.switches.contains(&true));
        }
    }
}
