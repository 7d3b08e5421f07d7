//! Synthetic screens through the picture encoder and decoder.

use super::*;
use crate::decoder::picture::PictureDecoder;
use crate::picture::Rect;

const SIZE: Size = Size::new(384, 256);

/// A grey image.
#[derive(Clone)]
struct Image {
    size: Size,
    samples: Vec<u8>,
}

impl Image {
    fn new(size: Size, mut sample: impl FnMut(usize, usize) -> u8) -> Self {
        Self {
            size,
            samples: (0..size.area())
                .map(|index| sample(index % size.width, index / size.width))
                .collect(),
        }
    }

    /// Lines of random glyphs from an alphabet of 40.
    fn text(size: Size, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let glyphs: Vec<u128> = (0..40).map(|_| random.u128(..) & random.u128(..)).collect();
        let letters: Vec<u128> = (0..size.area()).map(|_| glyphs[random.usize(..40)]).collect();
        Self::new(size, |x, y| {
            match letters[y / 13 * size.width + x / 7] >> (2 * (y % 13 % 10 * 6 + x % 7)) & 3 {
                ink if y % 13 < 10 && x % 7 < 6 => 235 - 70 * ink as u8,
                _ => 235,
            }
        })
    }

    fn photo(size: Size, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self::new(size, |x, y| (x / 3 + y / 4 + x * y / 2000) as u8 + random.u8(..6))
    }

    fn crop(&self, area: Rect) -> Self {
        Self::new(area.size(), |x, y| self.samples[(area.y + y) * self.size.width + area.x + x])
    }

    fn under(&self, window: &Self, left: usize, top: usize) -> Self {
        Self::new(self.size, |x, y| match (x.wrapping_sub(left), y.wrapping_sub(top)) {
            (x, y) if x < window.size.width && y < window.size.height => {
                window.samples[y * window.size.width + x]
            }
            _ => self.samples[y * self.size.width + x],
        })
    }

    /// A packed frame whose colour follows the grey.
    fn frame(&self, format: PixelFormat) -> Vec<u8> {
        let Size { width, height } = self.size;
        let grey = |x: usize, y: usize| self.samples[y.min(height - 1) * width + x.min(width - 1)];
        let sample = |plane, x: usize, y: usize| match (format, plane) {
            (PixelFormat::Bgrx | PixelFormat::Rgbx, _) => {
                [grey(x / 4, y), grey(x / 4, y) / 2, !grey(x / 4, y), 255][x % 4]
            }
            (PixelFormat::I420, 1..) => grey(2 * x, 2 * y) / (1 + plane as u8),
            (PixelFormat::Nv12, 1) => grey(x / 2 * 2, 2 * y) / (2 + x as u8 % 2),
            _ => grey(x, y) / (1 + plane as u8),
        };
        let plane = |plane| {
            Self::new(format.plane_bytes(plane, self.size), |x, y| sample(plane, x, y)).samples
        };
        (0..format.plane_count()).flat_map(plane).collect()
    }
}

impl PictureEncoder {
    fn encode(
        &mut self,
        frame: &Frame,
        parameters: &PictureParameters,
        workers: &Workers,
        output: &mut Vec<u8>,
    ) -> Usage {
        let analysis = self.analyse(frame, None, parameters, workers);
        self.code(analysis, parameters, workers, output)
    }

    /// Whether the last shown picture is known to equal its source.
    fn is_exact(&self) -> bool {
        self.shown().is_some_and(|slot| slot.extra.coarseness.coarsest() == coarseness::EXACT)
    }
}

/// An encoder and the decoder at the other end.
struct Link {
    format: PixelFormat,
    size: Size,
    encoder: PictureEncoder,
    decoder: PictureDecoder,
    parameters: PictureParameters,
    workers: Workers,
    usage: Usage,
}

impl Link {
    fn new(format: PixelFormat, size: Size, lossless: bool) -> Self {
        let parameters = PictureParameters {
            number: u32::MAX - 2,
            key: true,
            repair_from: None,
            ahead: 0,
            refine: None,
            qp: 32,
            is_sketch: false,
            keeps_fallbacks: false,
            lossless,
            exact_text: false,
            preset: Preset::Realtime,
            mdis_mode: MdisMode::Adaptive,
            palette: true,
        };
        let encoder = PictureEncoder::new(format, size, Tools::all());
        let decoder = PictureDecoder::new(format, size, Tools::all());
        Self {
            format,
            size,
            encoder,
            decoder,
            parameters,
            workers: Workers::new(1),
            usage: Usage::default(),
        }
    }

    fn encode(&mut self, image: &Image, payload: &mut Vec<u8>) {
        let bytes = image.frame(self.format);
        let frame = Frame::packed(self.format, self.size.width, self.size.height, &bytes).unwrap();
        self.usage = self.encoder.encode(&frame, &self.parameters, &self.workers, payload);
    }

    fn advance(&mut self) {
        let number = self.parameters.number.wrapping_add(1);
        self.parameters =
            PictureParameters { number, key: false, repair_from: None, ..self.parameters };
    }

    fn exported(&self, export: impl Fn(&mut FrameMut)) -> Vec<u8> {
        let mut bytes = vec![7; self.format.packed_length(self.size.width, self.size.height)];
        export(
            &mut FrameMut::packed(self.format, self.size.width, self.size.height, &mut bytes)
                .unwrap(),
        );
        bytes
    }

    fn decoded(&self) -> Vec<u8> {
        self.exported(|frame| self.decoder.shown().unwrap().picture.export(frame, &self.workers))
    }

    /// Sends a picture after any hidden ones in `payload`, checks that both ends agree, and
    /// returns the payload's length.
    fn send_after(&mut self, image: &Image, mut payload: Vec<u8>) -> usize {
        self.encode(image, &mut payload);
        self.decoder
            .decode(&payload, self.parameters.number, self.parameters.key, &self.workers)
            .unwrap();
        assert!(self.decoded() == self.exported(|frame| self.encoder.export(frame, &self.workers)));
        assert!(!self.encoder.is_exact() || self.decoded() == image.frame(self.format));
        self.advance();
        payload.len()
    }

    fn send(&mut self, image: &Image) -> usize {
        self.send_after(image, Vec::new())
    }

    /// The luma samples of the last picture that were neither copied nor flat.
    fn coded_anew(&self) -> u64 {
        let is_new = |coding| !matches!(coding, Coding::Unchanged | Coding::Copy | Coding::Flat);
        Coding::ALL
            .iter()
            .filter(|&&coding| is_new(coding))
            .map(|&coding| self.usage.samples(coding))
            .sum()
    }
}

#[test]
fn every_format_and_awkward_size_comes_back_exactly() {
    for &format in PixelFormat::ALL {
        for size in [Size::new(1, 1), Size::new(3, 5), Size::new(64, 70), Size::new(201, 131)] {
            let mut link = Link::new(format, size, true);
            let page = Image::text(Size::new(300, 300), 1);
            for (x, y) in [(0, 0), (0, 0), (0, 11), (3, 16), (40, 16), (0, 0)] {
                let image = Image::photo(size, 2).under(
                    &page.crop(Rect::new(x, y, 150, 150)),
                    size.width / 5,
                    0,
                );
                link.send(&image);
                assert!(link.decoded() == image.frame(format), "{format:?} {size:?}");
            }
        }
    }
}

#[test]
fn an_unchanged_picture_has_no_payload() {
    let mut link = Link::new(PixelFormat::Bgrx, SIZE, false);
    let page = Image::text(SIZE, 1);
    link.send(&page);
    assert_eq!(link.usage.samples(Coding::Pattern), SIZE.area() as u64);
    assert_eq!(link.send(&page), 0);
}

#[test]
fn a_scroll_codes_only_the_rows_that_come_into_view() {
    let mut link = Link::new(PixelFormat::I420, SIZE, true);
    let page = Image::text(Size::new(384, 600), 1);
    link.send(&page.crop(Rect::new(0, 0, 384, 256)));
    let mut last = 0;
    for top in [7, 20, 170, 131] {
        link.send(&page.crop(Rect::new(0, top, 384, 256)));
        assert!(
            link.coded_anew() <= 384 * top.saturating_sub(last).next_multiple_of(8) as u64,
            "{top}"
        );
        last = top;
    }
}

#[test]
fn a_drag_over_known_background_codes_only_the_corners() {
    let (wallpaper, window) = (Image::photo(SIZE, 1), Image::text(Size::new(203, 150), 2));
    let mut link = Link::new(PixelFormat::Y444, SIZE, false);
    link.send(&wallpaper);
    assert_eq!(link.usage.samples(Coding::Pattern), 0);
    link.send(&wallpaper.under(&window, 10, 10));
    for step in 1..10 {
        let length = link.send(&wallpaper.under(&window, 10 + 13 * step, 10 + 5 * step));
        assert!(
            link.coded_anew() <= 24 * 64,
            "{step}: {} samples, {length} bytes",
            link.coded_anew()
        );
    }
}

#[test]
fn going_back_to_an_earlier_page_is_nearly_free() {
    let mut link = Link::new(PixelFormat::I420, SIZE, false);
    for seed in [1, 2, 3] {
        let page = Image::text(SIZE, seed);
        (0..12).for_each(|typed| {
            _ = link.send(&page.under(&Image::new(Size::new(typed, 9), |_, _| 0), 9, 9))
        });
    }
    link.send(&Image::text(SIZE, 2));
    assert!(link.coded_anew() <= 8 * 64, "{}", link.coded_anew());
}

#[test]
fn noise_grows_by_under_one_percent() {
    for format in [PixelFormat::I420, PixelFormat::Gbr] {
        let mut link = Link::new(format, Size::new(202, 149), true);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2 {
            let noise: Vec<u8> =
                (0..format.packed_length(202, 149)).map(|_| random.u8(..)).collect();
            let frame = Frame::packed(format, 202, 149, &noise).unwrap();
            let mut payload = Vec::new();
            link.encoder.encode(&frame, &link.parameters, &link.workers, &mut payload);
            link.decoder
                .decode(&payload, link.parameters.number, link.parameters.key, &link.workers)
                .unwrap();
            assert!(
                link.decoded() == noise && payload.len() < noise.len() * 101 / 100,
                "{}",
                payload.len()
            );
            link.advance();
        }
    }
}

#[test]
fn a_repair_needs_no_picture_after_the_last_good_one() {
    let mut link = Link::new(PixelFormat::I420, SIZE, false);
    let page = Image::text(SIZE, 1);
    let typed = |count: usize| page.under(&Image::text(Size::new(7 * count, 13), 9), 20, 26);
    let key_length = link.send(&page);
    (1..10).for_each(|count| _ = link.send(&typed(count)));
    let last_good = link.parameters.number.wrapping_sub(1);
    // The first repair is lost as well.
    for count in 10..16 {
        link.parameters.repair_from = (count == 14).then_some(last_good);
        link.encode(&typed(count), &mut Vec::new());
        link.advance();
    }
    assert!(link.encoder.can_repair_from(last_good));
    link.parameters.repair_from = Some(last_good);
    assert!(link.send(&typed(16)) < key_length / 4);
    link.send(&typed(17));
}

#[test]
fn a_hidden_picture_is_shown_later_by_a_bare_header() {
    let mut link = Link::new(PixelFormat::I420, SIZE, true);
    let mut payload = Vec::new();
    link.send(&Image::text(SIZE, 0));
    link.parameters.ahead = 14;
    link.encode(&Image::text(SIZE, 15), &mut payload);
    link.parameters.ahead = 0;
    link.send_after(&Image::text(SIZE, 1), payload);
    (2..15).for_each(|seed| _ = link.send(&Image::text(SIZE, seed)));
    assert_eq!(link.send(&Image::text(SIZE, 15)), 2);
}

#[test]
fn refining_makes_a_still_screen_exact_a_few_superblocks_at_a_time() {
    let image = Image::photo(SIZE, 1).under(&Image::text(Size::new(200, 150), 2), 30, 30);
    let mut link = Link::new(PixelFormat::I420, SIZE, false);
    link.send(&image);
    assert!(!link.encoder.is_exact());
    link.parameters = PictureParameters { refine: Some(Budget::exact(5)), ..link.parameters };
    // Text and photos take their turns.
    for _ in 0..12 {
        link.send(&image);
        assert!(link.coded_anew() <= 5 * 64 * 64);
    }
    assert!(link.encoder.is_exact());
    assert_eq!(link.send(&image), 0);
    link.send(&image.under(&Image::photo(Size::new(9, 15), 3), 60, 60));
    assert!(link.encoder.is_exact());
}

#[test]
fn damaged_payloads_never_panic_and_a_key_frame_recovers() {
    let size = Size::new(136, 72);
    let mut link = Link::new(PixelFormat::I420, size, false);
    let mut random = fastrand::Rng::with_seed(1);
    let (wallpaper, window) = (Image::photo(size, 1), Image::text(Size::new(90, 50), 2));
    let mut refused = 0;
    for _ in 0..100 {
        link.parameters.key = true;
        link.send(&wallpaper.under(&window, 3, 3));
        let mut payload = Vec::new();
        link.encode(&wallpaper.under(&window, 14, 9), &mut payload);
        let index = random.usize(..payload.len().min(30));
        payload[index] ^= random.u8(1..);
        refused += usize::from(
            link.decoder.decode(&payload, link.parameters.number, false, &link.workers).is_err(),
        );
    }
    assert!(refused > 20, "{refused}");
}

#[test]
fn fading_text_is_predicted_and_new_pages_are_patterns() {
    let mut link = Link::new(PixelFormat::I420, SIZE, false);
    let page = Image::text(SIZE, 1);
    for step in 0..3 {
        link.send(&Image::new(SIZE, |x, y| {
            (usize::from(page.samples[y * SIZE.width + x]) * (10 - step) / 10) as u8
        }));
    }
    assert_eq!(link.usage.samples(Coding::Pattern), 0);
    link.send(&Image::text(SIZE, 2));
    assert_eq!(link.usage.samples(Coding::Pattern), SIZE.area() as u64);
}

#[test]
fn a_lossless_pan_follows_the_motion() {
    let mut random = fastrand::Rng::with_seed(1);
    let grain = Image::new(Size::new(400, 270), |_, _| random.u8(..60));
    let mut link = Link::new(PixelFormat::Y444, SIZE, true);
    // The noise keeps cells from being copies, and the blur gives the search a slope.
    let mut view = |left: usize| {
        let at = |x: usize, y: usize| grain.samples[y * 400 + left + x];
        Image::new(SIZE, |x, y| {
            at(x, y) + at(x + 1, y) + at(x + 2, y) + at(x + 3, y) + random.u8(..2)
        })
    };
    let (first, second) = (link.send(&view(0)), link.send(&view(2)));
    assert!(second < first * 2 / 3, "{first} then {second} bytes");
}
