//! Damaged packets whose checksums match, so that the damage reaches the picture decoder.

use fastrand::Rng;
use tessera_codec::DecodeError;

use crate::cases::cases;
use crate::support::{decode, decoder};

/// Bodies of this length and more have a checksum on their header.
const GUARDED_LENGTH: usize = 4096;

fn body(packet: &[u8]) -> &[u8] {
    let length_bytes = 1 + packet[4..].iter().take_while(|&&byte| byte >= 0x80).count();
    let body = &packet[4 + length_bytes..packet.len() - 4];
    &body[if body.len() >= GUARDED_LENGTH { 4 } else { 0 }..]
}

/// A packet of the same type and number as `packet`, with another body.
fn with_body(packet: &[u8], body: &[u8]) -> Vec<u8> {
    let seal = |bytes: &mut Vec<u8>| bytes.extend(crc32fast::hash(bytes).to_le_bytes());
    let (mut bytes, mut length) = (packet[..4].to_vec(), body.len());
    while length >= 0x80 {
        bytes.push(length as u8 | 0x80);
        length >>= 7;
    }
    bytes.push(length as u8);
    if body.len() >= GUARDED_LENGTH {
        seal(&mut bytes);
    }
    bytes.extend(body);
    seal(&mut bytes);
    bytes
}

fn mutate(body: &mut Vec<u8>, other: &[u8], random: &mut Rng) {
    // Headers are short and decide most, so places near the start are favoured.
    let at = random.usize(..=body.len()) >> random.choice([0, 0, 2, 5]).unwrap();
    let end = body.len().min(at + random.usize(1..40));
    match random.u8(..8) {
        0..3 => body[at..].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
        3 => random.fill(&mut body[at..end]),
        4 => body[at..end].fill(random.choice([0, 0xff]).unwrap()),
        5 => body.truncate(at),
        6 => drop(body.drain(at..end)),
        _ => drop(body.splice(at.., other[random.usize(..=other.len())..].iter().copied())),
    }
}

#[test]
fn no_mutation_panics_or_outlives_the_next_key_frame() {
    let (mut refused, mut accepted) = (0, 0);
    for case in cases(66) {
        let packets: Vec<_> = case.encode().into_iter().map(|encoded| encoded.packet).collect();
        let (mut decoder, random) = (decoder(1), &mut Rng::with_seed(case.seed));
        let pictures: Vec<_> =
            packets.iter().map(|packet| decode(&mut decoder, packet).unwrap()).collect();
        for round in 0..40 {
            let victim = round % packets.len();
            for (packet, picture) in packets.iter().zip(&pictures).take(victim) {
                assert!(decode(&mut decoder, packet).unwrap() == *picture);
            }
            let mut damaged = body(&packets[victim]).to_vec();
            mutate(&mut damaged, body(&packets[random.usize(..packets.len())]), random);
            match decode(&mut decoder, &with_body(&packets[victim], &damaged)) {
                Err(DecodeError::Packet(error)) => {
                    panic!("the mutation stopped at the framing: {error}")
                }
                Err(_) => refused += 1,
                Ok(_) => accepted += 1,
            }
            // Whatever state the damage left, the next pictures must not panic on it.
            for packet in packets.iter().skip(victim + 1).take(2) {
                decode(&mut decoder, packet).ok();
            }
        }
    }
    assert!(refused > 0 && accepted > 0, "{refused} refused, {accepted} accepted");
}
