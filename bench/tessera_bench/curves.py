"""The arithmetic: PSNR, the Bjontegaard ratio and means."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

EXACT_DB = 60.0
MIN_RANGE_DB = 3.0


@dataclass(frozen=True)
class Point:
    quantiser: int
    size: int
    psnr: float


def psnr(first: NDArray[np.uint8], second: NDArray[np.uint8]) -> float:
    """From the mean squared error over all samples of all frames. Infinite if there is none."""
    error, step = 0, 1 << 20
    for at in range(0, len(first), step):
        difference = first[at : at + step].astype(np.int32) - second[at : at + step]
        error += int(np.square(difference).sum(dtype=np.int64))
    return 10 * math.log10(255**2 * len(first) / error) if error else math.inf


def _envelope(curve: Sequence[Point]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """PSNR against the log of the fewest bytes that reach at least that PSNR."""
    decibels, sizes = np.array(
        sorted((min(point.psnr, EXACT_DB), math.log(point.size)) for point in curve)
    ).T
    return decibels, np.minimum.accumulate(sizes[::-1])[::-1]


def rate_ratio(
    ours: Sequence[Point], theirs: Sequence[Point], window: tuple[float, float]
) -> float | None:
    """Our bytes over theirs at equal PSNR, or None if a curve ends less than 3 dB into the window.

    The range is the window, as far as their curve reaches.
    Below our lowest point we pay that point's size.
    """
    (our_decibels, our_sizes), (their_decibels, their_sizes) = _envelope(ours), _envelope(theirs)
    floor, ceiling = window
    low = max(floor, their_decibels[0])
    high = min(max(ceiling, low + MIN_RANGE_DB), our_decibels[-1], their_decibels[-1])
    if high < floor + MIN_RANGE_DB:
        return None
    at = np.linspace(min(low, high - MIN_RANGE_DB), high, 200)
    return math.exp(
        np.mean(np.interp(at, our_decibels, our_sizes) - np.interp(at, their_decibels, their_sizes))
    )


def mean(ratios: Iterable[float]) -> float:
    return statistics.geometric_mean(ratios)


def quantiser_for_size(size_at: Callable[[int], int], target: int, coarsest: int) -> int:
    """The coarsest quantiser that gives `target` bytes or more, or else 1. Sizes must fall."""
    low, high = 1, coarsest
    while low < high:
        middle = (low + high + 1) // 2
        if size_at(middle) >= target:
            low = middle
        else:
            high = middle - 1
    return low
