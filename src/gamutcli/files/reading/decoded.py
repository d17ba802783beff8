"""What every format's reader shares: the `Reader` protocol, its result, and common warnings and errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from gamutcli.colour.profiles import Profile
from gamutcli.errors import InputError
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.image_file import RowsOnDisk, Undecoded
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.metadata.record import left_out
from gamutcli.files.samples import Pixels
from gamutcli.notices import Notice

ANIMATION = Notice("animation", "this is an animation: only its first picture is used")
EXTRA_CHANNELS = "channels that are neither colour nor transparency"


@dataclass(eq=False, repr=False)
class Decoded:
    """A reader's result, before the orientation is applied and the profile is chosen."""

    colour: Pixels | RowsOnDisk | Undecoded
    alpha: Pixels | None
    # Called only if the user names no profile, so that --input-profile gets past a damaged one.
    stated_profile: Callable[[], Profile | None]
    orientation: int = 1
    srgb_by_default: bool = False  # Assume sRGB even above 8 bits, where the depth is no hint, as with a palette.
    is_lab: bool = False
    unbounded: bool = False  # The floats leave 0..1 by design, so that is no cause for a warning.
    # The next three become the attributes of `ImageFile` with the same names.
    jpeg_data: list[memoryview] | None = None
    jpeg_tables: tuple[tuple[int, ...], ...] | None = None
    ycbcr: Callable[[], Pixels] | None = None

    may_be_scaled: bool = False  # The format does not fix the floats' white, so it may be 255 or 65,535.
    is_linear: bool = False  # The format defines the samples as linear, whatever curve the profile has.


class Reader(Protocol):
    """Each format's module has these two functions."""

    def size(self, source: ByteSource) -> tuple[int, int]:
        """Return the width and height, from the headers alone."""

    def decode(self, source: ByteSource, found: Collector, threads: int) -> Decoded:
        """Decode the pixels, and add the file's metadata, payloads and warnings to `found`."""


def extra_channel_warnings(colours: int, count: int, alpha: int | None, names: list[str]) -> list[Notice]:
    """Return a warning that names the channels that are neither colour nor alpha, if there are any.

    `colours` of the `count` channels are colour, `alpha` is an index, and `names` are of the channels after the
    colours.
    """
    names = names if len(names) == count - colours else [""] * (count - colours)
    unused = [
        f"channel {index + 1} of {count}" + (f' ("{name}")' if name else "")
        for index, name in enumerate(names, colours)
        if index != alpha
    ]
    return left_out("it is marked as grey, so its further channels" if colours == 1 else EXTRA_CHANNELS, unused)


def unsupported(what: str) -> InputError:
    return InputError(f"{what} is not supported; export it as an RGB TIFF or PNG")


def refuse_cmyk() -> InputError:
    return InputError("CMYK pictures are not supported; convert it to RGB first")


def refuse_raw() -> InputError:
    return InputError("this is a camera raw file; develop it in a raw converter and export a 16-bit TIFF")
