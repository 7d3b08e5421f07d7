//! The motion that a picture leaves as candidates for later ones: temporal motion vector prediction
//! (TMVP).

use super::{BlockKind, BlockLayer, BlockRecord, Vector};
use crate::picture::{CELL, Geometry, Rect, SUPERBLOCK, SUPERBLOCK_CELLS};

/// A vector and the number of pictures that it spans, which is 0 where there is none.
type Entry = (Vector, i16);

#[derive(Debug)]
pub struct MotionField {
    geometry: Geometry,
    /// For each superblock, its index in `entries`, or more if it has no blocks.
    places: Vec<u32>,
    entries: Vec<[Entry; 64]>,
}

impl MotionField {
    pub fn new(layer: &BlockLayer, records: &[&[BlockRecord]]) -> Self {
        let mut count = 0;
        let place = |&cells: &u64| {
            count += u32::from(cells != 0);
            if cells != 0 { count - 1 } else { u32::MAX }
        };
        let places: Vec<_> = layer.cells.iter().map(place).collect();
        let mut entries = vec![[(Vector::ZERO, 0); 64]; count as usize];
        for record in
            records.iter().copied().flatten().filter(|record| record.kind == BlockKind::Inter)
        {
            let (reference, vector) = layer.unwarped(record.motion, record.area).part(0);
            let distance = i16::try_from(layer.references[reference].distance).unwrap_or(0);
            let area = record.area;
            let own = &mut entries[places[layer.geometry.locate(area.x, area.y).0] as usize];
            let left = area.x % SUPERBLOCK / CELL;
            let width = area.right() / CELL - area.x / CELL;
            for row in area.y / CELL..area.bottom() / CELL {
                own[row % SUPERBLOCK_CELLS * SUPERBLOCK_CELLS + left..][..width]
                    .fill((vector, distance));
            }
        }
        Self { geometry: layer.geometry, places, entries }
    }

    /// The motion just past the bottom-right corner of `area`, which its neighbours know least
    /// about, or else at its centre.
    pub fn near(&self, area: Rect) -> Option<(Vector, i32)> {
        let at = |x: usize, y: usize| {
            let is_inside = x < self.geometry.width && y < self.geometry.height;
            let (superblock, cell) = is_inside.then(|| self.geometry.locate(x, y))?;
            let entry =
                self.entries.get(self.places[superblock] as usize).map(|entries| &entries[cell]);
            entry.filter(|entry| entry.1 != 0).map(|&(vector, distance)| (vector, distance.into()))
        };
        at(area.right(), area.bottom())
            .or_else(|| at(area.x + area.width / 2, area.y + area.height / 2))
    }
}
