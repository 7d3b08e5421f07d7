//! The probabilities of the block syntax. Their order and sizes are those of `priors.bin`.

use super::priors;
use crate::block::palette;
use crate::block::{LIST_LENGTH, MAX_CANDIDATES, MAX_REFERENCES, ModeList, Parameters};
use crate::entropy::Context;

/// A context, or an array of them of any depth.
trait Table: Sized {
    const NEW: Self;

    fn visit(&mut self, visitor: &mut impl FnMut(&mut Context));
}

impl Table for Context {
    const NEW: Self = Self::NEW;

    fn visit(&mut self, visitor: &mut impl FnMut(&mut Context)) {
        visitor(self);
    }
}

impl<Inner: Table + Copy, const LENGTH: usize> Table for [Inner; LENGTH] {
    const NEW: Self = [Inner::NEW; LENGTH];

    fn visit(&mut self, visitor: &mut impl FnMut(&mut Context)) {
        self.iter_mut().for_each(|inner| inner.visit(visitor));
    }
}

/// The contexts of warped blocks, which have no priors.
#[derive(Clone, Debug, Default)]
pub struct WarpContexts {
    /// By the neighbours that are warped.
    pub warped: [Context; 3],
    pub index: [Context; 4],
    pub moved: Context,
}

/// Declares the tables once, for the structure and for the walk through it.
macro_rules! contexts {
    ($($(#[$documentation:meta])* $name:ident: $table:ty,)*) => {
        #[derive(Clone, Debug)]
        pub struct Contexts {
            $($(#[$documentation])* pub $name: $table,)*
            pub palette: palette::Contexts,
            pub warp: WarpContexts,
        }

        impl Contexts {
            pub fn untrained() -> Self {
                Self {
                    $($name: Table::NEW,)*
                    palette: Default::default(),
                    warp: Default::default(),
                }
            }

            /// Visits every context but those of palettes and warps, in the order of declaration.
            pub fn visit(&mut self, mut visitor: impl FnMut(&mut Context)) {
                $(self.$name.visit(&mut visitor);)*
            }
        }
    };
}

contexts! {
    /// By whether the node is in the quadtree, its size, and the neighbours that are smaller.
    split: [[[Context; 3]; 8]; 2],
    /// By size, and the neighbours that are smaller. The last size is for partly covered nodes.
    quad: [[Context; 3]; 5],
    /// By shape, and which neighbour is cut finer.
    vertical: [[Context; 3]; 3],
    asymmetric: [Context; 2],
    far_quarter: Context,

    /// By size class and skipped neighbours.
    skip: [[Context; 3]; 3],
    /// By size class and inter neighbours.
    inter: [[Context; 3]; 3],
    /// By size class and neighbours of the same kind.
    copy: [[Context; 3]; 3],
    is_palette: [[Context; 3]; 3],
    raw: Context,

    /// By the sort of list.
    listed: [Context; ModeList::SORTS],
    list_index: [[Context; LIST_LENGTH - 1]; ModeList::SORTS],
    /// By mode (planar, DC) and size class.
    unlisted: [[Context; 3]; 2],
    /// By size class, whether the mode is a direction, and the neighbours' flags.
    second_table: [[[Context; 3]; 2]; 3],
    /// By whether luma has a palette.
    chroma_palette: [Context; 2],
    from_luma: [Context; 3],
    from_luma_edges: [Context; 2],
    chroma_as_luma: Context,
    chroma_listed: [Context; 4],

    /// For inter blocks and for copies.
    merge: [Context; 2],
    /// For skipped blocks, other inter blocks, and copies.
    merge_index: [[Context; MAX_CANDIDATES - 1]; 3],
    /// By size class.
    pair: [Context; 3],
    /// For a single reference, and the first and second of a pair.
    reference: [[Context; MAX_REFERENCES - 1]; 3],
    whole: Context,
    predictor: [Context; 2],
    /// For quarter-sample, whole-sample and copy vectors: x, y after a zero x, y after another.
    difference: [[[Context; 12]; 3]; 3],
    /// For copies: x and y.
    difference_sign: [Context; 2],
    /// By whether the block is merged, and the neighbours' flags.
    brightness: [[Context; 3]; 2],
    /// For explicit inter blocks, explicit copies and merged copies.
    has_residual: [Context; 3],

    /// By whether the block is intra, size class, and depth.
    transform_depth: [[[Context; 2]; 3]; 2],
    /// By whether the block is intra, then size class, or 3 and 4 after a flag of false and true.
    luma_coded: [[Context; 5]; 2],
    /// By whether the block is intra, size class, and the flag before: U, V after 0, V after 1.
    chroma_coded: [[[Context; 3]; 3]; 2],
    /// By whether the block is intra, and size class.
    transform_skip: [[Context; 3]; 2],
    alternative: [[Context; 3]; 2],
    alternative_index: [[Context; 4]; 2],
    /// By whether the block starts a new square of 32 samples.
    qp_change: [[Context; 4]; 2],
    planar_refinement: [Context; 3],

    /// By class of transform, axis, logarithm of the side, and bin.
    last: [[[[Context; 9]; 4]; 2]; 4],
    /// By kind of transform and coded groups to the right and below.
    group: [[Context; 3]; 5],
    /// By kind of transform, region and neighbourhood.
    significant: [[[Context; 8]; 4]; 5],
    /// By kind of transform, region, neighbourhood and level.
    greater: [[[[Context; 3]; 10]; 3]; 5],
    /// By the signs to the right and below.
    skipped_sign: [Context; 9],
}

impl Contexts {
    /// The probabilities that a key frame starts from.
    pub fn initial(parameters: &Parameters) -> Self {
        let mut contexts = Self::untrained();
        let mut priors = priors::of(priors::class(parameters));
        contexts.visit(|context| *context = priors.next().unwrap_or(Context::NEW));
        contexts
    }
}
