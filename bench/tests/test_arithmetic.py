"""The arithmetic, against answers worked out by hand."""

import math

import numpy as np
import pytest

from tessera_bench.curves import Point, mean, psnr, quantiser_for_size, rate_ratio
from tessera_bench.measure import timed_quantisers

WINDOW = (38, 50)


def curve(*points: tuple[int, float]) -> list[Point]:
    return [Point(quantiser, size, decibels) for quantiser, (size, decibels) in enumerate(points)]


def test_psnr_pools_the_error_of_all_samples() -> None:
    source = np.zeros(3_000_000, np.uint8)
    assert psnr(source, source) == math.inf
    decoded = source.copy()
    decoded[[0, 1_500_000, -1]] = 255
    assert psnr(source, decoded) == pytest.approx(60)
    assert psnr(decoded, source) == pytest.approx(60)


def test_only_the_window_counts() -> None:
    ours = curve((1, 30), (500, 38), (2000, 50), (10**6, 55))
    theirs = curve((900, 30), (1000, 38), (4000, 50), (4001, 55))
    assert rate_ratio(ours, theirs, WINDOW) == pytest.approx(0.5)


def test_an_exact_point_pays_its_full_size_at_every_psnr() -> None:
    # Their log size is linear, so its mean is that of 2000 bytes.
    assert rate_ratio(
        curve((500, math.inf)), curve((1000, 38), (4000, 50)), WINDOW
    ) == pytest.approx(0.25)


def test_the_range_ends_where_their_curve_does() -> None:
    ours, theirs = curve((1000, 38), (64000, 50)), curve((1000, 42), (1000, 46))
    assert rate_ratio(ours, theirs, WINDOW) == pytest.approx(8)


def test_a_point_that_is_larger_and_worse_is_ignored() -> None:
    ours, theirs = curve((9000, 38), (1000, 50)), curve((1000, 38), (1000, 50))
    assert rate_ratio(ours, theirs, WINDOW) == pytest.approx(1)


def test_a_curve_that_barely_enters_the_window_gives_no_ratio() -> None:
    assert rate_ratio(curve((100, 30), (200, 40)), curve((100, 30), (900, 50)), WINDOW) is None


def test_means_are_geometric() -> None:
    assert mean([0.5, 8]) == pytest.approx(2)


@pytest.mark.parametrize(("target", "quantiser"), [(700, 30), (701, 29), (5, 51), (5000, 1)])
def test_a_peer_gets_no_fewer_bytes_than_the_target_if_it_can(target: int, quantiser: int) -> None:
    assert quantiser_for_size(lambda tried: 1000 - 10 * tried, target, 51) == quantiser


def test_a_peer_is_timed_at_the_nearest_psnr_up_to_46_db() -> None:
    theirs = curve((1, 55), (1, 47), (1, 41), (1, 35))
    assert timed_quantisers(curve((1, 50), (1, 40), (1, 30)), theirs) == (1, 2)
    assert timed_quantisers(curve((1, math.inf)), theirs) == (0, 1)
