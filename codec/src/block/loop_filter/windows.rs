//! Copies of the sites as they were before a filter, so that it can work in place.

use super::{Site, Sites};
use crate::dsp::{self, Tile};
use crate::picture::{Picture, Plane, Rect, Rows};

#[derive(Default)]
pub struct Tiles(Vec<[Option<Box<Tile>>; 3]>);

impl Tiles {
    /// Copies the planes of the sites that are `needed`.
    pub fn capture(
        &mut self,
        sites: &Sites,
        picture: &Picture,
        needed: impl Fn(&Site, usize) -> bool + Sync + Send,
    ) {
        if !sites.iter().any(|site| (0..3).any(|plane| needed(site, plane))) {
            return;
        }
        sites.update(&mut self.0, |site, tiles| {
            for (plane, tile) in tiles.iter_mut().enumerate().filter(|&(plane, _)| needed(site, plane)) {
                copy(
                    tile.get_or_insert_with(|| Box::new(Tile::EMPTY)),
                    &picture.planes[plane],
                    site.area(plane),
                );
            }
        });
    }

    pub fn get(&self, site: &Site, plane: usize) -> &Tile {
        self.0[site.index][plane].as_ref().expect("the tile has been captured")
    }

    /// Undoes whatever has changed one plane of a site since it was captured.
    pub fn restore(&self, site: &Site, plane: usize, rows: &mut Rows) {
        let area = site.area(plane);
        dsp::copy(rows.view_mut(area.x, area.y), self.get(site, plane).view(), area.size());
    }
}

/// Outside the picture, its edge samples repeat.
fn copy(tile: &mut Tile, plane: &Plane, area: Rect) {
    const MARGIN: usize = Tile::MARGIN;
    for (index, output) in tile.0[..area.height + 2 * MARGIN].iter_mut().enumerate() {
        let row = plane.row((area.y + index).saturating_sub(MARGIN).min(plane.height - 1));
        if let Some(whole) = row.get(area.x.wrapping_sub(MARGIN)..).and_then(<[u8]>::first_chunk) {
            *output = *whole;
            continue;
        }
        output[MARGIN..][..area.width].copy_from_slice(&row[area.x..area.right()]);
        for offset in 0..MARGIN {
            output[offset] = row[(area.x + offset).saturating_sub(MARGIN)];
            output[MARGIN + area.width + offset] = row[(area.right() + offset).min(plane.width - 1)];
        }
    }
}
