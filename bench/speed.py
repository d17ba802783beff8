"""Speed and memory of whole commands, on the largest photo of a folder. Needs libvips's `vips`, and Linux or macOS."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from bench.earlier import add_release_option, current, earlier
from bench.report import PAGE, table, write_measured
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.files import peek_pixels, read_photo

SECTIONS = ("speed", "formats", "stages", "kernel", "scaling")
RUNS, PATIENCE = 5, 12  # no further pair of runs starts after this many seconds
WEB_PIXELS, WEB_SIDE = 2_000_000, 2048
TO_JPEG, TO_WIDE = "peer.jpg[Q=95,subsample_mode=off] srgb --embedded", "wide.icc --embedded --depth 16"
TO_ZIP = f"out.tif[compression=deflate] {TO_WIDE}"
REDUCE, EXPAND = "reduce plain.tif ours.jpg", "expand ours.jpg out.tif --compression none"
# A child starts with its parent's peak memory, so a small process stands between this one and the command.
LAUNCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
if code := subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode:
    sys.exit(code)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""

Command = list[str | Path]


@dataclass(frozen=True)
class Race:
    title: str
    ours: Command
    rival: str
    theirs: Command


def gamut(arguments: str, program: Path | None = None) -> Command:
    return [program or current().path, *arguments.split(), "--overwrite"]


def beside_libvips(title: str, ours: str, theirs: str) -> Race:
    """libvips makes the same conversion, with no recovery."""
    return Race(title, gamut(ours), "libvips", ["vips", "icc_transform", *theirs.split()])


def timed(*command: str | Path) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    done = subprocess.run([sys.executable, "-Sc", LAUNCHER, *command], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr.strip()}")
    seconds, peak = done.stdout.split()
    return float(seconds), int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10)


def race_table(races: Sequence[Race]) -> str:
    rows = []
    for race in races:
        pairs: list[tuple[tuple[float, float], ...]] = []
        started = time.perf_counter()
        while len(pairs) < RUNS and time.perf_counter() - started < PATIENCE:
            pairs.append((timed(*race.ours), timed(*race.theirs)))
        seconds = [median(pair[side][0] for pair in pairs) for side in (0, 1)]
        peaks = [max(pair[side][1] for pair in pairs) for side in (0, 1)]
        times = (f"{value:.2f}" for value in (*seconds, median(a[0] / b[0] for a, b in pairs)))
        rows.append([race.title, race.rival, *times, *(f"{peak:.0f}" for peak in peaks), str(len(pairs))])
    return table(["job", "beside", "seconds", "its seconds", "ratio", "MB", "its MB", "runs"], rows, text_columns=2)


def speed_table(release: Path, release_name: str, pixels: int) -> str:
    timed("vips", "resize", "plain.tif", "web.tif", str(min(WEB_PIXELS / pixels, 1) ** 0.5))
    web, web_pixels = "reduce web.tif web.jpg", peek_pixels(Path("web.tif")) or 0
    return race_table(
        [
            beside_libvips("reduce to JPEG", REDUCE, f"plain.tif {TO_JPEG}"),
            beside_libvips("expand, `--compression none`", EXPAND, f"peer.jpg out.tif {TO_WIDE}"),
            beside_libvips("expand, at its default of zip", "expand ours.jpg out.tif", f"peer.jpg {TO_ZIP}"),
            Race("compare", gamut("compare plain.tif ours.jpg"), "expand, `--compression none`", gamut(EXPAND)),
            Race(f"reduce to JPEG, {web_pixels / 1e6:.2g} MP", gamut(web), release_name, gamut(web, release)),
            Race(
                "`gamut --help`", [current().path, "--help"], "`import click`", [sys.executable, "-c", "import click"]
            ),
        ]
    )


def formats_table() -> str:
    for copy in ("zip.tif[compression=deflate]", "lzw.tif[compression=lzw]"):
        timed("vips", "copy", "plain.tif", copy)
    photo = read_photo(Path("plain.tif"))
    scaled = [
        Race(
            f"reduce, `--max-size {side}`",
            gamut(f"reduce plain.tif small.jpg --max-size {side}"),
            "reduce",
            gamut(REDUCE),
        )
        for side in (WEB_SIDE, max(photo.width, photo.height) - 1)
    ]
    return race_table(
        [
            beside_libvips(
                "reduce, `--preset fast`", "reduce plain.tif fast.jpg --preset fast", f"plain.tif {TO_JPEG}"
            ),
            beside_libvips("reduce a zip TIFF", "reduce zip.tif ours.jpg", f"zip.tif {TO_JPEG}"),
            beside_libvips("reduce an LZW TIFF", "reduce lzw.tif ours.jpg", f"lzw.tif {TO_JPEG}"),
            beside_libvips("reduce to PNG", "reduce plain.tif ours.png", "plain.tif peer.png srgb --embedded"),
            beside_libvips("expand to PNG", "expand ours.jpg out.png", f"peer.jpg out.png {TO_WIDE}"),
            beside_libvips("expand a PNG", "expand ours.png out.tif", f"peer.png {TO_ZIP}"),
            *scaled,
        ]
    )


def scaling_table() -> str:
    rows = []
    for width, height in ((6000, 4000), (18_974, 12_649)):
        timed("vips", "embed", "plain.tif", "sized.tif", "0", "0", str(width), str(height), "--extend", "mirror")
        runs = timed(*gamut("reduce sized.tif sized.jpg")), timed(*gamut("expand sized.jpg restored.tif"))
        cells = [text for seconds, peak in runs for text in (f"{seconds:.1f}", f"{peak:.0f}")]
        rows.append([f"{width * height / 1e6:.0f}", *cells])
    return table(["megapixels", "reduce, s", "reduce, MB", "expand, s", "expand, MB"], rows)


def inner_table(section: str) -> str:
    from bench.kernel import kernel_table, stage_table  # only these two look inside the product

    return (stage_table if section == "stages" else kernel_table)(Path("plain.tif"))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="these sections; the others stay")
    parser.add_argument("--output", type=Path, default=PAGE, help="the page whose marked sections are rewritten")
    add_release_option(parser)
    options = parser.parse_args(argv)
    sizes = {path: pixels for path in options.photos.resolve().glob("*.*") if (pixels := peek_pixels(path))}
    if not sizes:
        raise SystemExit(f"{options.photos} holds no photo")
    if not shutil.which("vips"):
        raise SystemExit("vips is not on the PATH; install libvips")
    photo, page = max(sizes, key=sizes.__getitem__), options.output.resolve()
    release = earlier(options.release) if "speed" in options.only else None
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("wide.icc").write_bytes(icc_bytes(PROPHOTO))
        timed("vips", "copy", photo, "plain.tif")
        for name in options.only:
            if name == "speed" and release:
                text = speed_table(release.path, release.version(), sizes[photo])
            else:
                text = {"formats": formats_table, "scaling": scaling_table}.get(name, partial(inner_table, name))()
            write_measured(name, text, f"{photo.stem}, {sizes[photo] / 1e6:.2g} MP", page)


if __name__ == "__main__":
    main()
