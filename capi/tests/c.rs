//! The header is current, and programs in C build against it and run.

#![cfg(target_os = "linux")]

use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_header_is_that_of_the_source() {
    let root = Path::new(ROOT);
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    let path = root.join("include/tessera.h");
    if std::env::var_os("TESSERA_WRITE_HEADER").is_some() {
        std::fs::write(&path, &header).unwrap();
    }
    assert!(std::fs::read(path).unwrap() == header, "run this test with TESSERA_WRITE_HEADER=1");
}

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn build_and_run(source: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let (library, program) = (folder.path().join("libtessera.so.0"), folder.path().join("program"));
    let built = std::env::current_exe().unwrap().with_file_name("libtessera.so");
    std::os::unix::fs::symlink(built, &library).unwrap();
    let flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Iinclude", source];
    output_of(
        Command::new("cc").current_dir(ROOT).args(flags).arg(library).arg("-o").arg(&program),
    );
    output_of(Command::new(program).env("LD_LIBRARY_PATH", folder.path()))
}

#[test]
fn the_example_repairs_a_loss_without_a_key_frame() {
    let output = build_and_run("examples/roundtrip.c");
    assert!(output.contains("18 of 20 frames exact, 1 key frame"), "{output}");
}

#[test]
fn misuse_gives_errors() {
    assert_eq!(build_and_run("tests/misuse.c"), "");
}
