//! The search for intra block copies (IBC), by hashes of the source.

use super::inter::{CLOSE_PERCENT, Finalists};
use super::leaf::Leaf;
use super::motion::{SWEEP_REACH, Seeds, WHOLE_SAMPLE, vector_rate};
use super::slice::Slice;
use crate::api::tools::Tools;
use crate::block::syntax::BlockContext;
use crate::block::{Block, BlockKind, BlockLayer, Motion, Vector};
use crate::dsp;
use crate::entropy::BIT;
use crate::picture::{Plane, Rect, SUPERBLOCK, mask_where};

/// The side of the squares that are hashed.
const SIDE: usize = 8;
const BUCKETS: usize = 1 << 18;
/// How many entries of a bucket are visited for each place that is wanted.
const VISITS_PER_PLACE: usize = 4;
/// About what each later place in the merge list costs.
const MERGE_INDEX_RATE: u32 = BIT / 2;

/// The places of a slice's squares, by their hash.
#[derive(Default)]
pub struct CopyIndex {
    /// For each bucket, one more than the index of its latest entry.
    heads: Vec<u32>,
    entries: Vec<Entry>,
    /// The first superblock, in raster order, that is not indexed yet.
    next_superblock: usize,
}

struct Entry {
    x: u16,
    y: u16,
    check: u32,
    /// One more than the index of the bucket's entry before this, or 0.
    earlier: u32,
}

/// The hash of a square's shape: which of its samples are nearer the brightest than the darkest.
/// Noise and dither leave that mostly alone. Faint squares and stripes have none: they are
/// everywhere, and intra prediction has them.
#[inline]
fn hash(plane: &Plane, x: usize, y: usize) -> Option<u64> {
    const MIN_CONTRAST: u8 = 24;
    let view = plane.view(x, y);
    let mut samples = [0; SIDE * SIDE];
    samples
        .as_chunks_mut::<SIDE>()
        .0
        .iter_mut()
        .enumerate()
        .for_each(|(y, row)| row.copy_from_slice(view.row(y, SIDE)));
    let (lowest, highest) = samples
        .iter()
        .fold((u8::MAX, 0), |(lowest, highest), &sample| (sample.min(lowest), sample.max(highest)));
    if highest - lowest < MIN_CONTRAST {
        return None;
    }
    let shape = mask_where(&samples, |sample| sample > lowest.midpoint(highest));
    const EVERY_ROW: u64 = 0x0101_0101_0101_0101;
    let is_striped = shape == (shape & EVERY_ROW) * 0xff || shape == (shape & 0xff) * EVERY_ROW;
    (!is_striped).then(|| (shape ^ shape >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

fn bucket(hash: u64) -> usize {
    (hash >> (64 - BUCKETS.ilog2())) as usize
}

/// The 32 bits below the bucket's, which tell its entries apart.
fn check(hash: u64) -> u32 {
    (hash >> (32 - BUCKETS.ilog2())) as u32
}

impl CopyIndex {
    pub fn clear(&mut self) {
        if !self.entries.is_empty() {
            self.heads.fill(0);
            self.entries.clear();
        }
        self.next_superblock = 0;
    }

    /// Indexes the slice that starts at row `top`, up to the superblock at `area`. Between key
    /// frames only superblocks with blocks count, so that the work follows the change.
    pub fn extend(&mut self, layer: &BlockLayer, luma: &Plane, top: usize, area: Rect) {
        self.heads.resize(BUCKETS, 0);
        let columns = layer.geometry.superblocks().width;
        let end = area.y / SUPERBLOCK * columns + area.x / SUPERBLOCK + 1;
        let start =
            std::mem::replace(&mut self.next_superblock, end).max(top / SUPERBLOCK * columns);
        for index in
            (start..end).filter(|&index| layer.references.is_empty() || layer.cells[index] != 0)
        {
            // A square belongs to the superblock of its last sample.
            let area = layer.geometry.superblock_area(index % columns, index / columns);
            for y in area.y.saturating_sub(SIDE - 1).max(top)..=area.bottom() - SIDE {
                for x in area.x.saturating_sub(SIDE - 1)..=area.right() - SIDE {
                    if let Some(hash) = hash(luma, x, y) {
                        let earlier = std::mem::replace(
                            &mut self.heads[bucket(hash)],
                            self.entries.len() as u32 + 1,
                        );
                        self.entries.push(Entry {
                            x: x as u16,
                            y: y as u16,
                            check: check(hash),
                            earlier,
                        });
                    }
                }
            }
        }
    }

    /// Vectors to places that share a square with `area`, latest first.
    fn lookup(&self, luma: &Plane, area: Rect, limit: usize) -> impl Iterator<Item = Vector> {
        let squares = (0..area.height / SIDE)
            .flat_map(|row| (0..area.width / SIDE).map(move |column| (column, row)));
        let mut hashed = squares.filter_map(|(column, row)| {
            let (x, y) = (area.x + column * SIDE, area.y + row * SIDE);
            hash(luma, x, y).map(|hash| (x, y, hash))
        });
        let ends = [hashed.next(), hashed.next_back()];
        ends.into_iter().flatten().flat_map(move |(x, y, hash)| {
            let entry = |link: u32| self.entries.get((link as usize).wrapping_sub(1));
            let chain = std::iter::successors(entry(self.heads[bucket(hash)]), move |later| {
                entry(later.earlier)
            });
            let same = chain
                .take(VISITS_PER_PLACE * limit)
                .filter(move |entry| entry.check == check(hash))
                .take(limit);
            same.filter_map(move |entry| {
                Vector::from_samples(i32::from(entry.x) - x as i32, i32::from(entry.y) - y as i32)
            })
        })
    }
}

impl Slice<'_> {
    pub fn searches_copies(&self) -> bool {
        self.superblock.full_rd
            && self.effort.screen.copy_candidates > 0
            && self.effort.tools.contains(Tools::BLOCK_COPY)
    }

    /// Offers `best` the best copy that the merge list has, and the best that a search finds.
    pub fn search_copy(
        &mut self,
        block_context: &BlockContext,
        blank: &Block,
        seeds: &mut Seeds,
        best: &mut Leaf,
    ) {
        let blank = Block { kind: BlockKind::Copy, ..*blank };
        let area = blank.area;
        let candidates = self.canvas.candidates(BlockKind::Copy, area);
        let source = self.source(0, area);
        let lambda = self.superblock.lambda;
        let [predictor, _] = candidates.copy_predictors();
        let measure = |vector: Vector, rate: u32| {
            let from = self.canvas.copy_source(area, vector, false)?;
            Some((
                lambda.rough(
                    dsp::sad(source, self.canvas.rows[0].view(from.x, from.y), area.size()),
                    rate,
                ),
                vector,
            ))
        };
        let in_samples = |vector: Vector| vector_rate(Vector::new(vector.x >> 2, vector.y >> 2));
        let hashed = self.work.copies.lookup(
            &self.job.source.planes[0],
            area,
            self.effort.screen.copy_candidates,
        );
        let above = (area.height..if self.sweeps(area) { SWEEP_REACH.min(area.y + 1) } else { 0 })
            .map(|up| Vector::new(0, -WHOLE_SAMPLE * up as i16));
        let found = hashed.chain(seeds.copy).chain(above).filter_map(|vector| {
            measure(vector, in_samples(vector).min(in_samples(vector - predictor)))
        });
        let listed = candidates
            .as_slice()
            .iter()
            .zip(0..)
            .filter_map(|(motion, index)| measure(motion.vectors[0], index * MERGE_INDEX_RATE));
        let found = found.min_by_key(|entry| entry.0);
        let listed = listed.min_by_key(|entry| entry.0);
        seeds.copy = found.map(|entry| entry.1);

        let mut finalists = Finalists::new(blank);
        for (_, vector) in listed
            .into_iter()
            .chain(found.filter(|found| listed.is_none_or(|listed| listed.1 != found.1)))
        {
            let block = self.with_motion(&blank, &candidates, Motion::single(0, vector));
            self.rank(block_context, block, &mut finalists);
            if block_context.setup.tools.contains(Tools::BRIGHTNESS)
                && self.canvas.copy_source(area, vector, true).is_some()
            {
                self.rank(block_context, Block { brightness: true, ..block }, &mut finalists);
            }
        }
        for block in finalists.cheapest(self.effort.inter.trials, CLOSE_PERCENT) {
            self.evaluate_moved(block_context, block, true, best);
        }
    }
}
