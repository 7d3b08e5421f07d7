//! Bare files from sources that push: HTTP, queues, applications and pipes.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use gst::SeekFlags;
use gst::prelude::*;
use tessera_scenes::Scene;

use crate::support::*;

const FRAMES: usize = 600;
const DURATION: gst::ClockTime = gst::ClockTime::from_seconds(20);

fn video() -> Video {
    Video::new(Scene::Noise, 128, 96)
}

/// Eleven megabytes: far more than the parser and the queues keep.
static RECORDING: LazyLock<Vec<u8>> = LazyLock::new(|| {
    bytes_of(&encode("lossless=true key-int-max=10 threads=1", &video(), video().frames(FRAMES)))
});

/// What a server does about requests for ranges.
#[derive(Clone, Copy, PartialEq)]
enum Ranges {
    Advertised,
    /// It honours them without saying so.
    Unadvertised,
    /// It always sends the whole file, as Python's `http.server` does.
    Ignored,
    Refused,
}

/// Serves one file on loopback.
struct Server {
    uri: String,
    requests: Arc<AtomicUsize>,
}

impl Server {
    fn new(bytes: &[u8], ranges: Ranges) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let uri = format!("http://{}/recording", listener.local_addr().unwrap());
        let requests = Arc::new(AtomicUsize::new(0));
        let counter = requests.clone();
        let bytes = Arc::<[u8]>::from(bytes);
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                counter.fetch_add(1, Ordering::SeqCst);
                let bytes = bytes.clone();
                // A client hangs up when it seeks.
                std::thread::spawn(move || answer(&client, &bytes, ranges).ok());
            }
        });
        Self { uri, requests }
    }

    fn player(&self, elements: &str) -> Player {
        Player::new(&format!("souphttpsrc location={} ! {elements} ! {}", self.uri, Player::SINK))
    }
}

fn answer(mut client: &TcpStream, bytes: &[u8], ranges: Ranges) -> std::io::Result<()> {
    let lines = BufReader::new(client).lines().map_while(Result::ok);
    let request: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let start = request
        .iter()
        .find_map(|line| {
            line.strip_prefix("Range: bytes=")?.split('-').next()?.parse::<usize>().ok()
        })
        .filter(|_| matches!(ranges, Ranges::Advertised | Ranges::Unadvertised));
    let length = bytes.len();
    let status = start.map_or("200 OK".into(), |start| {
        format!("206 Partial Content\r\nContent-Range: bytes {start}-{}/{length}", length - 1)
    });
    let offer = match ranges {
        Ranges::Advertised => "Accept-Ranges: bytes\r\n",
        Ranges::Refused => "Accept-Ranges: none\r\n",
        Ranges::Unadvertised | Ranges::Ignored => "",
    };
    let body = &bytes[start.unwrap_or(0)..];
    let length = body.len();
    write!(
        client,
        "HTTP/1.1 {status}\r\n{offer}Content-Length: {length}\r\nConnection: close\r\n\r\n"
    )?;
    if request.first().is_some_and(|line| line.starts_with("GET")) {
        client.write_all(body)?;
    }
    Ok(())
}

fn is_seekable(player: &Player) -> bool {
    let mut query = gst::query::Seeking::new(gst::Format::Time);
    player.pipeline.query(&mut query) && query.result().0
}

/// Checks that seeks both ways show the right picture.
#[track_caller]
fn check_jumps(player: &Player) {
    assert!(is_seekable(player));
    for number in [567, 23, 305] {
        let shown = player.seek(SeekFlags::ACCURATE, Video::timestamp(number));
        assert!(shown.samples == video().samples(number), "frame {number}");
    }
    assert_eq!(player.pipeline.query_duration(), Some(DURATION));
    let snap = SeekFlags::KEY_UNIT | SeekFlags::SNAP_AFTER;
    assert_eq!(player.seek(snap, Video::timestamp(583)).number(), 590);
    assert_eq!(player.run_cleanly().len(), 10);
}

#[track_caller]
fn check_duration_and_jumps(player: &Player) {
    player.reach(gst::State::Paused);
    assert_eq!(player.pipeline.query_duration(), Some(DURATION));
    check_jumps(player);
}

#[test]
fn a_file_on_a_server_with_ranges_has_a_duration_and_seeks() {
    let server = Server::new(&RECORDING, Ranges::Advertised);
    for elements in [
        "tesseraparse ! tesseradec",
        "decodebin",
        "queue2 use-buffering=true ! typefind ! decodebin3",
    ] {
        check_duration_and_jumps(&server.player(elements));
    }
    check_duration_and_jumps(&Player::new(&format!(
        "uridecodebin3 uri={} ! {}",
        server.uri,
        Player::SINK
    )));
    let player = Player::playbin(Path::new("/"));
    player.pipeline.set_property("uri", &server.uri);
    check_duration_and_jumps(&player);
}

#[test]
fn opening_takes_three_requests_and_a_seek_does_not_read_its_way() {
    let server = Server::new(&RECORDING, Ranges::Advertised);
    let player = server.player("tesseraparse name=parser ! tesseradec");
    player.reach(gst::State::Paused);
    assert_eq!(
        server.requests.load(Ordering::SeqCst),
        3,
        "the start, the end, and the start again"
    );
    let count = Arc::new(AtomicUsize::new(0));
    let counter = count.clone();
    player.element("parser").static_pad("sink").unwrap().add_probe(
        gst::PadProbeType::BUFFER,
        move |_, info| {
            counter.fetch_add(info.buffer().unwrap().size(), Ordering::SeqCst);
            gst::PadProbeReturn::Ok
        },
    );
    assert_eq!(player.seek(SeekFlags::ACCURATE, Video::timestamp(567)).number(), 567);
    assert!((1..RECORDING.len() / 2).contains(&count.load(Ordering::SeqCst)), "{count:?} bytes");
}

#[test]
fn a_file_behind_a_queue_has_a_duration_and_seeks() {
    let file = file_of(&RECORDING);
    for elements in
        ["queue ! tesseraparse ! tesseradec", "queue2 ! decodebin", "typefind ! queue ! decodebin"]
    {
        check_duration_and_jumps(&Player::of_file(file.path(), elements));
    }
    let uri = format!("pushfile://{}", file.path().display());
    check_duration_and_jumps(&Player::new(&format!("uridecodebin uri={uri} ! {}", Player::SINK)));
}

/// A pipeline whose `appsrc` of the given stream type serves the recording.
/// It never answers for the offsets in `stalled`, and counts those in `stalls`.
fn application(
    stream_type: &str,
    stalled: std::ops::Range<usize>,
    stalls: Arc<AtomicUsize>,
) -> Player {
    let player = Player::new(&format!(
        "appsrc name=source stream-type={stream_type} size={} ! tesseraparse ! tesseradec ! {}",
        RECORDING.len(),
        Player::SINK
    ));
    let position = Arc::new(AtomicUsize::new(0));
    let target = position.clone();
    let callbacks = gst_app::AppSrcCallbacks::builder()
        .need_data(move |source, _| {
            let start = position.load(Ordering::SeqCst);
            let end = RECORDING.len().min(start + 10_000);
            if stalled.contains(&start) {
                stalls.fetch_add(1, Ordering::SeqCst);
            } else if start == end {
                source.end_of_stream().ok();
            } else {
                position.store(end, Ordering::SeqCst);
                source.push_buffer(gst::Buffer::from_slice(&RECORDING[start..end])).ok();
            }
        })
        .seek_data(move |_, offset| {
            target.store(offset as usize, Ordering::SeqCst);
            true
        });
    player
        .element("source")
        .downcast::<gst_app::AppSrc>()
        .unwrap()
        .set_callbacks(callbacks.build());
    player
}

#[test]
fn an_application_that_can_seek_gives_a_duration_and_seeks() {
    for stream_type in ["seekable", "random-access"] {
        check_duration_and_jumps(&application(stream_type, 0..0, Arc::default()));
    }
}

#[test]
fn a_source_that_stalls_holds_up_neither_a_seek_nor_the_end() {
    let stalls = Arc::new(AtomicUsize::new(0));
    let length = RECORDING.len();
    let player = application("seekable", length * 7 / 10..length * 8 / 10, stalls.clone());
    player.reach(gst::State::Paused);
    let stall = || {
        stalls.store(0, Ordering::SeqCst);
        player.pipeline.seek_simple(SeekFlags::FLUSH, DURATION * 3 / 4).unwrap();
        wait_until(|| stalls.load(Ordering::SeqCst) > 0);
    };
    stall();
    assert!(player.seek(SeekFlags::ACCURATE, Video::timestamp(45)).samples == video().samples(45));
    stall();
    player.reach(gst::State::Null);
}

#[test]
fn a_server_that_does_not_offer_ranges_is_asked_for_one_only_by_a_seek() {
    let player = Server::new(&RECORDING, Ranges::Unadvertised).player("decodebin");
    player.reach(gst::State::Paused);
    check_jumps(&player);

    let server = Server::new(&RECORDING, Ranges::Ignored);
    let player = server.player("decodebin");
    assert_eq!(player.run_cleanly().len(), FRAMES);
    player.reach(gst::State::Paused);
    assert_eq!(player.seek(SeekFlags::empty(), gst::ClockTime::ZERO).number(), 0);
}

#[test]
fn a_source_that_fails_when_it_seeks_is_not_asked_to() {
    let uri = Server::new(&RECORDING, Ranges::Advertised).uri;
    let player =
        Player::new(&format!("curlhttpsrc location={uri} ! tesseraparse ! fakesink name=end"));
    player.run_cleanly();
    let stats = player.element("end").property::<gst::Structure>("stats");
    assert_eq!(stats.get("rendered"), Ok(FRAMES as u64));
}

#[test]
fn a_source_that_cannot_seek_plays_with_an_estimated_duration() {
    let player = Server::new(&RECORDING, Ranges::Refused).player("tesseraparse ! tesseradec");
    player.element("sink").set_property("max-buffers", 40u32);
    player.reach(gst::State::Playing);
    assert!(!is_seekable(&player));
    assert!(player.pipeline.seek_simple(SeekFlags::FLUSH, 5.seconds()).is_err());
    wait_until(|| player.pipeline.query_duration::<gst::ClockTime>().is_some());
    let estimate = player.pipeline.query_duration::<gst::ClockTime>().unwrap();
    assert!(estimate.absdiff(DURATION) < 1.seconds(), "{estimate}");
    assert!((0..FRAMES).all(|number| player.next_frame().number() == number));
}

#[test]
fn a_copy_that_is_saved_beside_the_viewer_is_whole() {
    let file = file_of(&RECORDING);
    let copy = file_of(&[]);
    let saver = format!("queue ! filesink location={}", copy.path().display());
    let player = Player::of_file(
        file.path(),
        &format!("tee name=tee ! {saver} tee. ! queue ! tesseraparse ! tesseradec"),
    );
    assert_eq!(player.run_cleanly().len(), FRAMES);
    drop(player);
    assert!(std::fs::read(&copy).unwrap() == *RECORDING);
}

#[test]
fn files_behind_concat_play_one_after_the_other() {
    let video = Video::new(Scene::Scroll, 64, 48);
    let files = [(); 2].map(|()| file_of(&bytes_of(&encode("", &video, video.frames(15)))));
    let sources =
        files.each_ref().map(|file| format!("filesrc location={} ! join.", file.path().display()));
    let viewer = format!("concat name=join ! tesseraparse ! tesseradec ! {}", Player::SINK);
    let player = Player::new(&format!("{viewer} {}", sources.join(" ")));
    assert_eq!(player.run_cleanly().len(), 30);
    let pad = player.element("sink").static_pad("sink").unwrap();
    let segment = pad.sticky_event::<gst::event::Segment>(0).unwrap();
    assert_eq!(segment.segment().base(), Video::timestamp(15).into());
}

#[test]
fn states_and_seeks_may_come_in_any_order() {
    use gst::State::*;
    let file = file_of(&RECORDING);
    let player = Player::of_file(file.path(), "queue ! tesseraparse ! tesseradec");
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..200 {
        match random.choice([Some(Ready), Some(Paused), Some(Playing), None, None, None]).unwrap() {
            Some(state) => assert!(player.pipeline.set_state(state).is_ok()),
            None => {
                drop(player.pipeline.seek_simple(SeekFlags::FLUSH, random.u64(..21_000).mseconds()))
            }
        }
        std::thread::sleep(std::time::Duration::from_micros(random.u64(..4000)));
        let error = player.pipeline.bus().unwrap().pop_filtered(&[gst::MessageType::Error]);
        assert!(error.is_none(), "{error:?}");
    }
    player.reach(Ready);
    check_duration_and_jumps(&player);
}
