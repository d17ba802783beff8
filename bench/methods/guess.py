"""Our own small stand-in for GamutNet: a network, trained once on other photos, that guesses from sRGB alone.

It reads a pixel's colour, and which of its channels are clipped, sharp and blurred at four scales.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bench.case import TO_PROPHOTO, Case, Codes, Container, Floats, Outcome, Positions, at, chunks

WEIGHTS = Path(__file__).with_suffix(".npz")
CELLS = (2, 8, 32, 128)  # The sides of the squares that are averaged.
INPUTS, WIDTH = 6 * (1 + len(CELLS)), 64
NEAR_LIMIT = {"png": 0, "jpg": 8}  # In codes. JPEG noise moves a clipped channel off its limit.
OUTPUT_UNIT = 0.02  # In linear ProPhoto.

Layers = list[Floats]  # Three matrices of (inputs + 1, outputs), whose last row is the bias.


class Surroundings:
    """Gives the network's inputs for any pixel of one export."""

    def __init__(self, pixels: Codes, container: Container) -> None:
        near, codes = NEAR_LIMIT[container], np.arange(256)
        self._pixels = pixels
        self._limits = np.select([codes <= near, codes >= 255 - near], [0, 255], 128).astype(np.uint8)
        sharp = [Image.fromarray(picture) for picture in (pixels, self._limits[pixels])]
        self._blurred = [np.dstack([picture.reduce(cell) for picture in sharp]) for cell in CELLS]

    def clipped(self, colours: Codes) -> NDArray[np.bool_]:
        """Return which of these colours have a channel at or near 0 or 255. The network changes no others."""
        return np.asarray((self._limits[colours] != 128).any(-1))

    def inputs(self, positions: Positions) -> Floats:
        colours, (y, x) = at(self._pixels, positions), np.divmod(positions, self._pixels.shape[1])
        sharp = np.hstack([colours, self._limits[colours]]).astype(np.float32)
        blurred = (_between(small, y, x, cell) for small, cell in zip(self._blurred, CELLS, strict=True))
        return np.hstack([sharp / 128 - 1, *((each - sharp) / 64 for each in blurred)]).astype(np.float32)


def guess(case: Case, weights: str) -> Outcome:
    """Guess the lost colour from the plain export.

    `weights` is the checksum of the network's weights. It is in the cache key, so retraining outdates the scores.
    """
    with np.load(WEIGHTS) as stored:
        layers = [stored[f"{case.container}{index}"] for index in range(3)]
    around = Surroundings(case.plain.pixels, case.container)

    def colours_at(positions: Positions) -> Floats:
        colours = case.plain.linear_at(positions) @ TO_PROPHOTO
        clipped = np.flatnonzero(around.clipped(at(case.plain.pixels, positions)))
        for part in chunks(len(clipped)):
            colours[clipped[part]] += OUTPUT_UNIT * apply_layers(layers, around.inputs(positions[clipped[part]]))
        return colours

    return Outcome(colours_at(case.master.positions), 0, blotches=case.blotches(colours_at))


def apply_layers(layers: Layers, values: Floats) -> Floats:
    for index, layer in enumerate(layers):
        values = (np.maximum(values, 0) if index else values) @ layer[:-1] + layer[-1]
    return values


def _between(small: Codes, y: Positions, x: Positions, cell: int) -> Floats:
    """Interpolate `small`, which has one value for each cell, bilinearly at these pixels of the full picture."""
    corners = []
    for place, length in zip((y, x), small.shape, strict=False):
        exact = ((place + 0.5) / cell - 0.5).clip(0, length - 1)
        first, share = exact.astype(int), (exact % 1).astype(np.float32)[:, None]
        corners.append([(first, 1 - share), (np.minimum(first + 1, length - 1), share)])
    parts = [small[row, column] * down * across for row, down in corners[0] for column, across in corners[1]]
    return np.asarray(np.sum(parts, 0), np.float32)
