"""Whether pixels are still the ones that a model was fitted to."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import PROBE_BITS, Fingerprint, ToRgb, cell_means, probe_positions
from gamutcli.restoring.placement import Mask, Placement, lossless_turns
from gamutcli.restoring.turns import Turn

# In 8-bit codes. Accurate JPEG decoders differ by up to 3, in few pixels.
SAME_PROBES = {"mean": 0.2, "most": 3}
SAME_CELLS = 1.0  # rounding the thumbnail accounts for half of it
LEAST_PROBES = 3  # where only some are left


class Match(NamedTuple):
    placement: Placement
    intact: bool = True  # the pixels that are there have the values that they were fitted with
    exact: bool = True  # and the file was at most turned

    @property
    def turn(self) -> Turn:
        return self.placement.turn

    @property
    def is_cropped(self) -> bool:
        return self.placement.is_cropped and not self.exact


def exact_match(
    fingerprint: Fingerprint, pixels: Codes, threads: int = 1, to_rgb: ToRgb = np.asarray
) -> Placement | None:
    """Where the fitted pixels are, if these are they."""
    turns = lossless_turns(pixels.shape[:2], fingerprint)
    likely = by_probes(fingerprint, pixels, turns, to_rgb)
    return next((each for each in likely if _confirmed(fingerprint, pixels, each, threads, to_rgb)), None)


def by_probes(
    fingerprint: Fingerprint,
    pixels: Codes,
    placements: Iterable[Placement],
    to_rgb: ToRgb = np.asarray,
    hidden: Mask | None = None,
    least: int = 1,
) -> list[Placement]:
    """Those under which at least so many probes are left, and agree. Best first."""
    y, x = probe_positions(fingerprint.height, fingerprint.width, len(fingerprint.probes))
    half, scored = 1 << (PROBE_BITS - 1), []
    for placement in placements:
        found, present = placement.probe(pixels, y, x)
        errors = np.abs((to_rgb(found).astype(int) - fingerprint.probes[present] + half) % (2 * half) - half)
        if hidden is not None:
            errors = errors[~placement.probe(hidden, y, x)[0]]
        if len(errors) >= least and errors.mean() <= SAME_PROBES["mean"] and errors.max() <= SAME_PROBES["most"]:
            scored.append((errors.mean(), placement))
    return [placement for _, placement in sorted(scored, key=lambda pair: pair[0])]


def _confirmed(fingerprint: Fingerprint, pixels: Codes, placement: Placement, threads: int, to_rgb: ToRgb) -> bool:
    side, axes = len(fingerprint.thumbnail), (placement.rows, placement.columns)
    if placement.has_odd_edge or placement.is_cropped:
        padded = np.pad(placement.to_fitted(pixels), [*((0, axis.fitted - axis.present) for axis in axes), (0, 0)])
        whole_cells = tuple(slice(side * axis.present // axis.fitted) for axis in axes)
        errors = np.abs(cell_means(padded, side, threads, to_rgb) - fingerprint.thumbnail)[whole_cells]
    else:
        errors = np.abs(placement.turn.apply(cell_means(pixels, side, threads, to_rgb)) - fingerprint.thumbnail)
    if errors.max(initial=0) > SAME_CELLS:
        return False
    return not fingerprint.checksum or has_checksum(fingerprint, to_rgb(placement.to_fitted(pixels)))


def has_checksum(fingerprint: Fingerprint, pixels: Codes) -> bool:
    return zlib.crc32(np.ascontiguousarray(pixels).data) == fingerprint.checksum
