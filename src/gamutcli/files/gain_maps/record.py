"""A file's gain map, free of its container."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from gamutcli.colour.profiles import Profile
from gamutcli.files.samples import Pixels
from gamutcli.hdr.gain import GainParameters
from gamutcli.hdr.light import Floats
from gamutcli.pixels.picture import Size

Standard = Literal["iso", "adobe", "apple"]  # ISO 21496-1; the XMP of Adobe and Ultra HDR; Apple's before ISO
Fault = Literal["missing", "damaged", "stale", "unsupported"]

PROPORTION_TOLERANCE = 0.005


class OwnMap(NamedTuple):
    """A map that gamut wrote for exactly this picture."""

    data: bytes  # its JPEG
    white: float  # the nits of SDR white in the master
    weights: Floats  # of its filter


class GainMap(NamedTuple):
    standard: Standard
    parameters: GainParameters
    # The upright samples, (H, W, 1 or 3) in any view, or of gamut's own map the YCbCr. It may raise InputError.
    decode: Callable[[], Pixels]
    profile: Profile | None = None  # whose primaries the arithmetic uses, if not the picture's
    own: OwnMap | None = None


class UnusableMapError(Exception):
    """A file has a gain map, or says so, and it cannot be applied."""

    def __init__(self, fault: Fault, cause: str) -> None:
        super().__init__(cause)
        self.fault, self.cause = fault, cause


def damaged_map() -> UnusableMapError:
    return UnusableMapError("damaged", "its gain map is damaged")


def unsupported_map() -> UnusableMapError:
    return UnusableMapError("unsupported", "its gain map is of a kind that gamut cannot read")


def check_size(map_size: Size, picture_size: Size) -> None:
    """A map has the proportions of its picture, give or take the rounding of its sides."""
    (width, height), (full_width, full_height) = map_size, picture_size
    if not 0 < width * height <= 16 * full_width * full_height:
        raise damaged_map()
    across, down = width / full_width, height / full_height
    if abs(across - down) > 1 / full_width + 1 / full_height + PROPORTION_TOLERANCE * across:
        raise UnusableMapError("stale", "its gain map has other proportions, as after a crop or a turn of the picture")
