//! The elements inside an application: frames go in through `appsrc` and come back through
//! `appsink`. The plugin is linked in, so nothing needs to be installed.

use gst::prelude::*;

const WIDTH: usize = 320;
const HEIGHT: usize = 240;
const FRAMES: usize = 30;

/// A progress bar on a chequered background, as BGRx.
fn draw(number: usize) -> Vec<u8> {
    let pixel = |x: usize, y: usize| match (110..130).contains(&y) && x < number * WIDTH / FRAMES {
        true => [40, 160, 30, 255],
        false if (x / 16 + y / 16).is_multiple_of(2) => [235, 235, 235, 255],
        false => [255; 4],
    };
    (0..WIDTH * HEIGHT).flat_map(|at| pixel(at % WIDTH, at / WIDTH)).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    gst::init()?;
    gsttessera::plugin_register_static()?;

    let info =
        gst_video::VideoInfo::builder(gst_video::VideoFormat::Bgrx, WIDTH as u32, HEIGHT as u32)
            .fps((30, 1))
            .build()?;
    let source =
        gst_app::AppSrc::builder().caps(&info.to_caps()?).format(gst::Format::Time).build();
    let encoder = gst::ElementFactory::make("tesseraenc").property("lossless", true).build()?;
    let decoder = gst::ElementFactory::make("tesseradec").build()?;
    let sink = gst_app::AppSink::builder().sync(false).build();

    let pipeline = gst::Pipeline::new();
    let elements = [source.upcast_ref(), &encoder, &decoder, sink.upcast_ref()];
    pipeline.add_many(elements)?;
    gst::Element::link_many(elements)?;
    pipeline.set_state(gst::State::Playing)?;

    // The codec adds no delay, so each frame comes back before the next goes in.
    for number in 0..FRAMES {
        let mut frame = gst::Buffer::from_mut_slice(draw(number));
        frame.make_mut().set_pts(gst::ClockTime::SECOND * number as u64 / 30);
        source.push_buffer(frame)?;
        let sample = sink.try_pull_sample(10.seconds()).ok_or("no frame came back")?;
        if *sample.buffer().ok_or("a sample without a buffer")?.map_readable()? != draw(number) {
            return Err(format!("frame {number} came back changed").into());
        }
    }

    let bytes: u64 = encoder.property::<gst::Structure>("stats").get("bytes")?;
    println!("{FRAMES} frames came back exact: {bytes} bytes for {} raw", FRAMES * info.size());
    pipeline.set_state(gst::State::Null)?;
    Ok(())
}
