"""The edits that other programs make to an exported picture, simulated with Pillow."""

import io
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageEnhance, ImageFilter, ImageOps

from bench.case import LINEAR, Floats, srgb_codes

Step = Callable[[Image.Image], Image.Image]
Box = tuple[int, int, int, int]  # Left, top, right, bottom.

WHOLE, LARGE_CROP, SMALL_CROP = (0, 0, 1, 1), (0.03, 0.06, 0.93, 0.96), (0.21, 0.13, 0.81, 0.73)
BORDER = 24


def saved(quality: int, subsampling: str = "4:4:4", container: str = "JPEG") -> Step:
    """Return a step that compresses the image and decodes it again."""

    def step(image: Image.Image) -> Image.Image:
        image.save(stream := io.BytesIO(), container, quality=quality, subsampling=subsampling)
        return Image.open(stream)

    return step


def scaled(planes: Floats, size: tuple[int, int], resample: Image.Resampling = Image.Resampling.LANCZOS) -> Floats:
    return np.dstack([Image.fromarray(plane.copy()).resize(size, resample) for plane in np.moveaxis(planes, 2, 0)])


def sharpened(image: Image.Image) -> Image.Image:
    return image.filter(ImageFilter.UnsharpMask(1, 60, 0))


def brightened(image: Image.Image) -> Image.Image:
    return ImageEnhance.Brightness(image).enhance(1.05)


def desaturated(image: Image.Image) -> Image.Image:
    return ImageEnhance.Color(image).enhance(0.9)


def painted(image: Image.Image) -> Image.Image:
    changed, (width, height) = image.copy(), image.size
    ImageDraw.Draw(changed).rectangle((0.6 * width, 0.6 * height, 0.65 * width, 0.65 * height), (255, 0, 255))
    return changed


class Edit(NamedTuple):
    """One way to edit an export: a crop, a scale and a border, and then the further `steps`."""

    name: str
    status: str  # What `inspect` should say.
    steps: tuple[Step, ...] = ()
    part: tuple[float, float, float, float] = WHOLE  # The crop's box, in shares of the width and height.
    scale: float = 1
    in_linear_light: bool = False
    border: int = 0

    @property
    def is_lossless(self) -> bool:
        return not self.steps and self.scale == 1 and not self.border

    def box(self, size: tuple[int, int]) -> Box:
        """Return the crop's box in pixels. A lossless crop starts on a JPEG block."""
        left, top, right, bottom = np.rint(np.multiply(self.part, size * 2)).astype(int).tolist()
        return (left // 8 * 8, top // 8 * 8, right, bottom) if self.is_lossless else (left, top, right, bottom)

    def applied(self, image: Image.Image) -> Image.Image:
        image = image.crop(self.box(image.size))
        size = round(image.width * self.scale), round(image.height * self.scale)
        if self.in_linear_light:
            image = Image.fromarray(srgb_codes(scaled(LINEAR[np.asarray(image)], size)))
        image = ImageOps.expand(image.resize(size, Image.Resampling.LANCZOS), self.border, "white")
        for step in self.steps:
            image = step(image)
        return image


SAVED_AGAIN = (saved(92),)
RESTORABLE = [
    Edit("none", "exact"),
    Edit("saved at 92", "altered", SAVED_AGAIN),
    Edit("saved at 80, 4:2:0", "altered", (saved(80, "4:2:0"),)),
    Edit("saved at 75 and at 50, 4:2:0", "altered", (saved(75, "4:2:0"), saved(50, "4:2:0"))),
    Edit("through WebP at 80", "altered", (saved(80, container="WEBP"),)),
    Edit("sharpened, saved at 92", "altered", (sharpened, *SAVED_AGAIN)),
    Edit("halved", "altered", scale=0.5),
    Edit("halved, saved at 92", "altered", SAVED_AGAIN, scale=0.5),
    Edit("halved in linear light", "altered", scale=0.5, in_linear_light=True),
    Edit("scaled to 25%, saved at 80, 4:2:0", "altered", (saved(80, "4:2:0"),), scale=0.25),
    Edit("scaled to 130%, saved at 92", "altered", SAVED_AGAIN, scale=1.3),
    Edit("given a border, saved at 92", "altered", SAVED_AGAIN, border=BORDER),
    Edit("cropped to 60% without loss", "cropped", part=SMALL_CROP),
    Edit("cropped to 90%, saved at 92", "cropped", SAVED_AGAIN, LARGE_CROP),
    Edit("cropped to 60%, halved, saved at 92", "cropped", SAVED_AGAIN, SMALL_CROP, 0.5),
]
UNRESTORABLE = [
    Edit("brightness +5%", "edited", (brightened,)),
    Edit("saturation -10%", "edited", (desaturated,)),
    Edit("the same, halved", "edited", (desaturated,), scale=0.5),
    Edit("0.25% painted over", "edited", (painted,)),
    Edit("cropped to 60%, brightness +5%", "cropped", (brightened,), SMALL_CROP),
]
