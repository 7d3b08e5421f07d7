//! The choice of a picture's deblocking level.

use super::Goal;
use crate::api::tools::Tools;
use crate::block::loop_filter::deblock::LEVELS;
use crate::block::loop_filter::{Filters, Sites};
use crate::picture::Picture;

/// Deblocks the boundaries that `filters` has found, and returns the level.
pub fn choose_and_apply(filters: &mut Filters, sites: &Sites, goal: &Goal, picture: &mut Picture) -> usize {
    // The adaptive filter does part of the same work, and with better aim.
    let likely = if goal.tools.contains(Tools::ALF) { 4 } else { 6 };
    if !goal.thorough {
        filters.deblocker.apply(sites, likely, picture);
        return likely;
    }
    filters.tiles.capture(sites, picture, |_, _| true);
    let mut applied = 0;
    let mut error_at = |level: usize| {
        if applied != level && applied > 0 {
            sites.write(picture, 0, |row, band| {
                row.iter().for_each(|site| {
                    (0..3).for_each(|plane| filters.tiles.restore(site, plane, &mut band[plane]))
                });
            });
        }
        if applied != level && level > 0 {
            filters.deblocker.apply(sites, level, picture);
        }
        applied = level;
        let errors = sites
            .workers
            .map(sites.iter(), |site| (0..3).map(|plane| goal.error_in(site, plane, picture)).sum::<f64>());
        errors.into_iter().sum::<f64>()
    };
    let unfiltered = error_at(0);
    let (mut best, mut least) = (likely, error_at(likely));
    for direction in [1, -1] {
        while let Some(level) = best.checked_add_signed(direction).filter(|level| (1..LEVELS).contains(level))
        {
            let error = error_at(level);
            if error >= least {
                break;
            }
            (best, least) = (level, error);
        }
        if best != likely {
            break;
        }
    }
    let best = if unfiltered <= least { 0 } else { best };
    error_at(best);
    best
}
