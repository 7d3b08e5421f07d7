//! What the element tests share: ways to run elements, and to check what comes out.

#[cfg(target_os = "linux")]
mod capped;
mod player;
mod rig;
mod video;

use std::sync::Once;

#[cfg(target_os = "linux")]
pub use capped::capped;
use gst::prelude::*;
pub use player::{Player, TIMEOUT};
pub use rig::Rig;
pub use tessera_scenes::forged;
pub use video::{Shown, Video, assert_same_pictures};

pub fn init() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        gst::init().unwrap();
        gsttessera::plugin_register_static().unwrap();
    });
}

/// The warnings and errors that a bus has carried.
#[derive(Debug, Default)]
pub struct Complaints {
    pub warnings: Vec<String>,
    pub errors: Vec<String>,
}

impl Complaints {
    fn note(&mut self, message: &gst::Message) {
        match message.view() {
            gst::MessageView::Warning(warning) => self.warnings.push(warning.error().to_string()),
            gst::MessageView::Error(error) => {
                self.errors.push(format!("{} ({:?})", error.error(), error.debug()))
            }
            _ => {}
        }
    }

    #[track_caller]
    pub fn assert_none(&self) {
        assert!(self.warnings.is_empty() && self.errors.is_empty(), "{self:?}");
    }

    #[track_caller]
    pub fn assert_only_warning(&self, part: &str) {
        assert!(
            self.errors.is_empty() && self.warnings.iter().any(|text| text.contains(part)),
            "{self:?}"
        );
    }

    #[track_caller]
    pub fn assert_error(&self, part: &str) {
        assert!(self.errors.iter().any(|text| text.contains(part)), "{self:?}");
    }
}

pub fn is_key(packet: &gst::Buffer) -> bool {
    !packet.flags().contains(gst::BufferFlags::DELTA_UNIT)
}

/// The bare file that `packets` make.
pub fn bytes_of(packets: &[gst::Buffer]) -> Vec<u8> {
    packets.iter().flat_map(|packet| packet.map_readable().unwrap().to_vec()).collect()
}

/// The packets of `frames`, from an encoder with the given properties.
pub fn encode(
    properties: &str,
    video: &Video,
    frames: impl IntoIterator<Item = gst::Buffer>,
) -> Vec<gst::Buffer> {
    let mut rig = Rig::new(&format!("tesseraenc {properties}"), &video.caps());
    let mut packets: Vec<_> = frames.into_iter().flat_map(|frame| rig.push(frame)).collect();
    packets.extend(rig.finish());
    rig.complaints().assert_none();
    packets
}

/// A file whose name says nothing of its type.
pub fn file_of(bytes: &[u8]) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

/// Plays a bare file to its end.
pub fn play(bytes: &[u8]) -> (Vec<Shown>, Complaints) {
    let file = file_of(bytes);
    Player::of_file(file.path(), "tesseraparse ! tesseradec").run()
}

/// Plays a bare file that must give no cause for complaint.
#[track_caller]
pub fn play_cleanly(bytes: &[u8]) -> Vec<Shown> {
    let (shown, complaints) = play(bytes);
    complaints.assert_none();
    shown
}

pub fn stat(encoder: &gst::Element, name: &str) -> u64 {
    encoder.property::<gst::Structure>("stats").get(name).unwrap()
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !condition() {
        assert!(start.elapsed() < TIMEOUT.into(), "waited in vain");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}
