"""A file that has been read: its upright RGB pixels, their profile, and what came with them."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gamutcli.colour.profiles import Profile
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import InputError
from gamutcli.files.framing import Embedded
from gamutcli.files.gain_maps.parameters import GainMap, UnusableMapError
from gamutcli.files.limits import check_size_limit
from gamutcli.files.metadata.record import Metadata
from gamutcli.files.samples import FloatRange, Pixels, full_range, integer_alpha, normalise_floats, split_alpha
from gamutcli.notices import Notice
from gamutcli.pixels.picture import Picture, contiguous
from gamutcli.threads import strips


class RowsOnDisk(NamedTuple):
    """Pixels that stay in their file, or in a temporary one, until they are asked for."""

    shape: tuple[int, int, int]
    dtype: np.dtype[Any]
    read: Callable[[int, int], Pixels]


class Undecoded(NamedTuple):
    """Integer RGB pixels that are decoded, all at once, when they are first asked for."""

    shape: tuple[int, int, int]
    dtype: np.dtype[Any]
    decode: Callable[[], Pixels]


class ImageFile:
    """A photo as the rest of the package sees it, whatever its format. `read_image` fills in most attributes."""

    def __init__(
        self,
        pixels: Pixels | RowsOnDisk | Undecoded,
        profile: Profile,
        alpha: Pixels | None = None,
        unbounded: bool = False,
        may_be_scaled: bool = False,
    ) -> None:
        """Wrap upright pixels. Floats are checked, and made finite.

        An array is (H, W, 3), or (H, W, 1) for grey, of uint8, uint16 or float32. It may be any view. The two flags
        apply to floats, and mean the same as in `Decoded`.
        """
        self.height: int = pixels.shape[0]
        self.width: int = pixels.shape[1]
        self.profile = profile
        self.alpha = None if alpha is None else integer_alpha(alpha)
        self.metadata = Metadata()
        self.payloads: list[Embedded] = []
        self.warnings: list[Notice] = []
        self.format = "array"
        self.packed_jpeg: bytes | None = None  # The JPEG that a JPEG XL file held, and that was read in its place.
        self.orientation = 1  # The EXIF orientation with which it was stored.
        self.jpeg_data: list[memoryview] | None = None  # The JPEG tables and scans that decode to exactly these pixels.
        # Each JPEG component's quantisation steps, as stored.
        self.jpeg_tables: tuple[tuple[int, ...], ...] | None = None
        # Only for an 8-bit 4:4:4 JPEG. Each call decodes its upright YCbCr samples anew, as C-contiguous (H, W, 3).
        self.ycbcr: Callable[[], Pixels] | None = None
        self.gain_map: GainMap | UnusableMapError | None = None
        self._floats: FloatRange | None = None
        self._decoding = threading.Lock()
        if isinstance(pixels, np.ndarray) and pixels.shape[2] == 1:
            pixels = np.broadcast_to(pixels, (self.height, self.width, 3))
        if pixels.dtype.kind == "f" and not isinstance(pixels, Undecoded):
            pixels, self._floats, warnings = _checked_floats(pixels, may_be_scaled)
            self.warnings += [] if unbounded else warnings
        self._pixels = pixels

    @classmethod
    def from_array(cls, pixels: Pixels, profile: Profile, max_pixels: int = MAX_PIXELS) -> "ImageFile":
        """Wrap an array of (H, W, 3 or 4): uint8, uint16, or floats in 0..1. It is not copied, and never changed."""
        pixels = np.asarray(pixels)
        if pixels.ndim != 3 or pixels.shape[2] not in (3, 4):
            raise InputError(f"the array's shape is {pixels.shape}; pass (height, width, 3) or (height, width, 4)")
        if pixels.dtype.kind != "f" and not (pixels.dtype.kind == "u" and pixels.itemsize <= 2):
            raise InputError(f"the array's type is {pixels.dtype}; pass uint8, uint16, or floats in 0..1")
        check_size_limit(pixels.shape[1], pixels.shape[0], max_pixels)
        colour, alpha = split_alpha(full_range(pixels, 8 * pixels.itemsize))
        return cls(colour, profile, alpha, may_be_scaled=True)

    @property
    def picture(self) -> Picture:
        return Picture(self.width, self.height, self.rows, self.profile, self.alpha)

    @property
    def is_8_bit_srgb(self) -> bool:
        return self.profile.is_srgb and self._pixels.dtype == np.uint8

    @property
    def has_floats(self) -> bool:
        return self._pixels.dtype.kind == "f"

    def check_shows_in_sdr(self) -> None:
        """Raise InputError if clipping its floats at 1 would leave a nearly white picture."""
        if self._floats and self._floats.is_blank_in_sdr:
            raise InputError(
                f"its float values reach {self._floats.peak:,.6g} and most are far above 1, so it would come out "
                "white; use --hdr if it is HDR, or else export it with white at 1"
            )

    def rows(self, top: int, bottom: int) -> Pixels:
        """Return these rows as C-contiguous (bottom - top, W, 3).

        This is thread-safe. The result may be a view of the picture, so do not write to it.
        """
        with self._decoding:
            if isinstance(self._pixels, Undecoded):
                self._pixels = self._pixels.decode()
            held = self._pixels
        if isinstance(held, RowsOnDisk):
            return held.read(top, min(bottom, self.height))
        return contiguous(held[top:bottom])

    def pixels(self) -> Pixels:
        """Return the whole picture, C-contiguous, and hold it in memory from then on."""
        self._pixels = whole = self.rows(0, self.height)
        return whole


def _checked_floats(
    floats: Pixels | RowsOnDisk, may_be_scaled: bool
) -> tuple[Pixels | RowsOnDisk, FloatRange, list[Notice]]:
    """Return the floats made finite and with white at 1, their range, and warnings. The input is not changed."""
    stored = floats
    read = stored.read if isinstance(stored, RowsOnDisk) else lambda top, bottom: stored[top:bottom]
    bounds, warnings = strips(*floats.shape[:2]), []
    value_range = FloatRange.of(read(*each) for each in bounds)
    if (scale := value_range.white_level() if may_be_scaled else 1) > 1:
        warnings.append(
            Notice(
                "white-assumed",
                f"its float values reach {value_range.peak:,.6g}, so white is taken to be {scale:,}, not 1",
            )
        )
        value_range = FloatRange.of((read(*each) for each in bounds), scale)
    warnings += value_range.warnings()
    if scale > 1 or value_range.not_finite:
        if isinstance(floats, RowsOnDisk):
            floats = floats._replace(read=lambda top, bottom: normalise_floats(read(top, bottom), scale))
        else:
            floats = normalise_floats(floats, scale)
    return floats, value_range, warnings
