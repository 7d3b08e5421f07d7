//! A cell map as rectangles, so that the work on it follows its detail and not its area.

use super::{Entry, Fill, Map, label};
use crate::api::error::Corrupt;
use crate::api::tools::Tools;
use crate::api::usage::{CodedArea, Coding};
use crate::picture::{CELL, Geometry, Rect, SUPERBLOCK, SUPERBLOCK_CELLS, Size, cell_mask};

/// Cells of one channel that have the same entry, within one row of superblocks.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    /// In luma samples.
    pub area: Rect,
    pub channel: usize,
    pub entry: Entry,
}

/// What a superblock has in common with the base picture.
#[derive(Clone, Copy, Debug, Default)]
pub struct Changes {
    /// Whether some channel of some cell is unchanged.
    pub keeps: bool,
    /// Whether some is not.
    pub alters: bool,
}

/// A map as [`Region`]s, with what they mean for each superblock.
pub struct Layout {
    pub geometry: Geometry,
    visible: Size,
    /// The regions of each row of superblocks.
    pub superblock_rows: Vec<Vec<Region>>,
    /// For each superblock.
    pub changes: Vec<Changes>,
    /// For each superblock, the mask of the cells of the block layer.
    pub blocks: Vec<u64>,
    /// The same for the cells whose first channel is a pattern.
    pub patterns: Vec<u64>,
}

impl Layout {
    pub fn new(geometry: Geometry, visible: Size) -> Self {
        let superblocks = geometry.superblocks();
        Self {
            geometry,
            visible,
            superblock_rows: vec![Vec::new(); superblocks.height],
            changes: vec![Changes::default(); superblocks.area()],
            blocks: vec![0; superblocks.area()],
            patterns: vec![0; superblocks.area()],
        }
    }

    /// Describes `map`, whose chroma labels it first replaces by the labels that they stand for.
    pub fn describe(&mut self, map: &mut Map) {
        if let [luma, chroma] = &mut map.labels[..] {
            for (&luma, chroma) in luma.iter().zip(chroma) {
                *chroma =
                    if luma == label::BLOCKS || *chroma == label::AS_LUMA { luma } else { *chroma };
            }
        }
        self.changes.fill(Changes::default());
        self.blocks.fill(0);
        self.patterns.fill(0);
        self.superblock_rows.iter_mut().for_each(Vec::clear);
        let columns = map.cells.width;
        for (channel, labels) in map.labels.iter().enumerate() {
            let mut top = 0;
            while top < map.cells.height {
                let row = &labels[top * columns..][..columns];
                let end = (top + 1).next_multiple_of(SUPERBLOCK_CELLS).min(map.cells.height);
                let below = labels[(top + 1) * columns..end * columns].chunks_exact(columns);
                let height = 1 + below.take_while(|&other| other == row).count();
                let mut left = 0;
                while let Some(&label) = row.get(left) {
                    let length = run_length(&row[left..]);
                    let area = Rect::new(left * CELL, top * CELL, length * CELL, height * CELL);
                    self.add(Region { area, channel, entry: map.entries[usize::from(label)] });
                    left += length;
                }
                top += height;
            }
        }
    }

    fn add(&mut self, region: Region) {
        let area = region.area;
        let row = area.y / SUPERBLOCK;
        let first = row * self.geometry.superblocks().width;
        let unchanged = region.entry == Entry::Fill(Fill::UNCHANGED);
        for column in area.x / SUPERBLOCK..area.right().div_ceil(SUPERBLOCK) {
            self.changes[first + column].keeps |= unchanged;
            self.changes[first + column].alters |= !unchanged;
            let masks = match region.entry {
                Entry::Blocks => &mut self.blocks,
                Entry::Pattern if region.channel == 0 => &mut self.patterns,
                _ => continue,
            };
            let origin = column * SUPERBLOCK;
            let (left, right) = (area.x.max(origin), area.right().min(origin + SUPERBLOCK));
            let part = Rect::new(left - origin, area.y % SUPERBLOCK, right - left, area.height);
            masks[first + column] |= cell_mask(part.in_cells());
        }
        self.superblock_rows[row].push(region);
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.superblock_rows.iter().flatten()
    }

    /// The samples of `plane` in an area of whole cells, without the padding.
    pub fn visible_part(&self, area: Rect, plane: usize) -> Rect {
        let halvings = self.geometry.sampling.shift(plane);
        let length = |start: usize, end: usize, limit: usize| {
            (end.min(limit) - start).div_ceil(1 << halvings)
        };
        let width = length(area.x, area.right(), self.visible.width);
        Rect {
            width,
            height: length(area.y, area.bottom(), self.visible.height),
            ..area.shrunk(halvings)
        }
    }

    pub fn has_blocks(&self) -> bool {
        self.blocks.iter().any(|&mask| mask != 0)
    }

    /// Checks that every region can be reconstructed from `references` pictures with `tools`.
    pub fn check(&self, references: usize, tools: Tools) -> Result<(), Corrupt> {
        for region in self.regions() {
            if region.entry == Entry::Pattern && !tools.contains(Tools::PATTERNS) {
                return Err(Corrupt("a picture has patterns, which its sequence does not allow"));
            }
            for shift in region.entry.copies() {
                if usize::from(shift.reference) >= references {
                    return Err(Corrupt("cells are copied from a picture that does not exist"));
                }
                shift
                    .apply(region.area, self.geometry)
                    .ok_or(Corrupt("cells are copied from outside the picture"))?;
            }
        }
        Ok(())
    }

    /// How each part of the picture is coded, given the areas of the last block layer.
    pub fn areas(
        &self,
        blocks: impl Iterator<Item = CodedArea>,
    ) -> impl Iterator<Item = CodedArea> {
        let own = self.regions().filter(|region| region.channel == 0).filter_map(|region| {
            let coding = match region.entry {
                Entry::Fill(Fill::UNCHANGED) => Coding::Unchanged,
                Entry::Fill(Fill::Copy(_)) | Entry::Split(_) => Coding::Copy,
                Entry::Fill(Fill::Flat(_)) => Coding::Flat,
                Entry::Pattern => Coding::Pattern,
                Entry::Photo(_) => Coding::Lossless,
                Entry::Raw => Coding::Raw,
                Entry::Blocks => return None,
            };
            Some(CodedArea::new(region.area, coding))
        });
        own.chain(self.has_blocks().then_some(blocks).into_iter().flatten())
    }
}

/// How many of `labels`, which are not none, equal the first.
fn run_length(labels: &[u8]) -> usize {
    let words =
        labels.as_chunks::<8>().0.iter().take_while(|&&word| word == [labels[0]; 8]).count();
    8 * words + labels[8 * words..].iter().take_while(|&&label| label == labels[0]).count()
}
