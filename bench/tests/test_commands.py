"""`bench/run` on tiny clips, with real encoders. TESSERA_PLUGIN names the plugin."""

import csv
import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from PIL import Image

from tessera_bench import PROJECT
from tessera_bench.process import ffmpeg

QUICK = ["--peers", "x264-ultrafast", "--frames", "3"]


@dataclass
class Bench:
    folder: Path
    cache: Path

    def start(self, *arguments: str) -> subprocess.Popen[str]:
        plugin = Path(os.environ["TESSERA_PLUGIN"]).resolve()
        command: list[str | Path] = [
            PROJECT / "bench/run",
            *arguments,
            "--plugin",
            plugin,
            "--cache",
            self.cache,
        ]
        return subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    def run(self, *arguments: str, status: int = 0) -> str:
        process = self.start(*arguments)
        output = process.communicate()[0]
        assert process.returncode == status and "Traceback" not in output, output
        return output

    def table(self, name: str) -> list[dict[str, str]]:
        return list(csv.DictReader((self.folder / "bench-results" / name).read_text().splitlines()))

    def measured(self) -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in self.cache.glob("measured/*")}


@pytest.fixture
def bench(tmp_path: Path, tmp_path_factory: pytest.TempPathFactory) -> Bench:
    clips = tmp_path / "my clips"
    clips.mkdir()
    (tmp_path / "empty").mkdir()
    ffmpeg(
        "-f",
        "lavfi",
        "-i",
        "testsrc=size=163x91",
        "-frames:v",
        5,
        "-c:v",
        "ffv1",
        clips / "odd size.mkv",
    )
    Image.radial_gradient("L").save(clips / "still.png")
    Image.new("RGB", (4, 4)).save(clips / "dot.png")
    (clips / "notes.txt").write_text("Not a clip, though ffmpeg can draw it as one.\n" * 200)
    # The tests share a cache, because GStreamer takes a while to fill a new registry.
    return Bench(tmp_path, tmp_path_factory.getbasetemp() / "the cache")


def test_a_folder_gives_tables_and_plots_and_is_measured_only_once(bench: Bench) -> None:
    arguments = [
        "compare",
        "my clips",
        *QUICK,
        "--tessera",
        "default",
        "lossless=true",
        "--runs",
        "1",
    ]
    output = bench.run(*arguments, "--qps", "12", "32")
    for remark in ["notes.txt: skipped", "dot.png: skipped", "cropped from 163x91 to 160x90"]:
        assert remark in output

    points, results = bench.table("points.csv"), bench.table("results.csv")
    sizes = {(row["clip"], row["width"], row["height"], row["frames"]) for row in points}
    assert sizes == {("odd size", "160", "90", "3"), ("still", "256", "256", "1")}
    assert {row["psnr"] for row in points if row["codec"] == "Tessera lossless=true"} == {"inf"}
    fine, coarse = (row for row in points if (row["codec"], row["clip"]) == ("Tessera", "still"))
    assert (
        int(fine["bytes"]) > int(coarse["bytes"])
        and float(fine["psnr"]) > float(coarse["psnr"]) > 30
    )
    assert len(results) == 4 and all(all(row.values()) for row in results)
    assert 0.05 < float(results[0]["bits"]) < 1

    folder = bench.folder / "bench-results"
    assert "odd size" in (folder / "results.md").read_text()
    assert (folder / "curves.png").exists() and (folder / "curves/odd size.svg").exists()

    before = bench.measured()
    bench.run(*arguments, "--qps", "32", "12")
    assert bench.measured() == before and bench.table("results.csv") == results


def test_an_interrupted_run_keeps_its_points(bench: Bench) -> None:
    before = bench.measured()
    # With so many runs it cannot finish first.
    process = bench.start("compare", "my clips/odd size.mkv", "--frames", "2", "--runs", "1000")
    while bench.measured() == before and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert "Interrupted" in process.communicate()[0] and process.returncode == 130
    assert len(bench.measured()) > len(before) and not list(bench.cache.glob("scratch-*"))


def test_the_picture_gives_a_peer_at_least_our_bytes(bench: Bench) -> None:
    output = bench.run("picture", "my clips/odd size.mkv", *QUICK, "--output", "crop.png")
    ours, theirs = (
        int(part.split()[-1].replace(",", "")) for part in output.split(" bytes, ")[:-1]
    )
    assert ours <= theirs < ours * 1.2
    with Image.open(bench.folder / "crop.png") as picture:
        assert picture.width == 900


def cells(output):
    rows = [line.strip("| ").split("|") for line in output.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in row] for row in rows[2:]]


def test_one_setting_is_compared_with_another(bench):
    base = ["--base", "disable-tools=planar+deblock+fine-angles"]
    bench.run(
        "compare", "my clips/still.png", *base, "--tessera", "default", base[1], "--runs", "0"
    )
    better, same = (float(row["bits"]) for row in bench.table("results.csv"))
    assert better < 0.99 and same == 1


def test_a_tool_is_worth_bits_only_where_it_applies(bench):
    arguments = ["tools", "my clips/still.png", "--only", "planar", "bi-prediction"]
    planar, unused = (float(row[1].rstrip("%")) for row in cells(bench.run(*arguments)))
    assert planar > 1 > abs(unused)
    assert "planar" in bench.run("tools", "my clips", "--only", "plane", status=1)


def test_frames_are_timed_under_each_load(bench):
    loads = ["--threads", "2", "--busy", "0", "1", "--runs", "1"]
    rows = cells(bench.run("frames", "my clips/odd size.mkv", "--format", "BGRx", *loads))
    assert [row[1:3] for row in rows] == [
        [busy, name] for busy in "01" for name in ("odd size", "mean")
    ]
    assert 0 < float(rows[0][6]) <= float(rows[0][7])


@pytest.mark.parametrize(("layout", "peers"), [("I420", 2), ("BGRx", 4)])
def test_exact_copies_are_compared_with_the_smallest(bench, layout, peers):
    row = cells(bench.run("lossless", "my clips/odd size.mkv", "--format", layout, "--every", "2"))[
        0
    ]
    *ratios, smallest = map(float, row[2:])
    assert len(ratios) == peers and smallest == max(ratios)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["empty"], "empty holds no files"),
        (["absent"], "absent: no such file"),
        (["my clips/notes.txt"], "no file is a clip"),
        (["my clips", "--tessera", "sped=1"], '"sped"'),
        (["my clips", "--tessera", "lookahead=999"], "out of range"),
        (["my clips", "--tessera", "best"], "NAME=VALUE"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(
    bench: Bench, arguments: list[str], complaint: str
) -> None:
    assert complaint in bench.run("compare", *arguments, status=1)
    assert not (bench.folder / "bench-results").exists()
