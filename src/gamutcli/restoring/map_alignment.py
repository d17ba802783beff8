"""Whether another maker's gain map still lies on its picture. It has no checksum, but it shares the picture's edges."""

import numpy as np

from gamutcli.files.gain_maps.record import UnusableMapError
from gamutcli.hdr.light import Floats
from gamutcli.pixels.picture import Picture
from gamutcli.restoring.turns import TURNS

CELLS, SAMPLES = 32, 4  # a thumbnail's side, and the rows and columns that are read for each of its cells
CLEAR_LEAD = 0.3  # in correlation. Nothing is concluded from a map that is flat, or like the picture in no position


def check_alignment(gain_map: Picture, picture: Picture) -> None:
    """Raises UnusableMapError if the map fits the picture far better once it is turned or flipped."""
    cells, wanted = _thumbnail(gain_map), _edges(_thumbnail(picture))
    as_it_lies, *others = (abs(float(_edges(turn.apply(cells)) @ wanted)) for turn in TURNS)
    if max(others) > as_it_lies + CLEAR_LEAD:
        raise UnusableMapError("stale", "its picture was turned or flipped, and its gain map was not")


def _thumbnail(picture: Picture) -> Floats:
    """Of the samples as they are stored."""
    samples = picture.sampled(CELLS * SAMPLES)
    return np.asarray(samples.reshape(CELLS, SAMPLES, CELLS, SAMPLES, 3).mean((1, 3, 4)), np.float32)


def _edges(cells: Floats) -> Floats:
    """A vector of length 1, or 0 if there are none."""
    steps = np.concatenate([np.diff(cells, axis=axis).ravel() for axis in (0, 1)])
    return np.asarray(steps / (np.linalg.norm(steps) + 1e-9), np.float32)
