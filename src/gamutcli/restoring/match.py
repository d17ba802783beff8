"""What examining a file finds: a model that can be trusted with its pixels, or why there is none.

Finds the model that belongs to a file's pixels, among the copies that it carries.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import SRGB
from gamutcli.errors import NoModelError
from gamutcli.files import ImageFile
from gamutcli.model.features import Codes
from gamutcli.model.payload import Payload, damaged, from_text
from gamutcli.native.entropy import decode_grids
from gamutcli.native.pixels import clip, ycbcr_to_rgb
from gamutcli.pixels.picture import Picture
from gamutcli.restoring.geometry import Turn, lossless_turns
from gamutcli.restoring.verify import (
    ADVICE,
    Match,
    change_in_words,
    exact_match,
    exceeds_ringing,
    hidden_pixels,
    our_ycbcr,
    part_of_frame,
    visible_match,
    witnesses_agree,
)
from gamutcli.results import MatchName, ModelName, Part
from gamutcli.threads import fill_strips

ALL_COLOUR_LOST = "its wide colour was in its JPEG data alone, which has been rewritten"


@dataclass(frozen=True)
class Matched:
    """A file with a model that can be trusted with its pixels."""

    file: ImageFile
    text: str
    payload: Payload
    match: Match
    samples: Codes  # RGB, or with `has_sycc` YCbCr
    has_sycc: bool = False  # the file still has the YCbCr that gamut wrote, with its excess

    @property
    def status(self) -> MatchName:
        return "altered" if not self.match.exact else "exact" if self.match.turn == Turn() else "turned"

    @property
    def change(self) -> str | None:
        """What happened to it, beyond a turn."""
        return None if self.match.exact else change_in_words(self.match)

    @property
    def model_name(self) -> ModelName:
        return self.payload.model.public_name

    @property
    def outlook(self) -> str:
        in_full = self.match.intact and not self.lost_sycc
        return "its colour comes back" if in_full else "only part of its colour comes back"

    @property
    def part(self) -> Part:
        return part_of_frame(self.match.placement)

    @property
    def holds_colour(self) -> bool:
        """Whether restoring gives more than the sRGB pixels."""
        return bool(self.payload.model.layers) or self.has_sycc

    @property
    def lost_sycc(self) -> bool:
        """Whether the colour that the JPEG data held at export is gone, as after a conversion to RGB."""
        return self.payload.model.kind.reads_ycbcr and not self.has_sycc

    @property
    def lost_all_colour(self) -> bool:
        return self.lost_sycc and not self.holds_colour

    @property
    def shown(self) -> Picture:
        """The 8-bit sRGB that viewers show."""
        held = Picture.of(self.samples, profile_of(SRGB), self.file.alpha)
        return replace(held, rows=lambda *strip: ycbcr_to_rgb(held.rows(*strip))) if self.has_sycc else held

    @cached_property
    def pixels(self) -> Codes:
        return self.shown.rows(0, len(self.samples))


@dataclass(frozen=True)
class Unmatched:
    """A file with no model, or with none that can be trusted."""

    file: ImageFile
    error: NoModelError
    text: str | None = None  # this and `payload` are of a model that could at least be read
    payload: Payload | None = None
    crop: Matched | None = None  # the same file, if its place in the frame is certain. The model then serves after all.

    @property
    def model_name(self) -> ModelName | None:
        """Of the one that restoring applies."""
        return self.crop.model_name if self.crop and self.crop.payload.model.layers else None

    @property
    def change(self) -> str | None:
        return self.crop.change if self.crop else None

    @property
    def part(self) -> Part | None:
        return self.crop.part if self.crop else None

    @cached_property
    def ycbcr(self) -> Codes | None:
        """That of a JPEG that gamut encoded, if it holds colours outside sRGB."""
        if self.crop:
            return self.crop.samples if self.crop.has_sycc else None
        ycbcr = our_ycbcr(self.file)
        return ycbcr if ycbcr is not None and exceeds_ringing(ycbcr, self.file.jpeg_tables or ()) else None

    @property
    def has_sycc(self) -> bool:
        return self.ycbcr is not None

    @property
    def holds_colour(self) -> bool:
        return self.crop.holds_colour if self.crop else self.has_sycc

    @property
    def status(self) -> str:
        return self.error.reason

    @property
    def cause(self) -> str:
        stripped = self.has_sycc and self.status == "missing"  # as gamut must have written it
        return "it has no model: its metadata was stripped" if stripped else self.error.cause

    @property
    def problem(self) -> str:
        """The cause and the remedy."""
        if self.crop and self.holds_colour:
            return f"{self.cause}; its place in that frame is known, and expand --fallback restores its colour"
        if not self.has_sycc:
            return self.error.message
        if self.status == "newer":
            return f"{self.error.message}, or restore most of its colour with --fallback"
        return f"{self.cause}; most of its colour is still in the picture, and expand --fallback restores that"

    @property
    def fallback(self) -> str:
        """The cause, and what restoring does all the same."""
        if self.crop and self.holds_colour:
            return f"{self.cause}; its place in that frame was found, and {self.crop.outlook}"
        if self.has_sycc:
            return f"{self.cause}; what colour it still holds was restored from the picture alone"
        return f"{self.cause}; converted plainly, with no colour restored"


MOST_COPIES = 8  # each costs a pass over the pixels
# When no copy is usable, the one that got furthest is reported.
FURTHEST_FIRST = ("newer", "cropped", "edited", "foreign", "damaged")
NO_PAYLOAD = "it has no model: gamut did not write it, or its metadata was stripped; use the exported file"


def examine(file: ImageFile, threads: int) -> Matched | Unmatched:
    if not file.payloads:
        return Unmatched(file, NoModelError(NO_PAYLOAD, reason="missing"))
    failures, payloads, placed = [damaged()], {}, []
    for text in list(dict.fromkeys(copy.text for copy in reversed(file.payloads) if copy.complete))[:MOST_COPIES]:
        try:
            payloads[text] = from_text(text, decode_grids)
        except NoModelError as failure:
            failures.append(failure)
    if matched := _match_ycbcr(file, payloads, threads):
        return matched
    pixels = _srgb_codes(file, threads)
    for text, payload in payloads.items():
        try:
            placed.append(_match_rgb(file, text, payload, pixels, threads))
        except NoModelError as failure:
            failures.append(failure)
    if not placed:
        furthest = min(failures, key=lambda failure: FURTHEST_FIRST.index(failure.reason))
        return Unmatched(file, furthest, *next(iter(payloads.items()), (None, None)))
    best = min(placed, key=lambda each: (not each.match.exact, each.match.is_cropped, not each.match.intact))
    if not best.match.is_cropped:
        return best
    error = NoModelError(f"{best.change}; {ADVICE}", reason="cropped")
    return Unmatched(file, error, best.text, best.payload, crop=best)


def _match_rgb(file: ImageFile, text: str, payload: Payload, pixels: Codes, threads: int) -> Matched:
    fingerprint, hidden = payload.fingerprint, hidden_pixels(file.alpha)
    if placement := exact_match(fingerprint, pixels, threads):
        return Matched(file, text, payload, Match(placement), pixels)
    if hidden is not None and (visible := visible_match(fingerprint, pixels, hidden)):
        return Matched(file, text, payload, Match(visible[0]), visible[1])
    from gamutcli.restoring.registration import place  # an untouched file need not load the search

    found = Matched(file, text, payload, place(fingerprint, pixels, hidden, harmless=not payload.model.layers), pixels)
    placement = found.match.placement
    return _with_ycbcr(found) if not placement.is_scaled and (placement.is_cropped or any(placement.border)) else found


def _with_ycbcr(found: Matched) -> Matched:
    """If it was cropped or extended without loss."""
    file, payload = found.file, found.payload
    if not payload.model.kind.reads_ycbcr or (ycbcr := our_ycbcr(file)) is None:
        return found
    agree = witnesses_agree(payload.witnesses, ycbcr, found.match.placement) if found.match.intact else None
    is_ours = exceeds_ringing(ycbcr, file.jpeg_tables or ()) if agree is None else agree
    return replace(found, samples=ycbcr, has_sycc=True) if is_ours else found


def _srgb_codes(file: ImageFile, threads: int) -> Codes:
    """The picture in 8-bit sRGB, even if a converter has stored it deeper or under another profile."""
    if file.is_8_bit_srgb:
        return file.pixels()
    codes = np.empty((file.height, file.width, 3), np.uint8)
    return fill_strips(codes, lambda top, bottom: clip(file.rows(top, bottom), file.profile, np.eye(3))[0], threads)


def _match_ycbcr(file: ImageFile, payloads: dict[str, Payload], threads: int) -> Matched | None:
    candidates = {
        text: payload
        for text, payload in payloads.items()
        if payload.model.kind.reads_ycbcr and any(lossless_turns((file.height, file.width), payload.fingerprint))
    }
    if not candidates or file.ycbcr is None or not file.profile.is_srgb:
        return None
    ycbcr = file.ycbcr()
    for text, payload in candidates.items():
        placement = exact_match(payload.fingerprint, ycbcr, threads, ycbcr_to_rgb)
        if placement and witnesses_agree(payload.witnesses, ycbcr, placement):
            return Matched(file, text, payload, Match(placement), ycbcr, has_sycc=True)
    return None
