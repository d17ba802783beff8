"""Plain borders that were added around a picture."""

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.features import Codes
from gamutcli.restoring.placement import Border

Lines = NDArray[np.int16]

SAMPLES = 64  # along each line
FLAT, NOISY, STEP = 2, 6, 12  # in codes: a line of one colour; one that was also compressed; the picture's edge
BLUR = 3  # lines over which scaling and compression spread that edge
RINGING = 16  # lines over which a JPEG rings beside it


def plain_border(pixels: Codes) -> Border:
    """The lines of one colour on each side, where they end in a sharp edge."""
    return Border(*(_depth(side) for side in _from_each_side(pixels)))


def has_plain_edge(pixels: Codes) -> bool:
    return any(_unevenness(side[:1]) <= NOISY for side in _from_each_side(pixels))


def is_plain(pixels: Codes, border: Border) -> bool:
    """Whether these margins are an added border, which may hold a caption, and not more of the scene."""
    return all(
        _unevenness(side[: depth : -(-depth // SAMPLES)]) <= FLAT if depth > RINGING else _unevenness(side[:1]) <= STEP
        for side, depth in zip(_from_each_side(pixels), border, strict=True)
        if depth
    )


def _from_each_side(pixels: Codes) -> list[Codes]:
    """Views whose rows run inwards from the top, the bottom, the left and the right."""
    sideways = pixels.swapaxes(0, 1)
    return [pixels, pixels[::-1], sideways, sideways[::-1]]


def _depth(side: Codes) -> int:
    outer = _sampled(side[:1])
    colour = _middle(outer)
    if (np.abs(outer - colour).max(2) > FLAT).mean() > 0.1:
        return 0
    lines = _sampled(side[: len(side) * 9 // 20 + 1])
    departures = _departure(lines, colour)
    if not (departures > STEP).any():
        return 0
    edge = int((departures > STEP).argmax())
    inside = departures[edge : edge + BLUR].max()
    edge += int((departures[edge:] > inside / 2).argmax())
    # The background of a photo ends bit by bit, and a border all at once.
    before = np.abs(lines[max(edge - BLUR, 0)] - colour).max(1)
    return edge if (before > max(inside / 3, STEP)).mean() < 0.1 else 0


def _unevenness(side: Codes) -> int:
    """How far most of most lines is from that line's own colour."""
    lines = _sampled(side)
    return int(_middle(_departure(lines, _middle(lines)[:, None])[None])[0])


def _sampled(side: Codes) -> Lines:
    return side[:, :: -(-side.shape[1] // SAMPLES)].astype(np.int16)


def _departure(lines: Lines, colours: Lines) -> Lines:
    return _middle(np.abs(lines - colours).max(2))


def _middle(lines: Lines) -> Lines:
    """The median along each line."""
    return np.sort(lines, 1)[:, lines.shape[1] // 2]
