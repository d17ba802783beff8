"""Find the model that belongs to a file's pixels, among the copies that it carries, or say why there is none."""

from dataclasses import replace
from typing import Literal, NamedTuple, cast

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import SRGB
from gamutcli.errors import NoModelError
from gamutcli.files import ImageFile
from gamutcli.model.features import Codes
from gamutcli.model.kinds import NO_MODEL
from gamutcli.model.model import Model
from gamutcli.model.payload import Payload, damaged, from_text
from gamutcli.native import extension
from gamutcli.native.entropy import decode_grids
from gamutcli.native.pixels import clip, ycbcr_to_rgb
from gamutcli.notices import Notice
from gamutcli.pixels.picture import Picture
from gamutcli.restoring.geometry import EDIT_AFTERWARDS, Orientation, Placement, lossless_placements
from gamutcli.restoring.verify import (
    check_pixels_agree,
    exact_match,
    exceeds_ringing,
    hidden_pixels,
    own_ycbcr,
    visible_match,
)
from gamutcli.results import MatchName
from gamutcli.threads import fill_strips

Status = MatchName | Literal["cropped", "missing", "damaged", "newer", "edited", "foreign"]

USABLE = ("exact", "turned", "altered")
MAX_COPIES = 8  # Each copy of a model that is tried costs a pass over the pixels.
# When no copy is usable, the failure of the one that passed the most checks is reported.
FURTHEST_FIRST = ("newer", "cropped", "edited", "foreign", "damaged")
NO_PAYLOAD = "it has no model: gamut did not write it, or its metadata was stripped; use the exported file"


class Match(NamedTuple):
    """How a file's pixels relate to the model that it carries.

    The model can be applied wherever there is a `placement`. That holds for every usable status, and for a crop whose
    position in the frame is certain, which `expand` restores only with --fallback.
    """

    file: ImageFile
    status: Status
    failure: NoModelError | None = None  # Why a model with no placement cannot be applied.
    text: str | None = None  # This and `payload` are set if the model could be read, even where it does not apply.
    payload: Payload | None = None
    placement: Placement | None = None
    samples: Codes | None = None  # What restoring starts from: 8-bit sRGB, or YCbCr if `has_sycc`.
    has_sycc: bool = False  # The file still has the YCbCr that gamut wrote, with its colours beyond sRGB.
    values_unchanged: bool = True  # The pixels that are left have the values that the model was fitted to.

    @property
    def usable(self) -> bool:
        return self.status in USABLE

    @property
    def model(self) -> Model:
        """The model that restoring applies. It has no layers if there is none."""
        return self.payload.model if self.payload and self.placement else NO_MODEL

    @property
    def holds_colour(self) -> bool:
        """Whether restoring gives more than the sRGB pixels."""
        return bool(self.model.layers) or self.has_sycc

    @property
    def lost_sycc(self) -> bool:
        """Whether the colour that the JPEG data held at export is gone, as after a conversion to RGB."""
        return self.model.kind.reads_ycbcr and not self.has_sycc

    @property
    def lost_all_colour(self) -> bool:
        return self.lost_sycc and not self.holds_colour

    @property
    def shown(self) -> Picture:
        """The picture that viewers show."""
        if self.samples is None:
            return self.file.picture
        held = Picture.of(self.samples, profile_of(SRGB), self.file.alpha)
        return replace(held, rows=lambda *strip: ycbcr_to_rgb(held.rows(*strip))) if self.has_sycc else held

    @property
    def change(self) -> str | None:
        """What happened to a picture that could be placed, in words. Turning or flipping it does not count."""
        if self.placement is None or self.status in ("exact", "turned"):
            return None
        placement = self.placement
        frame = f"from {placement.columns.frame_length} x {placement.rows.frame_length}"
        changes = {
            f"cropped {frame}": placement.is_cropped,
            "scaled" if placement.is_cropped else f"scaled {frame}": placement.is_scaled,
            "given a border": any(placement.border),
        }
        *others, last = [words for words, happened in changes.items() if happened] or ["recompressed or retouched"]
        return f"it was {', '.join(others) + ' and ' if others else ''}{last} after export"

    @property
    def cause(self) -> str:
        """Why the model is not usable."""
        if self.has_sycc and self.status == "missing":  # Only gamut can have written such a picture.
            return "it has no model: its metadata was stripped"
        return self.failure.cause if self.failure else self.change or ""

    @property
    def problem(self) -> str | None:
        """Why the model is not usable, and what to do about it."""
        if self.usable:
            return None
        if self.placement and self.holds_colour:
            return f"{self.cause}; its place in that frame is known, and expand --fallback restores its colour"
        message = self.failure.message if self.failure else f"{self.cause}; {EDIT_AFTERWARDS}"
        if not self.has_sycc:
            return message
        if self.status == "newer":
            return f"{message}, or restore most of its colour with --fallback"
        return f"{self.cause}; most of its colour is still in the picture, and expand --fallback restores that"

    @property
    def fallback_warning(self) -> Notice:
        """Why the model is not usable, and what restoring does all the same."""
        if self.placement and self.holds_colour:
            return self.notice("fallback", f"{self.cause}; its place in that frame was found, and {self._outlook}")
        if self.has_sycc:
            return self.notice(
                "fallback", f"{self.cause}; what colour it still holds was restored from the picture alone"
            )
        return self.notice("fallback", f"{self.cause}; converted plainly, with no colour restored")

    @property
    def warnings(self) -> list[Notice]:
        """What to tell the user when the model is applied."""
        if self.payload is None or self.placement is None:
            return []
        warnings = [extension.missing_warning("NumPy")] if extension.kernel is None else []
        if self.lost_all_colour:
            warnings.append(self.colour_lost_warning("; converted plainly"))
        elif not self.holds_colour and self.payload.out_of_gamut > 0:
            text = "no model beat plain conversion at export, so its clipped colours stay clipped"
            warnings.append(Notice("stays-clipped", text))
        elif self.holds_colour and self.status == "altered":
            warnings.append(self.notice("altered", f"{self.change}; {self._outlook}"))
        return warnings

    @staticmethod
    def colour_lost_warning(consequence: str) -> Notice:
        """Word the warning for `lost_all_colour`."""
        return Notice(
            "colour-lost", f"its wide colour was in its JPEG data alone, which has been rewritten{consequence}"
        )

    def notice(self, code: str, text: str) -> Notice:
        """Make a warning that a folder's summary joins only with those of files that were changed in the same way."""
        geometry = self.placement and (self.placement.is_scaled, any(self.placement.border))
        return Notice(code, text, repr((self.status, self.has_sycc, self.values_unchanged, geometry)))

    @property
    def _outlook(self) -> str:
        in_full = self.values_unchanged and not self.lost_sycc
        return "its colour comes back" if in_full else "only part of its colour comes back"


def find_match(file: ImageFile, threads: int) -> Match:
    """Try each copy of a model in the file against its pixels, and return the best match."""
    if not file.payloads:
        return _without_model(file, NoModelError(NO_PAYLOAD, reason="missing"))
    failures, payloads, matches = [damaged()], {}, []
    for text in list(dict.fromkeys(copy.text for copy in reversed(file.payloads) if copy.complete))[:MAX_COPIES]:
        try:
            payloads[text] = from_text(text, decode_grids)
        except NoModelError as failure:
            failures.append(failure)
    if match := _match_ycbcr(file, payloads, threads):
        return match
    pixels = _srgb_codes(file, threads)
    for text, payload in payloads.items():
        try:
            matches.append(_match_rgb(file, text, payload, pixels, threads))
        except NoModelError as failure:
            failures.append(failure)
    if matches:
        return min(matches, key=lambda each: (bool(each.change), not each.usable, not each.values_unchanged))
    furthest = min(failures, key=lambda failure: FURTHEST_FIRST.index(failure.reason))
    return _without_model(file, furthest, *next(iter(payloads.items()), (None, None)))


def _without_model(
    file: ImageFile, failure: NoModelError, text: str | None = None, payload: Payload | None = None
) -> Match:
    """A JPEG that gamut encoded may still hold colours beyond sRGB in its YCbCr."""
    match, ycbcr = Match(file, cast(Status, failure.reason), failure, text, payload), own_ycbcr(file)
    if ycbcr is not None and exceeds_ringing(ycbcr, file.jpeg_tables or ()):
        return match._replace(samples=ycbcr, has_sycc=True)
    return match


def _match_ycbcr(file: ImageFile, payloads: dict[str, Payload], threads: int) -> Match | None:
    """Match a JPEG whose YCbCr is still what gamut wrote. This spares decoding it to RGB as well."""
    candidates = {
        text: payload
        for text, payload in payloads.items()
        if payload.model.kind.reads_ycbcr and any(lossless_placements((file.height, file.width), payload.fingerprint))
    }
    if not candidates or file.ycbcr is None or not file.profile.is_srgb:
        return None
    ycbcr = file.ycbcr()
    for text, payload in candidates.items():
        placement = exact_match(payload.fingerprint, ycbcr, threads, ycbcr_to_rgb)
        if placement and check_pixels_agree(payload.check_pixels, ycbcr, placement):
            return Match(file, _lossless_status(placement), None, text, payload, placement, ycbcr, has_sycc=True)
    return None


def _match_rgb(file: ImageFile, text: str, payload: Payload, pixels: Codes, threads: int) -> Match:
    """Raises NoModelError if the pixels cannot be placed in the model's frame."""
    fingerprint, hidden = payload.fingerprint, hidden_pixels(file.alpha)
    if placement := exact_match(fingerprint, pixels, threads):
        return Match(file, _lossless_status(placement), None, text, payload, placement, pixels)
    if hidden is not None and (visible := visible_match(fingerprint, pixels, hidden)):
        return Match(file, _lossless_status(visible[0]), None, text, payload, *visible)
    from gamutcli.restoring.registration import register  # An untouched file need not load the search.

    placement, unchanged = register(fingerprint, pixels, hidden, has_no_network=not payload.model.layers)
    status: Status = "cropped" if placement.is_cropped else "altered"
    match = Match(file, status, None, text, payload, placement, pixels, values_unchanged=unchanged)

    # A lossless tool, such as jpegtran, keeps the YCbCr when it crops or extends a picture.
    may_be_lossless = not placement.is_scaled and (placement.is_cropped or any(placement.border))
    if may_be_lossless and match.lost_sycc and (ycbcr := own_ycbcr(file)) is not None:
        agree = check_pixels_agree(payload.check_pixels, ycbcr, placement) if unchanged else None
        if exceeds_ringing(ycbcr, file.jpeg_tables or ()) if agree is None else agree:
            return match._replace(samples=ycbcr, has_sycc=True)
    return match


def _lossless_status(placement: Placement) -> Status:
    return "exact" if placement.orientation == Orientation() else "turned"


def _srgb_codes(file: ImageFile, threads: int) -> Codes:
    """Return the picture in 8-bit sRGB, even if a converter has stored it deeper or under another profile."""
    if file.is_8_bit_srgb:
        return file.pixels()
    codes = np.empty((file.height, file.width, 3), np.uint8)
    return fill_strips(codes, lambda top, bottom: clip(file.rows(top, bottom), file.profile, np.eye(3))[0], threads)
