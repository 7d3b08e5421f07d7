//! Trains the probabilities that a key frame starts from. `docs/architecture.md` says when and how.
//!
//! Every clip is coded from untrained contexts. Where a context ends up, over all clips, gives its
//! guess, and how much the clips disagree gives the guess's weight.

use super::{BlockEncoder, BlockJob};
use crate::block::{BlockMemory, CONTEXT_SETS, Layer, Parameters, Reference};
use crate::entropy::{CERTAIN, Context};
use crate::picture::{Geometry, Picture, Rect, Sampling, Size, cell_mask};
use crate::syntax::block::{Contexts, priors};
use crate::tools::{MdisMode, Preset, Tools};
use crate::workers::Workers;

/// The frames of a 4:2:0 YUV4MPEG2 file whose sides are multiples of 8.
fn read_clip(mut bytes: &[u8]) -> Vec<Picture> {
    let take_line = |bytes: &mut &[u8]| {
        let line = bytes.split_off(..=bytes.iter().position(|&byte| byte == b'\n')?)?;
        Some(String::from_utf8_lossy(line).into_owned())
    };
    let header = take_line(&mut bytes).expect("a header");
    let field =
        |tag| header.split(' ').find_map(|word| word.strip_prefix(tag)?.parse().ok()).expect("a size");
    let geometry = Geometry::covering(Size::new(field('W'), field('H')), Sampling::Yuv420);
    let mut frames = Vec::new();
    while take_line(&mut bytes).is_some() {
        let mut picture = Picture::new(geometry);
        for plane in &mut picture.planes {
            for y in 0..plane.height {
                let row = bytes.split_off(..plane.width).expect("a whole frame");
                plane.row_mut(y).copy_from_slice(row);
            }
        }
        frames.push(picture);
    }
    frames
}

/// The class of the clip's key frame, and the contexts at its end.
fn learn(clip: &[Picture], preset: Preset, qp: u8) -> (usize, Vec<Context>) {
    let geometry = clip[0].geometry;
    let superblocks = 0..geometry.superblocks().area();
    let cells: Vec<_> = superblocks
        .map(|index| cell_mask(Rect { x: 0, y: 0, ..geometry.superblock(index).in_cells() }))
        .collect();
    let (mut encoder, video) = (BlockEncoder::default(), vec![true; cells.len()]);
    let (mut done, mut class) = (Vec::<(Picture, BlockMemory)>::new(), 0);
    for (number, source) in clip.iter().enumerate() {
        let latest = done.iter().rev().zip(1..=4);
        let references: Vec<_> =
            latest.map(|((picture, memory), distance)| Reference { picture, memory, distance }).collect();
        let layer = Layer { geometry, tools: Tools::all(), cells: &cells, references: &references };
        let (mdis_mode, is_checkpoint) = (MdisMode::Adaptive, number % 4 == 0);
        let job = BlockJob {
            source,
            qp,
            preset,
            mdis_mode,
            palette: true,
            hints: &[],
            video: &video,
            is_checkpoint,
            number: number as u32,
        };
        if number == 0 {
            let plan = encoder.planner.plan(&layer, &job);
            class = priors::class(&super::parameters(&layer, &job, &super::Effort::new(&job, &layer), &plan));
        }
        let mut picture = source.clone();
        let memory = encoder.encode(&layer, &job, &Workers::new(1), &mut picture, &mut Vec::new());
        done.push((picture, memory));
    }
    let mut contexts = Vec::new();
    let last = Parameters { context_set: CONTEXT_SETS - 1, ..Parameters::default() };
    done[clip.len() - 1].1.contexts(&last, 0).visit(|context| contexts.push(*context));
    (class, contexts)
}

/// The guess and the weight for one context, from its state at the end of each clip.
fn prior(ends: &[Context]) -> [u8; 2] {
    let weighted = |value: &dyn Fn(f64, f64) -> f64| {
        let term = |end: &Context| {
            let (seen, probability) =
                (f64::from(end.seen()), f64::from(end.probability()) / f64::from(CERTAIN));
            seen.min(100.0) * value(probability, seen)
        };
        ends.iter().map(term).sum::<f64>()
    };
    let total = weighted(&|_, _| 1.0);
    let mean = (weighted(&|probability, _| probability) + 0.5) / (total + 1.0);
    // Part of the spread is only the noise of a short memory.
    let noise = weighted(&|_, seen| 1.0 / (seen.min(100.0) + 2.0)) / (total + 1.0);
    let spread =
        weighted(&|probability, _| (probability - mean).powi(2)) / (total + 1.0) / (mean * (1.0 - mean));
    let weight = (1.0 / (spread - noise).max(0.01)).min(total / 8.0).min(60.0);
    [(mean * 256.0).clamp(1.0, 254.0) as u8, weight as u8]
}

#[test]
#[ignore = "changes the format, and needs a folder of clips in TESSERA_TRAINING"]
fn train() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/src/syntax/block/priors.bin");
    assert!(
        std::fs::read(path).unwrap().is_empty(),
        "empty {path} first, so that training starts from nothing"
    );
    let folder = std::fs::read_dir(std::env::var("TESSERA_TRAINING").unwrap()).unwrap();
    let clips: Vec<_> =
        folder.map(|entry| read_clip(&std::fs::read(entry.unwrap().path()).unwrap())).collect();
    let runs = [(Preset::Balanced, 27), (Preset::Balanced, 38), (Preset::Best, 27), (Preset::Best, 38)];
    let jobs = clips.iter().flat_map(|clip| runs.map(|(preset, qp)| (clip, preset, qp)));
    let learned = Workers::new(0).map(jobs, |(clip, preset, qp)| learn(clip, preset, qp));
    let mut tables = Vec::new();
    for class in 0..priors::CLASSES {
        let mut index = 0;
        Contexts::untrained().visit(|_| {
            let ends: Vec<_> = learned.iter().filter(|run| run.0 == class).map(|run| run.1[index]).collect();
            tables.extend(prior(&ends));
            index += 1;
        });
    }
    std::fs::write(path, tables).unwrap();
}
