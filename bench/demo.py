"""Draw a wide-gamut sample, round-trip it with the real commands, and show the gain: python -m bench.demo FOLDER"""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageDraw, ImageFont

from bench.case import Case, Floats, srgb_codes
from bench.demo_scene import draw
from bench.photos import read_master
from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO, SRGB

COMMANDS = (
    "reduce sample.tif sample.jpg",
    "expand sample.jpg restored.tif",
    "compare sample.tif sample.jpg --plot sheet.png",
)
SHEET_WIDTH = 1000

# The README's picture.
CROP = np.s_[20:340, 672:992]  # The largest balloon.
SATURATION, EXPOSURE = 0.5, 0.9  # Together they bring the crop within sRGB.
WHITE_ERROR = 10  # The CIEDE2000 that the error maps show as white.
GAP, TITLE_HEIGHT = 8, 32


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets sample.tif, sample.jpg, restored.tif and sheet.png")
    parser.add_argument("--readme-image", type=Path, metavar="FILE.jpg", help="also gets the README's picture")
    parser.add_argument("--sheet-image", type=Path, metavar="FILE.png", help="also gets a small copy of the sheet")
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
        _save_side_by_side(folder, options.readme_image)
    if options.sheet_image:
        _save_small(folder / "sheet.png", options.sheet_image)


def _save_side_by_side(folder: Path, path: Path) -> None:
    """Save one crop of the master, of an ordinary JPEG and of the restored file, with maps of the last two's errors."""
    master, restored = (read_master(folder / name, 1, 1) for name in ("sample.tif", "restored.tif"))
    truth = master.linear[CROP]
    versions = {
        "Master": truth,
        "Ordinary sRGB JPEG": SRGB.curve.decode(Case(master, "jpg").plain.pixels[CROP] / 255),
        "gamut's JPEG, restored": restored.linear[CROP],
    }
    side = len(truth)
    page = Image.new("RGB", (3 * side + 2 * GAP, TITLE_HEIGHT + 2 * side + GAP), "white")
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(20)
    lower_row = TITLE_HEIGHT + side + GAP
    for column, (title, linear) in enumerate(versions.items()):
        left = column * (side + GAP)
        pen.text((left + side / 2, TITLE_HEIGHT / 2), title, "black", font, "mm")
        page.paste(Image.fromarray(srgb_codes(_toned_down(linear))), (left, TITLE_HEIGHT))
        if linear is truth:
            legend = f"Colour error:\nblack is none,\nwhite is {WHITE_ERROR} Delta E or more"
            pen.text((side - GAP, lower_row + side / 2), legend, "black", font, "rm", align="right")
        else:
            error = ciede2000(*(to_lab(each.reshape(-1, 3), SRGB) for each in (truth, linear))).reshape(side, side)
            page.paste(Image.fromarray((255 * error / WHITE_ERROR).clip(0, 255).astype(np.uint8)), (left, lower_row))
    page.save(path, quality=80, subsampling=0, optimize=True)


def _toned_down(linear: Floats) -> Floats:
    """Lower the saturation and exposure of unclipped linear sRGB, so that an sRGB screen can show all of it."""
    grey = (linear @ SRGB.to_xyz[1])[..., None]
    return np.asarray(EXPOSURE * (grey + SATURATION * (linear - grey)), np.float32)


def _save_small(sheet: Path, path: Path) -> None:
    with Image.open(sheet) as image:
        small = image.convert("RGB").resize((SHEET_WIDTH, SHEET_WIDTH * image.height // image.width))
    # Steps of five codes cannot be seen at this size, and halve the file.
    small.point(lambda code: 5 * round(code / 5)).save(path, optimize=True)


if __name__ == "__main__":
    main()
