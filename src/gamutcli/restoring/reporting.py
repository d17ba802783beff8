"""A placement, for people and for scripts."""

from gamutcli.restoring.match import Match
from gamutcli.restoring.placement import Placement
from gamutcli.results import Part

ADVICE = "expand the file as it was exported, then edit the result"


def change_in_words(match: Match) -> str:
    placement = match.placement
    frame = f"from {placement.columns.fitted} x {placement.rows.fitted}"
    changes = {
        f"cropped {frame}": placement.is_cropped,
        "scaled" if placement.is_cropped else f"scaled {frame}": placement.is_scaled,
        "given a border": any(placement.border),
    }
    *others, last = [words for words, happened in changes.items() if happened] or ["recompressed or retouched"]
    return f"it was {', '.join(others) + ' and ' if others else ''}{last} after export"


def part_of_frame(placement: Placement) -> Part:
    rows, columns = placement.rows, placement.columns
    left, top = round(columns.start), round(rows.start)
    right, bottom = round(columns.start + columns.extent), round(rows.start + rows.extent)
    scale, border = round(1 / columns.step, 4), placement.border
    margins = border.top, border.bottom, border.left, border.right
    return Part(left, top, right - left, bottom - top, columns.fitted, rows.fitted, scale, margins)
