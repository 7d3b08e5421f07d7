//! Known answers for the tools that work on whole blocks.

use super::*;
use crate::api::tools::{MdisMode, Tools};
use crate::block::predict::brightness::Weights;
use crate::picture::{Geometry, Picture, Rect, Sampling, Size};

const GEOMETRY: Geometry = Geometry::covering(Size::new(64, 64), Sampling::Yuv420);

fn picture(sample: impl Fn(usize, usize) -> u8) -> Picture {
    let mut picture = Picture::new(GEOMETRY);
    for plane in &mut picture.planes {
        (0..plane.height).for_each(|y| {
            plane.row_mut(y).iter_mut().enumerate().for_each(|(x, it)| *it = sample(x, y))
        });
    }
    picture
}

/// Runs `test` at the start of a picture whose references are the ramp `x + 2y` and a flat 101.
fn with_canvas(weights: Weights, test: impl FnOnce(&mut Canvas, &mut BlockData)) {
    let pictures = [picture(|x, y| (x + 2 * y) as u8), picture(|_, _| 101)];
    let memory = BlockMemory::default();
    let references = [0, 1].map(|index| Reference {
        picture: &pictures[index],
        memory: &memory,
        distance: 1 + index as i32,
    });
    let layer = BlockLayer {
        geometry: GEOMETRY,
        tools: Tools::all(),
        cells: &[u64::MAX],
        references: &references,
        warps: &[],
    };
    let setup = Setup { tools: Tools::all(), merge_candidates: 5, ..Setup::default() };
    let parameters =
        Parameters { setup, weights: [[weights; 3]; MAX_REFERENCES], ..Parameters::default() };
    let mut target = Picture::new(GEOMETRY);
    let mut scratch = Scratch::new();
    let mut canvas = Canvas::new(
        &layer,
        &parameters,
        target.split_rows_mut([64].into_iter()).next().unwrap(),
        &mut scratch,
    );
    canvas.scratch.grid.start(&layer, 0, 0);
    test(&mut canvas, &mut BlockData::new());
}

fn cell(column: usize, row: usize, kind: BlockKind, motion: Motion) -> Block {
    Block {
        motion,
        has_residual: false,
        ..Block::new(Rect::new(8 * column, 8 * row, 8, 8), Planes::All, kind, 30)
    }
}

/// Reconstructs a block, and returns the start of its first luma row.
fn paint(canvas: &mut Canvas, block_data: &mut BlockData, block: Block) -> [u8; 4] {
    (0..3).for_each(|plane| canvas.reconstruct(&block, plane, block_data));
    canvas.record(&block, &block_data.palettes);
    canvas.rows[0].view(block.area.x, block.area.y).row(0, 4).try_into().unwrap()
}

#[test]
fn a_pair_is_the_mean_and_weights_apply_to_it() {
    let moved = Motion::single(0, Vector::new(4 * 10, 4 * 5));
    let pair = Motion::pair(moved.part(0), (1, Vector::ZERO));
    with_canvas(Weights::IDENTITY, |canvas, block_data| {
        assert_eq!(
            paint(canvas, block_data, cell(0, 0, BlockKind::Inter, moved)),
            [20, 21, 22, 23]
        );
        assert_eq!(paint(canvas, block_data, cell(0, 0, BlockKind::Inter, pair)), [61, 61, 62, 62]);
    });
    with_canvas(Weights { weight: 128, offset: -7 }, |canvas, block_data| {
        assert_eq!(
            paint(canvas, block_data, cell(0, 0, BlockKind::Inter, moved)),
            [33, 35, 37, 39]
        );
        assert_eq!(
            paint(canvas, block_data, cell(0, 0, BlockKind::Inter, pair)),
            [115, 115, 117, 117]
        );
    });
}

#[test]
fn a_raw_block_can_be_copied_but_nothing_undecoded_can() {
    with_canvas(Weights::IDENTITY, |canvas, block_data| {
        block_data.levels[0][..4].copy_from_slice(&[255, 0, 17, 200]);
        assert_eq!(
            paint(canvas, block_data, cell(0, 0, BlockKind::Raw, Motion::NONE)),
            [255, 0, 17, 200]
        );
        let copy = cell(1, 0, BlockKind::Copy, Motion::single(0, Vector::new(-32, 0)));
        let source = |x: i16, y: i16| {
            canvas.copy_source(copy.area, Vector::new(4 * x, 4 * y), false).is_some()
        };
        assert_eq!(
            [source(-8, 0), source(-7, 0), source(-9, 0), source(-8, 1)],
            [true, false, false, false]
        );
        assert_eq!(paint(canvas, block_data, copy), [255, 0, 17, 200]);
    });
}

#[test]
fn candidates_come_from_neighbours_then_a_pair_of_them_then_zero() {
    let [corner, above, left, far] = [(0, 1), (1, 8), (0, 3), (0, 5)]
        .map(|(reference, x)| Motion::single(reference, Vector::new(x, 0)));
    with_canvas(Weights::IDENTITY, |canvas, block_data| {
        for (column, row, motion) in [(0, 0, corner), (1, 0, above), (7, 0, far), (0, 1, left)] {
            paint(canvas, block_data, cell(column, row, BlockKind::Inter, motion));
        }
        let candidates = canvas.candidates(BlockKind::Inter, Rect::new(8, 8, 8, 8));

        let both = Motion::pair(left.part(0), above.part(0));
        assert_eq!(
            candidates.as_slice(),
            [left, above, corner, both, Motion::single(0, Vector::ZERO)]
        );
        // The second predictor for the older picture is the left vector at twice the distance.
        assert_eq!(candidates.predictors(canvas.layer, 1), [Vector::new(8, 0), Vector::new(6, 0)]);
    });
}

#[test]
fn blocks_from_the_signalled_side_on_choose_their_smoothing_table() {
    let chooses = |mdis_mode, mdis_side, width, height| {
        let setup = Setup { mdis_mode, mdis_side, ..Setup::default() };
        let block = Block::new(Rect::new(0, 0, width, height), Planes::All, BlockKind::Intra, 30);
        let mut chooses = false;
        with_canvas(Weights::IDENTITY, |canvas, _| {
            let context = syntax::BlockContext::new(canvas, block.area);
            chooses = syntax::BlockContext { setup: &setup, ..context }.chooses_smoothing(&block);
        });
        chooses
    };
    assert!(chooses(MdisMode::Adaptive, 16, 16, 16) && chooses(MdisMode::Adaptive, 16, 64, 16));
    assert!(!chooses(MdisMode::Adaptive, 16, 8, 8) && !chooses(MdisMode::Adaptive, 16, 64, 8));
    assert!(chooses(MdisMode::Adaptive, 8, 8, 8) && !chooses(MdisMode::Fixed, 8, 64, 64));
}
