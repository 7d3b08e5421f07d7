//! Damaged packets whose checksums match, so that the damage reaches the picture decoder.

use fastrand::Rng;
use tessera_codec::DecodeError;
use tessera_scenes::forged::Parts;

use crate::cases::cases;
use crate::support::{decode, decoder};

fn parts(mut packet: &[u8]) -> Parts<'_> {
    Parts::take(&mut packet).unwrap()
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
        let mut decoder = decoder(1);
        let random = &mut Rng::with_seed(case.seed);
        let pictures: Vec<_> =
            packets.iter().map(|packet| decode(&mut decoder, packet).unwrap()).collect();
        for round in 0..40 {
            let victim = round % packets.len();
            for (packet, picture) in packets.iter().zip(&pictures).take(victim) {
                assert!(decode(&mut decoder, packet).unwrap() == *picture);
            }
            let sound = parts(&packets[victim]);
            assert!(sound.to_packet() == packets[victim], "the forger frames as the encoder does");
            let mut body = sound.body.to_vec();
            mutate(&mut body, parts(&packets[random.usize(..packets.len())]).body, random);
            match decode(&mut decoder, &Parts { body: &body, ..sound }.to_packet()) {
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
