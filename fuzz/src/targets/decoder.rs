//! Decodes mutated streams whose checksums match.

#![no_main]

use libfuzzer_sys::fuzz_target;
use tessera_codec::stream::Packet;
use tessera_codec::{DecodeError, Decoder, DecoderSettings};
use tessera_scenes::forged;

/// A checksum of each picture, or why there was none.
fn decode(decoder: &mut Decoder, bytes: &[u8]) -> Vec<Result<Option<u32>, DecodeError>> {
    let outcome = |packet: Vec<u8>| {
        let picture = decoder.decode(&Packet::parse(&packet).expect("the framing is sound"))?;
        Ok(picture.map(|picture| {
            assert!(!picture.areas().is_empty());
            crc32fast::hash(&picture.to_vec())
        }))
    };
    forged::reframed(bytes).map(outcome).collect()
}

fuzz_target!(|bytes: &[u8]| {
    let mut settings = DecoderSettings::default();
    // Larger pictures would only be slower.
    settings.threads = 1;
    settings.max_pixels = 1 << 15;
    let mut decoder = Decoder::new(settings);
    let first = decode(&mut decoder, bytes);
    // No picture may depend on what the decoder's memory held before.
    // One input in four checks that.
    if bytes.len().is_multiple_of(4) {
        decoder.reset();
        assert_eq!(decode(&mut decoder, bytes), first);
    }
});
