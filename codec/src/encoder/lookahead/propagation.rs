//! Follows a picture's errors into the pictures that will be predicted from it.

use super::motion::PATCH;
use super::persistence::{Patch, Persistence};
use crate::entropy::log2;
use crate::picture::{SUPERBLOCK, Size};

/// The logarithm in 256ths, for each superblock, of how many pictures' worth of error it causes.
///
/// `up_to` ends with the picture and starts with the first that refers ahead to it. `after` are
/// those that refer back to it. Pictures between two references take half from each, but what
/// follows an alt-ref descends from it alone.
pub fn importance(up_to: &[&Persistence], after: &[&Persistence], is_alt_ref: bool) -> Vec<u16> {
    let own = up_to[up_to.len() - 1];
    let size = own.size;
    let mut later = vec![0.0; size.area()];
    for frame in after.iter().rev() {
        let mut earlier = vec![0.0; size.area()];
        for (index, patch) in frame.patches.iter().enumerate() {
            for (from, share) in overlaps(size, index, patch.vector) {
                earlier[from] += share * patch.kept * (1.0 + later[index]);
            }
        }
        later = earlier;
    }
    let mut earlier = vec![0.0; size.area()];
    for frame in &up_to[1..] {
        let gather = |(index, patch): (usize, &Patch)| {
            patch.kept
                * overlaps(size, index, patch.vector)
                    .map(|(from, share)| share * (1.0 + earlier[from]))
                    .sum::<f32>()
        };
        earlier = frame.patches.iter().enumerate().map(gather).collect();
    }

    /// The unit of a number of pictures, so that its fraction survives the integer logarithm.
    const ONE: u32 = 64;
    const ACROSS: usize = SUPERBLOCK / PATCH;
    let columns = size.width.div_ceil(ACROSS);
    let mut sums = vec![(0.0, 0.0); columns * size.height.div_ceil(ACROSS)];
    for (index, patch) in own.patches.iter().enumerate() {
        let pictures =
            1.0 + earlier[index] / 2.0 + later[index] / if is_alt_ref { 1.0 } else { 2.0 };
        let sum = &mut sums[index / size.width / ACROSS * columns + index % size.width / ACROSS];
        *sum = (sum.0 + patch.detail * pictures, sum.1 + patch.detail);
    }
    sums.into_iter()
        .map(|(sum, weight)| {
            log2((ONE as f32 * sum / weight) as u32).saturating_sub(log2(ONE)) as u16
        })
        .collect()
}

/// The patches that a moved patch lies on, with its share on each.
fn overlaps(size: Size, index: usize, vector: (i32, i32)) -> impl Iterator<Item = (usize, f32)> {
    let along = |place: usize, step: i32, count: usize| {
        let first = place as i32 + step.div_euclid(PATCH as i32);
        let into = step.rem_euclid(PATCH as i32) as f32 / PATCH as f32;
        [(first, 1.0 - into), (first + 1, into)].map(|(place, share)| {
            (place as usize, if (0..count as i32).contains(&place) { share } else { 0.0 })
        })
    };
    let (columns, rows) = (
        along(index % size.width, vector.0, size.width),
        along(index / size.width, vector.1, size.height),
    );
    let all = rows
        .into_iter()
        .flat_map(move |row| columns.map(|column| (row.0, column.0, row.1 * column.1)));
    all.filter(|part| part.2 > 0.0)
        .map(move |(row, column, share)| (row * size.width + column, share))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(kept: f32, vector: (i32, i32)) -> Persistence {
        let patches = vec![Patch { vector, kept, detail: 1.0 }; 8 * 4];
        Persistence { size: Size::new(8, 4), patches, is_cut: false, is_video: true }
    }

    #[test]
    fn importance_counts_the_pictures_that_inherit() {
        let still = frame(1.0, (0, 0));
        let new = frame(0.0, (0, 0));
        let pan = frame(1.0, (64, 0));
        assert_eq!(importance(&[&still], &[&still; 7], true), [3 * 256; 2]);
        assert_eq!(importance(&[&still; 4], &[&still; 3], false), [2 * 256; 2]);
        assert_eq!(importance(&[&still], &[&still, &new, &still], true), [256; 2]);
        // The left superblock leaves the picture, and the right one is seen once more.
        assert_eq!(importance(&[&still], &[&pan; 5], true), [0, 256]);
    }
}
