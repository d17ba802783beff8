"""Keep a picture that is decoded band by band, so that its rows can be read again, in any order.

A large one goes to a temporary file. Writing that takes a tenth of the time that decoding a second time would.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from gamutcli.files.image_file import RowsOnDisk
from gamutcli.files.samples import Pixels, opaque_value
from gamutcli.pixels.picture import contiguous
from gamutcli.pixels.spill import SpilledRows

Band = tuple[Pixels, Pixels | None]  # (rows, W, 1 or 3) colour, and its alpha

HELD_BYTES = 32_000_000


def keep_bands(
    decode: Callable[[], Iterator[Band]], height: int, may_spill: bool = True
) -> tuple[Pixels | RowsOnDisk, Pixels | None]:
    """The colour and the alpha. Each call of `decode` starts from the top."""
    bands = decode()
    first, first_alpha = next(bands)
    if len(first) == height:
        return first, first_alpha
    width, dtype, alpha = first.shape[1], first.dtype, _Alpha(height)
    colours = alpha.taken_from(itertools.chain([(first, first_alpha)], bands))
    if may_spill and height * first[0].nbytes > HELD_BYTES:
        with suppress(OSError):  # no room for it
            rgb = (contiguous(np.broadcast_to(band, (len(band), width, 3))) for band in colours)
            return RowsOnDisk((height, width, 3), dtype, SpilledRows(rgb, width, dtype)), alpha.plane
        colours = alpha.taken_from(decode())
    held, top = np.empty((height, *first.shape[1:]), dtype), 0
    for band in colours:
        held[top : top + len(band)] = band
        top += len(band)
    return held, alpha.plane


class _Alpha:
    """Editors often write an alpha channel that is opaque all over. That one takes no memory."""

    def __init__(self, height: int) -> None:
        self._height = height
        self.plane: Pixels | None = None

    def taken_from(self, bands: Iterator[Band]) -> Iterator[Pixels]:
        top = 0
        for colour, alpha in bands:
            if alpha is not None and (alpha != opaque_value(alpha)).any():
                if self.plane is None:
                    self.plane = np.full((self._height, alpha.shape[1]), opaque_value(alpha), alpha.dtype)
                self.plane[top : top + len(alpha)] = alpha
            top += len(colour)
            yield colour
