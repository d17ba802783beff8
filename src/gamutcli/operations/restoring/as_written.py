"""Reading a file that may be a reduced one, when --input-profile may have been meant for other files."""

from contextlib import suppress

from gamutcli.errors import InputError, NoModelError
from gamutcli.files import PROFILE_ASSUMED, Photo
from gamutcli.operations.arguments import PathLike, PhotoInput, open_photo
from gamutcli.operations.restoring.embedded import find_model, has_our_tables


def open_as_written(
    source: PhotoInput, input_profile: PathLike | None, max_pixels: int, threads: int
) -> tuple[Photo, bool]:
    """The photo, and whether `input_profile` was set aside because a model proves the pixels to be sRGB."""
    photo = open_photo(source, input_profile, max_pixels, threads)
    if has_our_tables(photo):  # so it is sRGB, though its profile may have been stripped
        photo.warnings = [warning for warning in photo.warnings if not warning.startswith(PROFILE_ASSUMED)]
    if input_profile is not None and photo.payloads and not photo.profile.is_srgb:
        with suppress(InputError, NoModelError):
            written = open_photo(source, None, max_pixels, threads)
            if written.profile.is_srgb and find_model(written, threads):
                return written, True
    return photo, False
