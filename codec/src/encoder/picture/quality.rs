//! Keeps the record of how coarsely each cell is coded, which refinement goes by.

use super::body::BodyJob;
use crate::encoder::map::{LUMA, SuperblockState};
use crate::encoder::refine::coarseness::{CoarsenessMap, EXACT};
use crate::map::{Entry, Fill, Layout};
use crate::picture::{Channel, cell_mask};

/// Brings `map` from the base picture to the one that was just coded. `excess` gives the QPs by
/// which the blocks of a superblock were coarser than those that are meant to stay.
pub fn note(
    job: &BodyJob,
    layout: &Layout,
    superblocks: &[SuperblockState],
    excess: impl Fn(usize) -> u8,
    map: &mut CoarsenessMap,
) {
    note_entries(job, layout, map);
    for (index, (superblock, &blocks)) in superblocks.iter().zip(&layout.blocks).enumerate() {
        if !layout.changes[index].alters && !superblock.is_changed() {
            continue;
        }
        let excess = if blocks != 0 { excess(index) } else { 0 };
        let text = job.text_coarseness(superblock);
        for channel in 0..Channel::all(layout.geometry.sampling).len() {
            if text > job.parameters.text_coarseness() {
                map.update(channel, superblock.area, layout.patterns[index], |_| text);
            }
            if excess > 0 {
                map.update(channel, superblock.area, blocks, |value| value + excess);
            }
            note_exceptions(job, superblock, blocks, channel, map);
        }
    }
}

fn note_entries(job: &BodyJob, layout: &Layout, map: &mut CoarsenessMap) {
    let own = job.parameters.coarseness();
    for region in layout.regions().filter(|region| region.entry != Entry::Fill(Fill::UNCHANGED)) {
        let coarseness = match region.entry {
            Entry::Pattern => job.parameters.text_coarseness(),
            Entry::Blocks => own,
            Entry::Fill(_) | Entry::Split(_) | Entry::Photo(_) | Entry::Raw => EXACT,
        };
        map.fill(region, coarseness);
        // A lossless picture copies only what is exact.
        for shift in region.entry.copies().filter(|_| own != EXACT) {
            map.inherit(
                region,
                &job.references[usize::from(shift.reference)].extra.coarseness,
                shift,
            );
        }
    }
}

/// Corrects the cells of a superblock whose entry does not tell all. `blocks` are its block cells.
fn note_exceptions(
    job: &BodyJob,
    superblock: &SuperblockState,
    blocks: u64,
    channel: usize,
    map: &mut CoarsenessMap,
) {
    let area = superblock.area;
    let changed = superblock.changed_mask();
    if let Some(base) = job.references.first() {
        // Blocks skip what has not changed, or text beside a video would be refined for ever. In an
        // exact superblock, such cells are either untouched or coded losslessly.
        let kept = if superblock.exact { cell_mask(superblock.cells()) } else { blocks };
        map.restore(&base.extra.coarseness, channel, area, kept & !superblock.changed[channel]);
    }
    if superblock.exact {
        return map
            .update(channel, area, superblock.changed[channel] | superblock.refined, |_| EXACT);
    }
    if superblock.is_refining() {
        let rung = job.refinement.rung;
        map.update(channel, area, changed & !blocks, |value| value.max(rung));
        return map.update(channel, area, superblock.refined, |_| rung);
    }
    // Where some cells have no match, near copies may have been taken: in luma for those cells,
    // and in chroma for any.
    let open = superblock.open[channel];
    let near = if channel == LUMA || open == 0 { open } else { changed };
    map.update(channel, area, near & !blocks, |value| value.max(job.parameters.coarseness()));
}
