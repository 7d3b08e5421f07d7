//! `tessera share`: one encoder, whose packets go to every viewer that keeps up.

mod server;
mod viewer;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use anyhow::{Context, Result};
use base64::prelude::*;
use gst::prelude::*;
use gst_app::{AppSink, AppSinkCallbacks};
use tessera_codec::stream::{Packet, Timeline};
use tokio::sync::Semaphore;

use self::server::Site;
use self::viewer::{Feed, Picture};
use crate::arguments::Share;
use crate::capture::Screen;
use crate::page::Page;
use crate::pipeline::{Pipeline, make, make_with, stat};
use crate::progress::{Progress, remark};

/// In kbit/s. With a rate, the encoder also keeps old pictures to repair from.
const USUAL_BITRATE: &str = "8000";
const TOKEN_BYTES: usize = 18;

pub fn run(arguments: Share) -> Result<()> {
    let Share { capture, listen, certificate, key, max_viewers, encoding } = arguments;
    let mut page = Vec::new();
    Page::new()?.write("Shared screen", std::io::empty(), &mut page)?;
    let tls = certificate.zip(key).map(|(chain, key)| server::tls(&chain, &key)).transpose()?;
    let encoder = encoding.element_with(&[
        ("key-int-max", "0"),
        ("bitrate", USUAL_BITRATE),
        ("refine", "true"),
        // A late viewer's key frame needs a picture, which a still screen may not give.
        ("idle-interval", "100"),
    ])?;
    let listener =
        TcpListener::bind(listen).with_context(|| format!("cannot listen on {listen}"))?;
    let address = listener.local_addr()?;
    let screen = Screen::open(capture, &encoder)?;

    let feed = Feed::new(encoder.clone());
    let pipeline = Pipeline::empty()?;
    let newest = [("leaky", "downstream"), ("max-size-buffers", "1"), ("max-size-bytes", "0")];
    let steps = [make("videoconvert")?, make_with("queue", &newest)?, encoder.clone(), sink(&feed)];
    pipeline.chain(&[&screen.elements[..], &steps].concat())?;

    let seats = Arc::new(Semaphore::new(max_viewers.into()));
    let site = Site { token: token()?, page: page.into(), tls, feed, seats: seats.clone() };
    if site.tls.is_none() && !address.ip().is_loopback() {
        remark("warning: without --certificate, the link and the screen travel unencrypted.");
    }
    println!("{}", link(address, &site));
    site.serve(listener)?;
    let mut progress = Progress::default();
    pipeline.play(|| {
        let viewers = usize::from(max_viewers) - seats.available_permits();
        progress.show(|| format!("{viewers} watching  {} frames", stat(&encoder, "frames")));
        true
    })
}

fn token() -> Result<String> {
    let mut bytes = [0; TOKEN_BYTES];
    getrandom::fill(&mut bytes).ok().context("the system gives no random numbers")?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}

fn link(address: SocketAddr, site: &Site) -> String {
    let scheme = if site.tls.is_some() { "https" } else { "http" };
    let host = if address.ip().is_unspecified() {
        format!("{}:{}", glib::host_name(), address.port())
    } else {
        address.to_string()
    };
    format!("{scheme}://{host}/{}/", site.token)
}

fn sink(feed: &Arc<Feed>) -> gst::Element {
    let (feed, mut timeline) = (feed.clone(), Timeline::default());
    let send = move |sink: &AppSink| {
        let sample = sink.pull_sample().or(Err(gst::FlowError::Flushing))?;
        let bytes = sample.buffer().and_then(|buffer| buffer.map_readable().ok());
        let packet = bytes.as_ref().and_then(|bytes| Packet::parse(bytes).ok());
        let packet = packet.ok_or(gst::FlowError::Error)?;
        if let Ok(Some(stamp)) = timeline.follow(&packet) {
            let bytes = packet.bytes().to_vec().into();
            feed.publish(Picture { bytes, number: stamp.number, kind: packet.kind() });
        }
        Ok(gst::FlowSuccess::Ok)
    };
    let callbacks = AppSinkCallbacks::builder().new_sample(send).build();
    AppSink::builder().sync(false).enable_last_sample(false).callbacks(callbacks).build().upcast()
}
