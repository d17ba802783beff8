"""Whether a JPEG's YCbCr still holds the colour that gamut put there.

Any JPEG has some excess: ringing carries pixels past 0 and 255. Taking that for colour would paint what was never
there, and a program that saves the picture again leaves nothing else.
"""

from collections.abc import Sequence

import numpy as np

from gamutcli.colour import sycc
from gamutcli.files import ImageFile
from gamutcli.model.features import Codes
from gamutcli.model.signature import has_signature
from gamutcli.model.witnesses import TOLERANCE, Witnesses
from gamutcli.restoring.placement import Placement
from gamutcli.threads import strips

# Ringing swings both ways, so within a block it averages about 0.4 of its RMS. Colour does not average out.
RINGING_LIMIT = 1.5  # times the RMS that rounding every coefficient would give
LEAST_BLOCKS = 2


def our_ycbcr(file: ImageFile) -> Codes | None:
    """That of a JPEG with gamut's tables."""
    return file.ycbcr() if file.ycbcr and file.profile.is_srgb and has_signature(file.jpeg_tables) else None


def witnesses_agree(witnesses: Witnesses, ycbcr: Codes, placement: Placement) -> bool | None:
    """None if they were all cropped away."""
    found, present = placement.probe(ycbcr, witnesses["row"].astype(np.int64), witnesses["column"].astype(np.int64))
    errors = np.abs(found.astype(int) - witnesses["ycbcr"][present])
    return bool(errors.max() <= TOLERANCE) if errors.size else None


def exceeds_ringing(ycbcr: Codes, tables: Sequence[Sequence[int]]) -> bool:
    """For a file that has lost its witnesses: whether whole blocks of it lie outside sRGB."""
    variances = np.square(tables).mean(1) / 12
    limits = RINGING_LIMIT * np.sqrt(np.square(sycc.FROM_YCBCR) @ (variances + 1 / 12))
    height, width, found = len(ycbcr) // 8 * 8, ycbcr.shape[1] // 8 * 8, 0
    for top, bottom in strips(height, width) if width else []:
        codes = sycc.unclamped_rgb(ycbcr[top:bottom, :width])
        excess = np.abs(codes - codes.clip(0, 255)).reshape(-1, 8, 3 * width).mean(1).reshape(-1, 8, 3).mean(1)
        found += int(np.count_nonzero((excess > limits).any(1)))
        if found >= LEAST_BLOCKS:
            return True
    return False
