//! Negotiates the raw video, and puts a decoded picture into a buffer of it.

use std::collections::TryReserveError;
use std::sync::atomic::Ordering;

use gst::subclass::prelude::*;
use gst_video::prelude::*;
use gst_video::{VideoCodecFrame, VideoFrameRef, VideoInfo, VideoMeta};
use tessera_codec::{DecodedPicture, FrameMut, FrameState, VideoFormat};

use super::canvases::{Canvas, Canvases};
use super::imp::{State, TesseraDec};
use super::overrides::Overrides;
use crate::caps;

type Error = Box<dyn std::error::Error>;

/// What has been negotiated, and for what.
pub struct Output {
    stream: VideoFormat,
    overrides_generation: u64,
    layout: Layout,
    canvases: Canvases,
}

/// The stream's format as downstream takes it.
struct Layout {
    format: VideoFormat,
    info: VideoInfo,
}

impl TesseraDec {
    /// Pushes the decoder's last picture as `frame`.
    pub(super) fn show(
        &self,
        state: &mut State,
        mut frame: VideoCodecFrame,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        match self.fill(state, &mut frame) {
            Ok(true) => {
                self.qos.lock().unwrap().processed += 1;
                self.obj().finish_frame(frame)
            }
            unfilled => {
                self.obj().release_frame(frame);
                unfilled.map(|_| gst::FlowSuccess::Ok)
            }
        }
    }

    /// Returns false if the decoder no longer has a picture.
    fn fill(&self, state: &mut State, frame: &mut VideoCodecFrame) -> Result<bool, gst::FlowError> {
        let Some(picture) = state.decoder.last_picture() else { return Ok(false) };
        let element = self.obj();
        let stream = picture.format();
        let is_current = |output: &Output| {
            output.stream == stream
                && output.overrides_generation == state.overrides.generation()
                && !element.src_pad().needs_reconfigure()
        };
        let output = match state.output.take().filter(is_current) {
            Some(output) => output,
            None => self.negotiate_output(stream, &state.overrides)?,
        };
        let Output { layout, canvases, .. } = state.output.insert(output);
        let is_allowed = self.allows_canvases.load(Ordering::Relaxed);
        let written = match is_allowed.then(|| canvases.choose(&picture, &layout.info)).flatten() {
            Some(Canvas { buffer, state }) => {
                let written = match picture.is_in(state) {
                    true => Ok(()),
                    false => layout.write(&picture, buffer.make_mut(), state),
                };
                frame.set_output_buffer(buffer.copy());
                written
            }
            None => {
                element.allocate_output_frame(frame, None)?;
                let buffer = frame.output_buffer_mut().ok_or(gst::FlowError::Error)?;
                layout.write(&picture, buffer, &mut FrameState::default())
            }
        };
        written.map(|()| true).map_err(|error| self.fail(&error))
    }

    fn negotiate_output(
        &self,
        stream: VideoFormat,
        overrides: &Overrides,
    ) -> Result<Output, gst::FlowError> {
        let choose_layout = || caps::layout_for_peer(self.obj().src_pad(), stream.pixel_format);
        let negotiate = |layout| {
            let mut format = stream;
            format.pixel_format = layout;
            let info = overrides.info_of(&format).map_err(|error| self.fail(&error))?;
            self.negotiate_info(&info)?;
            Ok(Output {
                stream,
                overrides_generation: overrides.generation(),
                layout: Layout { format, info },
                canvases: Canvases::default(),
            })
        };
        let first_choice = choose_layout();
        let output = negotiate(first_choice);
        // `decodebin` gets its peer only once it has seen caps.
        match choose_layout() {
            layout if layout == first_choice => output,
            layout => negotiate(layout),
        }
    }

    fn negotiate_info(&self, info: &VideoInfo) -> Result<(), gst::FlowError> {
        if check_memory(info).is_err() {
            let (width, height) = (info.width(), info.height());
            return Err(self.fail(&format_args!("out of memory for a frame of {width}x{height}")));
        }
        self.qos.lock().unwrap().frame_duration =
            caps::frame_duration(caps::frame_rate(info)).unwrap_or_default();
        let element = self.obj();
        let mut output =
            element.set_output_state(info.format(), info.width(), info.height(), None)?;
        output.set_info(info.clone());
        match element.negotiate(output) {
            Err(_) if element.src_pad().pad_flags().contains(gst::PadFlags::FLUSHING) => {
                Err(gst::FlowError::Flushing)
            }
            result => result,
        }
    }
}

/// GLib ends the process when an allocation fails, so a frame's worth is first tried here.
fn check_memory(info: &VideoInfo) -> Result<(), TryReserveError> {
    let mut trial = Vec::<u8>::new();
    trial.try_reserve_exact(info.size())?;
    std::hint::black_box(trial);
    Ok(())
}

impl Layout {
    /// `state` says what `buffer` holds.
    fn write(
        &self,
        picture: &DecodedPicture,
        buffer: &mut gst::BufferRef,
        state: &mut FrameState,
    ) -> Result<(), Error> {
        let layout =
            buffer.meta::<VideoMeta>().map(|meta| (meta.offset().to_vec(), meta.stride().to_vec()));
        if let Some((offsets, strides)) =
            layout.filter(|(_, strides)| strides.iter().any(|stride| *stride < 0))
        {
            return self.write_by_rows(picture, buffer, &offsets, &strides);
        }
        let mut mapped = VideoFrameRef::from_buffer_ref_writable(buffer, &self.info)?;
        let strides: Vec<usize> =
            mapped.plane_stride().iter().map(|&stride| stride as usize).collect();
        let planes = mapped.planes_data_mut().into_iter().zip(strides);
        let VideoFormat { pixel_format, width, height, .. } = self.format;
        Ok(picture.update(&mut FrameMut::new(pixel_format, width, height, planes)?, state)?)
    }

    /// For a buffer that is stored bottom-up, which the codec cannot write to.
    fn write_by_rows(
        &self,
        picture: &DecodedPicture,
        buffer: &mut gst::BufferRef,
        offsets: &[usize],
        strides: &[i32],
    ) -> Result<(), Error> {
        let VideoFormat { pixel_format, width, height, .. } = self.format;
        let mut packed = vec![0; self.format.packed_length()];
        picture.write_to(&mut FrameMut::packed(pixel_format, width, height, &mut packed)?)?;
        let (mut samples, mut bytes) = (&packed[..], buffer.map_writable()?);
        for ((&offset, &stride), plane) in offsets.iter().zip(strides).zip(0..) {
            let length =
                self.info.comp_width(plane) as usize * self.info.comp_pstride(plane) as usize;
            for row in 0..self.info.comp_height(plane) as isize {
                let start = offset.checked_add_signed(row * stride as isize);
                let target = start.and_then(|start| bytes.get_mut(start..)?.get_mut(..length));
                let row =
                    samples.split_off(..length).ok_or("the output buffer has too many planes")?;
                target.ok_or("the output buffer is too short")?.copy_from_slice(row);
            }
        }
        Ok(())
    }
}
