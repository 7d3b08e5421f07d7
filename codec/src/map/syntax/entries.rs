//! The syntax of the entries of a cell map.

use crate::api::error::Corrupt;
use crate::entropy::{Coder, Context};
use crate::limits::SLOTS;
use crate::map::{Entry, Fill, Shift, SplitFill};

/// How many fills are remembered, also from picture to picture.
const REMEMBERED: usize = 32;

// The kinds of entry, as they are coded.
const FILL: usize = 0;
const SPLIT: usize = 1;
const PHOTO: usize = 2;

// The roles of a fill, each of which has its own contexts.
const WHOLE_CELL: usize = 0;
const SPLIT_PART: usize = 1;

#[derive(Clone, Default)]
struct ShiftContexts {
    reference: [Context; SLOTS],
    /// For y, then for x with and without a y.
    moves: [Context; 3],
    magnitudes: [[Context; 14]; 2],
    negative: [Context; 2],
}

/// The contexts of entries, and the fills that were used lately.
#[derive(Clone, Default)]
pub struct EntrySyntax {
    kind: [Context; 2],
    side_by_side: Context,
    offset: [Context; 8],
    /// These three are for a whole cell, and for a part of a split one.
    remembered: [Context; 2],
    rank: [[Context; 6]; 2],
    flat: [Context; 2],
    same_value: [Context; 2],
    copy_shift: ShiftContexts,
    photo_shift: ShiftContexts,
    /// The last used comes first.
    fills: Vec<Fill>,
    colour: [u8; 3],
}

impl EntrySyntax {
    /// Codes an entry other than the fixed ones. A reader ignores `entry`.
    pub fn code(&mut self, coder: &mut impl Coder, entry: Entry) -> Result<Entry, Corrupt> {
        let mut split = SplitFill { parts: [Fill::UNCHANGED; 2], side_by_side: false, offset: 0 };
        let mut shift = Shift::NONE;
        match entry {
            Entry::Fill(fill) => split.parts[0] = fill,
            Entry::Split(given) => split = given,
            Entry::Photo(given) => shift = given,
            Entry::Pattern | Entry::Raw | Entry::Blocks => {}
        }
        let kind = match entry {
            Entry::Split(_) => SPLIT,
            Entry::Photo(_) => PHOTO,
            _ => FILL,
        };
        Ok(match coder.unary(&mut self.kind, PHOTO, kind) {
            FILL => Entry::Fill(self.code_fill(coder, WHOLE_CELL, split.parts[0])?),
            SPLIT => Entry::Split(SplitFill {
                parts: [
                    self.code_fill(coder, SPLIT_PART, split.parts[0])?,
                    self.code_fill(coder, SPLIT_PART, split.parts[1])?,
                ],
                side_by_side: coder.bit(&mut self.side_by_side, split.side_by_side),
                offset: match coder.tree(&mut self.offset, split.offset.into()) {
                    0 => return Err(Corrupt("a split cell has an empty part")),
                    offset => offset as u8,
                },
            }),
            _ => Entry::Photo(self.photo_shift.code(coder, shift)?),
        })
    }

    fn code_fill(
        &mut self,
        coder: &mut impl Coder,
        role: usize,
        fill: Fill,
    ) -> Result<Fill, Corrupt> {
        let rank = self.fills.iter().position(|&known| known == fill);
        let fill = if coder.bit(&mut self.remembered[role], rank.is_some()) {
            let rank = coder.magnitude(&mut self.rank[role], rank.unwrap_or(0) as u32) as usize;
            if rank >= self.fills.len() {
                return Err(Corrupt("a map recalls a fill that it never had"));
            }
            self.fills.remove(rank)
        } else {
            let (shift, colour) = match fill {
                Fill::Copy(shift) => (shift, [0; 3]),
                Fill::Flat(colour) => (Shift::NONE, colour),
            };
            if coder.bit(&mut self.flat[role], matches!(fill, Fill::Flat(_))) {
                Fill::Flat(self.code_colour(coder, colour))
            } else {
                Fill::Copy(self.copy_shift.code(coder, shift)?)
            }
        };
        self.fills.truncate(REMEMBERED - 1);
        self.fills.insert(0, fill);
        Ok(fill)
    }

    /// Greys are common: in YUV they share the last colour's U and V, and in RGB all planes agree.
    fn code_colour(&mut self, coder: &mut impl Coder, colour: [u8; 3]) -> [u8; 3] {
        let first = coder.raw(8, colour[0].into()) as u8;
        let guesses = [[first, self.colour[1], self.colour[2]], [first; 3]];
        let mut guesses = guesses.into_iter().zip(&mut self.same_value);
        self.colour = guesses
            .find_map(|(guess, context)| coder.bit(context, colour == guess).then_some(guess))
            .unwrap_or_else(|| {
                [first, coder.raw(8, colour[1].into()) as u8, coder.raw(8, colour[2].into()) as u8]
            });
        self.colour
    }
}

impl ShiftContexts {
    fn code(&mut self, coder: &mut impl Coder, shift: Shift) -> Result<Shift, Corrupt> {
        let reference = coder.unary(&mut self.reference, SLOTS - 1, shift.reference.into()) as u8;
        let y = self.code_component(coder, 0, shift.y)?;
        let x = self.code_component(coder, 1 + usize::from(y == 0), shift.x)?;
        Ok(Shift { reference, x, y })
    }

    fn code_component(
        &mut self,
        coder: &mut impl Coder,
        role: usize,
        value: i16,
    ) -> Result<i16, Corrupt> {
        if !coder.bit(&mut self.moves[role], value != 0) {
            return Ok(0);
        }
        let axis = role.min(1);
        let magnitude = coder
            .magnitude(&mut self.magnitudes[axis], value.unsigned_abs().saturating_sub(1).into());
        let magnitude =
            i16::try_from(magnitude + 1).map_err(|_| Corrupt("a copy's vector is too long"))?;
        Ok(if coder.bit(&mut self.negative[axis], value < 0) { -magnitude } else { magnitude })
    }
}
