//! The decoder's functions.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use tessera_codec::stream::Packet;
use tessera_codec::{DecodeError, Decoder, DecoderSettings, PacketError};

use crate::frame::{TesseraFormat, TesseraFrame, TesseraRequest};
use crate::status::{Failure, Outcome, TESSERA_AGAIN, TESSERA_OK, close, guarded};

/// Decodes one stream. A picture is either exactly what the encoder meant, or an error.
pub struct TesseraDecoder {
    decoder: Decoder,
}

/// Start from tessera_decoder_default_settings.
#[repr(C)]
pub struct TesseraDecoderSettings {
    /// 0 for one a core.
    pub threads: u32,
    /// Larger pictures are refused. A stranger's stream can take 50 bytes a pixel.
    pub max_pixels: u32,
    pub reserved: [u8; 32],
}

/// What is known of a picture before its samples are asked for.
#[repr(C)]
pub struct TesseraPicture {
    pub format: TesseraFormat,
    pub timestamp: u64,
    pub duration: u64,
    /// As the encoder counted it.
    pub number: u32,
    pub reserved: [u8; 16],
}

/// # Safety
/// `data` must be null, or readable for `size` bytes.
unsafe fn bytes<'a>(data: *const u8, size: usize) -> Outcome<&'a [u8]> {
    // SAFETY: the caller vouches for the bytes.
    (!data.is_null())
        .then(|| unsafe { std::slice::from_raw_parts(data, size) })
        .ok_or_else(Failure::null)
}

/// Finds the size of the packet that `data` starts with, as in a .tess file. TESSERA_AGAIN says
/// that it is longer than `size`; `*packet_size` is then the least that is needed to tell more.
///
/// # Safety
/// `data` must be readable for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tessera_packet_size(
    data: *const u8,
    size: usize,
    packet_size: Option<&mut MaybeUninit<usize>>,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller vouches for the bytes.
        let (code, length) = match Packet::parse(unsafe { bytes(data, size) }?) {
            Ok(packet) => (TESSERA_OK, packet.bytes().len()),
            Err(PacketError::CutShort { needed }) => (TESSERA_AGAIN, needed),
            Err(error) => return Err(DecodeError::from(error).into()),
        };
        packet_size.ok_or_else(Failure::null)?.write(length);
        Ok(code)
    })
}

/// Fills in the defaults.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_decoder_default_settings(
    settings: Option<&mut MaybeUninit<TesseraDecoderSettings>>,
) {
    let (Some(settings), default) = (settings, DecoderSettings::default()) else { return };
    settings.write(TesseraDecoderSettings {
        threads: default.threads as u32,
        max_pixels: default.max_pixels as u32,
        reserved: [0; _],
    });
}

/// Makes a decoder. After an error, `*decoder` is null.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_decoder_open(
    decoder: Option<&mut MaybeUninit<*mut TesseraDecoder>>,
    settings: Option<&TesseraDecoderSettings>,
) -> c_int {
    guarded(|| {
        let place = decoder.ok_or_else(Failure::null)?.write(std::ptr::null_mut());
        let given = settings.ok_or_else(Failure::null)?;
        let mut settings = DecoderSettings::default();
        settings.threads = given.threads as usize;
        settings.max_pixels = given.max_pixels as usize;
        *place = Box::into_raw(Box::new(TesseraDecoder { decoder: Decoder::new(settings) }));
        Ok(TESSERA_OK)
    })
}

/// Decodes one packet, and describes its picture. TESSERA_AGAIN says that it holds none. After an
/// error, go on: decoding starts again at the first packet that can be trusted.
///
/// # Safety
/// `data` must be readable for `size` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tessera_decoder_decode(
    decoder: Option<&mut TesseraDecoder>,
    data: *const u8,
    size: usize,
    picture: Option<&mut MaybeUninit<TesseraPicture>>,
) -> c_int {
    guarded(|| {
        let (decoder, picture) = decoder.zip(picture).ok_or_else(Failure::null)?;
        // SAFETY: the caller vouches for the bytes.
        let packet = Packet::parse(unsafe { bytes(data, size) }?).map_err(DecodeError::from)?;
        if packet.bytes().len() < size {
            return Err(Failure::argument("the data holds more than one packet"));
        }
        let Some(decoded) = decoder.decoder.decode(&packet)? else { return Ok(TESSERA_AGAIN) };
        let stamp = decoded.stamp();
        picture.write(TesseraPicture {
            format: TesseraFormat::new(decoded.format()),
            timestamp: stamp.timing.timestamp,
            duration: stamp.timing.duration,
            number: stamp.number,
            reserved: [0; _],
        });
        Ok(TESSERA_OK)
    })
}

/// Writes the last picture to a frame of its size, or returns TESSERA_AGAIN if there is none. The
/// pixel format may be any with the same samples: any RGB for RGB, or NV12 for I420.
///
/// # Safety
/// The frame's planes must be writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tessera_decoder_write_picture(
    decoder: Option<&TesseraDecoder>,
    frame: Option<&TesseraFrame>,
) -> c_int {
    guarded(|| {
        let (decoder, frame) = decoder.zip(frame).ok_or_else(Failure::null)?;
        let Some(picture) = decoder.decoder.last_picture() else { return Ok(TESSERA_AGAIN) };
        // SAFETY: the caller vouches for the planes.
        picture.write_to(&mut unsafe { frame.writable() }?).map_err(Failure::argument)?;
        Ok(TESSERA_OK)
    })
}

/// Gives what to pass to tessera_encoder_request after a loss, or returns TESSERA_AGAIN.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_decoder_take_request(
    decoder: Option<&mut TesseraDecoder>,
    request: Option<&mut MaybeUninit<TesseraRequest>>,
) -> c_int {
    guarded(|| {
        let (decoder, request) = decoder.zip(request).ok_or_else(Failure::null)?;
        let Some(wanted) = decoder.decoder.take_request() else { return Ok(TESSERA_AGAIN) };
        request.write(TesseraRequest::new(wanted));
        Ok(TESSERA_OK)
    })
}

/// Forgets the stream so far, as after a seek.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_decoder_reset(decoder: Option<&mut TesseraDecoder>) -> c_int {
    guarded(|| {
        decoder.ok_or_else(Failure::null)?.decoder.reset();
        Ok(TESSERA_OK)
    })
}

/// Frees a decoder, and sets `*decoder` to null.
///
/// # Safety
/// `*decoder` must be null, or come from tessera_decoder_open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tessera_decoder_close(decoder: Option<&mut *mut TesseraDecoder>) {
    // SAFETY: the caller vouches for the pointer.
    unsafe { close(decoder) }
}
