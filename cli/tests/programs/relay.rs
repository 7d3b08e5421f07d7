//! One direction of a bad network, on the loopback interface.

use std::net::{Ipv4Addr, UdpSocket};
use std::sync::mpsc;
use std::time::{Duration, Instant};

const LOSS_PERCENT: u8 = 2;
const DELAY: Duration = Duration::from_millis(10);

/// Returns a port whose datagrams go on to port `destination`, late or not at all.
pub fn lossy_relay(destination: u16, seed: u64) -> u16 {
    let input = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let output = input.try_clone().unwrap();
    let port = input.local_addr().unwrap().port();
    let (sent, under_way) = mpsc::channel();
    std::thread::spawn(move || {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = [0; 2048];
        while let Ok(length) = input.recv(&mut bytes) {
            if random.u8(..100) >= LOSS_PERCENT {
                sent.send((Instant::now() + DELAY, bytes[..length].to_vec())).unwrap();
            }
        }
    });
    std::thread::spawn(move || {
        for (due, datagram) in under_way {
            std::thread::sleep(due - Instant::now());
            output.send_to(&datagram, (Ipv4Addr::LOCALHOST, destination)).ok();
        }
    });
    port
}
