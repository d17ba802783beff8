"""Speed and memory of whole commands, on the largest photo of a folder. Needs libvips's `vips`, and Linux or macOS."""

import argparse
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from bench.report import PAGE, table, write_measured
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.files import peek_pixels, read_image

SECTIONS = ("speed", "web", "formats", "stages", "kernel", "scaling", "imports")
FRAMES = (6000, 4000), (18_974, 12_649)  # The second has ten times the pixels of the first.
RUNS, MAX_SECONDS = 5, 7  # No further pair of runs starts after this many seconds.
WEB_PIXELS, WEB_SIDE = 2_000_000, 2048
TO_JPEG, TO_WIDE = "peer.jpg[Q=95,subsample_mode=off] srgb --embedded", "wide.icc --embedded --depth 16"
TO_ZIP = f"peer.tif[compression=deflate] {TO_WIDE}"
THUMBNAIL = f"--size {WEB_SIDE}x{WEB_SIDE} --linear --export-profile srgb -o small-peer.jpg[Q=95,subsample_mode=off]"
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
    """A gamut command, and the command that it is timed against."""

    title: str
    command: Command
    rival: str
    rival_command: Command


def program() -> str:
    if found := shutil.which("gamut", path=sysconfig.get_path("scripts")):
        return found
    raise SystemExit(f"gamut is not installed for {sys.executable}; run the benchmarks through make")


def gamut(arguments: str) -> Command:
    """Return the command line that runs gamut with these arguments.

    Each job needs an output of its own, since replacing a different file costs a comparison and may keep a backup.
    """
    return [program(), *arguments.split(), "--overwrite"]


def beside_libvips(title: str, arguments: str, vips_arguments: str) -> Race:
    """Return a race against libvips, which makes the same conversion but recovers no colour."""
    return Race(title, gamut(arguments), "libvips", ["vips", "icc_transform", *vips_arguments.split()])


def timed(*command: str | Path) -> tuple[float, float]:
    """Run the command, and return its seconds and its peak megabytes."""
    done = subprocess.run([sys.executable, "-Sc", LAUNCHER, *command], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr.strip()}")
    seconds, peak = done.stdout.split()
    return float(seconds), int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10)


def race_table(races: Sequence[Race]) -> str:
    """Run each race's two commands alternately, and return a table of their median times and peak memory."""
    rows = []
    for race in races:
        pairs: list[tuple[tuple[float, float], ...]] = []
        started = time.perf_counter()
        while len(pairs) < RUNS and time.perf_counter() - started < MAX_SECONDS:
            pairs.append((timed(*race.command), timed(*race.rival_command)))
        seconds = [median(pair[side][0] for pair in pairs) for side in (0, 1)]
        peaks = [max(pair[side][1] for pair in pairs) for side in (0, 1)]
        times = (f"{value:.2f}" for value in (*seconds, median(a[0] / b[0] for a, b in pairs)))
        rows.append([race.title, race.rival, *times, *(f"{peak:.0f}" for peak in peaks), str(len(pairs))])
    return table(["job", "beside", "seconds", "its seconds", "ratio", "MB", "its MB", "runs"], rows, text_columns=2)


def speed_table() -> str:
    small = f"{(peek_pixels(Path('web.tif')) or 0) / 1e6:.2g} MP"
    return race_table(
        [
            beside_libvips("reduce to JPEG", REDUCE, f"plain.tif {TO_JPEG}"),
            beside_libvips("expand, `--compression none`", EXPAND, f"peer.jpg peer.tif {TO_WIDE}"),
            beside_libvips("expand, at its default of zip", "expand ours.jpg zipped.tif", f"peer.jpg {TO_ZIP}"),
            Race("compare", gamut("compare plain.tif ours.jpg"), "expand, `--compression none`", gamut(EXPAND)),
            beside_libvips(f"reduce to JPEG, {small}", "reduce web.tif web.jpg", f"web.tif web-{TO_JPEG}"),
            Race("`gamut --help`", [program(), "--help"], "`import typer`", [sys.executable, "-c", "import typer"]),
        ]
    )


def web_table() -> str:
    def scaled(side: int) -> tuple[str, Command]:
        return f"reduce, `--max-size {side}`", gamut(f"reduce plain.tif {side}.jpg --max-size {side}")

    almost_whole = max(read_image(Path("plain.tif")).picture.size) - 1
    return race_table(
        [
            Race(*scaled(WEB_SIDE), "vipsthumbnail", ["vipsthumbnail", "plain.tif", *THUMBNAIL.split()]),
            *(Race(*scaled(side), "reduce", gamut(REDUCE)) for side in (WEB_SIDE, almost_whole)),
        ]
    )


def formats_table() -> str:
    for copy in ("zip.tif[compression=deflate]", "lzw.tif[compression=lzw]"):
        timed("vips", "copy", "plain.tif", copy)
    jobs = (
        ("reduce, `--preset fast`", "reduce plain.tif fast.jpg --preset fast", f"plain.tif {TO_JPEG}"),
        ("reduce a zip TIFF", "reduce zip.tif zip.jpg", f"zip.tif {TO_JPEG}"),
        ("reduce an LZW TIFF", "reduce lzw.tif lzw.jpg", f"lzw.tif {TO_JPEG}"),
        ("reduce to PNG", "reduce plain.tif ours.png", "plain.tif peer.png srgb --embedded"),
        ("expand to PNG", "expand ours.jpg out.png", f"peer.jpg wide-peer.png {TO_WIDE}"),
        ("expand a PNG", "expand ours.png from-png.tif", f"peer.png {TO_ZIP}"),
    )
    return race_table([beside_libvips(*job) for job in jobs])


def scaling_table() -> str:
    """Return a table of how time and memory grow with ten times the pixels."""
    jobs = {
        "reduce": "reduce sized.tif sized.jpg",
        f"reduce, `--max-size {WEB_SIDE}`": f"reduce sized.tif small.jpg --max-size {WEB_SIDE}",
        "expand to a zip TIFF": "expand sized.jpg restored.tif",
        "reduce that zip TIFF": "reduce restored.tif again.jpg",
    }
    runs = []
    for width, height in FRAMES:
        with tempfile.TemporaryDirectory(dir=".") as folder, chdir(folder):
            timed("vips", "embed", "../plain.tif", "sized.tif", "0", "0", str(width), str(height), "--extend", "mirror")
            runs.append([timed(*gamut(job)) for job in jobs.values()])
    rows = [
        [
            name,
            *(f"{value:.1f}" for value in (a[0], b[0], b[0] / a[0])),
            f"{a[1]:.0f}",
            f"{b[1]:.0f}",
            f"{b[1] / a[1]:.1f}",
        ]
        for name, a, b in zip(jobs, *runs, strict=True)
    ]
    small, large = (f"{width * height / 1e6:.0f} MP" for width, height in FRAMES)
    return table(["job", f"{small}, s", f"{large}, s", "growth", f"{small}, MB", f"{large}, MB", "growth"], rows)


def section_text(name: str) -> str:
    if name not in ("stages", "imports", "kernel"):
        return {"speed": speed_table, "web": web_table, "formats": formats_table, "scaling": scaling_table}[name]()
    from bench.kernel import import_table, kernel_table, stage_table  # Only these sections look inside the product.

    if name == "stages":
        return stage_table(Path("plain.tif"), Path("web.tif"))
    return import_table(Path("plain.tif")) if name == "imports" else kernel_table(Path("plain.tif"))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS, help="these sections; the others stay")
    parser.add_argument("--output", type=Path, default=PAGE, help="the page whose marked sections are rewritten")
    options = parser.parse_args(argv)
    sizes = {path: pixels for path in options.photos.resolve().glob("*.*") if (pixels := peek_pixels(path))}
    if not sizes:
        raise SystemExit(f"{options.photos} holds no photo")
    if not shutil.which("vips"):
        raise SystemExit("vips is not on the PATH; install libvips")
    photo, page = max(sizes, key=sizes.__getitem__), options.output.resolve()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("wide.icc").write_bytes(icc_bytes(PROPHOTO))
        timed("vips", "copy", photo, "plain.tif")
        timed("vips", "resize", "plain.tif", "web.tif", str(min(WEB_PIXELS / sizes[photo], 1) ** 0.5))
        # Several rows read these two exports. Making them first also keeps Python's compiling out of the timed runs.
        timed(*gamut(REDUCE))
        timed("vips", "icc_transform", "plain.tif", *TO_JPEG.split())
        for name in options.only:
            write_measured(name, section_text(name), f"{photo.stem}, {sizes[photo] / 1e6:.2g} MP", page)


if __name__ == "__main__":
    main()
