"""Finds the model that belongs to a file's pixels, among the copies that it carries."""

from dataclasses import replace

import numpy as np

from gamutcli.errors import NoModelError
from gamutcli.files import ImageFile
from gamutcli.model.features import Codes
from gamutcli.model.payload import Payload, damaged, from_text
from gamutcli.native.entropy import decode_grids
from gamutcli.native.pixels import clip, ycbcr_to_rgb
from gamutcli.restoring.examined import Matched, Unmatched
from gamutcli.restoring.excess import exceeds_ringing, our_ycbcr, witnesses_agree
from gamutcli.restoring.match import Match, exact_match
from gamutcli.restoring.placement import lossless_turns
from gamutcli.restoring.reporting import ADVICE
from gamutcli.restoring.transparency import hidden_pixels, visible_match
from gamutcli.threads import fill_strips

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
    from gamutcli.restoring.placing import place  # an untouched file need not load the search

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
