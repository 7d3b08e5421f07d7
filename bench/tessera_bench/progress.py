"""Progress and remarks, on standard error."""

import sys
from typing import NoReturn

from tqdm import tqdm


def progress(title: str, steps: int) -> "tqdm[NoReturn]":
    layout = "{desc:14} {bar:24} {n}/{total} [{elapsed}<{remaining}]{postfix}"
    # A log file gets a line now and then, where a terminal gets every step.
    interval = 0.1 if sys.stderr.isatty() else 30
    return tqdm(
        desc=title, total=steps, bar_format=layout, mininterval=interval, miniters=1, smoothing=0
    )


def note(message: str) -> None:
    tqdm.write(message, file=sys.stderr)
