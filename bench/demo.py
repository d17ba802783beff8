"""python -m bench.demo FOLDER: draw a wide-gamut sample, round-trip it with the real commands, and show the gain."""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

import tifffile
from PIL import Image

from bench.demo_scene import draw
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO

README_WIDTH = 1000
COMMANDS = (
    "reduce sample.tif sample.jpg",
    "expand sample.jpg restored.tif",
    "compare sample.tif sample.jpg --plot sheet.png",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets sample.tif, sample.jpg, restored.tif and sheet.png")
    parser.add_argument("--readme-image", type=Path, metavar="FILE.png", help="also gets a small copy of the sheet")
    options = parser.parse_args()
    folder = options.folder
    folder.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(folder / "sample.tif", draw(), photometric="rgb", iccprofile=icc_bytes(PROPHOTO), metadata=None)
    print(f"Drew {folder / 'sample.tif'}, in 16-bit ProPhoto RGB.")
    for command in COMMANDS:
        print(f"\n$ gamut {command}", flush=True)
        done = subprocess.run([sys.executable, "-m", "gamutcli", *shlex.split(command), "--overwrite"], cwd=folder)
        if done.returncode:
            sys.exit(done.returncode)
    print(f"\nOpen {folder / 'sheet.png'} to see the difference.")
    if options.readme_image:
        save_small(folder / "sheet.png", options.readme_image)


def save_small(sheet: Path, path: Path) -> None:
    with Image.open(sheet) as image:
        small = image.convert("RGB").resize((README_WIDTH, README_WIDTH * image.height // image.width))
    # Steps of five codes cannot be seen at this size, and halve the file.
    small.point(lambda code: 5 * round(code / 5)).save(path, optimize=True)


if __name__ == "__main__":
    main()
