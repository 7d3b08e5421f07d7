//! Short ways to send a frame and to decode a packet.

use tessera_codec::stream::Packet;
use tessera_codec::{DecodeError, Decoder, DecoderSettings, EncodedPacket, Encoder, Frame, Timing};

pub const FRAME_DURATION: u64 = 1_000_000_000 / 30;

/// Sends `samples` as frame `number` at 30 frames a second, and returns the packets that are ready.
pub fn send(encoder: &mut Encoder, samples: &[u8], number: usize) -> Vec<EncodedPacket> {
    let format = encoder.format();
    let frame = Frame::packed(format.pixel_format, format.width, format.height, samples).unwrap();
    let timing = Timing { timestamp: number as u64 * FRAME_DURATION, duration: FRAME_DURATION };
    encoder.send_frame(&frame, timing).unwrap();
    std::iter::from_fn(|| encoder.receive_packet()).collect()
}

pub fn decoder(threads: usize) -> Decoder {
    let mut settings = DecoderSettings::default();
    settings.threads = threads;
    // Keeps a damaged size from costing gigabytes.
    settings.max_pixels = 1 << 21;
    Decoder::new(settings)
}

pub fn decode(decoder: &mut Decoder, packet: &[u8]) -> Result<Vec<u8>, DecodeError> {
    Ok(decoder.decode(&Packet::parse(packet)?)?.map(|picture| picture.to_vec()).unwrap_or_default())
}
