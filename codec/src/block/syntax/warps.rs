//! The warps of a block layer, in raw bits after its header.

use arrayvec::ArrayVec;

use super::header::code_choice;
use crate::api::error::Corrupt;
use crate::api::tools::Tools;
use crate::block::BlockLayer;
use crate::block::predict::warp::{Filter, MAX_TERMS, MAX_WARPS, Placement, Term, Warp};
use crate::entropy::Coder;

/// The orders of the Exp-Golomb codes.
const SCALE_ORDER: u32 = 8;
const ORIGIN_ORDER: u32 = 9;
const WEIGHT_ORDER: u32 = 6;
const OFFSET_ORDER: u32 = 3;

/// Codes the warps that `layer` has, which for a reader are none, and returns those in the stream.
pub fn code_warps(
    coder: &mut impl Coder,
    layer: &BlockLayer,
) -> Result<ArrayVec<Warp, MAX_WARPS>, Corrupt> {
    let mut warps = ArrayVec::new();
    if !layer.tools.contains(Tools::WARP) || layer.references.is_empty() {
        return Ok(warps);
    }
    let mut last = Placement::STILL;
    let blank = Warp::default();
    while !warps.is_full() && coder.raw_bit(warps.len() < layer.warps.len()) {
        let given = layer.warps.get(warps.len()).unwrap_or(&blank);
        let mut warp = Warp::default();
        let count = coder.truncated(MAX_TERMS as u32, given.terms.len().saturating_sub(1) as u32);
        for index in 0..=count as usize {
            let term = given.terms.get(index).copied().unwrap_or(Term::plain(0, last));
            let usual_weight = if index == 0 { Term::UNIT_WEIGHT } else { 0 };
            warp.terms.push(code_term(coder, layer, term, usual_weight, &mut last)?);
        }
        for (offset, &given) in warp.offsets.iter_mut().zip(&given.offsets) {
            *offset = within(code_signed(coder, OFFSET_ORDER, given.into()), Warp::MAX_OFFSET)?;
        }
        warps.push(warp);
    }
    Ok(warps)
}

/// `last` is the last placement that was spelt out.
fn code_term(
    coder: &mut impl Coder,
    layer: &BlockLayer,
    given: Term,
    usual_weight: i16,
    last: &mut Placement,
) -> Result<Term, Corrupt> {
    let reference = coder.truncated(layer.references.len() as u32, given.reference.into()) as u8;
    let mut term = Term::plain(reference, Placement::STILL);
    if coder.raw_bit(given.placement != Placement::STILL) {
        if coder.raw_bit(given.placement != *last) {
            *last = code_placement(coder, given.placement)?;
        }
        term.placement = *last;
        term.filter = code_choice(coder, &[Filter::Sharp, Filter::Bilinear], given.filter);
    }
    let excess = code_signed(coder, WEIGHT_ORDER, (given.weight - usual_weight).into());
    term.weight = within(i32::from(usual_weight) + excess, Term::MAX_WEIGHT)?;
    Ok(term)
}

fn code_placement(coder: &mut impl Coder, given: Placement) -> Result<Placement, Corrupt> {
    let across =
        Placement::UNIT + code_signed(coder, SCALE_ORDER, given.scale[0] - Placement::UNIT);
    let down = across + code_signed(coder, SCALE_ORDER, given.scale[1] - given.scale[0]);
    if !Placement::SCALES.contains(&across) || !Placement::SCALES.contains(&down) {
        return Err(Corrupt("a warp's scale is outside its limits"));
    }
    let origin = given.origin.map(|origin| code_signed(coder, ORIGIN_ORDER, origin));
    Ok(Placement { scale: [across, down], origin })
}

fn code_signed(coder: &mut impl Coder, order: u32, value: i32) -> i32 {
    if !coder.raw_bit(value != 0) {
        return 0;
    }
    let magnitude = 1 + coder.golomb(order, value.unsigned_abs().saturating_sub(1)) as i32;
    if coder.raw_bit(value < 0) { -magnitude } else { magnitude }
}

fn within(value: i32, limit: i16) -> Result<i16, Corrupt> {
    (value.abs() <= limit.into())
        .then_some(value as i16)
        .ok_or(Corrupt("a warp's weight or offset is outside its limits"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::{BlockMemory, Reference};
    use crate::entropy::{Reader, Writer};
    use crate::picture::{Geometry, Picture, Sampling, Size};

    /// What a reader makes of `warps`, which a writer sends as far as they are valid.
    fn send(warps: &[Warp]) -> Result<Vec<Warp>, Corrupt> {
        let geometry = Geometry::covering(Size::new(8, 8), Sampling::Rgb);
        let (picture, memory) = (Picture::new(geometry), BlockMemory::default());
        let references = &[Reference { picture: &picture, memory: &memory, distance: 1 }; 3];
        let layer = BlockLayer { geometry, tools: Tools::WARP, cells: &[1], references, warps };
        let (mut writer, mut bytes) = (Writer::default(), Vec::new());
        let written = code_warps(&mut writer, &layer);
        writer.finish(&mut bytes);
        let read = code_warps(&mut Reader::new(&bytes)?, &BlockLayer { warps: &[], ..layer });
        assert_eq!(written, read);
        read.map(|warps| warps.to_vec())
    }

    fn warp(scale: i32, weight: i16, offset: i16) -> Warp {
        let placement = Placement { scale: [Placement::UNIT, scale], origin: [-70_000, 3] };
        let moved = Term { weight, filter: Filter::Bilinear, ..Term::plain(2, placement) };
        let terms = [moved, Term::plain(1, Placement::STILL), Term::plain(0, placement)];
        Warp { terms: terms.into(), offsets: [0, offset, -offset] }
    }

    #[test]
    fn warps_at_the_limits_come_back_and_those_past_them_are_refused() {
        let (least, most) = Placement::SCALES.into_inner();
        let valid =
            [warp(least, Term::MAX_WEIGHT, 1), warp(most, -Term::MAX_WEIGHT, Warp::MAX_OFFSET)];
        let full: Vec<_> = valid.iter().cycle().take(MAX_WARPS).cloned().collect();
        assert_eq!(send(&full), Ok(full));
        assert_eq!(send(&[]), Ok(Vec::new()));
        for invalid in [
            warp(least - 1, 0, 0),
            warp(most + 1, 0, 0),
            warp(most, Term::MAX_WEIGHT + 1, 0),
            warp(most, 0, Warp::MAX_OFFSET + 1),
        ] {
            assert!(send(&[invalid]).is_err());
        }
    }
}
