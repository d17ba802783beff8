"""Lists and reads the photos of a run. This is the only place where the product's reader is used on a master."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.case import Master
from gamutcli.colour.planes import linear_converter
from gamutcli.colour.spaces import SRGB, out_of_gamut
from gamutcli.files import IMAGE_SUFFIXES, read_image
from gamutcli.threads import fill_strips, strips

PROFILE_PROBES = np.indices((4, 4, 4), np.uint16).reshape(3, -1).T * np.uint16(21845)


@dataclass(frozen=True)
class ListedPhoto:
    """A photo of the run, without its pixels."""

    path: Path
    pixels: int
    # A hash of its samples and of its profile's effect, so that a change to the reader matters only if it changes them.
    digest: str


def list_photos(folder: Path, threads: int) -> list[ListedPhoto]:
    """Return the folder's photos, smallest first, except those wholly inside sRGB, which have nothing to measure."""
    photos = []
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() in IMAGE_SUFFIXES:
            if listed := _listed(path, threads):
                photos.append(listed)
            else:
                print(f"{path.name}: left out, as it has no colour outside sRGB")
    if not photos:
        raise SystemExit(f"{folder} holds no photo with colours outside sRGB")
    return sorted(photos, key=lambda photo: photo.pixels)


def read_master(path: Path, sample: int | None, threads: int) -> Master:
    photo = read_image(path, threads=threads)
    to_linear, linear = linear_converter(photo.profile, SRGB), np.empty((photo.height, photo.width, 3), np.float32)
    fill_strips(linear, lambda top, bottom: to_linear(photo.rows(top, bottom)).T.reshape(-1, photo.width, 3), threads)
    return Master(path, linear, sample, threads)


def described(photos: list[ListedPhoto]) -> str:
    """Return a phrase such as "3 photos of 2 to 24 MP"."""
    sizes = (photos[0].pixels / 1e6, photos[-1].pixels / 1e6)
    span = " to ".join(dict.fromkeys(f"{size:.2g}" if size < 10 else f"{size:.0f}" for size in sizes))
    return f"{len(photos)} photo{'s' * (len(photos) > 1)} of {span} MP"


def _listed(path: Path, threads: int) -> ListedPhoto | None:
    """Return the photo's entry, or None if it has no colour outside sRGB."""
    photo, wide = read_image(path, threads=threads), False
    meaning = np.rint(photo.profile.to_linear_srgb(PROFILE_PROBES) * 1e4).astype(np.int32)
    digest = hashlib.sha256(meaning.tobytes() + str(photo.width).encode())
    for strip in strips(photo.height, photo.width):
        rows = photo.rows(*strip)
        digest.update(rows.data)
        wide = wide or bool(out_of_gamut(photo.profile.to_linear_srgb(rows)).any())
    return ListedPhoto(path, photo.height * photo.width, digest.hexdigest()[:16]) if wide else None
