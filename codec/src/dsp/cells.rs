//! Kernels that look at up to 8x8 cells at once. A mask has bit `8 * row + column` for each cell,
//! and an array has that index. A cell's side is 8 samples, or 4 in halved chroma.

use super::Avx2;
use crate::picture::{Size, View};

/// The cells that a kernel looks at.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// The number of cells across and down.
    pub cells: Size,
    pub side: usize,
}

impl Grid {
    /// Each cell's index and first sample.
    fn origins(self) -> impl Iterator<Item = (usize, usize, usize)> {
        let Self { cells, side } = self;
        (0..cells.height).flat_map(move |y| (0..cells.width).map(move |x| (8 * y + x, x * side, y * side)))
    }

    /// The AVX2 kernels take whole rows of a superblock only.
    fn token(self) -> Option<Avx2> {
        Avx2::get().filter(|_| self.cells.width == 8)
    }
}

/// The look of a cell. The counts are among the 49 samples that have a left and an upper neighbour
/// in the cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Texture {
    /// The highest sample less the lowest.
    pub range: u8,
    /// The samples that equal both neighbours.
    pub level: u8,
    /// Those that do not, but are within [`Texture::GENTLE_LIMIT`] of both.
    pub gentle: u8,
    /// Those that equal neither.
    pub novel: u8,
}

impl Texture {
    pub const GENTLE_LIMIT: u8 = 2;
}

/// Calls the AVX2 form of a kernel if it can take the grid, and otherwise the scalar one.
macro_rules! dispatch {
    ($grid:expr, $kernel:ident($($argument:expr),*)) => {
        match $grid.token() {
            // SAFETY: the token proves that the CPU has AVX2.
            #[cfg(target_arch = "x86_64")]
            Some(_) => unsafe { avx2::$kernel($($argument),*) },
            _ => scalar::$kernel($($argument),*),
        }
    };
}

/// The cells in which two views are the same.
#[inline]
pub fn equal_cells(first: View, second: View, grid: Grid) -> u64 {
    dispatch!(grid, equal_cells(first, second, grid))
}

/// Compares one row of any number of cells. Each byte of `marks` stands for eight cells, and gains
/// the bits of those that differ.
pub fn mark_differences(first: View, second: View, grid: Grid, marks: &mut [u8]) {
    let (whole, rest) = marks.split_at_mut(grid.cells.width / 8);
    let group = Grid { cells: Size::new(8, 1), ..grid };
    dispatch!(group, mark_differences(first, second, group, whole));
    if let Some(mark) = rest.first_mut() {
        let (x, count) = (whole.len() * 8 * grid.side, grid.cells.width % 8);
        let group = Grid { cells: Size::new(count, 1), ..grid };
        *mark |=
            scalar::equal_cells(first.offset(x, 0), second.offset(x, 0), group) as u8 ^ ((1 << count) - 1);
    }
}

/// The cells that have one value throughout. `values` gets the first sample of every cell.
pub fn flat_cells(view: View, grid: Grid, values: &mut [u8; 64]) -> u64 {
    dispatch!(grid, flat_cells(view, grid, values))
}

/// Adds each cell's sum of squared differences to `errors`.
pub fn add_cell_errors(first: View, second: View, grid: Grid, errors: &mut [u32; 64]) {
    dispatch!(grid, add_cell_errors(first, second, grid, errors))
}

/// The texture of cells of side 8.
pub fn cell_textures(view: View, cells: Size) -> [Texture; 64] {
    let grid = Grid { cells, side: 8 };
    let by_fours = Grid { cells: Size::new(if cells.width == 4 { 8 } else { cells.width }, 1), ..grid };
    dispatch!(by_fours, cell_textures(view, grid))
}

mod scalar {
    use super::{Grid, Texture, View};

    /// One row of a cell.
    #[inline(always)]
    fn word(view: View, x: usize, y: usize, side: usize) -> u64 {
        let row = &view.samples[y * view.stride + x..];
        match side {
            8 => u64::from_le_bytes(std::array::from_fn(|index| row[..8][index])),
            _ => u32::from_le_bytes(std::array::from_fn(|index| row[..4][index])).into(),
        }
    }

    pub fn equal_cells(first: View, second: View, grid: Grid) -> u64 {
        grid.origins().fold(0, |mask, (index, x, top)| {
            let equal = |y| word(first, x, y, grid.side) == word(second, x, y, grid.side);
            mask | u64::from((top..top + grid.side).all(equal)) << index
        })
    }

    pub fn mark_differences(first: View, second: View, group: Grid, marks: &mut [u8]) {
        for (mark, x) in marks.iter_mut().zip((0..).step_by(8 * group.side)) {
            *mark |= !equal_cells(first.offset(x, 0), second.offset(x, 0), group) as u8;
        }
    }

    pub fn flat_cells(view: View, grid: Grid, values: &mut [u8; 64]) -> u64 {
        let ones = 0x0101_0101_0101_0101 >> (64 - 8 * grid.side);
        grid.origins().fold(0, |mask, (index, x, top)| {
            values[index] = view.samples[top * view.stride + x];
            let flat = u64::from(values[index]) * ones;
            mask | u64::from((top..top + grid.side).all(|y| word(view, x, y, grid.side) == flat)) << index
        })
    }

    pub fn add_cell_errors(first: View, second: View, grid: Grid, errors: &mut [u32; 64]) {
        for (index, x, top) in grid.origins() {
            let (first, second) = (first.offset(x, top), second.offset(x, top));
            for y in 0..grid.side {
                let pairs = first.row(y, grid.side).iter().zip(second.row(y, grid.side));
                errors[index] += pairs.map(|(&a, &b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>();
            }
        }
    }

    pub fn cell_textures(view: View, grid: Grid) -> [Texture; 64] {
        let mut textures = [Texture::default(); 64];
        for (index, x, top) in grid.origins() {
            let (cell, texture) = (view.offset(x, top), &mut textures[index]);
            let samples = (0..8).flat_map(|y| cell.row(y, 8));
            let (low, high) =
                samples.fold((u8::MAX, 0), |(low, high), &value| (low.min(value), high.max(value)));
            texture.range = high - low;
            for y in 1..8 {
                let (above, row) = (cell.row(y - 1, 8), cell.row(y, 8));
                for x in 1..8 {
                    let (across, down) = (row[x].abs_diff(row[x - 1]), row[x].abs_diff(above[x]));
                    texture.level += u8::from(across.max(down) == 0);
                    texture.gentle += u8::from((1..=Texture::GENTLE_LIMIT).contains(&across.max(down)));
                    texture.novel += u8::from(across.min(down) != 0);
                }
            }
        }
        textures
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2 {
    use std::arch::x86_64::*;

    use safe_unaligned_simd::x86_64 as simd;

    use super::{Grid, Texture, View};
    use crate::dsp::simd::prefetch_ahead;

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn load(view: View, x: usize, y: usize) -> __m256i {
        let start = y * view.stride + x;
        let bytes: &[u8; 32] = view.samples[start..start + 32].try_into().expect("the length is 32");
        simd::_mm256_loadu_si256(bytes)
    }

    /// A bit for each eighth of one or two vectors that is zero.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn zero_bits(vectors: &[__m256i]) -> u8 {
        let zero = _mm256_setzero_si256();
        let quarters = |vector| _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(vector, zero)));
        (match *vectors {
            [left, right] => quarters(left) | quarters(right) << 4,
            _ => _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(vectors[0], zero))),
        }) as u8
    }

    #[target_feature(enable = "avx2")]
    pub fn equal_cells(first: View, second: View, grid: Grid) -> u64 {
        match grid.side {
            8 => equal_rows::<8, 2>(first, second, grid.cells.height),
            _ => equal_rows::<4, 1>(first, second, grid.cells.height),
        }
    }

    /// Eight cells are `VECTORS` wide. Rows further down are fetched meanwhile.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn equal_rows<const SIDE: usize, const VECTORS: usize>(first: View, second: View, rows: usize) -> u64 {
        let mut mask = 0;
        for row in 0..rows {
            let mut any = [_mm256_setzero_si256(); VECTORS];
            for y in row * SIDE..(row + 1) * SIDE {
                let (ours, theirs) = (first.row(y, 8 * SIDE), second.row(y, 8 * SIDE));
                prefetch_ahead(ours, 2 * SIDE * first.stride);
                prefetch_ahead(theirs, 2 * SIDE * second.stride);
                add_differences(&mut any, ours.as_chunks().0, theirs.as_chunks().0);
            }
            mask |= u64::from(zero_bits(&any)) << (8 * row);
        }
        mask
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn add_differences(any: &mut [__m256i], first: &[[u8; 32]], second: &[[u8; 32]]) {
        for ((any, first), second) in any.iter_mut().zip(first).zip(second) {
            let difference =
                _mm256_xor_si256(simd::_mm256_loadu_si256(first), simd::_mm256_loadu_si256(second));
            *any = _mm256_or_si256(*any, difference);
        }
    }

    #[target_feature(enable = "avx2")]
    pub fn mark_differences(first: View, second: View, group: Grid, marks: &mut [u8]) {
        match group.side {
            8 => mark_rows::<8, 2>(first, second, marks),
            _ => mark_rows::<4, 1>(first, second, marks),
        }
    }

    /// Eight cells are `VECTORS` wide. Whole rows are read in turn, which is the order that memory
    /// is fastest in.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn mark_rows<const SIDE: usize, const VECTORS: usize>(first: View, second: View, marks: &mut [u8]) {
        let width = 32 * VECTORS * marks.len();
        for y in 0..SIDE {
            let ours = first.row(y, width).as_chunks().0.as_chunks::<VECTORS>().0;
            let theirs = second.row(y, width).as_chunks().0.as_chunks::<VECTORS>().0;
            for ((mark, ours), theirs) in marks.iter_mut().zip(ours).zip(theirs) {
                prefetch_ahead(&ours[0], 2 * first.stride);
                prefetch_ahead(&theirs[0], 2 * second.stride);
                let mut any = [_mm256_setzero_si256(); VECTORS];
                add_differences(&mut any, ours, theirs);
                *mark |= !zero_bits(&any);
            }
        }
    }

    #[target_feature(enable = "avx2")]
    pub fn flat_cells(view: View, grid: Grid, values: &mut [u8; 64]) -> u64 {
        match grid.side {
            8 => flat_rows::<8, 2>(view, &mut values.as_chunks_mut().0[..grid.cells.height]),
            _ => flat_rows::<4, 1>(view, &mut values.as_chunks_mut().0[..grid.cells.height]),
        }
    }

    /// Eight cells are `VECTORS` wide.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn flat_rows<const SIDE: usize, const VECTORS: usize>(view: View, values: &mut [[u8; 8]]) -> u64 {
        let firsts: [u8; 32] = std::array::from_fn(|index| (index & 15 & !(SIDE - 1)) as u8);
        let firsts = simd::_mm256_loadu_si256(&firsts);
        let mut mask = 0;
        for (row, values) in values.iter_mut().enumerate() {
            let top = view.row(row * SIDE, 8 * SIDE);
            for (value, cell) in values.iter_mut().zip(top.as_chunks::<SIDE>().0) {
                *value = cell[0];
            }
            let mut any = [_mm256_setzero_si256(); VECTORS];
            for y in row * SIDE..(row + 1) * SIDE {
                let vectors = view.row(y, 8 * SIDE).as_chunks::<32>().0.iter().zip(top.as_chunks::<32>().0);
                for (any, (samples, top)) in any.iter_mut().zip(vectors) {
                    let flat = _mm256_shuffle_epi8(simd::_mm256_loadu_si256(top), firsts);
                    *any = _mm256_or_si256(*any, _mm256_xor_si256(simd::_mm256_loadu_si256(samples), flat));
                }
            }
            mask |= u64::from(zero_bits(&any)) << (8 * row);
        }
        mask
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn distance(first: __m256i, second: __m256i) -> __m256i {
        _mm256_sub_epi8(_mm256_max_epu8(first, second), _mm256_min_epu8(first, second))
    }

    #[target_feature(enable = "avx2")]
    pub fn add_cell_errors(first: View, second: View, grid: Grid, errors: &mut [u32; 64]) {
        // The sum over a cell's rows for each group of four columns.
        let sums = |x, top| {
            (top..top + grid.side).fold(_mm256_setzero_si256(), |sums, y| {
                let difference = distance(load(first, x, y), load(second, x, y));
                let even = _mm256_and_si256(difference, _mm256_set1_epi16(0xff));
                let odd = _mm256_srli_epi16::<8>(difference);
                let squares = _mm256_add_epi32(_mm256_madd_epi16(even, even), _mm256_madd_epi16(odd, odd));
                _mm256_add_epi32(sums, squares)
            })
        };
        for (row, errors) in errors.as_chunks_mut::<8>().0.iter_mut().take(grid.cells.height).enumerate() {
            let mut cells = sums(0, row * grid.side);
            if grid.side == 8 {
                cells =
                    _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_hadd_epi32(cells, sums(32, row * 8)));
            }
            cells = _mm256_add_epi32(cells, simd::_mm256_loadu_si256(errors));
            simd::_mm256_storeu_si256(errors, cells);
        }
    }

    /// The highest of each eight bytes, in the lowest of them.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn highest(bytes: __m256i) -> __m256i {
        let bytes = _mm256_max_epu8(bytes, _mm256_srli_epi64::<32>(bytes));
        let bytes = _mm256_max_epu8(bytes, _mm256_srli_epi64::<16>(bytes));
        _mm256_max_epu8(bytes, _mm256_srli_epi64::<8>(bytes))
    }

    #[target_feature(enable = "avx2")]
    pub fn cell_textures(view: View, grid: Grid) -> [Texture; 64] {
        let mut textures = [Texture::default(); 64];
        let (zero, limit) = (_mm256_setzero_si256(), _mm256_set1_epi8(Texture::GENTLE_LIMIT as i8));
        let count = |counts, bytes| _mm256_sub_epi8(counts, _mm256_cmpeq_epi8(bytes, zero));
        for (index, x, top) in grid.origins().step_by(4) {
            let mut above = load(view, x, top);
            let (mut level, mut close, mut equal, mut low, mut high) = (zero, zero, zero, above, above);
            for y in top + 1..top + 8 {
                let row = load(view, x, y);
                let (across, down) = (distance(row, _mm256_slli_epi64::<8>(row)), distance(row, above));
                level = count(level, _mm256_max_epu8(across, down));
                close = count(close, _mm256_subs_epu8(_mm256_max_epu8(across, down), limit));
                equal = count(equal, _mm256_min_epu8(across, down));
                (low, high, above) = (_mm256_min_epu8(low, row), _mm256_max_epu8(high, row), row);
            }
            // The shift drops the first column, which has no left neighbour.
            let sum = |counts| _mm256_sad_epu8(_mm256_srli_epi64::<8>(counts), zero);
            let depth = highest(_mm256_xor_si256(low, _mm256_set1_epi8(-1)));
            let mut lanes = [[0u64; 4]; 5];
            for (lanes, vector) in
                lanes.iter_mut().zip([sum(level), sum(close), sum(equal), depth, highest(high)])
            {
                simd::_mm256_storeu_si256(lanes, vector);
            }
            for (cell, texture) in textures[index..index + 4].iter_mut().enumerate() {
                let [level, close, equal, depth, high] = lanes.each_ref().map(|lanes| lanes[cell] as u8);
                *texture = Texture { range: high - !depth, level, gentle: close - level, novel: 49 - equal };
            }
        }
        textures
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_a_kernel_agrees_with_the_scalar_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let grid = Grid { cells: Size::new(8, random.usize(1..=8)), side: 4 << (round % 2) };
            let rarity = 1 << random.u32(0..8);
            let mut speckled = || -> Vec<u8> {
                let mut sample =
                    |_| if random.u32(..rarity) == 0 { random.u8(..) >> random.u32(..8) } else { 2 };
                (0..70 * 64).map(&mut sample).collect()
            };
            let (first, second) = (speckled(), speckled());
            let (first, second) = (View::new(&first, 70), View::new(&second, 67));
            assert_eq!(equal_cells(first, second, grid), scalar::equal_cells(first, second, grid));
            let (row, mut marks) = (Grid { cells: Size::new(11, 1), ..grid }, [0; 2]);
            mark_differences(first, second, row, &mut marks);
            assert_eq!(u64::from(u16::from_le_bytes(marks)), scalar::equal_cells(first, second, row) ^ 0x7ff);
            let (mut values, mut firsts) = ([0; 64], [0; 64]);
            assert_eq!(flat_cells(first, grid, &mut values), scalar::flat_cells(first, grid, &mut firsts));
            assert_eq!(values, firsts);
            let (mut errors, mut expected) = ([5; 64], [5; 64]);
            add_cell_errors(first, second, grid, &mut errors);
            scalar::add_cell_errors(first, second, grid, &mut expected);
            assert_eq!(errors, expected);
            assert_eq!(
                cell_textures(first, grid.cells),
                scalar::cell_textures(first, Grid { side: 8, ..grid })
            );
        }
    }
}
