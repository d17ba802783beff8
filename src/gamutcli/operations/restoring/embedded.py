"""Finds the model that belongs to a photo's pixels, among the copies that the file carries."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from gamutcli.edits.excess import exceeds_ringing, witnesses_agree
from gamutcli.edits.match import Match, exact_match, match
from gamutcli.edits.turns import Turn
from gamutcli.errors import NoModelError
from gamutcli.files import Photo
from gamutcli.jpeg.quantisation import is_marked
from gamutcli.model.model import Codes, Kind, Model
from gamutcli.model.payload import Payload, damaged, from_text
from gamutcli.native.entropy import decode_grids
from gamutcli.native.pixels import clip, ycbcr_to_rgb
from gamutcli.results import MatchName, ModelName
from gamutcli.threads import fill_strips

MOST_COPIES = 8  # each costs a pass over the pixels
# When no copy is usable, the one that got furthest is reported.
FURTHEST_FIRST = ("newer", "cropped", "edited", "foreign", "damaged")
ALL_COLOUR_LOST = "its wide colour was in its JPEG data alone, which has been rewritten"


@dataclass(frozen=True)
class Found:
    text: str
    payload: Payload
    match: Match
    samples: Codes  # RGB, or with `has_sycc` YCbCr
    in_jpeg: bool
    has_sycc: bool = False  # the file still has the YCbCr that gamut wrote, with its excess

    @property
    def match_name(self) -> MatchName:
        return "altered" if self.match.placement is None else "exact" if self.match.turn == Turn() else "turned"

    @property
    def lost_sycc(self) -> bool:
        """Whether the colour that the JPEG data held at export is gone, as after a conversion to RGB."""
        return self.payload.model.kind is Kind.SYCC and not self.has_sycc

    @property
    def lost_all_colour(self) -> bool:
        return self.lost_sycc and not self.payload.model.layers

    def rows(self, top: int, bottom: int) -> Codes:
        """The 8-bit sRGB that viewers show."""
        return ycbcr_to_rgb(self.samples[top:bottom]) if self.has_sycc else self.samples[top:bottom]

    @cached_property
    def pixels(self) -> Codes:
        return self.rows(0, len(self.samples))


def find_model(photo: Photo, threads: int) -> Found:
    if not photo.payloads:
        message = "it has no model: gamut did not write it, or its metadata was stripped; use the exported file"
        raise NoModelError(message, reason="missing")
    failures, payloads, usable = [damaged()], {}, []
    for text in complete_texts(photo):
        try:
            payloads[text] = read_payload(text)
        except NoModelError as failure:
            failures.append(failure)
    if found := _find_in_ycbcr(photo, payloads, threads):
        return found
    pixels = srgb_codes(photo, threads)
    for text, payload in payloads.items():
        try:
            usable.append(
                Found(text, payload, match(payload.fingerprint, pixels, threads), pixels, photo.format == "jpeg")
            )
        except NoModelError as failure:
            failures.append(failure)
    if not usable:
        raise min(failures, key=lambda failure: FURTHEST_FIRST.index(failure.reason))
    return min(usable, key=lambda found: found.match.placement is None)


def find_sycc(photo: Photo) -> Codes | None:
    """With no usable model: the YCbCr of a JPEG that gamut encoded, if it holds colours outside sRGB."""
    if photo.ycbcr is None or not photo.profile.is_srgb or not has_our_tables(photo):
        return None
    ycbcr = photo.ycbcr()
    return ycbcr if exceeds_ringing(ycbcr, photo.jpeg_tables or ()) else None


def has_our_tables(photo: Photo) -> bool:
    return is_marked(photo.jpeg_tables or ())


def sycc_cause(error: NoModelError) -> str:
    """The error's cause, for a file in which `find_sycc` found colour, and which gamut must have written."""
    return "it has no model: its metadata was stripped" if error.reason == "missing" else error.cause


def with_sycc_advice(error: NoModelError) -> str:
    """The error's message, for a file in which `find_sycc` found colour."""
    if error.reason == "newer":
        return f"{error.message}, or restore most of its colour with --fallback"
    return f"{sycc_cause(error)}; most of its colour is still in the picture, and expand --fallback restores that"


def read_payload(text: str) -> Payload:
    return from_text(text, decode_grids)


def complete_texts(photo: Photo) -> list[str]:
    return list(dict.fromkeys(copy.text for copy in reversed(photo.payloads) if copy.complete))[:MOST_COPIES]


def model_name(model: Model) -> ModelName:
    """The sYCC kind is the model for JPEG, as the lossy kind is, and scripts know that as "lossy"."""
    kind = Kind.PLAIN if not model.layers else Kind.LOSSY if model.kind is Kind.SYCC else model.kind
    return cast(ModelName, kind.name.lower())


def srgb_codes(photo: Photo, threads: int) -> Codes:
    """The picture in 8-bit sRGB, even if a converter has stored it deeper or under another profile."""
    if photo.is_8_bit_srgb:
        return photo.pixels()
    codes = np.empty((photo.height, photo.width, 3), np.uint8)
    return fill_strips(codes, lambda top, bottom: clip(photo.rows(top, bottom), photo.profile, np.eye(3))[0], threads)


def _find_in_ycbcr(photo: Photo, payloads: dict[str, Payload], threads: int) -> Found | None:
    candidates = {text: payload for text, payload in payloads.items() if payload.model.kind is Kind.SYCC}
    if not candidates or photo.ycbcr is None or not photo.profile.is_srgb:
        return None
    ycbcr = photo.ycbcr()
    for text, payload in candidates.items():
        placement = exact_match(payload.fingerprint, ycbcr, threads, ycbcr_to_rgb)
        if placement and witnesses_agree(payload.witnesses, ycbcr, placement):
            return Found(text, payload, Match(placement.turn, placement), ycbcr, in_jpeg=True, has_sycc=True)
    return None
