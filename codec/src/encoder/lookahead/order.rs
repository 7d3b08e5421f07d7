//! The order in which the pictures of a group are coded: its last one first, as the alt-ref, then
//! the middle of every gap.

use std::collections::VecDeque;

/// One picture to code or to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    /// How many pictures after the next to be shown this one is due. Above 0 it is coded hidden.
    pub ahead: usize,
    /// How many pictures after it are predicted from it. `None` for an alt-ref, which serves all.
    pub later: Option<usize>,
}

/// The steps of a group. Every picture is shown by one step, and those that others refer ahead to
/// have one more before it.
pub fn group(length: usize) -> VecDeque<Step> {
    let mut steps = VecDeque::new();
    bisect(length - 1, None, &mut steps);
    steps
}

/// Codes the picture `ahead` pictures on, those before it, and shows them all.
fn bisect(ahead: usize, later: Option<usize>, steps: &mut VecDeque<Step>) {
    steps.push_back(Step { ahead, later });
    let mut gap = ahead;
    while gap > 0 {
        let before = (gap - 1) / 2;
        gap -= before + 1;
        bisect(before, Some(gap), steps);
    }
    if ahead > 0 {
        steps.push_back(Step { ahead: 0, later });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_is_coded_by_halves_and_shown_in_order() {
        let mut shown = 0;
        let mut due = |step: Step| {
            shown += usize::from(step.ahead == 0);
            if step.ahead == 0 {
                format!("{shown}")
            } else {
                format!("({})", shown + step.ahead + 1)
            }
        };
        let order: Vec<_> = group(8).into_iter().map(&mut due).collect();
        assert_eq!(order.join(" "), "(8) (4) (2) 1 2 3 4 (6) 5 6 7 8");
        for length in 1..20 {
            assert_eq!(group(length).iter().filter(|step| step.ahead == 0).count(), length);
        }
    }
}
