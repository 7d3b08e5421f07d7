//! Known answers and round trips for the syntax of palettes.

use super::*;
use crate::entropy::{CERTAIN, Reader, Shares, Writer};

/// Notes what is coded: `None` for a decision, or the width and the value of a raw field.
#[derive(Default)]
struct Log(Vec<Option<(u32, u32)>>);

impl Coder for Log {
    fn decide(&mut self, probability: u32, value: bool) -> bool {
        assert!(probability < CERTAIN);
        self.0.push(None);
        value
    }

    fn symbol(&mut self, _: &impl Shares, _: usize) -> usize {
        unreachable!("palettes have no symbols")
    }

    fn raw(&mut self, count: u32, value: u32) -> u32 {
        let value = value & ((1 << count) - 1);
        self.0.push(Some((count, value)));
        value
    }
}

const SHAPE: Shape = Shape { size: Size::new(4, 4), planes: 0..1 };

/// Three colours, and an escape that a copy-above run repeats.
fn example() -> Palette {
    let runs = [(false, 2), (false, 1), (false, 1), (true, 5), (false, 7)];
    Palette {
        colours: vec![[10, 0, 0], [20, 0, 0], [30, 0, 0]],
        has_escapes: true,
        runs: runs.map(|(copy_above, length)| Run { copy_above, length }).to_vec(),
        indices: vec![0, 0, 3, 1, 0, 0, 3, 1, 0, 2, 2, 2, 2, 2, 2, 2],
        escapes: vec![5, 2],
        ..Palette::default()
    }
}

#[test]
fn runs_come_first_then_indices_then_escapes() {
    let mut log = Log::default();
    code(&mut log, &mut Contexts::default(), &History::default(), &SHAPE, &mut example());
    let tail = log.0.rsplit(Option::is_none).next().unwrap();
    // Each group of prefixes or of extra bits is one read, with its first value lowest.
    let indices = [
        (2, 0), // The first index, one of four.
        // The others are one of three. 3 is the last of 1, 2, 3; 1 is the second of 0, 1, 2; and 2
        // is the last of 1, 3, 2, since the sample above has 0.
        (3, 0b111),
        (3, 0b101),
    ];
    let escapes = [(1, 0), (4, 5), (4, 0b10_11), (2, 0b01)];
    assert_eq!(tail, indices.into_iter().chain(escapes).map(Some).collect::<Vec<_>>());
}

#[test]
fn the_first_row_codes_no_run_type() {
    let mut log = Log::default();
    let mut runs = vec![Run { copy_above: false, length: 1 }; 4];
    runs::code(&mut log, runs::Contexts::default().for_alphabet(2), Size::new(4, 1), &mut runs);
    assert_eq!(log.0.len(), 3);
}

#[test]
fn escapes_are_scaled_and_not_copied() {
    let mut block = [0; 16];
    example().paint(&SHAPE, 0, 22, ViewMut::new(&mut block, 4));
    assert_eq!(block, [10, 10, 40, 20, 10, 10, 16, 20, 10, 30, 30, 30, 30, 30, 30, 30]);
}

#[test]
fn the_history_puts_the_latest_colours_first() {
    let mut history = History::default();
    history.update(&SHAPE, &example());
    history.update(
        &SHAPE,
        &Palette { reused: 0b100, colours: vec![[30, 0, 0], [7, 0, 0]], ..Palette::default() },
    );
    assert_eq!(history.colours(&SHAPE), [30, 7, 10, 20].map(|luma| [luma, 0, 0]));
}

#[test]
fn any_bits_give_a_palette_that_can_be_written_again() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut history = History::default();
    let mut palette = Palette::default();
    for case in 0..600 {
        let mut bytes = vec![0; 400];
        random.fill(&mut bytes);
        bytes[0] = 100;
        let shape = Shape {
            size: Size::new(4 << (case % 5), 8),
            planes: [0..1, 1..3, 0..3][case % 3].clone(),
        };
        code(
            &mut Reader::new(&bytes).unwrap(),
            &mut Contexts::default(),
            &history,
            &shape,
            &mut palette,
        );
        assert_eq!(palette.indices.len(), shape.size.area());
        assert!(palette.indices.iter().all(|&index| usize::from(index) < palette.alphabet()));
        if palette.colours[palette.reused.count_ones() as usize..]
            .is_sorted_by_key(|colour| colour[0])
        {
            let mut writer = Writer::default();
            let mut bytes = Vec::new();
            let mut again = Palette::default();
            code(&mut writer, &mut Contexts::default(), &history, &shape, &mut palette);
            writer.finish(&mut bytes);
            code(
                &mut Reader::new(&bytes).unwrap(),
                &mut Contexts::default(),
                &history,
                &shape,
                &mut again,
            );
            assert_eq!(again, palette);
        }
        history.update(&shape, &palette);
    }
}
