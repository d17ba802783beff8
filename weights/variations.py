"""Many pictures from one photo: other crops, sizes, hues, saturations, contrasts and noise."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from gamutcli.arrays import Floats
from gamutcli.files import ImageFile

# A pair is a range from which a value is drawn.
LARGE_PIXELS = 3e6
MIN_CROP = 0.65  # Of each side.
SHRINKING = (1, 1, 1, 1, 1, 1, 2, 3, 4)  # Factors for a large photo, as JPEG noise differs with the detail in a block.
SAME_ORDER_SHARE = 0.5  # The other variations have their channels shuffled.
SATURATION, BRIGHTNESS = (0.95, 1.3), (0.85, 1.05)

# This share is edited boldly, as the training photos are few, and tame beside what people export.
BOLD_SHARE = 0.4
BOLD_SATURATION, BOLD_BRIGHTNESS, CONTRAST = (1, 1.5), (0.75, 1.2), (0.9, 1.3)
HUE_SIGMA = 0.3  # The standard deviation of the hue's rotation, in radians.
# Of the bold variations of a small photo, this share is enlarged, to stand in for a large and noisy one.
ENLARGED_SHARE, ENLARGING = 0.6, (1.5, 3)
NOISY_SHARE, NOISE = 0.3, (0.001, 0.012)  # The enlarged ones get noise, and so does this share of the other bold ones.


def is_large(photo: ImageFile) -> bool:
    return photo.height * photo.width > LARGE_PIXELS


def variation(photo: ImageFile, random: np.random.Generator) -> ImageFile:
    """Return a random variation of a 16-bit master."""
    pixels = _crop(photo, int(random.choice(SHRINKING)) if is_large(photo) else 1, random)
    if random.random() >= BOLD_SHARE:
        pixels = _recolour(pixels, random.uniform(*SATURATION), random.uniform(*BRIGHTNESS), 0, random)
    else:
        edit = random.uniform(*BOLD_SATURATION), random.uniform(*BOLD_BRIGHTNESS), random.normal(0, HUE_SIGMA)
        pixels = _recolour(pixels, *edit, random) ** np.float32(random.uniform(*CONTRAST))
        if enlarged := not is_large(photo) and random.random() < ENLARGED_SHARE:
            pixels = _enlarge(pixels, random.uniform(*ENLARGING))
        if enlarged or random.random() < NOISY_SHARE:
            pixels += _grain(pixels, random) * np.float32(np.exp(random.uniform(*np.log(NOISE))))
    codes: NDArray[np.uint16] = (pixels.clip(0, 1) * 65535 + 0.5).astype(np.uint16)
    return ImageFile(codes[::-1].copy() if random.random() < 0.5 else codes, photo.profile)


def _crop(photo: ImageFile, shrinking: int, random: np.random.Generator) -> Floats:
    """Return a random crop as 0..1, scaled down by averaging squares of `shrinking` pixels a side."""
    height, width = (int(side * random.uniform(MIN_CROP, 1)) // shrinking for side in (photo.height, photo.width))
    top = int(random.integers(photo.height - height * shrinking + 1))
    left = int(random.integers(photo.width - width * shrinking + 1))
    part = photo.rows(top, top + height * shrinking)[:, left : left + width * shrinking]
    means = np.zeros((height, width, 3), np.float32)
    for down, across in np.ndindex(shrinking, shrinking):
        means += part[down::shrinking, across::shrinking]
    means /= 65535 * shrinking**2
    return means


def _recolour(
    pixels: Floats, saturation: float, brightness: float, hue_angle: float, random: np.random.Generator
) -> Floats:
    grey, about_grey = np.full((3, 3), 1 / 3), np.cross(np.eye(3), np.ones(3)) / 3**0.5
    mixing = brightness * (
        grey + saturation * (np.cos(hue_angle) * (np.eye(3) - grey) + np.sin(hue_angle) * about_grey)
    )
    order = range(3) if random.random() < SAME_ORDER_SHARE else random.permutation(3)
    mixed = (pixels.reshape(-1, 3) @ mixing[order].T.astype(np.float32)).reshape(pixels.shape)
    return np.asarray(mixed.clip(0, 1, out=mixed))


def _enlarge(pixels: Floats, factor: float) -> Floats:
    size = int(pixels.shape[1] * factor), int(pixels.shape[0] * factor)
    planes = (Image.fromarray(pixels[..., channel].copy()) for channel in range(3))
    return np.dstack([np.asarray(plane.resize(size, Image.Resampling.LANCZOS)) for plane in planes])


def _grain(pixels: Floats, random: np.random.Generator) -> Floats:
    """Return noise with a standard deviation of 1, which neighbours share, as they do after demosaicing."""
    white = random.standard_normal((pixels.shape[0] + 1, pixels.shape[1] + 1, 3), np.float32)
    rows = white[1:] + white[:-1]
    return np.asarray((rows[:, 1:] + rows[:, :-1]) / 2)
