"""Runs and times other programs, and stops them when the user interrupts."""

import os
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import imageio_ffmpeg

Word = str | int | os.PathLike[str]

_running: set[subprocess.Popen[str]] = set()
_stopping = threading.Event()


class BenchError(Exception):
    """A failure whose message is fit for the user."""


@dataclass(frozen=True)
class Finished:
    seconds: float
    output: str
    warnings: str


def run(command: Sequence[Word], environment: Mapping[str, str]) -> Finished:
    words = [str(word) for word in command]
    variables = {**os.environ, **environment}
    start = time.perf_counter()
    with subprocess.Popen(
        words,
        env=variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as child:
        _running.add(child)
        try:
            if _stopping.is_set():
                child.kill()
            output, warnings = child.communicate()
            seconds = time.perf_counter() - start
        finally:
            child.kill()
            _running.discard(child)
    if child.returncode:
        # The first lines name the cause, and the rest its consequences.
        cause = [line.strip() for line in (warnings or output).splitlines() if line.strip()][:2]
        raise BenchError("; ".join(cause) or f"{words[0]} ended with status {child.returncode}")
    return Finished(seconds, output, warnings)


def ffmpeg(*arguments: Word) -> Finished:
    return run(
        [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y", *arguments],
        {"SVT_LOG": "1"},
    )


def ffmpeg_version() -> str:
    return str(imageio_ffmpeg.get_ffmpeg_version())


def stop_all() -> None:
    """Kills what any thread is running, or will start from now on."""
    _stopping.set()
    for child in _running.copy():
        child.kill()
