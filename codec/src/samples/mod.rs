//! The layer of a picture that is spelled out sample by sample: patterns and exact photos.

mod layer;

pub use layer::{Channel, Layer, Likeness, Way};

use crate::entropy::{Coder, Context, Reader, Writer};
use crate::error::Corrupt;
use crate::picture::Picture;

/// How much work both sides spend on each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    Fast,
    Medium,
    Strong,
}

/// What a key frame's header says about the models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    strength: Strength,
    /// A model's tables take about `1 << table_bits` bytes.
    table_bits: u8,
}

impl Settings {
    /// The settings for pictures of `area` luma samples.
    pub fn new(strength: Strength, area: usize) -> Self {
        let table_bits = area.max(1).ilog2() as u8 + 2 + strength as u8;
        Self { strength, table_bits: table_bits.clamp(16, 25) }
    }

    pub fn to_byte(self) -> u8 {
        (self.strength as u8) << 6 | self.table_bits
    }

    pub fn from_byte(byte: u8) -> Result<Self, Corrupt> {
        let strengths = [Strength::Fast, Strength::Medium, Strength::Strong];
        let strength = *strengths.get(usize::from(byte >> 6)).ok_or(Corrupt("unknown pattern strength"))?;
        match byte & 63 {
            table_bits @ 16..=25 => Ok(Self { strength, table_bits }),
            _ => Err(Corrupt("the size of the pattern tables is outside its limits")),
        }
    }
}

/// Codes one channel of successive pictures, and keeps what it learns from them.
pub struct SampleCoder {
    channel: Channel,
    table: Vec<u32>,
    hits: [Context; 8],
    values: Vec<[Context; 256]>,
}

impl SampleCoder {
    /// Knows nothing, as at a key frame.
    pub fn new(channel: Channel, settings: Settings) -> Self {
        Self {
            channel,
            table: vec![0; 1 << (settings.table_bits - 2)],
            hits: [Context::NEW; 8],
            values: vec![[Context::NEW; 256]; 3],
        }
    }

    /// Forgets everything, and keeps the memory.
    pub fn reset(&mut self) {
        self.table.fill(0);
        self.hits.fill(Context::NEW);
        self.values.fill([Context::NEW; 256]);
    }

    /// Appends the stream for the pattern and photo cells of the finished `picture` to `output`.
    /// The stream does not hold its own length.
    pub fn encode(&mut self, layer: &Layer, picture: &Picture, output: &mut Vec<u8>) {
        let mut writer = Writer::default();
        self.code(&mut writer, layer, &mut picture.clone());
        writer.finish(output);
    }

    /// Fills in the pattern and photo cells of `picture`.
    pub fn decode(&mut self, layer: &Layer, picture: &mut Picture, stream: &[u8]) -> Result<(), Corrupt> {
        self.code(&mut Reader::new(stream)?, layer, picture);
        Ok(())
    }

    /// Learns from the whole of a picture that both sides have.
    pub fn learn(&mut self, picture: &Picture) {
        let ways = vec![Way::Pattern; picture.geometry.cells().area()];
        self.encode(&Layer { ways: &ways, luma_ways: &ways, likeness: &|_| None }, picture, &mut Vec::new());
    }

    fn code(&mut self, coder: &mut impl Coder, layer: &Layer, picture: &mut Picture) {
        let (side, columns) = (self.channel.cell(), picture.geometry.cells().width);
        let planes = &mut picture.planes[self.channel.planes()];
        for (row, ways) in layer.ways.chunks(columns).enumerate() {
            let cells = (0..columns).filter(|&column| matches!(ways[column], Way::Pattern | Way::Photo));
            let positions: Vec<usize> = cells.flat_map(|column| column * side..(column + 1) * side).collect();
            for (y, x) in (row * side..(row + 1) * side).flat_map(|y| positions.iter().map(move |&x| (y, x)))
            {
                let at = |left: isize, up: usize| {
                    let (x, y) = (x.checked_add_signed(-left)?, y.checked_sub(up)?);
                    let known = x < columns * side && layer.ways[y / side * columns + x / side] != Way::Later;
                    known.then(|| {
                        planes.iter().rev().fold(0, |all, plane| all << 8 | u32::from(plane.row(y)[x]))
                    })
                };
                let around =
                    [(1, 0), (2, 0), (3, 0), (-2, 1), (-1, 1), (0, 1), (1, 1), (-1, 2), (0, 2), (1, 2)];
                let hash = around.iter().fold(0u32, |hash, &(left, up)| {
                    (hash.rotate_left(5) ^ at(left, up).unwrap_or(0)).wrapping_mul(0x9e37_79b1)
                });
                let slot = (hash >> 8) as usize % self.table.len();
                let (guess, count) = (self.table[slot] & 0xff_ffff, self.table[slot] >> 24);
                let mut value = at(0, 0).unwrap_or(0);
                let hit = coder.bit(&mut self.hits[count as usize], value == guess);
                value = if hit {
                    guess
                } else {
                    let part = |index: usize| {
                        (coder.tree(
                            &mut self.values[index],
                            (value >> (8 * index) & 255).try_into().unwrap_or(0),
                        ) as u32)
                            << (8 * index)
                    };
                    (0..planes.len()).map(part).sum()
                };
                self.table[slot] = value | if hit { (count + 1).min(7) } else { 1 } << 24;
                for (plane, part) in planes.iter_mut().zip(value.to_le_bytes()) {
                    plane.row_mut(y)[x] = part;
                }
            }
        }
    }
}
