//! A recording, read at two places: one plays, and one surveys it for the timeline.
//!
//! Any call that failed for want of bytes may be made again.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use tessera_codec::stream::{Packet, PacketReader, Seeker, Stamp, Timeline};

pub struct File<Source> {
    source: Source,
    seeker: Seeker,
    cursors: [Cursor<Source>; 2],
}

struct Cursor<Source> {
    reader: PacketReader<Source>,
    timeline: Timeline,
    start: u64,
    sound_end: u64,
}

impl<Source: Read + Seek> Cursor<Source> {
    fn new(mut source: Source, start: u64, timeline: Timeline) -> io::Result<Self> {
        source.seek(SeekFrom::Start(start))?;
        Ok(Self { reader: PacketReader::new(source), timeline, start, sound_end: start })
    }
}

impl<Source: Read + Seek + Copy> File<Source> {
    /// Returns `None` if it holds no stream.
    pub fn open(mut source: Source, is_one_stream: bool) -> io::Result<Option<Self>> {
        let open = if is_one_stream { Seeker::of_one_stream } else { Seeker::new };
        let Some(seeker) = open(&mut source)? else { return Ok(None) };
        let cursor = || Cursor::new(source, 0, Timeline::default());
        Ok(Some(Self { source, seeker, cursors: [cursor()?, cursor()?] }))
    }

    pub fn times(&self) -> Range<u64> {
        self.seeker.times()
    }

    pub fn seek(&mut self, cursor: usize, time: u64) -> io::Result<()> {
        let point = self.seeker.locate(&mut self.source, time)?;
        self.cursors[cursor] = Cursor::new(self.source, point.offset, point.timeline)?;
        Ok(())
    }

    pub fn jump(&mut self, cursor: usize, offset: u64) -> io::Result<()> {
        self.cursors[cursor] = Cursor::new(self.source, offset, Timeline::default())?;
        Ok(())
    }

    /// Shows `visit` the next packet that has a picture, with its offset.
    pub fn next<Found>(
        &mut self,
        cursor: usize,
        visit: impl FnOnce(u64, &Packet, Stamp) -> Found,
    ) -> io::Result<Option<Found>> {
        let Cursor { reader, timeline, start, sound_end } = &mut self.cursors[cursor];
        while let Some((offset, packet)) = reader.next_packet()? {
            *sound_end = *start + offset + packet.bytes().len() as u64;
            if let Ok(Some(stamp)) = timeline.follow(&packet) {
                return Ok(Some(visit(*start + offset, &packet, stamp)));
            }
        }
        Ok(None)
    }

    /// Where the cursor's last sound packet ends.
    pub fn sound_end(&self, cursor: usize) -> u64 {
        self.cursors[cursor].sound_end
    }
}
