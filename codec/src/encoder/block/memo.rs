//! The best block found for each area of a superblock. Different splits lead to the same area,
//! and the second visit only finds the cost of what the first one chose.

use crate::block::{Block, Node};
use crate::picture::SUPERBLOCK;

const SLOTS: usize = 1 << 12;

#[derive(Default)]
pub struct Memo {
    /// Indices into `blocks`. One is stale unless its block has the node's area and planes.
    slots: Vec<u16>,
    blocks: Vec<Block>,
}

impl Memo {
    pub fn clear(&mut self) {
        self.slots.resize(SLOTS, 0);
        self.blocks.clear();
    }

    fn slot(node: &Node) -> usize {
        let fields =
            [node.area.x % SUPERBLOCK, node.area.y % SUPERBLOCK, node.area.width, node.area.height];
        let key = fields.iter().fold(node.planes as u32, |key, &field| key << 7 | field as u32);
        // Fibonacci hashing.
        (key.wrapping_mul(0x9e37_79b1) >> (32 - SLOTS.ilog2())) as usize
    }

    pub fn get(&self, node: &Node) -> Option<Block> {
        let block = self.blocks.get(usize::from(self.slots[Self::slot(node)]));
        block.filter(|block| block.area == node.area && block.planes == node.planes).copied()
    }

    pub fn insert(&mut self, node: &Node, block: Block) {
        self.slots[Self::slot(node)] = self.blocks.len() as u16;
        self.blocks.push(block);
    }
}
