"""How often a picture is placed in its frame, and whether ever wrongly: `python -m bench.placing PHOTOS`.

Every trial takes a random part, which it scales, turns and compresses at random. Writes the section `placing`.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image

from bench.case import Codes, srgb_codes
from bench.editing import Box, Step, brightened, saved
from bench.photos import list_photos
from bench.report import PAGE, table, write_measured
from gamutcli.files import read_image
from gamutcli.model.fingerprint import take_fingerprint
from gamutcli.restoring.geometry import ORIENTATIONS
from gamutcli.restoring.registration.accept import find_placement

SIDE, THUMBNAIL = 1000, 12
MAX_ERROR = 0.005  # At any edge, as a share of the frame's long side. A placement that is further off is wrong.
SCALES = (1, 1, 0.73, 0.5)
SAVE_STEPS: tuple[Step, ...] = (Image.Image.copy, saved(92), saved(75, "4:2:0"))


class Trial(NamedTuple):
    """An exported frame, and a picture to register in it."""

    frame: Codes
    picture: Codes
    box: Box | None  # Where the picture lies in the frame, or None if it must not be registered at all.


def crop(share: float | None, photos: list[Codes], random: Generator) -> Trial:
    """Crop the first photo to `share` of each side, or to a random share."""
    frame, share = photos[0], share or random.uniform(0.4, 0.9)
    height, width = (round(side * share) for side in frame.shape[:2])
    top, left = random.integers(len(frame) - height + 1), random.integers(frame.shape[1] - width + 1)
    return Trial(frame, frame[top : top + height, left : left + width], (left, top, left + width, top + height))


def brightened_crop(photos: list[Codes], random: Generator) -> Trial:
    frame, picture, _ = crop(None, photos, random)
    return Trial(frame, np.asarray(brightened(Image.fromarray(picture))), None)


def subject_on_black(photos: list[Codes], random: Generator) -> Trial:
    """Keep a disc of the photo on black, and then crop and brighten that."""
    size = np.array(photos[0].shape[:2])
    (y, x), centre = np.ogrid[: size[0], : size[1]], random.uniform(0.2, 0.8, 2) * size
    disc = np.hypot(y - centre[0], x - centre[1]) < random.uniform(0.06, 0.3) * size.min()
    return brightened_crop([photos[0] * disc[..., None]], random)


def next_shot(photos: list[Codes], random: Generator) -> Trial:
    """Take the same scene in the same light, with the camera moved by 1 to 12% of the frame."""
    size = np.array(photos[0].shape[:2])
    shift, (height, width) = (random.uniform(0.01, 0.12, 2) * size * 0.88).astype(int), (size * 0.88).astype(int)
    scene = ORIENTATIONS[random.integers(4)].apply(photos[0])
    return Trial(scene[:height, :width], scene[shift[0] : shift[0] + height, shift[1] : shift[1] + width], None)


def other_photo(photos: list[Codes], random: Generator) -> Trial:
    return Trial(photos[0], crop(None, [photos[random.integers(1, len(photos))]], random).picture, None)


def sky(photos: list[Codes], random: Generator) -> Trial:
    """Crop a smooth ramp in any direction, with vignetting and grain."""
    height, width, _ = photos[0].shape
    y, x = np.meshgrid(*(np.linspace(-1, 1, side, dtype=np.float32) for side in (height, width)), indexing="ij")
    brightness = 1 + random.normal(0, 0.15) * y + random.normal(0, 0.05) * x - random.uniform(0, 0.1) * (x * x + y * y)
    colour, grain = np.sort(random.uniform(50, 200, 3)), random.standard_normal(brightness.shape, np.float32)
    return crop(
        None, [np.rint(brightness[..., None] * colour + grain[..., None]).clip(0, 255).astype(np.uint8)], random
    )


def pattern(photos: list[Codes], random: Generator) -> Trial:
    """Crop a pattern that repeats a small copy of the photo every 15 to 250 pixels."""
    height, width, _ = photos[0].shape
    tall, wide = np.geomspace(15, 250, 40).astype(int)[random.integers(40, size=2)]
    tile = np.asarray(Image.fromarray(photos[0]).resize((wide, tall), Image.Resampling.NEAREST))
    return crop(None, [np.tile(tile, (height // tall + 1, width // wide + 1, 1))[:height, :width]], random)


KINDS: dict[str, Callable[[list[Codes], Generator], Trial]] = {
    **{f"a crop to {share:.0%} of each side": partial(crop, share) for share in (0.9, 0.6, 0.5, 0.4, 0.33, 0.25)},
    "a crop, brightened by 5%": brightened_crop,
    "a crop of a flat sky": sky,
    "a crop of a repeating pattern": pattern,
    "the next shot of the same scene": next_shot,
    "a crop of another photo": other_photo,
    "a subject on black, cropped and brightened": subject_on_black,
}


def error_of(trial: Trial, random: Generator) -> float | None:
    """Reorient, scale and compress the picture at random, and register it in the frame.

    Returns the largest error of an edge in the frame's pixels, or None if the picture was not registered.
    """
    orientation, scale = ORIENTATIONS[random.integers(len(ORIENTATIONS))], random.choice(SCALES)
    image = Image.fromarray(np.ascontiguousarray(orientation.undo(trial.picture)))
    image = image.resize([round(side * scale) for side in image.size], Image.Resampling.LANCZOS)
    pixels = np.asarray(SAVE_STEPS[random.integers(len(SAVE_STEPS))](image))
    placement = find_placement(take_fingerprint(trial.frame, THUMBNAIL, 1, exact=False), pixels).placement
    if placement is None:
        return None
    if trial.box is None or placement.orientation != orientation:
        return np.inf
    rows, columns = placement.rows, placement.columns
    found = columns.start, rows.start, columns.start + columns.extent, rows.start + rows.extent
    return float(np.abs(np.subtract(found, trial.box)).max())


def measure(photos: list[Codes], trials: int, start: int) -> str:
    rows = []
    for seed, (name, make) in enumerate(KINDS.items()):
        errors, wrong = [], 0
        for index in range(start, start + trials):
            random, first = np.random.default_rng([seed, index]), index % len(photos)
            trial = make(photos[first:] + photos[:first], random)
            if (error := error_of(trial, random)) is not None:
                errors.append(error)
                wrong += error > MAX_ERROR * max(trial.frame.shape)
        spread = f"{np.median(errors):.1f}, {max(errors):.1f}" if errors else ""
        rows.append([name, f"{trials:,}", f"{len(errors) / trials:.0%}", str(wrong), spread])
        print(*rows[-1], sep=" | ", flush=True)
    return table(["picture", "trials", "placed", "wrongly", "error in pixels: median, most"], rows)


def read_small(path: Path) -> Codes:
    photo = read_image(path)
    every = -(-max(photo.height, photo.width) // (2 * SIDE))
    image = Image.fromarray(srgb_codes(photo.profile.to_linear_srgb(photo.pixels()[::every, ::every])))
    image.thumbnail((SIDE, SIDE))
    return np.asarray(image)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder of two or more")
    parser.add_argument("--trials", type=int, default=300, help="of each kind")
    parser.add_argument("--start", type=int, default=1000, help="the first trial's number, which seeds it")
    parser.add_argument("--output", type=Path, default=PAGE, help="the page whose marked section is rewritten")
    options = parser.parse_args()
    photos = [read_small(photo.path) for photo in list_photos(options.photos, 1)]
    scope = f"{len(photos)} photos, scaled to at most {SIDE:,} pixels a side"
    write_measured("placing", measure(photos, options.trials, options.start), scope, options.output)


if __name__ == "__main__":
    main()
