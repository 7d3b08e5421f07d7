//! Tells what was drawn from what was photographed.

use crate::dsp::cells::{Texture, cell_textures};
use crate::picture::{Size, View, mask_where};

/// Positive for a photo. In text and line art a sample equals a neighbour or differs sharply from
/// both. In photos and gradients many differ slightly, and in noise hardly any are equal.
fn evidence(texture: Texture) -> i16 {
    let (soft, hard) = (i16::from(texture.soft), i16::from(texture.hard));
    let equal = i16::from(Texture::SAMPLES) - soft - hard;
    (3 * soft - hard - 3).max(4 * (8 - equal)).clamp(-24, 24)
}

/// The cells of a superblock that are better predicted than spelled out. A cell's neighbours have
/// a say, because a few samples prove little.
pub fn photo_cells(luma: View, cells: Size, flat: u64) -> u64 {
    let textures = cell_textures(luma, cells);
    // With a border of cells that say nothing.
    let mut own = [[0; 10]; 10];
    for (index, &texture) in textures.iter().enumerate() {
        let (x, y) = (index % 8, index / 8);
        if x < cells.width && y < cells.height && flat >> index & 1 == 0 {
            own[y + 1][x + 1] = evidence(texture);
        }
    }
    let across = own.map(|row| std::array::from_fn::<i16, 8, _>(|x| row[x] + row[x + 1] + row[x + 2]));
    let scores = std::array::from_fn(|index| {
        let (x, y) = (index % 8, index / 8);
        across[y][x] + across[y + 1][x] + across[y + 2][x] + own[y + 1][x + 1]
    });
    mask_where(&scores, |score| score > 0)
}
