"""The match of pixels that were cropped, scaled, recompressed or given a border."""

from itertools import product

from gamutcli.arrays import Mask
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.geometry import Axis, Placement
from gamutcli.restoring.registration.accept import find_placement
from gamutcli.restoring.registration.diagnose import diagnose
from gamutcli.restoring.verify import MIN_PROBES, by_probes

PROBED_REACH = 0.02  # in cells: how far from a crop's likeliest place the probes are tried
MAX_REACH = 12  # pixels


def register(
    fingerprint: Fingerprint, pixels: Codes, hidden: Mask | None = None, harmless: bool = False
) -> tuple[Placement, bool]:
    """For pixels that are no exact match. Raises NoModelError if it cannot. The last two are as in `find_placement`."""
    found = find_placement(fingerprint, pixels, None, harmless)
    if hidden is not None and not found.placement:  # their colours may have been dropped
        found = find_placement(fingerprint, pixels, hidden, harmless)
    if not found.placement:
        raise diagnose(*found.alignments)
    intact = _intact(fingerprint, pixels, found.placement, hidden)
    return intact or found.placement, intact is not None


def _intact(fingerprint: Fingerprint, pixels: Codes, placement: Placement, hidden: Mask | None) -> Placement | None:
    """If no value has changed, the probes give the place to the pixel, which the thumbnail of a large photo cannot."""
    if placement.is_scaled:
        return None
    cell = max(fingerprint.height, fingerprint.width) / len(fingerprint.thumbnail)
    reach = min(int(PROBED_REACH * cell) + 1, MAX_REACH)
    nearby = sorted(product(range(-reach, reach + 1), repeat=2), key=lambda shift: shift[0] ** 2 + shift[1] ** 2)
    shifted = (
        placement._replace(rows=rows, columns=columns)
        for down, across in nearby
        if (rows := _shifted(placement.rows, down)) and (columns := _shifted(placement.columns, across))
    )
    return next(iter(by_probes(fingerprint, pixels, shifted, hidden=hidden, minimum=MIN_PROBES)), None)


def _shifted(axis: Axis, shift: int) -> Axis | None:
    return axis._replace(start=axis.start + shift) if 0 <= axis.start + shift <= axis.fitted - axis.present else None
