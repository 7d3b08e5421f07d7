//! The elements run wherever other encoders do: on small stacks, and under a filter of system
//! calls.

use tessera_scenes::Scene;

use crate::support::*;

/// Three quarters of what musl gives a thread, which leaves room for the elements around ours.
const STACK_BYTES: usize = 96 << 10;

fn round_trip(properties: &str, video: &Video) {
    let mut rig =
        Rig::new(&format!("tesseraenc {properties} ! tesseraparse ! tesseradec"), &video.caps());
    let shown: usize = video.frames(5).map(|frame| rig.push(frame).len()).sum();
    assert_eq!(shown + rig.finish().len(), 5, "{properties}");
    rig.complaints().assert_none();
}

#[test]
fn every_preset_runs_on_a_small_stack() {
    // The elements of a harness work on the thread that pushes, and with one thread only there.
    let work = || {
        for properties in [
            "",
            "speed-preset=balanced lookahead=3",
            "speed-preset=best",
            "speed-preset=best disable-tools=patterns",
            "speed-preset=best lossless=true",
            "lossless=true",
            "bitrate=50 vbv-buf-capacity=100 refine=true",
        ] {
            for format in ["format=I420", "format=BGRx"] {
                round_trip(
                    &format!("threads=1 {properties}"),
                    &Video::with(Scene::Desktop, 136, 72, format),
                );
            }
        }
    };
    init();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).unwrap().join().unwrap();
}

/// The calls are those of systemd's `@resources`, which hardened services deny.
#[cfg(target_arch = "x86_64")]
#[test]
fn threads_run_where_placing_or_prioritising_them_is_fatal() {
    use seccompiler::{BpfProgram, SeccompAction, SeccompFilter, TargetArch};

    capped(200, || {
        let denied = [
            libc::SYS_ioprio_set,
            libc::SYS_mbind,
            libc::SYS_migrate_pages,
            libc::SYS_move_pages,
            libc::SYS_sched_setaffinity,
            libc::SYS_sched_setattr,
            libc::SYS_sched_setparam,
            libc::SYS_sched_setscheduler,
            libc::SYS_set_mempolicy,
            libc::SYS_setpriority,
            libc::SYS_setrlimit,
        ];
        let rules = denied.into_iter().map(|call| (call, Vec::new())).collect();
        let filter = SeccompFilter::new(
            rules,
            SeccompAction::Allow,
            SeccompAction::KillProcess,
            TargetArch::x86_64,
        );
        seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();
        round_trip("threads=3", &Video::new(Scene::Desktop, 640, 360));
    });
}
