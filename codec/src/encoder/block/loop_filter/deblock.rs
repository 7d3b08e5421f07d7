//! The choice of a picture's deblocking level.

use super::Goal;
use crate::api::tools::Tools;
use crate::block::loop_filter::deblock::LEVELS;
use crate::block::loop_filter::{FilterUnits, Filters};
use crate::picture::Picture;

/// The level that is usually best.
const USUAL_LEVEL: usize = 6;
/// The adaptive filter does part of the same work, and with better aim.
const USUAL_LEVEL_WITH_ALF: usize = 4;

/// Deblocks the boundaries that `filters` has found, and returns the level.
pub fn choose_and_apply(
    filters: &mut Filters,
    units: &FilterUnits,
    goal: &Goal,
    picture: &mut Picture,
) -> usize {
    let likely = if goal.tools.contains(Tools::ALF) { USUAL_LEVEL_WITH_ALF } else { USUAL_LEVEL };
    if !goal.thorough {
        filters.deblocker.apply(units, likely, picture);
        return likely;
    }
    filters.windows.capture(units, picture, |_, _| true);
    let mut applied = 0;
    let mut error_at = |level: usize| {
        if applied != level && applied > 0 {
            units.write(picture, 0, |row, rows| {
                row.iter().for_each(|unit| {
                    (0..3).for_each(|plane| filters.windows.restore(unit, plane, &mut rows[plane]))
                });
            });
        }
        if applied != level && level > 0 {
            filters.deblocker.apply(units, level, picture);
        }
        applied = level;
        let errors = units.workers.map(units.iter(), |unit| {
            (0..3).map(|plane| goal.error_in(unit, plane, picture)).sum::<f64>()
        });
        errors.into_iter().sum::<f64>()
    };
    let unfiltered = error_at(0);
    let mut best = likely;
    let mut least = error_at(likely);
    for direction in [1, -1] {
        while let Some(level) =
            best.checked_add_signed(direction).filter(|level| (1..LEVELS).contains(level))
        {
            let error = error_at(level);
            if error >= least {
                break;
            }
            best = level;
            least = error;
        }
        if best != likely {
            break;
        }
    }
    let best = if unfiltered <= least { 0 } else { best };
    error_at(best);
    best
}
