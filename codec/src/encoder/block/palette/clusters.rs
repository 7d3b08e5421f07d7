//! The choice of a palette's colours.

use super::block::SourceBlock;
use super::{Terms, distance};
use crate::block::palette::{Colour, MAX_COLOURS, Palette};

/// The palette sizes that the search tries.
const RUNGS: [usize; 13] = [32, 24, 17, 13, 9, 7, 6, 5, 4, 3, 2, 1, 0];
/// The most clusters that merging starts from.
const MAX_SEEDS: usize = 48;
/// An index is packed into this many bits below a distance, so that one minimum finds both.
const INDEX_BITS: u32 = 6;
/// About the bits of a new colour in each plane, and of taking one from the history instead.
const NEW_COMPONENT_BITS: u32 = 9;
const REUSE_BITS: u32 = 2;
/// About the bits that keeping a cluster apart takes: for its colour, for each plane of that, and
/// for each of its samples up to a limit, beyond which they form runs.
const CLUSTER_BITS: u32 = 4;
const CLUSTER_PLANE_BITS: u32 = 4;
const CLUSTER_SAMPLE_BITS: u32 = 2;
const MAX_COUNTED_SAMPLES: u32 = 64;

/// Samples that share a colour.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cluster {
    pub count: u32,
    sums: [u32; 3],
}

impl Cluster {
    #[inline]
    fn add(&mut self, colour: Colour, count: u32) {
        self.count += count;
        self.sums.iter_mut().zip(colour).for_each(|(sum, value)| *sum += count * u32::from(value));
    }

    #[inline]
    fn merge(&mut self, other: Self) {
        self.count += other.count;
        (0..3).for_each(|component| self.sums[component] += other.sums[component]);
    }

    fn mean(&self) -> Colour {
        self.sums.map(|sum| ((sum + self.count / 2) / self.count) as u8)
    }

    /// The mean, or a colour of the history and its place there if that saves more than it loses.
    pub fn settle(&self, terms: &Terms) -> (Colour, Option<usize>) {
        let mean = self.mean();
        let history = terms.history.colours(terms.shape).iter().enumerate();
        let nearest = history
            .map(|(index, &colour)| distance(colour, mean) << INDEX_BITS | index as u32)
            .min();
        let saving =
            terms.cost_of_bits(NEW_COMPONENT_BITS * terms.shape.planes.len() as u32 - REUSE_BITS);
        match nearest {
            Some(nearest) if u64::from(self.count) * u64::from(nearest >> INDEX_BITS) <= saving => {
                let index = nearest as usize % (1 << INDEX_BITS);
                (terms.history.colours(terms.shape)[index], Some(index))
            }
            _ => (mean, None),
        }
    }
}

/// Palettes of falling size, each made by merging the two clusters that lose least by it.
/// Each size is a *rung*.
#[derive(Default)]
pub struct Ladder {
    clusters: Vec<Cluster>,
    /// Where each rung ends in `clusters`.
    ends: Vec<usize>,
    /// Whether even the largest palette had to merge colours that are worth keeping apart.
    pub overflowed: bool,
}

impl Ladder {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn rung(&self, index: usize) -> &[Cluster] {
        &self.clusters[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    /// Returns the rung that is most likely the best. Unless `whole`, it is the last one built.
    pub fn build(&mut self, block: &SourceBlock, terms: &Terms, whole: bool) -> usize {
        self.clusters.clear();
        self.ends.clear();
        self.overflowed = false;
        let mut merger = Merger::new(block, terms);
        let mut likely = None;
        let colour_bits = CLUSTER_BITS + CLUSTER_PLANE_BITS * terms.shape.planes.len() as u32;
        loop {
            let count = merger.clusters.len();
            let next = merger.cheapest();
            let smaller = next.map_or(0, |(_, pair)| {
                merger.clusters[pair[0]].count.min(merger.clusters[pair[1]].count)
            });
            let loses_too_much = next.is_none_or(|(loss, _)| {
                let sample_bits = CLUSTER_SAMPLE_BITS * smaller.min(MAX_COUNTED_SAMPLES);
                loss > terms.cost_of_bits(colour_bits + sample_bits) as f32
            });
            if count > MAX_COLOURS {
                self.overflowed |= loses_too_much;
            } else if RUNGS.contains(&count)
                || self.ends.is_empty()
                || (loses_too_much && likely.is_none())
            {
                if loses_too_much {
                    likely.get_or_insert(self.ends.len());
                }
                self.clusters.extend(&merger.clusters);
                self.ends.push(self.clusters.len());
            }
            match next {
                Some((_, [earlier, later])) if whole || likely.is_none() => {
                    merger.merge(earlier, later)
                }
                _ => return likely.unwrap_or(0),
            }
        }
    }
}

/// Agglomerative clustering, by Ward's criterion.
struct Merger {
    clusters: Vec<Cluster>,
    means: Vec<[f32; 4]>,
    /// For each cluster, the least error that merging with an earlier one adds, and which that is.
    partners: Vec<(f32, usize)>,
}

impl Merger {
    /// Starts with the most common colours, each joined by those that are nearly the same.
    fn new(block: &SourceBlock, terms: &Terms) -> Self {
        let mut reach = terms.cost_of_bits(1) / 2;
        let mut seeds: Vec<(Colour, Cluster)> = Vec::with_capacity(MAX_SEEDS);
        'seeding: loop {
            for &(colour, count) in &block.histogram {
                let distances = seeds
                    .iter()
                    .enumerate()
                    .map(|(index, seed)| distance(seed.0, colour) << INDEX_BITS | index as u32);
                let index = match distances.min() {
                    Some(nearest)
                        if u64::from(nearest >> INDEX_BITS) * u64::from(count.div_ceil(8))
                            <= reach =>
                    {
                        nearest as usize % (1 << INDEX_BITS)
                    }
                    _ if seeds.len() == MAX_SEEDS => {
                        reach = 3 * reach + 1;
                        seeds.clear();
                        continue 'seeding;
                    }
                    _ => {
                        seeds.push((colour, Cluster::default()));
                        seeds.len() - 1
                    }
                };
                seeds[index].1.add(colour, count);
            }
            break;
        }
        let clusters: Vec<Cluster> = seeds.iter().map(|seed| seed.1).collect();
        let mut merger = Self {
            means: clusters.iter().map(Self::centre).collect(),
            clusters,
            partners: Vec::new(),
        };
        merger.partners = (0..seeds.len()).map(|index| merger.partner(index)).collect();
        merger
    }

    /// The mean, and the reciprocal of the count.
    fn centre(cluster: &Cluster) -> [f32; 4] {
        let [first, second, third] = cluster.sums;
        [first, second, third, 1].map(|sum| sum as f32 / cluster.count as f32)
    }

    #[inline]
    fn loss(&self, first: usize, second: usize) -> f32 {
        let [first @ .., first_reciprocal] = self.means[first];
        let [second @ .., second_reciprocal] = self.means[second];
        let squared = |component: usize| {
            (first[component] - second[component]) * (first[component] - second[component])
        };
        (squared(0) + squared(1) + squared(2)) / (first_reciprocal + second_reciprocal)
    }

    fn partner(&self, index: usize) -> (f32, usize) {
        let losses = (0..index).map(|other| (self.loss(index, other), other));
        losses.fold((f32::MAX, 0), |best, next| if next.0 < best.0 { next } else { best })
    }

    /// The least loss, and the earlier and the later cluster that it belongs to.
    fn cheapest(&self) -> Option<(f32, [usize; 2])> {
        let pairs = self
            .partners
            .iter()
            .enumerate()
            .skip(1)
            .map(|(later, &(loss, earlier))| (loss, [earlier, later]));
        pairs.min_by_key(|pair| pair.0.to_bits())
    }

    fn merge(&mut self, earlier: usize, later: usize) {
        let absorbed = self.clusters.remove(later);
        self.means.remove(later);
        self.partners.remove(later);
        self.clusters[earlier].merge(absorbed);
        self.means[earlier] = Self::centre(&self.clusters[earlier]);
        // A merged cluster is never nearer to a third than the nearer of its parts was.
        for index in earlier..self.clusters.len() {
            let partner = self.partners[index].1;
            if index == earlier || partner == earlier || partner == later {
                self.partners[index] = self.partner(index);
            } else if partner > later {
                self.partners[index].1 -= 1;
            }
        }
    }
}

/// Given the index map, moves each colour to the middle of its samples, drops unused ones, puts the
/// rest in the order of the syntax and quantises the escapes. Returns the squared error.
pub fn refit(samples: &[Colour], terms: &Terms, palette: &mut Palette) -> u32 {
    let escape = palette.colours.len();
    let mut clusters = [Cluster::default(); MAX_COLOURS + 1];
    for (&index, &colour) in palette.indices.iter().zip(samples) {
        clusters[usize::from(index)].add(colour, 1);
    }
    let mut entries = Vec::with_capacity(escape);
    palette.reused = 0;
    for (index, cluster) in
        clusters[..escape].iter().enumerate().filter(|(_, cluster)| cluster.count > 0)
    {
        match cluster.settle(terms) {
            (colour, Some(place)) if palette.reused >> place & 1 == 0 => {
                palette.reused |= 1 << place;
                entries.push((place, colour, index));
            }
            _ => entries.push((usize::MAX, cluster.mean(), index)),
        }
    }
    entries.sort_unstable();
    let mut renamed = [entries.len() as u8; MAX_COLOURS + 1];
    entries.iter().enumerate().for_each(|(new, entry)| renamed[entry.2] = new as u8);
    palette.colours.clear();
    palette.colours.extend(entries.iter().map(|entry| entry.1));
    palette.correlated = rise_together(&palette.colours[palette.reused.count_ones() as usize..]);
    palette.has_escapes = clusters[escape].count > 0;
    if palette.alphabet() == 1 {
        palette.runs.clear();
    }
    palette.escapes.clear();
    let mut distortion = 0;
    for (index, &sample) in palette.indices.iter_mut().zip(samples) {
        *index = renamed[usize::from(*index)];
        distortion += palette.colours.get(usize::from(*index)).map_or_else(
            || {
                let (levels, error) = terms.escape(sample);
                palette.escapes.extend(&levels[..terms.shape.planes.len()]);
                error
            },
            |&colour| distance(colour, sample),
        );
    }
    distortion
}

/// Whether the later components of `colours` follow the first more than they follow themselves.
fn rise_together(colours: &[Colour]) -> bool {
    let bits = |correlated: bool| {
        let mut previous: Colour = if correlated { [0; 3] } else { [0, 128, 128] };
        let colour_bits = |colour: &Colour| {
            let rise = if correlated { colour[0].wrapping_sub(previous[0]) } else { 0 };
            let difference = |component: usize| {
                colour[component].wrapping_sub(previous[component]).wrapping_sub(rise) as i8
            };
            let bits = [1, 2].map(|component| (difference(component).unsigned_abs() + 1).ilog2());
            previous = *colour;
            bits[0] + bits[1]
        };
        colours.iter().map(colour_bits).sum::<u32>()
    };
    bits(true) < bits(false)
}
