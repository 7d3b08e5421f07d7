//! Tests of the loop filters' search against the decoder.

use super::*;
use crate::block::loop_filter::tests::record;
use crate::block::{BlockKind, BlockLayer, BlockRecord};
use crate::dsp::check::compare;
use crate::entropy::Reader;
use crate::picture::{Geometry, Rect, Sampling};

/// Waves, and a noisy copy of them in blocks of random kinds with gaps between them.
struct Scene {
    source: Picture,
    coded: Picture,
    cells: Vec<u64>,
    records: Vec<BlockRecord>,
}

impl Scene {
    fn new(sampling: Sampling) -> Self {
        let geometry = Geometry { width: 136, height: 88, sampling };
        let mut random = fastrand::Rng::with_seed(1);
        let (mut source, mut coded) = (Picture::new(geometry), Picture::new(geometry));
        for (source, coded) in source.planes.iter_mut().zip(&mut coded.planes) {
            let width = source.width;
            for (x, y) in (0..width * source.height).map(|index| (index % width, index / width)) {
                let value = 40 + ((x + 2 * y) % 160).abs_diff(80) as u8;
                let noise =
                    if x % 64 < 32 { random.u8(..9) } else { (x / 8 + y / 8) as u8 % 2 * 8 };
                source.row_mut(y)[x] = value + 4;
                coded.row_mut(y)[x] = value + noise;
            }
        }
        let mut scene = Self { source, coded, cells: vec![0; 6], records: Vec::new() };
        (0..6).for_each(|index| {
            scene.split(Rect::new(index % 3 * 64, index / 3 * 64, 64, 64), &mut random)
        });
        scene
    }

    fn split(&mut self, area: Rect, random: &mut fastrand::Rng) {
        let geometry = self.source.geometry;
        let half = area.width / 2;
        let inside = area.right() <= geometry.width && area.bottom() <= geometry.height;
        if half >= 8 && (!inside || half > 16 || random.bool()) {
            (0..4).for_each(|index| {
                self.split(
                    Rect::new(area.x + index % 2 * half, area.y + index / 2 * half, half, half),
                    random,
                )
            });
        } else if inside && random.u8(..10) > 0 {
            let kind = if random.u8(..10) == 0 { BlockKind::Palette } else { BlockKind::Intra };
            self.records.push(record(area, kind, geometry.sampling));
            for (x, y) in
                (area.y..area.bottom()).flat_map(|y| (area.x..area.right()).map(move |x| (x, y)))
            {
                self.cells[y / 64 * 3 + x / 64] |= 1 << (y % 64 / 8 * 8 + x % 64 / 8);
            }
        }
    }

    /// The filtered picture, which is checked against the decoder's, and its bytes.
    fn filter(&self, tools: Tools, threads: usize, memory: &mut Memory) -> (Picture, Vec<u8>) {
        let layer = BlockLayer {
            geometry: self.source.geometry,
            tools,
            cells: &self.cells,
            references: &[],
            warps: &[],
        };
        let input = FilterInput {
            layer: &layer,
            records: &[&self.records],
            qp: 36,
            previous: &memory.clone(),
        };
        let goal = Goal { source: &self.source, lambda: 2560, tools, thorough: true };
        let mut writer = Writer::default();
        let mut bytes = Vec::new();
        let workers = Workers::new(threads);
        let (mut encoded, mut decoded) = (self.coded.clone(), self.coded.clone());
        *memory =
            FilterSearch::default().encode(&input, &goal, &mut writer, &workers, &mut encoded);
        writer.finish(&mut bytes);
        Filters::default()
            .decode(&input, &mut Reader::new(&bytes).unwrap(), &workers, &mut decoded)
            .unwrap();
        assert!(encoded == decoded);
        (encoded, bytes)
    }

    fn error(&self, picture: &Picture, plane: usize) -> u32 {
        let pairs = picture.planes[plane].samples.iter().zip(&self.source.planes[plane].samples);
        pairs.map(|(first, &second)| u32::from(first.abs_diff(second)).pow(2)).sum()
    }
}

#[test]
fn each_filter_helps_every_plane_and_spares_exact_samples() {
    for sampling in [Sampling::Yuv420, Sampling::Rgb] {
        let scene = Scene::new(sampling);
        for tools in [Tools::DEBLOCK | Tools::LONG_DEBLOCK, Tools::SAO, Tools::ALF, Tools::all()] {
            let (mut picture, _) = scene.filter(tools, 1, &mut Memory::default());
            for plane in 0..3 {
                assert!(
                    scene.error(&picture, plane) < scene.error(&scene.coded, plane),
                    "{tools:?} {plane}"
                );
                for record in scene.records.iter().filter(|record| record.kind == BlockKind::Intra)
                {
                    let area = record.area.shrunk(sampling.shift(plane));
                    let before = scene.coded.planes[plane].view(area.x, area.y);
                    dsp::copy(picture.planes[plane].view_mut(area.x, area.y), before, area.size());
                }
            }
            assert!(picture == scene.coded, "{tools:?}");
        }
    }
}

#[test]
fn a_second_picture_reuses_the_filters() {
    let scene = Scene::new(Sampling::Yuv420);
    let mut memory = Memory::default();
    let [first, second] = [(); 2].map(|()| scene.filter(Tools::ALF, 1, &mut memory).1.len());
    assert!(2 * second < first, "{first} and {second} bytes");
}

#[test]
fn neither_threads_nor_twins_change_the_result() {
    for scene in [Sampling::Yuv420, Sampling::Yuv444].map(Scene::new) {
        let filter = |threads| scene.filter(Tools::all(), threads, &mut Memory::default());
        assert!(filter(1) == filter(3));
        compare("all filters", &None, |result| *result = Some(filter(1)));
    }
}

#[test]
fn filters_are_designed_on_key_frames_and_every_few_fine_pictures() {
    let mut schedule = alf::Schedule::default();
    let qp = |picture: usize| 30 + (picture % 3) as u8;
    let due: Vec<usize> =
        (0..20).filter(|&picture| schedule.is_due(qp(picture), picture == 0)).collect();
    assert_eq!(due, [0, 6, 15]);
}
