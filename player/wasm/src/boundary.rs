//! The functions that the module exports, and those of the host that it calls.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom};

use tessera_codec::stream::{Packet, PacketKind};
use tessera_codec::{Damage, DecodeError, Unsupported, VideoFormat};

use crate::file::File;
use crate::screen::Screen;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Writes at most `length` bytes of the file. Returns their number, or -1 if it lacks them yet.
    fn read_file(offset: f64, bytes: *mut u8, length: usize) -> isize;
    /// Writes the `length` bytes of the packet that is to be decoded.
    fn read_packet(bytes: *mut u8, length: usize);
    fn take_bytes(bytes: *const u8, length: usize);
    fn take_numbers(numbers: *const f64, count: usize);
    /// Reads `height` rows of `width` RGBA pixels, which lie `stride` bytes apart.
    fn take_patch(x: usize, y: usize, width: usize, height: usize, rows: *const u8, stride: usize);
}

#[repr(u32)]
enum Status {
    Done,
    /// There is no such thing: no stream, no further packet, or no picture.
    Nothing,
    /// The host must fetch what `read_file` lacked, and call again.
    Wait,
    /// These two come with their cause as bytes.
    Damaged,
    Unsupported,
}

thread_local! {
    static FILE: RefCell<Option<File<HostFile>>> = const { RefCell::new(None) };
    static SCREEN: RefCell<Screen> = RefCell::new(Screen::new(0));
}

#[derive(Clone, Copy)]
struct HostFile {
    position: u64,
    length: u64,
}

impl Read for HostFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the host writes within the slice.
        let count = unsafe { read_file(self.position as f64, bytes.as_mut_ptr(), bytes.len()) };
        let count = usize::try_from(count).or(Err(io::ErrorKind::WouldBlock))?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for HostFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(offset) => offset,
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

fn give_bytes(bytes: &[u8]) {
    // SAFETY: the host copies the slice before it returns.
    unsafe { take_bytes(bytes.as_ptr(), bytes.len()) }
}

fn give_numbers(numbers: &[f64]) -> Status {
    // SAFETY: as in `give_bytes`.
    unsafe { take_numbers(numbers.as_ptr(), numbers.len()) };
    Status::Done
}

fn give_patch(Damage { x, y, width, height }: Damage, rows: &[u8], stride: usize) {
    assert!(rows.len() >= (height - 1) * stride + 4 * width);
    // SAFETY: the rows are within the slice, and the host copies them before it returns.
    unsafe { take_patch(x, y, width, height, rows.as_ptr(), stride) }
}

fn failure(status: Status, cause: &str) -> Status {
    give_bytes(cause.as_bytes());
    status
}

fn reading(work: impl FnOnce(&mut Option<File<HostFile>>) -> io::Result<Option<Status>>) -> Status {
    match FILE.with_borrow_mut(work) {
        Ok(status) => status.unwrap_or(Status::Nothing),
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Status::Wait,
        Err(_) => failure(Status::Unsupported, "out of memory for a packet"),
    }
}

// SAFETY, for each `no_mangle` below: nothing else in the module has such a name.

/// Opens the host's file. Gives the times at which it starts and ends.
#[unsafe(no_mangle)]
extern "C" fn file_open(length: f64, is_one_stream: u32) -> Status {
    reading(|file| {
        *file = File::open(HostFile { position: 0, length: length as u64 }, is_one_stream != 0)?;
        let times = file.as_ref().map(File::times);
        Ok(times.map(|times| give_numbers(&[times.start as f64, times.end as f64])))
    })
}

/// Moves a cursor to the key frame from which the picture at `time` is decoded.
#[unsafe(no_mangle)]
extern "C" fn file_seek(cursor: usize, time: f64) -> Status {
    reading(|file| {
        let sought = file.as_mut().map(|file| file.seek(cursor, time as u64));
        Ok(sought.transpose()?.map(|()| Status::Done))
    })
}

/// Moves a cursor to any byte. Its packets then start at the next one that states its time.
#[unsafe(no_mangle)]
extern "C" fn file_jump(cursor: usize, offset: f64) -> Status {
    reading(|file| {
        let jumped = file.as_mut().map(|file| file.jump(cursor, offset as u64));
        Ok(jumped.transpose()?.map(|()| Status::Done))
    })
}

/// Gives a cursor's next packet with its offset, its timestamp, and whether it is a key frame. At
/// the end it gives where the last sound packet ends.
#[unsafe(no_mangle)]
extern "C" fn file_next(cursor: usize) -> Status {
    reading(|file| {
        let Some(file) = file else { return Ok(None) };
        let found = file.next(cursor, |offset, packet, stamp| {
            give_bytes(packet.bytes());
            let is_key = u8::from(packet.kind() == PacketKind::Key);
            give_numbers(&[offset as f64, stamp.timing.timestamp as f64, is_key.into()])
        })?;
        if found.is_none() {
            give_numbers(&[file.sound_end(cursor) as f64]);
        }
        Ok(found)
    })
}

/// Makes a decoder, which refuses pictures of more pixels than this.
#[unsafe(no_mangle)]
extern "C" fn decoder_open(max_pixels: usize) {
    SCREEN.set(Screen::new(max_pixels));
}

/// Forgets the stream so far, as after a seek.
#[unsafe(no_mangle)]
extern "C" fn decoder_reset() {
    SCREEN.with_borrow_mut(|screen| screen.decoder.reset());
}

/// Decodes the host's packet of `length` bytes.
#[unsafe(no_mangle)]
extern "C" fn decoder_decode(length: usize) -> Status {
    let mut bytes = vec![0; length];
    // SAFETY: the host writes within the vector.
    unsafe { read_packet(bytes.as_mut_ptr(), length) };
    let outcome = SCREEN.with_borrow_mut(|screen| {
        screen.decoder.decode(&Packet::parse(&bytes)?).map(|picture| picture.is_some())
    });
    match outcome {
        Ok(true) => Status::Done,
        Ok(false) => Status::Nothing,
        Err(DecodeError::Unsupported(cause)) => failure(Status::Unsupported, &cause.to_string()),
        Err(cause) => failure(Status::Damaged, &cause.to_string()),
    }
}

/// Gives the last picture's samples in their own format, as the conformance hashes take them.
#[unsafe(no_mangle)]
extern "C" fn decoder_samples() -> Status {
    let samples = SCREEN.with_borrow(|screen| Some(screen.decoder.last_picture()?.to_vec()));
    samples.inspect(|samples| give_bytes(samples)).map_or(Status::Nothing, |_| Status::Done)
}

/// Gives the patches that differ from what was painted last, or all if `whole`, and then the
/// picture's width, height and pixel aspect.
#[unsafe(no_mangle)]
extern "C" fn decoder_paint(whole: u32) -> Status {
    match SCREEN.with_borrow_mut(|screen| screen.paint(whole != 0, give_patch)) {
        Ok(Some(VideoFormat { width, height, pixel_aspect: (across, down), .. })) => {
            give_numbers(&[width as f64, height as f64, across.into(), down.into()])
        }
        Ok(None) => Status::Nothing,
        Err(_) => failure(Status::Unsupported, &Unsupported::Memory.to_string()),
    }
}
