"""Pictures in which only the colours of fully transparent pixels have changed, as PNG optimisers change them."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.model.features import RADIUS, Codes
from gamutcli.model.fingerprint import Fingerprint, cell_means
from gamutcli.restoring.match import LEAST_PROBES, SAME_CELLS, by_probes, exact_match, has_checksum
from gamutcli.restoring.placement import Mask, Placement, lossless_turns


def hidden_pixels(alpha: NDArray[Any] | None) -> Mask | None:
    return None if alpha is None or alpha.all() else np.asarray(alpha == 0)


def visible_match(fingerprint: Fingerprint, pixels: Codes, hidden: Mask) -> tuple[Placement, Codes] | None:
    """The placement, and the pixels with likely colours in the hidden ones, which the network reads as surroundings."""
    turns = lossless_turns(pixels.shape[:2], fingerprint)
    plain_turns = (each for each in turns if not (each.has_odd_edge or each.is_cropped))
    for placement in by_probes(fingerprint, pixels, plain_turns, hidden=hidden, least=LEAST_PROBES):
        means = []
        for code in (0, 255):
            filled = np.where(hidden[..., None], np.uint8(code), pixels)
            if has_checksum(fingerprint, placement.to_fitted(filled)):
                return placement, filled
            means.append(placement.turn.apply(cell_means(filled, len(fingerprint.thumbnail))) - fingerprint.thumbnail)
        # Where only the checksum differs, the change is as likely a small retouch.
        hidden_changed = exact_match(replace(fingerprint, checksum=0), pixels) is None
        if hidden_changed and means[0].max() <= SAME_CELLS and means[1].min() >= -SAME_CELLS:
            return placement, _spread_outwards(pixels, hidden)
    return None


def _spread_outwards(pixels: Codes, hidden: Mask) -> Codes:
    """Each hidden pixel within the network's reach takes the colour of the nearest visible one."""
    pixels, known = pixels.copy(), ~hidden
    views = (pixels, known), (pixels.swapaxes(0, 1), known.T)
    before, after = np.s_[:-1], np.s_[1:]
    for _ in range(RADIUS):
        for (values, has_value), (source, target) in product(views, ((before, after), (after, before))):
            reached = has_value[source] & ~has_value[target]
            values[target][reached] = values[source][reached]
            has_value[target] |= reached
    return pixels
