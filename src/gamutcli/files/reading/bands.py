"""Store a picture that is decoded band by band, so that its rows can be read again in any order.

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

Band = tuple[Pixels, Pixels | None]  # The colour, (rows, W, 1 or 3), and its alpha.

HELD_BYTES = 32_000_000  # A larger picture goes to a temporary file.


def keep_bands(
    decode: Callable[[], Iterator[Band]], height: int, may_spill: bool = True
) -> tuple[Pixels | RowsOnDisk, Pixels | None]:
    """Store all the bands, and return the picture's colour and alpha. Each call of `decode` must start from the top."""
    bands = decode()
    first, first_alpha = next(bands)
    if len(first) == height:
        return first, first_alpha
    width, dtype, alpha = first.shape[1], first.dtype, _AlphaCollector(height)
    colours = alpha.split_off(itertools.chain([(first, first_alpha)], bands))
    if may_spill and height * first[0].nbytes > HELD_BYTES:
        with suppress(OSError):  # If the temporary file cannot be written, decode again into memory.
            rgb = (contiguous(np.broadcast_to(band, (len(band), width, 3))) for band in colours)
            return RowsOnDisk((height, width, 3), dtype, SpilledRows(rgb, width, dtype)), alpha.plane
        colours = alpha.split_off(decode())
    held, top = np.empty((height, *first.shape[1:]), dtype), 0
    for band in colours:
        held[top : top + len(band)] = band
        top += len(band)
    return held, alpha.plane


class _AlphaCollector:
    """Gathers the bands' alpha into `plane`, which is allocated only once a pixel is not opaque.

    Editors often write an alpha channel that is opaque all over.
    """

    def __init__(self, height: int) -> None:
        self._height = height
        self.plane: Pixels | None = None

    def split_off(self, bands: Iterator[Band]) -> Iterator[Pixels]:
        """Yield each band's colour, and keep its alpha."""
        top = 0
        for colour, alpha in bands:
            if alpha is not None and (alpha != opaque_value(alpha)).any():
                if self.plane is None:
                    self.plane = np.full((self._height, alpha.shape[1]), opaque_value(alpha), alpha.dtype)
                self.plane[top : top + len(alpha)] = alpha
            top += len(colour)
            yield colour
