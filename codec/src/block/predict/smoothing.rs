//! Mode-dependent intra smoothing (MDIS): which filter the reference samples pass through.

use super::intra::{DC, DIAGONAL, DIAGONAL_DISTANCE, HORIZONTAL, PLANAR, VERTICAL};
use crate::picture::Size;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Smoothing {
    #[default]
    None,
    /// `[1 2 1] / 4`
    Weak,
    /// `[2 3 6 3 2] / 16`
    Strong,
}

/// The side that the tables are looked up by. Planar and DC take the geometric mean, rounded down.
#[inline]
fn side(mode: u8, size: Size) -> usize {
    match mode {
        PLANAR | DC => 1 << (size.area().trailing_zeros() / 2),
        ..DIAGONAL => size.width,
        _ => size.height,
    }
}

/// The most likely filter.
#[inline]
pub fn primary(mode: u8, size: Size) -> Smoothing {
    let distance = mode.abs_diff(HORIZONTAL).min(mode.abs_diff(VERTICAL));
    let smoothed = match side(mode, size) {
        _ if mode == DC => false,
        ..=4 => false,
        8 => mode == PLANAR || distance == DIAGONAL_DISTANCE as u8,
        16 => distance > 2,
        32 => distance > 0,
        _ => true,
    };
    if smoothed { Smoothing::Weak } else { Smoothing::None }
}

/// The second most likely filter, which is never the [`primary`] one.
#[inline]
pub fn secondary(mode: u8, size: Size) -> Smoothing {
    match primary(mode, size) {
        _ if side(mode, size) >= 32 => Smoothing::Strong,
        Smoothing::None => Smoothing::Weak,
        _ => Smoothing::None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::predict::intra::MODES;

    fn smoothed(width: usize, height: usize) -> Vec<u8> {
        (0..MODES as u8)
            .filter(|&mode| primary(mode, Size::new(width, height)) == Smoothing::Weak)
            .collect()
    }

    fn all_but(modes: &[u8]) -> Vec<u8> {
        (0..67).filter(|mode| !modes.contains(mode)).collect()
    }

    #[test]
    fn the_primary_table_widens_with_the_size() {
        assert_eq!(smoothed(4, 4), []);
        assert_eq!(smoothed(8, 8), [0, 2, 34, 66]);
        assert_eq!(smoothed(16, 16), all_but(&[1, 16, 17, 18, 19, 20, 48, 49, 50, 51, 52]));
        assert_eq!(smoothed(32, 32), all_but(&[1, 18, 50]));
        assert_eq!(smoothed(64, 64), all_but(&[1]));
    }

    #[test]
    fn rectangles_look_up_the_side_along_the_direction() {
        assert_eq!(smoothed(4, 8), [34, 66]);
        assert_eq!(smoothed(8, 4), [2]);
        assert_eq!(smoothed(16, 4)[..3], [0, 2, 3]);
    }

    #[test]
    fn the_second_table_swaps_the_filters_below_32_and_is_strong_from_there() {
        use Smoothing::{None, Strong, Weak};
        // Planar, DC, a diagonal, two and three modes from horizontal, and vertical.
        let row = |side| [0, 1, 2, 20, 21, 50].map(|mode| secondary(mode, Size::new(side, side)));
        assert_eq!(row(4), [Weak; 6]);
        assert_eq!(row(8), [None, Weak, None, Weak, Weak, Weak]);
        assert_eq!(row(16), [None, Weak, None, Weak, None, Weak]);
        assert_eq!([row(32), row(64)], [[Strong; 6]; 2]);
        assert_eq!([18, 50].map(|mode| secondary(mode, Size::new(32, 8))), [Strong, Weak]);
    }

    #[test]
    fn the_two_tables_never_agree() {
        for size in [4, 8, 16, 32, 64].map(|side| Size::new(side, 8)) {
            assert!((0..MODES as u8).all(|mode| primary(mode, size) != secondary(mode, size)));
        }
    }
}
