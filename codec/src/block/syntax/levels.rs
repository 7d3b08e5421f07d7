//! The levels of one transform block.
//!
//! The place of the last level comes first. From there the scan runs backwards, with a flag for
//! each group and contexts from the five levels to the right of and below each place.

use super::Contexts;
use crate::block::{GROUP, TransformBlock};
use crate::entropy::{Coder, Context};
use crate::picture::Size;

/// Magnitudes below this are coded with contexts alone.
const ESCAPE: u32 = 4;
/// The longest unary prefix of a Rice code. An Exp-Golomb code follows it.
const RICE_PREFIX: u32 = 5;
/// The most that a neighbour adds to a sum of magnitudes, so that five of them fit a byte.
const MAX_SUMMAND: u32 = 51;

/// The kinds of transform block, which choose the contexts of levels. Luma's three sizes are first.
const CHROMA_KIND: usize = 3;
const SKIPPED_KIND: usize = 4;
/// The classes, which choose the contexts of the last place. Luma's two, by intra, are first.
const CHROMA_CLASS: usize = 2;
const SKIPPED_CLASS: usize = 3;

/// For each place of a transform, a summary of the levels that are coded around it.
pub struct Neighbourhood {
    sums: [Around; Self::LENGTH],
    stride: usize,
}

/// The low byte sums the magnitudes. The high byte counts them, up to two each, and the two
/// nearest twice.
#[derive(Clone, Copy, Default)]
pub struct Around(u16);

impl Neighbourhood {
    /// A power of two, so that indices are masked and not checked.
    const LENGTH: usize = 2048;
    const BORDER: usize = 2;

    pub fn new() -> Self {
        Self { sums: [Around(0); Self::LENGTH], stride: 0 }
    }

    #[inline(always)]
    pub fn clear(&mut self, size: Size) {
        self.stride = size.width + Self::BORDER;
        self.sums[..self.stride * (size.height + Self::BORDER)].fill(Around(0));
    }

    #[inline(always)]
    pub fn around(&self, x: usize, y: usize) -> Around {
        self.sums[((y + Self::BORDER) * self.stride + x + Self::BORDER) % Self::LENGTH]
    }

    /// Tells the places before this one of its level. A `sign` of -1 takes that back.
    #[inline(always)]
    pub fn spread(&mut self, x: usize, y: usize, magnitude: u32, sign: i16) {
        let (sum, count) = (magnitude.min(MAX_SUMMAND) as i16, (magnitude.min(2) as i16) << 8);
        let (near, far) = (sign * (sum + 2 * count), sign * (sum + count));
        let stride = self.stride;
        let place = (y + Self::BORDER) * stride + x + Self::BORDER;
        for (back, amount) in
            [(1, near), (stride, near), (2, far), (stride + 1, far), (2 * stride, far)]
        {
            let entry = &mut self.sums[(place - back) % Self::LENGTH].0;
            *entry = entry.wrapping_add_signed(amount);
        }
    }
}

impl Around {
    #[inline(always)]
    fn significance(self) -> usize {
        const CLASSES: [u8; 16] = [0, 1, 2, 3, 4, 5, 5, 6, 6, 7, 7, 7, 7, 7, 7, 7];
        usize::from(CLASSES[usize::from(self.0 >> 8) % 16]) % 8
    }

    #[inline(always)]
    fn magnitude(self) -> usize {
        const CLASSES: [u8; 20] = [0, 1, 2, 3, 4, 5, 5, 6, 6, 6, 7, 7, 7, 7, 8, 8, 8, 8, 8, 9];
        usize::from(CLASSES[usize::from(self.0 & 0xff).min(19)]).min(9)
    }

    #[inline(always)]
    pub fn rice_parameter(self) -> u32 {
        (u32::from(self.0 & 0xff).saturating_sub(6) / 9).max(1).ilog2()
    }
}

/// The contexts of one kind of transform.
pub struct Model<'a> {
    pub group: &'a mut [Context; 3],
    significant: &'a mut [[Context; 8]; 4],
    greater: &'a mut [[[Context; 3]; 10]; 3],
    last: &'a mut [[[Context; 9]; 4]; 2],
    signs: &'a mut [Context; 9],
}

impl<'a> Model<'a> {
    #[inline(always)]
    pub fn new(contexts: &'a mut Contexts, transform: &TransformBlock) -> Self {
        let (kind, class) = match transform.size.area() {
            _ if transform.is_skipped() => (SKIPPED_KIND, SKIPPED_CLASS),
            _ if transform.plane > 0 => (CHROMA_KIND, CHROMA_CLASS),
            area => {
                (usize::from(area > 32) + usize::from(area > 256), usize::from(transform.is_intra))
            }
        };
        Self {
            group: &mut contexts.group[kind],
            significant: &mut contexts.significant[kind],
            greater: &mut contexts.greater[kind],
            last: &mut contexts.last[class],
            signs: &mut contexts.skipped_sign,
        }
    }

    /// `diagonal` is the sum of the place's coordinates.
    #[inline(always)]
    pub fn significant(&mut self, diagonal: usize, around: Around) -> &mut Context {
        const REGIONS: [u8; 8] = [0, 1, 1, 2, 2, 2, 2, 3];
        &mut self.significant[usize::from(REGIONS[diagonal.min(7)]) % 4][around.significance()]
    }

    /// The magnitude of a level that is not zero.
    #[inline(always)]
    pub fn code_magnitude<C: Coder>(
        &mut self,
        coder: &mut C,
        diagonal: usize,
        around: Around,
        magnitude: u32,
    ) -> u32 {
        let contexts = &mut self.greater[usize::from(diagonal > 0) + usize::from(diagonal > 3)]
            [around.magnitude()];
        for (context, coded) in contexts.iter_mut().zip(1..ESCAPE) {
            if !coder.bit(context, magnitude > coded) {
                return coded;
            }
        }
        let bits = around.rice_parameter();
        let rest = magnitude.wrapping_sub(ESCAPE);
        let mut prefix = 0;
        while prefix < RICE_PREFIX && coder.raw_bit(rest >> bits > prefix) {
            prefix += 1;
        }
        let suffix = match prefix {
            RICE_PREFIX => coder.golomb(bits + 1, rest.wrapping_sub(prefix << bits)),
            _ => coder.raw(bits, rest),
        };
        (ESCAPE + (prefix << bits) + suffix).min(i16::MAX as u32)
    }

    /// One coordinate of the last level, below `side`: a class in unary, then raw bits.
    #[inline(always)]
    pub fn code_last<C: Coder>(
        &mut self,
        coder: &mut C,
        axis: usize,
        side: usize,
        value: usize,
    ) -> usize {
        let class_of = |value: usize| match value {
            0..4 => value,
            _ => 2 * value.ilog2() as usize + (value >> (value.ilog2() - 1) & 1),
        };
        let contexts = &mut self.last[axis][side.ilog2() as usize - 2];
        match coder.unary(contexts, class_of(side - 1), class_of(value)) {
            class @ 0..4 => class,
            class => {
                ((2 + class % 2) << (class / 2 - 1))
                    + coder.raw(class as u32 / 2 - 1, value as u32) as usize
            }
        }
    }
}

/// Which groups of a transform have levels: bit `8 * y + x`.
#[derive(Clone, Copy, Default)]
pub struct Groups(u64);

impl Groups {
    #[inline(always)]
    pub fn insert(&mut self, x: usize, y: usize) {
        self.0 |= 1 << (8 * y + x);
    }

    #[inline(always)]
    pub fn contains(self, x: usize, y: usize) -> bool {
        self.0 >> (8 * y + x) & 1 != 0
    }

    /// How many of the groups to the right and below have levels.
    #[inline(always)]
    pub fn context(self, x: usize, y: usize) -> usize {
        const RIGHT: u64 = 1 << 1;
        const BELOW: u64 = 1 << 8;
        let from_here = self.0 >> (8 * y + x);
        usize::from(x < 7 && from_here & RIGHT != 0) + usize::from(from_here & BELOW != 0)
    }
}

/// Whether a group has a level.
#[inline(always)]
pub fn has_levels(levels: &[i16], stride: usize, x: usize, y: usize) -> bool {
    let mut any = [0; GROUP];
    for row in 0..GROUP {
        let row = &levels[(y * GROUP + row) * stride + x * GROUP..][..GROUP];
        any = [any[0] | row[0], any[1] | row[1], any[2] | row[2], any[3] | row[3]];
    }
    any[0] | any[1] | any[2] | any[3] != 0
}

/// The place of the last level in scan order. There must be one, and none outside `extent`.
#[inline(always)]
pub fn find_last(transform: &TransformBlock, levels: &[i16], extent: Size) -> (usize, usize) {
    let groups = transform.scan.groups(transform.scanned);
    let within = transform.scan.within_group();
    let stride = transform.stored.width;
    let furthest = groups.index((extent.width - 1) / GROUP, (extent.height - 1) / GROUP);
    let mut backwards = (0..=furthest).rev().map(|index| groups.place(index));
    let (group_x, group_y) =
        backwards.find(|&(x, y)| has_levels(levels, stride, x, y)).unwrap_or_default();
    let places = (0..GROUP * GROUP).rev().map(|index| within.place(index));
    let mut places = places.map(|(x, y)| (group_x * GROUP + x, group_y * GROUP + y));
    places.find(|&(x, y)| levels[y * stride + x] != 0).unwrap_or_default()
}

/// The levels of a transform that has some. A reader sets `extent`, and a writer relies on it.
pub fn code<C: Coder>(
    coder: &mut C,
    contexts: &mut Contexts,
    neighbourhood: &mut Neighbourhood,
    transform: &TransformBlock,
    levels: &mut [i16],
    extent: &mut Size,
) {
    let mut model = Model::new(contexts, transform);
    let groups = transform.scan.groups(transform.scanned);
    let within = transform.scan.within_group();
    let stride = transform.stored.width;
    let given = if C::READS { (0, 0) } else { find_last(transform, levels, *extent) };
    let last_x = model.code_last(coder, 0, transform.scanned.width, given.0);
    let last_y = model.code_last(coder, 1, transform.scanned.height, given.1);
    if C::READS {
        levels.fill(0);
        *extent = Size::default();
    }
    let last_group = groups.index(last_x / GROUP, last_y / GROUP);
    neighbourhood.clear(transform.scanned);
    let mut coded_groups = Groups::default();
    for group in (0..=last_group).rev() {
        let (group_x, group_y) = groups.place(group);
        // The index of a level that cannot be zero: the last, or a flagged group's only one.
        let (first, mut certain) = match group {
            _ if group == last_group => {
                let index = within.index(last_x % GROUP, last_y % GROUP);
                (index, index)
            }
            0 => (GROUP * GROUP - 1, usize::MAX),
            _ => {
                let context = &mut model.group[coded_groups.context(group_x, group_y)];
                if !coder.bit(context, !C::READS && has_levels(levels, stride, group_x, group_y)) {
                    continue;
                }
                (GROUP * GROUP - 1, 0)
            }
        };
        coded_groups.insert(group_x, group_y);
        for index in (0..=first).rev() {
            let (x, y) = within.place(index);
            let (x, y) = (group_x * GROUP + x, group_y * GROUP + y);
            let around = neighbourhood.around(x, y);
            let given = if C::READS { 0 } else { levels[y * stride + x] };
            if index != certain && !coder.bit(model.significant(x + y, around), given != 0) {
                continue;
            }
            certain = usize::MAX;
            let magnitude = model.code_magnitude(coder, x + y, around, given.unsigned_abs().into());
            let is_negative = if transform.is_skipped() {
                coder.bit(&mut model.signs[sign_context(transform, levels, x, y)], given < 0)
            } else {
                coder.raw_bit(given < 0)
            };
            neighbourhood.spread(x, y, magnitude, 1);
            if C::READS {
                levels[y * stride + x] =
                    if is_negative { -(magnitude as i16) } else { magnitude as i16 };
                *extent = Size::new(extent.width.max(x + 1), extent.height.max(y + 1));
            }
        }
    }
}

/// Untransformed levels are samples, which tend to share their neighbours' signs.
fn sign_context(transform: &TransformBlock, levels: &[i16], x: usize, y: usize) -> usize {
    let sign = |x: usize, y: usize| {
        let is_inside = x < transform.stored.width && y < transform.stored.height;
        (1 + if is_inside { levels[y * transform.stored.width + x].signum() } else { 0 }) as usize
    };
    3 * sign(x + 1, y) + sign(x, y + 1)
}
