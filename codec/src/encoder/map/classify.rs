//! Tells drawn cells, such as text and interface, from photo cells.

use super::Scene;
use super::superblock::{LUMA, SuperblockState};
use crate::dsp::cells::{Texture, cell_textures};
use crate::picture::{Size, cell_mask, mask_where};

/// Up to this range a cell has no edge, and is a photo if its samples wander.
const FAINT_RANGE: u8 = 4;

/// A neighbourhood's score at or below the negative of this is clearly drawn.
const CLEARLY_DRAWN: i16 = 100;
/// A superblock with so many photo cells, and nothing clearly drawn, is a photo throughout.
const MOSTLY_PHOTO: u32 = 16;
/// Where text must be exact, fewer photo cells than this are taken for dense or bold text.
const STRAY_PHOTO: u32 = 24;
/// The most evidence that one cell gives: a faint one, and one with an edge.
const MAX_FAINT_EVIDENCE: i16 = 12;
const MAX_EVIDENCE: i16 = 24;
/// A cell with an edge looks drawn if more of its samples than this equal both neighbours.
const USUAL_LEVEL_SAMPLES: i16 = 4;
/// Another plane stands in for the first where it has this many times the contrast.
const CONTRAST_RATIO: u8 = 4;

/// Masks of a superblock's cells, by the kind of content that they show. Some are in neither.
#[derive(Clone, Copy, Debug)]
pub struct CellClasses {
    /// Those that are better coded as photos than as patterns.
    pub photo: u64,
    /// Those that are text or line art beyond doubt.
    pub drawn: u64,
    /// Those whose detail hardly shows in the first plane.
    pub coloured: u64,
    /// For each cell, the samples that equal neither the one on their left nor the one above.
    pub edges: [u8; 64],
}

/// Positive for a photo. What is drawn has sharp edges on level ground.
fn evidence(texture: Texture) -> i16 {
    if texture.range <= FAINT_RANGE {
        (2 * i16::from(texture.novel) - 2).min(MAX_FAINT_EVIDENCE)
    } else {
        (2 * (USUAL_LEVEL_SAMPLES - i16::from(texture.level)) + i16::from(texture.gentle))
            .clamp(-MAX_EVIDENCE, MAX_EVIDENCE)
    }
}

/// Scores each cell. Its eight neighbours count too, because a few samples prove little.
pub fn classify(scene: &Scene, superblock: &SuperblockState) -> CellClasses {
    let cells = superblock.cells();
    let (textures, coloured) = textures(scene, superblock);
    let silent = superblock.flat[LUMA] | !cell_mask(cells);
    // With a border of cells that say nothing.
    let mut own = [[0; 10]; 10];
    for (index, &texture) in textures.iter().enumerate() {
        own[index / 8 + 1][index % 8 + 1] =
            if silent >> index & 1 == 0 { evidence(texture) } else { 0 };
    }
    let across =
        own.map(|row| std::array::from_fn::<i16, 8, _>(|x| row[x] + row[x + 1] + row[x + 2]));
    let scores = std::array::from_fn(|index| {
        let (x, y) = (index % 8, index / 8);
        across[y][x] + across[y + 1][x] + across[y + 2][x] + own[y + 1][x + 1]
    });
    let photo = mask_where(&scores, |score| score > 0) & cell_mask(cells);
    let drawn = mask_where(&scores, |score| score <= -CLEARLY_DRAWN) & !silent;
    let throughout = drawn == 0
        && photo.count_ones() >= MOSTLY_PHOTO
        && (photo & !silent).count_ones() > (!photo & !silent).count_ones();
    let photo = match photo.count_ones() {
        _ if throughout => cell_mask(cells),
        ..STRAY_PHOTO if scene.exact_text => 0,
        _ => photo,
    };
    CellClasses { photo, drawn, coloured, edges: textures.map(|texture| texture.novel) }
}

/// Whether the classified superblocks show a photo or video and next to nothing else. With
/// `exact_text`, any text at all counts.
pub fn is_natural(superblocks: &[SuperblockState], exact_text: bool) -> bool {
    let (mut photo, mut drawn, mut detailed) = (0, 0, 0);
    for (classes, superblock) in
        superblocks.iter().filter_map(|superblock| Some((superblock.classes?, superblock)))
    {
        let cells = cell_mask(superblock.cells()) & !superblock.flat[LUMA];
        photo += (classes.photo & cells).count_ones();
        drawn += classes.drawn.count_ones();
        detailed += cells.count_ones();
    }
    4 * photo > 3 * detailed && if exact_text { drawn == 0 } else { 100 * drawn < detailed }
}

/// The texture of each cell's first plane, or of another if that has far more contrast: red text
/// on grey hardly shows in luma. The mask has the cells of the second kind.
fn textures(scene: &Scene, superblock: &SuperblockState) -> ([Texture; 64], u64) {
    let of_plane = |plane: usize| {
        let area = superblock.area.shrunk(scene.geometry.sampling.shift(plane));
        let cells: Size = area.in_cells().size();
        cell_textures(scene.source.planes[plane].view(area.x, area.y), cells)
    };
    let (mut textures, mut coloured) = (of_plane(0), 0);
    for plane in (1..3).filter(|_| !superblock.is_video()) {
        let others = of_plane(plane);
        let halvings = scene.geometry.sampling.shift(plane);
        for (index, texture) in textures.iter_mut().enumerate() {
            let other = others[8 * ((index / 8) >> halvings) + ((index % 8) >> halvings)];
            if other.range / CONTRAST_RATIO > texture.range.max(FAINT_RANGE) {
                *texture = other;
                coloured |= 1 << index;
            }
        }
    }
    (textures, coloured)
}
