"""The other encoders, and how ffmpeg runs them."""

from dataclasses import dataclass
from pathlib import Path

from .clips import Clip, Content
from .process import ffmpeg, ffmpeg_version


@dataclass(frozen=True)
class Peer:
    name: str
    title: str
    muxer: str
    quantisers: tuple[int, ...]
    max_quantiser: int
    options: str

    @property
    def identity(self) -> str:
        return f"{ffmpeg_version()} {self.options} {self.muxer}"

    def encode(self, clip: Clip, quantiser: int, threads: int, stream: Path) -> float:
        screen = clip.content is Content.SCREEN
        options = self.options.format(
            q=quantiser, threads=threads, content="screen" if screen else "default", scm=int(screen)
        )
        return ffmpeg(
            *clip.for_ffmpeg, "-threads", threads, *options.split(), "-f", self.muxer, stream
        ).seconds

    def decode(self, stream: Path, threads: int, raw: Path | None) -> float:
        to_file = ["-sws_dither", "none", "-pix_fmt", "yuv420p", "-f", "rawvideo", str(raw)]
        sink = to_file if raw else ["-f", "null", "-"]
        return ffmpeg(
            "-threads", threads, "-f", self.muxer, "-i", stream, "-fps_mode", "passthrough", *sink
        ).seconds


_H26X = (17, 22, 27, 32, 37)
_AV1 = (15, 27, 39, 50, 60)
# The filter drops the SEI in which x264 writes its settings.
_X264 = (
    "-c:v libx264 -tune psnr,zerolatency -qp {q} -g 9999 "
    "-bsf:v filter_units=remove_types=6 -preset "
)
_X265 = (
    "-c:v libx265 -tune zerolatency -preset medium "
    "-x265-params qp={q}:psy-rd=0:psy-rdoq=0:info=0:pools={threads}:keyint=9999:log-level=error"
)
_VP9 = (
    "-c:v libvpx-vp9 -deadline realtime -cpu-used 7 -lag-in-frames 0 -row-mt 1 "
    "-tune-content {content} -crf {q} -b:v 0 -g 9999"
)
_AOM = "-c:v libaom-av1 -lag-in-frames 0 -crf {q} -b:v 0 -g 9999 -row-mt 1 "
_AOM_RT = (
    _AOM
    + "-usage realtime -cpu-used 8 -aom-params cpu-used=9:tune-content={content}:enable-palette=1"
)
_AOM_GOOD = _AOM + "-cpu-used 4 -aom-params tune-content={content}"
_AOM_STILL = (
    "-c:v libaom-av1 -usage allintra -cpu-used 4 -crf {q} -b:v 0 -g 0 "
    "-aom-params tune=psnr:tune-content={content}"
)
_SVT = "-c:v libsvtav1 -g 9999 -svtav1-params scm={scm}:lp={threads}:crf={q}:tune=1"
_VVENC = "-c:v libvvenc -preset fast -qp {q} -qpa 0 -period 100"

# One key frame each, tuned for PSNR, with screen tools on for screens.
# Only those that end in -ra add delay.
PEERS = {
    peer.name: peer
    for peer in [
        Peer("x264-ultrafast", "x264 ultrafast", "h264", _H26X, 51, _X264 + "ultrafast"),
        Peer("x264-veryfast", "x264 veryfast", "h264", _H26X, 51, _X264 + "veryfast"),
        Peer("x264-slow", "x264 slow", "h264", _H26X, 51, _X264 + "slow"),
        Peer("x265-medium", "x265 medium", "hevc", _H26X, 51, _X265),
        Peer("vp9-rt", "VP9 (libvpx realtime)", "ivf", _AV1, 63, _VP9),
        Peer("aom-rt", "AV1 (libaom realtime)", "obu", _AV1, 63, _AOM_RT),
        Peer("aom-good", "AV1 (libaom good)", "obu", _AV1, 63, _AOM_GOOD),
        Peer("aom-still", "AV1 (libaom all-intra)", "obu", (12, 24, 36, 48, 58), 63, _AOM_STILL),
        Peer("svt-av1", "AV1 (SVT low delay)", "obu", _AV1, 63, _SVT + ":pred-struct=1 -preset 8"),
        Peer(
            "svt-av1-ra",
            "AV1 (SVT random access)",
            "obu",
            (25, 37, 48, 57, 63),
            63,
            _SVT + " -preset 6",
        ),
        Peer("vvenc-ra", "VVC (VVenC fast)", "vvc", (21, 27, 33, 39), 63, _VVENC),
    ]
}
