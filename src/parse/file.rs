//! Upstream in pull mode, as a file that the codec's seeker can read.

use std::io::{self, Read, Seek, SeekFrom};

use gst::prelude::*;

pub struct PadFile<'a> {
    pad: &'a gst::Pad,
    position: u64,
}

impl<'a> PadFile<'a> {
    /// `None` unless the sink pad `pad` pulls its data.
    pub fn new(pad: &'a gst::Pad) -> Option<Self> {
        (pad.mode() == gst::PadMode::Pull).then_some(Self { pad, position: 0 })
    }

    pub fn length(&self) -> Option<u64> {
        self.pad.peer_query_duration::<gst::format::Bytes>().map(u64::from)
    }
}

impl Read for PadFile<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let buffer = match self.pad.pull_range(self.position, u32::try_from(output.len()).unwrap_or(u32::MAX))
        {
            Err(gst::FlowError::Eos) => return Ok(0),
            result => result.map_err(io::Error::other)?,
        };
        let count = buffer.map_readable().map_err(io::Error::other)?.as_slice().read(output)?;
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
