"""Image registration: find where a cropped, scaled, recompressed or bordered picture lies in its frame.

All that is known of the frame is the payload's thumbnail, a grid of cell means, so distances here are often in cells.

search.py    lays that grid over the picture in many ways, and measures how well each alignment fits
accept.py    decides whether the best alignment is certain enough to apply the model
borders.py   finds plain borders that were added around the picture
diagnose.py  says what probably happened to a picture that cannot be registered
"""

from itertools import product

from gamutcli.arrays import Mask
from gamutcli.model.features import Codes
from gamutcli.model.fingerprint import Fingerprint
from gamutcli.restoring.geometry import Axis, Placement
from gamutcli.restoring.registration.accept import find_placement
from gamutcli.restoring.registration.diagnose import diagnose
from gamutcli.restoring.verify import MIN_PROBES, agreeing_placements

PROBED_REACH = 0.02  # How far from a crop's likeliest position the probes are tried, in cells.
MAX_REACH = 12  # The same at most, in pixels.


def register(
    fingerprint: Fingerprint, pixels: Codes, hidden: Mask | None = None, has_no_network: bool = False
) -> tuple[Placement, bool]:
    """Place pixels that are no exact match, or raise NoModelError.

    Returns the placement, and whether the pixels still have the values that they were exported with. The last two
    arguments are as in `find_placement`.
    """
    found = find_placement(fingerprint, pixels, None, has_no_network)
    if hidden is not None and not found.placement:  # The colours of transparent pixels may have been dropped.
        found = find_placement(fingerprint, pixels, hidden, has_no_network)
    if not found.placement:
        raise diagnose(*found.alignments)
    confirmed = _confirm_by_probes(fingerprint, pixels, found.placement, hidden)
    return confirmed or found.placement, confirmed is not None


def _confirm_by_probes(
    fingerprint: Fingerprint, pixels: Codes, placement: Placement, hidden: Mask | None
) -> Placement | None:
    """Return the nearby placement at which the probes agree, or None if the pixels' values have changed.

    The probes give the position to the pixel, which the thumbnail of a large photo cannot.
    """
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
    return next(iter(agreeing_placements(fingerprint, pixels, shifted, hidden=hidden, min_probes=MIN_PROBES)), None)


def _shifted(axis: Axis, shift: int) -> Axis | None:
    return (
        axis._replace(start=axis.start + shift) if 0 <= axis.start + shift <= axis.frame_length - axis.length else None
    )
