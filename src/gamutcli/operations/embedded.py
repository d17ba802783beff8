"""Finds the model that belongs to a photo's pixels, among the copies that the file carries."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from gamutcli.edits.match import Match, match
from gamutcli.edits.turns import Turn
from gamutcli.errors import NoModelError
from gamutcli.files import Photo
from gamutcli.model.model import Codes, Model
from gamutcli.model.payload import Payload, damaged, from_text
from gamutcli.native.pixels import clip
from gamutcli.results import MatchName, ModelName
from gamutcli.threads import fill_strips

MOST_COPIES = 8  # each costs a pass over the pixels
# When no copy is usable, the one that got furthest has the most to say.
TELLING = ("newer", "cropped", "edited", "foreign", "damaged")


@dataclass(frozen=True)
class Found:
    text: str
    payload: Payload
    match: Match
    pixels: Codes
    in_jpeg: bool

    @property
    def match_name(self) -> MatchName:
        return "altered" if self.match.placement is None else "exact" if self.match.turn == Turn() else "turned"


def find_model(photo: Photo, threads: int) -> Found:
    if not photo.payloads:
        message = "it has no model: gamut did not write it, or its metadata was stripped; use the exported file"
        raise NoModelError(message, reason="missing")
    pixels, failures, usable = srgb_codes(photo, threads), [damaged()], []
    for text in complete_texts(photo):
        try:
            payload = from_text(text)
            matched = match(payload.fingerprint, pixels, threads)
            usable.append(Found(text, payload, matched, pixels, photo.format == "jpeg"))
        except NoModelError as failure:
            failures.append(failure)
    if not usable:
        raise min(failures, key=lambda failure: TELLING.index(failure.reason))
    return min(usable, key=lambda found: found.match.placement is None)


def complete_texts(photo: Photo) -> list[str]:
    return list(dict.fromkeys(copy.text for copy in reversed(photo.payloads) if copy.complete))[:MOST_COPIES]


def model_name(model: Model) -> ModelName:
    return cast(ModelName, model.kind.name.lower())


def srgb_codes(photo: Photo, threads: int) -> Codes:
    """The picture in 8-bit sRGB, even if a converter has stored it deeper or under another profile."""
    if photo.is_8_bit_srgb:
        return photo.pixels()
    codes = np.empty((photo.height, photo.width, 3), np.uint8)
    return fill_strips(codes, lambda top, bottom: clip(photo.rows(top, bottom), photo.profile, np.eye(3))[0], threads)
