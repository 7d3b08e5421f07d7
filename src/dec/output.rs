//! Puts a decoded picture into a raw video buffer.

use std::collections::TryReserveError;

use gst_video::prelude::*;
use gst_video::{VideoFrameRef, VideoInfo};
use tessera_codec::{DecodedPicture, FrameMut};

/// GLib ends the process when an allocation fails, so a frame's worth is first tried here.
pub fn check_memory(info: &VideoInfo) -> Result<(), TryReserveError> {
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(info.size())?;
    std::hint::black_box(trial);
    Ok(())
}

pub fn write(
    picture: &DecodedPicture,
    buffer: &mut gst::BufferRef,
    info: &VideoInfo,
) -> Result<(), Box<dyn std::error::Error>> {
    let mut mapped = VideoFrameRef::from_buffer_ref_writable(buffer, info)?;
    let strides: Vec<usize> = mapped.plane_stride().iter().map(|&stride| stride as usize).collect();
    let planes = mapped.planes_data_mut().into_iter().zip(strides);
    let format = picture.format();
    Ok(picture.write_to(&mut FrameMut::new(format.pixel_format, format.width, format.height, planes)?)?)
}
