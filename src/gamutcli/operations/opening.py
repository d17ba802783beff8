"""From what the caller gave to a file that has been examined for a model."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from gamutcli.errors import InputError, UsageError
from gamutcli.files import PROFILE_ASSUMED, ImageFile, read_image, resolve_profile
from gamutcli.files.stamp import Stamp, read_stamp
from gamutcli.model.fingerprint import has_signature
from gamutcli.operations.arguments import PathLike, PhotoInput, file_of
from gamutcli.operations.options import check_limits
from gamutcli.restoring import Matched, Unmatched, examine


def open_file(source: PhotoInput, input_profile: PathLike | None, max_pixels: int, threads: int) -> ImageFile:
    profile = input_profile if input_profile is None or isinstance(input_profile, str) else Path(input_profile)
    check_limits(max_pixels)
    if isinstance(source, np.ndarray):
        if profile is None:
            raise UsageError('an array has no colour space of its own; pass input_profile, such as "prophoto"')
        return ImageFile.from_array(source, resolve_profile(profile), max_pixels)
    content = bytes(source) if isinstance(source, bytes | bytearray | memoryview) else Path(source)
    return read_image(content, input_profile=profile, max_pixels=max_pixels, threads=threads)


def open_and_examine(
    source: PhotoInput, input_profile: PathLike | None, max_pixels: int, threads: int
) -> tuple[Matched | Unmatched, bool]:
    """Also whether `input_profile`, which may be meant for other files, gave way to a model that proves sRGB."""
    file = open_file(source, input_profile, max_pixels, threads)
    if has_signature(file.jpeg_tables):  # so it is sRGB, though its profile may have been stripped
        file.warnings = [warning for warning in file.warnings if not warning.startswith(PROFILE_ASSUMED)]
    if input_profile is not None and file.payloads and not file.profile.is_srgb:
        with suppress(InputError):
            written = open_file(source, None, max_pixels, threads)
            if written.profile.is_srgb and isinstance(examined := examine(written, threads), Matched):
                return examined, True
    return examine(file, threads), False


def stamp_of(source: PhotoInput, file: ImageFile) -> Stamp | None:
    """The stamp of `file`, which was opened from `source`. In JPEG XL it is inside the packed JPEG."""
    stamped = file.packed_jpeg or file_of(source)
    return read_stamp(stamped) if stamped else None
