"""Writes the sdist, and from it a wheel for each platform, to dist/. Usage: python -m tools.wheels [TARGET ...]"""

import os
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.building.targets import RELEASED, TARGET_VARIABLE
from tools.checkout import copy_sources
from tools.running import DIST, run

BUILD = (sys.executable, "-m", "build", "--no-isolation", "--outdir", DIST)


def build_sdist() -> Path:
    with TemporaryDirectory() as folder:
        run(*BUILD, "--sdist", copy_sources(Path(folder)))
    return next(DIST.glob("gamutcli-*.tar.gz"))


def build_wheel(sdist: Path, target: str) -> None:
    with TemporaryDirectory() as folder, tarfile.open(sdist) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # The filter exists from Python 3.11.4.
        archive.extractall(folder)
        run(*BUILD, "--wheel", *Path(folder).iterdir(), env=os.environ | {TARGET_VARIABLE: target})
    print(f"built the wheel for {target}", flush=True)


def main() -> None:
    for old in DIST.glob("gamutcli-*"):
        old.unlink()
    sdist = build_sdist()
    with ThreadPoolExecutor(2) as threads:  # Much of one build runs on a single core.
        list(threads.map(partial(build_wheel, sdist), sys.argv[1:] or RELEASED))


if __name__ == "__main__":
    main()
