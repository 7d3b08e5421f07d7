//! The syntax of how a node of the partition tree splits.

use super::{BlockContext, Contexts};
use crate::block::{Node, Split, SplitSet};
use crate::entropy::{Coder, Context};

/// The size under which partly covered nodes have their `quad` contexts.
const PARTLY_COVERED: usize = 4;

impl BlockContext<'_> {
    /// One of `allowed`. A decision with one possible answer is not coded.
    #[inline]
    pub fn code_split<C: Coder>(
        &self,
        coder: &mut C,
        contexts: &mut Contexts,
        node: &Node,
        allowed: SplitSet,
        split: Split,
    ) -> Split {
        let (width, height) = (node.area.width, node.area.height);
        let (left, above) = (usize::from(self.left.height), usize::from(self.above.width));
        let finer = usize::from(left < height) + usize::from(above < width);
        let horizontal_halves = allowed.contains(Split::Horizontal);
        let horizontal_quarters = allowed.contains(Split::TopQuarter);
        let vertical_halves = allowed.contains(Split::Vertical);
        let vertical_quarters = allowed.contains(Split::LeftQuarter);
        let any_horizontal = horizontal_halves || horizontal_quarters;
        let any_vertical = vertical_halves || vertical_quarters;
        let may_stay = allowed.contains(Split::None);
        let quad = allowed.contains(Split::Quad);
        let binary = any_horizontal || any_vertical;

        let size = ((width * height).ilog2() as usize).saturating_sub(5);
        let context = &mut contexts.split[usize::from(node.in_quadtree)][size][finer];
        if !choose(coder, context, quad || binary, may_stay, split != Split::None) {
            return Split::None;
        }
        let context = &mut contexts.quad[if may_stay { size / 2 } else { PARTLY_COVERED }][finer];
        if choose(coder, context, quad, binary, split == Split::Quad) {
            return Split::Quad;
        }
        let shape = (width.cmp(&height) as isize + 1) as usize;
        let cut = ((width * left).cmp(&(height * above)) as isize + 1) as usize;
        let context = &mut contexts.vertical[shape][cut];
        let is_vertical = choose(coder, context, any_vertical, any_horizontal, split.is_vertical());
        let (halves, quarters) = if is_vertical {
            (vertical_halves, vertical_quarters)
        } else {
            (horizontal_halves, horizontal_quarters)
        };
        let context = &mut contexts.asymmetric[usize::from(node.in_quadtree)];
        if !choose(coder, context, quarters, halves, split.is_asymmetric()) {
            return if is_vertical { Split::Vertical } else { Split::Horizontal };
        }
        let far = matches!(split, Split::BottomQuarter | Split::RightQuarter);
        match (is_vertical, coder.bit(&mut contexts.far_quarter, far)) {
            (false, false) => Split::TopQuarter,
            (false, true) => Split::BottomQuarter,
            (true, false) => Split::LeftQuarter,
            (true, true) => Split::RightQuarter,
        }
    }
}

/// Codes `value` only if both answers are possible.
#[inline(always)]
fn choose<C: Coder>(
    coder: &mut C,
    context: &mut Context,
    may_be_true: bool,
    may_be_false: bool,
    value: bool,
) -> bool {
    may_be_true && (!may_be_false || coder.bit(context, value))
}
