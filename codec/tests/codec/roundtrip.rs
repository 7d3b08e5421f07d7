//! What is encoded decodes alike, with any settings, threads and CPU.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;

use tessera_codec::{
    Encoder, EncoderSettings, Frame, PixelFormat, Timing, Unsupported, VideoFormat,
};
use tessera_scenes::{Scene, psnr};

use crate::cases::{Case, cases};
use crate::support::{decode, decoder, send};

#[test]
fn the_decoder_shows_the_encoders_reconstruction() {
    for case in cases(150) {
        let mut decoder = decoder(1 + case.seed as usize % 3);
        for (number, encoded) in case.encode().into_iter().enumerate() {
            let picture = decode(&mut decoder, &encoded.packet).unwrap();
            assert!(
                encoded.reconstruction.is_none_or(|own| own == picture),
                "picture {number} differs"
            );
            assert!(
                !case.settings.lossless || picture == encoded.source,
                "picture {number} is not exact"
            );
        }
    }
}

#[test]
fn quality_follows_the_qp_in_every_scene_and_format() {
    for (index, scene) in Scene::ALL.into_iter().enumerate() {
        let format = VideoFormat::new(PixelFormat::ALL[index % PixelFormat::ALL.len()], 101, 75);
        for (qp, floor) in [(4, 47.0), (22, 35.0), (40, 20.0)] {
            let mut settings = EncoderSettings::default();
            settings.qp = qp;
            let mut encoder = Encoder::new(format, settings).unwrap();
            let mut decoder = decoder(1);
            for number in 0..5 {
                let source = scene.render(&format, number);
                let picture =
                    decode(&mut decoder, &send(&mut encoder, &source, number)[0].bytes).unwrap();
                let quality = psnr(&source, &picture);
                assert!(quality >= floor, "{scene:?} {number} at QP {qp}: {quality:.1} dB");
            }
        }
    }
}

fn packets(case: &Case) -> Vec<Vec<u8>> {
    case.encode().into_iter().map(|encoded| encoded.packet).collect()
}

#[test]
fn the_bytes_do_not_depend_on_the_number_of_threads() {
    for mut case in cases(22) {
        // Tall enough to be divided among threads.
        (case.format.width, case.format.height) =
            (case.format.width.min(72), 300 + case.seed as usize % 22 * 20);
        let streams = [1, 4].map(|threads| {
            case.settings.threads = threads;
            packets(&case)
        });
        assert!(streams[0] == streams[1]);
    }
}

/// The choice of kernels is made once a process, so this test runs itself again in another.
#[test]
fn the_bytes_and_pictures_do_not_depend_on_the_cpu() {
    const IS_CHILD: &str = "TESSERA_TEST_CHILD";
    let digests = cases(33).map(|case| {
        let mut hasher = DefaultHasher::new();
        let mut decoder = decoder(1);
        packets(&case)
            .iter()
            .for_each(|packet| (packet, decode(&mut decoder, packet).unwrap()).hash(&mut hasher));
        format!("digest of case {}: {:x}.", case.seed, hasher.finish())
    });
    if std::env::var_os(IS_CHILD).is_some() {
        return digests.for_each(|digest| println!("{digest}"));
    }
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["the_bytes_and_pictures_do_not_depend_on_the_cpu", "--nocapture"])
        .envs([(IS_CHILD, "1"), ("TESSERA_SCALAR", "1")])
        .output()
        .unwrap();
    assert!(child.status.success(), "{}", String::from_utf8_lossy(&child.stderr));
    let scalar = String::from_utf8_lossy(&child.stdout);
    digests.for_each(|digest| {
        assert!(scalar.contains(&digest), "the scalar kernels disagree with the {digest}")
    });
}

#[test]
fn the_longest_sides_work_and_longer_ones_are_refused() {
    for (width, height) in [(16384, 3), (3, 16384)] {
        let format = VideoFormat::new(PixelFormat::I420, width, height);
        let mut encoder = Encoder::new(format, Default::default()).unwrap();
        let mut decoder = decoder(2);
        for number in 0..2 {
            let source = Scene::Desktop.render(&format, number);
            let picture =
                decode(&mut decoder, &send(&mut encoder, &source, number)[0].bytes).unwrap();
            assert!(psnr(&source, &picture) > 30.0);
        }
        let too_large = VideoFormat::new(PixelFormat::I420, width + 1, height + 1);
        assert_eq!(encoder.set_format(too_large), Err(Unsupported::Size(width + 1, height + 1)));
        assert!(
            encoder
                .send_frame(
                    &Frame::packed(PixelFormat::I420, 1, 1, &[0; 3]).unwrap(),
                    Timing::default()
                )
                .is_err()
        );
    }
}
