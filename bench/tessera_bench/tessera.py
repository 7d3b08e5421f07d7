"""Builds or finds the plugin, and runs it in gst-launch."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from . import PROJECT
from .cache import Cache, file_digest
from .clips import Clip
from .process import BenchError, Finished, Word, run

LIBRARY = "libgsttessera.dylib" if sys.platform == "darwin" else "libgsttessera.so"
OWN_OPTIONS = {"qp": "the option for QPs", "threads": "--threads"}


def build() -> Path:
    for command in (
        ["scripts/setup", "build"],
        ["cargo", "build", "--release", "--locked", "--lib"],
    ):
        if subprocess.run(command, cwd=PROJECT, stdout=sys.stderr, check=False).returncode:
            raise BenchError(
                "the plugin could not be built; --plugin names one that is built already"
            )
    return PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release" / LIBRARY


@dataclass(frozen=True)
class Plugin:
    """A private copy of the plugin, so that a rebuild cannot change a run under way."""

    folder: Path

    @staticmethod
    def open(library: Path, cache: Cache) -> "Plugin":
        if not library.is_file():
            raise BenchError(f"{library} is not a file; --plugin takes the path of {LIBRARY}")
        copy = cache.file(
            f"plugins/{file_digest(library)}/{LIBRARY}", lambda to: shutil.copy(library, to)
        )
        plugin = Plugin(copy.parent)
        try:
            # By its path, so that an installed Tessera cannot stand in for it.
            loaded = "tesseraenc" in plugin.run("gst-inspect-1.0", copy).output
        except BenchError as error:
            raise BenchError(f"GStreamer cannot load {library}: {error}") from error
        if not loaded:
            raise BenchError(f"{library} is not the Tessera plugin")
        return plugin

    def run(self, *command: Word, environment: Mapping[str, str] | None = None) -> Finished:
        paths = {
            "GST_PLUGIN_PATH_1_0": str(self.folder),
            "GST_REGISTRY_1_0": str(self.folder / "registry"),
        }
        return run(command, {**paths, **(environment or {})})

    def launch(self, *pipeline: Word) -> Finished:
        return self.run("gst-launch-1.0", "-q", *pipeline)

    def tools(self) -> list[str]:
        """The flags of `disable-tools`."""
        return re.findall(
            r"\(0x[0-9a-f]{8}\): ([a-z-]+) ", self.run("gst-inspect-1.0", "tesseraenc").output
        )


@dataclass(frozen=True)
class Tessera:
    """The encoder with one set of properties."""

    plugin: Plugin
    properties: tuple[str, ...]
    quantisers: tuple[int, ...]

    @staticmethod
    def configure(plugin: Plugin, text: str, quantisers: tuple[int, ...]) -> "Tessera":
        """Tries the properties at once, so that a slip does not show only after a long run."""
        properties = () if text == "default" else tuple(text.split())
        for word in properties:
            name, _, value = word.partition("=")
            if not name or not value:
                raise BenchError(f"--tessera '{text}': '{word}' is not of the form NAME=VALUE")
            if name in OWN_OPTIONS:
                raise BenchError(f"--tessera '{text}': {name} is set by {OWN_OPTIONS[name]}")
        try:
            trial = plugin.launch(
                "videotestsrc", "num-buffers=1", "!", "tesseraenc", *properties, "!", "fakesink"
            )
        except BenchError as error:
            raise BenchError(f"--tessera '{text}': {error}") from error
        # GLib only warns of a value out of range, and goes on with the default.
        for line in trial.warnings.splitlines():
            if "GLib-GObject" in line:
                raise BenchError(f"--tessera '{text}': {line.split(': ', 3)[-1]}")
        return Tessera(plugin, properties, quantisers)

    @property
    def name(self) -> str:
        return " ".join(["Tessera", *self.properties])

    @property
    def title(self) -> str:
        return self.name.replace("speed-preset=", "")

    @property
    def identity(self) -> str:
        return f"{self.plugin.folder.name} {self.name}"

    def element(self, quantiser: int, threads: int) -> list[str]:
        own = [f"qp={quantiser}", f"threads={threads}", "key-int-max=9999"]
        return ["tesseraenc", *own, *self.properties]

    def encode(self, clip: Clip, quantiser: int, threads: int, stream: Path) -> float:
        encoder, sink = self.element(quantiser, threads), ["filesink", f"location={stream}"]
        return self.plugin.launch(*clip.for_gstreamer, "!", *encoder, "!", *sink).seconds

    def decode(self, stream: Path, threads: int, raw: Path | None) -> float:
        decoder = ["tesseraparse", "!", "tesseradec", f"threads={threads}"]
        sink = ["filesink", f"location={raw}"] if raw else ["fakesink"]
        return self.plugin.launch(
            "filesrc", f"location={stream}", "!", *decoder, "!", *sink
        ).seconds
