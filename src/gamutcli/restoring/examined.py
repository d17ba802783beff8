"""What examining a file finds: a model that can be trusted with its pixels, or why there is none."""

from dataclasses import dataclass, replace
from functools import cached_property

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import SRGB
from gamutcli.errors import NoModelError
from gamutcli.files import ImageFile
from gamutcli.model.features import Codes
from gamutcli.model.payload import Payload
from gamutcli.native.pixels import ycbcr_to_rgb
from gamutcli.pixels.picture import Picture
from gamutcli.restoring.excess import exceeds_ringing, our_ycbcr
from gamutcli.restoring.match import Match
from gamutcli.restoring.reporting import change_in_words, part_of_frame
from gamutcli.restoring.turns import Turn
from gamutcli.results import MatchName, ModelName, Part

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
