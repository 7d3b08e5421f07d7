//! Upstream as a file that the task and the codec's seeker can read.

use std::io::{self, Read, Seek, SeekFrom};

use gst::prelude::*;

use super::relay::Relay;
use super::upstream;

pub struct PadFile<'a> {
    pad: &'a gst::Pad,
    /// Where the bytes are, if the pad does not pull.
    relay: &'a Relay,
    position: u64,
}

impl<'a> PadFile<'a> {
    /// The file before the sink pad `pad`.
    pub fn new(pad: &'a gst::Pad, relay: &'a Relay) -> Self {
        Self { pad, relay, position: 0 }
    }

    pub fn length(&self) -> Option<u64> {
        upstream::length(self.pad)
    }

    /// Returns 0 at the end of the file.
    pub fn read_at(&self, offset: u64, output: &mut [u8]) -> io::Result<usize> {
        if self.pad.mode() == gst::PadMode::Push {
            return self.relay.read(self.pad, offset, output);
        }
        match self.pad.pull_range(offset, u32::try_from(output.len()).unwrap_or(u32::MAX)) {
            Ok(buffer) => buffer.map_readable().map_err(io::Error::other)?.as_slice().read(output),
            Err(gst::FlowError::Eos) => Ok(0),
            Err(flow) => Err(io::Error::other(flow)),
        }
    }
}

/// What upstream answered, if that is why a read failed.
pub fn flow_of(error: &io::Error) -> Option<gst::FlowError> {
    error.get_ref()?.downcast_ref().copied()
}

impl Read for PadFile<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let count = self.read_at(self.position, output)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for PadFile<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.length().and_then(|length| length.checked_add_signed(step)),
        };
        self.position = position.ok_or(io::ErrorKind::NotSeekable)?;
        Ok(self.position)
    }
}
