//! Endless text and an endless photo.

pub type Color = [u8; 3];

pub const GLYPH_WIDTH: usize = 8;
pub const GLYPH_HEIGHT: usize = 16;
const LETTERS: usize = 40;
/// Drawn along with the letters, so that one glyph in six is a space.
const SPACES: usize = 8;

pub fn hash(values: [usize; 3]) -> usize {
    let mix = |state: u64, value: usize| {
        let state = (state ^ value as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (state ^ state >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31)
    };
    (values.into_iter().fold(1, mix) >> 32) as usize
}

pub fn blend(from: Color, to: Color, amount: u8) -> Color {
    let amount = u32::from(amount);
    [0, 1, 2]
        .map(|at| ((u32::from(from[at]) * (255 - amount) + u32::from(to[at]) * amount) / 255) as u8)
}

/// `picture` at a position in sixteenths of a pixel, as a compositor samples it.
pub fn bilinear(x: usize, y: usize, picture: impl Fn(usize, usize) -> Color) -> Color {
    let share = |place: usize| (place % 16 * 255 / 16) as u8;
    let row = |y| blend(picture(x / 16, y), picture(x / 16 + 1, y), share(x));
    blend(row(y / 16), row(y / 16 + 1), share(y))
}

/// How much ink covers a pixel of a page of glyphs with soft edges.
pub fn text(x: usize, y: usize) -> u8 {
    let letter = hash([x / GLYPH_WIDTH, y / GLYPH_HEIGHT, 0]) % (LETTERS + SPACES);
    let (x, y) = (x % GLYPH_WIDTH, y % GLYPH_HEIGHT);
    if letter >= LETTERS || !(1..7).contains(&x) || !(3..13).contains(&y) {
        return 0;
    }
    // Like a seven-segment digit, with one more upright in the middle.
    let has = |stroke| hash([letter, stroke, 1]) % 5 < 2;
    let upright = has((x - 1) / 2 * 2 + usize::from(y >= 8));
    let bar = matches!(y, 3 | 8 | 12) && has(10 + y);
    match (bar, upright) {
        (true, _) => 230,
        (_, true) if x % 2 == 1 => 255,
        (_, true) => 40 + (hash([letter, x, y / 3]) % 4) as u8 * 30,
        _ => 0,
    }
}

/// Smooth shapes with finer detail on them, at a position in sixteenths of a pixel.
pub fn photo(x: usize, y: usize) -> Color {
    let light = ripple(x, y, 9, 0) / 3 + ripple(x, y, 7, 1) / 5 + ripple(x, y, 5, 2) / 12;
    [3, 4, 5].map(|seed| (light + ripple(x, y, 10, seed) / 3) as u8)
}

/// Random values below 256 on a grid of `1 << scale`, interpolated.
fn ripple(x: usize, y: usize, scale: usize, seed: usize) -> usize {
    let side = 1 << scale;
    let corner = |right, down| hash([(x >> scale) + right, (y >> scale) + down, seed]) & 255;
    let row = |down| corner(0, down) * (side - x % side) + corner(1, down) * (x % side);
    (row(0) * (side - y % side) + row(1) * (y % side)) >> (2 * scale)
}
