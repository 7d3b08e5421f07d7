//! A small, fixed piece of work whose instructions `scripts/cross` counts. Each step reads what the
//! one before it wrote:
//!
//! ```sh
//! workload render Zoom | workload encode | workload decode
//! ```

use std::error::Error;
use std::io::{Read, Write};

use tessera_codec::stream::PacketReader;
use tessera_codec::{
    Decoder, DecoderSettings, Encoder, EncoderSettings, Frame, PixelFormat, Timing, VideoFormat,
};
use tessera_scenes::Scene;

const FRAMES: usize = 8;
const FRAME_DURATION: u64 = 40_000_000;

type Bytes = Result<Vec<u8>, Box<dyn Error>>;

fn main() -> Result<(), Box<dyn Error>> {
    let format = VideoFormat::new(PixelFormat::I420, 512, 320);
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let output = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["render", name] => render(name, format),
        ["encode"] => encode(format),
        ["decode"] => decode(),
        _ => Err("usage: workload render SCENE | encode | decode".into()),
    };
    Ok(std::io::stdout().write_all(&output?)?)
}

fn render(name: &str, format: VideoFormat) -> Bytes {
    let scene = Scene::ALL.into_iter().find(|scene| format!("{scene:?}") == name);
    let scene = scene.ok_or("there is no such scene")?;
    Ok((0..FRAMES).flat_map(|number| scene.render(&format, number)).collect())
}

fn encode(format: VideoFormat) -> Bytes {
    let mut settings = EncoderSettings::default();
    settings.threads = 1;
    let mut encoder = Encoder::new(format, settings)?;
    let (mut samples, mut stream) = (vec![0; format.packed_length()], Vec::new());
    for number in 0..FRAMES as u64 {
        std::io::stdin().read_exact(&mut samples)?;
        let frame = Frame::packed(format.pixel_format, format.width, format.height, &samples)?;
        encoder.send_frame(
            &frame,
            Timing { timestamp: number * FRAME_DURATION, duration: FRAME_DURATION },
        )?;
        stream.extend(encoder.receive_packet().ok_or("a frame gave no packet")?.bytes);
    }
    Ok(stream)
}

fn decode() -> Bytes {
    let mut settings = DecoderSettings::default();
    settings.threads = 1;
    let mut decoder = Decoder::new(settings);
    let (mut reader, mut samples) = (PacketReader::new(std::io::stdin()), Vec::new());
    while let Some((_, packet)) = reader.next_packet()? {
        samples.extend(decoder.decode(&packet)?.ok_or("a packet gave no picture")?.to_vec());
    }
    Ok(samples)
}
