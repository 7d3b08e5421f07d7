//! Shares the screen over RTP. What is lost is sent again, and failing that a repair frame follows.
//!
//! Each side has one UDP socket. The viewer keeps sending the word `watch` and its RTCP, and the
//! sender answers with RTP. `docs/rtp.md` explains the settings of the two pipelines.
//!
//! Nothing is encrypted or authenticated: whoever can reach the sender's port can watch the screen.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::{Args, Parser};
use gst::prelude::*;
use tessera_cli::pipeline::{self, Pipeline, stat};

const ADDRESS: &str = "127.0.0.1:5004";
const WATCH: &[u8] = b"watch";
const WATCH_INTERVAL: Duration = Duration::from_millis(40);
/// The sender stops sending to a viewer that has been silent this long.
const PATIENCE: Duration = Duration::from_secs(5);
/// More than any datagram that either side sends.
const MAX_DATAGRAM_BYTES: usize = 2048;
/// The stream has payload type 96, and its retransmissions 97.
const RETRANSMISSION: &str = r#"payload-type-map="map,96=(uint)97""#;
/// The elements by which datagrams come from the socket and go to it.
const INCOMING: &str = "appsrc name=incoming is-live=true do-timestamp=true format=time \
    leaky-type=downstream max-bytes=4000000";
const OUTGOING: &str = "fakesink name=outgoing signal-handoffs=true sync=false async=false";

/// Shares the screen over RTP with one viewer. Nothing is encrypted or authenticated.
#[derive(Parser)]
enum Command {
    /// Capture the screen and send it to the viewer that asks.
    Send(SendOptions),
    /// Show a sender's screen.
    View(ViewOptions),
}

#[derive(Args)]
struct SendOptions {
    /// Where to wait for a viewer. Anyone who can reach this address can watch.
    #[arg(long, default_value = ADDRESS)]
    listen: SocketAddr,
    /// Drop this share of the RTP packets, to see retransmission and repair at work.
    #[arg(long, value_name = "PERCENT", default_value_t = 0)]
    #[arg(value_parser = clap::value_parser!(u8).range(..=100))]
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
struct ViewOptions {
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
    pipeline::main(|| match command {
        Command::Send(options) => send(&options),
        Command::View(options) => view(&options),
    })
}

#[derive(Clone, Copy)]
struct Viewer {
    address: SocketAddr,
    last_heard: Instant,
}

fn send(SendOptions { listen, loss, bitrate, source }: &SendOptions) -> Result<()> {
    let socket = UdpSocket::bind(listen).with_context(|| format!("cannot listen on {listen}"))?;
    // With a fixed SSRC, a viewer plays on when the sender is restarted.
    let pipeline = Pipeline::new(&format!(
        "rtpsession name=session rtp-profile=avpf \
         {source} ! videoconvert ! queue max-size-buffers=2 max-size-bytes=0 \
         ! tesseraenc name=encoder bitrate={bitrate} key-int-max=0 refine=true idle-interval=200 \
         ! queue ! rtptesserapay ssrc=1 \
         ! rtprtxsend name=history {RETRANSMISSION} max-size-packets=2000 ! session.send_rtp_sink \
         session.send_rtp_src ! identity drop-probability={} ! {OUTGOING} \
         {INCOMING} caps=application/x-rtcp ! session.recv_rtcp_sink",
        f32::from(*loss) / 100.0,
    ))?;
    println!("listening on {}", socket.local_addr()?);

    let viewer = Arc::new(Mutex::new(None::<Viewer>));
    let destination = viewer.clone();
    transmit(&pipeline, &socket, move || {
        let viewer = (*destination.lock().unwrap())?;
        (viewer.last_heard.elapsed() < PATIENCE).then_some(viewer.address)
    })?;
    let encoder = pipeline.element("encoder");
    let encoded = encoder.static_pad("src").expect("an encoder has a source pad");
    receive(&pipeline, &socket, move |datagram, address| {
        let mut viewer = viewer.lock().unwrap();
        let is_known = viewer.is_some_and(|viewer| viewer.address == address);
        if datagram != WATCH {
            return is_known;
        }
        *viewer = Some(Viewer { address, last_heard: Instant::now() });
        drop(viewer);
        if !is_known {
            println!("sending to {}", address.ip());
            encoded.send_event(gst_video::UpstreamForceKeyUnitEvent::builder().build());
        }
        false
    })?;

    pipeline.play(|| true)?;
    let [frames, keys, repairs] =
        ["frames", "key-frames", "repair-frames"].map(|name| stat(&encoder, name));
    let resent = pipeline.element("history").property::<u32>("num-rtx-packets");
    print!("sent {frames} frames: {keys} key frames, {repairs} repair frames, ");
    println!("{resent} retransmissions");
    Ok(())
}

fn view(&ViewOptions { sender, frames, ref sink }: &ViewOptions) -> Result<()> {
    let local = match sender.ip() {
        address if address.is_loopback() => address,
        address if address.is_ipv4() => Ipv4Addr::UNSPECIFIED.into(),
        _ => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = UdpSocket::bind((local, 0))?;
    socket.connect(sender)?;
    let pipeline = Pipeline::new(&format!(
        "rtpsession name=session rtp-profile=avpf bandwidth=2000000 \
         {INCOMING} caps=\"application/x-rtp,media=video,clock-rate=90000,encoding-name=TESSERA,\
           payload=96,rtcp-fb-nack-pli=true\" ! session.recv_rtp_sink \
         session.send_rtcp_src ! {OUTGOING} \
         session.recv_rtp_src ! rtprtxreceive {RETRANSMISSION} ! rtpssrcdemux \
         ! rtpjitterbuffer do-retransmission=true latency=500 faststart-min-packets=1 \
           rtx-next-seqnum=false rtx-retry-period=3000 rtx-max-retries=10 ! rtpptdemux \
         ! rtptesseradepay ! tesseradec name=decoder max-pixels=40000000 ! videoconvert ! {sink}"
    ))?;
    transmit(&pipeline, &socket, move || Some(sender))?;
    receive(&pipeline, &socket, |_, _| true)?;

    let shown = Arc::new(AtomicU64::new(0));
    let counter = shown.clone();
    let decoded =
        pipeline.element("decoder").static_pad("src").expect("a decoder has a source pad");
    decoded.add_probe(gst::PadProbeType::BUFFER, move |_, _| {
        counter.fetch_add(1, Ordering::Relaxed);
        gst::PadProbeReturn::Ok
    });

    println!("asking {sender} for its screen");
    std::thread::spawn(move || {
        loop {
            // This fails while the sender is not running, and works once it is.
            socket.send(WATCH).ok();
            std::thread::sleep(WATCH_INTERVAL);
        }
    });
    pipeline.play(|| frames.is_none_or(|limit| shown.load(Ordering::Relaxed) < limit))?;
    println!("showed {} frames", shown.load(Ordering::Relaxed));
    Ok(())
}

/// Sends what reaches the pipeline's [`OUTGOING`] element to `destination`, while there is one.
fn transmit(
    pipeline: &Pipeline,
    socket: &UdpSocket,
    destination: impl Fn() -> Option<SocketAddr> + Send + Sync + 'static,
) -> Result<()> {
    let socket = socket.try_clone()?;
    pipeline.element("outgoing").connect("handoff", false, move |values| {
        let datagram = values[1].get::<&gst::Buffer>().ok()?.map_readable().ok()?;
        // A failure is one more loss.
        socket.send_to(&datagram, destination()?).ok();
        None
    });
    Ok(())
}

/// Gives the datagrams that `accept` takes to the pipeline's [`INCOMING`] element, from now on.
fn receive(
    pipeline: &Pipeline,
    socket: &UdpSocket,
    accept: impl Fn(&[u8], SocketAddr) -> bool + Send + 'static,
) -> Result<()> {
    let socket = socket.try_clone()?;
    let incoming: gst_app::AppSrc =
        pipeline.element("incoming").downcast().expect("it is an appsrc");
    std::thread::spawn(move || {
        let mut bytes = [0; MAX_DATAGRAM_BYTES];
        loop {
            if let Ok((length, from)) = socket.recv_from(&mut bytes)
                && accept(&bytes[..length], from)
            {
                incoming.push_buffer(gst::Buffer::from_mut_slice(bytes[..length].to_vec())).ok();
            }
        }
    });
    Ok(())
}
