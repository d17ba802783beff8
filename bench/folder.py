"""python -m bench.folder: a folder against a shell loop, and peak memory against the number of photos.

Writes the section `folder`. The photos are crops of the demo's sample, unless --photos names a folder of TIFFs.
"""

import argparse
import itertools
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import tifffile

from bench.demo_scene import draw
from bench.report import table, write_measured
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.threads import usable_cores

GAMUT = f"{shlex.quote(sys.executable)} -m gamutcli"
STEPS_FOR_MEMORY = 8  # A longer fit needs no more memory, and a hundred of them would take minutes.
WATCH_SECONDS = 0.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--photos", type=Path, help="time these TIFFs, repeated as needed")
    parser.add_argument("--timed", type=int, default=6, help="how many photos to time")
    parser.add_argument("--counts", type=int, nargs="+", default=[10, 100], help="how many photos to measure memory on")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        drawn = draw_photos(work)
        timed = sorted(options.photos.glob("*.tif")) if options.photos else drawn
        text = f"{compare_speed(work / 'speed', timed, options.timed)}\n\n"
        text += compare_memory(work / "memory", drawn, options.counts)
    timed_on = (
        f"Timed on the photos of {options.photos.name}" if options.photos else "0.24 MP crops of the demo's sample"
    )
    write_measured("folder", text, timed_on)


def draw_photos(folder: Path) -> list[Path]:
    sample, paths = draw(), [folder / f"crop-{index}.tif" for index in range(4)]
    for index, path in enumerate(paths):
        crop = np.ascontiguousarray(sample[40 * index :, 100 * index :][:400, :600])
        tifffile.imwrite(path, crop, photometric="rgb", iccprofile=icc_bytes(PROPHOTO), metadata=None)
    return paths


def fill_with_links(folder: Path, photos: Sequence[Path], count: int) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "masters").mkdir(parents=True)
    for index, photo in zip(range(count), itertools.cycle(photos)):
        (folder / "masters" / f"{index}.tif").symlink_to(photo.absolute())


def compare_speed(folder: Path, photos: Sequence[Path], count: int) -> str:
    fill_with_links(folder, photos, count)
    rows = []
    for command, inputs, suffix in (("reduce", "masters", "jpg"), ("expand", "jpg", "tif")):
        each = f'{GAMUT} {command} -q "$f" "loop/$(basename "$f").{suffix}"'
        loop = seconds(f"mkdir -p loop; for f in {inputs}/*; do {each}; done", folder)
        batch = seconds(f"{GAMUT} {command} -q {inputs} --out-dir {suffix}", folder)
        rows.append([command, f"{loop:.1f}", f"{batch:.1f}", f"{loop / batch:.2f}"])
    return table([f"{count} photos, {usable_cores()} cores", "shell loop, s", "`--out-dir`, s", "speed-up"], rows)


def compare_memory(folder: Path, photos: Sequence[Path], counts: Sequence[int]) -> str:
    rows = []
    for count in counts:
        fill_with_links(folder, photos, count)
        reduce = peak_megabytes(f"{GAMUT} reduce -q masters --out-dir jpg --steps {STEPS_FOR_MEMORY}", folder)
        expand = peak_megabytes(f"{GAMUT} expand -q jpg --out-dir tif", folder)
        rows.append([str(count), f"{reduce:.0f}", f"{expand:.0f}"])
    return table(["photos", f"`reduce --steps {STEPS_FOR_MEMORY}`, peak MB", "`expand`, peak MB"], rows)


def seconds(script: str, folder: Path) -> float:
    started = time.perf_counter()
    subprocess.run(["sh", "-ec", script], cwd=folder, check=True)
    return time.perf_counter() - started


def peak_megabytes(command: str, folder: Path) -> float:
    """Run the command, and return the sum of its processes' peak memory, as sampled while they run."""
    peaks: dict[int, int] = {}
    with subprocess.Popen(shlex.split(command), cwd=folder) as run:
        parent = psutil.Process(run.pid)
        while run.poll() is None:
            with suppress(psutil.Error):
                for process in (parent, *parent.children()):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
            time.sleep(WATCH_SECONDS)
    if run.returncode:
        sys.exit(f"{command} failed")
    return sum(peaks.values()) / 1e6


if __name__ == "__main__":
    main()
