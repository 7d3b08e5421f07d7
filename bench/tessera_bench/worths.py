"""Measures what each coding tool is worth, by leaving it out."""

from dataclasses import replace

from .cache import Cache
from .clips import Clip
from .compare import measure_curves
from .curves import mean, rate_ratio
from .process import BenchError
from .tables import markdown
from .tessera import Tessera

PROPERTIES = ["palette=false", "mdis-mode=fixed", "mdis-mode=off"]
DISABLE = "disable-tools="


def without(ours: Tessera, switch: str) -> Tessera:
    """`switch` is one of `PROPERTIES`, or a flag that joins those that are disabled already."""
    if switch in PROPERTIES:
        return replace(ours, properties=(*ours.properties, switch))
    flags = [word.removeprefix(DISABLE) for word in ours.properties if word.startswith(DISABLE)]
    others = [word for word in ours.properties if not word.startswith(DISABLE)]
    return replace(ours, properties=(*others, DISABLE + "+".join([*flags[-1:], switch])))


def switches(ours: Tessera, chosen: list[str] | None) -> list[str]:
    known = [*PROPERTIES, *ours.plugin.tools()]
    for switch in chosen or []:
        if switch not in known:
            raise BenchError(f"--only {switch}: the switches are {', '.join(known)}")
    return list(dict.fromkeys(chosen or known))


def _percent(ratio: float | None) -> str:
    return "-" if ratio is None else f"{100 * (ratio - 1):.1f}%"


def report(ours: Tessera, chosen: list[str], clips: list[Clip], jobs: int, cache: Cache) -> str:
    variants = {switch: without(ours, switch) for switch in chosen}
    failures: list[str] = []
    curves = measure_curves([ours, *variants.values()], clips, jobs, cache, failures)
    if failures:
        raise BenchError(failures[0])
    rows = [["without", "mean", *(clip.name for clip in clips)]]
    for switch, variant in variants.items():
        ratios = [
            rate_ratio(curves[variant, clip], curves[ours, clip], clip.content.window)
            for clip in clips
        ]
        known = [ratio for ratio in ratios if ratio is not None]
        rows.append([switch, *map(_percent, [mean(known) if known else None, *ratios])])
    return f"{markdown(rows)}\n\nHow many more bits {ours.name} takes for the same PSNR."
