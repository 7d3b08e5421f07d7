//! The codec's modules import one way only, so that each can be read knowing only those below it.

use std::path::{Path, PathBuf};

/// From the bottom up. A module may import from earlier rows, and from none in its own.
const ROWS: &[&[&str]] = &[
    &["limits"],
    &["picture", "workers"],
    &["api"],
    &["dsp", "entropy"],
    &["container", "convert"],
    // The three layers of a picture.
    &["map"],
    &["samples", "block"],
    &["payload"],
    &["decoder", "encoder"],
];
/// Compiled only for tests, which may use everything.
const TEST_CODE: [&str; 3] = ["tests.rs", "check", "conformance"];

fn row_of(module: &str) -> Option<usize> {
    ROWS.iter().position(|row| row.contains(&module))
}

fn source_files(path: &Path) -> Vec<PathBuf> {
    if TEST_CODE.iter().any(|name| path.ends_with(name)) {
        Vec::new()
    } else if path.is_dir() {
        path.read_dir().unwrap().flat_map(|entry| source_files(&entry.unwrap().path())).collect()
    } else {
        path.extension()
            .filter(|extension| *extension == "rs")
            .map(|_| path.into())
            .into_iter()
            .collect()
    }
}

/// The lines of a file of `module` that import against the order. `depth` counts the modules
/// from the crate's root down to the file.
fn faults<'a>(module: &str, depth: usize, source: &'a str) -> Vec<&'a str> {
    let own_row = row_of(module).unwrap_or_else(|| panic!("`{module}` has no place in the order"));
    let to_root = "super::".repeat(depth);
    let is_allowed = |path: &str| {
        let name =
            path.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap();
        // The hooks that count syntax are there only in tests.
        name == module || name == "conformance" || row_of(name).is_some_and(|row| row < own_row)
    };
    let product = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let is_fault = |line: &&str| {
        let code = line.split("//").next().unwrap();
        code.contains(&to_root) || !code.split("crate::").skip(1).all(is_allowed)
    };
    product.lines().filter(is_fault).collect()
}

#[test]
fn imports_run_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found = Vec::new();
    for file in source_files(&root).into_iter().filter(|file| !file.ends_with("lib.rs")) {
        let path = file.strip_prefix(&root).unwrap().with_extension("");
        let names: Vec<_> =
            path.iter().map(|name| name.to_str().unwrap()).filter(|name| *name != "mod").collect();
        let source = std::fs::read_to_string(&file).unwrap();
        found.extend(
            faults(names[0], names.len(), &source)
                .iter()
                .map(|line| format!("{}: {line}", path.display())),
        );
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn an_import_from_above_or_beside_is_noticed() {
    let allowed = "use crate::map::Entry;\nuse super::Grid; // Not crate::encoder.";
    assert!(faults("block", 2, allowed).is_empty());
    for line in [
        "use crate::encoder::Encoder;",
        "crate::samples::f();",
        "use crate::{Decoder};",
        "use super::super::x;",
    ] {
        assert_eq!(faults("block", 2, line), [line]);
    }
}
