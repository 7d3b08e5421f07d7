//! Known answers for the loop filters.

use std::sync::Arc;

use super::*;
use crate::block::{BlockKind, Motion, Planes};
use crate::dsp::Categories;
use crate::entropy::Writer;
use crate::picture::{Geometry, Rect, Sampling};

pub fn record(area: Rect, kind: BlockKind, sampling: Sampling) -> BlockRecord {
    let transforms = [0, 1].map(|plane| area.shrunk(sampling.shift(plane)).size());
    BlockRecord {
        area,
        planes: Planes::All,
        kind,
        qp: 40,
        transforms,
        coded: [0; 3],
        motion: Motion::NONE,
        tools: 0,
    }
}

const GEOMETRY: Geometry = Geometry { width: 32, height: 8, sampling: Sampling::Yuv444 };

/// Runs `filter` on two blocks of 16x8 whose rows are all `row`, and returns one row.
fn filtered(
    row: [u8; 32],
    change: impl Fn(&mut [BlockRecord; 2]),
    filter: impl FnOnce(&FilterUnits, &mut Picture),
) -> Vec<u8> {
    let mut records =
        [0, 16].map(|x| record(Rect::new(x, 0, 16, 8), BlockKind::Intra, GEOMETRY.sampling));
    change(&mut records);
    let layer = BlockLayer {
        geometry: GEOMETRY,
        tools: Tools::all(),
        cells: &[0b1111],
        references: &[],
        warps: &[],
    };
    let input =
        FilterInput { layer: &layer, records: &[&records], qp: 40, previous: &Memory::default() };
    let mut picture = Picture::new(GEOMETRY);
    picture
        .planes
        .iter_mut()
        .for_each(|plane| (0..8).for_each(|y| plane.row_mut(y).copy_from_slice(&row)));
    filter(&FilterUnits::new(&input, &Workers::new(1)), &mut picture);
    picture.planes[0].row(3).to_vec()
}

/// The 14 samples around a step from 100 to `after`.
fn deblocked(after: u8, tools: Tools, change: impl Fn(&mut [BlockRecord; 2])) -> Vec<u8> {
    let deblock = |units: &FilterUnits, picture: &mut Picture| {
        let mut deblocker = deblock::Deblocker::default();
        deblocker.find_boundaries(units, tools);
        deblocker.apply(units, 4, picture);
    };
    filtered(std::array::from_fn(|x| if x < 16 { 100 } else { after }), change, deblock)[9..23]
        .to_vec()
}

fn step(after: u8) -> Vec<u8> {
    [[100; 7], [after; 7]].concat()
}

#[test]
fn the_reach_grows_with_the_smaller_transform() {
    let with_length =
        |length| deblocked(116, Tools::all(), |records| records[0].transforms[0].width = length);
    // D = (4 * 16 - 16 + 4) >> 3.
    assert_eq!(
        with_length(4),
        [100, 100, 100, 100, 100, 100, 106, 110, 116, 116, 116, 116, 116, 116]
    );
    // q0' = (5 * 116 + 3 * 100 + 4) >> 3.
    assert_eq!(
        with_length(8),
        [100, 100, 100, 100, 102, 104, 106, 110, 112, 114, 116, 116, 116, 116]
    );
    // q0' = (10 * 116 + 6 * 100 + 8) >> 4 and q4' = (15 * 116 + 100 + 8) >> 4.
    assert_eq!(
        with_length(16),
        [100, 101, 101, 103, 104, 105, 106, 110, 111, 112, 113, 115, 115, 116]
    );
    assert_eq!(deblocked(116, Tools::DEBLOCK, |_| ()), with_length(8));
}

#[test]
fn real_edges_palette_blocks_and_even_motion_are_left_alone() {
    assert_eq!(deblocked(250, Tools::all(), |_| ()), step(250));
    assert_eq!(
        deblocked(108, Tools::all(), |records| records[1].kind = BlockKind::Palette),
        step(108)
    );
    let moved = |x| {
        deblocked(108, Tools::all(), |records| {
            records.iter_mut().for_each(|record| record.kind = BlockKind::Inter);
            records[1].motion.vectors[0].x = x;
        })
    };
    assert_eq!(moved(1), step(108));
    assert_ne!(moved(4), step(108));
}

fn spike() -> [u8; 32] {
    std::array::from_fn(|x| if x == 5 { 164 } else { 100 })
}

#[test]
fn offsets_follow_edges_and_bands() {
    let offset = |categories, values| {
        let add = |units: &FilterUnits, picture: &mut Picture| {
            let mut windows = Windows::default();
            let offsets = Some(sao::Offsets { categories, values });
            windows.capture(units, picture, |_, _| true);
            sao::apply(units, &windows, &sao::Parameters { units: vec![[offsets; 3]] }, picture);
        };
        filtered(spike(), |_| (), add)[3..8].to_vec()
    };
    assert_eq!(offset(Categories::Edge(0), [1, 2, -3, -4]), [100, 102, 160, 102, 100]);
    assert_eq!(offset(Categories::Edge(1), [1, 2, -3, -4]), [100, 100, 164, 100, 100]);
    assert_eq!(offset(Categories::Band(18), [1, 2, 3, 4]), [100, 100, 167, 100, 100]);
}

#[test]
fn the_adaptive_filter_limits_its_neighbours() {
    let smoothed = |limit| {
        let smooth = |units: &FilterUnits, picture: &mut Picture| {
            let filters = vec![[32, 0, 0, 0, 0, 0, 0, 0, 0, 0, 8, 0]];
            let bank = Some(Arc::new(alf::Bank { limit, filters, ..Default::default() }));
            let mut windows = Windows::default();
            let mut planes = <[alf::Parameters; 3]>::default();
            planes[0] = alf::Parameters { bank, switches: vec![true] };
            windows.capture(units, picture, |_, _| true);
            alf::apply(units, &windows, &planes, picture);
        };
        filtered(spike(), |_| (), smooth)[2..9].to_vec()
    };
    // A quarter of the limited difference to the next samples, a sixteenth of the whole one beyond.
    assert_eq!(smoothed(7), [100, 104, 108, 140, 108, 104, 100]);
    assert_eq!(smoothed(3), [100, 104, 101, 154, 101, 104, 100]);
}

#[test]
fn a_coefficient_out_of_range_is_refused() {
    use crate::entropy::{CERTAIN, Coder};
    let mut writer = Writer::default();
    let mut bytes = Vec::new();
    (0..200).for_each(|_| _ = writer.decide(CERTAIN / 2, true));
    writer.finish(&mut bytes);
    let read = |units: &FilterUnits, _: &mut Picture| {
        let result = alf::code(
            &mut Reader::new(&bytes).unwrap(),
            &mut Default::default(),
            1,
            units,
            &mut Default::default(),
        );
        assert_eq!(result, Err(Corrupt("a loop filter coefficient is out of range")));
    };
    filtered(spike(), |_| (), read);
}
