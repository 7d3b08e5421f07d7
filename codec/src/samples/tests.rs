//! Round trips and sizes, through the interface that the sample layer uses.

use fastrand::Rng;

use super::*;
use crate::entropy::put_section;
use crate::picture::{CELL, Channel, Geometry, Picture, Sampling, Size};
use crate::workers::Workers;

const STRENGTHS: [Strength; 4] =
    [Strength::Fast, Strength::Medium, Strength::Strong, Strength::Quick];
const SAMPLINGS: [Sampling; 3] = [Sampling::Yuv420, Sampling::Yuv444, Sampling::Rgb];

fn paint(
    size: Size,
    sampling: Sampling,
    mut sample: impl FnMut(usize, usize, usize) -> u8,
) -> Picture {
    let mut picture = Picture::new(Geometry::covering(size, sampling));
    for (index, plane) in picture.planes.iter_mut().enumerate() {
        for y in 0..plane.height {
            plane
                .row_mut(y)
                .iter_mut()
                .enumerate()
                .for_each(|(x, value)| *value = sample(index, x, y));
        }
    }
    picture
}

/// Lines of 32 different glyphs, each 6x6 samples of noise in a box of 9x11. `seed` chooses the
/// text.
fn text(size: Size, sampling: Sampling, seed: u64) -> Picture {
    let mut font = vec![0; 32 * 3 * 99];
    let mut letters = vec![0; 4096];
    Rng::with_seed(u64::MAX).fill(&mut font);
    Rng::with_seed(seed).fill(&mut letters);
    paint(size, sampling, |plane, x, y| {
        let glyph = usize::from(letters[y / 11 * 64 + x / 9] % 32);
        let ink = font[((glyph * 3 + plane) * 11 + y % 11) * 9 + x % 9];
        if x % 9 < 6 && y % 11 < 6 { ink } else { 240 }
    })
}

fn coder(channel: Channel, strength: Strength) -> SampleCoder {
    SampleCoder::new(channel, SampleSettings::new(strength, 1 << 17))
}

/// The stream for a picture whose cells all have the same way and photo reference.
fn stream(
    coder: &mut SampleCoder,
    picture: &Picture,
    way: Way,
    photo_reference: Option<PhotoReference>,
) -> Vec<u8> {
    let ways = vec![way; picture.geometry.cells().area()];
    encode(
        coder,
        &SampleCells { ways: &ways, luma_ways: &ways, photo_reference: &|_| photo_reference },
        picture,
    )
}

fn encode(coder: &mut SampleCoder, sample_cells: &SampleCells, picture: &Picture) -> Vec<u8> {
    let mut stream = Vec::new();
    coder.encode(sample_cells, picture, &Workers::new(1), &mut stream);
    stream
}

fn decode(coder: &mut SampleCoder, cells: &SampleCells, picture: &mut Picture, mut stream: &[u8]) {
    coder.decode(cells, picture, &Workers::new(2), &mut stream).unwrap();
    assert!(stream.is_empty());
}

/// Overwrites the cells of `channel` whose way is among `chosen`.
fn spoil(picture: &mut Picture, channel: Channel, ways: &[Way], chosen: &[Way], random: &mut Rng) {
    let side = channel.cell();
    let columns = picture.geometry.cells().width;
    for cell in (0..ways.len()).filter(|&cell| chosen.contains(&ways[cell])) {
        for plane in &mut picture.planes[channel.planes()] {
            let mut view = plane.view_mut(cell % columns * side, cell / columns * side);
            (0..side).for_each(|y| random.fill(view.row(y, side)));
        }
    }
}

#[test]
fn any_map_comes_back_and_later_cells_are_never_read() {
    for seed in 0..96 {
        let mut random = Rng::with_seed(seed);
        let strength = STRENGTHS[seed as usize % 4];
        let sampling = SAMPLINGS[seed as usize / 4 % 3];
        let size = Size::new(random.usize(1..120), random.usize(1..60));
        let channels = Channel::all(sampling);
        let mut coders: Vec<_> =
            channels.iter().map(|&channel| [(); 2].map(|()| coder(channel, strength))).collect();
        let mut previous = text(size, sampling, seed);
        for number in 0..3 {
            let picture = match random.u8(..4) {
                0 => paint(size, sampling, |_, _, _| [0, 255, random.u8(..)][random.usize(..3)]),
                1 => paint(size, sampling, |plane, x, y| ((x + plane * y) / 23) as u8),
                _ => text(size, sampling, seed + number),
            };
            let cells = picture.geometry.cells().area();
            let choices = [Way::Pattern, Way::Photo, Way::Pattern, Way::Known, Way::Later];
            let ways = [(); 2]
                .map(|()| (0..cells).map(|_| choices[random.usize(..5)]).collect::<Vec<_>>());
            let vectors = [0, 0, 1, -3, 40, i32::MIN, i32::MAX];
            let photo_reference = |cell: usize| {
                (!cell.is_multiple_of(5)).then(|| PhotoReference {
                    picture: &previous,
                    x: vectors[cell % 7],
                    y: vectors[cell / 2 % 7],
                })
            };
            let (mut decoded, mut expected) = (picture.clone(), picture.clone());
            for (index, [encoder, decoder]) in coders.iter_mut().enumerate() {
                let channel = channels[index];
                let own = &ways[index];
                let sample_cells = SampleCells {
                    ways: own,
                    luma_ways: &ways[0],
                    photo_reference: &photo_reference,
                };
                let stream = encode(encoder, &sample_cells, &picture);
                spoil(&mut decoded, channel, own, &[Way::Pattern, Way::Photo], &mut random);
                for picture in [&mut decoded, &mut expected] {
                    spoil(picture, channel, own, &[Way::Later], &mut Rng::with_seed(seed));
                }
                decode(decoder, &sample_cells, &mut decoded, &stream);
                assert!(decoded == expected, "seed {seed}, picture {number}, {channel:?}");
            }
            previous = picture;
        }
    }
}

#[test]
fn garbage_changes_only_the_coded_cells() {
    for seed in 0..72 {
        let mut random = Rng::with_seed(seed);
        let strength = STRENGTHS[seed as usize % 4];
        let sampling = SAMPLINGS[seed as usize / 4 % 3];
        let channel = *Channel::all(sampling).last().unwrap();
        let original = text(Size::new(64, 48), sampling, seed);
        let ways: Vec<Way> =
            (0..48).map(|_| [Way::Pattern, Way::Photo, Way::Known][random.usize(..3)]).collect();
        let photo_reference = |_| Some(PhotoReference { picture: &original, x: 1, y: 0 });
        let mut decoder = coder(channel, strength);
        let mut picture = original.clone();
        for filler in [Some(0), Some(255), None] {
            let [code, raw] = [(); 2].map(|()| {
                (0..random.usize(..3000))
                    .map(|_| filler.unwrap_or(random.u8(..)))
                    .collect::<Vec<_>>()
            });
            let (mut stream, mut section) = (Vec::new(), Vec::new());
            put_section(&mut stream, &code);
            stream.extend(raw);
            put_section(&mut section, &stream);
            let cells =
                SampleCells { ways: &ways, luma_ways: &ways, photo_reference: &photo_reference };
            decode(&mut decoder, &cells, &mut picture, &section);
        }
        let mut expected = original.clone();
        for picture in [&mut picture, &mut expected] {
            spoil(picture, channel, &ways, &[Way::Pattern, Way::Photo], &mut Rng::with_seed(seed));
        }
        assert!(picture == expected, "seed {seed}");
    }
}

#[test]
fn slices_come_back_and_leave_both_sides_with_the_same_model() {
    let size = Size::new(512, 904);
    for sampling in [Sampling::Yuv420, Sampling::Rgb] {
        let channel = *Channel::all(sampling).last().unwrap();
        let [mut encoder, mut decoder] = [(); 2].map(|()| coder(channel, Strength::Quick));
        // The first picture has a lead, and the second needs what its slices taught.
        let lengths = [1, 2].map(|seed| {
            let picture = paint(size, sampling, {
                let top = text(Size::new(512, 456), sampling, seed);
                move |plane, x, y| top.planes[plane].row(y % top.planes[plane].height)[x]
            });
            let ways = vec![Way::Pattern; picture.geometry.cells().area()];
            let cells = SampleCells { ways: &ways, luma_ways: &ways, photo_reference: &|_| None };
            let stream = encode(&mut encoder, &cells, &picture);
            assert_eq!(stream[0], 2, "the number of slices");
            let mut decoded = picture.clone();
            spoil(&mut decoded, channel, &ways, &[Way::Pattern], &mut Rng::with_seed(seed));
            decode(&mut decoder, &cells, &mut decoded, &stream);
            assert!(decoded == picture, "{channel:?}, picture {seed}");
            stream.len()
        });
        assert!(lengths[1] < lengths[0], "{lengths:?}");
    }
}

#[test]
fn the_widest_picture_comes_back() {
    let picture = text(Size::new(grid::MAX_WIDTH, CELL), Sampling::Yuv420, 1);
    for (strength, way) in [
        (Strength::Quick, Way::Pattern),
        (Strength::Fast, Way::Pattern),
        (Strength::Strong, Way::Pattern),
        (Strength::Strong, Way::Photo),
    ] {
        let stream = stream(&mut coder(Channel::Luma, strength), &picture, way, None);
        let ways = vec![way; grid::MAX_WIDTH / CELL];
        let mut decoded = Picture::new(picture.geometry);
        let sample_cells =
            SampleCells { ways: &ways, luma_ways: &ways, photo_reference: &|_| None };
        decode(&mut coder(Channel::Luma, strength), &sample_cells, &mut decoded, &stream);
        assert!(decoded.planes[0] == picture.planes[0]);
    }
}

#[test]
fn a_known_glyph_costs_little_more_than_its_name() {
    let [first, second] = [1, 2].map(|seed| text(Size::new(360, 176), Sampling::Rgb, seed));
    for strength in STRENGTHS {
        let [mut taught, mut coded] = [(); 2].map(|()| coder(Channel::Rgb, strength));
        taught.learn(&first);
        stream(&mut coded, &first, Way::Pattern, None);
        for coder in [&mut taught, &mut coded] {
            // Each of the 640 glyphs holds 5 bits, in 108 bytes of samples.
            let bits = 8 * stream(coder, &second, Way::Pattern, None).len() / 640;
            assert!((5..20).contains(&bits), "{strength:?}: {bits} bits a glyph");
        }
    }
}

#[test]
fn a_reset_coder_is_like_a_new_one() {
    let picture = text(Size::new(64, 32), Sampling::Yuv420, 1);
    for (strength, way) in STRENGTHS
        .into_iter()
        .flat_map(|strength| [(strength, Way::Pattern), (strength, Way::Photo)])
    {
        let mut coder = coder(Channel::Chroma, strength);
        let first = stream(&mut coder, &picture, way, None);
        assert_ne!(stream(&mut coder, &picture, way, None), first);
        coder.reset();
        assert_eq!(stream(&mut coder, &picture, way, None), first);
    }
}

#[test]
fn a_photo_costs_what_its_reference_leaves_unexplained() {
    let size = Size::new(256, 256);
    let mut random = Rng::with_seed(1);
    let noise = paint(size, Sampling::Yuv420, |_, _, _| random.u8(..));
    // Half a sample's motion beyond the vector, and two bits of new noise.
    let moved = paint(size, Sampling::Yuv420, |plane, x, y| {
        let row = noise.planes[plane].row(y);
        let at = |x: usize| row[x.min(row.len() - 1)];
        at(x + 3).midpoint(at(x + 4)).saturating_add(random.u8(..4))
    });
    for strength in STRENGTHS {
        let bits = |picture, photo_reference| {
            8.0 * stream(&mut coder(Channel::Luma, strength), picture, Way::Photo, photo_reference)
                .len() as f64
                / 65536.0
        };
        let alone = bits(&noise, None);
        let referenced = bits(&moved, Some(PhotoReference { picture: &noise, x: 3, y: 0 }));
        assert!((8.0..8.16).contains(&alone), "{strength:?}: {alone}");
        assert!((2.0..3.0).contains(&referenced), "{strength:?}: {referenced}");
    }
}

#[test]
fn settings_outside_the_limits_are_refused() {
    assert_eq!(SampleSettings::new(Strength::Fast, 1920 * 1080).to_byte(), 21);
    assert_eq!(SampleSettings::new(Strength::Strong, 1 << 28).to_byte(), 128 + 25);
    assert_eq!(SampleSettings::new(Strength::Medium, 1).to_byte(), 64 + 16);
    let valid = (0..=255).filter(|&byte| {
        SampleSettings::from_byte(byte).is_ok_and(|settings| settings.to_byte() == byte)
    });
    assert!(valid.eq((16..=25).chain(80..=89).chain(144..=153).chain(208..=217)));
}
