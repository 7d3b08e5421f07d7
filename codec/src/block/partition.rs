//! The partition tree: a quadtree whose leaves may be binary trees (QTBT).

use super::{Planes, Setup};
use crate::api::tools::Tools;
use crate::picture::{CELL, Rect, SUPERBLOCK};

/// A horizontal split puts one part above the other. A quarter split names its smaller part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    None,
    Quad,
    Horizontal,
    Vertical,
    TopQuarter,
    LeftQuarter,
    BottomQuarter,
    RightQuarter,
}

impl Split {
    pub fn is_vertical(self) -> bool {
        matches!(self, Self::Vertical | Self::LeftQuarter | Self::RightQuarter)
    }

    pub fn is_asymmetric(self) -> bool {
        matches!(
            self,
            Self::TopQuarter | Self::LeftQuarter | Self::BottomQuarter | Self::RightQuarter
        )
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SplitSet(u8);

impl SplitSet {
    pub fn contains(self, split: Split) -> bool {
        self.0 >> split as u8 & 1 != 0
    }

    fn with(self, split: Split, allowed: bool) -> Self {
        Self(self.0 | u8::from(allowed) << split as u8)
    }
}

/// How much of a node belongs to the block layer. The rest is in other layers, or outside the
/// picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Empty,
    /// Some whole rows of cells.
    Rows,
    /// Some whole columns of cells.
    Columns,
    Mixed,
    Full,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    pub area: Rect,
    pub planes: Planes,
    /// Binary splits above this node, not counting those that an edge of the layer forced.
    pub binary_depth: u8,
    /// Whether only quad splits lie above it.
    pub in_quadtree: bool,
}

impl Node {
    pub fn superblock(column: usize, row: usize) -> Self {
        let area = Rect::new(column * SUPERBLOCK, row * SUPERBLOCK, SUPERBLOCK, SUPERBLOCK);
        Self { area, planes: Planes::All, binary_depth: 0, in_quadtree: true }
    }

    /// `cells` is the layer's mask for the node's superblock.
    pub fn coverage(&self, cells: u64) -> Coverage {
        if cells == u64::MAX || self.planes != Planes::All {
            return Coverage::Full;
        }
        const EVERY_ROW: u64 = 0x0101_0101_0101_0101;
        let (left, top) = (self.area.x % SUPERBLOCK / CELL, self.area.y % SUPERBLOCK / CELL);
        let row = (1 << (self.area.width / CELL)) - 1;
        let column = EVERY_ROW >> (64 - 8 * (self.area.height / CELL));
        match cells >> (8 * top + left) & (row * column) {
            0 => Coverage::Empty,
            inside if inside == row * column => Coverage::Full,
            inside if inside == (inside & column) * row => Coverage::Rows,
            inside if inside == (inside & row) * column => Coverage::Columns,
            _ => Coverage::Mixed,
        }
    }

    /// The splits to choose from; never none. A node that is partly covered has to split.
    pub fn splits(&self, coverage: Coverage, setup: &Setup) -> SplitSet {
        let Rect { width, height, .. } = self.area;
        let binary = setup.tools.contains(Tools::BINARY_SPLIT);
        if self.planes == Planes::Chroma {
            return SplitSet::default().with(Split::None, true);
        }
        if coverage != Coverage::Full {
            return SplitSet::default()
                .with(Split::Quad, self.in_quadtree)
                .with(Split::Horizontal, binary && coverage == Coverage::Rows)
                .with(Split::Vertical, binary && coverage == Coverage::Columns);
        }
        let may_start = !self.in_quadtree || width <= setup.binary_side;
        let deeper = may_start && self.binary_depth < setup.binary_depth;
        // Sides of 24 stay whole: halves of 12 would leave chroma without a transform.
        let halves = |side| deeper && binary && side != 24 && side >= 2 * setup.smallest_side;
        let asymmetric = deeper && setup.tools.contains(Tools::ASYMMETRIC_SPLIT);
        let quarters =
            |side| asymmetric && matches!(side, 32 | 64) && side >= 4 * setup.smallest_side;
        SplitSet::default()
            .with(Split::None, true)
            .with(Split::Quad, self.in_quadtree && width >= 2 * setup.smallest_side)
            .with(Split::Horizontal, halves(height))
            .with(Split::Vertical, halves(width))
            .with(Split::TopQuarter, quarters(height))
            .with(Split::BottomQuarter, quarters(height))
            .with(Split::LeftQuarter, quarters(width))
            .with(Split::RightQuarter, quarters(width))
    }

    /// The parts in coding order. Where luma is cut finer than a cell, the last is one chroma
    /// block for the whole node.
    pub fn children(&self, split: Split, coverage: Coverage) -> impl Iterator<Item = Self> + use<> {
        let Rect { x, y, width, height } = self.area;
        let (left, top) = match split {
            Split::None => (width, height),
            Split::Quad => (width / 2, height / 2),
            Split::Horizontal => (width, height / 2),
            Split::Vertical => (width / 2, height),
            Split::TopQuarter => (width, height / 4),
            Split::LeftQuarter => (width / 4, height),
            Split::BottomQuarter => (width, height / 4 * 3),
            Split::RightQuarter => (width / 4 * 3, height),
        };
        let parts_chroma = self.planes == Planes::All && left.min(top) < CELL;
        let child = Self {
            area: self.area,
            planes: if parts_chroma { Planes::Luma } else { self.planes },
            binary_depth: self.binary_depth
                + u8::from(split != Split::Quad && coverage == Coverage::Full),
            in_quadtree: split == Split::Quad,
        };
        let areas = [
            Rect::new(x, y, left, top),
            Rect::new(x + left, y, width - left, top),
            Rect::new(x, y + top, left, height - top),
            Rect::new(x + left, y + top, width - left, height - top),
        ];
        let parts = areas.into_iter().filter(|area| area.size().area() > 0);
        let chroma = parts_chroma.then_some(Self { planes: Planes::Chroma, ..child });
        parts.map(move |area| Self { area, ..child }).chain(chroma)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn setup() -> Setup {
        Setup { tools: Tools::all(), smallest_side: 4, binary_depth: 2, ..Setup::default() }
    }

    fn parts(node: Node, split: Split) -> Vec<Node> {
        node.children(split, Coverage::Full).collect()
    }

    #[test]
    fn asymmetric_splits_are_one_to_three() {
        let areas = |split| {
            parts(Node::superblock(1, 0), split).iter().map(|node| node.area).collect::<Vec<_>>()
        };
        assert_eq!(areas(Split::TopQuarter), [Rect::new(64, 0, 64, 16), Rect::new(64, 16, 64, 48)]);
        assert_eq!(
            areas(Split::RightQuarter),
            [Rect::new(64, 0, 48, 64), Rect::new(112, 0, 16, 64)]
        );
        assert_eq!(areas(Split::Vertical), [Rect::new(64, 0, 32, 64), Rect::new(96, 0, 32, 64)]);
    }

    #[test]
    fn no_quad_split_follows_a_binary_one_and_depth_is_limited() {
        let half = parts(Node::superblock(0, 0), Split::Horizontal)[0];
        let square = parts(half, Split::Vertical)[0];
        assert!(half.splits(Coverage::Full, &setup()).contains(Split::Vertical));
        assert_eq!(
            square.splits(Coverage::Full, &setup()),
            SplitSet::default().with(Split::None, true)
        );
    }

    #[test]
    fn luma_blocks_of_four_share_their_chroma() {
        let cell = Node { area: Rect::new(8, 8, 8, 8), ..Node::superblock(0, 0) };
        let planes: Vec<_> = parts(cell, Split::Vertical)
            .iter()
            .map(|node| (node.planes, node.area.width))
            .collect();
        assert_eq!(planes, [(Planes::Luma, 4), (Planes::Luma, 4), (Planes::Chroma, 8)]);
    }

    #[test]
    fn coverage_follows_the_cells() {
        let node = Node { area: Rect::new(16, 8, 16, 16), ..Node::superblock(0, 0) };
        assert_eq!(node.coverage(0x0c_0c_00), Coverage::Full);
        assert_eq!(node.coverage(0x00_ff_ff), Coverage::Rows);
        assert_eq!(node.coverage(0x04_04_04), Coverage::Columns);
        assert_eq!(node.coverage(0x04_0c_00), Coverage::Mixed);
        assert_eq!(node.coverage(0xf3_f3_ff), Coverage::Empty);
    }
}
