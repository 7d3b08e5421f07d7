//! The syntax of the cell map.
//!
//! Labels are coded in raster order against their neighbours. An entry is defined where it
//! first occurs, so the labels themselves never appear in the stream.
//! `docs/format/picture.md` gives the index of every context.

use arrayvec::ArrayVec;

mod entries;

use self::entries::EntrySyntax;
use crate::api::error::Corrupt;
use crate::entropy::{Coder, Context};
use crate::limits::{MAX_SIDE, SLOTS};
use crate::map::{Entry, Fill, Map, label};
use crate::picture::CELL;

/// Entries are told apart this far by the contexts.
const CLASSES: usize = 6;
/// The cells that one decision can settle.
const STRETCH: usize = 16;
/// How far past a stretch the row above must be uniform.
const MARGIN: usize = 3;
/// The run of one label after which stretches are coded.
const MIN_RUN: usize = 4;
/// The first of the `inside` contexts that serve a stretch in which a change is still to come.
const BROKEN_CONTEXTS: usize = 32;
/// The places in the list of recent labels that have contexts of their own.
const RANKS: usize = 5;

type Recent = ArrayVec<u8, { Map::MAX_ENTRIES }>;

fn class(entry: Entry) -> usize {
    match entry {
        Entry::Fill(Fill::UNCHANGED) => 0,
        Entry::Fill(Fill::Copy(_)) => 1,
        Entry::Fill(Fill::Flat(_)) => 2,
        Entry::Split(_) => 3,
        Entry::Pattern => 4,
        Entry::Photo(_) | Entry::Raw | Entry::Blocks => 5,
    }
}

#[derive(Clone)]
struct ChannelContexts {
    repeated_row: [Context; 8],
    /// Whether a stretch of cells under one label all have it.
    stretch: [[Context; 8]; CLASSES],
    /// Whether a cell continues its left and upper neighbours, which agree.
    inside: [[Context; 40]; CLASSES],
    /// Whether a cell continues its left neighbour, which differs from the upper one.
    left: [[[Context; 16]; CLASSES]; CLASSES],
    above: [[[Context; 2]; CLASSES]; CLASSES],
    ahead: [Context; 4],
    new: [Context; CLASSES],
    recent: [[[Context; RANKS]; CLASSES]; CLASSES],
}

impl ChannelContexts {
    const NEW: Self = Self {
        repeated_row: [Context::NEW; 8],
        stretch: [[Context::primed(210, 1); 8]; CLASSES],
        inside: [[Context::primed(220, 2); 40]; CLASSES],
        left: [[[Context::primed(160, 1); 16]; CLASSES]; CLASSES],
        above: [[[Context::primed(200, 1); 2]; CLASSES]; CLASSES],
        ahead: [Context::NEW; 4],
        new: [Context::primed(64, 1); CLASSES],
        recent: [[[Context::primed(100, 1); RANKS]; CLASSES]; CLASSES],
    };
}

/// The contexts of the map, which carry over from picture to picture.
#[derive(Clone)]
pub struct MapSyntax {
    channels: Vec<ChannelContexts>,
    entries: EntrySyntax,
    reference_count: [Context; Map::MAX_BLOCK_REFERENCES],
    references: [[Context; SLOTS]; 4],
}

impl Default for MapSyntax {
    fn default() -> Self {
        Self {
            channels: vec![ChannelContexts::NEW; 2],
            entries: EntrySyntax::default(),
            reference_count: Default::default(),
            references: Default::default(),
        }
    }
}

impl MapSyntax {
    /// Codes the map of a picture that has `references` pictures to refer to.
    pub fn code<C: Coder>(
        &mut self,
        coder: &mut C,
        map: &mut Map,
        references: usize,
    ) -> Result<(), Corrupt> {
        if C::READS {
            map.entries.truncate(Map::FIXED.len());
        }
        let mut recent = Recent::from_iter([
            label::UNCHANGED,
            label::PATTERN,
            label::BLOCKS,
            label::PHOTO,
            label::RAW,
        ]);
        let columns = map.cells.width;
        for (channel, contexts) in self.channels.iter_mut().take(map.labels.len()).enumerate() {
            let (luma, labels) = map.labels.split_at_mut(channel);
            let mut state = LabelCoder {
                coder,
                contexts,
                syntax: &mut self.entries,
                entries: &mut map.entries,
                recent: &mut recent,
            };
            let first = &[Map::first_label(channel); MAX_SIDE / CELL][..columns];
            let (mut above, mut higher) = (first, first);
            // A bit for each of the last two rows that repeated the one above it.
            let mut history = 0b11;
            for (y, row) in labels[0].chunks_exact_mut(columns).enumerate() {
                let luma = luma
                    .first()
                    .map(|luma| &luma[y.saturating_sub(1) * columns..(y + 1) * columns]);
                let luma_repeats =
                    luma.is_none_or(|rows| rows[..columns] == rows[rows.len() - columns..]);
                let context =
                    &mut state.contexts.repeated_row[2 * history + usize::from(luma_repeats)];
                let repeats = state.coder.bit(context, !C::READS && row == above);
                if !repeats {
                    let luma = luma.map(|rows| &rows[rows.len() - columns..]);
                    state.code_row(Neighbours { above, higher, luma }, row)?;
                } else if C::READS {
                    row.copy_from_slice(above);
                }
                (above, higher) = (row, above);
                history = (2 * history + usize::from(repeats)) % 4;
            }
        }
        let available = if map.labels[0].contains(&label::BLOCKS) { references } else { 0 };
        self.code_block_references(coder, &mut map.block_references, available);
        Ok(())
    }

    fn code_block_references(
        &mut self,
        coder: &mut impl Coder,
        list: &mut Vec<u8>,
        available: usize,
    ) {
        let count = coder.unary(
            &mut self.reference_count,
            available.min(Map::MAX_BLOCK_REFERENCES),
            list.len(),
        );
        list.resize(count, 0);
        for (index, reference) in list.iter_mut().enumerate() {
            let contexts = &mut self.references[index.min(3)];
            *reference = coder.unary(contexts, available - 1, usize::from(*reference)) as u8;
        }
    }
}

/// Whether all of `labels`, which are at most two stretches, equal `label`.
#[inline]
fn is_all(labels: &[u8], label: u8) -> bool {
    match (labels.first_chunk::<STRETCH>(), labels.last_chunk::<STRETCH>()) {
        (Some(first), Some(last)) => (*first == [label; STRETCH]) & (*last == [label; STRETCH]),
        _ => labels.iter().all(|&other| other == label),
    }
}

/// The rows of labels that are known when a row is coded.
#[derive(Clone, Copy)]
struct Neighbours<'a> {
    above: &'a [u8],
    /// The row above `above`.
    higher: &'a [u8],
    /// For chroma, the same row of luma.
    luma: Option<&'a [u8]>,
}

/// The state in which one channel's labels are coded.
struct LabelCoder<'a, C> {
    coder: &'a mut C,
    contexts: &'a mut ChannelContexts,
    syntax: &'a mut EntrySyntax,
    entries: &'a mut Vec<Entry>,
    /// The labels that the stream has introduced, from the one that was last picked from this list.
    recent: &'a mut Recent,
}

impl<C: Coder> LabelCoder<'_, C> {
    fn class(&self, label: u8) -> usize {
        class(self.entries[usize::from(label)])
    }

    fn code_row(&mut self, rows: Neighbours, row: &mut [u8]) -> Result<(), Corrupt> {
        let last = row.len() - 1;
        let mut left = rows.above[0];
        let mut left_class = self.class(left);
        let mut run = 0usize;
        let mut x = 0;
        // The end of a stretch in which a change is still to come.
        let mut broken = 0;
        while x <= last {
            let end = row.len().min(x + STRETCH);
            if x >= broken
                && x > 0
                && run >= MIN_RUN
                && is_all(&rows.above[x..row.len().min(end + MARGIN)], left)
            {
                let hint = !rows.luma.map_or_else(
                    || is_all(&rows.higher[x..end], left),
                    |luma| is_all(&luma[x..end], luma[x - 1]),
                );
                let length =
                    usize::from(run >= 16) + usize::from(run >= 32) + usize::from(run >= 64);
                let context =
                    &mut self.contexts.stretch[left_class][2 * length + usize::from(hint)];
                if self.coder.bit(context, !C::READS && is_all(&row[x..end], left)) {
                    row[x..end].fill(left);
                    run += end - x;
                    x = end;
                    continue;
                }
                broken = end;
            }
            let above = rows.above[x];
            let cell = &mut row[x];
            let (corner, ahead) = (rows.above[x.saturating_sub(1)], rows.above[last.min(x + 1)]);
            let hint = match rows.luma {
                Some(luma) => luma[x] != luma[x.saturating_sub(1)],
                None => rows.higher[x] != above,
            };
            let context = if x < broken {
                let remaining = ((broken - x).ilog2() as usize).min(3);
                &mut self.contexts.inside[left_class]
                    [BROKEN_CONTEXTS + 2 * remaining + usize::from(hint)]
            } else if left == above {
                let edge = if ahead != above {
                    2
                } else {
                    usize::from(rows.above[last.min(x + MARGIN)] != above)
                };
                let shape = if x == 0 { 3 } else { edge };
                let detail = usize::from(hint)
                    | usize::from(corner != above) << 1
                    | usize::from(run < 8) << 2;
                &mut self.contexts.inside[left_class][8 * shape + detail]
            } else {
                let shape = if corner == left {
                    0
                } else {
                    1 + usize::from(run >= 3) + usize::from(run >= 12)
                };
                let detail = usize::from(hint) | usize::from(ahead == left) << 1;
                let above_class = self.class(above);
                &mut self.contexts.left[left_class][above_class][4 * shape + detail]
            };
            if !self.coder.bit(context, *cell == left) {
                left = self.code_change(left, corner, &rows.above[x..], *cell)?;
                left_class = self.class(left);
                run = 0;
                broken = 0;
            }
            *cell = left;
            run += 1;
            x += 1;
        }
        Ok(())
    }

    /// Codes a label that differs from the one on its left. `above` starts over its cell.
    fn code_change(
        &mut self,
        left: u8,
        corner: u8,
        above: &[u8],
        label: u8,
    ) -> Result<u8, Corrupt> {
        /// How far along the row above a third label is looked for.
        const REACH: usize = 12;
        let (left_class, above_class) = (self.class(left), self.class(above[0]));
        let context =
            &mut self.contexts.above[left_class][above_class][usize::from(corner == left)];
        if above[0] != left && self.coder.bit(context, label == above[0]) {
            return Ok(above[0]);
        }
        let ahead = above.iter().take(REACH).position(|&other| other != left && other != above[0]);
        if let Some(distance) = ahead
            && self
                .coder
                .bit(&mut self.contexts.ahead[distance.ilog2() as usize], label == above[distance])
        {
            return Ok(above[distance]);
        }
        let excluded = [left, above[0], above[ahead.unwrap_or(0)]];
        if self
            .coder
            .bit(&mut self.contexts.new[left_class], !C::READS && !self.recent.contains(&label))
        {
            return self.code_new(label);
        }
        let mut rank = 0;
        for index in 0..self.recent.len() {
            let candidate = self.recent[index];
            if !excluded.contains(&candidate) {
                let class = self.class(candidate);
                if self
                    .coder
                    .bit(&mut self.contexts.recent[left_class][class][rank], label == candidate)
                {
                    self.recent[..=index].rotate_right(1);
                    return Ok(candidate);
                }
                rank = (rank + 1).min(RANKS - 1);
            }
        }
        Err(Corrupt("a cell has none of its picture's entries"))
    }

    fn code_new(&mut self, mut label: u8) -> Result<u8, Corrupt> {
        if C::READS {
            label = self
                .entries
                .len()
                .try_into()
                .map_err(|_| Corrupt("a map has more than 256 entries"))?;
            self.entries.push(Entry::Pattern);
        }
        let entry = &mut self.entries[usize::from(label)];
        *entry = self.syntax.code(self.coder, *entry)?;
        self.recent.insert(0, label);
        Ok(label)
    }
}
