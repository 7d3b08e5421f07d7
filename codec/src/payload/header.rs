//! The header of a picture within a payload.

use crate::api::error::Corrupt;
use crate::entropy::{put_varint, take_varint};
use crate::limits::SLOTS;
use crate::samples::SampleSettings;

// The first byte: the target slot, and flags.
const TARGET_BITS: u8 = 0x0f;
const NO_TARGET: u8 = 0x0f;
const HIDDEN: u8 = 1 << 4;
const BASE: u8 = 1 << 5;
const RESET: u8 = 1 << 6;
const REPAIR: u8 = 1 << 7;
/// The header that an empty payload stands for: it has no target, and so no body.
pub const SHOW_AGAIN: u8 = NO_TARGET;

/// The default repeats the last picture, and takes no bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PictureHeader {
    /// The slot that the picture goes to. Without one it has no body, and the base is shown.
    pub target: Option<usize>,
    /// How many pictures later than its packet the picture is to be shown. If that is not zero, it
    /// is hidden for now, and its body is a section with more pictures after it.
    pub ahead: u32,
    /// The slot that unchanged cells come from, if it is not that of the last shown picture.
    pub base: Option<usize>,
    /// Makes the map's and the samples' models start afresh.
    pub reset: Option<SampleSettings>,
    pub repair: Option<Repair>,
}

/// Goes back to pictures from before a loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repair {
    /// A bit for each slot that stays. The others are emptied.
    pub kept: u16,
    /// The number of the base, which is the newest of them.
    pub number: u32,
}

impl PictureHeader {
    pub fn write(&self, output: &mut Vec<u8>) {
        if *self == Self::default() {
            return;
        }
        let flag = |flag, present| if present { flag } else { 0 };
        output.push(
            self.target.map_or(NO_TARGET, |slot| slot as u8)
                | flag(HIDDEN, self.ahead > 0)
                | flag(BASE, self.base.is_some())
                | flag(RESET, self.reset.is_some())
                | flag(REPAIR, self.repair.is_some()),
        );
        if self.ahead > 0 {
            put_varint(output, u64::from(self.ahead - 1));
        }
        output.extend(self.base.map(|slot| slot as u8));
        output.extend(self.reset.map(SampleSettings::to_byte));
        if let Some(Repair { kept, number }) = self.repair {
            put_varint(output, kept.into());
            put_varint(output, number.into());
        }
    }

    pub fn read(input: &mut &[u8]) -> Result<Self, Corrupt> {
        let Some(&flags) = input.split_off_first() else { return Ok(Self::default()) };
        let mut header = Self::default();
        if flags & TARGET_BITS != NO_TARGET {
            header.target = Some(slot(flags & TARGET_BITS)?);
        }
        if flags & HIDDEN != 0 {
            header.ahead = u32::from(take_number::<u16>(input)?) + 1;
        }
        if flags & BASE != 0 {
            header.base = Some(slot(take_byte(input)?)?);
        }
        if flags & RESET != 0 {
            header.reset = Some(SampleSettings::from_byte(take_byte(input)?)?);
        }
        if flags & REPAIR != 0 {
            header.repair = Some(Repair { kept: take_number(input)?, number: take_number(input)? });
        }
        if header.ahead > 0 && (header.target.is_none() || header.repair.is_some()) {
            return Err(Corrupt("a hidden picture has no slot, or is a repair"));
        }
        if header.repair.is_some() && header.reset.is_none() {
            return Err(Corrupt("a repair does not reset the models"));
        }
        Ok(header)
    }
}

fn slot(index: u8) -> Result<usize, Corrupt> {
    Some(usize::from(index))
        .filter(|&index| index < SLOTS)
        .ok_or(Corrupt("a slot is past the limit of 12"))
}

fn take_byte(input: &mut &[u8]) -> Result<u8, Corrupt> {
    input.split_off_first().copied().ok_or(Corrupt("a picture header is cut short"))
}

fn take_number<Number: TryFrom<u64>>(input: &mut &[u8]) -> Result<Number, Corrupt> {
    take_varint(input)?.try_into().map_err(|_| Corrupt("a number in a picture header is too large"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Strength;

    #[test]
    fn headers_come_back_and_cut_ones_are_refused() {
        let reset = Some(SampleSettings::new(Strength::Fast, 1));
        let repair = Some(Repair { kept: 0x801, number: !0 });
        let repair = PictureHeader { target: None, ahead: 0, base: Some(11), reset, repair };
        for header in [
            PictureHeader::default(),
            PictureHeader { target: Some(0), ahead: 200, ..PictureHeader::default() },
            repair,
        ] {
            let mut bytes = Vec::new();
            header.write(&mut bytes);
            assert_eq!(PictureHeader::read(&mut &bytes[..]), Ok(header));
            assert!(
                (1..bytes.len()).all(|length| PictureHeader::read(&mut &bytes[..length]).is_err())
            );
        }
    }
}
