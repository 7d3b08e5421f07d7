//! The list of most probable intra modes (MPM).

use crate::block::predict::intra::{
    DC, DIRECTIONS, FIRST_DIRECTION, HORIZONTAL, MODES, PLANAR, VERTICAL,
};

pub const LIST_LENGTH: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct ModeList {
    pub modes: [u8; LIST_LENGTH],
    /// A bit for each mode in the list.
    members: u128,
    /// What sort of neighbours made the list, below [`ModeList::SORTS`].
    pub sort: usize,
}

impl ModeList {
    pub const SORTS: usize = 6;

    /// The neighbours' modes, the directions beside those, then the common modes.
    pub fn new(left: u8, above: u8) -> Self {
        let mut modes = [0; LIST_LENGTH];
        let mut members = 0_u128;
        let mut length = 0;
        let mut offer = |mode: u8| {
            if length < LIST_LENGTH && members >> mode & 1 == 0 {
                modes[length] = mode;
                members |= 1 << mode;
                length += 1;
            }
        };
        offer(left);
        offer(above);
        for distance in [1, 2] {
            for mode in [left, above].into_iter().filter(|&mode| mode > DC) {
                // The directions close into a ring.
                let direction = mode - FIRST_DIRECTION;
                offer(FIRST_DIRECTION + (direction + DIRECTIONS - distance) % DIRECTIONS);
                offer(FIRST_DIRECTION + (direction + distance) % DIRECTIONS);
            }
        }
        // The last two fill the list when neither neighbour has a direction.
        [PLANAR, DC, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4].into_iter().for_each(offer);
        let sort = match (left > DC, above > DC) {
            (false, false) => usize::from(left != PLANAR || above != PLANAR),
            (true, false) => 2,
            (false, true) => 3,
            (true, true) => 4 + usize::from(left != above),
        };
        Self { modes, members, sort }
    }

    pub fn contains(&self, mode: u8) -> bool {
        self.members >> mode & 1 != 0
    }

    /// The directions that are not in the list, a bit for each.
    pub fn other_directions(&self) -> u128 {
        ((1 << MODES) - (1 << FIRST_DIRECTION)) & !self.members
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_come_first_then_the_directions_beside_them_then_the_common_modes() {
        assert_eq!(ModeList::new(10, 40).modes, [10, 40, 9, 11, 39, 41]);
        assert_eq!(ModeList::new(30, 30).modes, [30, 29, 31, 28, 32, 0]);
        assert_eq!(ModeList::new(1, 66).modes, [1, 66, 65, 2, 64, 3]);
        assert_eq!(ModeList::new(1, 1).modes[..4], [1, 0, 50, 18]);
    }
}
