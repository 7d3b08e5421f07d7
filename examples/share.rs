//! Shares the screen over RTP, and repairs lost frames without key frames.
//!
//! The sender listens on one UDP port for lines of text from the viewer:
//!
//! | line | meaning |
//! | --- | --- |
//! | `watch PORT` | send the stream to this port of mine; repeated while the viewer runs |
//! | `key` | send a key frame |
//! | `repair GOOD SEEN` | send a frame that needs only picture GOOD |
//!
//! Nothing is encrypted or authenticated: whoever can reach that port can watch the screen.

mod common;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use clap::{Args, Parser};
use common::{Pipeline, Result, stat};
use gst::prelude::*;

const ADDRESS: &str = "127.0.0.1:5004";
/// The sender stops sending to a viewer that has been silent this long.
const PATIENCE: Duration = Duration::from_secs(5);
const LAST_GOOD: &str = "tessera-last-good";
const LAST_SEEN: &str = "tessera-last-seen";

/// Shares the screen over RTP with one viewer. Nothing is encrypted or authenticated.
#[derive(Parser)]
enum Command {
    /// Capture the screen and send it to the viewer that asks.
    Send(Send),
    /// Show a sender's screen.
    View(View),
}

#[derive(Args)]
struct Send {
    /// Where to wait for a viewer. Anyone who can reach this address can watch.
    #[arg(long, default_value = ADDRESS)]
    listen: SocketAddr,
    /// Drop this share of the RTP packets, to see the repair at work.
    #[arg(long, value_name = "PERCENT", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=100))]
    loss: u8,
    /// In kbit/s.
    #[arg(long, default_value_t = 4000)]
    bitrate: u32,
    /// The GStreamer elements that capture the screen.
    #[arg(
        long,
        value_name = "ELEMENTS",
        default_value = "ximagesrc use-damage=false ! video/x-raw,framerate=30/1"
    )]
    source: String,
}

#[derive(Args)]
struct View {
    /// The address that the sender listens on.
    #[arg(long, default_value = ADDRESS)]
    sender: SocketAddr,
    /// Stop after this many frames.
    #[arg(long)]
    frames: Option<u64>,
    /// The GStreamer element that shows the frames.
    #[arg(long, value_name = "ELEMENT", default_value = "autovideosink sync=false")]
    sink: String,
}

fn main() -> ExitCode {
    let command = Command::parse();
    common::main(|| match command {
        Command::Send(options) => send(&options),
        Command::View(options) => view(&options),
    })
}

fn send(Send { listen, loss, bitrate, source }: &Send) -> Result {
    let socket = UdpSocket::bind(listen).map_err(|error| format!("cannot listen on {listen}: {error}"))?;
    socket.set_read_timeout(Some(PATIENCE))?;
    let pipeline = Pipeline::new(&format!(
        "{source} ! videoconvert ! queue leaky=downstream max-size-buffers=1 \
         ! tesseraenc name=encoder bitrate={bitrate} key-int-max=0 refine=true idle-interval=200 \
         ! rtpgstpay config-interval=1 ! identity drop-probability={} \
         ! multiudpsink name=network bind-address={} sync=false async=false",
        f32::from(*loss) / 100.0,
        listen.ip(),
    ))?;
    println!("listening on {}", socket.local_addr()?);
    let (network, encoder) = (pipeline.element("network"), pipeline.element("encoder"));
    std::thread::spawn(move || serve(&socket, &network));
    pipeline.play(|| true)?;
    let [frames, keys, repairs] = ["frames", "key-frames", "repair-frames"].map(|name| stat(&encoder, name));
    println!("sent {frames} frames: {keys} key frames, {repairs} repair frames");
    Ok(())
}

/// Acts on the viewer's lines for as long as the process lives.
fn serve(socket: &UdpSocket, network: &gst::Element) {
    let pad = network.static_pad("sink").expect("a sink has a sink pad");
    let (mut viewer, mut line) = (None, [0; 64]);
    loop {
        let Ok((length, from)) = socket.recv_from(&mut line) else {
            viewer = None;
            network.emit_by_name::<()>("clear", &[]);
            continue;
        };
        let mut request = gst_video::UpstreamForceKeyUnitEvent::builder().all_headers(true).build();
        match String::from_utf8_lossy(&line[..length]).split(' ').collect::<Vec<_>>()[..] {
            ["watch", port] if viewer != Some(from) => {
                let Ok(port) = port.parse::<u16>() else { continue };
                println!("sending to {}", from.ip());
                viewer = Some(from);
                network.emit_by_name::<()>("clear", &[]);
                network.emit_by_name::<()>("add", &[&from.ip().to_string(), &i32::from(port)]);
            }
            ["key"] if viewer == Some(from) => {}
            ["repair", good, seen] if viewer == Some(from) => {
                let structure = request.make_mut().structure_mut();
                structure.set_if_some(LAST_GOOD, good.parse::<u32>().ok());
                structure.set_if_some(LAST_SEEN, seen.parse::<u32>().ok());
            }
            _ => continue,
        }
        pad.push_event(request);
    }
}

fn view(View { sender, frames, sink }: &View) -> Result {
    let local = match sender.ip() {
        address if address.is_loopback() => address,
        address if address.is_ipv4() => Ipv4Addr::UNSPECIFIED.into(),
        _ => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = Arc::new(UdpSocket::bind((local, 0))?);
    socket.connect(sender)?;
    let pipeline = Pipeline::new(&format!(
        "udpsrc name=network address={} port=0 reuse=false buffer-size=200000 \
           caps=application/x-rtp,media=application,clock-rate=90000,encoding-name=X-GST \
         ! rtpjitterbuffer latency=20 ! rtpgstdepay name=depayloader ! tesseradec name=decoder max-pixels=40000000 \
         ! videoconvert ! {sink}",
        socket.local_addr()?.ip(),
    ))?;

    let pad = |element, name| pipeline.element(element).static_pad(name).expect("the element has this pad");
    let back_channel = socket.clone();
    pad("depayloader", "sink").add_probe(gst::PadProbeType::EVENT_UPSTREAM, move |_, info| {
        let request = info.event().filter(|event| gst_video::ForceKeyUnitEvent::is(event));
        if let Some(structure) = request.and_then(|event| event.structure()) {
            let line = match (structure.get::<u32>(LAST_GOOD), structure.get::<u32>(LAST_SEEN)) {
                (Ok(good), Ok(seen)) => format!("repair {good} {seen}"),
                _ => "key".into(),
            };
            // The decoder asks again if this is lost.
            back_channel.send(line.as_bytes()).ok();
        }
        gst::PadProbeReturn::Ok
    });
    let shown = Arc::new(AtomicU64::new(0));
    let counter = shown.clone();
    pad("decoder", "src").add_probe(gst::PadProbeType::BUFFER, move |_, _| {
        counter.fetch_add(1, Ordering::Relaxed);
        gst::PadProbeReturn::Ok
    });

    println!("asking {sender} for its screen");
    let network = pipeline.element("network");
    pipeline.play(|| {
        // This fails while the sender is not running, and works once it is.
        socket.send(format!("watch {}", network.property::<i32>("port")).as_bytes()).ok();
        frames.is_none_or(|limit| shown.load(Ordering::Relaxed) < limit)
    })?;
    println!("showed {} frames", shown.load(Ordering::Relaxed));
    Ok(())
}
