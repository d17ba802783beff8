"""Many pictures from one photo: other crops, sizes, hues, saturations, contrasts and noise."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gamutcli.arrays import Floats
from gamutcli.files import ImageFile

LARGE = 3e6  # pixels
MIN_CROP = 0.65  # of each side
SHRINKING = (1, 1, 1, 1, 1, 1, 2, 3, 4)  # of a large photo; a JPEG's noise differs with the detail in each block
OWN_HUES = 0.5  # the share that keeps its order of channels
SATURATION, BRIGHTNESS = (0.95, 1.3), (0.85, 1.05)
# This share is edited boldly, as the photos are few and tame beside what people export.
BOLD = 0.4
BOLD_SATURATION, BOLD_BRIGHTNESS, CONTRAST, HUE_TURN = (1, 1.5), (0.75, 1.2), (0.9, 1.3), 0.3  # the last in radians
ENLARGED, ENLARGING = 0.6, (1.5, 3)  # the share of those that, if small, stands in for a large and noisy photo
NOISY, NOISE = 0.3, (0.001, 0.012)


def is_large(photo: ImageFile) -> bool:
    return photo.height * photo.width > LARGE


def variation(photo: ImageFile, random: np.random.Generator) -> ImageFile:
    """`photo` is a 16-bit master."""
    pixels = _crop(photo, int(random.choice(SHRINKING)) if is_large(photo) else 1, random)
    if random.random() >= BOLD:
        pixels = _recolour(pixels, random.uniform(*SATURATION), random.uniform(*BRIGHTNESS), 0, random)
    else:
        edit = random.uniform(*BOLD_SATURATION), random.uniform(*BOLD_BRIGHTNESS), random.normal(0, HUE_TURN)
        pixels = _recolour(pixels, *edit, random) ** np.float32(random.uniform(*CONTRAST))
        if enlarged := not is_large(photo) and random.random() < ENLARGED:
            pixels = _enlarge(pixels, random.uniform(*ENLARGING))
        if enlarged or random.random() < NOISY:
            pixels += _grain(pixels, random) * np.float32(np.exp(random.uniform(*np.log(NOISE))))
    codes: NDArray[np.uint16] = (pixels.clip(0, 1) * 65535 + 0.5).astype(np.uint16)
    return ImageFile(codes[::-1].copy() if random.random() < 0.5 else codes, photo.profile)


def _crop(photo: ImageFile, shrinking: int, random: np.random.Generator) -> Floats:
    height, width = (int(side * random.uniform(MIN_CROP, 1)) // shrinking for side in (photo.height, photo.width))
    top = int(random.integers(photo.height - height * shrinking + 1))
    left = int(random.integers(photo.width - width * shrinking + 1))
    part = photo.rows(top, top + height * shrinking)[:, left : left + width * shrinking]
    means = np.zeros((height, width, 3), np.float32)
    for down, across in np.ndindex(shrinking, shrinking):
        means += part[down::shrinking, across::shrinking]
    means /= 65535 * shrinking**2
    return means


def _recolour(pixels: Floats, saturation: float, brightness: float, turn: float, random: np.random.Generator) -> Floats:
    grey, about_grey = np.full((3, 3), 1 / 3), np.cross(np.eye(3), np.ones(3)) / 3**0.5
    mixing = brightness * (grey + saturation * (np.cos(turn) * (np.eye(3) - grey) + np.sin(turn) * about_grey))
    order = range(3) if random.random() < OWN_HUES else random.permutation(3)
    mixed = (pixels.reshape(-1, 3) @ mixing[order].T.astype(np.float32)).reshape(pixels.shape)
    return np.asarray(mixed.clip(0, 1, out=mixed))


def _enlarge(pixels: Floats, factor: float) -> Floats:
    size = int(pixels.shape[1] * factor), int(pixels.shape[0] * factor)
    planes = (Image.fromarray(pixels[..., channel].copy()) for channel in range(3))
    return np.dstack([np.asarray(plane.resize(size, Image.Resampling.LANCZOS)) for plane in planes])


def _grain(pixels: Floats, random: np.random.Generator) -> Floats:
    """Of unit deviation, and shared between neighbours, as after demosaicing."""
    white = random.standard_normal((pixels.shape[0] + 1, pixels.shape[1] + 1, 3), np.float32)
    rows = white[1:] + white[:-1]
    return np.asarray((rows[:, 1:] + rows[:, :-1]) / 2)
