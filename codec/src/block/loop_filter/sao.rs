//! Sample adaptive offset: each plane of a superblock may add an offset to four categories of
//! samples.

use super::{Site, Sites, Tiles};
use crate::dsp::{self, Categories};
use crate::entropy::{Coder, Context};
use crate::picture::Picture;

pub const MAX_OFFSET: i8 = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offsets {
    pub categories: Categories,
    /// Those of edges smooth: the first two are never negative, and the others never positive.
    pub values: [i8; 4],
}

pub type SiteOffsets = [Option<Offsets>; 3];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parameters {
    /// For every site, or empty if the picture has no offsets.
    pub sites: Vec<SiteOffsets>,
}

impl Parameters {
    pub fn offsets(&self, site: &Site, plane: usize) -> Option<Offsets> {
        self.sites.get(site.index)?[plane]
    }
}

#[derive(Clone, Debug, Default)]
pub struct Contexts {
    enabled: Context,
    /// For the left neighbour and the one above, by whether it has any offsets.
    merge: [[Context; 2]; 2],
    planes: [PlaneContexts; 2],
}

#[derive(Clone, Debug, Default)]
struct PlaneContexts {
    present: Context,
    band: Context,
    /// For bands, for peaks and valleys, and for their edges.
    magnitudes: [[Context; 3]; 3],
}

pub fn code<C: Coder>(coder: &mut C, contexts: &mut Contexts, sites: &Sites, parameters: &mut Parameters) {
    if coder.bit(&mut contexts.enabled, !parameters.sites.is_empty()) {
        parameters.sites.resize(sites.len(), [None; 3]);
        for site in sites.iter() {
            parameters.sites[site.index] =
                code_site(coder, contexts, site, &parameters.sites, parameters.sites[site.index]);
        }
    }
}

/// A site repeats a neighbour, whose offsets are in `earlier`, or has its own.
pub fn code_site<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    site: &Site,
    earlier: &[SiteOffsets],
    offsets: SiteOffsets,
) -> SiteOffsets {
    let [left, above] = [site.left, site.above].map(|index| index.map(|index| earlier[index]));
    for (contexts, neighbour) in contexts.merge.iter_mut().zip([left, above.filter(|_| above != left)]) {
        if let Some(neighbour) = neighbour
            && coder.bit(&mut contexts[usize::from(neighbour != [None; 3])], neighbour == offsets)
        {
            return neighbour;
        }
    }
    [0, 1, 2].map(|plane| code_plane(coder, contexts, plane, offsets[plane]))
}

pub fn code_plane<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    plane: usize,
    offsets: Option<Offsets>,
) -> Option<Offsets> {
    let contexts = &mut contexts.planes[plane.min(1)];
    if !coder.bit(&mut contexts.present, offsets.is_some()) {
        return None;
    }
    let Offsets { categories, mut values } =
        offsets.unwrap_or(Offsets { categories: Categories::Edge(0), values: [0; 4] });
    let (Categories::Edge(parameter) | Categories::Band(parameter)) = categories;
    let band = coder.bit(&mut contexts.band, matches!(categories, Categories::Band(_)));
    let parameter = coder.raw(if band { 5 } else { 2 }, parameter.into()) as u8;
    for (index, value) in values.iter_mut().enumerate() {
        let magnitudes = &mut contexts.magnitudes[if band { 0 } else { [1, 2, 2, 1][index] }];
        let magnitude = coder.unary(magnitudes, MAX_OFFSET as usize, value.unsigned_abs().into()) as i8;
        let negative = if band { magnitude != 0 && coder.raw_bit(*value < 0) } else { index >= 2 };
        *value = if negative { -magnitude } else { magnitude };
    }
    Some(Offsets {
        categories: if band { Categories::Band(parameter) } else { Categories::Edge(parameter) },
        values,
    })
}

pub fn apply(sites: &Sites, tiles: &Tiles, parameters: &Parameters, picture: &mut Picture) {
    if parameters.sites.is_empty() {
        return;
    }
    sites.write(picture, 0, |row, band| {
        for (site, plane) in row.iter().flat_map(|site| [0, 1, 2].map(|plane| (site, plane))) {
            if let Some(Offsets { categories, values }) = parameters.offsets(site, plane) {
                let target = band[plane].view_mut(site.area(plane).x, site.area(plane).y);
                dsp::add_offsets(tiles.get(site, plane), site.mask(plane), categories, values, target);
            }
        }
    });
}
