//! The header of the block layer, in raw bits.

use crate::api::error::Corrupt;
use crate::api::tools::{MdisMode, Tools};
use crate::block::predict::brightness::{Template, Weights};
use crate::block::{BlockLayer, CONTEXT_SETS, MAX_CANDIDATES, MAX_SLICES, Parameters, Setup};
use crate::entropy::Coder;

/// The tools that a layer switches for itself. The loop filters and warps have switches of their
/// own.
const SWITCHED: Tools = Tools::SIGNALLED
    .difference(Tools::PATTERNS)
    .difference(Tools::DEBLOCK)
    .difference(Tools::LONG_DEBLOCK)
    .difference(Tools::SAO)
    .difference(Tools::ALF)
    .difference(Tools::WARP)
    .difference(Tools::QUICK_PATTERNS);

/// The lengths of fields, in bits.
const QP_BITS: u32 = 6;
const WEIGHT_FIELD_BITS: u32 = 8;
const OFFSET_BITS: u32 = 9;
const BINARY_DEPTH_BITS: u32 = 3;
const PLANAR_OFFSET_BITS: u32 = 4;

/// `inherited` is the setup of the first reference, which one bit can repeat.
pub fn code_parameters<C: Coder>(
    coder: &mut C,
    layer: &BlockLayer,
    inherited: &Setup,
    parameters: &mut Parameters,
) -> Result<(), Corrupt> {
    parameters.qp = coder.raw(QP_BITS, parameters.qp.into()) as u8;
    parameters.varying_qp = coder.raw_bit(parameters.varying_qp);
    parameters.context_set =
        coder.raw(CONTEXT_SETS.ilog2(), parameters.context_set as u32) as usize;
    parameters.slices = 1 + coder.golomb(0, parameters.slices as u32 - 1) as usize;
    if parameters.slices > MAX_SLICES {
        return Err(Corrupt("a picture has more than 32 slices"));
    }
    parameters.setup.tools &= SWITCHED;
    if coder.raw_bit(parameters.setup != *inherited) {
        code_setup(coder, &mut parameters.setup);
    } else {
        parameters.setup = *inherited;
    }
    if !layer.tools.contains(parameters.setup.tools) {
        return Err(Corrupt("a picture uses a tool that its sequence header does not list"));
    }
    let weights = &mut parameters.weights[..layer.references.len()];
    let any = weights.as_flattened().iter().any(|&weights| weights != Weights::IDENTITY);
    if parameters.setup.tools.contains(Tools::WEIGHTED_PREDICTION)
        && !weights.is_empty()
        && coder.raw_bit(any)
    {
        for weights in weights.as_flattened_mut() {
            if coder.raw_bit(*weights != Weights::IDENTITY) {
                weights.weight = coder.raw(WEIGHT_FIELD_BITS, weights.weight as u32) as i16;
                weights.offset = code_signed(coder, OFFSET_BITS, weights.offset.into()) as i16;
            }
        }
    }
    Ok(())
}

fn code_setup<C: Coder>(coder: &mut C, setup: &mut Setup) {
    let given = setup.tools;
    setup.tools = SWITCHED.iter().filter(|&tool| coder.raw_bit(given.contains(tool))).collect();
    setup.palette = coder.raw_bit(setup.palette);
    setup.mdis_mode =
        code_choice(coder, &[MdisMode::Adaptive, MdisMode::Fixed, MdisMode::Off], setup.mdis_mode);
    setup.mdis_side = code_choice(coder, &[4, 8, 16, 32], setup.mdis_side);
    setup.smallest_side = code_choice(coder, &[4, 8, 16, 32], setup.smallest_side);
    setup.binary_side = code_choice(coder, &[8, 16, 32, 64], setup.binary_side);
    setup.binary_depth = coder.raw(BINARY_DEPTH_BITS, setup.binary_depth.into()) as u8;
    setup.transform_depth = code_choice(coder, &[0, 1, 2], setup.transform_depth);
    setup.kernel_choice = coder.raw_bit(setup.kernel_choice);
    setup.merge_candidates =
        1 + coder.raw(MAX_CANDIDATES.ilog2(), setup.merge_candidates as u32 - 1) as usize;
    if setup.tools.contains(Tools::PLANAR_QP) {
        for offset in &mut setup.planar_qp_offsets {
            *offset = code_signed(coder, PLANAR_OFFSET_BITS, (*offset).into()) as i8;
        }
    }
    setup.planar_frequencies = code_choice(coder, &[4, 8, 16, 32], setup.planar_frequencies);
    setup.template = code_choice(coder, &Template::ALL, setup.template);
}

pub(super) fn code_choice<C: Coder, Value: Copy + PartialEq>(
    coder: &mut C,
    choices: &[Value],
    value: Value,
) -> Value {
    let index = choices.iter().position(|&choice| choice == value).unwrap_or(0);
    choices[coder.truncated(choices.len() as u32, index as u32) as usize]
}

/// Two's complement.
fn code_signed<C: Coder>(coder: &mut C, bits: u32, value: i32) -> i32 {
    (coder.raw(bits, value as u32) << (32 - bits)) as i32 >> (32 - bits)
}
