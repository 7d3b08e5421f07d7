//! Sends the stream to one viewer, as fast as it answers. `docs/format/websocket.md` has the rules.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_util::{SinkExt, StreamExt};
use gst::prelude::*;
use hyper::body::Bytes;
use hyper_tungstenite::HyperWebsocketStream;
use hyper_tungstenite::tungstenite::Message;
use tessera_codec::stream::PacketKind;
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::time::timeout;

/// The packets that are kept for all viewers together. One that falls further back skips.
const KEPT_PACKETS: usize = 64;
/// A viewer that owes an answer for this long is sent nothing until it has caught up.
const MAX_LAG: Duration = Duration::from_secs(1);
/// After this long it loses its seat.
const PATIENCE: Duration = Duration::from_secs(30);
/// Key frames and repairs go to everyone, so neither one viewer nor all may ask more often.
const OWN_REQUEST_INTERVAL: Duration = Duration::from_secs(1);
const REQUEST_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Clone)]
pub struct Picture {
    pub bytes: Bytes,
    pub number: u32,
    pub kind: PacketKind,
}

/// The encoder, as its viewers see it.
pub struct Feed {
    encoder: gst::Element,
    pictures: broadcast::Sender<Picture>,
    last_request: Mutex<Option<Instant>>,
}

impl Feed {
    pub fn new(encoder: gst::Element) -> Arc<Self> {
        let pictures = broadcast::Sender::new(KEPT_PACKETS);
        Arc::new(Self { encoder, pictures, last_request: Mutex::default() })
    }

    /// It never waits for a viewer.
    pub fn publish(&self, picture: Picture) {
        self.pictures.send(picture).ok();
    }

    /// Asks for a picture that needs only `last_good`. Returns false if it is too soon for that.
    fn request(&self, last_good: Option<u32>) -> bool {
        let mut last_request = self.last_request.lock().unwrap();
        if last_request.is_some_and(|time| time.elapsed() < REQUEST_INTERVAL) {
            return false;
        }
        *last_request = Some(Instant::now());
        let key = || gst_video::UpstreamForceKeyUnitEvent::builder().build();
        match last_good {
            Some(number) => self.encoder.emit_by_name("request-repair", &[&number]),
            None => _ = self.encoder.static_pad("src").map(|pad| pad.send_event(key())),
        }
        true
    }
}

#[derive(Default)]
struct Viewer {
    /// Whether it has been sent every packet since one that it could start from.
    follows: bool,
    /// The numbers of the packets that it has yet to answer, and when they were sent.
    unanswered: VecDeque<(u32, Instant)>,
    last_good: Option<u32>,
    /// The repairs that were of no use since then, not counting those that others asked for.
    failures: u32,
    asked: Option<Instant>,
    awaits_answer: bool,
}

impl Viewer {
    fn lag(&self) -> Duration {
        self.unanswered.front().map_or(Duration::ZERO, |(_, sent)| sent.elapsed())
    }

    /// Whether `picture` is to be sent.
    fn takes(&mut self, picture: &Picture) -> bool {
        let can_start = match picture.kind {
            PacketKind::Key => true,
            PacketKind::Repair => self.last_good.is_some() && self.awaits_answer,
            _ => false,
        };
        if self.follows {
            self.follows = self.lag() <= MAX_LAG;
        } else if can_start && self.unanswered.is_empty() {
            (self.follows, self.awaits_answer) = (true, false);
        }
        if self.follows {
            self.unanswered.push_back((picture.number, Instant::now()));
        }
        self.follows
    }

    /// Returns `None` if no answer was due.
    fn note_answer(&mut self, is_decoded: bool) -> Option<()> {
        let (number, _) = self.unanswered.pop_front()?;
        if is_decoded {
            (self.last_good, self.failures) = (Some(number), 0);
        } else if std::mem::take(&mut self.follows) {
            self.failures += 1;
        }
        Some(())
    }

    fn ask_if_due(&mut self, feed: &Feed) {
        let is_due = !self.follows
            && self.unanswered.is_empty()
            && self.asked.is_none_or(|time| time.elapsed() >= OWN_REQUEST_INTERVAL);
        if is_due && feed.request(self.last_good.filter(|_| self.failures < 2)) {
            (self.asked, self.awaits_answer) = (Some(Instant::now()), true);
        }
    }
}

/// Returns when the viewer has left, has been silent too long, or has said anything but an answer.
pub async fn attend(mut socket: HyperWebsocketStream, feed: &Feed) -> Option<()> {
    let mut pictures = feed.pictures.subscribe();
    let mut viewer = Viewer::default();
    while viewer.lag() < PATIENCE {
        viewer.ask_if_due(feed);
        tokio::select! {
            message = socket.next() => match message?.ok()? {
                Message::Text(text) if text == "+" => viewer.note_answer(true)?,
                Message::Text(text) if text == "-" => viewer.note_answer(false)?,
                Message::Pong(_) => {}
                // A pong that is never read would pile up.
                Message::Ping(_) => timeout(PATIENCE, socket.flush()).await.ok()?.ok()?,
                _ => break,
            },
            received = pictures.recv() => match received {
                Ok(picture) if viewer.takes(&picture) => {
                    let sent = socket.send(Message::Binary(picture.bytes));
                    timeout(PATIENCE, sent).await.ok()?.ok()?;
                }
                Ok(_) => {}
                Err(RecvError::Lagged(_)) => {
                    (viewer.follows, pictures) = (false, pictures.resubscribe());
                }
                Err(RecvError::Closed) => break,
            },
        }
    }
    timeout(MAX_LAG, socket.close(None)).await.ok()?.ok()
}
