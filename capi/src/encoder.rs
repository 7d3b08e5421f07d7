//! The encoder's functions.

use std::ffi::c_int;
use std::mem::MaybeUninit;

use tessera_codec::limits::{MAX_LOOKAHEAD, MAX_QP};
use tessera_codec::stream::PacketKind;
use tessera_codec::{Damage, Encoder, EncoderSettings, PixelFormat, Preset, Timing, VideoFormat};

use crate::frame::{TesseraFormat, TesseraFrame, TesseraRequest};
use crate::status::{Failure, Outcome, TESSERA_AGAIN, TESSERA_OK, close, guarded};

pub const TESSERA_PRESET_REALTIME: u32 = 0;
pub const TESSERA_PRESET_BALANCED: u32 = 1;
pub const TESSERA_PRESET_BEST: u32 = 2;

/// Encodes one stream. Every frame gives one packet, at once unless there is a lookahead.
pub struct TesseraEncoder {
    encoder: Encoder,
    /// The bytes that the caller was last given.
    packet: Vec<u8>,
}

/// Start from tessera_encoder_default_settings, and set the format's size at least.
#[repr(C)]
pub struct TesseraEncoderSettings {
    pub format: TesseraFormat,
    /// The quantiser, 0 to 63: lower is finer.
    pub qp: u32,
    /// The rate to stay within, in kbit/s, or 0 for a constant quantiser.
    pub bitrate: u32,
    /// How long a burst may take to drain at that rate.
    pub buffer_milliseconds: u32,
    /// Such as TESSERA_PRESET_REALTIME.
    pub preset: u32,
    /// The most frames from one key frame to the next, or 0 for no limit.
    pub key_interval: u32,
    /// How many frames may be held back in order to save bits, up to 64.
    pub lookahead: u32,
    /// 0 for one a core. The bytes do not depend on it.
    pub threads: u32,
    /// Every sample comes back exactly.
    pub lossless: bool,
    /// Text and interface that are not animated come back exactly.
    pub exact_text: bool,
    /// Spare bits make exact what stays still.
    pub refine: bool,
    /// Key frames go where they pay. For recordings, with a key_interval of 0.
    pub adaptive_keys: bool,
    pub reserved: [u8; 64],
}

impl TesseraEncoderSettings {
    fn to_codec(&self) -> Outcome<EncoderSettings> {
        for (name, value, most) in
            [("qp", self.qp, MAX_QP.into()), ("lookahead", self.lookahead, MAX_LOOKAHEAD)]
        {
            if value > most {
                return Err(Failure::argument(format_args!(
                    "{name} is {value}, and {most} at most"
                )));
            }
        }
        let mut settings = EncoderSettings::default();
        settings.qp = self.qp as u8;
        settings.bitrate = self.bitrate;
        settings.buffer_milliseconds = self.buffer_milliseconds.max(1);
        settings.preset = match self.preset {
            TESSERA_PRESET_REALTIME => Preset::Realtime,
            TESSERA_PRESET_BALANCED => Preset::Balanced,
            TESSERA_PRESET_BEST => Preset::Best,
            other => return Err(Failure::argument(format_args!("there is no preset {other}"))),
        };
        settings.key_interval = self.key_interval;
        settings.lookahead = self.lookahead;
        settings.threads = self.threads as usize;
        settings.lossless = self.lossless;
        settings.exact_text = self.exact_text;
        settings.refine = self.refine;
        settings.adaptive_keys = self.adaptive_keys;
        Ok(settings)
    }
}

/// A rectangle of pixels. It may reach past the frame.
#[repr(C)]
pub struct TesseraRectangle {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

/// One encoded frame. Written one after another, packets make a .tess file.
#[repr(C)]
pub struct TesseraPacket {
    /// It lasts until the encoder gives the next packet, or is closed.
    pub data: *const u8,
    pub size: usize,
    pub timestamp: u64,
    pub duration: u64,
    /// Counts pictures from 0.
    pub number: u32,
    pub is_key: bool,
    pub reserved: [u8; 16],
}

/// Fills in the defaults, with the pixel format I420 and no size.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_encoder_default_settings(
    settings: Option<&mut MaybeUninit<TesseraEncoderSettings>>,
) {
    let (Some(settings), default) = (settings, EncoderSettings::default()) else { return };
    settings.write(TesseraEncoderSettings {
        format: TesseraFormat::new(VideoFormat::new(PixelFormat::I420, 0, 0)),
        qp: default.qp.into(),
        bitrate: default.bitrate,
        buffer_milliseconds: default.buffer_milliseconds,
        preset: TESSERA_PRESET_REALTIME,
        key_interval: default.key_interval,
        lookahead: default.lookahead,
        threads: default.threads as u32,
        lossless: default.lossless,
        exact_text: default.exact_text,
        refine: default.refine,
        adaptive_keys: default.adaptive_keys,
        reserved: [0; _],
    });
}

/// Makes an encoder. After an error, `*encoder` is null.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_encoder_open(
    encoder: Option<&mut MaybeUninit<*mut TesseraEncoder>>,
    settings: Option<&TesseraEncoderSettings>,
) -> c_int {
    guarded(|| {
        let place = encoder.ok_or_else(Failure::null)?.write(std::ptr::null_mut());
        let settings = settings.ok_or_else(Failure::null)?;
        let encoder = Encoder::new(settings.format.to_codec()?, settings.to_codec()?)
            .map_err(Failure::argument)?;
        *place = Box::into_raw(Box::new(TesseraEncoder { encoder, packet: Vec::new() }));
        Ok(TESSERA_OK)
    })
}

/// Changes the settings from the next frame on. Another format costs a key frame.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_encoder_configure(
    encoder: Option<&mut TesseraEncoder>,
    settings: Option<&TesseraEncoderSettings>,
) -> c_int {
    guarded(|| {
        let (TesseraEncoder { encoder, .. }, settings) =
            encoder.zip(settings).ok_or_else(Failure::null)?;
        let checked = settings.to_codec()?;
        encoder.set_format(settings.format.to_codec()?).map_err(Failure::argument)?;
        encoder.set_settings(checked);
        Ok(TESSERA_OK)
    })
}

/// Takes a frame of the settings' pixel format and size. A `duration` of 0 is unknown.
///
/// Unless `damage` is null, nothing outside its `damage_count` rectangles has changed since the
/// last frame, and the time follows their area. A change that they miss shows within two seconds.
///
/// # Safety
/// The frame's planes and the rectangles must be readable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tessera_encoder_send_frame(
    encoder: Option<&mut TesseraEncoder>,
    frame: Option<&TesseraFrame>,
    timestamp: u64,
    duration: u64,
    damage: *const TesseraRectangle,
    damage_count: usize,
) -> c_int {
    guarded(|| {
        let (TesseraEncoder { encoder, .. }, frame) =
            encoder.zip(frame).ok_or_else(Failure::null)?;
        // SAFETY: the caller vouches for the planes.
        let frame = unsafe { frame.readable() }?;
        let timing = Timing { timestamp, duration };
        let sent = if damage.is_null() {
            encoder.send_frame(&frame, timing)
        } else {
            // SAFETY: the caller vouches for the rectangles.
            let rectangles = unsafe { std::slice::from_raw_parts(damage, damage_count) };
            let damage = rectangles.iter().map(|area| Damage {
                x: area.x as usize,
                y: area.y as usize,
                width: area.width as usize,
                height: area.height as usize,
            });
            encoder.send_damaged_frame(&frame, timing, &damage.collect::<Vec<_>>())
        };
        sent.map(|()| TESSERA_OK).map_err(Failure::argument)
    })
}

/// Gives the next packet, or returns TESSERA_AGAIN if none is ready.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_encoder_receive_packet(
    encoder: Option<&mut TesseraEncoder>,
    packet: Option<&mut MaybeUninit<TesseraPacket>>,
) -> c_int {
    guarded(|| {
        let (encoder, packet) = encoder.zip(packet).ok_or_else(Failure::null)?;
        let Some(ready) = encoder.encoder.receive_packet() else { return Ok(TESSERA_AGAIN) };
        encoder.packet = ready.bytes;
        packet.write(TesseraPacket {
            data: encoder.packet.as_ptr(),
            size: encoder.packet.len(),
            timestamp: ready.stamp.timing.timestamp,
            duration: ready.stamp.timing.duration,
            number: ready.stamp.number,
            is_key: ready.kind == PacketKind::Key,
            reserved: [0; _],
        });
        Ok(TESSERA_OK)
    })
}

/// Makes the packets of all frames so far ready. More frames may follow.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_encoder_flush(encoder: Option<&mut TesseraEncoder>) -> c_int {
    guarded(|| {
        encoder.ok_or_else(Failure::null)?.encoder.flush();
        Ok(TESSERA_OK)
    })
}

/// Makes the next frame a repair frame or a key frame.
#[unsafe(no_mangle)]
pub extern "C" fn tessera_encoder_request(
    encoder: Option<&mut TesseraEncoder>,
    request: Option<&TesseraRequest>,
) -> c_int {
    guarded(|| {
        let (encoder, request) = encoder.zip(request).ok_or_else(Failure::null)?;
        encoder.encoder.request(request.to_codec());
        Ok(TESSERA_OK)
    })
}

/// Frees an encoder, and sets `*encoder` to null.
///
/// # Safety
/// `*encoder` must be null, or come from tessera_encoder_open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tessera_encoder_close(encoder: Option<&mut *mut TesseraEncoder>) {
    // SAFETY: the caller vouches for the pointer.
    unsafe { close(encoder) }
}
