"""Speed and memory, as whole commands beside libvips in the same run: `python -m bench.speed PHOTOS`.

Uses the largest of the photos. Writes the sections `speed`, `stages`, `kernel` and `scaling`.
Needs `gamut` and `vips` on the PATH.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from bench.kernel import kernel_table, stage_table
from bench.report import hardware, table, write_section
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.files import peek_pixels

RUNS = 3
TO_JPEG, TO_WIDE = "peer.jpg[Q=95,subsample_mode=off] srgb --embedded", "wide.icc --embedded --depth 16"
# What is timed, our command, and the same conversion by libvips with no recovery.
JOBS = [
    ("reduce: plain TIFF to JPEG", "reduce plain.tif ours.jpg", f"plain.tif {TO_JPEG}"),
    ("the same, `--preset fast`", "reduce plain.tif fast.jpg --preset fast", f"plain.tif {TO_JPEG}"),
    ("reduce: zip TIFF to JPEG", "reduce zip.tif ours.jpg", f"zip.tif {TO_JPEG}"),
    ("reduce: LZW TIFF to JPEG", "reduce lzw.tif ours.jpg", f"lzw.tif {TO_JPEG}"),
    ("reduce: plain TIFF to PNG", "reduce plain.tif ours.png", "plain.tif peer.png srgb --embedded"),
    ("expand: JPEG to plain TIFF", "expand ours.jpg out.tif --compression none", f"peer.jpg out.tif {TO_WIDE}"),
    ("expand: JPEG to zip TIFF", "expand ours.jpg out.tif", f"peer.jpg out.tif[compression=deflate] {TO_WIDE}"),
    ("expand: JPEG to PNG", "expand ours.jpg out.png", f"peer.jpg out.png {TO_WIDE}"),
    ("expand: PNG to zip TIFF", "expand ours.png out.tif", f"peer.png out.tif[compression=deflate] {TO_WIDE}"),
]
# A child starts with its parent's peak memory, so a small process stands between this one and the command.
LAUNCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def timed(*command: str | Path) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    seconds, peak = subprocess.check_output([sys.executable, "-Sc", LAUNCHER, *command]).split()
    return float(seconds), int(peak) / (1 << 20 if sys.platform == "darwin" else 1 << 10)


def speed_table() -> str:
    rows = []
    for name, ours, peer in JOBS:
        pairs, started = [], time.perf_counter()
        while len(pairs) < RUNS and time.perf_counter() - started < 9:
            pairs.append((timed("gamut", *ours.split(), "--overwrite"), timed("vips", "icc_transform", *peer.split())))
        seconds = [median(pair[side][0] for pair in pairs) for side in (0, 1)]
        ratio, peak = median(a[0] / b[0] for a, b in pairs), max(a[1] for a, _ in pairs)
        rows.append([name, *(f"{value:.2f}" for value in (*seconds, ratio)), f"{peak:.0f}"])
    starts = [(timed("gamut", "--help")[0], timed(sys.executable, "-c", "import typer")[0]) for _ in range(9)]
    ratio = median(ours / typer for ours, typer in starts)
    timings = table(["job", "gamut, s", "libvips, s", "ratio", "gamut, MB"], rows)
    return f"{timings}\n\n`gamut --help` takes {ratio:.2f} times as long as `import typer`."


def scaling_table() -> str:
    rows = []
    for width, height in ((6000, 4000), (18_974, 12_649)):
        timed("vips", "embed", "plain.tif", "sized.tif", "0", "0", str(width), str(height), "--extend", "mirror")
        reduced = timed("gamut", "reduce", "sized.tif", "sized.jpg", "--overwrite")
        expanded = timed("gamut", "expand", "sized.jpg", "sized.tif", "--overwrite")
        cells = [text for seconds, peak in (reduced, expanded) for text in (f"{seconds:.1f}", f"{peak:.0f}")]
        rows.append([f"{width * height / 1e6:.0f}", *cells])
    return table(["megapixels", "reduce, s", "reduce, MB", "expand, s", "expand, MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    photo = max(parser.parse_args().photos.resolve().iterdir(), key=lambda path: peek_pixels(path) or 0)
    about, home = f"{photo.stem}, {(peek_pixels(photo) or 0) / 1e6:.0f} MP. {hardware()}.", Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("wide.icc").write_bytes(icc_bytes(PROPHOTO))
        for copy in ("plain.tif", "zip.tif[compression=deflate]", "lzw.tif[compression=lzw]"):
            timed("vips", "copy", photo, copy)
        sections = {"speed": f"{about}\n\n{speed_table()}", "stages": stage_table(Path("plain.tif"))}
        sections |= {"kernel": kernel_table(Path("plain.tif")), "scaling": scaling_table()}
        os.chdir(home)
    for name, text in sections.items():
        print(text, end="\n\n")
        write_section(name, text)


if __name__ == "__main__":
    main()
