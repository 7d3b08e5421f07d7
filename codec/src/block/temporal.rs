//! The motion that a picture leaves as candidates for later ones.

use super::{BlockKind, BlockRecord, Layer, Vector};
use crate::picture::Rect;

/// Motion is kept for one sample in each square of this side: the top-left one.
const SIDE: usize = 8;

#[derive(Debug)]
pub struct MotionField {
    columns: usize,
    /// A vector and the number of pictures that it spans, which is 0 where there is none.
    entries: Vec<(Vector, i16)>,
}

impl MotionField {
    pub fn new(layer: &Layer, records: &[&[BlockRecord]]) -> Self {
        let (columns, rows) = (layer.geometry.width / SIDE, layer.geometry.height / SIDE);
        let mut entries = vec![(Vector::ZERO, 0); columns * rows];
        for record in records.iter().copied().flatten().filter(|record| record.kind == BlockKind::Inter) {
            let (reference, vector) = record.motion.part(0);
            let distance = i16::try_from(layer.references[reference].distance).unwrap_or(0);
            let area = record.area;
            for row in area.y / SIDE..area.bottom() / SIDE {
                entries[row * columns..][area.x / SIDE..area.right() / SIDE].fill((vector, distance));
            }
        }
        Self { columns, entries }
    }

    /// The motion just past the bottom-right corner of `area`, which its neighbours know least
    /// about, or else at its centre.
    pub fn near(&self, area: Rect) -> Option<(Vector, i32)> {
        let at = |x: usize, y: usize| {
            let entry =
                self.entries.get(y / SIDE * self.columns + x / SIDE).filter(|_| x / SIDE < self.columns);
            entry.filter(|entry| entry.1 != 0).map(|&(vector, distance)| (vector, distance.into()))
        };
        at(area.right(), area.bottom()).or_else(|| at(area.x + area.width / 2, area.y + area.height / 2))
    }
}
