"""Lines up a handled export with its master, so that the two can be compared pixel by pixel."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import SRGB
from gamutcli.pixels.picture import Picture
from gamutcli.pixels.resize import size_within
from gamutcli.restoring import Matched
from gamutcli.results import Part


class Aligned(NamedTuple):
    part: Part  # in the master, it is at least as large as the pictures
    plain: Picture
    restored: Picture | None


def align(
    matched: Matched, master: Picture, restored: Picture | None, threads: int, warnings: list[str]
) -> Aligned | None:
    """None if there is nothing to undo, or if `master` is not the whole frame's, as when it was cropped alike."""
    placement, part = matched.match.placement, matched.part
    frame, size = (part.frame_width, part.frame_height), (placement.columns.present, placement.rows.present)
    handled_alike = master.size == matched.file.picture.size != frame
    if handled_alike or size_within(master.size, max(frame)) != frame:
        return None
    undone = {
        "it was turned or flipped after export, and is turned back for the comparison": any(placement.turn),
        "it is compared with the part of the original that it shows": placement.is_cropped,
        "its border is left out of the comparison": any(placement.border),
    }
    if not any(undone.values()) or np.less(part_of(master, part).size, size).any():
        return None
    warnings += [words for words, happened in undone.items() if happened]
    plain = Picture.of(placement.to_fitted(matched.pixels), profile_of(SRGB))
    if restored:
        restored = Picture.of(placement.to_fitted(restored.whole(threads)), restored.profile)
    return Aligned(part, plain, restored)


def part_of(master: Picture, part: Part) -> Picture:
    across, down = master.width / part.frame_width, master.height / part.frame_height
    left, right = round(part.left * across), round((part.left + part.width) * across)
    top, bottom = round(part.top * down), round((part.top + part.height) * down)
    return replace(
        master,
        width=right - left,
        height=bottom - top,
        rows=lambda first, end: np.ascontiguousarray(master.rows(top + first, top + end)[:, left:right]),
        alpha=None if master.alpha is None else master.alpha[top:bottom, left:right],
    )
