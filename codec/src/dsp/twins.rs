//! The kernels that exist under `scalar`, `portable` and `avx2`, and the choice between them.
//! Unless a kernel says otherwise, the sides of its block are multiples of 4 up to 64.

use super::parameters::*;
use super::{
    BlockMask, CLASSES, Categories, Form, Neighbourhood, Observation, Products, Segments, Tally,
    Weights, Window,
};
use crate::picture::{Size, View, ViewMut};

macro_rules! twins {
    ($(
        $(#[$doc:meta])*
        fn $file:ident::$name:ident($($argument:ident: $type:ty),*) $(-> $output:ty)?;
    )*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name($($argument: $type),*) $(-> $output)? {
            #[cfg(target_arch = "x86_64")]
            if Form::get() == Form::Avx2 {
                // SAFETY: the form proves that the CPU has AVX2.
                return unsafe { super::avx2::$file::$name($($argument),*) };
            }
            #[inline(never)]
            fn narrow($($argument: $type),*) $(-> $output)? {
                match Form::get() {
                    Form::Scalar => super::scalar::$file::$name($($argument),*),
                    _ => super::portable::$file::$name($($argument),*),
                }
            }
            narrow($($argument),*)
        }
    )*};
}

twins! {
    /// The sum of absolute differences.
    fn distortion::sad(first: View, second: View, size: Size) -> u32;
    /// The sum of squared differences.
    fn distortion::sse(first: View, second: View, size: Size) -> u32;
    /// The sum of absolute Hadamard coefficients of the difference: a quarter of it over 8x8
    /// blocks where they fit, otherwise half of it over 4x4 blocks.
    fn distortion::satd(first: View, second: View, size: Size) -> u32;
    /// For each of 64 places in a row, the sum of absolute differences between up to 256 `probes`
    /// and the samples at their offsets from that place.
    fn distortion::sliding_sad(probes: &[Probe], samples: &[u8]) -> [u16; 64];
    /// Writes `source - prediction` in packed rows.
    fn distortion::subtract(source: View, prediction: View, size: Size, residual: &mut [i16]);

    /// The sum of the products, which must fit. There is a multiple of 16 of them.
    fn products::dot(first: &[i16], second: &[i16]) -> i32;

    /// Sums for every cell of a block, in rows of 8.
    fn drift::measure_drift(
        source: View, prediction: View, slopes: Slopes, size: Size, cells: &mut [Drift; 64]
    );

    /// Transforms rows, then columns, to packed coefficients in sixteenths. No residual is
    /// larger than 510.
    fn transform::forward_transform(residual: &[i16], bases: Bases, coefficients: &mut [i32]);
    /// Scales `levels`, inverts rows, then columns, and adds the result to `target`.
    fn transform::add_inverse_transform(levels: Levels, bases: Bases, target: ViewMut);
    /// Adds `levels * step / 16` to `target`.
    fn levels::add_scaled(levels: &[i16], step: i16, size: Size, target: ViewMut);
    /// Sets each level to `(|coefficient| + bias) / step`, with the coefficient's sign, and counts
    /// those that are not zero. There is a multiple of 16 of them.
    fn levels::quantize(coefficients: &[i32], step: i32, bias: i32, levels: &mut [i16]) -> usize;

    /// Planar prediction from the samples above and to the left. Sides are powers of two.
    /// Each sample is then pulled toward the two, by `pulls` 64ths according to its distance.
    fn intra::planar(above: &Edge, left: &Edge, pulls: &[u8; 16], size: Size, target: ViewMut);
    /// Directional prediction. Sides are powers of two.
    fn intra::angular(line: &Line, direction: Direction, size: Size, target: ViewMut);
    /// Blends the first four columns or rows, `length` samples long, with the samples of `side`.
    fn intra::blend_edge(side: &Edge, blend: &EdgeBlend, length: usize, target: ViewMut);
    /// Maps `luma`, which is `1 << shift` times as fine as `target`, through a line.
    fn intra::map_luma(luma: View, shift: usize, map: LumaMap, size: Size, target: ViewMut);

    /// Interpolates with 8 taps. [`Taps`] says where `window` starts and what it holds.
    fn inter::interpolate_8(window: View, taps: Taps<8>, size: Size, output: &mut Precise);
    /// Interpolates with 4 taps.
    fn inter::interpolate_4(window: View, taps: Taps<4>, size: Size, output: &mut Precise);
    /// Rounds the mean of two predictions, which may be the same one.
    fn inter::average(first: &Precise, second: &Precise, size: Size, target: ViewMut);
    /// Multiplies by `weight / 64`, which is below 128, and adds `offset`.
    fn inter::weigh(target: ViewMut, weight: i16, offset: i16, size: Size);

    /// Resamples `window` and adds it to `sums`, which saturate. It writes whole strips.
    fn resample::add_resampled(window: View, resampling: Resampling, size: Size, sums: &mut Sums);
    /// The same for samples that are taken as they are. The window holds whole strips.
    fn resample::add_weighted(window: View, weight: i16, size: Size, sums: &mut Sums);
    /// Rounds and clips sums to samples.
    fn resample::round_sums(sums: &Sums, size: Size, target: ViewMut);

    /// Adds up the products of at most 256 observations.
    fn products::sum_products(observations: &[Observation]) -> Products;
}

/// As `twins`, for kernels that are generic over `Lanes`.
macro_rules! lane_twins {
    ($(
        $(#[$doc:meta])*
        fn $file:ident::$name:ident($($argument:ident: $type:ty),*) $(-> $output:ty)?;
    )*) => {$(
        $(#[$doc])*
        #[inline]
        pub fn $name($($argument: $type),*) $(-> $output)? {
            #[cfg(target_arch = "x86_64")]
            if Form::get() == Form::Avx2 {
                #[target_feature(enable = "avx2")]
                fn avx2($($argument: $type),*) $(-> $output)? {
                    super::filters::$file::$name::<super::avx2::lanes::Words>($($argument),*)
                }
                // SAFETY: the form proves that the CPU has AVX2.
                return unsafe { avx2($($argument),*) };
            }
            #[inline(never)]
            fn narrow($($argument: $type),*) $(-> $output)? {
                use super::filters::$file::$name;
                match Form::get() {
                    Form::Scalar => $name::<super::scalar::lanes::Words>($($argument),*),
                    _ => $name::<super::portable::lanes::Words>($($argument),*),
                }
            }
            narrow($($argument),*)
        }
    )*};
}

lane_twins! {
    /// Filters the first `length` samples of a line, or a few more, with the outer, inner and
    /// centre taps of five, in sixteenths.
    fn smoothing::smooth(line: &Line, taps: [i16; 3], length: usize, output: &mut Line);

    /// Filters 16 samples of a horizontal boundary. `target` starts [`Segments::depth`] above it.
    fn deblock::deblock_rows(target: ViewMut, segments: Segments);
    /// Filters 16 samples of a vertical boundary. `target` starts [`Segments::depth`] left of it.
    fn deblock::deblock_columns(target: ViewMut, segments: Segments);

    /// Writes the samples of `window`, each plus the offset of its category.
    fn sao::add_offsets(
        window: &Window, mask: &BlockMask, categories: Categories, offsets: [i8; 4], target: ViewMut
    );
    /// How far the samples of each category are below `source`.
    fn sao::tally_errors(
        window: &Window, mask: &BlockMask, categories: Categories, source: View
    ) -> [Tally; 4];

    /// Writes the filtered samples. `weights` has every orientation of every class of the plane.
    fn alf::filter_adaptively(input: Neighbourhood, weights: &[Weights], target: ViewMut);
    /// Appends every block to the list of its class.
    fn alf::observe(input: Neighbourhood, source: View, classes: &mut [Vec<Observation>; CLASSES]);
}
