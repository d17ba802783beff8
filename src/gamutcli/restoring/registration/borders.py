"""Find plain borders that were added around a picture. A line here is a row or a column that runs along one side."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.features import Codes
from gamutcli.restoring.geometry import Border

Lines = NDArray[np.int16]

SAMPLES = 64  # The pixels that are read along each line.
# In 8-bit codes: the most that a plain line varies, the same after compression, and the least step into the picture.
FLAT, NOISY, STEP = 2, 6, 12
BLUR = 3  # The lines over which scaling and compression spread that step.
RINGING = 16  # The lines over which a JPEG rings beside it.


def plain_border(pixels: Codes) -> Border:
    """Count the lines of one colour on each side, where they end in a sharp edge."""
    return Border(*(_depth(side) for side in _from_each_side(pixels)))


def has_plain_edge(pixels: Codes) -> bool:
    """Whether the outermost line of any side is of one colour."""
    return any(_unevenness(side[:1]) <= NOISY for side in _from_each_side(pixels))


def is_plain(pixels: Codes, border: Border) -> bool:
    """Whether these margins are an added border, which may hold a caption, and not more of the scene."""
    return all(
        _unevenness(side[: depth : -(-depth // SAMPLES)]) <= FLAT if depth > RINGING else _unevenness(side[:1]) <= STEP
        for side, depth in zip(_from_each_side(pixels), border, strict=True)
        if depth
    )


def _from_each_side(pixels: Codes) -> list[Codes]:
    """Return views whose rows run inwards from the top, the bottom, the left and the right."""
    sideways = pixels.swapaxes(0, 1)
    return [pixels, pixels[::-1], sideways, sideways[::-1]]


def _depth(side: Codes) -> int:
    """Count the lines of a plain border on this side. It may take up to 45% of the picture."""
    outer = _sampled(side[:1])
    colour = _median(outer)
    if (np.abs(outer - colour).max(2) > FLAT).mean() > 0.1:
        return 0
    lines = _sampled(side[: len(side) * 9 // 20 + 1])
    deviations = _deviation(lines, colour)
    if not (deviations > STEP).any():
        return 0
    edge = int((deviations > STEP).argmax())
    inside = deviations[edge : edge + BLUR].max()
    edge += int((deviations[edge:] > inside / 2).argmax())
    # The background of a photo ends bit by bit, and a border all at once.
    before = np.abs(lines[max(edge - BLUR, 0)] - colour).max(1)
    return edge if (before > max(inside / 3, STEP)).mean() < 0.1 else 0


def _unevenness(side: Codes) -> int:
    """Return how far a typical pixel of a typical line is from that line's own colour."""
    lines = _sampled(side)
    return int(_median(_deviation(lines, _median(lines)[:, None])[None])[0])


def _sampled(side: Codes) -> Lines:
    return side[:, :: -(-side.shape[1] // SAMPLES)].astype(np.int16)


def _deviation(lines: Lines, colours: Lines) -> Lines:
    """Return the median distance of each line's pixels from a colour, in codes."""
    return _median(np.abs(lines - colours).max(2))


def _median(lines: Lines) -> Lines:
    """Return the median along each line, as one of its own values."""
    return np.sort(lines, 1)[:, lines.shape[1] // 2]
