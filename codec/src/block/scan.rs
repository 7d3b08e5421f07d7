//! The orders in which levels are coded.
//!
//! A transform is divided into square groups. One order runs through the groups, and the same
//! order through the levels of each. In every order a position comes before those to its right
//! and below it, and coding runs backwards, so those are known when it is coded.

use crate::picture::Size;

/// The side of a group.
pub const GROUP: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    Diagonal,
    Rows,
    Columns,
}

/// One way through a rectangle of up to 8 by 8 places.
pub struct Order {
    places: [(u8, u8); 64],
    indices: [u8; 64],
}

impl Order {
    const fn new(scan: Scan, width: usize, height: usize) -> Self {
        let mut order = Self { places: [(0, 0); 64], indices: [0; 64] };
        // Walks enough lines for all the diagonals, and keeps the places that are inside.
        let mut step = 0;
        let mut index = 0;
        while step < 16 * 8 {
            let (line, along): (usize, usize) = (step / 8, step % 8);
            let (x, y) = match scan {
                Scan::Diagonal => (along, line.wrapping_sub(along)),
                Scan::Rows => (along, line),
                Scan::Columns => (line, along),
            };
            if x < width && y < height {
                order.places[index] = (x as u8, y as u8);
                order.indices[8 * y + x] = index as u8;
                index += 1;
            }
            step += 1;
        }
        order
    }

    #[inline(always)]
    pub fn place(&self, index: usize) -> (usize, usize) {
        let (x, y) = self.places[index % 64];
        (x.into(), y.into())
    }

    #[inline(always)]
    pub fn index(&self, x: usize, y: usize) -> usize {
        self.indices[(8 * y + x) % 64].into()
    }
}

/// The sides of a rectangle are 1, 2, 4 or 8 places.
const SHAPES: usize = 4 * 4;

/// By scan, then by the logarithms of height and width.
static ORDERS: [Order; 3 * SHAPES] = {
    let mut orders = [const { Order::new(Scan::Rows, 1, 1) }; 3 * SHAPES];
    let mut index = 0;
    while index < orders.len() {
        let scan = [Scan::Diagonal, Scan::Rows, Scan::Columns][index / SHAPES];
        orders[index] = Order::new(scan, 1 << (index % 4), 1 << (index / 4 % 4));
        index += 1;
    }
    orders
};

impl Scan {
    /// The order of the groups of a transform with this many levels.
    #[inline]
    pub fn groups(self, levels: Size) -> &'static Order {
        let log = |side: usize| (side / GROUP).trailing_zeros() as usize;
        &ORDERS[SHAPES * self as usize + 4 * log(levels.height) + log(levels.width)]
    }

    /// The order of the levels of a group.
    #[inline]
    pub fn within_group(self) -> &'static Order {
        self.groups(Size::new(GROUP * GROUP, GROUP * GROUP))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_orders_start_as_named() {
        let start = |scan: Scan| [0, 1, 2, 3, 4].map(|index| scan.within_group().place(index));
        assert_eq!(start(Scan::Diagonal), [(0, 0), (0, 1), (1, 0), (0, 2), (1, 1)]);
        assert_eq!(start(Scan::Rows), [(0, 0), (1, 0), (2, 0), (3, 0), (0, 1)]);
        assert_eq!(start(Scan::Columns), [(0, 0), (0, 1), (0, 2), (0, 3), (1, 0)]);
        assert_eq!(Scan::Diagonal.groups(Size::new(32, 8)).index(7, 1), 15);
    }
}
