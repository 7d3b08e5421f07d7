//! Measures what `adaptive_keys` costs in bytes, and what a seek then costs in time.
//!
//! It reads raw BGRx frames, holds the last for some seconds, and writes the recording:
//! `seeking WIDTH HEIGHT SECONDS < clip.raw > clip.tess`

use std::error::Error;
use std::io::{Cursor, Read, Write};
use std::time::{Duration, Instant};

use tessera_codec::stream::PacketKind;
use tessera_codec::{
    DecoderSettings, Encoder, EncoderSettings, Frame, PixelFormat, Recording, Timing, VideoFormat,
};

const RATE: u64 = 30;
const DURATION: u64 = 1_000_000_000 / RATE;

type Result<Value> = std::result::Result<Value, Box<dyn Error>>;

fn main() -> Result<()> {
    let numbers: Vec<usize> = std::env::args().skip(1).flat_map(|word| word.parse()).collect();
    let [width, height, seconds] = numbers[..] else {
        return Err("usage: seeking WIDTH HEIGHT SECONDS < clip.raw > clip.tess".into());
    };
    let format = VideoFormat::new(PixelFormat::Bgrx, width, height);
    let mut raw = Vec::new();
    std::io::stdin().read_to_end(&mut raw)?;
    let held = seconds * RATE as usize;
    let (file, costliest) = encode(format, &raw, held, true)?;
    let (unkeyed, _) = encode(format, &raw, held, false)?;

    let key = fetch(&file, 0)?;
    let mut slowest = Duration::ZERO;
    for &number in &costliest {
        slowest = slowest.max(fetch(&file, number)?);
    }
    eprintln!(
        "{} bytes with {} key frames: {:.3} of those with one. Slowest frame: {:.1} key frames.",
        file.len(),
        costliest.len(),
        file.len() as f64 / unkeyed.len() as f64,
        slowest.div_duration_f64(key),
    );
    Ok(std::io::stdout().write_all(&file)?)
}

/// Returns the file, and the number of the last frame that builds on each key frame.
fn encode(format: VideoFormat, raw: &[u8], held: usize, keys: bool) -> Result<(Vec<u8>, Vec<u64>)> {
    let mut settings = EncoderSettings::default();
    (settings.adaptive_keys, settings.key_interval) = (keys, 0);
    let mut encoder = Encoder::new(format, settings)?;
    let frames: Vec<_> = raw.chunks_exact(format.packed_length()).collect();
    let last = frames.last().ok_or("there is no whole frame")?;
    let (mut file, mut ends) = (Vec::new(), Vec::new());
    for (number, bytes) in (0..).zip(frames.iter().chain(std::iter::repeat_n(last, held))) {
        let frame = Frame::packed(format.pixel_format, format.width, format.height, bytes)?;
        let timing = Timing { timestamp: number * DURATION, duration: DURATION };
        if number < frames.len() as u64 {
            encoder.send_frame(&frame, timing)?;
        } else {
            encoder.send_damaged_frame(&frame, timing, &[])?;
        }
        let packet = encoder.receive_packet().ok_or("a frame gave no packet")?;
        if packet.kind != PacketKind::Key {
            ends.pop();
        }
        ends.push(number);
        file.extend(packet.bytes);
    }
    Ok((file, ends))
}

/// The least time of three to get a frame from a file that was just opened, on one thread.
fn fetch(file: &[u8], number: u64) -> Result<Duration> {
    let mut settings = DecoderSettings::default();
    settings.threads = 1;
    let mut least = Duration::MAX;
    for _ in 0..3 {
        let mut recording = Recording::new(Cursor::new(file), settings)?;
        let start = Instant::now();
        recording.frame(number)?;
        least = least.min(start.elapsed());
    }
    Ok(least)
}
