//! The commands and pipelines that the README and the manual print. Sound devices and windows give
//! way to stand-ins, and ports to free ones.

use std::net::{Ipv4Addr, TcpListener};
use std::time::Duration;

use crate::desk::*;
use crate::relay::lossy_relay;

const PAGES: [&str; 3] = [
    include_str!("../../../README.md"),
    include_str!("../../../docs/command.md"),
    include_str!("../../../docs/pipelines.md"),
];
const SCREEN: &str = "ximagesrc use-damage=false";
const RTP_PORT: &str = "port=5004";
const RTCP_PORT: &str = "port=5005";

/// The GStreamer and Tessera commands in each block of shell.
fn blocks() -> Vec<Vec<String>> {
    let commands = |rest: &str| {
        let block = rest.split("```").next().unwrap().replace("\\\n", "");
        let block = block
            .replace("autoaudiosrc", "audiotestsrc is-live=true")
            .replace("autoaudiosink", "fakesink")
            .replace("autovideosink", "filesink location=shown buffer-mode=unbuffered");
        block
            .lines()
            .filter(|line| line.starts_with("gst-") || line.starts_with("tessera "))
            .map(String::from)
            .collect()
    };
    PAGES.iter().flat_map(|page| page.split("```sh\n").skip(1)).map(commands).collect()
}

fn line_with(element: &str) -> String {
    blocks().concat().into_iter().find(|line| line.contains(element)).unwrap()
}

fn free_ports() -> [u16; 2] {
    let listeners = [(); 2].map(|()| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap());
    listeners.map(|listener| listener.local_addr().unwrap().port())
}

fn with_ports(line: &str, rtp: u16, rtcp: u16) -> String {
    let word = |word| match word {
        RTP_PORT => format!("port={rtp}"),
        RTCP_PORT => format!("port={rtcp}"),
        _ => String::from(word),
    };
    line.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// Returns once the pipeline plays.
fn launch(desk: &Desk, line: &str) -> Running {
    println!("{line}");
    let mut process = desk.start(line);
    while !process.line().starts_with("New clock") {}
    process
}

fn is_stream(line: &str) -> bool {
    line.contains(RTP_PORT)
}

fn is_recording(line: &str) -> bool {
    line.contains(SCREEN) && !is_stream(line)
}

#[test]
fn the_lines_that_record_convert_and_play_run_one_after_another() {
    let desk = Desk::new();
    for line in blocks().concat().iter().filter(|line| !is_stream(line)) {
        std::fs::remove_file(desk.path("shown")).ok();
        if let Some(file) =
            line.strip_prefix("tessera record ").and_then(|rest| rest.split(' ').next())
        {
            let recorder = desk.start(line);
            wait_until(|| desk.size_of(file) > 0);
            std::thread::sleep(Duration::from_millis(1200));
            recorder.interrupt();
        } else if is_recording(line) {
            let recorder = launch(&desk, line);
            std::thread::sleep(Duration::from_millis(500));
            recorder.interrupt();
        } else {
            desk.run(line);
        }
        assert_eq!(desk.size_of("shown") > 0, line.contains("location=shown"), "{line}");
    }
    assert!(desk.run("gst-discoverer-1.0 h264.mp4").contains("H.264"));
}

#[test]
fn every_recording_line_loses_at_most_a_second_when_it_is_killed() {
    let desk = Desk::new();
    let lines: Vec<_> = blocks().concat().into_iter().filter(|line| is_recording(line)).collect();
    assert!(lines.len() >= 4);
    for line in lines {
        let file = line.split(' ').find_map(|word| word.strip_prefix("location=")).unwrap();
        desk.assert_survives_a_kill(&line.replace(SCREEN, &format!("{SCREEN} ! {WITNESS}")), file);
    }
}

#[test]
fn the_lines_that_stream_run_side_by_side() {
    let desk = Desk::new();
    let streams: Vec<_> = blocks().into_iter().filter(|block| is_stream(&block.concat())).collect();
    assert!(streams.len() >= 2);
    for block in streams {
        std::fs::remove_file(desk.path("shown")).ok();
        let [rtp, rtcp] = free_ports();
        let start = |line: &String| launch(&desk, &with_ports(line, rtp, rtcp));
        let running: Vec<_> = block.iter().map(start).collect();
        wait_until(|| desk.size_of("shown") > 0);
        running.into_iter().rev().for_each(|process| drop(process.interrupt()));
    }
}

#[test]
fn an_rtp_viewer_joins_late_and_plays_on_when_the_sender_is_restarted() {
    let desk = Desk::new();
    let [rtp, rtcp] = free_ports();
    let start = |element| launch(&desk, &with_ports(&line_with(element), rtp, rtcp));
    let sender = start("rtptesserapay");
    std::thread::sleep(Duration::from_millis(300));
    let _viewer = start("rtptesseradepay");
    wait_until(|| desk.raw_frames_in("shown") > 10);
    sender.interrupt();
    let _sender = start("rtptesserapay");
    let before = desk.raw_frames_in("shown");
    wait_until(|| desk.raw_frames_in("shown") > before + 30);
}

#[test]
fn rtp_shows_nearly_every_frame_and_no_wrong_one_over_a_lossy_network() {
    const FRAMES: usize = 60;
    let desk = Desk::new();
    let [rtp, rtcp] = free_ports();
    let viewer = with_ports(&line_with("rtptesseradepay"), rtp, lossy_relay(rtcp, 1));
    // Noise makes every frame unlike the others, and a dozen datagrams long.
    let sender = with_ports(&line_with("rtptesserapay"), lossy_relay(rtp, 2), rtcp)
        .replace(SCREEN, "videotestsrc is-live=true pattern=snow ! video/x-raw,format=BGRx ! queue")
        .replace("! queue ! rtptesserapay", &format!("! {WITNESS} ! queue ! rtptesserapay"));
    let running = [launch(&desk, &viewer), launch(&desk, &sender)];
    wait_until(|| desk.raw_frames_in("shown") >= FRAMES);
    drop(running);

    desk.count_frames("witness");
    let [sent, shown] = ["raw", "shown"].map(|file| std::fs::read(desk.path(file)).unwrap());
    let mut sent = sent.chunks(FRAME_BYTES);
    let mut skipped_before = |frame| sent.position(|sent| sent == frame).expect("a wrong frame");
    let skipped: Vec<_> = shown.chunks(FRAME_BYTES).take(FRAMES).map(&mut skipped_before).collect();
    assert!(skipped[0] == 0 && skipped.iter().sum::<usize>() <= FRAMES / 20, "{skipped:?}");
}
