//! Takes in the browser player, if `scripts/player` has built it.

use std::path::Path;

fn main() -> std::io::Result<()> {
    let folder = Path::new("../player/dist");
    println!("cargo::rerun-if-changed={}", folder.display());
    let script = std::fs::read(folder.join("tessera-player.js")).unwrap_or_default();
    let output = std::env::var_os("OUT_DIR").expect("cargo sets it");
    std::fs::write(Path::new(&output).join("player.js"), script)
}
