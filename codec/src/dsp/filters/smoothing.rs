//! Smoothing of the samples that intra prediction starts from.

use crate::dsp::lanes::Lanes;
use crate::dsp::{LINE_START, Line};

#[inline(always)]
pub fn smooth<L: Lanes>(line: &Line, taps: [i16; 3], length: usize, output: &mut Line) {
    for (index, chunk) in
        output[LINE_START..].as_chunks_mut().0[..length.div_ceil(16)].iter_mut().enumerate()
    {
        let mut sum = L::splat(0);
        for (offset, tap) in [0, 1, 2, 1, 0].into_iter().enumerate() {
            let samples = line[LINE_START - 2 + 16 * index + offset..]
                .first_chunk()
                .expect("lines are padded");
            sum = sum + L::load(samples).times(taps[tap]);
        }
        *chunk = sum.rounded(4).to_samples();
    }
}
