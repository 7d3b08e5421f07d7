//! Tests of the palette search against the decoder's view of its result.

use super::*;
use crate::dsp;
use crate::entropy::{Reader, Writer};
use crate::picture::{Plane, Size};

fn planes(size: Size, mut colour: impl FnMut(usize, usize) -> Colour) -> [Plane; 3] {
    let mut planes = [(); 3].map(|()| Plane::new(size));
    for (x, y) in (0..size.area()).map(|index| (index % size.width, index / size.width)) {
        planes.iter_mut().zip(colour(x, y)).for_each(|(plane, value)| plane.row_mut(y)[x] = value);
    }
    planes
}

fn search(source: &[Plane; 3], shape: &Shape, qp: u8, history: &History) -> Option<Choice> {
    let views = source.each_ref().map(|plane| plane.view(0, 0));
    let lambda = (transform::step(qp).pow(2) / 10) as u32;
    PaletteSearch::default().search(
        views,
        shape,
        qp,
        lambda,
        &mut Contexts::default(),
        history,
        Care::Thorough,
    )
}

#[test]
fn a_decoder_sees_the_promised_error() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut history = History::default();
    let (mut escapes, mut transposed, mut reused) = (0, 0, 0);
    for case in 0..150 {
        let size = Size::new(4 << random.usize(..5), 4 << random.usize(..3));
        let shape = Shape { size, planes: [0..1, 1..3, 0..3][case % 3].clone() };
        let qp = random.u8(..64);
        let inks = random.u8(2..);
        let mut colour = [0; 3];
        let source = planes(size, |_, _| {
            colour = if random.u8(..4) == 0 {
                [37, 91, 13].map(|step| random.u8(..inks).wrapping_mul(step))
            } else {
                colour
            };
            colour
        });
        let Some(mut choice) = search(&source, &shape, qp, &history) else { continue };
        let mut writer = Writer::default();
        let mut bytes = Vec::new();
        let mut read = Palette::default();
        palette::code(&mut writer, &mut Contexts::default(), &history, &shape, &mut choice.palette);
        writer.finish(&mut bytes);
        palette::code(
            &mut Reader::new(&bytes).unwrap(),
            &mut Contexts::default(),
            &history,
            &shape,
            &mut read,
        );
        assert_eq!(read, choice.palette);
        let error = |plane: usize| {
            let mut painted = Plane::new(size);
            read.paint(&shape, plane, qp, painted.view_mut(0, 0));
            dsp::sse(painted.view(0, 0), source[plane].view(0, 0), size)
        };
        assert_eq!(shape.planes.clone().map(error).sum::<u32>(), choice.distortion);
        history.update(&shape, &read);
        escapes += usize::from(read.has_escapes);
        transposed += usize::from(read.transposed);
        reused += usize::from(read.reused != 0);
    }
    assert!(escapes > 0 && transposed > 0 && reused > 0);
}

#[test]
fn stripes_are_lossless_and_cheap() {
    let shape = Shape { size: Size::new(32, 32), planes: 0..3 };
    let source = planes(shape.size, |x, _| if x % 8 < 3 { [200, 30, 30] } else { [255; 3] });
    let choice = search(&source, &shape, 27, &History::default()).unwrap();
    assert_eq!((choice.distortion, choice.palette.colours.len()), (0, 2));
    assert!(choice.palette.runs.len() < 12);
}

#[test]
fn noise_is_not_searched() {
    let mut random = fastrand::Rng::with_seed(1);
    let shape = Shape { size: Size::new(16, 16), planes: 0..1 };
    assert!(
        search(&planes(shape.size, |_, _| [random.u8(..); 3]), &shape, 27, &History::default())
            .is_none()
    );
}
