//! Seeded random choices of input and settings.

use fastrand::Rng;
use tessera_codec::limits::MAX_QP;
use tessera_codec::{
    Encoder, EncoderSettings, FrameMut, MdisMode, PixelFormat, Preset, Tools, VideoFormat,
};
use tessera_scenes::Scene;

use crate::support::send;

/// The frames that show a case's second scene.
const CUTAWAY: [usize; 2] = [5, 6];

/// A short stream that cuts from one scene to another and back, and changes settings on the way.
#[derive(Clone, Debug)]
pub struct Case {
    pub seed: u64,
    pub format: VideoFormat,
    pub settings: EncoderSettings,
    scenes: [Scene; 2],
    frames: usize,
}

pub struct Encoded {
    pub source: Vec<u8>,
    pub packet: Vec<u8>,
    /// The encoder's own picture, where this packet was its newest.
    pub reconstruction: Option<Vec<u8>>,
}

/// `count` cases. For a longer search, `TESSERA_SEEDS=first..end` replaces them.
pub fn cases(count: u64) -> impl Iterator<Item = Case> {
    let chosen = std::env::var("TESSERA_SEEDS").ok().map(|range| {
        let (first, end) =
            range.split_once("..").expect("TESSERA_SEEDS is a range, such as 100..900");
        first.parse().unwrap()..end.parse().unwrap()
    });
    // The test harness shows what a test printed only if it fails.
    chosen.unwrap_or(0..count).map(Case::new).inspect(|case| println!("{case:?}"))
}

impl Case {
    fn new(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let mut settings = EncoderSettings::default();
        change_live_settings(&mut settings, random);
        settings.preset =
            pick(random, [Preset::Realtime, Preset::Realtime, Preset::Balanced, Preset::Best]);
        settings.lossless = random.u8(..6) == 0;
        settings.threads = random.usize(1..=3);
        settings.key_interval = pick(random, [0, 0, 300, 4]);
        settings.lookahead = pick(random, [0, 0, 0, 0, 3, 16]);
        let one_tool = Tools::all()
            .iter()
            .nth(random.u32(..Tools::all().bits().count_ones()) as usize)
            .unwrap();
        let any_tools = Tools::from_bits_truncate(random.u32(..));
        settings.tools =
            pick(random, [Tools::all(), Tools::all(), !one_tool, !Tools::PATTERNS, any_tools]);
        let (width, height) = match random.u8(..8) {
            0 => (random.usize(1..10), random.usize(1..10)),
            1 => (random.usize(200..700), random.usize(1..20)),
            2 => (random.usize(1..20), random.usize(200..700)),
            3 if settings.preset == Preset::Realtime => {
                (random.usize(150..300), random.usize(150..400))
            }
            _ => (random.usize(10..140), random.usize(10..100)),
        };
        let format = VideoFormat::new(*random.choice(PixelFormat::ALL).unwrap(), width, height);
        let scenes = [Scene::ALL[seed as usize % Scene::ALL.len()], pick(random, Scene::ALL)];
        Self { seed, format, settings, scenes, frames: random.usize(3..10) }
    }

    pub fn encode(&self) -> Vec<Encoded> {
        let random = &mut Rng::with_seed(!self.seed);
        let mut settings = self.settings;
        let mut encoder = Encoder::new(self.format, settings).unwrap();
        let render = |number| {
            self.scenes[usize::from(CUTAWAY.contains(&number))].render(&self.format, number)
        };
        let mut encoded = Vec::new();
        for number in 0..self.frames {
            if random.u8(..4) == 0 {
                change_live_settings(&mut settings, random);
                encoder.set_settings(settings);
            }
            let mut packets = send(&mut encoder, &render(number), number);
            if number + 1 == self.frames {
                encoder.flush();
                packets.extend(std::iter::from_fn(|| encoder.receive_packet()));
            }
            let newest = encoded.len() + packets.len();
            for packet in packets {
                assert_eq!(packet.stamp.number as usize, encoded.len());
                let reconstruction =
                    (encoded.len() + 1 == newest).then(|| self.reconstruction(&encoder));
                encoded.push(Encoded {
                    source: render(encoded.len()),
                    packet: packet.bytes,
                    reconstruction,
                });
            }
            assert!(
                number + 1 - encoded.len() <= settings.lookahead as usize,
                "held back too many frames"
            );
        }
        assert_eq!(encoded.len(), self.frames);
        encoded
    }

    fn reconstruction(&self, encoder: &Encoder) -> Vec<u8> {
        let VideoFormat { pixel_format, width, height, .. } = self.format;
        let mut samples = vec![0; self.format.packed_length()];
        encoder
            .write_reconstruction(
                &mut FrameMut::packed(pixel_format, width, height, &mut samples).unwrap(),
            )
            .unwrap();
        samples
    }
}

fn change_live_settings(settings: &mut EncoderSettings, random: &mut Rng) {
    let any = random.u8(..=MAX_QP);
    let usual = random.u8(20..40);
    settings.qp = pick(random, [0, MAX_QP, any, any, usual, usual, usual, usual]);
    settings.mdis_mode = pick(random, [MdisMode::Adaptive, MdisMode::Fixed, MdisMode::Off]);
    settings.palette = random.u8(..4) > 0;
    settings.exact_text = random.u8(..5) == 0;
}

fn pick<Value, const COUNT: usize>(random: &mut Rng, values: [Value; COUNT]) -> Value {
    random.choice(values).unwrap()
}
